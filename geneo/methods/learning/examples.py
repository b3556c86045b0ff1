"""Labelled pixels in memory."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import gather
from geneo.methods.program import Bands, Program

PLACE = np.dtype([("scene", "i4"), ("row", "i4"), ("column", "i4"), ("shape", "i4"), ("code", "i4")])


@dataclass(frozen=True, eq=False)
class Examples:
    """Pixels of `image`, sorted by class.

    `image` holds each pixel's neighbourhood, or is just one row of pixels for a method that needs none.
    """

    image: Array  # bands, rows, columns
    position: Array  # flat places in a plane of `image`
    target: Array  # class indices
    weight: Array
    place: Array  # PLACE: where each pixel came from; shape is its polygon's number or 0, code its label
    classes: int
    mask: bool  # the classes are false and true

    def __len__(self) -> int:
        return len(self.position)

    @property
    def bands(self) -> Bands:
        return dict(enumerate(self.image))

    @cached_property
    def values(self) -> Array:
        """A row per band and a column per pixel."""
        return gather(list(self.image), self.position)

    @cached_property
    def bounds(self) -> Array:
        """Class c has the pixels bounds[c] to bounds[c + 1]."""
        return np.searchsorted(self.target, np.arange(self.classes + 1))

    @cached_property
    def gain(self) -> Array:
        """For a mask, each pixel's weight, negative if it is false."""
        return np.where(self.target == 1, self.weight, -self.weight)

    def subset(self, keep: Array) -> "Examples":
        """`keep` is a boolean mask or indices. Only rising indices keep the pixels sorted by class."""
        fields = {name: getattr(self, name)[keep] for name in ("position", "target", "weight", "place")}
        return replace(self, **fields)

    def thinned(self, count: int, rng: np.random.Generator) -> "Examples":
        """A random `count` pixels, favouring rare classes, with weights that keep each class's share."""
        if len(self) <= count:
            return self
        priority = rng.random(len(self))
        for first, last in zip(self.bounds[:-1], self.bounds[1:], strict=True):
            priority[first + np.argsort(priority[first:last])[: class_floor(count, self.classes)]] -= 1
        return self.subset(np.sort(np.argsort(priority)[:count])).with_masses(self.masses)

    def by_class(self) -> "Examples":
        return self.subset(np.argsort(self.target, kind="stable"))

    def per_label(self, count: int, rng: np.random.Generator) -> "Examples":
        """At most `count` pixels of each class of the label file, all of one weight."""
        shuffled, codes = rng.permutation(len(self)), self.place["code"]
        keep = np.sort(np.concatenate([shuffled[codes[shuffled] == code][:count] for code in np.unique(codes)]))
        return replace(self.subset(keep), weight=np.ones(len(keep)))

    @cached_property
    def masses(self) -> Array:
        return np.bincount(self.target, self.weight, self.classes)

    def with_masses(self, masses: Array) -> "Examples":
        """The same pixels, reweighted so that the classes weigh in proportion to `masses` and the mean weight is 1."""
        weight = self.weight * masses[self.target] / self.masses[self.target]
        return replace(self, weight=weight / weight.mean())

    def balanced(self) -> "Examples":
        return self.with_masses(np.ones(self.classes))

    def predicted(self, program: Program) -> Array:
        """The class index that `apply` would give each pixel."""
        bands = {band: self.image[band].astype(program.precision, copy=False) for band in program.reads}
        return program.run(bands).classes.reshape(-1)[self.position]

    def fitness(self, predicted: Array) -> float:
        """The weighted share of pixels that agree, out of 1000."""
        return 1000 * float(self.weight[predicted == self.target].sum() / self.weight.sum())


def class_floor(count: int, classes: int) -> int:
    """How many pixels of each class a sample of `count` keeps, however rare the class."""
    return max(1, min(200, count // (10 * classes)))
