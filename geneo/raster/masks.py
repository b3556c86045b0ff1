"""Areas that are left out of a scene or laid over a map."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Protocol

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.raster.files import RasterFile, is_missing
from geneo.raster.grid import Grid, Window
from geneo.raster.labels import is_vector
from geneo.raster.layer import Layer


class Mask(Protocol):
    layers: Sequence[Layer]
    paths: Sequence[Path]

    def covers(self, window: Window) -> Array: ...


class RasterMask:
    """Covers the pixels of a raster that are valid and not 0."""

    def __init__(self, file: RasterFile, grid: Grid) -> None:
        self.layers: Sequence[Layer] = [Layer(file, [1], grid)]
        self.paths: Sequence[Path] = file.paths

    def covers(self, window: Window) -> Array:
        covered = np.zeros(window.shape, bool)
        part, raw, hidden = self.layers[0].read(window)
        if part.area:
            covered[part.within(window)] = self._test(raw[0]) if hidden is None else self._test(raw[0]) & ~hidden[0]
        return covered

    def _test(self, raw: Array) -> Array:
        missing = is_missing(raw, self.layers[0].file.nodata[0])
        return raw != 0 if missing is None else (raw != 0) & ~missing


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
        from geneo.raster.vectors import VectorMask

        return VectorMask(path, grid)
    file = stack.enter_context(RasterFile(path))
    if len(file.indexes) > 1:
        raise GeneoError(f"{path}: has {len(file.indexes)} bands; a mask needs one, which is 0 outside the area")
    mask = RasterMask(file, grid)
    if not mask.layers[0].footprint.clip(grid.window).area:
        raise GeneoError(f"{path}: the mask does not overlap the scene; check that it is the right file, and its CRS")
    return mask
