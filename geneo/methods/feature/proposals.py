"""Mutations of planes that proved useful."""

import bisect
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from geneo.arrays import Array
from geneo.bands import Timeline
from geneo.kernels.window_shapes import CIRCLE, SHAPE_NAMES, SQUARE
from geneo.methods.feature.bank import short_level
from geneo.methods.feature.grammar import PAIRS, Grammar, is_plain
from geneo.methods.feature.graph import Node, band_node, make_node, walk
from geneo.methods.feature.operators import LEVEL, OPERATORS
from geneo.methods.feature.runs import is_quantity_of_a_period, over_run, span_of

# The operators that are tried, by family. One that is listed twice is tried twice as often.
_WINDOWS = ("GAUSS", "GAUSS", "GAUSS", "MEAN", "MEDIAN", "SD", "ERODE", "DILATE", "OPEN", "CLOSE")
_BENDS = ("CLIP_LO", "CLIP_LO", "CLIP_HI", "CLIP_HI", "THRESH")
_PAIRS = ("CONTRAST", *PAIRS)
_OVER_RUNS = ("TMEAN", "TMEAN", "TMAX", "TMAX", "TMIN", "TMIN", "TSD", "TDIFF", "TDROP")

_IN_TIME = 0.5  # the chance that a mutation in a series changes a plane's periods
_WIDEST_CIRCLE = 3  # a circle's cost grows with its radius, as a median's does, and a square's hardly does
_ANY_SHAPE = 0.1  # the chance of trying a line, a cross or a diamond
_TRIES = 6  # proposals for each plane that is wanted; many are repeats, or break a rule


def _with_part_replaced(root: Node, old: Node, new: Node) -> Node:
    rebuilt = {old: new}
    for part in walk([root], rebuilt):
        rebuilt[part] = Node(part.operator, [rebuilt[source] for source in part.inputs], part.parameters)
    return rebuilt[root]


def _parts_in_time(plane: Node, timeline: Timeline) -> list[Node]:
    """The largest parts of a plane that are a quantity in one period, or a temporal gene on one."""
    if span_of(plane, timeline) or is_quantity_of_a_period(plane, timeline):
        return [plane]
    return [part for source in plane.inputs for part in _parts_in_time(source, timeline)]


@dataclass(frozen=True)
class Proposer:
    """A source of random planes that the grammar allows. `values` gives a plane at some pixels, to draw levels from."""

    grammar: Grammar
    values: Callable[[Node], Array]
    rng: random.Random

    def _log_uniform(self, most: int) -> int:
        """A whole number from 1 to `most`, of which each doubling is equally likely."""
        return min(most, int((most + 1) ** self.rng.random()))

    def _band_near(self, band: int) -> Node:
        """A random band, most often one near `band`, since neighbouring bands are alike, or else one of its period."""
        timeline = self.grammar.timeline
        if timeline and timeline.is_dated(band):
            return band_node(band - timeline.layer_of(band) + self.rng.randrange(timeline.width))
        count = len(self.grammar.bands)
        step = self.rng.choice((-1, 1)) * self._log_uniform(count)
        return band_node((band + step) % count)

    def _moved_run(self, first: int, last: int) -> tuple[int, int]:
        """The run with its start, its end, both or neither moved, mostly a little, among the periods that were seen."""
        seen = self.grammar.seen
        step = self.rng.choice((-1, 1)) * self._log_uniform(max(1, len(seen) // 2))
        ends = [bisect.bisect_left(seen, period) + self.rng.choice((0, step)) for period in (first, last)]
        start, end = sorted(min(max(index, 0), len(seen) - 1) for index in ends)
        return seen[start], seen[end]

    def _retimed(self, plane: Node, timeline: Timeline) -> Node:
        """The plane with another run of periods in one of its parts, or with another way to reduce that run."""
        parts = _parts_in_time(plane, timeline)
        if not parts:
            return plane
        part = self.rng.choice(parts)
        quantity = part.inputs[0] if part.is_temporal else part
        span = (timeline.period_of(part.first_band), timeline.period_of(part.last_band))
        run = self._moved_run(*span)
        operator = self.rng.choice(_OVER_RUNS)
        if part.operator and part.is_temporal and run != span:
            operator = part.operator.name
        return _with_part_replaced(plane, part, over_run(operator, quantity, *run, timeline))

    def _window(self, name: str, source: Node) -> Node:
        room = max(1, (self.grammar.reach - source.halo) // OPERATORS[name].passes)
        radius = self.rng.randint(1, min(room, _WIDEST_CIRCLE) if name == "MEDIAN" else room)
        shape = CIRCLE if radius <= _WIDEST_CIRCLE and name != "SD" else SQUARE
        if self.rng.random() < _ANY_SHAPE:
            shape = self.rng.randrange(len(SHAPE_NAMES))
        return make_node(name, source, parameters=[radius, shape][: len(OPERATORS[name].parameters)])

    def _applied(self, name: str, source: Node) -> Node:
        """The operator on `source`, with random parameters or with a variant of `source` as its second input."""
        operator = OPERATORS[name]
        if operator.inputs == 2 and self.grammar.timeline and self.rng.random() < _IN_TIME:
            return make_node(name, source, self._retimed(source, self.grammar.timeline))
        if operator.inputs == 2:
            some_band = self.rng.choice([part for part in walk([source]) if part.is_band])
            other = _with_part_replaced(source, some_band, self._band_near(some_band.band))
            return make_node(name, source, other)
        if LEVEL in operator.parameters:
            return make_node(name, source, parameters=[short_level(self.values(source), self.rng.uniform(2, 98))])
        return self._window(name, source)

    def _grown(self, part: Node) -> Node:
        """Put one more gene on top of the part."""
        families = [_BENDS, _PAIRS, _WINDOWS] if self.grammar.reach else [_BENDS, _PAIRS]
        return self._applied(self.rng.choice(self.rng.choice(families)), part)

    def _tuned(self, part: Node) -> Node:
        """Take another band for a band, and new parameters or a new second input for a gene."""
        if part.operator is None:
            return self._band_near(part.band)
        if part.operator.name not in _WINDOWS + _BENDS + _PAIRS:  # a temporal gene, or one of --start
            return part
        return self._applied(part.operator.name, part.inputs[0])

    def _swapped(self, part: Node) -> Node:
        """Put another gene in place of the part's last one."""
        return self._grown(self._skipped(part))

    def _skipped(self, part: Node) -> Node:
        """Leave out the part's last gene."""
        return self.rng.choice(part.inputs or [part])

    def _mutated(self, parent: Node) -> Node:
        if self.grammar.timeline and self.rng.random() < _IN_TIME:
            return self._retimed(parent, self.grammar.timeline)
        part = self.rng.choice(walk([parent]))
        mutation = self.rng.choice([self._grown, self._tuned, self._tuned, self._swapped, self._skipped])
        return _with_part_replaced(parent, part, mutation(part))

    def offspring(self, parents: Sequence[Node], count: int) -> list[Node]:
        """Up to `count` new planes, each a parent after one mutation or, half as often, two."""
        found: dict[Node, None] = {}
        for _ in range(_TRIES * count):
            child = self._mutated(self.rng.choice(parents))
            if self.rng.randrange(3) == 0 and child.last_band < len(self.grammar.bands):
                child = self._mutated(child)
            if child not in parents and is_plain(child) and self.grammar.allows(child):
                found[child] = None
            if len(found) == count:
                break
        return list(found)
