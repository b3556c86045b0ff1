"""The tree itself."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.kernels.routing import Routes, route


class Hyperplane(NamedTuple):
    """Sends a pixel's planes x left where weights . x <= limit."""

    weights: Array
    limit: float


class Candidate(NamedTuple):
    """A way to split a node, and how much it lowers the impurity."""

    test: Hyperplane
    gain: float


@dataclass(frozen=True, eq=False)
class Leaf:
    label: int  # a class index
    shares: Array  # of each class among its training pixels

    @property
    def purity(self) -> float:
        return float(self.shares[self.label])


@dataclass(frozen=True, eq=False)
class Split:
    test: Hyperplane
    left: "Tree"
    right: "Tree"

    @property
    def is_needless(self) -> bool:
        """Both sides are leaves of one class."""
        return isinstance(self.left, Leaf) and isinstance(self.right, Leaf) and self.left.label == self.right.label


Tree = Leaf | Split


def walk(tree: Tree) -> Iterator[Tree]:
    """Depth first, left before right. A node's number is its place in this order."""
    pending = [tree]
    while pending:
        node = pending.pop()
        yield node
        if isinstance(node, Split):
            pending += [node.right, node.left]


def leaves(tree: Tree) -> list[Leaf]:
    return [node for node in walk(tree) if isinstance(node, Leaf)]


def splits(tree: Tree) -> list[Split]:
    return [node for node in walk(tree) if isinstance(node, Split)]


def routes_of(tree: Tree) -> Routes:
    numbers = {node: number for number, node in enumerate(walk(tree))}
    first_term = [0]
    planes: list[int] = []
    weights: list[float] = []
    limits = np.zeros(len(numbers))
    right = np.zeros(len(numbers), np.int64)
    for node, number in numbers.items():
        if isinstance(node, Split):
            weighed = np.flatnonzero(node.test.weights)
            planes.extend(weighed)
            weights.extend(node.test.weights[weighed])
            limits[number] = node.test.limit
            right[number] = numbers[node.right]
        first_term.append(len(planes))
    return Routes(np.array(first_term), np.array(planes, np.int64), np.array(weights, np.float64), limits, right)


def labels_of(tree: Tree) -> Array:
    """The class index of each node that is a leaf, by node number."""
    return np.array([node.label if isinstance(node, Leaf) else 0 for node in walk(tree)], np.uint8)


def classify(tree: Tree, table: Array) -> Array:
    return labels_of(tree).take(route(table, routes_of(tree)))
