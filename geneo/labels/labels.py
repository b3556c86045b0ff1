"""Labels on a scene's grid, read window by window, whatever kind of file they come from."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, UsageError, concerning
from geneo.legend import BACKGROUND_COLOUR, Legend, MapClass, find_class, whole_number
from geneo.options import LabelOptions, as_words
from geneo.raster.aligned import Layer
from geneo.raster.categories import read_legend
from geneo.raster.files import RasterFile, is_missing
from geneo.raster.grid import Grid, Window
from geneo.text.numbers import number

log = logging.getLogger(__name__)
UNKNOWN = -(2**31)
TABLE_SUFFIXES = (".csv", ".tsv", ".txt")
_VECTOR_SUFFIXES = (
    ".geojson",
    ".geojsonl",
    ".json",
    ".gpkg",
    ".shp",
    ".shz",
    ".zip",
    ".fgb",
    ".kml",
    ".gml",
    ".sqlite",
)
_COUNTABLE = 200_000_000  # pixels; a continent's reference map is not read just to count what lies off the scene


class LabelTile(NamedTuple):
    codes: Array  # int32, UNKNOWN where there is no label
    shapes: Array | None = None  # the number, from 1, of the polygon or line under each pixel
    conflicts: int = 0  # pixels made unknown because shapes of different classes meet there


class Labels(ABC):
    """`known` holds the names and colours that the file gives. `coded` is False if geneo made the codes up."""

    layers: Sequence[Layer] = ()
    coded = True
    zero_may_be_blank = False
    miss_remedy = "check that they belong to it, and their CRS"

    def __init__(self, path: Path, grid: Grid, known: dict[int, MapClass], background: str | int | None) -> None:
        self.path, self.paths, self.grid, self.known = path, [path], grid, known
        self.background: int | None = None
        if background is not None:
            word = str(background).strip()
            entry, code = find_class(known.values(), word), whole_number(word)
            if entry is None:
                free = code if code is not None else 0 if 0 not in known else max(known) + 1
                entry = known[free] = MapClass(free, word if code is None else None, BACKGROUND_COLOUR)
            self.background = entry.code

    def legend(self, codes: Iterable[int]) -> Legend:
        return tuple(self.known.get(code, MapClass(code)) for code in sorted(codes))

    def touches(self, window: Window) -> bool:
        """False only if `window` is sure to hold no label."""
        return self.background is not None or self._touches(window)

    def read(self, window: Window) -> LabelTile:
        return self._read(window, UNKNOWN if self.background is None else self.background)

    def warn_of_zero(self) -> None:
        log.warning(
            "%s has no nodata value, so 0 is used as a class; if it means unknown, add --unlabelled 0", self.path
        )

    def missed(self, what: str = "scene") -> GeneoError:
        return GeneoError(f"{self.path}: no label falls on the {what}; {self.miss_remedy}")

    @abstractmethod
    def _touches(self, window: Window) -> bool: ...

    @abstractmethod
    def _read(self, window: Window, blank: int) -> LabelTile: ...

    @abstractmethod
    def strays(self) -> dict[str, int]:
        """Counts of what the file holds that never reaches the grid, by a description such as 'pixels outside'."""


class RasterLabels(Labels):
    """Whole numbers in a raster of any type."""

    def __init__(self, file: RasterFile, grid: Grid, options: LabelOptions) -> None:
        if len(file.indexes) > 1:
            raise GeneoError(f"{file.name}: has {len(file.indexes)} bands; give a one-band raster of class codes")
        known, background = read_legend(file), str(options.background or 0)
        if whole_number(background) is None and not find_class(known.values(), background):
            raise UsageError(f"{file.name}: has no class '{background}'; give --background a code")
        super().__init__(Path(file.name), grid, known, options.background)
        self.file, self.paths, self.layers = file, file.paths, [Layer(file, [1], grid)]
        self._blanks = [file.nodata[0], *map(self._unlabelled_value, as_words(options.unlabelled))]
        self.zero_may_be_blank = self._blanks == [None] and self.background is None
        if not self._touches(grid.window):
            raise self.missed()
        if file.grid.placed != grid.placed:
            log.warning("only one of %s and the scene is georeferenced; they are matched pixel for pixel", file.name)

    def _unlabelled_value(self, word: str) -> float:
        entry = find_class(self.known.values(), word)
        with concerning("--unlabelled"):
            return entry.code if entry else float("nan") if word.lower() == "nan" else number(word)

    def _touches(self, window: Window) -> bool:
        return window.clip(self.layers[0].footprint).area > 0

    def _labelled(self, raw: Array, hidden: Array | None) -> Array:
        labelled = np.ones(raw.shape, bool) if hidden is None else ~hidden[0]
        for blank in self._blanks:
            if (missing := is_missing(raw, blank)) is not None:
                labelled &= ~missing
        return labelled

    def _read(self, window: Window, blank: int) -> LabelTile:
        codes = np.full(window.shape, blank, np.int32)
        part, (raw,), hidden = self.layers[0].read(window)
        if part.area and (labelled := self._labelled(raw, hidden)).any():
            target = codes[part.within(window)]
            with np.errstate(invalid="ignore"):
                np.copyto(target, raw, "unsafe", where=labelled)
            if (
                not np.can_cast(raw.dtype, np.int32)
                and (odd := labelled & ((target != raw) | (target == UNKNOWN))).any()
            ):
                raise GeneoError(
                    f"{self.path}: holds {raw[odd][0]:.9g}, which is no class code; give a raster of whole numbers, "
                    "and name a value that means unknown with --unlabelled"
                )
        return LabelTile(codes)

    def strays(self) -> dict[str, int]:
        layer, own = self.layers[0], self.file.grid
        if layer.footprint.clip(self.grid.window) == layer.footprint:
            return {}
        if own.window.area > _COUNTABLE:
            log.info("%s reaches beyond the scene, and is too large for the labels out there to be counted", self.path)
            return {}
        count = 0
        for window in own.window.split(512, 2048):
            (raw,), hidden = self.file.read(window, [1])
            labelled = self._labelled(raw, hidden)
            if layer.offset is None and labelled.any():
                labelled &= ~own.nearest_on(self.grid, window)[2]
            elif layer.offset is not None:
                shared = window.clip(self.grid.window.shift(-layer.offset[0], -layer.offset[1]))
                labelled[shared.within(window)] &= not shared.area
            count += int(labelled.sum())
        return {"pixels outside the scene": count}


def count_codes(codes: Array, path: Path) -> tuple[Array, Array]:
    """The distinct codes of a flat array, and each value's place among them."""
    if codes.max() <= limits.CLASS_CODE and not ((codes < 0) & (codes != UNKNOWN)).any():  # usual, and needs no sort
        shifted = np.maximum(codes + 1, 0, dtype=np.intp)
        present = np.bincount(shifted) > 0
        distinct, place = np.flatnonzero(present) - 1, (np.cumsum(present) - 1).take(shifted)
        distinct[distinct < 0] = UNKNOWN
    else:
        distinct, place = np.unique(codes, return_inverse=True)
    require_few_classes(int((distinct != UNKNOWN).sum()), path)
    return distinct, place


def require_few_classes(count: int, path: Path) -> None:
    if count > limits.CLASSES:
        raise GeneoError(f"{path}: has over {limits.CLASSES} different values, the limit for classes; give class codes")


def is_vector(path: Path) -> bool:
    return path.suffix.lower() in _VECTOR_SUFFIXES + TABLE_SUFFIXES


def open_labels(path: Path, grid: Grid, options: LabelOptions, stack: ExitStack) -> Labels:
    if is_vector(path):
        from geneo.labels.vectors import VectorLabels

        return VectorLabels(path, grid, options)
    return RasterLabels(stack.enter_context(RasterFile(path)), grid, options)
