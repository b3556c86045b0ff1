"""Checks of a scene that covers the area of a training scene.

The model's thumbnail shows how the two differ in radiometry where the ground did not change. Mapping a sample with and
without that difference shows what it does to the map. So neither a model that is robust to the difference nor real
change gets a warning.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array, is_valid
from geneo.legend.classes import Legend
from geneo.mapping.checks.drift import Witness
from geneo.mapping.checks.survey import Cells, Spots, class_shares
from geneo.mapping.radiometry import Fit, Radiometry, fit_to_blocks
from geneo.methods.learning.examples import PERFECT_FITNESS
from geneo.model.model import BandStatistics, Model
from geneo.model.training_summary import TrainingScene
from geneo.text.columns import percent

_FEWEST_SPOTS = 30
_SPOTS_PER_BAND = 5
_FEWEST_WITNESS_SPOTS = 3
_MOST_LOSS = 0.12  # the estimated loss of accuracy that passes without a warning
_LEAST_LOSS_PER_CHANGE = 0.5
# A class has vanished or exploded if its share has changed by both this factor and this much of the map.
_CLASS_FACTOR = 3
_CLASS_SHARE = 0.06
_SAME_EXTENT = 0.8  # of the training scene's valid spots, and of its area
_REAL_CHANGE = 0.1  # of the map, which may change class beyond the ground whose spectra changed
_MOST_CLASS_SHIFT = 0.25


class Swing(NamedTuple):
    """The class whose share of the map has changed most."""

    name: str
    expected: float
    found: float

    @classmethod
    def of(cls, legend: Legend, expected: Array, found: Array) -> "Swing":
        gaps = np.abs(found - expected).round(6)
        index = len(gaps) - 1 - int(gaps[::-1].argmax())  # of a mask's two, the feature
        return cls(str(legend[index]), float(expected[index]), float(found[index]))


def has_a_class_swung(expected: Array, found: Array) -> bool:
    """Whether some class's share of the map has all but vanished, or multiplied."""
    larger = np.maximum(expected, found)
    smaller = np.minimum(expected, found)
    return bool(np.any((larger > _CLASS_FACTOR * smaller) & (larger - smaller > _CLASS_SHARE)))


def _loss_per_change(model: Model) -> float:
    """The accuracy that is likely lost for each share of the map that changes class.

    A weak model loses less: it had many of those pixels wrong already, and gets some right by chance.
    """
    accuracy = model.scores.held_out or (model.scores.fitness or PERFECT_FITNESS) / PERFECT_FITNESS
    return max(_LEAST_LOSS_PER_CHANGE, 2 * accuracy - 1)


@dataclass(frozen=True)
class SameArea:
    """Compares a scene with one training scene that it may overlap.

    Use it once `spots` and `cells` have been given all tiles. Both hold the bands that the model reads.
    """

    training_scene: TrainingScene
    spots: Spots
    cells: Cells
    model: Model

    @cached_property
    def _now(self) -> Array:
        return self.spots.medians()

    @cached_property
    def _then(self) -> Array | None:
        thumbnail = self.training_scene.thumbnail
        if not all(band in thumbnail for band in self.cells.bands):
            return None
        return np.array([thumbnail[band].values for band in self.cells.bands])

    @cached_property
    def _was_valid(self) -> Array:
        if self._then is None:
            return np.ones(self._now.shape[1], bool)
        return is_valid(self._then)

    @cached_property
    def shared(self) -> Array:
        """The indices of the spots that are valid in both scenes."""
        return np.flatnonzero(self._was_valid & is_valid(self._now))

    @property
    def witness(self) -> Witness | None:
        """The bands of both scenes at the spots that they share, or None if those are too few."""
        if self._then is None or len(self.shared) < _FEWEST_WITNESS_SPOTS:
            return None

        def statistics(medians: Array) -> dict[int, BandStatistics]:
            by_band = zip(self.cells.bands, medians[:, self.shared], strict=True)
            return {band: BandStatistics.of(values) for band, values in by_band if band in self.model.statistics}

        return Witness(statistics(self._now), statistics(self._then))

    @cached_property
    def _fit(self) -> Fit | None:
        """The radiometry between the two scenes, or None unless enough ground is shared and unchanged."""
        shared = self.shared
        if self._then is None or len(shared) < max(_FEWEST_SPOTS, _SPOTS_PER_BAND * len(self._then)):
            return None
        _, across = self.training_scene.spots
        fit = fit_to_blocks(self._now[:, shared], self._then[:, shared], *np.divmod(shared, across))
        return fit if fit.is_sound else None

    @cached_property
    def _matched_classes(self) -> Array | None:
        """The classes that the cells would get in the training scene's radiometry.

        The spots are few, so there is a fit to the unchanged ones and a fit to all. The one that changes less is used.
        """
        if self._fit is None or self._then is None:
            return None
        of_all = Radiometry.between(self._now[:, self.shared], self._then[:, self.shared])
        candidates = [self.cells.classes(each.applied(self.cells.image)) for each in (self._fit.radiometry, of_all)]
        return min(candidates, key=lambda classes: np.count_nonzero(classes != self.cells.classes()))

    @property
    def effect(self) -> float | None:
        """The share of the map that would have another class in the training scene's radiometry."""
        if self._matched_classes is None:
            return None
        return float(np.mean(self._matched_classes != self.cells.classes()))

    def radiometry_problem(self, maps_an_event: bool) -> str | None:
        """A warning if the difference in radiometry spoils the map.

        A model that `maps_an_event`, such as a fire, may well find less of it in another year, so that is no problem.
        """
        if self._matched_classes is None or self.effect is None:
            return None
        expected = class_shares(self._matched_classes, len(self.model.legend))
        found = self.cells.shares(len(self.model.legend))
        if maps_an_event and found[1] < expected[1]:
            return None
        loss = self.effect * _loss_per_change(self.model)
        if loss <= _MOST_LOSS and not has_a_class_swung(expected, found):
            return None
        swing = Swing.of(self.model.legend, expected, found)
        return (
            f"its radiometry differs from the training scene's, which changes about {percent(self.effect)} of the map "
            f"(class {swing.name} gets {percent(swing.found)} in place of {percent(swing.expected)})"
        )

    def share_problem(self) -> str | None:
        """A warning if the classes' shares have moved far, on a scene of the training's own extent.

        This catches what no gain and offset explain, such as another season.
        """
        is_all_there = len(self.shared) >= max(1, _SAME_EXTENT * self._was_valid.sum())
        if not is_all_there or self.spots.share_of_grid < _SAME_EXTENT or not self.training_scene.shares:
            return None
        expected = np.array([self.training_scene.shares.get(entry.code, 0) for entry in self.model.legend])
        found = self.cells.shares(len(self.model.legend))
        allowed = _MOST_CLASS_SHIFT
        if self._fit:
            allowed = max(allowed, _REAL_CHANGE + 1 - self._fit.unchanged.mean())
        if np.abs(found - expected).sum() / 2 <= allowed:
            return None
        swing = Swing.of(self.model.legend, expected, found)
        return f"class {swing.name} covers {percent(swing.found)}, and covered {percent(swing.expected)} in training"
