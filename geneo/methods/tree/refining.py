"""Improving a grown tree: pruning it, and refitting each split while the others stay fixed."""

from typing import NamedTuple

import numpy as np

from geneo.kernels.threshold import best_threshold
from geneo.methods.tree.nodes import Hyperplane, Leaf, Split, Tree, classify
from geneo.methods.tree.pixels import NodePixels
from geneo.methods.tree.sparse import logistic_split
from geneo.options.search import SPLIT_TERMS

_FITTED_PIXELS = 8000  # the size of the sample that a split is refitted to
_COUNTABLE_PIXELS = 5000  # on fewer, counting errors would favour the test that fits their noise best
_PLANE_PRICE = 0.5  # how many more pixels a split must get right for each plane that it uses


class Pruning(NamedTuple):
    """A pruned tree and its score."""

    tree: Tree
    score: float  # the weight that it gets right, less the price of its leaves


def best_pruning(tree: Tree, pixels: NodePixels, leaf_price: float) -> Pruning:
    """Prune a tree so as to maximise the weight that it gets right, less `leaf_price` for each leaf."""
    leaf = pixels.as_leaf()
    as_one_leaf = Pruning(leaf, pixels.mass * leaf.purity - leaf_price)
    if isinstance(tree, Leaf):
        return as_one_leaf
    left_pixels, right_pixels = pixels.parted(tree.test)
    left = best_pruning(tree.left, left_pixels, leaf_price)
    right = best_pruning(tree.right, right_pixels, leaf_price)
    score = left.score + right.score
    if score <= as_one_leaf.score:
        return as_one_leaf
    return Pruning(Split(tree.test, left.tree, right.tree), score)


def _contested(split: Split, pixels: NodePixels) -> NodePixels:
    """The pixels that only one of a split's subtrees gets right, relabelled 0 for the left one and 1 for the right."""
    left_is_correct = classify(split.left, pixels.table) == pixels.target
    right_is_correct = classify(split.right, pixels.table) == pixels.target
    relabelled = NodePixels(pixels.table, right_is_correct.astype(np.uint8), pixels.weight, class_count=2)
    return relabelled.where(left_is_correct != right_is_correct)


def _refitted_test(split: Split, pixels: NodePixels, rng: np.random.Generator, terms: int) -> Hyperplane:
    """Refit a split's test, so that it sends each contested pixel to the subtree that gets it right."""
    contested = _contested(split, pixels)
    if len(contested) == 0 or contested.is_pure:
        return split.test
    sample = contested.at_most(_FITTED_PIXELS, rng)
    if sample.is_pure:
        sample = contested
    fresh = logistic_split(sample.table, sample.target, sample.weight, terms)
    if len(pixels) < _COUNTABLE_PIXELS:
        return fresh

    signed_weight = np.where(contested.target, 1.0, -1.0) * contested.weight

    def with_best_limit(test: Hyperplane) -> Hyperplane:
        limit, _ = best_threshold(contested.sums(test.weights).astype(np.float64), signed_weight)
        return Hyperplane(test.weights, limit)

    def cost(test: Hyperplane) -> float:
        lost = signed_weight[contested.goes_left(test)].sum()
        return float(lost + _PLANE_PRICE * np.count_nonzero(test.weights) * contested.weight.mean())

    return min([fresh, split.test, with_best_limit(fresh), with_best_limit(split.test)], key=cost)


def _refitted(tree: Tree, pixels: NodePixels, rng: np.random.Generator, terms: int) -> Tree:
    """The tree with each test refitted, from the root down, and each leaf recounted.

    Branches that no pixel reaches are removed.
    """
    if isinstance(tree, Leaf):
        return pixels.as_leaf()
    test = _refitted_test(tree, pixels, rng, terms)
    left, right = pixels.parted(test)
    if len(left) == 0:
        return _refitted(tree.right, pixels, rng, terms)
    if len(right) == 0:
        return _refitted(tree.left, pixels, rng, terms)
    split = Split(test, _refitted(tree.left, left, rng, terms), _refitted(tree.right, right, rng, terms))
    return pixels.as_leaf() if split.is_needless else split


def alternate(tree: Tree, pixels: NodePixels, passes: int, rng: np.random.Generator, terms: int = SPLIT_TERMS) -> Tree:
    """Refit all the splits of a tree, `passes` times over. This is known as tree alternating optimisation.

    A split that is fitted afresh weighs at most `terms` planes.
    """
    for _ in range(passes):
        tree = _refitted(tree, pixels, rng, terms)
    return tree
