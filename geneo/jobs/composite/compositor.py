"""Reduces many scenes on one grid to one scene, tile by tile: by each band's median, or by the first valid scene."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array, is_valid
from geneo.jobs.composite.passes import Part, as_looks, in_one_period
from geneo.raster.aligned import AlignedRaster
from geneo.raster.engine import Job, TileResult
from geneo.raster.grid import Grid
from geneo.raster.tags import band_tags, shared_tags, span_tags
from geneo.raster.tiling import Tiling
from geneo.raster.window import Window
from geneo.raster.writer import BLOCK, RasterSpec
from geneo.scene.area import Outside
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


class Coverage(NamedTuple):
    """The number of pixels in the composite, or in --area if that is given, and how many have no valid observation."""

    total: int
    empty: int

    @classmethod
    def sum(cls, tiles: Iterable["Coverage"], area: Outside | None) -> "Coverage":
        """Add up the tiles, and the part of the study area that lies beyond them, which is all empty."""
        beyond = area.uncovered.pixels if area else 0
        return cls(*(np.array(list(tiles)).sum(axis=0) + beyond).tolist())


def count_spec(descriptions: Sequence[str], outside: Mask | None) -> RasterSpec:
    return RasterSpec(tuple(descriptions), "uint16", nodata=_OUTSIDE if outside else None)


def tally_counts(counts: Array, is_empty: Array, outside: Array) -> Coverage:
    """Count a tile's pixels inside the study area, and make its `counts` of clear looks nodata outside it."""
    counts[..., outside] = _OUTSIDE
    return Coverage(int(np.count_nonzero(~outside)), int(np.count_nonzero(~outside & is_empty)))


@dataclass(frozen=True)
class Frame:
    """The grid of a composite. It leaves out the pixels that `masks` cover, and those `outside` the study area."""

    grid: Grid
    masks: Sequence[Mask]
    outside: Outside | None

    def outside_of(self, window: Window) -> Array:
        return self.outside.covers(window) if self.outside else np.zeros(window.shape, bool)

    def masked(self, window: Window) -> Array:
        masked = np.zeros(window.shape, bool)
        for mask in self.masks:
            masked |= mask.covers(window)
        return masked

    def tiling(self, rasters: Sequence[AlignedRaster], bytes_held: int, band_count: int, tile: int | None) -> Tiling:
        """Choose tiles that keep within the memory limits, unless `tile` gives their side."""
        pixels = min(_STACK_BYTES // bytes_held, _OUTPUT_BYTES // (band_count * _FLOAT_BYTES))
        if any(raster.is_striped for raster in rasters) and not tile:
            rows = min(BLOCK, max(1, pixels // self.grid.width))  # a strip can only be decoded whole
            return Tiling(self.grid, rows, self.grid.width, self.grid.width)
        width = min(_LARGEST_TILE, max(_SMALLEST_TILE, 2 ** round(math.log2(max(1, pixels)) / 2)))
        height = min(_LARGEST_TILE, max(1, pixels // width))
        if height > BLOCK:
            height -= height % BLOCK
        return Tiling(self.grid, tile or height, tile or width, _LARGEST_TILE)


@dataclass(frozen=True)
class _Input:
    """One part of a pass: the window of the grid that it covers, and its reader."""

    footprint: Window
    reader: SceneReader
    pass_key: Hashable


def _whole_parts(parts: Sequence[Part], like: Scene) -> Iterator[_Input]:
    """The parts that have every band."""
    for part in parts:
        if all(part.bands):
            reader = SceneReader(in_one_period(like, as_looks([part]))).without_cache()
            yield _Input(reader.rasters[0].footprint, reader, part.pass_key)


class Compositor:
    """Computes and writes a composite. `looks` is the scene of all `parts`, on the frame's grid."""

    def __init__(self, parts: Sequence[Part], looks: Scene, frame: Frame, rule: str) -> None:
        self._looks = looks
        self._frame = frame
        self._rule = rule
        self._band_count = len(looks.bands)
        self._medians = SceneReader(looks).without_cache()
        self._inputs = list(_whole_parts(parts, looks)) if rule == "first" else []

    def _first(self, window: Window, counts_all: bool) -> tuple[Array, Array]:
        """Each pixel's values in the first scene in which it is valid, and its number of clear looks.

        Reading stops once every pixel is filled, unless `counts_all` asks for a full count.
        """
        out = np.full((self._band_count, *window.shape), np.nan, np.float32)
        count = np.zeros(window.shape, np.uint16)
        inputs = [source for source in self._inputs if source.footprint.overlaps(window)]
        last_of_pass = {source.pass_key: source for source in inputs}
        seen_in_pass: dict[Hashable, Array] = {}
        for source in inputs:
            values = source.reader.read(window)
            is_clear = is_valid(values)
            np.copyto(out, values, where=is_clear & (count == 0))
            was_seen = seen_in_pass.pop(source.pass_key, np.zeros_like(is_clear))
            count += is_clear & ~was_seen
            if source is not last_of_pass[source.pass_key]:
                seen_in_pass[source.pass_key] = was_seen | is_clear
            if not counts_all and count.all():
                break
        return out, count

    def _tile(self, window: Window, counts_all: bool) -> tuple[Array, Array, Coverage]:
        outside = self._frame.outside_of(window)
        if outside.all():
            out = np.empty((self._band_count, *window.shape), np.float32)
            count = np.empty(window.shape, np.uint16)
        elif self._rule == "median":
            out, counts = self._medians.read_with_counts(window)
            count = counts.min(axis=0)
        else:
            out, count = self._first(window, counts_all)

        hidden = outside | self._frame.masked(window)
        if hidden.any():
            out[:, hidden] = np.nan
            count[hidden] = 0
        return out, count, tally_counts(count, count == 0, outside)

    def write(self, output: Path, count_path: Path | None, job: Job) -> Coverage:
        """Write the composite, and the counts if they are wanted, to the job's temporary files."""
        infos = self._looks.infos
        tags = shared_tags([band.file for band in self._looks.stored_bands]) | span_tags(self._looks.span)
        spec = RasterSpec(tuple(info.word for info in infos), tags=tags, band_tags=tuple(map(band_tags, infos)))
        specs = {output: spec}
        if count_path:
            specs[count_path] = count_spec(["clear looks"], self._frame.outside)

        def compute(window: Window) -> TileResult[Coverage]:
            values, count, coverage = self._tile(window, counts_all=count_path is not None)
            return TileResult(dict(zip(specs, (values, count), strict=False)), coverage)

        bytes_held = self._medians.series_bytes if self._rule == "median" else self._band_count * _FLOAT_BYTES
        tiling = self._frame.tiling(self._medians.rasters, bytes_held, self._band_count, job.tile)
        return Coverage.sum(job.stream(tiling, compute, specs, "compositing", ahead=1), self._frame.outside)
