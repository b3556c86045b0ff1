"""What the painting page shows of a series: its periods, and the curves of the pixel under the cursor."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.methods.greenness import Quantity, greenness_of
from geneo.pictures.images import false_colour_bands
from geneo.pictures.layer_samples import LayerSamples
from geneo.scene.scene import Scene
from geneo.system.threads import Workers

_NDVI_RANGE = (0.0, 1.0)  # of a plot's axis, which the page widens to hold the pixel's values
_PLOT_CLIP = 1  # percent of a layer's values that lie beyond either end of its plot's axis


def as_json(values: Array) -> list[float | None]:
    """The values as a list, with None for any that JSON cannot hold."""
    return [value if np.isfinite(value) else None for value in values.tolist()]


class SeriesView:
    """A series, as the page steps through it."""

    def __init__(self, scene: Scene, workers: Workers) -> None:
        assert scene.timeline is not None
        self._timeline = scene.timeline
        self._samples = LayerSamples(scene, workers)
        self._undated = scene.infos[self._timeline.band_count :]
        self.colours = false_colour_bands(self._timeline.layers)
        self._first_shown = self._samples.typical_period(self.colours)

    @property
    def band_names(self) -> list[str]:
        """The entries of the page's band menus: the layers, and then the bands without a date."""
        layers = [self._timeline.layer_name(layer) for layer in range(self._timeline.width)]
        undated = [info.word or f"band {number}" for number, info in enumerate(self._undated, len(layers) + 1)]
        return [*layers, *undated]

    def state(self) -> dict[str, Any]:
        """What the page needs to step through the periods, ready to send as JSON."""
        calendar = self._timeline.calendar
        return {
            "calendar": str(calendar),
            "periods": [calendar.name(period) for period in range(calendar.count)],
            "clear": self._samples.clear_shares(self.colours[0]),
            "layers": self._timeline.width,
            "first_shown": self._first_shown,
        }

    def limits(self, band: int, clip: float) -> Array | None:
        """The stretch that a band shares with its layer's other periods, or None if it needs one of its own."""
        if not self._timeline.is_dated(band):
            return None
        return self._samples.limits(self._timeline.layer_of(band), clip)

    def _axis(self, layers: tuple[int, ...]) -> list[float]:
        """The range that a plot has for every pixel: that of its one layer, or that of NDVI if it is made of two."""
        if len(layers) > 1:
            return list(_NDVI_RANGE)
        limits = self._samples.limits(layers[0], _PLOT_CLIP)
        return [] if limits is None else [float(limit) for limit in limits]

    def curves(self, values: Array, filled: Array, shown: Sequence[int]) -> list[dict[str, Any]]:
        """One pixel's curves through the periods: its greenness, and the layers of the bands that are `shown`.

        `values` and `filled` have an entry for each band of the scene.
        """
        timeline = self._timeline
        layers = [timeline.layer_of(band) for band in shown if timeline.is_dated(band)]
        quantities = [greenness_of(timeline), *(Quantity.of_layer(layer, timeline) for layer in layers)]
        return [
            {
                "name": quantity.name,
                "values": as_json(quantity.curve(values, timeline)),
                "filled": np.any([filled[timeline.bands_of(layer)] for layer in quantity.layers], axis=0).tolist(),
                "axis": self._axis(quantity.layers),
            }
            for quantity in dict.fromkeys(filter(None, quantities))
        ]
