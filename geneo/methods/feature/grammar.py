"""The rules by which the default search keeps to planes that mean something, and prefers those that are easy to say.

No gene may add or compare unlike units. Files seldom state a band's unit, so it is inferred. All optical bands share
one. Any other band shares one only with bands of the same name apart from digits, such as NDVI on several dates. In
both cases, the bands' values must also be of a like size. In a series, no plane may rest on a period that was mostly
filled in, since its words would name a time that nobody saw.
"""

import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from geneo.arrays import Array
from geneo.bands import OTHER_ROLES, ROLES, BandInfo, Timeline, band_number
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node, band_node, make_node
from geneo.methods.feature.operators import SPREADS
from geneo.methods.feature.runs import span_of
from geneo.methods.indices import index_of

_OPTICAL = re.compile(r"(?<![a-z])(coastal|blue|green|yellow|red|rededge|nir|swir|mir|infrared)(?![a-z])")
_OPTICAL_ROLES = {*ROLES, *OTHER_ROLES} - {"thermal", "thermal2"}
_DATE_WORDS = re.compile(r"(?<![a-z])(pre|post|before|after)(?![a-z])")
_SIZE_GAP = 8  # bands whose sizes lie this factor apart, with none between, have different units
_SIZE_PERCENTILE = 98
_FEW_NEGATIVE = 0.2  # the share of an amount's values that may be negative, as dark water's reflectance is
_LEAST_VARIATION = 0.01  # a plane whose standard deviation is a smaller share of its mean is nearly constant
_LEAST_CLEAR = 0.5  # a period with less clear ground than this share of a typical one's counts as unseen

_RATIOS = ("CONTRAST", "NDI")
_DIFFERENCES = ("SUBP", "DIFF", "TDIFF")
_COMPARING = (*_RATIOS, *_DIFFERENCES, "ADDP", "LINCOMB", "MIN", "MAX")

PAIRS = ("CONTRAST", "SUBP", "DIFF", "MIN", "MAX")  # the operators by which a plain plane may compare two others
_KIND_OF_STEP = {"GAUSS": "mean", "MEAN": "mean", "CLIP_LO": "floor", "CLIP_HI": "cap", "THRESH": "cap"}
_MOST_STEPS = 3  # a plane that takes more is too hard to explain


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
    if name in SPREADS:
        return Unit(f"spread of {first.name}", is_amount=True)
    if name == "THRESH":
        return Unit("share", is_amount=False)
    return first


def _series_units(bands: Sequence[BandInfo], table: Array, timeline: Timeline) -> list[Unit]:
    """The unit of each band of a series. A layer has one in all periods, however far it swings through the year."""
    dated, undated = np.split(table, [timeline.band_count])
    cube = dated.reshape(timeline.calendar.count, timeline.width, -1)
    pixels = np.arange(table.shape[1])
    from_all_periods = cube[pixels % len(cube), :, pixels].T
    units = band_units([*timeline.layers, *bands[timeline.band_count :]], np.vstack([from_all_periods, undated]))
    return units[: timeline.width] * timeline.calendar.count + units[timeline.width :]


def _is_simple(plane: Node) -> bool:
    """Whether a plane is a band or the contrast of two bands, or else a temporal gene on one of those."""
    if plane.is_temporal:
        (plane,) = plane.inputs
    return plane.operator is None or (plane.operator.name == "CONTRAST" and all(band.is_band for band in plane.inputs))


def is_plain(plane: Node) -> bool:
    """Whether a plane can be said in a few words: a simple plane or a pair, and then a few steps, no two alike."""
    steps = []
    while plane.operator and len(plane.inputs) == 1 and not plane.is_temporal:
        steps.append(_KIND_OF_STEP.get(plane.operator.name, "filter"))
        (plane,) = plane.inputs
    is_a_pair = plane.operator is not None and plane.operator.name in PAIRS and all(map(_is_simple, plane.inputs))
    room = _MOST_STEPS if plane.is_band else _MOST_STEPS - 1
    return (_is_simple(plane) or is_a_pair) and len(set(steps)) == len(steps) <= room


def _variation(values: Array) -> float:
    return float(values.std(dtype=np.float64) / max(abs(values.mean(dtype=np.float64)), 1e-30))


@dataclass(frozen=True)
class Grammar:
    """The rules for which planes make sense on some bands, and for how hard each is to explain."""

    bands: Sequence[BandInfo]
    units: Sequence[Unit]
    variations: Sequence[float]  # each band's standard deviation, as a share of its mean
    reach: int  # how many pixels away a plane may read
    timeline: Timeline | None = None

    @classmethod
    def of(cls, bands: Sequence[BandInfo], table: Array, reach: int, timeline: Timeline | None = None) -> Self:
        """The grammar for these bands. `table` holds typical values, with a row per band."""
        units = _series_units(bands, table, timeline) if timeline else band_units(bands, table)
        return cls(bands, units, [_variation(row) for row in table], reach, timeline)

    @cached_property
    def seen(self) -> list[int]:
        """The periods of a series that have a fair share of clear ground, beside the others that have any."""
        assert self.timeline is not None
        clear = self.timeline.clear or [1.0] * self.timeline.calendar.count
        typical = statistics.median([share for share in clear if share] or [0])
        return [period for period, share in enumerate(clear) if share >= _LEAST_CLEAR * typical]

    def _suits_the_calendar(self, part: Node) -> bool:
        """Whether a band lies in a period that was seen, or a temporal gene's run starts and ends in such periods."""
        if self.timeline is None:
            return not part.is_temporal
        if part.is_temporal:
            span = span_of(part, self.timeline)
            return span is not None and span[1] in self.seen
        is_of_a_period = part.is_band and self.timeline.is_dated(part.band)
        return not is_of_a_period or self.timeline.period_of(part.band) in self.seen

    def _repeats_a_layer(self, part: Node) -> bool:
        """Whether a part computes an index that the series has as a layer, so that two planes would share one name."""
        if self.timeline is None or not self.is_named_index(part):
            return False
        index = index_of(*(self.bands[source.band].word for source in part.inputs))
        return index is not None and any(layer.word.upper() == index.name for layer in self.timeline.layers)

    def allows(self, plane: Node) -> bool:
        """Whether a plane keeps to the reach and the calendar, and no gene of it mixes units or reads a plane twice."""
        parts = graph.walk([plane])
        if plane.last_band >= len(self.bands) or not all(map(self._suits_the_calendar, parts)):
            return False
        if any(map(self._repeats_a_layer, parts)):
            return False
        reads_a_plane_twice = any(len(set(part.inputs)) < len(part.inputs) for part in parts)
        return plane.halo <= self.reach and not reads_a_plane_twice and unit_of(plane, self.units) is not None

    def varies(self, plane: Node, values: Array) -> bool:
        """Whether a plane is more than nearly constant. It may vary little if its bands do, as kelvins do."""
        of_its_bands = min(self.variations[part.band] for part in graph.walk([plane]) if part.is_band)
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
