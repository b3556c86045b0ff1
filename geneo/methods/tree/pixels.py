"""The training pixels that reach a node."""

from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import run_bounds
from geneo.methods.tree.nodes import Hyperplane, Leaf

_JUST_UNDER_ONE = 1 - 1e-12  # keeps rounding from carrying the last draw past the last pixel


@dataclass(frozen=True, eq=False)
class NodePixels:
    """`table` is float32, with a row per plane and a column per pixel. The pixels are sorted by class."""

    table: Array
    target: Array
    weight: Array
    class_count: int

    def __len__(self) -> int:
        return len(self.target)

    @property
    def bounds(self) -> Array:
        return run_bounds(self.target, self.class_count)

    @property
    def masses(self) -> Array:
        return np.bincount(self.target, self.weight, self.class_count)

    @property
    def mass(self) -> float:
        return float(self.weight.sum(dtype=np.float64))

    @property
    def is_pure(self) -> bool:
        return bool(self.target.min() == self.target.max())

    @property
    def varies(self) -> bool:
        return bool((self.table.min(axis=1) < self.table.max(axis=1)).any())

    def as_leaf(self) -> Leaf:
        masses = self.masses
        return Leaf(int(masses.argmax()), masses / masses.sum())

    def take(self, places: Array) -> "NodePixels":
        """`places` must not fall."""
        return NodePixels(self.table.take(places, axis=1), self.target[places], self.weight[places], self.class_count)

    def where(self, keep: Array) -> "NodePixels":
        return self.take(np.flatnonzero(keep))

    def at_most(self, count: int, rng: np.random.Generator) -> "NodePixels":
        """Pixels drawn evenly along the summed weight, which keeps each class's share, however few its pixels."""
        if len(self) <= count:
            return self
        summed_weight = np.cumsum(self.weight, dtype=np.float64)
        stretch = summed_weight[-1] / count
        draws = (np.arange(count) + rng.random(count)) * stretch * _JUST_UNDER_ONE
        drawn = self.take(np.searchsorted(summed_weight, draws))
        return replace(drawn, weight=np.ones(count, np.float32))

    def sums(self, weights: Array) -> Array:
        """Each pixel's weighted sum of the planes."""
        used = np.flatnonzero(weights)
        rows = self.table
        if len(used) < len(weights):
            rows = rows[used]
        return weights[used].astype(np.float32) @ rows

    def goes_left(self, test: Hyperplane) -> Array:
        return self.sums(test.weights) <= test.limit

    def parted(self, test: Hyperplane) -> tuple["NodePixels", "NodePixels"]:
        left = self.goes_left(test)
        return self.where(left), self.where(~left)
