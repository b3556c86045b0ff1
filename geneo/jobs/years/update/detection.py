"""Detecting the ground that changed between two dates, and thick cloud that no mask covers.

Change is measured by a pixel's misfit: how far its bands lie from the gains and offsets that relate the two dates on
unchanged ground. A class that has had another season is measured from its own new look too. Cloud is any wide patch
that is far brighter than all of the unchanged ground.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from geneo.arrays import FLOAT32_CEILING, Array
from geneo.kernels import morphology
from geneo.kernels.gaussian import gaussian
from geneo.kernels.moments import mean
from geneo.kernels.sums import length, weighted_sums
from geneo.kernels.window_shapes import SQUARE
from geneo.mapping.radiometry import ResidualModel

# The radii, in pixels, of the smoothing that gives the sharp and the wide misfit.
_SHARP_RADIUS = 2
WIDE_RADIUS = 4

# A sharp misfit above a limit is change. The limit is kept within these bounds, in multiples of the median misfit.
_LEAST_LIMIT = 1.6  # noise alone stays below this
_FEW_BANDS_MARGIN = 1.2  # few bands are noisier, so the limit is also at least 1 + this / sqrt(bands)
_MOST_LIMIT = 3.0
_CEILING = 2 * _MOST_LIMIT  # misfits are capped here, so that smoothing does not spread a strong change around it
_LEAST_MEDIAN = 1.0  # a floor for the median misfit, for two dates that are equal apart from rounding
_TWO_MEANS_STEPS = 30  # iterations of the search for the limit

# A wide misfit above a second limit is change too, but only where the class also differs between the dates.
_LEAST_WIDE_LIMIT = 0.3  # a floor for that limit, in units of misfit
_QUIET_SHARE = 0.35  # on this share of the pixels, those of least misfit, classes differ only by the models' errors
_EXTRA_RATE = 0.01  # added to twice the rate of those errors, so that the result is never 0

# A class that the new model overlooks always differs, so there a slight change counts only amid other change.
AMID_RADIUS = 8  # pixels
_AMID_SHARE = 0.25  # of the other classes' pixels within that radius, which must have changed

# A class's shift is fitted by concentration steps, as the radiometry is.
_SHIFT_STEPS = 3
_SHIFT_SHARE = 0.9  # of the class's pixels, which each step keeps

# Cloud is found by its brightness and its width.
_GROUND_PERCENTILES = (1, 99.5)  # the ends of clear ground's range in each band
_BRIGHTER = 1.0  # cloud lies this many ranges above the top of that range, on average over the bands
_CORE_RADIUS = 3  # pixels; a bright patch too small for a square of this radius is more likely a new roof
_RIM = 2  # pixels around a bright patch that are taken to be thinner cloud
CLOUD_HALO = 2 * _CORE_RADIUS + _RIM  # pixels that must be read around a tile to find its clouds


class Misfits(NamedTuple):
    """Two planes that measure how much each pixel changed. Both are NaN where either date is invalid."""

    sharp: Array  # the length of the vector of residuals, lightly smoothed
    wide: Array  # the length of that vector's mean over a wider window, in which noise cancels


def _two_means(values: Array) -> float:
    """The threshold that lies halfway between the mean of the values below it and the mean of those above."""
    limit = float(values.mean())
    for _ in range(_TWO_MEANS_STEPS):
        is_above = values > limit
        if not is_above.any():
            break
        limit = float(values[is_above].mean() + values[~is_above].mean()) / 2
    return limit


@dataclass(frozen=True)
class ClassShift:
    """How the class with this index has moved as a whole, beyond the gains and offsets of all other ground.

    `weights` and `biases` turn a pixel's residuals into its deviations from that shift, scaled by the class's scatter.
    """

    index: int
    weights: Array
    biases: Array

    @classmethod
    def fitted(cls, index: int, residuals: Array) -> Self:
        """Fit the shift to the residuals of a class's pixels, given as a table with a row per band."""
        residuals = residuals.astype(np.float64)
        core = residuals
        for _ in range(_SHIFT_STEPS):
            centre = core.mean(axis=1)
            variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(core)))
            weights = (axes / np.sqrt(variances.clip(1))).T  # no class is steadier than unchanged ground
            distances = np.linalg.norm(weights @ (residuals - centre[:, None]), axis=0)
            core = residuals[:, distances <= np.quantile(distances, _SHIFT_SHARE)]
        return cls(index, weights, -weights @ centre)

    def remove(self, residuals: Array, old_classes: Array) -> None:
        """Replace the residuals of the class's pixels with their deviations from the shift, where those are smaller."""
        is_member = old_classes == self.index
        if not is_member.any():
            return
        own = np.ascontiguousarray(residuals[:, is_member][:, None])
        deviations = weighted_sums(list(own), self.weights, self.biases)
        residuals[:, is_member] = np.where(length(list(deviations)) < length(list(own)), deviations, own)[:, 0]


@dataclass(frozen=True)
class ChangeDetector:
    """A test for the pixels that changed between two dates.

    `weights` and `biases` turn the bands of both dates into residuals, which are scaled by their scatter on unchanged
    ground. `ceiling` caps a pixel's misfit before smoothing, and the two limits are thresholds on the planes of
    `Misfits`. `shifts` are those of the classes that have had another season.
    """

    weights: Array
    biases: Array
    ceiling: float = FLOAT32_CEILING
    sharp_limit: float = math.inf
    wide_limit: float = math.inf
    shifts: tuple[ClassShift, ...] = ()

    @classmethod
    def fitted(cls, misfit: ResidualModel, now: Array, then: Array, sampled: Array) -> "ChangeDetector":
        """Fit a detector's ceiling and sharp limit to images of the two dates, in the bands of `misfit`.

        `sampled` flags the pixels to fit to, which must be valid in both images. The wide limit is set later, by
        `with_wide_limit`.
        """
        detector = cls(*misfit.as_sums())
        median = max(_LEAST_MEDIAN, float(np.median(detector.misfits(now, then).sharp[sampled])))
        detector = replace(detector, ceiling=_CEILING * median)

        least = max(_LEAST_LIMIT, 1 + _FEW_BANDS_MARGIN / math.sqrt(len(now)))
        limit = _two_means(detector.misfits(now, then).sharp[sampled]) / median
        return replace(detector, sharp_limit=median * min(max(limit, least), _MOST_LIMIT))

    def residuals(self, now: Array, then: Array) -> Array:
        return weighted_sums([*now, *then], self.weights, self.biases)

    def misfits(self, now: Array, then: Array, old_classes: Array | None = None) -> Misfits:
        """The misfits between two images. With last year's class indices, the classes' own shifts are left out."""
        residuals = self.residuals(now, then)
        if old_classes is not None:
            for shift in self.shifts:
                shift.remove(residuals, old_classes)
        size = np.minimum(length(list(residuals)), np.float32(self.ceiling))
        wide = length([gaussian(residual, WIDE_RADIUS) for residual in residuals])
        return Misfits(gaussian(size, _SHARP_RADIUS), wide)

    def with_wide_limit(self, wide: Array, class_differs: Array) -> Self:
        """A copy of the detector with its wide limit fitted to a sample of pixels.

        `wide` holds the pixels' wide misfits, and `class_differs` flags those whose class differs between the dates.
        Classes differ at some rate even where nothing changed. Above the limit they differ at twice that rate or more,
        so most of those differences are real. If there is no such limit, none is set.
        """
        order = np.argsort(wide, kind="stable")
        quiet = order[: max(1, int(_QUIET_SHARE * len(order)))]
        doubled_rate = 2 * class_differs[quiet].mean() + _EXTRA_RATE
        falling = order[::-1]
        excess = np.cumsum(class_differs[falling] - doubled_rate)
        if excess.max() <= 0:
            return self
        limit = float(wide[falling[excess.argmax()]])
        return replace(self, wide_limit=max(limit, _LEAST_WIDE_LIMIT))

    def changed(self, misfits: Misfits, class_differs: Array, is_overlooked: Array | None = None) -> Array:
        """Flag the pixels that changed strongly, and those that changed slightly and also have another class.

        `is_overlooked` flags the pixels whose old class the new model would not give even if nothing had changed.
        """
        is_strong = misfits.sharp > self.sharp_limit
        changed = is_strong | (class_differs & (misfits.wide >= self.wide_limit))
        if is_overlooked is None or not is_overlooked.any():
            return changed
        is_witness = ~is_overlooked & ~np.isnan(misfits.sharp)
        witnesses = mean(is_witness.astype(np.float32), AMID_RADIUS, SQUARE)
        changed_witnesses = mean((is_witness & changed).astype(np.float32), AMID_RADIUS, SQUARE)
        is_amid_change = changed_witnesses > _AMID_SHARE * witnesses
        return np.where(is_overlooked & ~is_amid_change, is_strong, changed)


@dataclass(frozen=True)
class CloudFinder:
    """A test for thick cloud on one date. Its weighted sum of the bands is above 0 where a pixel is too bright."""

    weights: Array
    biases: Array

    @classmethod
    def fitted(cls, clear_ground: Array) -> "CloudFinder":
        """Fit the test to pixels of clear ground, given as a table with a row per band."""
        low, high = np.percentile(clear_ground.astype(np.float64), _GROUND_PERCENTILES, axis=1)
        varies = high > low
        weights = np.divide(1 / max(1, varies.sum()), high - low, where=varies, out=np.zeros_like(low))
        return cls(weights[None], np.array([-weights @ high - _BRIGHTER]))

    def clouds(self, image: Array) -> Array:
        """Flag the pixels of wide bright patches, and a rim around them."""
        (brightness,) = weighted_sums(list(image), self.weights, self.biases)
        if not (brightness > 0).any():
            return np.zeros(brightness.shape, bool)
        cores = morphology.erode(brightness, _CORE_RADIUS, SQUARE)
        return morphology.dilate(cores, _CORE_RADIUS + _RIM, SQUARE) > 0
