"""The bank: a broad, fixed set of planes that remote sensing already knows to be useful.

It is made of *quantities*, which are per-pixel planes such as a band, an index or a change between two dates. Each is
taken at several scales, and some are also bent at their quartiles and tails. A new kind of quantity needs only a
place in `_quantities`. A series has other planes (series_bank.py). No plane of the bank depends on the labels, so all
folds of a validation share it.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, TypeVar

import numpy as np

from geneo.arrays import Array
from geneo.kernels.window_shapes import SQUARE
from geneo.methods.feature import graph
from geneo.methods.feature.grammar import Grammar
from geneo.methods.feature.graph import Node, band_node, make_node
from geneo.methods.feature.store import PlaneStore, columns_at
from geneo.system.threads import Workers
from geneo.text.numbers import rounded

T = TypeVar("T")

_SCALES = (0, 2, 4, 8)  # the radii at which a quantity is smoothed; 0 leaves it as it is
_WIDE_SCALES = (3, 7)  # the same for a bent quantity or a texture, which are too noisy in single pixels
_BENDS = (25, 50, 75)  # percentiles
_TAIL = 5  # the percentage of pixels in each tail of a quantity, where rare ground such as water lies

# These caps bound the time that a long stack takes. What exceeds one is thinned evenly.
_MOST_BANDS = 250
_MOST_PAIRED = 10  # the bands of a date that are paired with each other, and with themselves a date later
_MOST_INDICES = 45
_MOST_CHANGES = 30
_MOST_BENT = 12  # bands, and as many other quantities


def thinned(items: Sequence[T], most: int) -> list[T]:
    """At most `most` of the items, evenly spread."""
    positions = np.linspace(0, len(items) - 1, min(len(items), most))
    return [items[round(position)] for position in positions]


def smoothed(plane: Node, radius: int) -> Node:
    return make_node("GAUSS", plane, parameters=[radius]) if radius else plane


def short_level(values: Array, percentile: float) -> float:
    """A percentile of the values in two digits, or in three if the second is coarse beside the values' spread."""
    level = float(np.percentile(values, percentile))
    short = rounded(level, 2)
    return short if abs(short - level) <= values.std() / 10 else rounded(level, 3)


def named_first(planes: Sequence[Node], most: int, grammar: Grammar) -> list[Node]:
    """At most `most` of the planes that the grammar allows. Those that hold a named index are the last to go."""
    allowed = [plane for plane in planes if grammar.allows(plane)]
    named = [plane for plane in allowed if any(map(grammar.is_named_index, graph.walk([plane])))]
    others = [plane for plane in allowed if plane not in named]
    kept = thinned(named, most)
    return kept + thinned(others, most - len(kept))


def _quantities(grammar: Grammar, per_date: int) -> tuple[list[Node], list[Node]]:
    """The bands, and the quantities derived from them: indices, and changes from each date to the next."""
    bands = [band_node(band) for band in range(len(grammar.bands))]
    dates = range(0, len(bands), per_date)  # each date's first band
    paired = thinned(range(per_date), _MOST_PAIRED)
    with_a_role = [band for band in range(per_date) if grammar.bands[band].role]
    named = [pair for pair in itertools.combinations(with_a_role, 2) if grammar.is_named_index(grammar.contrast(*pair))]
    pairs = list(dict.fromkeys([*itertools.combinations(paired, 2), *named]))
    indices = [grammar.contrast(date + low, date + high) for date in dates for low, high in pairs]

    band_changes = []
    index_changes = []
    for before, after in itertools.pairwise(dates):
        for band in paired:
            both = (bands[after + band], bands[before + band])
            band_changes += [make_node("CONTRAST", *both), make_node("DIFF", *both)]
        for low, high in pairs:
            both = (grammar.contrast(before + low, before + high), grammar.contrast(after + low, after + high))
            index_changes.append(make_node("SUBP", *both))

    derived = named_first(indices, _MOST_INDICES, grammar)
    derived += named_first(band_changes, _MOST_CHANGES // 2, grammar)
    derived += named_first(index_changes, _MOST_CHANGES // 2, grammar)
    return thinned(bands, _MOST_BANDS), derived


def at_scales(plane: Node, radii: Sequence[int], reach: int) -> list[Node]:
    """The plane smoothed at each radius, or at the widest that the reach leaves room for."""
    return list(dict.fromkeys(smoothed(plane, min(radius, reach - plane.halo)) for radius in radii))


def _bent(quantity: Node, values: Array, reach: int) -> list[Node]:
    levels = dict.fromkeys(short_level(values, percentile) for percentile in _BENDS)
    bends = [make_node(name, quantity, parameters=[level]) for level in levels for name in ("CLIP_HI", "CLIP_LO")]
    return [plane for bend in bends for plane in at_scales(bend, _WIDE_SCALES, reach)]


def _tails(quantity: Node, values: Array) -> list[Node]:
    """The quantity's two tails, unsmoothed, so that they can pick out a pond or a river."""
    low = make_node("CLIP_HI", quantity, parameters=[short_level(values, _TAIL)])
    high = make_node("CLIP_LO", quantity, parameters=[short_level(values, 100 - _TAIL)])
    return [low, high]


def textures(band: Node, reach: int) -> list[Node]:
    if not reach:
        return []
    fine = [make_node(name, band, parameters=(1, SQUARE)) for name in ("SD", "ERODE", "DILATE")]
    coarse = make_node("SD", band, parameters=(min(3, reach), SQUARE))
    return [*(plane for texture in fine for plane in at_scales(texture, _WIDE_SCALES, reach)), coarse]


def with_bends(quantity: Node, store: PlaneStore, reach: int) -> list[Node]:
    """The quantity at every scale, bent at its quartiles, and in its tails."""
    values = store.values(quantity)
    return at_scales(quantity, _SCALES, reach) + _bent(quantity, values, reach) + _tails(quantity, values)


def stack_planes(grammar: Grammar, per_date: int, store: PlaneStore) -> list[list[Node]]:
    """The bank's planes for one date or a few, in groups that share genes."""
    bands, derived = _quantities(grammar, per_date)
    reach = grammar.reach
    groups = {quantity: at_scales(quantity, _SCALES, reach) for quantity in bands + derived}
    for quantity in thinned(bands, _MOST_BENT) + named_first(derived, _MOST_BENT, grammar):
        groups[quantity] = with_bends(quantity, store, reach)
    for band in thinned(bands, _MOST_BENT):
        groups[band] += textures(band, reach)
    return [list(dict.fromkeys(group)) for group in groups.values()]


@dataclass(frozen=True, eq=False)
class Bank:
    """The bank's planes at some pixels of an image. `table` has a standardised row per plane."""

    grammar: Grammar
    planes: list[Node]
    position: Array  # the flat position of each column's pixel, in rising order
    table: Array

    @classmethod
    def of(cls, groups: Sequence[Sequence[Node]], grammar: Grammar, store: PlaneStore, workers: Workers) -> Self:
        """Compute those of the groups' planes that vary at the pixels of `store`, which must be in rising order."""
        planes, table = store.table(groups, workers, grammar.varies)
        return cls(grammar, planes, store.position, table)

    def with_planes(self, planes: Sequence[Node], store: PlaneStore, workers: Workers) -> Self:
        """The bank with these planes too, whatever its grammar says of them."""
        new, rows = store.table([[plane for plane in planes if plane not in self.planes]], workers)
        return replace(self, planes=self.planes + new, table=np.vstack([self.table, rows]))

    @property
    def quantities(self) -> list[Node]:
        """The per-pixel planes that are not bent: bands, indices and changes."""
        return [plane for plane in self.planes if not plane.halo and (plane.is_band or not plane.parameters)]

    def at(self, position: Array) -> Array:
        """The table's columns for the pixels at these flat positions, all of which it must have."""
        return columns_at(self.table, self.position, position)
