"""Where a model is least sure, from the margins of its winning answers."""

import math
from typing import NamedTuple

import numpy as np
from PIL import Image

from geneo.arrays import Array
from geneo.kernels.gaussian import gaussian

_SHOWN_PERCENTILE = 15  # the layer shows this much of the scene, however sure the model is
_UNSURE_MARGIN = 1.0  # of log-odds: under three to one
_COLOUR = (0, 255, 255)  # which few scenes have in false colour
_PLACES = 20
_PLACES_ACROSS = 12  # that fit side by side in a scene
_PATCH_RADIUS = 4  # a doubtful patch teaches more than the thin line along every edge


class Doubt(NamedTuple):
    """Margins below `limit` are shown. `places` are rows and columns, the least sure first."""

    limit: float
    unsure_share: float
    places: list[tuple[int, int]]


def _level(margins: Array, limit: float) -> Array:
    """From 1 at a tie to 0 at the limit."""
    return np.nan_to_num(1 - margins / limit).clip(0, 1).astype(np.float32)


def find_doubt(margins: Array, is_painted: Array, step: int) -> Doubt:
    """The planes hold every `step`-th row and column of the scene."""
    valid = margins[~np.isnan(margins)]
    limit = max(float(np.percentile(valid, _SHOWN_PERCENTILE)), 1e-30)
    level = gaussian(_level(margins, limit), _PATCH_RADIUS)
    level[is_painted | np.isnan(margins)] = 0

    apart = math.ceil(max(level.shape) / _PLACES_ACROSS)
    places: list[tuple[int, int]] = []
    while len(places) < _PLACES and level.any():
        row, column = map(int, np.unravel_index(level.argmax(), level.shape))
        places.append((row * step, column * step))
        level[max(0, row - apart) : row + apart, max(0, column - apart) : column + apart] = 0
    return Doubt(limit, float((valid < _UNSURE_MARGIN).mean()), places)


def doubt_image(margins: Array, limit: float) -> Image.Image:
    pixels = np.empty((*margins.shape, 4), np.uint8)
    pixels[..., :3] = _COLOUR
    pixels[..., 3] = 255 * np.sqrt(_level(margins, limit))
    return Image.fromarray(pixels)
