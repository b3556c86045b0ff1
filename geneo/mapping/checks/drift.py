"""Whether a scene's values are far from those that a model was trained on.

Landscapes differ a great deal: a desert is ten times as bright as a forest in the red. So a band is flagged only if it
is very far out, or if it shows the pattern of a known mistake. The limits here are about the tightest at which the real
fires and Landsat products of the tests raise no false alarm.
"""

from dataclasses import asdict, astuple, dataclass
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.bands import FEW_BANDS
from geneo.model.model import PERCENTILES, BandStatistics, Model

_FEWEST_PIXELS = 30
_LEAST_SPAN = 0.2  # of a band's magnitude, so that a nearly constant band is not judged too finely
_UNIT_FACTOR = 8  # between magnitudes; units differ by ten or more
_FAR = 2.5  # training spans between the scene's median and the nearer end of the training range
_NOTABLE_SHIFT = 0.15  # training spans
_SUNK = 0.75  # of the training's median, below 0
# Bands have moved alike if their shifts scatter by less than this share of the offset, per band and at most.
_SCATTER_PER_BAND = 0.025
_MOST_SCATTER = 0.15
_CLEAR_SHIFT = 0.4  # training spans; a smaller offset has to be cleaner still
_AGREEING_SHIFTS = 0.6  # the top percentile follows the clouds, so a third of the shifts may stray
# A band is taken for another only if it is unlike itself, and so many times nearer to the other.
_UNLIKE = 0.1  # training spans
_NEARER_BOTH_WAYS = 7
_NEARER_ONE_WAY = 15
_OTHERS_NEARER = 5
_INVERSION = 1.6  # a ratio of two bands' medians that no other landscape turns into its inverse
_LISTED_BANDS = 11

ByBand = dict[int, BandStatistics]


@dataclass(frozen=True)
class BandDrift:
    """`band` counts from 1. `shift` is the median's change, in training ranges. No `problem` means all is well."""

    band: int
    name: str | None
    training: BandStatistics
    scene: BandStatistics
    shift: float
    problem: str | None

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def _magnitude(statistics: BandStatistics) -> float:
    return max(abs(statistics.low), abs(statistics.high))


def _span(statistics: BandStatistics) -> float:
    return max(statistics.high - statistics.low, _LEAST_SPAN * _magnitude(statistics)) or 1.0


def _shifts(trained: BandStatistics, seen: BandStatistics) -> Array:
    """Of each percentile."""
    return np.subtract(astuple(seen), astuple(trained))


def _range_problem(trained: BandStatistics, seen: BandStatistics) -> str | None:
    if _magnitude(trained) and _magnitude(seen):
        factor = _magnitude(seen) / _magnitude(trained)
        if not 1 / _UNIT_FACTOR < factor < _UNIT_FACTOR:
            return f"is about {factor:.2g} times its training values; check its unit and scale"
    span = _span(trained)
    has_sunk_below_zero = trained.low >= 0 and seen.low < -max(_NOTABLE_SHIFT * span, _SUNK * trained.median)
    beyond_range = max(trained.low - seen.median, seen.median - trained.high)
    if has_sunk_below_zero or beyond_range > _FAR * span:
        return "is far outside its training range; check its offset, its unit and the band order"
    return None


def _common_offset(trained: ByBand, seen: ByBand) -> float | None:
    """The amount by which all bands have moved alike, if they have."""
    shifts = np.array([_shifts(trained[band], seen[band]) for band in seen])
    offset = float(np.median(shifts))
    span = float(np.mean([_span(trained[band]) for band in seen]))
    if abs(offset) <= _NOTABLE_SHIFT * span:
        return None
    agreeing = _AGREEING_SHIFTS if len(seen) > 1 else 1.0
    scatter = float(np.quantile(np.abs(shifts - offset), agreeing))
    tolerance = min(_MOST_SCATTER, _SCATTER_PER_BAND * len(seen))
    tolerance *= min(1.0, abs(offset) / (_CLEAR_SHIFT * span))
    return offset if scatter < tolerance * abs(offset) else None


@dataclass(frozen=True)
class _SwapFinder:
    trained: ByBand
    seen: ByBand  # just the bands that were read

    def _distance(self, scene_band: int, training_band: int) -> float:
        shifts = _shifts(self.trained[training_band], self.seen[scene_band])
        return float(np.abs(shifts).mean()) / _span(self.trained[scene_band])

    def _is_much_nearer(self, band: int, other: int, times: float) -> bool:
        return self._distance(band, other) < self._distance(band, band) / times

    def _has_turned_over(self, band: int, other: int) -> bool:
        """Whether `band` was clearly the brighter of the two, and is now clearly the darker."""
        was_brighter = self.trained[band].median > _INVERSION * self.trained[other].median > 0
        is_darker = self.seen[other].median > _INVERSION * self.seen[band].median > 0
        return was_brighter and is_darker

    def _have_changed_places(self, band: int, other: int) -> bool:
        if self._has_turned_over(band, other) or self._has_turned_over(other, band):
            return True
        return self._is_much_nearer(band, other, _NEARER_BOTH_WAYS) and self._is_much_nearer(
            other, band, _NEARER_BOTH_WAYS
        )

    def _is_the_unread(self, band: int, other: int) -> bool:
        """Only one side of such a swap can be seen, so it must be very clear."""
        if len(self.trained) > FEW_BANDS:
            return False
        allowed = self._distance(band, band) / _OTHERS_NEARER
        others_are_in_place = all(self._distance(rest, rest) < allowed for rest in self.seen if rest != band)
        return others_are_in_place and self._is_much_nearer(band, other, _NEARER_ONE_WAY)

    def swapped_with(self, band: int) -> int | None:
        if self._distance(band, band) <= _UNLIKE:
            return None
        for other in sorted(self.trained.keys() - {band}, key=lambda other: self._distance(band, other)):
            is_swap = self._have_changed_places if other in self.seen else self._is_the_unread
            if is_swap(band, other):
                return other
        return None


def _scene_statistics(samples: dict[int, Array], trained: ByBand) -> ByBand:
    seen = {}
    for band, values in samples.items():
        valid = values[~np.isnan(values)].astype(float)
        if band in trained and len(valid) >= _FEWEST_PIXELS:
            seen[band] = BandStatistics(*np.percentile(valid, PERCENTILES).tolist())
    return seen


def measure_drift(model: Model, samples: dict[int, Array]) -> tuple[BandDrift, ...]:
    """`samples` hold some values of each band that was read, with NaN for invalid ones."""
    trained = model.statistics
    seen = _scene_statistics(samples, trained)
    if not seen:
        return ()
    offset = _common_offset(trained, seen)
    swaps = _SwapFinder(trained, seen)

    def problem_of(band: int) -> str | None:
        if offset is not None:
            return f"is shifted by about {offset:.3g}, like the other bands; check the product's offset"
        other = swaps.swapped_with(band)
        if other is not None:
            return f"looks like the training's {model.band_name(other)}; check the band order"
        return _range_problem(trained[band], seen[band])

    return tuple(
        BandDrift(
            band=band + 1,
            name=model.bands[band].title,
            training=trained[band],
            scene=seen[band],
            shift=(seen[band].median - trained[band].median) / _span(trained[band]),
            problem=problem_of(band),
        )
        for band in seen
    )


def _range_text(statistics: BandStatistics) -> str:
    return f"{statistics.low:.4g} to {statistics.high:.4g}"


def drift_message(model: Model, drift: tuple[BandDrift, ...]) -> str | None:
    """About the flagged band that has moved furthest."""
    flagged = sorted((entry for entry in drift if entry.problem), key=lambda entry: -abs(entry.shift))
    if not flagged:
        return None
    worst, *others = flagged
    ranges = f"{_range_text(worst.scene)} against {_range_text(worst.training)}"
    message = f"{model.band_name(worst.band - 1)}, at {ranges}, {worst.problem}"
    if not others:
        return message
    also = ", ".join(f"band {entry.band}" for entry in others[:_LISTED_BANDS])
    if len(others) > _LISTED_BANDS:
        also += " and more"
    return f"{message} (also {also})"
