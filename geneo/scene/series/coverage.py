"""Measures how much of a series is seen, and how much has to be filled in, on a sample of its ground."""

from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.raster.lattice import Lattice
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers

_CELLS = 25  # each costs a read of one band of every look
_CELL_SIDE = 32  # pixels


def with_coverage(scene: Scene, workers: Workers) -> Scene:
    """The scene, with each period's share of clear ground in its timeline. A scene that is no series stays as it is."""
    if scene.series is None:
        return scene
    timeline = scene.series.timeline
    reader = SceneReader(scene, range(0, timeline.band_count, timeline.width)).without_cache()

    def clear_flags(window: Window) -> Array:
        values, filled = reader.read_with_gaps(window)
        return ~np.isnan(values) & ~filled

    lattice = Lattice.over(scene.grid.window, scene.affordable_cells(_CELLS, layers=1), _CELL_SIDE)
    is_clear = lattice.read(clear_flags, workers)
    shares = is_clear.sum(axis=(1, 2)) / max(1, is_clear.any(axis=0).sum())
    shares *= scene.series.observed_shares
    measured = replace(timeline, clear=tuple(shares.round(2).tolist()))
    return replace(scene, series=replace(scene.series, timeline=measured))
