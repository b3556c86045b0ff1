"""Whether a scene's values are far from those that a model was trained on.

Landscapes differ a great deal: a desert is ten times as bright as a forest in the red. So a band is flagged only if it
is very far out, or if it shows the pattern of a known mistake.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.bands import FEW_BANDS
from geneo.model.model import BandStatistics, Model

_FEWEST = 30  # valid pixels
_UNIT_FACTOR = 8
_FAR = 2.5  # training ranges between the scene's median and the nearer end of the training range
_INVERSION = 1.6  # a ratio of two bands' medians that no other landscape turns into its inverse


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
        return vars(self) | {"training": vars(self.training), "scene": vars(self.scene)}


def _span(percentiles: Array) -> float:
    return float(max(percentiles[2] - percentiles[0], 0.2 * np.abs(percentiles).max())) or 1.0


def _out_of_range(was: Array, now: Array) -> str | None:
    before, after = np.abs(was).max(), np.abs(now).max()
    if before and after and not 1 / _UNIT_FACTOR < after / before < _UNIT_FACTOR:
        return f"is about {after / before:.2g} times its training values; check its unit and scale"
    sunk = was[0] >= 0 and now[0] < -max(0.15 * _span(was), 0.75 * was[1])
    if sunk or max(was[0] - now[1], now[1] - was[2]) > _FAR * _span(was):
        return "is far outside its training range; check its offset, its unit and the band order"
    return None


def _common_offset(was: dict[int, Array], now: dict[int, Array]) -> float | None:
    """The amount by which all bands have moved alike, if they have."""
    shifts = np.array([now[band] - was[band] for band in now])
    offset, span = float(np.median(shifts)), float(np.mean([_span(was[band]) for band in now]))
    # The top percentile follows the clouds, so a third of the shifts may stray. Fewer bands must agree more closely.
    scatter = float(np.quantile(np.abs(shifts - offset), 0.6 if len(now) > 1 else 1.0))
    tolerance = min(0.15, 0.025 * len(now)) * min(1.0, abs(offset) / (0.4 * span))
    return offset if abs(offset) > 0.15 * span and scatter < tolerance * abs(offset) else None


def _swapped_with(band: int, was: dict[int, Array], now: dict[int, Array]) -> int | None:
    def distance(scene_band: int, training_band: int) -> float:
        return float(np.abs(now[scene_band] - was[training_band]).mean()) / _span(was[scene_band])

    own = distance(band, band)
    for other in sorted(was.keys() - {band}, key=lambda other: distance(band, other)) if own > 0.1 else ():
        if other not in now:
            rest_agree = all(distance(rest, rest) < own / 5 for rest in now if rest != band)
            if len(was) <= FEW_BANDS and rest_agree and distance(band, other) < own / 15:
                return other
            continue
        medians = np.array([was[band][1], was[other][1], now[other][1], now[band][1]])
        inverted = (medians > 0).all() and (medians[::2] > _INVERSION * medians[1::2]).all()
        if inverted or (distance(band, other) < own / 7 and distance(other, band) < distance(other, other) / 7):
            return other
    return None


def measure_drift(model: Model, samples: dict[int, Array]) -> tuple[BandDrift, ...]:
    """`samples` hold some values of each band that was read, with NaN for invalid ones."""
    was = {band: np.array(list(vars(statistics).values())) for band, statistics in model.statistics.items()}
    valid = {band: values[~np.isnan(values)].astype(float) for band, values in samples.items() if band in was}
    now = {band: np.percentile(values, [2, 50, 98]) for band, values in valid.items() if len(values) >= _FEWEST}
    offset, found = _common_offset(was, now) if now else None, []
    for band, percentiles in now.items():
        problem = _out_of_range(was[band], percentiles)
        if offset is not None:
            problem = f"is shifted by about {offset:.3g}, like the other bands; check the product's offset"
        elif (other := _swapped_with(band, was, now)) is not None:
            problem = f"looks like the training's {model.band_name(other)}; check the band order"
        shift = float(percentiles[1] - was[band][1]) / _span(was[band])
        scene = BandStatistics(*percentiles.tolist())
        found.append(BandDrift(band + 1, model.bands[band].title, model.statistics[band], scene, shift, problem))
    return tuple(found)


def drift_message(model: Model, drift: tuple[BandDrift, ...]) -> str | None:
    flagged = sorted((entry for entry in drift if entry.problem), key=lambda entry: -abs(entry.shift))
    if not flagged:
        return None
    worst, others = flagged[0], [f"band {entry.band}" for entry in flagged[1:]]
    ranges = " against ".join(f"{span.low:.4g} to {span.high:.4g}" for span in (worst.scene, worst.training))
    also = f" (also {', '.join(others[:11])}{' and more' * (len(others) > 11)})" if others else ""
    return f"{model.band_name(worst.band - 1)}, at {ranges}, {worst.problem}{also}"
