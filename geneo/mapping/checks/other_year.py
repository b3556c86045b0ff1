"""Whether a series is too unlike the year that its model was trained on.

Single periods differ between any two years, so this judges the map and the model's planes. On a training scene's
ground, the map is compared with the training's. Many fields may really have another crop, but then each still looks
like its new class did in training. So a map that differs counts only if the classes' planes have shifted too.
"""

import string
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.mapping.checks.same_area import Swing, has_a_class_swung
from geneo.mapping.checks.survey import Spots, class_shares
from geneo.mapping.radiometry import guiding_bands
from geneo.model.model import Model
from geneo.model.training_summary import ClassMeans
from geneo.text.columns import percent
from geneo.text.numbers import rounded

_LETTERS = string.digits + string.ascii_lowercase  # by class index; any further classes are left out
_NO_CLASS = "."
_FEWEST_PIXELS = 100
_FARTHEST = 3  # standard deviations, at which a shift is capped, so that a nearly constant plane does not decide

_MOST_DIFFERENCE = 0.3  # of the map
_NOTABLE_SHIFT = 0.3  # standard deviations
_FAR_SHIFT = 1.0


def watched_planes(names: Sequence[str]) -> list[str]:
    """The planes of a series' model that are recorded and checked: all of a few, and an even spread of many."""
    return [names[index] for index in guiding_bands(len(names))] if names else []


def _means_by_class(values: Array, classes: Array, class_count: int) -> Array:
    """The mean in each class. A class without pixels gets the mean of all."""
    counts = np.bincount(classes, minlength=class_count)
    return np.where(counts > 0, np.bincount(classes, values, class_count) / np.maximum(counts, 1), values.mean())


def class_means(values: Array, classes: Array, class_count: int) -> ClassMeans:
    """What a model records of one plane, from its values at pixels with these class indices."""
    values = np.nan_to_num(values).astype(np.float64)
    means = _means_by_class(values, classes, class_count)
    return ClassMeans(rounded(values.std(), 2), tuple(rounded(mean, 4) for mean in means))


def class_shift(trained: Mapping[str, ClassMeans], planes: Mapping[str, Array], classes: Array) -> float | None:
    """How far the classes' means lie from the training's, in standard deviations of the planes.

    It is the root mean square over planes and pixels, or None if the model has no such record.
    """
    squares = []
    for name, (spread, means) in trained.items():
        if name in planes and spread > 0 and classes.max() < len(means):
            shifts = (_means_by_class(planes[name], classes, len(means)) - means) / spread
            squares.append(np.mean(np.minimum(np.abs(shifts), _FARTHEST)[classes] ** 2))
    return float(np.sqrt(np.mean(squares))) if squares else None


def map_letters(spots: Spots) -> str:
    """A letter for the class at some pixels of each spot. The spots must have been given tiles of class indices."""
    (classes,) = spots.some_pixels()
    return "".join(_LETTERS[int(index)] if index < len(_LETTERS) else _NO_CLASS for index in classes)


class SharedMap(NamedTuple):
    """The class indices that a training scene and a new one have at the same pixels."""

    then: Array
    now: Array

    @classmethod
    def of(cls, trained_letters: str, spots: Spots) -> "SharedMap | None":
        """The pixels that have a class in both, or None if they are too few."""
        then, now = (np.array(list(map(_LETTERS.find, letters))) for letters in (trained_letters, map_letters(spots)))
        if len(then) != len(now):
            return None
        is_shared = (then >= 0) & (now >= 0)
        return cls(then[is_shared], now[is_shared]) if is_shared.sum() >= _FEWEST_PIXELS else None

    @property
    def difference(self) -> float:
        return float(np.mean(self.then != self.now))


def map_problem(model: Model, shared: SharedMap, shift: float | None, changed_ground: float | None) -> str | None:
    """A warning if the map differs from the training's by more than real change explains.

    Matching removes the classes' shift, so for a matched scene `changed_ground` tells how much change is real.
    """
    allowed = _MOST_DIFFERENCE
    if changed_ground is not None:
        allowed = max(allowed, changed_ground)
    elif shift is not None and shift < _NOTABLE_SHIFT:
        return None
    expected, found = (class_shares(classes, len(model.legend)) for classes in shared)
    is_a_shrunken_mask = not model.classes and found[1] < expected[1]  # such as a year with less clearing
    if shared.difference <= allowed and (is_a_shrunken_mask or not has_a_class_swung(expected, found)):
        return None
    swing = Swing.of(model.legend, expected, found)
    return (
        f"its year is unlike the training's: {percent(shared.difference)} of the same ground gets another class "
        f"(class {swing.name} covers {percent(swing.found)}, and covered {percent(swing.expected)})"
    )


def shift_problem(shift: float | None) -> str | None:
    """A warning for any ground. It is lenient, since another landscape shifts the classes too."""
    if shift is None or shift < _FAR_SHIFT:
        return None
    return (
        f"its year is unlike the training's: the classes lie {shift:.1f} standard deviations from where they did; "
        "add --match with a training series that overlaps it, or train on this series too"
    )
