"""GENIE's two simple ways to merge features. Each takes the features' margins: above 0 where one claims a pixel."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.kernels.classes import decide
from geneo.legend import BACKGROUND_COLOUR, Legend, MapClass
from geneo.palette import hex_colour

_UNCLAIMED = "unclassified"


@dataclass(frozen=True)
class MergeRule:
    classes: Callable[[Array], Array]  # from margins to class indices
    legend: Callable[[Sequence[str]], Legend]  # from the features' names
    feature_counts: range
    feature_counts_in_words: str
    compares_margins: bool  # so they need a common scale


def _strongest(margins: Array) -> Array:
    """0 where no feature claims the pixel, else the number of the one with the greatest margin."""
    unclaimed = np.zeros_like(margins[:1])
    return decide(np.concatenate([unclaimed, margins]))


def _strongest_legend(names: Sequence[str]) -> Legend:
    features = [MapClass(code, name) for code, name in enumerate(names, 1)]
    return MapClass(0, _UNCLAIMED, BACKGROUND_COLOUR), *features


def _rgb(margins: Array) -> Array:
    """1 for the first feature, plus 2 for the second, plus 4 for the third."""
    return np.packbits(margins > 0, axis=0, bitorder="little")[0]


def _rgb_legend(names: Sequence[str]) -> Legend:
    legend = []
    for code in range(2 ** len(names)):
        bits = [(code >> place) & 1 for place in range(len(names))]
        claimants = [name for name, bit in zip(names, bits, strict=True) if bit]
        colour = hex_colour([255 * bit for bit in bits])
        legend.append(MapClass(code, " + ".join(claimants) or _UNCLAIMED, colour))
    return tuple(legend)


MERGE_RULES = {
    "strongest": MergeRule(
        classes=_strongest,
        legend=_strongest_legend,
        feature_counts=range(1, limits.CLASSES),
        feature_counts_in_words=f"1 to {limits.CLASSES - 1}",
        compares_margins=True,
    ),
    "rgb": MergeRule(
        classes=_rgb,
        legend=_rgb_legend,
        feature_counts=range(3, 4),
        feature_counts_in_words="three",
        compares_margins=False,
    ),
}
