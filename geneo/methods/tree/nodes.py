"""The tree itself."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from geneo.arrays import Array
from geneo.kernels.routing import Routes, route


@dataclass(frozen=True, eq=False)
class Leaf:
    label: int  # a class index
    shares: Array

    @classmethod
    def of(cls, target: Array, weight: Array, classes: int) -> "Leaf":
        mass = np.bincount(target, weight, classes)
        return cls(int(mass.argmax()), mass / mass.sum())


@dataclass(frozen=True, eq=False)
class Split:
    """Sends x left where weights . x <= limit."""

    weights: Array
    limit: float
    left: "Tree"
    right: "Tree"


Tree = Leaf | Split


def walk(tree: Tree) -> Iterator[Tree]:
    """Depth first, left before right."""
    pending = [tree]
    while pending:
        yield (node := pending.pop())
        pending += [node.right, node.left] if isinstance(node, Split) else []


def leaf_count(tree: Tree) -> int:
    return sum(isinstance(node, Leaf) for node in walk(tree))


def routes_of(tree: Tree) -> Routes:
    nodes = list(walk(tree))
    number = {node: index for index, node in enumerate(nodes)}
    rows = [node.weights if isinstance(node, Split) else np.zeros(0) for node in nodes]
    features = [np.flatnonzero(row) for row in rows]
    return Routes(
        np.cumsum([0, *map(len, features)]),
        np.concatenate(features),
        np.concatenate([row[used] for row, used in zip(rows, features, strict=True)]).astype(np.float64),
        np.array([node.limit if isinstance(node, Split) else 0.0 for node in nodes]),
        np.array([number[node.right] if isinstance(node, Split) else 0 for node in nodes]),
    )


def labels_of(tree: Tree) -> Array:
    """The class index of each node that is a leaf, by node number."""
    return np.array([node.label if isinstance(node, Leaf) else 0 for node in walk(tree)], np.uint8)


def classify(tree: Tree, table: Array) -> Array:
    return labels_of(tree).take(route(table, routes_of(tree)))


def merged(split: Split, leaf: Leaf) -> Tree:
    """`leaf` in place of a split whose two sides are leaves of one class."""
    same = isinstance(split.left, Leaf) and isinstance(split.right, Leaf) and split.left.label == split.right.label
    return leaf if same else split
