"""Samples of a series' layers, which give its pictures one stretch for all periods and a period to show first."""

import functools
from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.pictures.images import stretch_limits
from geneo.raster.lattice import Lattice
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers

_CELLS = 16  # each costs a read of every look
_CELL_SIDE = 32  # pixels
_MOST_PIXELS = 4000  # that are kept of the cells
_GAP_DISTANCE = 1.0  # a gap counts as lying the whole width of the stretch away from the pixel's usual value


def read_seen(reader: SceneReader, window: Window) -> Array:
    """Read the bands in a window, with NaN for each value that would be filled in from other periods."""
    values, filled = reader.read_with_gaps(window)
    return np.where(filled, np.nan, values)


class LayerSamples:
    """The values of some pixels of a series in every period. A layer is read when it is first needed."""

    def __init__(self, scene: Scene, workers: Workers) -> None:
        assert scene.timeline is not None
        self._scene = scene
        self._timeline = scene.timeline
        self._workers = workers
        self._seen = functools.cache(self._read_seen)

    def _read_seen(self, layer: int) -> Array:
        """A layer's values, with a row for each period and a column for each pixel that was ever seen clear.

        A value that would be filled in is NaN.
        """
        reader = SceneReader(self._scene, self._timeline.bands_of(layer)).without_cache()
        lattice = Lattice.over(self._scene.grid.window, _CELLS, _CELL_SIDE)
        image = lattice.read(functools.partial(read_seen, reader), self._workers)
        table = image[:, ~np.isnan(image).all(axis=0)]
        return table[:, :: 1 + table.shape[1] // _MOST_PIXELS].copy()

    def limits(self, layer: int, clip: float = 2) -> Array | None:
        """The limits of a stretch that suits all periods of a layer, or None if the sample missed its valid pixels."""
        seen = self._seen(layer)
        return stretch_limits(seen[None], clip)[0] if seen.size else None

    def clear_shares(self, layer: int) -> list[float] | None:
        """Each period's share of the pixels that have a clear look, or None if the sample missed the valid pixels."""
        seen = self._seen(layer)
        return (~np.isnan(seen)).mean(axis=1).round(2).tolist() if seen.size else None

    def typical_period(self, layers: Sequence[int]) -> int:
        """The period in which the pixels are nearest to their medians through time.

        Gaps count against a period, and so do clouds that no mask has caught, since they are far from the median.
        """
        distances = np.zeros(self._timeline.calendar.count)
        for layer in dict.fromkeys(layers):
            limits = self.limits(layer)
            if limits is None:
                continue
            seen = self._seen(layer)
            distance = np.abs(seen - np.nanmedian(seen, axis=0)) / (np.ptp(limits) or 1.0)
            distances += np.fmin(distance, _GAP_DISTANCE).mean(axis=1)
        return int(distances.argmin())
