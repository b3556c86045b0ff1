"""Checks that all looks of a layer are in one unit, since a period's value mixes them."""

from collections.abc import Sequence

import numpy as np

from geneo.bands import KELVIN, SURFACE, TOP_OF_ATMOSPHERE
from geneo.scene.look_units import LARGEST_FRACTION, UNIT_FACTOR
from geneo.scene.series.dating import TimedBand
from geneo.scene.series.request import NotASeries

_TYPICAL_IN_UNIT = {SURFACE: 0.15, TOP_OF_ATMOSPHERE: 0.15, KELVIN: 290.0}


def _storage(band: TimedBand) -> tuple[object, ...]:
    """What is known of a band's unit without reading it."""
    if band.layer.unit in _TYPICAL_IN_UNIT or band.raster is None:
        return (band.layer.unit,)
    file = band.raster.file
    return file.dtypes[band.band.number - 1], file.scales[band.band.number - 1]


def _typical_value(band: TimedBand) -> float:
    """The median magnitude of a band's values, or 0 if that is not known."""
    if band.layer.unit in _TYPICAL_IN_UNIT or band.raster is None:
        return _TYPICAL_IN_UNIT.get(band.layer.unit or "", 0.0)
    file = band.raster.file
    position = band.band.number - 1
    stored = file.overview(band.band.number).astype(np.float64)
    values = stored[stored > 0] * file.scales[position] + file.offsets[position]
    return float(np.median(np.abs(values))) if len(values) else 0.0


def require_one_unit(bands: Sequence[TimedBand], layer: str) -> None:
    """Refuse a layer whose looks state different units, or whose values show them.

    Pixels are read only if the looks are stored in different ways, and then from one look of each. Looks that are
    stored alike are compared as they are read, by `UnitWatch`.
    """
    by_unit = {band.layer.unit: band.band.owner.path for band in bands if band.layer.unit}
    if len(by_unit) > 1:
        (unit, path), (other_unit, other_path), *_ = by_unit.items()
        raise NotASeries(
            f"the {layer} of {path} is in {unit}, but that of {other_path} is in {other_unit}; "
            "give products of one level"
        )
    examples = {_storage(band): band for band in bands}.values()
    if len(examples) < 2:
        return
    typical = {value: band.band.owner.path for band in examples if (value := _typical_value(band))}
    if typical and (high := max(typical)) > max(LARGEST_FRACTION, UNIT_FACTOR * (low := min(typical))):
        raise NotASeries(
            f"the {layer} of {typical[high]} is about {high:.3g}, but that of {typical[low]} about {low:.3g}, "
            "so their units differ; convert one, or give it a scale tag"
        )
