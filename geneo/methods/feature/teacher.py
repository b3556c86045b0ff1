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
_DISCOVERY = 0.15, 0.02  # the least fall in loss, as a share and per pixel, that admits planes from outside the bank


class Teacher:
    """`labels` hold the truth and weights of the store's pixels."""

    def __init__(self, labels: Logistic, store: PlaneStore, bands: Sequence[BandInfo], workers: Workers) -> None:
        groups = seeds.bank(bands, store.values)
        self._store, self._workers = store, workers
        self.planes = [plane for group in groups for plane in group]
        table = with_ones(np.vstack(list(workers.map(store.table, groups))))
        self.problem = replace(
            labels, table=table, ridge=(_RIDGE if len(bands) <= FEW_BANDS else _CUBE_RIDGE) * labels.ridge
        )
        self._coefficients = self.problem.fit(None, 100, 1e-4)

    def adopts(self, planes: Sequence[Node]) -> bool:
        """Take in these planes too, if they show something large that the bank cannot express."""
        rows = self._workers.map(lambda plane: self._store.table([plane]), planes)
        wider = self.problem.over(np.vstack([self.problem.table, *rows]))
        coefficients = wider.fit(np.pad(self._coefficients, ((0, 0), (0, len(planes)))), 12, 1e-3)
        before, after = self.problem.predict(self._coefficients)[0], wider.predict(coefficients)[0]
        if before - after < max(_DISCOVERY[0] * before, _DISCOVERY[1] * len(wider.weight)):
            return False
        self.problem, self._coefficients = wider, wider.fit(coefficients, 36, 2e-4)
        self.planes += planes
        return True

    @property
    def probabilities(self) -> Array:
        return self.problem.predict(self._coefficients)[1]
