"""The program of a tree model, whose splits test bands and evolved planes."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geneo.arrays import INVALID, Array
from geneo.kernels.routing import Routes, route
from geneo.methods.descriptions import Label
from geneo.methods.feature.program import BackEnd
from geneo.methods.planes import Plane, data_plane
from geneo.methods.program import Prediction, Size
from geneo.methods.tree.nodes import Hyperplane, Leaf, Split, Tree, labels_of, leaves, routes_of, splits, walk
from geneo.text.columns import indented
from geneo.text.numbers import spell
from geneo.text.weighted_sums import linear_terms

LONE_LEAF_SIGNATURE = (data_plane(0),)  # even a tree without splits needs a band, to tell where the scene is valid


@dataclass(frozen=True, eq=False)
class TreeProgram(BackEnd):
    """A program that classifies with an oblique tree over the extractor's signature planes.

    A pixel's answers are the class shares of the leaf that it reaches.
    """

    root: Tree
    is_mask: bool

    @property
    def threshold(self) -> float | None:
        return 0.5 if self.is_mask else None

    @property
    def size(self) -> Size:
        return Size(len(leaves(self.root)), "leaves")

    @property
    def planes_held(self) -> int:
        """The planes that `run` holds: the signature planes, the leaf numbers and the classes."""
        return len(self.extractor.signature) + 2

    @cached_property
    def _routes(self) -> Routes:
        return routes_of(self.root)

    @cached_property
    def _labels(self) -> Array:
        """The class index for each node number. The last entry, INVALID, is the one that NO_NODE selects."""
        return np.append(labels_of(self.root), np.uint8(INVALID))

    @cached_property
    def _answers(self) -> Array:
        """The leaves' class shares, with a row per answer and a column per node number."""
        class_count = len(leaves(self.root)[0].shares)
        shares = np.full((class_count, len(self._labels)), np.nan, np.float32)
        for number, node in enumerate(walk(self.root)):
            if isinstance(node, Leaf):
                shares[:, number] = node.shares
        return shares[1:] if self.is_mask else shares

    def classes_of(self, planes: Sequence[Array]) -> Array:
        return self._labels.take(route(planes, self._routes))

    def prediction_of(self, planes: Sequence[Array]) -> Prediction:
        leaf = route(planes, self._routes)
        return Prediction(self._labels.take(leaf), self._answers.take(leaf, axis=1))

    def leaf_sizes(self, planes: Sequence[Array]) -> list[int]:
        """How many of these valid pixels reach each leaf, from the first leaf to the last."""
        sizes = np.bincount(route(planes, self._routes), minlength=len(self._labels))
        return [int(sizes[number]) for number, node in enumerate(walk(self.root)) if isinstance(node, Leaf)]

    def with_shares(self, shares: Sequence[Array]) -> "TreeProgram":
        """The program with other class shares in its leaves, from the first leaf to the last. Its map is the same."""
        remaining = iter(shares)

        def rebuilt(node: Tree) -> Tree:
            if isinstance(node, Leaf):
                return Leaf(node.label, next(remaining))
            return Split(node.test, rebuilt(node.left), rebuilt(node.right))

        return replace(self, root=rebuilt(self.root))

    def condition(self, test: Hyperplane, label_of: Callable[[Plane], Label]) -> str:
        """Write a split's test as text, such as 'D4 - 2*D3 <= 7'."""
        pairs = zip(map(label_of, self.extractor.signature), test.weights, strict=True)
        terms = linear_terms([(label.text, label.sign * weight) for label, weight in pairs if weight], constant=0)
        return f"{' '.join(terms)} <= {spell(test.limit)}"

    def outline(self, label_of: Callable[[Plane], Label], leaf_text: Callable[[Leaf], str]) -> list[str]:
        """Write the tree as nested `if` and `else` lines."""

        def lines(node: Tree) -> list[str]:
            if isinstance(node, Leaf):
                return [leaf_text(node)]
            condition = self.condition(node.test, label_of)
            return [f"if {condition}", *indented(lines(node.left)), "else", *indented(lines(node.right))]

        return lines(self.root)

    def trimmed(self) -> "TreeProgram":
        """The program without the planes, bands and genes that no split uses.

        Its planes are sorted, as they are when a model file is read.
        """
        signature = self.extractor.signature
        weighed = {signature[row] for split in splits(self.root) for row in np.flatnonzero(split.test.weights)}
        kept = tuple(sorted(weighed))
        rows = [signature.index(plane) for plane in kept]

        def narrowed(node: Tree) -> Tree:
            if isinstance(node, Leaf):
                return node
            test = Hyperplane(node.test.weights[rows], node.test.limit)
            return Split(test, narrowed(node.left), narrowed(node.right))

        return replace(self, extractor=self.extractor.narrowed(kept or LONE_LEAF_SIGNATURE), root=narrowed(self.root))
