"""A fixed sample of the training scenes, labelled or not."""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import PLACE
from geneo.raster.lattice import Lattice
from geneo.scene.scene import Scene

_CELLS = 100  # over all scenes; each costs a read
_CELL_SIDE = 20


def _places_on(lattice: Lattice, scene_number: int) -> Array:
    rows, columns = lattice.places(lattice.core)
    place = np.zeros(len(rows), PLACE)
    place["scene"] = scene_number
    place["row"] = rows
    place["column"] = columns
    return place


def ground_places(scenes: Sequence[Scene], count: int, margin: int, most_area: int) -> Array:
    """Up to `count` places, which with `margin` around them take about `most_area` pixels at most.

    They do not depend on the seed.
    """
    cells = min(_CELLS, most_area / (_CELL_SIDE + 2 * margin) ** 2) / len(scenes)
    lattices = [Lattice.over(scene.grid.window, cells, _CELL_SIDE, margin) for scene in scenes]
    place = np.concatenate([_places_on(lattice, number) for number, lattice in enumerate(lattices)])
    chosen = np.random.default_rng(0).permutation(len(place))[:count]
    return place[np.sort(chosen)]
