"""Dividing labelled pixels for validation: into a training part and a held-out part, or into folds.

Neighbouring pixels are much alike, so pixels are held out in whole *units*: scenes, polygons, patches, points or square
blocks. `hold_out` sets one part aside. `cross_validation_folds` is for labels so few that the score of one part would
depend on luck. `folds` is for validation inside a search.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.geometry import numbered

NEVER_HELD = -1  # the fold number of a pixel that always stays in training

# One held-out part.
_KEPT_PER_CLASS = 10  # the fewest pixels of each class that stay in training
_FEWEST_HELD = 20  # the fewest held-out pixels that make a score worth printing
_LEAST_OF_ASKED = 0.25  # a held-out part is rejected if it has less than this fraction of the share asked for
_ONE_SCENE = 0.98  # just under 1, so that 0.2 of five scenes counts as a whole scene despite rounding

# Square blocks.
_BLOCKS = 40  # the number to aim for: enough to hold out about the share asked for, and to fill several folds
_SMALLEST_BLOCK = 4  # pixels along a side
_PROBED_PIXELS = 20_000  # about how many pixels the blocks' size is chosen on

# Folds.
_POLYGONS_PER_FOLD = 3  # with fewer, folds are made of blocks
_MOST_FOLDS = 10
_PIXELS_PER_POINT = 1.2  # labels count as points if their patches average fewer pixels; a few points may touch


class Units(NamedTuple):
    """A division of the labelled pixels into units, each of which is held out whole or not at all."""

    kind: str  # scene, polygon, patch, point or block
    number: Array  # the unit that each pixel is in

    def of(self, keep: Array) -> "Units":
        """The units of just the pixels that `keep` selects."""
        return Units(self.kind, self.number[keep])


class Holdout(NamedTuple):
    """One held-out part of the labelled pixels, and the units that it was chosen from."""

    held: Array  # a flag per pixel
    units: Units


def block_numbers(origin: Array, side: int) -> Array:
    """The number of each pixel's square block, for blocks of this side."""
    return numbered(origin["scene"], origin["row"] // side, origin["column"] // side)


def blocks(origin: Array) -> Array:
    """Divide the pixels into square blocks, and return each pixel's block number.

    The blocks are as large as they can be while the labels still occupy enough of them.
    """
    probe = origin[:: max(1, len(origin) // _PROBED_PIXELS)]
    extent = int(max(np.ptp(probe["row"]), np.ptp(probe["column"])))
    side = extent // 3 + 1
    while side > _SMALLEST_BLOCK and block_numbers(probe, side).max() + 1 < _BLOCKS:
        side = max(_SMALLEST_BLOCK, side * 4 // 5)
    return block_numbers(origin, side)


def _class_counts(unit: Array, examples: Examples) -> Array:
    """Count the pixels of each unit and class, in a table with a row per unit."""
    classes = examples.class_count
    counts = np.bincount(unit * classes + examples.target, minlength=(unit.max() + 1) * classes)
    return counts.reshape(-1, classes)


def _scenes_can_be_held(origin: Array, share: float) -> bool:
    """Whether `share` of the scenes comes to at least one whole scene."""
    return len(np.unique(origin["scene"])) * share >= _ONE_SCENE


def _ways_to_divide(origin: Array, share: float) -> Iterator[Units]:
    """Yield the possible divisions into units, starting with the one whose units are most independent."""
    if _scenes_can_be_held(origin, share):
        yield Units("scene", numbered(origin["scene"]))
    if origin["shape"].all():
        yield Units("polygon", numbered(origin["scene"], origin["shape"]))
    yield Units("block", blocks(origin))


class _Round(NamedTuple):
    """The limits for one pass over the units, as shares of the labelled pixels."""

    most_of_a_class: float  # the most that may be held out of any one class
    enough_of_all: float  # the pass ends once this much of all pixels is held out


def _choose_units(counts: Array, share: float, rng: np.random.Generator) -> Array:
    """Choose random units that make up about `share` of the pixels, and return a flag per unit.

    `counts` holds the number of pixels by unit and class.
    """
    # First keep every class near its share; then, if that gave too little, accept more lopsided units.
    rounds = (
        _Round(most_of_a_class=min(1.5 * share, 0.95), enough_of_all=share),
        _Round(most_of_a_class=max(0.6, share), enough_of_all=0.6 * share),
    )
    totals = counts.sum(axis=0)
    order = rng.permutation(len(counts))
    taken = np.zeros(len(counts), bool)
    held = np.zeros_like(totals)
    for this_round in rounds:
        allowed = np.minimum(this_round.most_of_a_class * totals, totals - _KEPT_PER_CLASS).clip(min=0)
        for unit in order:
            if held.sum() >= this_round.enough_of_all * totals.sum():
                break
            if not taken[unit] and (held + counts[unit] <= allowed).all():
                taken[unit] = True
                held += counts[unit]
    return taken


def hold_out(examples: Examples, share: float, rng: np.random.Generator) -> Holdout | None:
    """Hold out about `share` of the pixels, in whole units that leave every class enough to train on.

    Returns None if no division into units allows that.
    """
    fewest = max(_FEWEST_HELD, _LEAST_OF_ASKED * share * len(examples))
    for units in _ways_to_divide(examples.origin, share):
        counts = _class_counts(units.number, examples)
        taken = _choose_units(counts, share, rng)
        held = counts[taken].sum(axis=0)
        if held.sum() >= fewest and np.count_nonzero(held) >= 2:
            return Holdout(taken[units.number], units)
    return None


def _fold_units(examples: Examples, count: int) -> Array:
    """Each pixel's unit number for `count` folds: its scene, else its polygon, else its block."""
    origin = examples.origin
    if examples.spans_scenes:
        return numbered(origin["scene"])
    if origin["shape"].all() and len(np.unique(origin["shape"])) >= _POLYGONS_PER_FOLD * count:
        return numbered(origin["shape"])
    unit = blocks(origin)
    if unit.max() == 0:  # all labels lie within a few pixels of each other
        return np.arange(len(examples))
    return unit


def _deal_into_folds(class_of_unit: Array, count: int, rng: np.random.Generator) -> Array:
    """Assign each unit to one of `count` folds. Dealing them out class by class spreads each class over the folds."""
    dealing_order = np.lexsort((rng.random(len(class_of_unit)), class_of_unit))
    return np.argsort(dealing_order) % count


def folds(examples: Examples, count: int, rng: np.random.Generator) -> Array:
    """Assign each pixel to one of `count` folds, for validation inside a search.

    The folds are made of whole scenes if there are several, and otherwise of polygons or blocks.
    """
    unit = _fold_units(examples, count)
    commonest_class = _class_counts(unit, examples).argmax(axis=1)
    return _deal_into_folds(commonest_class, count, rng)[unit]


class Folds(NamedTuple):
    """The folds of a cross-validation, and the units that they are made of."""

    fold: Array  # per pixel, its number or NEVER_HELD
    units: Units

    @property
    def total(self) -> int:
        """The number of folds."""
        return int(self.fold.max()) + 1


def drawn_units(examples: Examples) -> Units | None:
    """The polygons, patches or points in which the labels were drawn.

    Returns None for a wall-to-wall map, where the patches touch each other or one of them holds most of the pixels.
    """
    origin = examples.origin
    if origin["shape"].all():
        return Units("polygon", numbered(origin["scene"], origin["shape"]))
    patch = numbered(origin["patch"])
    if examples.is_full_of_edges or np.bincount(patch).max() > len(patch) / 2:
        return None
    are_points = len(patch) < _PIXELS_PER_POINT * (patch.max() + 1)
    return Units("point" if are_points else "patch", patch)


def cross_validation_folds(examples: Examples, share: float, rng: np.random.Generator) -> Folds | None:
    """Divide the labels into folds that each hold about `share` of the units.

    Returns None where one held-out part suits the labels better. A class's only unit is never held out, since no model
    could map a class that it has not seen.
    """
    if not examples.has_small_effective_size or _scenes_can_be_held(examples.origin, share):
        return None
    units = drawn_units(examples)
    if units is None:
        return None

    class_of_unit = _class_counts(units.number, examples).argmax(axis=1)
    units_per_class = np.bincount(class_of_unit)
    can_be_held = units_per_class[class_of_unit] > 1
    if np.count_nonzero(units_per_class > 1) < 2:
        return None

    count = int(np.clip(round(1 / share), 2, _MOST_FOLDS))
    fold_of_unit = np.full(len(class_of_unit), NEVER_HELD)
    fold_of_unit[can_be_held] = _deal_into_folds(class_of_unit[can_be_held], count, rng)
    return Folds(fold_of_unit[units.number], units)
