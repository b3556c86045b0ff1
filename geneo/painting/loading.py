"""The labels that a painting starts from."""

from pathlib import Path

import numpy as np

from geneo import limits
from geneo.errors import GeneoError
from geneo.labels.codes import UNKNOWN, index_codes
from geneo.labels.labels import Labels
from geneo.labels.rasters import RasterLabels
from geneo.legend import INVALID, Legend, MapClass, is_map_code
from geneo.options.shared import LabelOptions
from geneo.painting.canvas import CHUNK, Canvas
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid


def read_canvas(labels: Labels) -> tuple[Legend, Canvas]:
    """The named classes come first, then the others as they are met."""
    codes = labels.named_codes
    chunks = {}
    for cell in filter(labels.touches, labels.grid.window.split(CHUNK, CHUNK)):
        found, place = index_codes(labels.read(cell).codes, labels.path)
        codes += [code for code in found if code != UNKNOWN and code not in codes]
        if len(codes) > limits.CLASSES or not all(map(is_map_code, codes)):
            raise GeneoError(f"{labels.path}: holds values that are not class codes; check that it is the right file")
        if found != [UNKNOWN]:
            indices = [INVALID if code == UNKNOWN else codes.index(code) for code in found]
            chunks[cell] = np.array(indices, np.uint8).take(place).reshape(cell.shape)
    legend = tuple(labels.known.get(code, MapClass(code)) for code in codes)
    return legend, Canvas(labels.grid.window, chunks)


def read_earlier_painting(path: Path, grid: Grid) -> tuple[Legend, Canvas]:
    if not path.exists():
        return (), Canvas(grid.window, {})
    with RasterFile(path) as file:
        if file.grid.window != grid.window or file.grid.offset_on(grid) != (0, 0):
            raise GeneoError(
                f"{path}: is not on the scene's grid, and painting would resample it; "
                "give -o a new name, and start from this one with --labels"
            )
        return read_canvas(RasterLabels(file, grid, LabelOptions()))
