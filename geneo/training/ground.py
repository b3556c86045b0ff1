"""A fixed sample of the training scenes, labelled or not: square cells on an even lattice."""

import math
from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import PLACE
from geneo.scene.scene import Scene

_CELLS = 100  # over all scenes; each costs a read
_CELL_SIDE = 20


def _lines(length: int, cells: int, margin: int) -> Array:
    """The rows, or the columns, of so many cells. Where their margins would meet, nothing is saved by gaps."""
    if length <= cells * (_CELL_SIDE + 2 * margin):
        return np.arange(length)
    centres = (np.arange(cells) + 0.5) * length / cells
    starts = centres.astype(int) - _CELL_SIDE // 2
    return (starts[:, None] + np.arange(_CELL_SIDE)).reshape(-1)


def _lattice(number: int, shape: tuple[int, int], cells: float, margin: int) -> Array:
    height, width = shape
    down = min(max(1, round(math.sqrt(cells * height / width))), math.ceil(cells))
    across = max(1, round(cells / down))
    rows, columns = np.meshgrid(_lines(height, down, margin), _lines(width, across, margin), indexing="ij")

    place = np.zeros(rows.size, PLACE)
    place["scene"] = number
    place["row"] = rows.reshape(-1)
    place["column"] = columns.reshape(-1)
    return place


def ground_places(scenes: Sequence[Scene], count: int, margin: int, most_area: int) -> Array:
    """Up to `count` places, which with `margin` around them take about `most_area` pixels at most.

    They do not depend on the seed.
    """
    cells = min(_CELLS, most_area / (_CELL_SIDE + 2 * margin) ** 2) / len(scenes)
    lattices = [_lattice(number, scene.grid.window.shape, cells, margin) for number, scene in enumerate(scenes)]
    place = np.concatenate(lattices)
    chosen = np.random.default_rng(0).permutation(len(place))[:count]
    return place[np.sort(chosen)]
