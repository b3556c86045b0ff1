"""Improving a grown tree: pruning it, and refitting each split with the others held still."""

import numpy as np

from geneo.arrays import Array
from geneo.kernels.threshold import best_threshold
from geneo.methods.tree.cases import Cases
from geneo.methods.tree.nodes import Leaf, Split, Tree, classify, merged
from geneo.methods.tree.sparse import logistic_split

_CASES = 8000  # per refitted split
_FEW = 5000


def pruned(tree: Tree, cases: Cases, price: float) -> tuple[float, Tree]:
    """The most that any pruning earns, as the weight that it gets right less `price` per leaf, and that pruning."""
    leaf = cases.leaf
    alone = cases.mass * float(leaf.shares[leaf.label]) - price
    if isinstance(tree, Leaf):
        return alone, leaf
    parts = zip((tree.left, tree.right), cases.parted(tree.weights, tree.limit), strict=True)
    (left_earns, left), (right_earns, right) = (pruned(side, reaching, price) for side, reaching in parts)
    if left_earns + right_earns <= alone:
        return alone, leaf
    return left_earns + right_earns, Split(tree.weights, tree.limit, left, right)


def _refitted(split: Split, cases: Cases, rng: np.random.Generator) -> tuple[Array, float]:
    """A better test, judged on the pixels that only one of the two subtrees gets right."""
    gain = (classify(split.right, cases.table) == cases.target).astype(int) - (
        classify(split.left, cases.table) == cases.target
    )
    caring = Cases(cases.table, (gain > 0).astype(np.uint8), cases.weight, 2).where(gain != 0)
    if not 0 < caring.target.sum() < len(caring):
        return split.weights, split.limit
    signed, sample = np.where(caring.target, 1.0, -1.0) * caring.weight, caring.at_most(_CASES, rng)
    if not 0 < sample.target.sum() < len(sample):
        sample = caring

    def cost(test: tuple[Array, float]) -> float:
        lost = signed[caring.sums(test[0]) <= test[1]].sum()
        return float(lost + 0.5 * np.count_nonzero(test[0]) * caring.weight.mean())

    fresh = logistic_split(sample.table, sample.target, sample.weight)
    if len(cases) < _FEW:  # counting errors would favour the test that fits their noise best
        return fresh
    tests = [fresh, (split.weights, split.limit)]
    tests += [(weights, best_threshold(caring.sums(weights).astype(np.float64), signed)[0]) for weights, _ in tests]
    return min(tests, key=cost)


def _descend(tree: Tree, cases: Cases, rng: np.random.Generator) -> Tree:
    """The tree with each test refitted, from the root down, and each leaf recounted. Dead branches go."""
    if isinstance(tree, Leaf):
        return cases.leaf
    weights, limit = _refitted(tree, cases, rng)
    left, right = cases.parted(weights, limit)
    if not len(left) or not len(right):
        return _descend(tree.left if len(left) else tree.right, cases, rng)
    return merged(Split(weights, limit, _descend(tree.left, left, rng), _descend(tree.right, right, rng)), cases.leaf)


def alternate(tree: Tree, cases: Cases, passes: int, rng: np.random.Generator) -> Tree:
    """Tree alternating optimisation."""
    for _ in range(passes):
        tree = _descend(tree, cases, rng)
    return tree
