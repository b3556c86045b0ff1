"""The PNG files of --preview. Pillow is imported only when one is wanted, which keeps other runs quick to start."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from geneo.labels.rasters import map_labels
from geneo.legend import Legend, index_by_code
from geneo.options.values import PathLike
from geneo.raster.engine import Job
from geneo.raster.files import RasterFile
from geneo.views.overviews import overview


def write_map_preview(preview: PathLike, map_path: Path, legend: Legend, job: Job) -> None:
    """Draft a picture of a map that the job has drafted."""
    from geneo.views import figures, images

    with RasterFile(job.staging.draft(map_path)) as file:
        labels = map_labels(file)
        read = partial(labels.indices, index_of=index_by_code(legend))
        small = overview(read, file.grid, labels.rasters, job.workers)
    job.staging.write(Path(preview), images.png(figures.map_figure(small, legend)))


def fitness_curve_png(fitness: Sequence[float], step_name: str) -> bytes:
    from geneo.views import figures, images

    return images.png(figures.curve_figure(fitness, step_name))
