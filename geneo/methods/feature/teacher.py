"""The teacher: a strongly shrunk logistic model over a broad, fixed bank of planes.

It generalises well, since nothing in it was picked to fit the labels, but it is far too long to read.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.bands import FEW_BANDS, BandInfo
from geneo.methods.feature import seeds
from geneo.methods.feature.graph import Node
from geneo.methods.feature.store import PlaneStore
from geneo.methods.learning.logistic import Logistic, with_ones
from geneo.system.threads import Workers

_RIDGE = 35  # times the usual
_CUBE_RIDGE = 2  # narrow bands are so alike that their small differences hold the signal
# The fall in loss that admits planes from outside the bank: both this share of it, and this much per pixel.
_DISCOVERY_SHARE = 0.15
_DISCOVERY_PER_PIXEL = 0.02


class Teacher:
    """`labels` hold the truth and weights of the store's pixels."""

    def __init__(self, labels: Logistic, store: PlaneStore, bands: Sequence[BandInfo], workers: Workers) -> None:
        self._store = store
        self._workers = workers
        groups = seeds.bank(bands, store.values)
        self.planes = [plane for group in groups for plane in group]
        shrinkage = _RIDGE if len(bands) <= FEW_BANDS else _CUBE_RIDGE
        table = with_ones(store.table_of_groups(groups, workers))
        self.problem = replace(labels, table=table, ridge=shrinkage * labels.ridge)
        self._coefficients = self.problem.fit(steps=100, tolerance=1e-4)

    def consider(self, planes: Sequence[Node]) -> bool:
        """Take in these planes too, if they show something large that the bank cannot express. Returns whether so."""
        rows = self._store.table_of_groups([[plane] for plane in planes], self._workers)
        wider = self.problem.over(np.vstack([self.problem.table, rows]))
        padded = np.pad(self._coefficients, ((0, 0), (0, len(planes))))
        rough = wider.fit(padded, steps=12, tolerance=1e-3)

        loss = self.problem.predict(self._coefficients).loss
        fall = loss - wider.predict(rough).loss
        if fall < max(_DISCOVERY_SHARE * loss, _DISCOVERY_PER_PIXEL * len(wider.weight)):
            return False
        self.problem = wider
        self._coefficients = wider.fit(rough, steps=36, tolerance=2e-4)
        self.planes += planes
        return True

    @property
    def probabilities(self) -> Array:
        return self.problem.predict(self._coefficients).probability
