"""Growing a tree, and the rules that stop it."""

import heapq
from collections.abc import Callable
from dataclasses import dataclass

from geneo.arrays import Array
from geneo.methods.tree.cases import Cases
from geneo.methods.tree.nodes import Split, Tree, merged
from geneo.progress import Monitor

Splitter = Callable[[Cases], tuple[Array, float, float]]  # weights, limit and impurity reduction


@dataclass(frozen=True)
class Stopping:
    min_samples: int  # a node with fewer is a leaf
    min_gain: float
    max_depth: int
    max_leaves: int | None


def grow(
    cases: Cases,
    splitter: Splitter,
    stopping: Stopping,
    monitor: Monitor,
    report: Callable[[int, float], None] | None = None,
) -> Tree:
    """Depth first, as published; with a limit on leaves, the most useful split first.

    `report` gets the number of leaves and the fitness after each split.
    """
    leaves, total = [], cases.mass
    splits: dict[int, tuple[Array, float, int]] = {}  # by node number: the test, and the left child's number
    waiting: list[tuple[float, int, int, Cases, Array, float]] = []

    def add(node: Cases, depth: int) -> float:
        """Make a leaf, and queue its split if it has one. Returns the weight that it gets right."""
        leaves.append(leaf := node.leaf)
        mixed = node.target[0] != node.target[-1] and len(node) >= stopping.min_samples and depth < stopping.max_depth
        if mixed and (depth == 0 or not monitor.stopped) and (node.table.min(axis=1) < node.table.max(axis=1)).any():
            weights, limit, gain = splitter(node)
            if gain >= max(stopping.min_gain, 1e-12):
                rank = -gain * node.mass if stopping.max_leaves else -depth
                heapq.heappush(waiting, (rank, len(leaves) - 1, depth, node, weights, limit))
        return node.mass * float(leaf.shares[leaf.label])

    right = add(cases, 0)
    while waiting and len(splits) + 1 != stopping.max_leaves and not (splits and monitor.stopped):
        _, number, depth, node, weights, limit = heapq.heappop(waiting)
        sides = node.parted(weights, limit)
        if all(map(len, sides)):
            splits[number] = weights, limit, len(leaves)
            right += sum(add(side, depth + 1) for side in sides) - node.mass * float(leaves[number].shares.max())
            if report:
                report(len(splits) + 1, 1000 * right / total)

    def build(number: int) -> Tree:
        if number not in splits:
            return leaves[number]
        weights, limit, left = splits[number]
        return merged(Split(weights, limit, build(left), build(left + 1)), leaves[number])

    return build(0)
