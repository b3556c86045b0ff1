"""Thick cloud that no mask covers: wide patches far brighter than any of the ground."""

from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.kernels import morphology
from geneo.kernels.shapes import SQUARE
from geneo.kernels.sums import weighted_sums

_GROUND_PERCENTILES = (1, 99.5)
_BRIGHTER = 1.0  # than the brightest ground, in ranges of the ground, as the mean over the bands
_CORE_RADIUS = 3  # a smaller patch is more likely a new roof
_RIM = 2  # pixels of thinner cloud around it
CLOUD_HALO = 2 * _CORE_RADIUS + _RIM


@dataclass(frozen=True)
class CloudFinder:
    """For one date. Its weighted sum of the bands is above 0 where a pixel is too bright."""

    weights: Array
    biases: Array

    @classmethod
    def fitted(cls, clear_ground: Array) -> "CloudFinder":
        """To a table with a row per band."""
        low, high = np.percentile(clear_ground.astype(np.float64), _GROUND_PERCENTILES, axis=1)
        varies = high > low
        weights = np.divide(1 / max(1, varies.sum()), high - low, where=varies, out=np.zeros_like(low))
        return cls(weights[None], np.array([-weights @ high - _BRIGHTER]))

    def clouds(self, image: Array) -> Array:
        """A flag on each pixel."""
        (brightness,) = weighted_sums(list(image), self.weights, self.biases)
        if not (brightness > 0).any():
            return np.zeros(brightness.shape, bool)
        cores = morphology.erode(brightness, _CORE_RADIUS, SQUARE)
        return morphology.dilate(cores, _CORE_RADIUS + _RIM, SQUARE) > 0
