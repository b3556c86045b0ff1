"""The training examples: labelled pixels in memory, with their classes, weights and origins."""

import itertools
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import Members, gather, sorted_members
from geneo.methods.program import Bands, Program

# Where a pixel came from. `shape` is its polygon's number or 0, and `code` its class in the label file.
# `patch` is shared by touching pixels of one label, and `on_edge` says that a pixel touches another label.
_ORIGIN_NUMBERS = ("scene", "row", "column", "shape", "code", "patch")
ORIGIN = np.dtype([*((name, "i4") for name in _ORIGIN_NUMBERS), ("on_edge", "?")])

PERFECT_FITNESS = 1000  # the fitness of a program that gets every pixel right

# How much information the labels hold.
_EDGE_PIXELS_PER_PATCH = 10  # this many pixels along an edge between classes count as one more patch
_LARGE_EFFECTIVE_SIZE = 1000  # with this many independent observations, even a part of them is a fair sample
_FEW_EDGES = 0.05  # a share of the labelled pixels; a wall-to-wall map of land cover has a third on edges

# What a sample reserves for each class, however rare.
_MOST_RESERVED = 200  # the most pixels reserved for one class, which are enough to learn it
_RESERVED_PART = 10  # at most one in this many pixels of a sample is reserved, for all classes together


def reserved_per_class(count: int, class_count: int) -> int:
    """How many pixels of each class a sample of `count` keeps, however rare the class."""
    return max(1, min(_MOST_RESERVED, count // (_RESERVED_PART * class_count)))


def run_bounds(sorted_numbers: Array, count: int) -> Array:
    """Find where each of the numbers 0 to `count` - 1 lies in a sorted array: n fills bounds[n]:bounds[n + 1]."""
    return np.searchsorted(sorted_numbers, np.arange(count + 1))


@dataclass(frozen=True, eq=False)
class Examples:
    """Labelled pixels of `image`, sorted by class, and a sample of unlabelled ones.

    `image` holds each pixel's neighbourhood. For a method that needs no neighbours, it is just one row of pixels.
    """

    image: Array  # bands, rows, columns
    position: Array  # each pixel's flat position in a plane of `image`
    target: Array  # class indices
    weight: Array
    origin: Array  # records of the type ORIGIN
    class_count: int
    is_mask: bool  # the classes are false and true
    # Flat positions of pixels from all over the scenes, sampled without regard to the labels.
    unlabelled: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    unlabelled_origin: Array = field(default_factory=lambda: np.zeros(0, ORIGIN))

    def __len__(self) -> int:
        return len(self.position)

    @property
    def bands(self) -> Bands:
        return dict(enumerate(self.image))

    def band_values(self, band: int) -> Array:
        """One band's values at the labelled pixels."""
        return self.image[band].reshape(-1)[self.position]

    @cached_property
    def table(self) -> Array:
        """The band values of the labelled pixels, with a row per band and a column per pixel."""
        return gather(list(self.image), self.position)

    @cached_property
    def bounds(self) -> Array:
        """The index at which each class starts: class c has the pixels bounds[c]:bounds[c + 1]."""
        return run_bounds(self.target, self.class_count)

    @cached_property
    def members(self) -> list[Members]:
        """Each class's pixels and weights, in the form that Fisher's discriminant takes."""
        return sorted_members(self.bounds, self.weight)

    @cached_property
    def signed_weight(self) -> Array:
        """The weight of each pixel of a mask, negated where the pixel's label is false."""
        return np.where(self.target == 1, self.weight, -self.weight)

    @cached_property
    def masses(self) -> Array:
        """The summed weight of each class."""
        return np.bincount(self.target, self.weight, self.class_count)

    @property
    def spans_scenes(self) -> bool:
        return len(np.unique(self.origin["scene"])) > 1

    @cached_property
    def effective_size(self) -> float:
        """About how many independent observations the labels hold: one for each patch, and more along edges."""
        patches = len(np.unique(self.origin["patch"]))
        return min(len(self), patches + int(self.origin["on_edge"].sum()) / _EDGE_PIXELS_PER_PATCH)

    @property
    def has_small_effective_size(self) -> bool:
        return self.effective_size < _LARGE_EFFECTIVE_SIZE

    @property
    def is_full_of_edges(self) -> bool:
        """Whether a sizeable share of the labelled pixels touch another class, as in a wall-to-wall map."""
        return bool(self.origin["on_edge"].mean() > _FEW_EDGES)

    def subset(self, keep: Array) -> Self:
        """The examples that `keep` selects, as flags or as indices. Only rising indices keep them sorted by class."""
        return replace(
            self,
            position=self.position[keep],
            target=self.target[keep],
            weight=self.weight[keep],
            origin=self.origin[keep],
        )

    def sample_indices(self, count: int, rng: np.random.Generator, reserved: int | None = None) -> Array:
        """Draw the sorted indices of at most `count` random pixels, of which some are `reserved` for each class."""
        if len(self) <= count:
            return np.arange(len(self))
        priority = rng.random(len(self))
        reserved = reserved or reserved_per_class(count, self.class_count)
        for first, end in itertools.pairwise(self.bounds):
            reserved_pixels = first + np.argsort(priority[first:end])[:reserved]
            priority[reserved_pixels] -= 1
        return np.sort(np.argsort(priority)[:count])

    def thinned(self, count: int, rng: np.random.Generator) -> Self:
        """A random sample of at most `count` pixels, reweighted so that each class keeps its share of the weight."""
        if len(self) <= count:
            return self
        return self.subset(self.sample_indices(count, rng)).with_masses(self.masses)

    def with_fewer_unlabelled(self, count: int) -> Self:
        """The examples with at most `count` unlabelled pixels, taken at even steps."""
        kept = np.linspace(0, len(self.unlabelled), min(count, len(self.unlabelled)), endpoint=False).astype(int)
        return replace(self, unlabelled=self.unlabelled[kept], unlabelled_origin=self.unlabelled_origin[kept])

    def per_label(self, count: int, rng: np.random.Generator) -> Self:
        """A random sample of at most `count` pixels from each class of the label file, all with the same weight."""
        shuffled = rng.permutation(len(self))
        codes = self.origin["code"][shuffled]
        picks = [shuffled[codes == code][:count] for code in np.unique(codes)]
        kept = np.sort(np.concatenate(picks))
        return replace(self.subset(kept), weight=np.ones(len(kept)))

    def one_against_rest(self, index: int) -> Self:
        """The examples relabelled as a mask, which is true for the class with this index."""
        target = (self.target == index).astype(np.uint8)
        unsorted = replace(self, target=target, class_count=2, is_mask=True)
        return unsorted.subset(np.argsort(target, kind="stable"))

    def with_masses(self, masses: Array) -> Self:
        """The same pixels, reweighted so that the classes weigh in proportion to `masses` and the mean weight is 1."""
        weight = self.weight * masses[self.target] / self.masses[self.target]
        return replace(self, weight=weight / weight.mean())

    def balanced(self) -> Self:
        """The same pixels, reweighted so that every class has the same total weight."""
        return self.with_masses(np.ones(self.class_count))

    def inputs(self, program: Program) -> Bands:
        """The bands of the image that the program reads, in its precision."""
        return {band: self.image[band].astype(program.precision, copy=False) for band in program.reads}

    def classes(self, program: Program) -> Array:
        """The class index that `apply` would give each pixel of the image, as a flat array."""
        return program.run(self.inputs(program)).classes.reshape(-1)

    def predicted(self, program: Program) -> Array:
        """The class index that the program gives each labelled pixel."""
        return self.classes(program)[self.position]

    def fitness(self, predicted: Array) -> float:
        """The weighted share of pixels whose predicted class agrees with their label, out of 1000."""
        agreeing = self.weight[predicted == self.target].sum()
        return PERFECT_FITNESS * float(agreeing / self.weight.sum())
