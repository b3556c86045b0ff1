"""Plans how to cut a grid into tiles, so that memory stays bounded and each input block is decoded about once."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from geneo.raster.aligned import AlignedRaster, Panel
from geneo.raster.deep_stacks import DEEP_INPUT_BYTES, DEEP_STRIP_BYTES, DEEP_THREADS, plan_deep_stack
from geneo.raster.grid import Grid
from geneo.raster.window import Window
from geneo.raster.writer import BLOCK
from geneo.system.memory import MEGABYTE

# Sizes in pixels.
_TILE = 512  # large enough to hide Python's cost per tile, and the usual size of a file's blocks
_SMALLEST_TILE = 64
_FEWEST_ROWS = 8  # in a flattened tile
_NARROWEST_BELT = 1024  # narrower belts waste too much, since the blocks at their ends are decoded twice

# Memory budgets.
_TILE_BYTES = 48 * MEGABYTE  # one thread's planes
_INPUT_BYTES = 112 * MEGABYTE  # decoded chunks, kept for the tiles that share them
_STRIP_BYTES = 24 * MEGABYTE  # one row of output blocks
_STRIPED_SHARE = 0.75  # of _INPUT_BYTES, for one row of tiles; the rest is for chunks that reach beyond it
_HALO_ALLOWANCE = 1.5  # times _INPUT_BYTES, since with a halo every chunk is needed by several rows of tiles
_MOST_RASTERS = 24  # each cache keeps a few chunks, however small its share of the budget is
_SPARE_CHUNKS = 3  # per row of chunks: a halo on each side of the panel, and one being decoded


@dataclass(frozen=True)
class Tiling:
    """A grid's tiles, in the order in which they are computed.

    The grid is divided into full-height panels. Tiles run row by row down one panel, then the next, so memory does not
    grow with the grid's width.
    """

    grid: Grid
    height: int
    width: int
    panel_width: int
    usual_threads: int | None = None  # the most that memory has room for, unless the user asks for more

    def _panels(self) -> Iterator[Window]:
        return self.grid.window.split(self.grid.height, self.panel_width)

    def __iter__(self) -> Iterator[Window]:
        for panel in self._panels():
            yield from panel.split(self.height, self.width)

    def __len__(self) -> int:
        rows = math.ceil(self.grid.height / self.height)
        columns = sum(math.ceil(panel.right / self.width) - panel.left // self.width for panel in self._panels())
        return rows * columns


def _square_side(halo: int, work_bytes: int) -> int:
    """The side of the largest square tile whose working memory, halo included, fits one thread's budget."""
    side = _TILE
    while side > _SMALLEST_TILE and (side + 2 * halo) ** 2 * work_bytes > _TILE_BYTES:
        side //= 2
    return side


def _flattened(side: int, halo: int, row_bytes: int) -> tuple[int, int]:
    """The height and width of a tile that is low enough for the whole rows under it to be cached.

    One row takes `row_bytes`. The tile widens as it gets lower, for as long as its halo is cheap.
    """
    height = width = side
    while height > _FEWEST_ROWS and (height + 2 * halo) * row_bytes > _INPUT_BYTES * _STRIPED_SHARE:
        if height > 2 * halo:
            width *= 2
        height //= 2
    return height, width


def _rows_kept(raster: AlignedRaster, height: int, halo: int) -> int:
    """The number of pixel rows in all the chunks that one row of tiles touches."""
    chunks = math.ceil(height / raster.chunk_height) + 2 * math.ceil(halo / raster.chunk_height)
    is_aligned = height % raster.chunk_height == 0 and raster.offset in (None, (0, 0))
    if not is_aligned:
        chunks += 1
    return chunks * raster.chunk_height


def _panel_width(rasters: Sequence[AlignedRaster], height: int, halo: int, output_bytes: int) -> int:
    """The width in pixels of as many whole tiles as both the decoded inputs and the outputs' strips have room for."""
    rows = max((_rows_kept(raster, height, halo) for raster in rasters), default=height)
    pixel_bytes = sum(raster.pixel_bytes for raster in rasters) or 1
    for_inputs = _INPUT_BYTES // (rows * pixel_bytes) - 2 * _TILE  # chunks stick out on both sides
    for_outputs = _STRIP_BYTES // (BLOCK * output_bytes)
    tiles = min(for_inputs, for_outputs) // _TILE
    return max(1, tiles) * _TILE


def _bytes_kept(raster: AlignedRaster, tiling: Tiling, halo: int) -> int:
    """The bytes of a raster's chunks that must stay cached for none to be decoded twice within a panel."""
    columns = raster.chunk_width
    if not raster.is_striped:
        columns = min(tiling.panel_width, tiling.grid.width) + _SPARE_CHUNKS * raster.chunk_width
    return _rows_kept(raster, tiling.height, halo) * columns * raster.pixel_bytes


def _tiles_straddle_chunks(raster: AlignedRaster, halo: int) -> bool:
    return bool(halo) or raster.is_striped or raster.offset != (0, 0)


def _tiles_share_chunks(raster: AlignedRaster, tiling: Tiling, halo: int) -> bool:
    if _tiles_straddle_chunks(raster, halo):
        return True
    return tiling.height % raster.chunk_height != 0 or tiling.width % raster.chunk_width != 0


def _is_deep(rasters: Sequence[AlignedRaster], tiling: Tiling, halo: int, output_bytes: int) -> bool:
    """Whether the inputs or the outputs have so many bands that memory has no room for what this tiling needs."""
    needs = [
        min(_bytes_kept(raster, tiling, halo), raster.footprint.area * raster.pixel_bytes)
        for raster in rasters
        if _tiles_straddle_chunks(raster, halo)
    ]
    strip_bytes = BLOCK * min(tiling.panel_width, tiling.grid.width) * output_bytes
    return len(rasters) > _MOST_RASTERS or sum(needs) > DEEP_INPUT_BYTES or strip_bytes > DEEP_STRIP_BYTES


def _size_caches(rasters: Sequence[AlignedRaster], tiling: Tiling, halo: int) -> None:
    """Share the input budget among the rasters' caches, in proportion to their needs."""
    needs = [_bytes_kept(raster, tiling, halo) for raster in rasters]
    allowed = _INPUT_BYTES * _HALO_ALLOWANCE if halo else _INPUT_BYTES
    for raster, need in zip(rasters, needs, strict=True):
        raster.capacity = 0
        if _tiles_share_chunks(raster, tiling, halo):
            raster.capacity = int(need * min(1, allowed / sum(needs)))


def _belt_rows(raster: AlignedRaster, height: int, halo: int) -> int:
    """The number of pixel rows in the belts that one row of tiles touches."""
    belts = math.ceil((height + 2 * halo) / raster.belt_height) + 1
    return belts * raster.belt_height


def _in_belts(grid: Grid, rasters: Sequence[AlignedRaster], side: int, halo: int, output_bytes: int) -> Tiling | None:
    """Plan equally wide panels whose inputs are decoded in belts, which are chunks that span a panel.

    The result is None if an input is stored in strips, or if memory has no room for wide enough belts.
    """
    if any(raster.is_striped for raster in rasters):
        return None
    column_bytes = sum((_belt_rows(raster, side, halo) + side) * raster.pixel_bytes for raster in rasters)
    most_tiles = min(_INPUT_BYTES // max(1, column_bytes), _STRIP_BYTES // (BLOCK * output_bytes)) // _TILE
    if most_tiles * _TILE < _NARROWEST_BELT:
        return None
    tiles = math.ceil(grid.width / _TILE)
    panels = math.ceil(tiles / most_tiles)
    panel = Panel(math.ceil(tiles / panels) * _TILE, halo)
    tiling = Tiling(grid, side, side, panel.width)
    for raster in rasters:
        if raster.offset is None:
            raster.capacity = _bytes_kept(raster, tiling, halo)
        else:
            raster.span_panels(panel, raster.belt_height)
            raster.capacity = _belt_rows(raster, side, halo) * raster.chunk_width * raster.pixel_bytes
    return tiling


def plan_tiles(
    grid: Grid,
    rasters: Sequence[AlignedRaster],
    *,
    halo: int = 0,
    work_bytes: int = 0,
    output_bytes: int = 1,
    tile: int | None = None,
) -> Tiling:
    """Plan a tiling for reading these rasters, and size their caches for it.

    `work_bytes` and `output_bytes` are what a pixel takes while it is computed and when it is written. `tile` overrides
    the side of a tile.
    """
    height = width = _square_side(halo, work_bytes)
    if halo and (in_belts := _in_belts(grid, rasters, height, halo, output_bytes)):
        return replace(in_belts, height=tile or height, width=tile or width)
    striped_row_bytes = sum(raster.pixel_bytes * raster.chunk_width for raster in rasters if raster.is_striped)
    if striped_row_bytes:  # a strip can only be decoded whole, so panels would decode it again and again
        height, width = _flattened(height, halo, striped_row_bytes)
        panel_width = grid.width
    else:
        panel_width = _panel_width(rasters, height, halo, output_bytes)
    tiling = Tiling(grid, tile or height, tile or width, panel_width)
    if not _is_deep(rasters, tiling, halo, output_bytes):
        _size_caches(rasters, tiling, halo)
        return tiling
    plan = plan_deep_stack(grid, rasters, halo, work_bytes, output_bytes)
    return Tiling(grid, tile or plan.tile_height, tile or plan.tile_width, plan.panel_width, DEEP_THREADS)
