"""The tile engine: streams a grid through a pure function on many threads, and into its outputs."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from geneo.arrays import Array
from geneo.progress import Callback, tracked
from geneo.raster.aligned import Layer
from geneo.raster.grid import Grid, Window
from geneo.raster.writer import BLOCK, RasterSpec, RasterWriter
from geneo.system.staging import Staging
from geneo.system.threads import Workers

T = TypeVar("T")
_TILE = 512
_TILE_BYTES = 48 * 2**20  # one thread's planes
_INPUT_BYTES = 112 * 2**20  # decoded chunks, kept for the tiles that share them
_STRIP_BYTES = 24 * 2**20  # one row of output blocks


@dataclass(frozen=True)
class Tiling:
    """Tiles run row by row down one panel of the grid, then the next, so memory does not grow with the width."""

    grid: Grid
    height: int
    width: int
    panel: int

    def panels(self) -> Iterator[Window]:
        return self.grid.window.split(self.grid.height, self.panel)

    def __iter__(self) -> Iterator[Window]:
        return (tile for panel in self.panels() for tile in panel.split(self.height, self.width))

    def __len__(self) -> int:
        across = sum(-(-panel.right // self.width) - panel.left // self.width for panel in self.panels())
        return across * -(-self.grid.height // self.height)


def plan_tiles(
    grid: Grid, layers: Sequence[Layer], halo: int = 0, work_bytes: int = 0, output_bytes: int = 1,
    tile: int | None = None,
) -> Tiling:  # fmt: skip
    """A tiling in which each input block is decoded about once. Also sizes the layers' caches for it.

    `work_bytes` and `output_bytes` are what a pixel takes while it is computed and when it is written.
    """
    height = width = _TILE
    while width > 64 and (height + 2 * halo) * (width + 2 * halo) * work_bytes > _TILE_BYTES:
        height = width = width // 2
    pixel_bytes = sum(layer.pixel_bytes for layer in layers) or 1
    striped_bytes = sum(layer.pixel_bytes * layer.chunk[1] for layer in layers if layer.striped)
    if striped_bytes:  # a strip can only be decoded whole, so panels would decode it again and again
        panel = grid.width
        while height > 8 and (height + 2 * halo) * striped_bytes > _INPUT_BYTES * 0.75:
            height, width = height // 2, width * 2 if height > 2 * halo else width
    else:
        rows = max((_rows_kept(layer, height, halo) for layer in layers), default=height)
        fitting = min(_INPUT_BYTES // (rows * pixel_bytes) - 2 * _TILE, _STRIP_BYTES // (BLOCK * output_bytes))
        panel = max(1, fitting // _TILE) * _TILE
    height, width = (tile, tile) if tile else (height, width)
    needs = [
        _rows_kept(layer, height, halo) * layer.pixel_bytes
        * (layer.chunk[1] if layer.striped else min(panel, grid.width) + 3 * layer.chunk[1])
        for layer in layers
    ]  # fmt: skip
    for layer, need in zip(layers, needs, strict=True):
        shared = halo or layer.striped or layer.offset != (0, 0) or height % layer.chunk[0] or width % layer.chunk[1]
        layer.capacity = int(need * min(1, _INPUT_BYTES * (1.5 if halo else 1) / sum(needs))) if shared else 0
    return Tiling(grid, height, width, panel)


def _rows_kept(layer: Layer, height: int, halo: int) -> int:
    """How many rows of chunks a row of tiles touches, in pixels."""
    rows = layer.chunk[0]
    aligned = height % rows == 0 and layer.offset in (None, (0, 0))
    return rows * (math.ceil(height / rows) + 2 * math.ceil(halo / rows) + (not aligned))


@dataclass(frozen=True)
class Job:
    """What the streaming steps of one command share."""

    staging: Staging
    workers: Workers
    progress: Callback | None = None
    cog: bool = False

    def stream(
        self, tiling: Tiling, compute: Callable[[Window], tuple[Mapping[Path, Array], T]],
        outputs: Mapping[Path, RasterSpec], stage: str = "mapping",
    ) -> Iterator[T]:  # fmt: skip
        """Write each output's pixels of each tile to its draft, and yield what else `compute` found, in order."""
        with ExitStack() as stack:
            writers = {
                path: stack.enter_context(
                    RasterWriter(self.staging, path, tiling.grid, spec, tiling.panel, self.workers.threads)
                )
                for path, spec in outputs.items()
            }

            def work(window: Window) -> tuple[Window, list[Array], T]:
                pixels, finding = compute(window)
                return window, [writer.encode(pixels[path]) for path, writer in writers.items()], finding

            tile_bytes = tiling.height * tiling.width * sum(spec.pixel_bytes for spec in outputs.values())
            # Light tiles queue deeper, so that the threads go on while a strip is compressed.
            results = self.workers.map(work, tiling, ahead=8 if tile_bytes <= 2**21 else 2)
            for window, encoded, finding in tracked(results, stage, len(tiling), self.progress):
                for writer, values in zip(writers.values(), encoded, strict=True):
                    writer.write(window, values)
                yield finding
            for writer in writers.values():
                writer.finish(self.workers, self.cog)
