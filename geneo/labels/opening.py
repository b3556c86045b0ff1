"""Opens a label file of any kind."""

from contextlib import ExitStack
from pathlib import Path

from geneo.labels.formats import is_vector
from geneo.labels.labels import Labels
from geneo.labels.rasters import RasterLabels
from geneo.options.shared import LabelOptions
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid


def open_labels(path: Path, grid: Grid, options: LabelOptions, cleanup: ExitStack) -> Labels:
    if not is_vector(path):
        return RasterLabels(cleanup.enter_context(RasterFile(path)), grid, options)

    from geneo.labels.vectors import VectorLabels  # its libraries are slow to import

    return VectorLabels(path, grid, options)
