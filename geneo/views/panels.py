"""The pictures of the accuracy report: the scene, the reference, the map, and where those two differ."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from geneo.arrays import Array
from geneo.labels.labels import NO_CLASS
from geneo.legend import INVALID
from geneo.mapping.crosstab import ERROR_LEGEND, MapPair, error_indices
from geneo.methods.accuracy.comparison import Comparison
from geneo.methods.accuracy.matching import Matching
from geneo.raster.window import Window
from geneo.scene.qa_bands import warn_of_qa_bands
from geneo.scene.scene import Scene, SceneReader
from geneo.views.images import class_image, colour_image, false_colour_bands, stretch_limits
from geneo.views.overviews import overview

_SPARSE_SHARE = 0.01  # of the map; fewer labels would vanish in a picture
_DOT_RADIUS = 2


class Panel(NamedTuple):
    caption: str
    image: Image.Image


def _as_dots(index: Array) -> Array:
    """Lone pixels, as of sample points, grown until they can be seen."""
    side = 2 * _DOT_RADIUS + 1
    padded = np.pad(index, _DOT_RADIUS, constant_values=NO_CLASS)
    grown = sliding_window_view(padded, (side, side)).max(axis=(2, 3))
    return np.where(index == NO_CLASS, grown, index)


def scene_panel(scene: Scene, pair: MapPair, bands_were_picked: bool) -> Panel:
    """Three bands that were picked are shown in their order."""
    if bands_were_picked and len(scene.bands) == 3:
        bands = [0, 1, 2]
    else:
        bands = false_colour_bands(scene.infos)
    warn_of_qa_bands(replace(scene, bands=tuple(scene.bands[band] for band in bands)), "pictured")
    grid = pair.mapped.grid
    reader = SceneReader(scene.on(grid), bands)
    planes = overview(reader.read, grid, reader.rasters, pair.job.workers)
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
    if is_sparse:
        reference = _as_dots(reference)
        errors = _as_dots(errors)
    mapped = overview(read_map, grid, pair.rasters, workers)
    return [
        Panel(f"Reference: {pair.reference.path.name}", class_image(reference, result.legend)),
        Panel(f"Map: {pair.mapped.path.name}", class_image(mapped, result.legend)),
        Panel("Misclassified pixels", class_image(errors, ERROR_LEGEND)),
    ]
