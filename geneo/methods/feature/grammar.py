"""The rules by which the default search keeps to planes that mean something, and prefers those that are easy to say.

No gene may add or compare unlike units. Files seldom state a band's unit, so it is inferred. All optical bands share
one. Any other band shares one only with bands of the same name apart from digits, such as NDVI on several dates. In
both cases, the bands' values must also be of a like size.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from geneo.arrays import Array
from geneo.bands import OTHER_ROLES, ROLES, BandInfo, band_number
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node, band_node, make_node
from geneo.methods.indices import index_of

_OPTICAL = re.compile(r"(?<![a-z])(coastal|blue|green|yellow|red|rededge|nir|swir|infrared)(?![a-z])")
_OPTICAL_ROLES = {*ROLES, *OTHER_ROLES} - {"thermal", "thermal2"}
_DATE_WORDS = re.compile(r"(?<![a-z])(pre|post|before|after)(?![a-z])")
_SIZE_GAP = 8  # bands whose sizes lie this factor apart, with none between, have different units
_SIZE_PERCENTILE = 98
_FEW_NEGATIVE = 0.2  # the share of an amount's values that may be negative, as dark water's reflectance is
_LEAST_VARIATION = 0.01  # a plane whose standard deviation is a smaller share of its mean is nearly constant

_SPREADS = ("SD", "RANGE", "SOBEL", "LAPLACE", "TOPHAT", "BOTHAT")
_RATIOS = ("CONTRAST", "NDI")
_DIFFERENCES = ("SUBP", "DIFF")
_COMPARING = (*_RATIOS, *_DIFFERENCES, "ADDP", "LINCOMB", "MIN", "MAX")


class Unit(NamedTuple):
    """What a plane measures. An amount is counted from a true zero, so that the ratio of two means something."""

    name: str
    is_amount: bool


_INDEX = Unit("index", is_amount=False)


def _quantity(info: BandInfo) -> str:
    """The name of what a band measures, as far as its role and its name tell."""
    name = "" if info.is_only_counted else (info.name or "").lower()
    if info.role:
        name = "optical" if info.role in _OPTICAL_ROLES else "thermal"
    elif _OPTICAL.search(name) or band_number(name):
        name = "optical"
    return re.sub(r"[\W\d_]+", "", _DATE_WORDS.sub("", name))


def _size_groups(sizes: Array) -> Array:
    """Number the groups into which the sizes fall, if they are split at every wide gap."""
    ordered = np.sort(sizes)
    starts_of_groups = ordered[1:][ordered[1:] > _SIZE_GAP * ordered[:-1]]
    return np.searchsorted(starts_of_groups, sizes, side="right")


def band_units(bands: Sequence[BandInfo], table: Array) -> list[Unit]:
    """The unit of each band. `table` holds typical values, with a row per band."""
    quantities = np.array([_quantity(info) for info in bands])
    sizes = np.percentile(np.abs(table), _SIZE_PERCENTILE, axis=1)
    groups = np.zeros(len(bands), int)
    for quantity in set(quantities):
        groups[quantities == quantity] = _size_groups(sizes[quantities == quantity])

    names = np.array([f"{quantity} {group}" for quantity, group in zip(quantities, groups, strict=True)])
    is_amount = {name: bool((table[names == name] < 0).mean() < _FEW_NEGATIVE) for name in set(names)}
    return [Unit(str(name), is_amount[name]) for name in names]


def unit_of(plane: Node, units: Sequence[Unit]) -> Unit | None:
    """The unit of a plane, given those of the bands, or None if one of its genes adds or compares unlike things."""
    if plane.operator is None:
        return units[plane.band]
    name = plane.operator.name
    inputs = [unit_of(source, units) for source in plane.inputs]
    first = inputs[0]
    if first is None or None in inputs or (name in _COMPARING and len(set(inputs)) > 1):
        return None
    if name in _RATIOS:
        return _INDEX if first.is_amount else None
    if name in _DIFFERENCES:
        return Unit(f"difference of {first.name}", is_amount=False)
    if name in _SPREADS:
        return Unit(f"spread of {first.name}", is_amount=True)
    if name == "THRESH":
        return Unit("share", is_amount=False)
    return first


def _variation(values: Array) -> float:
    return float(values.std(dtype=np.float64) / max(abs(values.mean(dtype=np.float64)), 1e-30))


@dataclass(frozen=True)
class Grammar:
    """The rules for which planes make sense on some bands, and for how hard each is to explain."""

    bands: Sequence[BandInfo]
    units: Sequence[Unit]
    variations: Sequence[float]  # each band's standard deviation, as a share of its mean
    reach: int  # how many pixels away a plane may read

    @classmethod
    def of(cls, bands: Sequence[BandInfo], table: Array, reach: int) -> Self:
        """The grammar for these bands. `table` holds typical values, with a row per band."""
        return cls(bands, band_units(bands, table), [_variation(row) for row in table], reach)

    def allows(self, plane: Node) -> bool:
        """Whether a plane keeps within the reach, and none of its genes mixes units or reads one plane twice."""
        reads_a_plane_twice = any(len(set(part.inputs)) < len(part.inputs) for part in graph.walk([plane]))
        return plane.halo <= self.reach and not reads_a_plane_twice and unit_of(plane, self.units) is not None

    def varies(self, plane: Node, values: Array) -> bool:
        """Whether a plane is more than nearly constant. It may vary little if its bands do, as kelvins do."""
        of_its_bands = min(self.variations[band] for band in graph.bands_read([plane]))
        return _variation(values) > min(_LEAST_VARIATION, of_its_bands / 4)

    def _sign_of_name(self, first: int, second: int) -> int:
        """1 if the contrast of two bands is a named index, -1 if it is one the other way round, and else 0."""
        index = index_of(self.bands[first].word, self.bands[second].word)
        return index.sign if index and self.bands[first].date == self.bands[second].date else 0

    def contrast(self, earlier: int, later: int) -> Node:
        """The contrast of two bands: in the order of its name if it has one, and else with the later band first."""
        if self._sign_of_name(earlier, later) > 0:
            return make_node("CONTRAST", band_node(earlier), band_node(later))
        return make_node("CONTRAST", band_node(later), band_node(earlier))

    def is_named_index(self, plane: Node) -> bool:
        if plane.operator is None or plane.operator.name != "CONTRAST":
            return False
        first, second = plane.inputs
        return first.is_band and second.is_band and self._sign_of_name(first.band, second.band) != 0

    def complexity(self, plane: Node) -> int:
        """The number of steps that it takes to explain a plane: its genes, except for indices that have a name."""
        return sum(not (part.is_band or self.is_named_index(part)) for part in graph.walk([plane]))
