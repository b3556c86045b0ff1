"""A seeded sample of a scene's valid pixels."""

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.methods.learning.sampling import Pixels, Reservoir, priorities
from geneo.progress import tracked
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.grid import Window
from geneo.scene.scene import Scene, SceneReader


def sample_pixels(scene: Scene, count: int, seed: int, job: Job) -> Array:
    """A float32 table with a row per band and up to `count` columns, in the scene's order."""
    reader, reservoir = SceneReader(scene), Reservoir(count)

    def draw(window: Window) -> Pixels:
        values = reader.read(window).reshape(len(scene.bands), -1)
        rows, columns = np.ogrid[window.top : window.bottom, window.left : window.right]
        priority = priorities(seed, 0, rows, columns).reshape(-1)
        at = np.flatnonzero(reservoir.wanted(priority, np.zeros(1, int), np.zeros(1, int)))
        at = at[~np.isnan(values[:, at]).any(axis=0)]
        place = (at // window.shape[1] + window.top) * scene.grid.width + at % window.shape[1] + window.left
        return Pixels(priority[at], np.zeros(len(at), np.int8), np.zeros(len(at), np.int8), place, values[:, at].T)

    tiling = plan_tiles(scene.grid, reader.layers, work_bytes=16 * len(scene.bands) + 32)
    for pixels in tracked(job.workers.map(draw, tiling, ahead=2), "sampling", len(tiling), job.progress):
        reservoir.add(pixels)
    sample = reservoir.pixels().best(count)
    if not len(sample.place):
        raise GeneoError(
            f"{scene.name}: has no pixel that is valid in every band and under no mask; check the inputs and masks"
        )
    return np.ascontiguousarray(sample.values[np.argsort(sample.place)].T)
