"""Folds of whole polygons or patches, for labels so few that one held-out part would be a lottery."""

from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.geometry import numbered
from geneo.methods.learning.holdout import Units, class_counts, dealt, scenes_can_be_held

NEVER_HELD = -1
_MOST_FOLDS = 10
_PIXELS_PER_POINT = 1.2  # a few points may touch


class Folds(NamedTuple):
    fold: Array  # per pixel, its number or NEVER_HELD
    units: Units

    @property
    def total(self) -> int:
        return int(self.fold.max()) + 1


def _drawn_units(examples: Examples) -> Units | None:
    """None for a wall-to-wall map, whose patches touch each other or spread over most of it."""
    place = examples.place
    if place["shape"].all():
        return Units("polygon", numbered(place["scene"], place["shape"]))
    patch = numbered(place["patch"])
    if examples.is_full_of_edges or np.bincount(patch).max() > len(patch) / 2:
        return None
    are_points = len(patch) < _PIXELS_PER_POINT * (patch.max() + 1)
    return Units("point" if are_points else "patch", patch)


def cross_validation_folds(examples: Examples, share: float, rng: np.random.Generator) -> Folds | None:
    """Folds of about `share` of the units each, or None where one holdout suits the labels better.

    A class's only unit is never held out, since no model could map a class that it has not seen.
    """
    if not examples.has_few_places or scenes_can_be_held(examples.place, share):
        return None
    units = _drawn_units(examples)
    if units is None:
        return None

    class_of_unit = class_counts(units.number, examples).argmax(axis=1)
    units_per_class = np.bincount(class_of_unit)
    can_be_held = units_per_class[class_of_unit] > 1
    if np.count_nonzero(units_per_class > 1) < 2:
        return None

    count = int(np.clip(round(1 / share), 2, _MOST_FOLDS))
    fold_of_unit = np.full(len(class_of_unit), NEVER_HELD)
    fold_of_unit[can_be_held] = dealt(class_of_unit[can_be_held], count, rng)
    return Folds(fold_of_unit[units.number], units)
