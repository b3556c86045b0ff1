"""Labelled pixels in memory."""

import itertools
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import gather
from geneo.methods.program import Bands, Program

# Where a pixel came from. `shape` is its polygon's number or 0, and `code` its class in the label file.
PLACE = np.dtype([("scene", "i4"), ("row", "i4"), ("column", "i4"), ("shape", "i4"), ("code", "i4")])
PERFECT_FITNESS = 1000
_MOST_RESERVED = 200  # pixels of one class, which are enough to learn it
_RESERVED_PART = 10  # at most one pixel in so many of a sample is reserved for the classes


def reserved_per_class(count: int, class_count: int) -> int:
    """How many pixels of each class a sample of `count` keeps, however rare the class."""
    return max(1, min(_MOST_RESERVED, count // (_RESERVED_PART * class_count)))


def run_bounds(sorted_numbers: Array, count: int) -> Array:
    """Number n of 0 to `count` - 1 has the places bounds[n] to bounds[n + 1]."""
    return np.searchsorted(sorted_numbers, np.arange(count + 1))


@dataclass(frozen=True, eq=False)
class Examples:
    """Pixels of `image`, sorted by class.

    `image` holds each pixel's neighbourhood, or is just one row of pixels for a method that needs none.
    """

    image: Array  # bands, rows, columns
    position: Array  # flat places in a plane of `image`
    target: Array  # class indices
    weight: Array
    place: Array  # of the type PLACE
    class_count: int
    is_mask: bool  # the classes are false and true

    def __len__(self) -> int:
        return len(self.position)

    @property
    def bands(self) -> Bands:
        return dict(enumerate(self.image))

    def band_values(self, band: int) -> Array:
        return self.image[band].reshape(-1)[self.position]

    @cached_property
    def table(self) -> Array:
        """A row per band and a column per pixel."""
        return gather(list(self.image), self.position)

    @cached_property
    def bounds(self) -> Array:
        """Class c has the pixels bounds[c] to bounds[c + 1]."""
        return run_bounds(self.target, self.class_count)

    @cached_property
    def signed_weight(self) -> Array:
        """For a mask, each pixel's weight, negative if it is false."""
        return np.where(self.target == 1, self.weight, -self.weight)

    @cached_property
    def masses(self) -> Array:
        """The summed weight of each class."""
        return np.bincount(self.target, self.weight, self.class_count)

    @property
    def spans_scenes(self) -> bool:
        return len(np.unique(self.place["scene"])) > 1

    def subset(self, keep: Array) -> Self:
        """`keep` is a boolean mask or indices. Only rising indices keep the pixels sorted by class."""
        return replace(
            self,
            position=self.position[keep],
            target=self.target[keep],
            weight=self.weight[keep],
            place=self.place[keep],
        )

    def thinned(self, count: int, rng: np.random.Generator) -> Self:
        """A random `count` pixels, favouring rare classes, with weights that keep each class's share."""
        if len(self) <= count:
            return self
        priority = rng.random(len(self))
        reserved = reserved_per_class(count, self.class_count)
        for first, end in itertools.pairwise(self.bounds):
            leaders = first + np.argsort(priority[first:end])[:reserved]
            priority[leaders] -= 1
        kept = np.sort(np.argsort(priority)[:count])
        return self.subset(kept).with_masses(self.masses)

    def per_label(self, count: int, rng: np.random.Generator) -> Self:
        """At most `count` pixels of each class of the label file, all of one weight."""
        shuffled = rng.permutation(len(self))
        codes = self.place["code"][shuffled]
        picks = [shuffled[codes == code][:count] for code in np.unique(codes)]
        kept = np.sort(np.concatenate(picks))
        return replace(self.subset(kept), weight=np.ones(len(kept)))

    def one_against_rest(self, index: int) -> Self:
        """A mask of one class."""
        target = (self.target == index).astype(np.uint8)
        unsorted = replace(self, target=target, class_count=2, is_mask=True)
        return unsorted.subset(np.argsort(target, kind="stable"))

    def with_masses(self, masses: Array) -> Self:
        """The same pixels, reweighted so that the classes weigh in proportion to `masses` and the mean weight is 1."""
        weight = self.weight * masses[self.target] / self.masses[self.target]
        return replace(self, weight=weight / weight.mean())

    def balanced(self) -> Self:
        return self.with_masses(np.ones(self.class_count))

    def predicted(self, program: Program) -> Array:
        """The class index that `apply` would give each pixel."""
        bands = {band: self.image[band].astype(program.precision, copy=False) for band in program.reads}
        return program.run(bands).classes.reshape(-1)[self.position]

    def fitness(self, predicted: Array) -> float:
        """The weighted share of pixels that agree, out of 1000."""
        agreeing = self.weight[predicted == self.target].sum()
        return PERFECT_FITNESS * float(agreeing / self.weight.sum())
