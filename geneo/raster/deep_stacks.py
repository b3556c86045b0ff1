"""Plans the tiles of a deep stack, such as a year of products, whose inputs leave no room for a row of square tiles.

Its files are decoded in belts across a panel, and low tiles follow the belts down. Narrow panels and low belts decode
some blocks twice, and low tiles spend time on their halos, so the plan is the cheapest one that fits in memory.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from geneo.raster.aligned import AlignedRaster, Panel
from geneo.raster.buffers import Buffers
from geneo.raster.grid import Grid
from geneo.raster.writer import BLOCK
from geneo.system.memory import MEGABYTE

DEEP_INPUT_BYTES = 176 * MEGABYTE  # the belts of all inputs
DEEP_STRIP_BYTES = 80 * MEGABYTE  # one row of output blocks across a panel
DEEP_THREADS = 2  # each further one would add about 100 MB
_TILE_BYTES = 64 * MEGABYTE  # one thread's planes
_LEAST_WORK = 3  # times a pixel's stored bytes, for a caller that does not say how much memory its work takes

_HEIGHTS = (8, 16, 32, 64, 128, 256, 512, 1024)  # of belts and tiles, in pixels
_NARROWEST_TILE = 64  # pixels
# Costs are in units of decoding a pixel of every input once.
_COMPUTING_COST = 0.5  # of one pixel of a tile or of its halo
_CALLING_COST = 8000  # of the calls for one tile, whatever its size


class Blocks(NamedTuple):
    """The shape of a file's blocks, in pixels."""

    height: int
    width: int


class DeepPlan(NamedTuple):
    """The sizes of panels, belts and tiles, in pixels."""

    panel_width: int
    belt_rows: int
    tile_height: int
    tile_width: int
    halo: int

    def belt_height(self, blocks: Blocks) -> int:
        """The height of a file's belts: whole blocks if they fit, and otherwise a part of one."""
        return self.belt_rows // blocks.height * blocks.height or self.belt_rows

    def pixels_kept(self, blocks: Blocks) -> int:
        """The pixels in the belts that two rows of tiles can touch, since threads may be at work on both."""
        height = self.belt_height(blocks)
        belts = math.ceil((2 * self.tile_height + 2 * self.halo) / height) + 1
        return belts * height * (self.panel_width + 2 * self.halo)

    def decodings(self, blocks: Blocks, grid: Grid) -> float:
        """About how many times each block of a file is decoded."""
        panels = math.ceil(grid.width / self.panel_width)
        across = min(panels, 1 + (panels - 1) * (blocks.width + 2 * self.halo) / grid.width)
        return across * max(1, blocks.height / self.belt_rows)

    @property
    def padded_area(self) -> int:
        return (self.tile_height + 2 * self.halo) * (self.tile_width + 2 * self.halo)

    @property
    def computing_cost(self) -> float:
        return (_COMPUTING_COST * self.padded_area + _CALLING_COST) / (self.tile_height * self.tile_width)


def _blocks_of(raster: AlignedRaster) -> Blocks:
    return Blocks(*raster.file.block_shape)


def _room_for_belts(rasters: Sequence[AlignedRaster]) -> int:
    """The bytes that are left once each thread is decoding the largest block. In a stack, that may hold every band."""
    block_bytes = max((math.prod(_blocks_of(raster)) * raster.pixel_bytes for raster in rasters), default=0)
    return max(DEEP_INPUT_BYTES - DEEP_THREADS * block_bytes, DEEP_INPUT_BYTES // 2)


def _candidates(grid: Grid, halo: int, work_bytes: int, most_width: int) -> Iterator[DeepPlan]:
    """Plans with equally wide panels of whole output blocks, and with the widest tiles that a thread has room for."""
    blocks = math.ceil(grid.width / BLOCK)
    widths = {BLOCK * math.ceil(blocks / panels) for panels in range(1, blocks + 1)}
    for panel_width in sorted(width for width in widths if width <= max(BLOCK, most_width)):
        for tile_height in _HEIGHTS:
            plan = DeepPlan(panel_width, tile_height, tile_height, panel_width, halo)
            while plan.padded_area * work_bytes > _TILE_BYTES and plan.tile_width >= 2 * _NARROWEST_TILE:
                plan = plan._replace(tile_width=math.ceil(plan.tile_width / 2))
            yield from (plan._replace(belt_rows=rows) for rows in _HEIGHTS if rows >= tile_height)


def plan_deep_stack(
    grid: Grid, rasters: Sequence[AlignedRaster], halo: int, work_bytes: int, output_bytes: int
) -> DeepPlan:
    """Choose a plan for pixels that take so many bytes to compute and to write, and set up the rasters' caches."""
    bytes_by_blocks: Counter[Blocks] = Counter()
    for raster in rasters:
        bytes_by_blocks[_blocks_of(raster)] += raster.cached_bytes
    pixel_bytes = bytes_by_blocks.total() or 1
    work_bytes = work_bytes or _LEAST_WORK * pixel_bytes
    room = _room_for_belts(rasters)

    def excess_and_cost(plan: DeepPlan) -> tuple[int, float]:
        kept = sum(size * plan.pixels_kept(blocks) for blocks, size in bytes_by_blocks.items())
        excess = max(0, kept - room) + max(0, plan.padded_area * work_bytes - _TILE_BYTES)
        decoded = sum(size * plan.decodings(blocks, grid) for blocks, size in bytes_by_blocks.items())
        return excess, decoded / pixel_bytes + plan.computing_cost

    most_width = DEEP_STRIP_BYTES // (BLOCK * output_bytes)
    best = min(_candidates(grid, halo, work_bytes, most_width), key=excess_and_cost)
    buffers = Buffers()
    for raster in rasters:
        raster.span_panels(Panel(best.panel_width, halo), best.belt_height(_blocks_of(raster)), buffers)
        raster.capacity = best.pixels_kept(_blocks_of(raster)) * raster.pixel_bytes
    return best
