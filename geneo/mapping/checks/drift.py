"""Whether a scene's values are far from those that a model was trained on.

Landscapes differ a great deal: a desert is ten times as bright as a forest in the red. So a band is flagged only if it
is very far out, or if it shows the pattern of a known mistake. The limits here are about the tightest at which the real
fires and Landsat products of the tests raise no false alarm.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, astuple, dataclass
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.bands import FEW_BANDS
from geneo.mapping.mistakes import common_offset, swapped_bands
from geneo.model.model import PERCENTILES, BandStatistics, Model

_FEWEST_PIXELS = 30
_LEAST_SPAN = 0.2  # of a band's magnitude, so that a nearly constant band is not judged too finely
_UNIT_FACTOR = 8  # between two magnitudes, from which on the units seem to differ. Real units differ by ten or more.
_FAR = 2.5  # training spans between the scene's median and the nearer end of the training range
_NOTABLE_SHIFT = 0.15  # training spans
_SUNK = 0.75  # of the training's median: how far below 0 a band may go that never did in training

# The shifts of a common offset may stray by this share of it for each band, up to a limit. Few bands agree by chance.
_TOLERANCE_PER_BAND = 0.025
_MOST_TOLERANCE = 0.15

_MEDIAN_WEIGHT = 4  # in a band's signature, against 1 for each outer percentile
_LINEAR_PART = 0.15  # of a typical band's magnitude. Above that, signatures are logarithms.
_DECISIVE_GAIN = 0.4  # the logarithm of a ratio of two bands, about 1.5, that another landscape seldom inverts
_LISTED_BANDS = 11

ByBand = dict[int, BandStatistics]


class Witness(NamedTuple):
    """Ground that compares more fairly with the training than a scene does, if that is just a burn scar or a lake.

    `now` has the bands' statistics there. `then` has those of the training, where they differ from the model's own.
    """

    now: ByBand
    then: ByBand


@dataclass(frozen=True)
class BandDrift:
    """How one band of a scene compares with the training data.

    `band` counts from 1; in a series it stands for its whole layer. `shift` is the median's change, in training ranges.
    `problem` is None if all is well.
    """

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
    """The range of a band's usual values. It is never 0."""
    return max(statistics.high - statistics.low, _LEAST_SPAN * _magnitude(statistics)) or 1.0


def _percentiles(statistics: Iterable[BandStatistics]) -> Array:
    return np.array([astuple(band) for band in statistics])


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


def _offset_from_training(trained: ByBand, seen: ByBand) -> float | None:
    """The amount by which all bands have moved alike since the training, if they have."""
    shifts = _percentiles(seen.values()) - _percentiles(trained[band] for band in seen)
    span = float(np.mean([_span(trained[band]) for band in seen]))
    tolerance = min(_MOST_TOLERANCE, _TOLERANCE_PER_BAND * len(seen))
    return common_offset(shifts, span, _NOTABLE_SHIFT * span, tolerance)


def _signatures(statistics: Iterable[BandStatistics], linear_part: float) -> Array:
    """A row of percentiles for each band, on a scale that is logarithmic except near 0."""
    weighted = np.repeat(_percentiles(statistics), [1, _MEDIAN_WEIGHT, 1], axis=1)
    return np.arcsinh(weighted / linear_part)


def _swaps_since_training(trained: ByBand, seen: ByBand) -> dict[int, int]:
    """For each band that looks like another band of the training, that other band."""
    known = list(trained if len(trained) <= FEW_BANDS else seen)  # among a cube's many, some band is alike by chance
    reference = [trained[band] for band in known]
    linear_part = _LINEAR_PART * float(np.median([_magnitude(band) for band in reference])) or 1.0
    has_ratios = all(band.median > 0 for band in reference)  # unlike indices, whose signs follow the landscape
    swaps = swapped_bands(
        _signatures(reference, linear_part),
        _signatures(seen.values(), linear_part),
        [known.index(band) for band in seen],
        _DECISIVE_GAIN if has_ratios else math.inf,
    )
    return {known[row]: known[other] for row, other in swaps.items()}


def _is_clearly_in_order(witness: Witness, trained: ByBand, band: int, other: int) -> bool:
    """Whether the witness shows no swap, but would show one had the training had two bands the other way round."""
    then = trained | witness.then
    if band not in witness.now or _swaps_since_training(then, witness.now):
        return False
    exchanged = then | {band: then[other], other: then[band]}
    return band in _swaps_since_training(exchanged, witness.now)


def _unrefuted_swaps(trained: ByBand, seen: ByBand, witnesses: Iterable[Witness]) -> dict[int, int]:
    """The swaps that no witness refutes. Witnesses may be slow to get, so none is taken unless a swap is left."""
    swaps = _swaps_since_training(trained, seen)
    remaining = iter(witnesses)
    while swaps and (witness := next(remaining, None)):
        swaps = {
            band: other for band, other in swaps.items() if not _is_clearly_in_order(witness, trained, band, other)
        }
    return swaps


def _scene_statistics(samples: dict[int, Array], trained: ByBand) -> ByBand:
    seen = {}
    for band, values in samples.items():
        valid = values[~np.isnan(values)].astype(float)
        if band in trained and len(valid) >= _FEWEST_PIXELS:
            seen[band] = BandStatistics(*np.percentile(valid, PERCENTILES).tolist())
    return seen


def pooled_by_layer(model: Model, samples: dict[int, Array]) -> dict[int, Array]:
    """The samples of bands, with all periods of a series' layer pooled under the layer's first band.

    A single period differs too much from year to year to tell of a wrong unit or offset.
    """
    timeline = model.timeline
    pools = defaultdict(list)
    for band, values in samples.items():
        pools[timeline.layer_of(band) if timeline and timeline.is_dated(band) else band].append(values.reshape(-1))
    return {band: np.concatenate(pools[band]) for band in sorted(pools)}


def statistics_of(model: Model, samples: dict[int, Array]) -> ByBand:
    """The statistics of each band that can be compared with the training's. `samples` are NaN where invalid."""
    return _scene_statistics(pooled_by_layer(model, samples), model.statistics)


def _name(model: Model, band: int) -> str:
    """The name in messages of a band, or of the layer that it stands for."""
    if model.timeline and model.timeline.is_dated(band):
        return model.bands[band].word or f"layer {band + 1}"
    return model.band_name(band)


def measure_drift(model: Model, samples: dict[int, Array], witnesses: Iterable[Witness] = ()) -> tuple[BandDrift, ...]:
    """Compare each band that was read with the training. `samples` holds some of its values, NaN where invalid.

    Fire turns near infrared and shortwave infrared round, as a swap does. So `witnesses` may clear the band order.
    """
    trained = model.statistics
    seen = statistics_of(model, samples)
    if not seen:
        return ()
    offset = _offset_from_training(trained, seen)
    swaps = _unrefuted_swaps(trained, seen, witnesses)

    def problem_of(band: int) -> str | None:
        if offset is not None:
            return f"is shifted by about {offset:.3g}, like the other bands; check the product's offset"
        if band in swaps:
            return f"looks like the training's {_name(model, swaps[band])}; check the band order"
        return _range_problem(trained[band], seen[band])

    return tuple(
        BandDrift(
            band=band + 1,
            name=(model.bands[band].word or None) if model.timeline else model.bands[band].title,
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
    """A warning about the flagged band that has moved furthest, or None if no band is flagged."""
    flagged = sorted((entry for entry in drift if entry.problem), key=lambda entry: -abs(entry.shift))
    if not flagged:
        return None
    worst, *others = flagged
    ranges = f"{_range_text(worst.scene)} against {_range_text(worst.training)}"
    message = f"{_name(model, worst.band - 1)}, at {ranges}, {worst.problem}"
    if not others:
        return message
    also = ", ".join(_name(model, entry.band - 1) for entry in others[:_LISTED_BANDS])
    if len(others) > _LISTED_BANDS:
        also += " and more"
    return f"{message} (also {also})"
