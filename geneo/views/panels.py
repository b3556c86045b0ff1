"""The pictures of reports: the scene, the reference, the map, and where those two differ."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from geneo.arrays import Array
from geneo.labels.labels import NO_CLASS
from geneo.legend import INVALID, Legend
from geneo.mapping.crosstab import ERROR_LEGEND, MapPair, error_indices
from geneo.methods.accuracy.comparison import Comparison
from geneo.methods.accuracy.matching import Matching
from geneo.raster.grid import Grid
from geneo.raster.window import Window
from geneo.scene.qa_bands import warn_of_qa_bands
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers
from geneo.views.images import class_image, colour_image, false_colour_bands, stretch_limits
from geneo.views.overviews import overview

_SPARSE_SHARE = 0.1  # of the map; fewer labels would be hard to find in a picture
_DOTS_ACROSS = 70  # the smallest patches that fit side by side in a picture
_OUTLINE = (20, 20, 20, 255)
_FADED = 70  # the opacity of the map behind sparse labels, out of 255


class Panel(NamedTuple):
    caption: str
    image: Image.Image


def _grown(index: Array, radius: int) -> Array:
    """Labels spread so far over unlabelled ground."""
    grown = np.pad(index, radius, constant_values=NO_CLASS)
    for axis in (0, 1):
        grown = sliding_window_view(grown, 2 * radius + 1, axis).max(axis=-1)
    return np.where(index == NO_CLASS, grown, index)


def _marked(index: Array, legend: Legend, backdrop: Image.Image) -> Image.Image:
    """Points and small polygons, grown and outlined, on a faded map."""
    marks = _grown(index, radius=max(1, round(max(index.shape) / _DOTS_ACROSS / 2)))
    picture = np.array(backdrop.convert("LA").convert("RGBA"))
    picture[..., 3] = np.minimum(picture[..., 3], _FADED)
    picture[_grown(marks, radius=1) != NO_CLASS] = _OUTLINE
    is_marked = marks != NO_CLASS
    picture[is_marked] = np.array(class_image(marks, legend))[is_marked]
    return Image.fromarray(picture)


def scene_panel(scene: Scene, grid: Grid, workers: Workers, bands_were_picked: bool) -> Panel:
    """Three bands that were picked are shown in their order."""
    if bands_were_picked and len(scene.bands) == 3:
        bands = [0, 1, 2]
    else:
        bands = false_colour_bands(scene.infos)
    warn_of_qa_bands(replace(scene, bands=tuple(scene.bands[band] for band in bands)), "pictured")
    reader = SceneReader(scene.on(grid), bands)
    planes = overview(reader.read, grid, reader.rasters, workers)
    names = ", ".join(scene.infos[band].title or f"band {band + 1}" for band in bands)
    return Panel(f"Scene: {names}", colour_image(planes, stretch_limits(planes)))


def class_panels(pair: MapPair, matching: Matching, result: Comparison) -> list[Panel]:
    grid = pair.mapped.grid
    workers = pair.job.workers
    read_map = partial(pair.mapped.indices, index_of=matching.map_index)

    def read_reference_and_errors(window: Window) -> Array:
        reference = pair.reference.indices(window, matching.reference_index)
        errors = error_indices(read_map(window), reference).astype(np.int16)
        errors[errors == INVALID] = NO_CLASS
        return np.array([reference, errors])

    is_sparse = result.pixels < _SPARSE_SHARE * grid.window.area
    reference, errors = overview(read_reference_and_errors, grid, pair.rasters, workers, is_sparse)
    mapped = class_image(overview(read_map, grid, pair.rasters, workers), result.legend)
    draw = partial(_marked, backdrop=mapped) if is_sparse else class_image
    note = ", enlarged" if is_sparse else ""
    return [
        Panel(f"Reference: {pair.reference.path.name}{note}", draw(reference, result.legend)),
        Panel(f"Map: {pair.mapped.path.name}", mapped),
        Panel(f"Misclassified pixels{note}", draw(errors, ERROR_LEGEND)),
    ]
