"""Tells a class that has had another season, such as a lake that turned muddy, from one that was replaced.

The question arises for a class that seems to have changed nearly everywhere, and everywhere alike. Where a front runs
through a class, as that of a fire does, the usual test for change is right. A class that moved as a whole was replaced
if it has lost its outline, has come to look like another class, or has moved further than any season could take it.
A drained lake does one of those. This year's labels on its ground overrule all of that.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geneo.arrays import INVALID, Array, is_valid
from geneo.jobs.years.update.detection import ClassShift
from geneo.jobs.years.update.likeness import Spectra, prototypes, separation, table_of
from geneo.jobs.years.update.sample import YearSample, pixels_by_class
from geneo.kernels import morphology
from geneo.kernels.gaussian import gaussian
from geneo.kernels.window_shapes import SQUARE

_FEWEST_PIXELS = 20  # of a class or of its surroundings, to judge by
_LEAST_CHANGED = 0.5  # of a class's pixels
_LEAST_STEP = 1 / 3  # of the class's shift, by which a pixel must have moved along with it
_LEAST_TOGETHER = 0.9  # of a class's inner pixels, which must have moved so
_LEAST_INNER = 0.2  # of a class's pixels; a class with fewer inner ones, such as a road, is judged by all
_SURROUNDINGS = (1, 4)  # pixels from a class, beyond its mixed rim
_MOST_TYPICAL = 0.6  # of a class's pixels, which may be typical of its surroundings or of a class that it neared
_NEARED = 3  # a class has neared another if their separation has shrunk by this factor
_FARTHEST_SHARE = 0.9  # of all other ground; no season takes a class further than that lay from it last year
_LEAST_CONFIRMING = 0.8  # of the labels on a class's moved ground, which must give it its old class


class ClassMoves(NamedTuple):
    """The classes that moved as a whole."""

    shifts: tuple[ClassShift, ...]  # of those that have had another season
    replaced: Array  # a flag on the sample's ground of those that were replaced


def _within(flags: Array, radius: int) -> Array:
    """A flag on the pixels that lie within `radius` of a flagged one."""
    return morphology.dilate(flags.astype(np.float32), radius, SQUARE) > 0


@dataclass(frozen=True)
class _Evidence:
    """A sample with its residuals, and the flat indices of each of last year's classes in it."""

    sample: YearSample
    residuals: Array
    members: dict[int, Array]

    @cached_property
    def spectra(self) -> Spectra:
        return Spectra(self.sample.planes_now, list(self.members.values()))

    def residuals_at(self, position: Array) -> Array:
        return self.residuals.reshape(len(self.residuals), -1)[:, position]

    def inner(self, index: int) -> Array:
        """The flat indices of a class's pixels, without those on its rim if that leaves enough."""
        members = self.members[index]
        old = self.sample.old_classes
        inner = members[~_within((old != index) & (old != INVALID), 1).take(members)]
        return inner if len(inner) >= max(_FEWEST_PIXELS, _LEAST_INNER * len(members)) else members

    def surroundings(self, index: int) -> Array:
        """The flat indices of the ground around a class, which may lie in the margins of the sample."""
        sample = self.sample
        is_member = sample.old_classes == index
        near, far = _SURROUNDINGS
        is_around = _within(is_member & sample.compared, far) & ~_within(is_member, near)
        return np.flatnonzero(is_around & is_valid(self.residuals))

    def moved_along(self, position: Array) -> Array:
        """A flag on all ground that has moved as these pixels mostly have."""
        shift = np.median(self.residuals_at(position), axis=1)
        steps = np.tensordot(shift, self.residuals, axes=1)
        return gaussian(steps, 1) > _LEAST_STEP * (shift @ shift)

    def _looks_like(self, position: Array, group: Array) -> bool:
        """Whether most of these pixels are typical of a group this year."""
        return len(group) >= _FEWEST_PIXELS and self.spectra.are_typical(position, group).mean() > _MOST_TYPICAL

    def has_lost_its_outline(self, index: int) -> bool:
        return self._looks_like(prototypes(self.inner(index)), self.surroundings(index))

    def has_joined_another_class(self, index: int) -> bool:
        """Whether a class now looks like another, from which it stood far further apart last year."""
        inner = prototypes(self.inner(index))
        for rival in (members for other, members in self.members.items() if other != index):
            now, then = (separation(image, inner, rival) for image in (self.sample.planes_now, self.sample.planes_then))
            if _NEARED * now < then and self._looks_like(inner, rival):
                return True
        return False

    def has_moved_too_far(self, index: int) -> bool:
        """Whether a class's new look is further from its old one than nearly all other ground was."""
        sample = self.sample
        inner = self.inner(index)
        old_look = np.median(table_of(sample.planes_then, inner), axis=1)
        new_look = np.median(sample.radiometry.applied(table_of(sample.planes_now, inner)), axis=1)
        others = table_of(sample.planes_then, np.flatnonzero(sample.compared & (sample.old_classes != index)))
        if not others.size:
            return False
        farthest = np.quantile(np.linalg.norm(others - old_look[:, None], axis=0), _FARTHEST_SHARE)
        return bool(np.linalg.norm(new_look - old_look) > farthest)


def _moved_ground(index: int, evidence: _Evidence) -> Array | None:
    """The flat indices of a class's pixels that moved alike, if the class is to be judged as a whole.

    It is if most of it changed, and either nearly all of it moved alike or this year's labels say what moved.
    """
    inner = evidence.inner(index)
    is_changed = ~evidence.sample.unchanged.take(inner)
    if is_changed.mean() < _LEAST_CHANGED:
        return None
    has_moved = evidence.moved_along(inner[is_changed])
    members = evidence.members[index]
    moved = members[has_moved.take(members)]
    is_judged = has_moved.take(inner).mean() >= _LEAST_TOGETHER or evidence.sample.labelled.take(moved).any()
    return moved if is_judged and len(moved) >= _FEWEST_PIXELS else None


def _has_had_another_season(index: int, moved: Array, evidence: _Evidence) -> bool:
    labels = evidence.sample.labels.take(moved)
    labels = labels[labels != INVALID]
    if len(labels):
        return bool(np.mean(labels == index) >= _LEAST_CONFIRMING)
    signs = (evidence.has_lost_its_outline, evidence.has_joined_another_class, evidence.has_moved_too_far)
    return not any(has_sign(index) for has_sign in signs)


def class_moves(sample: YearSample) -> ClassMoves:
    """Judge each of last year's classes that moved as a whole."""
    by_class = pixels_by_class(sample.old_classes, sample.compared)
    members = {index: position for index, position in by_class.items() if len(position) >= _FEWEST_PIXELS}
    evidence = _Evidence(sample, sample.detector.residuals(sample.planes_now, sample.planes_then), members)
    shifts = []
    replaced = np.zeros(sample.old_classes.shape, bool)
    for index in members:
        moved = _moved_ground(index, evidence)
        if moved is None:
            continue
        if _has_had_another_season(index, moved, evidence):
            shifts.append(ClassShift.fitted(index, evidence.residuals_at(moved)))
        else:
            replaced.put(moved, True)
    return ClassMoves(tuple(shifts), replaced)
