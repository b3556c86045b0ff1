"""Whole rasters reduced to pictures as they are read."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from geneo.arrays import Array
from geneo.labels.labels import RasterLabels
from geneo.legend import INVALID, Legend
from geneo.mapping.crosstab import ERROR_LEGEND, MapPair, class_indices, error_indices
from geneo.methods.accuracy.comparison import Comparison
from geneo.methods.accuracy.matching import Matching
from geneo.options import LabelOptions
from geneo.raster.aligned import Layer
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid, Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers

Read = Callable[[Window], Array]
_SIDE = 1024


def step_for(window: Window, side: int) -> int:
    """The least n for which every n-th row and column fits in `side`."""
    return -(-max(window.shape) // side)


def reduced(
    read: Read, frame: Window, tiles: Iterable[Window], step: int, workers: Workers, sparse: bool = False
) -> Array:
    """Every `step`-th row and column of `frame`, which `tiles` cover.

    With `sparse`, each block of that side gives its greatest value instead, so that a lone label stays in sight.
    """

    def shrink(window: Window) -> tuple[int, int, Array]:
        values, top, left = read(window), window.top - frame.top, window.left - frame.left
        if not sparse or step == 1:
            return -(-top // step), -(-left // step), values[..., -top % step :: step, -left % step :: step].copy()
        for axis, start in ((-2, top), (-1, left)):
            values = np.maximum.reduceat(
                values, np.unique(np.r_[0, np.arange(-start % step, values.shape[axis], step)]), axis
            )
        return top // step, left // step, values

    out = None
    for top, left, part in workers.map(shrink, tiles):
        if out is None:
            out = np.full((*part.shape[:-2], *(-(-side // step) for side in frame.shape)), -1, part.dtype)
        target = out[..., top : top + part.shape[-2], left : left + part.shape[-1]]
        target[...] = np.maximum(target, part) if sparse else part
    assert out is not None
    return out


def _whole(read: Read, grid: Grid, layers: Sequence[Layer], job: Job, sparse: bool = False) -> Array:
    small = reduced(read, grid.window, plan_tiles(grid, layers), step_for(grid.window, _SIDE), job.workers, sparse)
    return small[..., ::-1, :] if grid.crs and grid.transform.e > 0 and not grid.transform.b else small  # north is up


def write_preview(job: Job, preview: Path | None, path: Path, legend: Legend) -> None:
    """A picture of the drafted map at `path`, if one is wanted."""
    if preview is None:
        return
    from geneo.views import images

    with RasterFile(job.staging.draft(path)) as file:
        labels, index = RasterLabels(file, file.grid, LabelOptions()), {entry.code: i for i, entry in enumerate(legend)}
        small = _whole(lambda window: class_indices(labels, window, index), file.grid, labels.layers, job)
    job.staging.write(preview, images.png(images.map_picture(small, legend)))


def _enlarged(index: Array) -> Array:
    """Lone pixels, as of sample points, grown into dots."""
    padded = np.pad(index, 2, constant_values=-1)
    return np.where(index < 0, np.lib.stride_tricks.sliding_window_view(padded, (5, 5)).max(axis=(2, 3)), index)


def write_report(
    path: Path, pair: MapPair, matching: Matching, result: Comparison, scene: Scene | None, picked: bool
) -> None:
    """With `picked`, a scene of three bands is shown in their order."""
    from geneo.views import images, report

    grid, job, layers = pair.mapped.grid, pair.job, [*pair.mapped.layers, *pair.reference.layers]

    def mapped(window: Window) -> Array:
        return class_indices(pair.mapped, window, matching.map_index)

    def labelled(window: Window) -> Array:
        reference = class_indices(pair.reference, window, matching.reference_index)
        errors = error_indices(mapped(window), reference).astype(np.int16)
        return np.array([reference, np.where(errors == INVALID, -1, errors)])

    sparse = result.pixels < 0.01 * grid.window.area
    reference, errors = (_enlarged(index) if sparse else index for index in _whole(labelled, grid, layers, job, sparse))
    panels = [
        report.Panel(f"Reference: {pair.reference.path.name}", images.class_image(reference, result.legend)),
        report.Panel(
            f"Map: {pair.mapped.path.name}", images.class_image(_whole(mapped, grid, layers, job), result.legend)
        ),
        report.Panel("Misclassified pixels", images.class_image(errors, ERROR_LEGEND)),
    ]
    if scene:
        bands = [0, 1, 2] if picked and len(scene.bands) == 3 else images.false_colour_bands(scene.infos)
        reader = SceneReader(replace(scene, grid=grid), bands)
        planes, names = (
            _whole(reader.read, grid, reader.layers, job),
            (scene.infos[band].title or f"band {band + 1}" for band in bands),
        )
        panels.insert(
            0, report.Panel(f"Scene: {', '.join(names)}", images.colour_image(planes, images.stretch_limits(planes)))
        )
    title = f"{pair.mapped.path.name} against {pair.reference.path.name}"
    job.staging.write(path, report.report_page(result, title, panels, ERROR_LEGEND))
