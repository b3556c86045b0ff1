"""Mutations of planes that proved useful."""

import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from geneo.arrays import Array
from geneo.bands import FEW_BANDS
from geneo.kernels.shapes import CIRCLE, SHAPE_NAMES, SQUARE
from geneo.methods.feature.graph import Node, band_node, make_node, walk
from geneo.methods.feature.operators import LEVEL, OPERATORS
from geneo.text.numbers import rounded

RADII = (1, 2, 3, 4, 5, 7, 10)
# How often each operator is tried.
_WINDOWS = {"MEAN": 8, "GAUSS": 6, "SD": 3, "ERODE": 3, "DILATE": 3, "OPEN": 3, "CLOSE": 3, "RANGE": 1, "SOBEL": 1}
_CURVES = {"CLIP_LO": 6, "CLIP_HI": 6, "THRESH": 3, "SQRT": 1, "SQR": 1}
_PAIRS = {"CONTRAST": 4, "MULTP": 2, "SUBP": 1, "DIFF": 1, "MIN": 1, "MAX": 1}


@dataclass(frozen=True)
class Proposer:
    """`values` gives a plane at the labelled pixels, from which levels are drawn."""

    bands: int
    halo: int
    values: Callable[[Node], Array]
    rng: random.Random

    def _pick(self, weights: dict[str, int]) -> str:
        return self.rng.choices(list(weights), list(weights.values()))[0]

    def _band(self, near: int | None = None) -> Node:
        if near is None or self.bands <= FEW_BANDS or self.rng.random() < 0.5:
            return band_node(self.rng.randrange(self.bands))
        return band_node(min(max(near + self.rng.choice((-5, -3, -2, -1, 1, 2, 3, 5)), 0), self.bands - 1))

    def _unary(self, name: str, source: Node) -> Node:
        kinds = OPERATORS[name].parameters
        if LEVEL in kinds:
            values = self.values(source)
            return make_node(name, source, parameters=[rounded(values[self.rng.randrange(len(values))], 3)])
        radius = self.rng.choice([radius for radius in RADII if radius == 1 or radius < self.halo - source.halo])
        shape = CIRCLE if radius <= 3 and name != "SD" and self.rng.random() < 0.5 else SQUARE
        if self.rng.random() < 0.1:
            shape = self.rng.randrange(len(SHAPE_NAMES))
        return make_node(name, source, parameters=[radius, shape][: len(kinds)])

    def _grow(self, source: Node, others: Sequence[Node]) -> Node:
        choice = self.rng.random()
        if choice < 0.7:
            return self._unary(self._pick(_WINDOWS if choice < 0.45 else _CURVES), source)
        name, other = self._pick(_PAIRS), self.rng.choice(others) if self.rng.random() < 0.6 else self._band()
        # Only a product makes sense of, say, a reflectance and a ratio.
        return make_node(name if _is_ratio(source) == _is_ratio(other) else "MULTP", source, other)

    def _vary(self, part: Node, others: Sequence[Node]) -> Node:
        choice = self.rng.random()
        if choice < 0.25:
            return self._grow(part, others)
        if part.operator is None:
            return self._band(part.band)
        if choice < 0.35:
            return self.rng.choice(part.inputs)
        if len(part.inputs) > 1:
            alike = _is_ratio(part.inputs[0]) == _is_ratio(part.inputs[1])
            return make_node(self._pick(_PAIRS) if alike else "MULTP", *part.inputs[:2])
        name = part.operator.name
        if choice < 0.65 or not part.parameters or name not in _WINDOWS | _CURVES:
            name = self._pick(_WINDOWS if part.operator.passes else _CURVES)
        return self._unary(name, part.inputs[0])

    def propose(self, parents: Sequence[Node], parts: Sequence[Node]) -> Node:
        """A new plane: one of `parents` with a part changed, or one built on one of `parts` or on a band."""
        choice = self.rng.random()
        if choice < 0.35:
            parent = self.rng.choice(parents)
            old = self.rng.choice(walk([parent]))
            return _replace(parent, old, self._vary(old, parts))
        source = self.rng.choice(parts) if choice < 0.8 else self._band()
        if choice > 0.9:
            source = make_node("CONTRAST", source, self._band(source.band))
        grown = self._grow(source, parts)
        if grown.halo == source.halo and self.rng.random() < 0.5:
            return self._unary(self.rng.choice(("MEAN", "GAUSS")), grown)
        return grown


def _is_ratio(plane: Node) -> bool:
    if plane.operator is None:
        return False
    return plane.operator.name in ("CONTRAST", "NDI", "DIVP", "THRESH") or all(map(_is_ratio, plane.inputs[:1]))


def _replace(root: Node, old: Node, new: Node) -> Node:
    rebuilt = {old: new}
    for part in walk([root], rebuilt):
        rebuilt[part] = Node(part.operator, [rebuilt[source] for source in part.inputs], part.parameters)
    return rebuilt[root]
