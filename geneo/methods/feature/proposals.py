"""Mutations of planes that proved useful."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from geneo.arrays import Array
from geneo.kernels.window_shapes import CIRCLE, SHAPE_NAMES, SQUARE
from geneo.methods.feature.bank import short_level
from geneo.methods.feature.grammar import Grammar
from geneo.methods.feature.graph import Node, band_node, make_node, walk
from geneo.methods.feature.operators import LEVEL, OPERATORS

# The operators that are tried, by family. One that is listed twice is tried twice as often.
_WINDOWS = ("GAUSS", "GAUSS", "GAUSS", "MEAN", "MEDIAN", "SD", "ERODE", "DILATE", "OPEN", "CLOSE")
_BENDS = ("CLIP_LO", "CLIP_LO", "CLIP_HI", "CLIP_HI", "THRESH")
_PAIRS = ("CONTRAST", "CONTRAST", "SUBP", "DIFF", "MIN", "MAX")

_KIND_OF_STEP = {"GAUSS": "mean", "MEAN": "mean", "CLIP_LO": "floor", "CLIP_HI": "cap", "THRESH": "cap"}

_MOST_STEPS = 3  # a plane that takes more is too hard to explain
_WIDEST_CIRCLE = 3  # a circle's cost grows with its radius, as a median's does, and a square's hardly does
_ANY_SHAPE = 0.1  # the chance of trying a line, a cross or a diamond
_TRIES = 6  # proposals for each plane that is wanted; many are repeats, or break a rule


def _with_part_replaced(root: Node, old: Node, new: Node) -> Node:
    rebuilt = {old: new}
    for part in walk([root], rebuilt):
        rebuilt[part] = Node(part.operator, [rebuilt[source] for source in part.inputs], part.parameters)
    return rebuilt[root]


def _is_quantity(plane: Node) -> bool:
    """Whether a plane is a band, or compares two planes that are each a band or the contrast of two bands."""

    def is_simple(part: Node) -> bool:
        return part.operator is None or (part.operator.name == "CONTRAST" and all(band.is_band for band in part.inputs))

    return plane.operator is None or (plane.operator.name in _PAIRS and all(map(is_simple, plane.inputs)))


def _is_plain(plane: Node) -> bool:
    """Whether a plane can be said in a few words: a quantity, and then a few steps of which no two are alike."""
    steps = []
    while plane.operator and len(plane.inputs) == 1:
        name = plane.operator.name
        steps.append(_KIND_OF_STEP.get(name, "filter"))
        (plane,) = plane.inputs
    room = _MOST_STEPS if plane.is_band else _MOST_STEPS - 1
    return _is_quantity(plane) and len(set(steps)) == len(steps) <= room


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
        """A random band, most often one near `band`, since neighbouring bands are alike."""
        count = len(self.grammar.bands)
        step = self.rng.choice((-1, 1)) * self._log_uniform(count)
        return band_node((band + step) % count)

    def _window(self, name: str, source: Node) -> Node:
        room = max(1, (self.grammar.reach - source.halo) // OPERATORS[name].passes)
        radius = self.rng.randint(1, min(room, _WIDEST_CIRCLE) if name == "MEDIAN" else room)
        shape = CIRCLE if radius <= _WIDEST_CIRCLE and name != "SD" else SQUARE
        if self.rng.random() < _ANY_SHAPE:
            shape = self.rng.randrange(len(SHAPE_NAMES))
        return make_node(name, source, parameters=[radius, shape][: len(OPERATORS[name].parameters)])

    def _applied(self, name: str, source: Node) -> Node:
        """The operator on `source`, with random parameters or a random band as its second input."""
        operator = OPERATORS[name]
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
        if part.operator.name not in _WINDOWS + _BENDS + _PAIRS:  # a gene of --start
            return part
        return self._applied(part.operator.name, part.inputs[0])

    def _swapped(self, part: Node) -> Node:
        """Put another gene in place of the part's last one."""
        return self._grown(self._skipped(part))

    def _skipped(self, part: Node) -> Node:
        """Leave out the part's last gene."""
        return self.rng.choice(part.inputs or [part])

    def _mutated(self, parent: Node) -> Node:
        part = self.rng.choice(walk([parent]))
        mutation = self.rng.choice([self._grown, self._tuned, self._tuned, self._swapped, self._skipped])
        return _with_part_replaced(parent, part, mutation(part))

    def offspring(self, parents: Sequence[Node], count: int) -> list[Node]:
        """Up to `count` new planes, each a parent after one mutation or, half as often, two."""
        found: dict[Node, None] = {}
        for _ in range(_TRIES * count):
            child = self._mutated(self.rng.choice(parents))
            if self.rng.randrange(3) == 0:
                child = self._mutated(child)
            if child not in parents and _is_plain(child) and self.grammar.allows(child):
                found[child] = None
            if len(found) == count:
                break
        return list(found)
