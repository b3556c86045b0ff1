"""Labels on a scene's grid, read window by window, whatever kind of file they come from."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.labels.codes import UNKNOWN, USUAL_BLANKS, index_codes
from geneo.legend.classes import BACKGROUND_COLOUR, Legend, MapClass, find_class, next_code, whole_number
from geneo.legend.notation import renamed
from geneo.options.shared import LabelOptions
from geneo.options.sources import Source
from geneo.raster.aligned import AlignedRaster
from geneo.raster.grid import Grid
from geneo.raster.window import Window

log = logging.getLogger(__name__)

NO_CLASS = -1  # the class index of an unlabelled pixel; it is below all others, so a maximum prefers any label
# Reasons for which labels are dropped. They are also keys in the JSON of results.
OVERLAPPING = "pixels where classes overlap"
PIXELS_OUTSIDE = "pixels outside the scene"
SHAPES_OUTSIDE = "features outside the scene"


class LabelTile(NamedTuple):
    """The labels in one window."""

    codes: Array  # int32, UNKNOWN where there is no label
    shapes: Array | None = None  # the number, from 1, of the polygon or line under each pixel
    conflicts: int = 0  # pixels made unknown because shapes of different classes meet there


def _background_class(text: str, known: Mapping[int, MapClass]) -> MapClass:
    """The class that --background names: one of the file's, or else a new one."""
    if entry := find_class(known.values(), text):
        return entry
    code = whole_number(text)
    if code is not None:
        return MapClass(code, None, BACKGROUND_COLOUR)
    free_code = next_code(known.values()) if 0 in known else 0
    return MapClass(free_code, text, BACKGROUND_COLOUR)


class Labels(ABC):
    """The base class of labels that are read as class codes on a grid.

    `known` holds the names and colours that the file gives, by code. `has_codes` is False if geneo made the codes up.
    `zero_may_be_blank` is True for a raster that declares no nodata, where 0 may mean unlabelled.
    """

    rasters: Sequence[AlignedRaster] = ()
    outside: Callable[[Window], Array] | None = None  # flags what lies outside the study area
    class_field: tuple[str, list[int]] | None = None  # for shapes, the name and the codes of their field of classes
    has_codes = True
    zero_may_be_blank = False
    _remedy_for_a_miss = "check that they belong to it, and their CRS"

    def __init__(self, path: Source, grid: Grid, known: dict[int, MapClass], options: LabelOptions) -> None:
        self.path = path
        self.paths: list[Source] = [path]  # the file and its sidecars
        self.grid = grid
        self.known = {entry.code: entry for entry in renamed(known.values(), options.class_names)}
        self.background: int | None = None
        if options.background is not None:
            entry = _background_class(str(options.background).strip(), self.known)
            self.known[entry.code] = entry
            self.background = entry.code

    @property
    def named_codes(self) -> list[int]:
        return [code for code, entry in self.known.items() if entry.name]

    def legend(self, codes: Iterable[int]) -> Legend:
        return tuple(self.known.get(code, MapClass(code)) for code in sorted(codes))

    def touches(self, window: Window) -> bool:
        """Whether `window` may hold a label. False means that it certainly holds none."""
        return self.background is not None or self._touches(window)

    def read(self, window: Window) -> LabelTile:
        tile = self._read(window, UNKNOWN if self.background is None else self.background)
        if self.outside:
            tile.codes[self.outside(window)] = UNKNOWN
        return tile

    def indices(self, window: Window, index_of: Mapping[int, int]) -> Array:
        """Read each pixel's class index, which `index_of` gives for its code. Other pixels get NO_CLASS."""
        codes, code_index = index_codes(self.read(window).codes, self.path)
        indices = np.array([index_of.get(code, NO_CLASS) for code in codes], np.int16)
        return indices.take(code_index).reshape(window.shape)

    def index_image(self, window: Window, index_of: Mapping[int, int]) -> Array:
        """Read the `indices` as a one-band image of bytes, in which NO_CLASS becomes a map's INVALID."""
        return self.indices(window, index_of).astype(np.uint8)[None]

    def by_stratum(self) -> "Labels | None":
        """The same points, with the number of their stratum as their code. None unless they record strata."""
        return None

    def warn_of_usual_blanks(self, codes: Iterable[int], option: str = "--unlabelled") -> None:
        """Warn of codes that other tools use for nodata, which an array or an untagged file may hold as classes."""
        for code in sorted(codes):
            if (code < 0 or code in USUAL_BLANKS) and code not in self.named_codes and code != self.background:
                log.warning("%s has the class %d; if it means unknown, add %s %d", self.path, code, option, code)

    def warn_of_zero(self) -> None:
        log.warning(
            "%s has no nodata value, so 0 is used as a class; if it means unknown, add --unlabelled 0", self.path
        )

    def missed(self, what: str = "scene") -> GeneoError:
        """The error for labels that all lie off the scene."""
        return GeneoError(f"{self.path}: no label falls on the {what}; {self._remedy_for_a_miss}")

    @abstractmethod
    def _touches(self, window: Window) -> bool: ...

    @abstractmethod
    def _read(self, window: Window, blank: int) -> LabelTile:
        """Read the labels in a window, and give unlabelled pixels the code `blank`."""

    @abstractmethod
    def dropped(self) -> dict[str, int]:
        """Count the file's labels that never reach the grid, by the reason why."""
