"""Synthetic haze, like the difference between two dates, which a model should learn to ignore.

Haze shifts the contrasts between the visible bands, which otherwise look like good cues. It varies slowly across an
image, so that one image covers many conditions.
"""

import numpy as np

from geneo.arrays import Array

_HAZE = 0.01  # the standard deviation of the share of the first band's value that is haze
_HAZE_BRIGHTNESS = 3  # the brightness of haze, as a multiple of a band's mean
_LAST_BLUENESS = 0.1  # haze is weighted by the square of a blueness that falls from 1 in the first band to this
# The largest change, as a share of a band's standard deviation. A band whose values lie far from 0, such as a
# temperature, does not vary in proportion to them.
_MOST_CHANGE = 0.25
_WAVELENGTHS = (50, 70)  # pixels down and across: wider than a window, and too short to go with a landscape


def with_haze(image: Array, position: Array) -> Array:
    """A copy of the image with a little more haze in some places, and a little less in others.

    `position` holds the flat positions of valid, typical pixels, which set the size of the change.
    """
    rows, columns = np.ogrid[: image.shape[1], : image.shape[2]]
    phase = 2 * np.pi * (rows / _WAVELENGTHS[0] + columns / _WAVELENGTHS[1])
    haze = (_HAZE * np.sqrt(2) * np.sin(phase)).astype(image.dtype)

    hazy = np.empty_like(image)
    for band, blueness in enumerate(np.linspace(1, _LAST_BLUENESS, len(image)).tolist()):
        plane = image[band]
        typical = plane.reshape(-1)[position].astype(np.float64)
        change = haze * blueness**2 * (_HAZE_BRIGHTNESS * float(np.abs(typical).mean()) - plane)
        amount = change.reshape(-1)[position].std(dtype=np.float64)
        if amount > _MOST_CHANGE * typical.std():
            change *= _MOST_CHANGE * typical.std() / amount
        hazy[band] = plane + change
    return hazy
