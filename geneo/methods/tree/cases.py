"""The training pixels that reach a node."""

from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.methods.tree.nodes import Leaf


@dataclass(frozen=True, eq=False)
class Cases:
    """Float32 columns, sorted by class."""

    table: Array
    target: Array
    weight: Array
    classes: int

    def __len__(self) -> int:
        return len(self.target)

    @property
    def bounds(self) -> Array:
        return np.searchsorted(self.target, np.arange(self.classes + 1))

    @property
    def leaf(self) -> Leaf:
        return Leaf.of(self.target, self.weight, self.classes)

    @property
    def mass(self) -> float:
        return float(self.weight.sum(dtype=np.float64))

    def where(self, keep: Array) -> "Cases":
        """`keep` is a boolean mask or rising indices."""
        at = np.flatnonzero(keep) if keep.dtype == bool else keep
        return Cases(self.table.take(at, axis=1), self.target[at], self.weight[at], self.classes)

    def at_most(self, count: int, rng: np.random.Generator) -> "Cases":
        """Pixels drawn evenly along the summed weight, which keeps each class's share, however few its pixels."""
        if len(self) <= count:
            return self
        wheel = np.cumsum(self.weight, dtype=np.float64)
        at = np.searchsorted(wheel, (np.arange(count) + rng.random(count)) * (wheel[-1] / count) * (1 - 1e-12))
        return replace(self.where(at), weight=np.ones(count, np.float32))

    def sums(self, weights: Array) -> Array:
        used = np.flatnonzero(weights)
        return weights[used].astype(np.float32) @ (self.table if len(used) == len(weights) else self.table[used])

    def parted(self, weights: Array, limit: float) -> tuple["Cases", "Cases"]:
        left = self.sums(weights) <= limit
        return self.where(left), self.where(~left)
