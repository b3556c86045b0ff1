"""The curve of greenness through a series, by which people tell crops, pasture and forest apart."""

from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.bands import Timeline


class Quantity(NamedTuple):
    """One of a series' layers, or the normalised difference of two."""

    name: str
    layers: tuple[int, ...]

    @classmethod
    def of_layer(cls, layer: int, timeline: Timeline) -> "Quantity":
        return cls(timeline.layer_name(layer), (layer,))

    def curve(self, values: Array, timeline: Timeline) -> Array:
        """The quantity in each period, from `values` that have an entry for each band along their first axis."""
        first, *others = (values[timeline.bands_of(layer)] for layer in self.layers)
        if not others:
            return first
        (second,) = others
        with np.errstate(all="ignore"):
            return (first - second) / (first + second)


def greenness_of(timeline: Timeline) -> Quantity | None:
    """The series' own vegetation index, or else NDVI if it has the layers for that."""
    for layer, info in enumerate(timeline.layers):
        if info.is_greenness:
            return Quantity.of_layer(layer, timeline)
    words = [info.word.lower().removesuffix("_broad") for info in timeline.layers]
    if "nir" in words and "red" in words:
        return Quantity("NDVI", (words.index("nir"), words.index("red")))
    return None
