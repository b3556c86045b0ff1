"""A number that tells whether two label files, of any formats, put the same classes on the same pixels of a grid.

It is a sum over the labelled pixels, so tiles of any size, in any order, add up to the same number.
"""

import numpy as np

from geneo.arrays import Array
from geneo.labels.codes import UNKNOWN
from geneo.raster.window import Window

_MODULUS = 2**64
_ROW_FACTOR = 0x9E3779B97F4A7C15
_COLUMN_FACTOR = 0xBF58476D1CE4E5B9


def _powers(factor: int, first: int, count: int) -> Array:
    factors = np.full(count, factor, np.uint64)
    factors[0] = pow(factor, first, _MODULUS)
    return np.cumprod(factors)


def tile_fingerprint(codes: Array, window: Window) -> int:
    values = codes.view(np.uint32) - np.uint32(UNKNOWN % 2**32)  # 0 where there is no label
    by_row = np.einsum("rc,c->r", values, _powers(_COLUMN_FACTOR, window.left, window.width))
    return int(by_row @ _powers(_ROW_FACTOR, window.top, window.height))


def fingerprint_text(total: int) -> str:
    """Of the sum of all tiles' fingerprints."""
    return f"x{total % _MODULUS:016x}"
