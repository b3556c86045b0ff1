"""Notices looks of one layer that are in different units, from the values that are being read anyway.

Files often state no unit. The usual mix is of fractions, such as reflectance, with the same times 10,000. A cloud or a
winter can make one look many times another too, but does not carry it from fractions to hundreds.
"""

import itertools
import threading
from datetime import date
from statistics import median

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.scene.band import Band

LARGEST_FRACTION = 2  # reflectance and indices stay below this
UNIT_FACTOR = 30  # typical values that differ by more may be in different units
_GROUP_FACTOR = 200  # between the usual look in fractions and the usual other one
_SAMPLE_SIDE = 16  # pixels
_FEWEST_VALUES = 16  # different ones, so that an empty or a constant look says nothing


def _magnitudes(plane: Array) -> set[float]:
    """The different magnitudes in an even sample of a plane. An untagged fill value thus counts only once."""
    rows, columns = (max(1, side // _SAMPLE_SIDE) for side in plane.shape)
    sample = np.abs(plane[::rows, ::columns])
    return set(sample[sample > 0].tolist())


class UnitWatch:
    """Collects the typical value of each look of one layer, and compares them. Any thread may use it.

    `day_of` has the bands to watch, with their days.
    """

    def __init__(self, layer: str, day_of: dict[Band, date | None]) -> None:
        self._layer = layer
        self._day_of = day_of
        self._samples: dict[Band, set[float]] = {band: set() for band in day_of}
        self._typical: dict[Band, float] = {}
        self._has_news = False
        self._lock = threading.Lock()

    def take(self, band: Band, plane: Array) -> None:
        """Sample a band's decoded values, until its typical value is known."""
        if band not in self._samples:
            return
        magnitudes = _magnitudes(plane)
        with self._lock:
            sample = self._samples.get(band)
            if sample is None:
                return
            sample |= magnitudes
            if len(sample) >= _FEWEST_VALUES:
                self._typical[band] = median(self._samples.pop(band))
                self._has_news = True

    def _name(self, band: Band) -> str:
        day = self._day_of[band]
        return f"{band.file.name} ({day or f'band {band.index}'})"

    def require_one_unit(self) -> None:
        """Refuse the layer if some looks are in fractions, and the others lie far above them with none between."""
        with self._lock:
            if not self._has_news:
                return
            typical = dict(self._typical)
            self._has_news = False
        rising = sorted(typical, key=typical.__getitem__)
        fractions = list(itertools.takewhile(lambda band: typical[band] < LARGEST_FRACTION, rising))
        others = rising[len(fractions) :]
        if not fractions or not others or typical[others[0]] < UNIT_FACTOR * typical[fractions[-1]]:
            return
        low = fractions[len(fractions) // 2]
        high = others[len(others) // 2]
        if typical[high] > _GROUP_FACTOR * typical[low]:
            raise GeneoError(
                f"the {self._layer} of {self._name(high)} is about {typical[high]:.4g}, but that of {self._name(low)} "
                f"about {typical[low]:.3g}, so their units differ; convert the looks to one unit, or give them scale "
                "tags; if they are not dates of one quantity, train with --every none"
            )
