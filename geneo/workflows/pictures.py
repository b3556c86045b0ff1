"""Whole rasters reduced to pictures as they are read."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from geneo.arrays import Array
from geneo.legend import Legend
from geneo.options import LabelOptions
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid, Window
from geneo.raster.labels import RasterLabels
from geneo.raster.layer import Layer
from geneo.threads import Workers
from geneo.workflows.crosstab import class_indices

SIDE = 1024


def reduced(
    read: Callable[[Window], Array], grid: Grid, layers: Sequence[Layer], workers: Workers, side: int = SIDE,
    sparse: bool = False,
) -> Array:  # fmt: skip
    """Every n-th row and column, for the least n that fits `side`.

    With `sparse`, each n x n block gives its greatest value instead, so that single labelled pixels stay in sight.
    """
    step = -(-max(grid.height, grid.width) // side)

    def shrink(window: Window) -> tuple[int, int, Array]:
        values = read(window)
        if sparse:
            for axis, start in ((-2, window.top), (-1, window.left)):
                values = np.maximum.reduceat(
                    values, np.unique(np.r_[0, np.arange(-start % step, values.shape[axis], step)]), axis
                )
            return window.top // step, window.left // step, values
        return (
            -(-window.top // step),
            -(-window.left // step),
            values[..., -window.top % step :: step, -window.left % step :: step].copy(),
        )

    out = None
    for top, left, part in workers.map(shrink, plan_tiles(grid, layers)):
        if out is None:
            out = np.full((*part.shape[:-2], -(-grid.height // step), -(-grid.width // step)), -1, part.dtype)
        target = out[..., top : top + part.shape[-2], left : left + part.shape[-1]]
        target[...] = np.maximum(target, part) if sparse else part
    assert out is not None
    return out[..., ::-1, :] if grid.crs and grid.transform.e > 0 and not grid.transform.b else out  # north goes up


def write_preview(job: Job, preview: Path | None, path: Path, legend: Legend) -> None:
    """A picture of the drafted map at `path`, if one is wanted."""
    if preview is None:
        return
    from geneo.views import images

    with RasterFile(job.staging.draft(path)) as file:
        labels, index = RasterLabels(file, file.grid, LabelOptions()), {entry.code: i for i, entry in enumerate(legend)}
        small = reduced(lambda window: class_indices(labels, window, index), file.grid, labels.layers, job.workers)
    job.staging.write(preview, images.png(images.map_picture(small, legend)))
