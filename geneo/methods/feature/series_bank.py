"""The bank's planes for a series: each layer and index in single periods, and reduced over runs of periods.

A year of a few layers has many thousands of such planes. The bank takes a fixed sample of them, and evolution finds
their neighbours. The mean over all periods is also bent, as the band of a single date is, and so is an undated band.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from geneo.bands import Timeline
from geneo.methods.feature.bank import at_scales, named_first, textures, thinned, with_bends
from geneo.methods.feature.grammar import Grammar
from geneo.methods.feature.graph import Node, band_node
from geneo.methods.feature.runs import over_run
from geneo.methods.feature.store import PlaneStore

_SAMPLED_PLANES = 1200
_MOST_LAYERS = 16
_MOST_INDICES = 4
_MOST_UNDATED = 12
_SCALES = (0, 2, 5)  # the radii at which a plane is smoothed
_GROWTH = 1.5  # from one length of runs to the next

# How likely a plane is to be sampled. A run's chance also grows with the root of its length, as long runs are few.
_SINGLE_PERIOD_CHANCE = 2.0
_CHANCES = {"TMEAN": 1.5, "TMAX": 1.0, "TMIN": 1.0, "TSD": 0.7, "TDIFF": 0.5, "TDROP": 0.3}
_NEED_THREE_PERIODS = ("TSD", "TDROP")  # over two, they say little more than TDIFF


class _Reduction(NamedTuple):
    """A temporal operator over a run of periods. Over a single period, any operator leaves its input as it is."""

    operator: str
    first: int
    last: int
    chance: float


def _runs(seen: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The first and last periods of runs of many lengths. Those of one length overlap by about half."""
    length = 2
    while length < len(seen):
        count = 1 + math.ceil((len(seen) - length) / (length / 2))
        for start in np.linspace(0, len(seen) - length, count).round().astype(int):
            yield seen[start], seen[start + length - 1]
        length = math.ceil(length * _GROWTH)
    if len(seen) > 1:
        yield seen[0], seen[-1]


def _reductions(seen: Sequence[int]) -> list[_Reduction]:
    reductions = [_Reduction("TMEAN", period, period, _SINGLE_PERIOD_CHANCE) for period in seen]
    for (first, last), (operator, chance) in itertools.product(_runs(seen), _CHANCES.items()):
        length = last - first + 1
        if length > 2 or operator not in _NEED_THREE_PERIODS:
            reductions.append(_Reduction(operator, first, last, chance * math.sqrt(length)))
    return reductions


def _layers_and_indices(grammar: Grammar, timeline: Timeline) -> tuple[list[Node], list[Node]]:
    """The layers, and the contrasts between them, in the first period that was seen."""
    first_band = grammar.seen[0] * timeline.width
    bands = thinned(range(first_band, first_band + timeline.width), _MOST_LAYERS)
    contrasts = [grammar.contrast(*pair) for pair in itertools.combinations(bands, 2)]
    return [band_node(band) for band in bands], named_first(contrasts, _MOST_INDICES, grammar)


def _sampled_groups(quantities: Sequence[Node], grammar: Grammar, timeline: Timeline) -> list[list[Node]]:
    """A sample of the quantities' reductions at several scales, in a group for each quantity and operator."""
    radii = dict.fromkeys(min(radius, grammar.reach) for radius in _SCALES)
    choices = list(itertools.product(quantities, radii, _reductions(grammar.seen)))
    chances = [reduction.chance for _, _, reduction in choices]
    priorities = np.random.default_rng(0).exponential(size=len(choices)) / chances

    groups: dict[tuple[Node, str], list[Node]] = {}
    for index in np.sort(np.argsort(priorities)[:_SAMPLED_PLANES]):
        quantity, radius, (operator, first, last, _) = choices[index]
        plane = over_run(operator, quantity, first, last, timeline)
        groups.setdefault((quantity, operator), []).extend(at_scales(plane, [radius], grammar.reach))
    return list(groups.values())


def series_planes(grammar: Grammar, timeline: Timeline, store: PlaneStore) -> list[list[Node]]:
    """The bank's planes, in groups that share genes."""
    layers, indices = _layers_and_indices(grammar, timeline)
    undated = map(band_node, thinned(range(timeline.band_count, len(grammar.bands)), _MOST_UNDATED))
    means = [over_run("TMEAN", quantity, grammar.seen[0], grammar.seen[-1], timeline) for quantity in layers + indices]

    groups = [with_bends(band, store, grammar.reach) + textures(band, grammar.reach) for band in undated]
    groups += [with_bends(mean, store, grammar.reach) for mean in means]
    of_all_periods = {plane for group in groups for plane in group}
    for group in _sampled_groups(layers + indices, grammar, timeline):
        groups.append([plane for plane in group if plane not in of_all_periods])
    return [list(dict.fromkeys(group)) for group in groups]
