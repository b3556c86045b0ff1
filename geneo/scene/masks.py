"""Areas that are left out of a scene or laid over a map."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.labels.labels import is_vector
from geneo.options import Named, as_pairs
from geneo.raster.aligned import Layer
from geneo.raster.categories import THRESHOLD_TAG, refuse_class_map
from geneo.raster.files import RasterFile, is_missing
from geneo.raster.grid import Grid, Window
from geneo.text.numbers import number


class Mask(Protocol):
    layers: Sequence[Layer]
    paths: Sequence[Path]

    def covers(self, window: Window) -> Array: ...


class RasterMask:
    """Covers the valid pixels of a raster that are not 0, or for an answer plane those above its threshold."""

    def __init__(self, file: RasterFile, grid: Grid) -> None:
        self.layers: Sequence[Layer] = [Layer(file, [1], grid)]
        self.paths: Sequence[Path] = file.paths
        self._threshold = number(file.tags[THRESHOLD_TAG]) if THRESHOLD_TAG in file.tags else None

    def covers(self, window: Window) -> Array:
        covered = np.zeros(window.shape, bool)
        part, raw, hidden = self.layers[0].read(window)
        if part.area:
            covered[part.within(window)] = self._test(raw[0]) if hidden is None else self._test(raw[0]) & ~hidden[0]
        return covered

    def _test(self, raw: Array) -> Array:
        missing = is_missing(raw, self.layers[0].file.nodata[0])
        covered = raw != 0 if self._threshold is None else raw > self._threshold
        return covered if missing is None else covered & ~missing


class QualityMask(RasterMask):
    """Covers the pixels of a QA band in which all bits of any pattern are set."""

    def __init__(self, file: RasterFile, grid: Grid, patterns: Sequence[int]) -> None:
        super().__init__(file, grid)
        self._any = sum(pattern for pattern in patterns if pattern.bit_count() == 1)
        self._all = [pattern for pattern in patterns if pattern.bit_count() > 1]

    def _test(self, raw: Array) -> Array:
        if raw.dtype.kind == "f":  # clipping tools change the type; their nodata becomes fill
            raw = np.where((raw >= 0) & (raw < 65536), raw, 1)
        bits = raw.astype(np.uint16, copy=False)
        flagged = bits & self._any != 0
        for pattern in self._all:
            flagged |= bits & pattern == pattern
        return flagged


def open_mask(path: Path, grid: Grid, stack: ExitStack) -> Mask:
    """A raster's non-zero pixels, or a vector file's shapes."""
    if is_vector(path):
        from geneo.labels.vectors import VectorMask

        return VectorMask(path, grid)
    file = stack.enter_context(RasterFile(path))
    if len(file.indexes) > 1:
        raise GeneoError(f"{path}: has {len(file.indexes)} bands; a mask needs one, which is 0 outside the area")
    refuse_class_map(file)
    mask = RasterMask(file, grid)
    if not mask.layers[0].footprint.clip(grid.window).area:
        raise GeneoError(f"{path}: the mask does not overlap the scene; check that it is the right file, and its CRS")
    return mask


def open_overlays(named: Named | None, grid: Grid, stack: ExitStack) -> list[tuple[str, Mask]]:
    """The masks of --overlay, each with its class name."""
    return [(name, open_mask(Path(path), grid, stack)) for name, path in as_pairs(named, "--overlay")]
