"""Areas that are left out of a scene or laid over a map."""

from collections.abc import Sequence
from contextlib import ExitStack
from typing import NamedTuple, Protocol

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.labels.formats import is_vector
from geneo.options.shared import OverlayOption
from geneo.options.sources import Source, as_source
from geneo.raster.aligned import AlignedRaster
from geneo.raster.categories import THRESHOLD_TAG, refuse_class_map
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.raster.nodata import is_missing
from geneo.raster.window import Window
from geneo.text.numbers import number

_FILL_BIT = 1


class Mask(Protocol):
    rasters: Sequence[AlignedRaster]
    paths: Sequence[Source]

    def covers(self, window: Window) -> Array: ...


class RasterMask:
    """Covers the valid pixels of a raster that are not 0, or for an answer plane those above its threshold."""

    def __init__(self, file: RasterFile, grid: Grid) -> None:
        self.raster = AlignedRaster(file, [1], grid)
        self.rasters: Sequence[AlignedRaster] = [self.raster]
        self.paths: Sequence[Source] = file.paths
        self._threshold = None
        if THRESHOLD_TAG in file.tags:
            self._threshold = number(file.tags[THRESHOLD_TAG])

    def covers(self, window: Window) -> Array:
        covered = np.zeros(window.shape, bool)
        part, (raw,), hidden = self.raster.read(window)
        if part.area:
            flagged = self._is_flagged(raw)
            if hidden is not None:
                flagged &= ~hidden[0]
            covered[part.within(window)] = flagged
        return covered

    def _is_flagged(self, raw: Array) -> Array:
        flagged = raw != 0 if self._threshold is None else raw > self._threshold
        missing = is_missing(raw, self.raster.file.nodata[0])
        if missing is not None:
            flagged &= ~missing
        return flagged


class QualityMask(RasterMask):
    """Covers the pixels of a QA band in which all bits of any pattern are set."""

    def __init__(self, file: RasterFile, grid: Grid, patterns: Sequence[int]) -> None:
        super().__init__(file, grid)
        self._single_bits = sum(pattern for pattern in patterns if pattern.bit_count() == 1)
        self._wider_patterns = [pattern for pattern in patterns if pattern.bit_count() > 1]

    def _is_flagged(self, raw: Array) -> Array:
        if raw.dtype.kind == "f":  # clipping tools change the type, and add a nodata value of their own
            raw = np.where((raw >= 0) & (raw < 2**16), raw, _FILL_BIT)
        bits = raw.astype(np.uint16, copy=False)
        flagged = (bits & self._single_bits) != 0
        for pattern in self._wider_patterns:
            flagged |= (bits & pattern) == pattern
        return flagged


def open_mask(path: Source, grid: Grid, cleanup: ExitStack) -> Mask:
    """A raster's non-zero pixels, or a vector file's shapes."""
    if is_vector(path):
        from geneo.scene.shape_mask import ShapeMask  # its libraries are slow to import

        return ShapeMask(path, grid)
    file = cleanup.enter_context(RasterFile(path))
    if len(file.indexes) > 1:
        raise GeneoError(f"{path}: has {len(file.indexes)} bands; a mask needs one, which is 0 outside the area")
    refuse_class_map(file)
    mask = RasterMask(file, grid)
    if not mask.raster.footprint.overlaps(grid.window):
        raise GeneoError(f"{path}: the mask does not overlap the scene; check that it is the right file, and its CRS")
    return mask


class Overlay(NamedTuple):
    """A mask that becomes a class of a map."""

    name: str
    mask: Mask


def open_overlays(options: OverlayOption, grid: Grid, cleanup: ExitStack) -> list[Overlay]:
    return [Overlay(name, open_mask(as_source(path), grid, cleanup)) for name, path in options.overlays]


def overlay_paths(overlays: Sequence[Overlay]) -> list[Source]:
    return [path for overlay in overlays for path in overlay.mask.paths]
