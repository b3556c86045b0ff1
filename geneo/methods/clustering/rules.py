"""GENIE's two simple ways to merge features. Each takes the features' margins: above 0 where one claims a pixel."""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.legend import BACKGROUND_COLOUR, Legend, MapClass, hex_colour


def strongest(margins: Array) -> Array:
    """0 where no feature claims the pixel, else the number of the one with the greatest margin."""
    return decide(np.concatenate([np.zeros_like(margins[:1]), margins]))


def strongest_legend(names: Sequence[str]) -> Legend:
    return MapClass(0, "unclassified", BACKGROUND_COLOUR), *(MapClass(code, name) for code, name in enumerate(names, 1))


def rgb(margins: Array) -> Array:
    """1 for the first feature, plus 2 for the second, plus 4 for the third."""
    return np.packbits(margins > 0, axis=0, bitorder="little")[0]


def rgb_legend(names: Sequence[str]) -> Legend:
    def entry(code: int) -> MapClass:
        bits = [code >> place & 1 for place in range(3)]
        name = " + ".join(name for name, bit in zip(names, bits, strict=True) if bit)
        return MapClass(code, name or "unclassified", hex_colour([255 * bit for bit in bits]))

    return tuple(map(entry, range(8)))
