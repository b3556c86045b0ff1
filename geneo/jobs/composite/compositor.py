"""Reduces many scenes on one grid to one scene, tile by tile: by each band's median, or by the first valid scene."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array, is_valid
from geneo.bands import BandInfo, Timeline
from geneo.periods import STEP, Calendar
from geneo.raster.engine import Job, TileResult
from geneo.raster.grid import Grid
from geneo.raster.tags import band_tags
from geneo.raster.tiling import Tiling
from geneo.raster.window import Window
from geneo.raster.writer import BLOCK, RasterSpec
from geneo.scene.looks import Look, Series, period_bands
from geneo.scene.masks import Mask
from geneo.scene.scene import Scene, SceneReader
from geneo.system.memory import MEGABYTE

_STACK_BYTES = 60 * MEGABYTE  # the memory for one tile of all scenes' planes, on each thread
_OUTPUT_BYTES = 24 * MEGABYTE  # the memory for one tile of the output
# Limits on a tile's side, in pixels. Scenes seldom share their blocks' edges, and large tiles decode few blocks twice.
_LARGEST_TILE = 1024
_SMALLEST_TILE = 32
_FLOAT_BYTES = 4
_OUTSIDE = 65535  # the value in the --count raster for pixels outside --area
_COUNT_SPEC = RasterSpec(("clear looks",), "uint16", nodata=_OUTSIDE)


class Coverage(NamedTuple):
    """The number of pixels in the composite, or in --area if that is given, and how many have no valid observation."""

    total: int
    empty: int


@dataclass(frozen=True)
class _Input:
    """One input scene: the window of the grid that it covers, and its reader."""

    footprint: Window
    reader: SceneReader


def _as_one_period(scenes: Sequence[Scene]) -> Scene:
    """A series with a single period, in which each of the scenes is a look."""
    looks = tuple(Look(0, None, (tuple(scene.stored_bands),)) for scene in scenes)
    series = Series(Timeline(Calendar(STEP, 1), scenes[0].infos), looks)
    fills = tuple(fill for scene in scenes for fill in scene.fills)
    return replace(scenes[0], bands=tuple(period_bands(series)), series=series, fills=fills)


class Compositor:
    """Computes and writes the composite of scenes that are already on `grid`.

    The composite leaves out the pixels that `masks` cover, and those `outside` the study area.
    """

    def __init__(
        self, scenes: Sequence[Scene], grid: Grid, rule: str, masks: Sequence[Mask], outside: Mask | None
    ) -> None:
        self._grid = grid
        self._rule = rule
        self._masks = masks
        self._outside = outside
        self._band_count = len(scenes[0].bands)
        readers = [SceneReader(scene).without_cache() for scene in scenes]
        self._inputs = [_Input(reader.rasters[0].footprint, reader) for reader in readers]
        self._medians = SceneReader(_as_one_period(scenes)).without_cache()

    def _tiling(self, tile: int | None) -> Tiling:
        """Choose tiles that keep within the memory limits, unless `tile` gives their side."""
        bytes_held = self._medians.series_bytes if self._rule == "median" else self._band_count * _FLOAT_BYTES
        pixels = min(_STACK_BYTES // bytes_held, _OUTPUT_BYTES // (self._band_count * _FLOAT_BYTES))
        if any(raster.is_striped for source in self._inputs for raster in source.reader.rasters) and not tile:
            rows = min(BLOCK, max(1, pixels // self._grid.width))  # a strip can only be decoded whole
            return Tiling(self._grid, rows, self._grid.width, self._grid.width)
        width = min(_LARGEST_TILE, max(_SMALLEST_TILE, 2 ** round(math.log2(max(1, pixels)) / 2)))
        height = min(_LARGEST_TILE, max(1, pixels // width))
        if height > BLOCK:
            height -= height % BLOCK
        return Tiling(self._grid, tile or height, tile or width, _LARGEST_TILE)

    def _first(self, window: Window, inputs: Sequence[_Input], out: Array, count: Array, counts_all: bool) -> None:
        """Fill `out` from the first scene that is valid at each pixel.

        Reading stops once every pixel is filled, unless `counts_all` asks for a full count of valid observations.
        """
        for source in inputs:
            values = source.reader.read(window)
            is_clear = is_valid(values)
            np.copyto(out, values, where=is_clear & (count == 0))
            count += is_clear
            if not counts_all and count.all():
                break

    def _tile(self, window: Window, counts_all: bool) -> tuple[Array, Array, Coverage]:
        out = np.full((self._band_count, *window.shape), np.nan, np.float32)
        count = np.zeros(window.shape, np.uint16)
        outside = self._outside.covers(window) if self._outside else np.zeros(window.shape, bool)
        inputs = [source for source in self._inputs if source.footprint.overlaps(window)]
        if inputs and not outside.all():
            if self._rule == "median":
                out, counts = self._medians.read_with_counts(window)
                count = counts.min(axis=0)
            else:
                self._first(window, inputs, out, count, counts_all)

        for hidden in (outside, *(mask.covers(window) for mask in self._masks)):
            if hidden.any():
                out[:, hidden] = np.nan
                count[hidden] = 0
        coverage = Coverage(int(np.count_nonzero(~outside)), int(np.count_nonzero(~outside & (count == 0))))
        count[outside] = _OUTSIDE
        return out, count, coverage

    def write(self, infos: Sequence[BandInfo], output: Path, count_path: Path | None, job: Job) -> Coverage:
        """Write the composite, and the counts if they are wanted, to the job's temporary files."""
        spec = RasterSpec(tuple(info.word for info in infos), band_tags=tuple(map(band_tags, infos)))
        specs = {output: spec}
        if count_path:
            specs[count_path] = _COUNT_SPEC if self._outside else replace(_COUNT_SPEC, nodata=None)

        def compute(window: Window) -> TileResult[Coverage]:
            values, count, coverage = self._tile(window, counts_all=count_path is not None)
            return TileResult(dict(zip(specs, (values, count), strict=False)), coverage)

        parts = np.array(list(job.stream(self._tiling(job.tile), compute, specs, "compositing", ahead=1)))
        return Coverage(*parts.sum(axis=0).tolist())
