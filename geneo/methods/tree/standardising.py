"""Trees are grown on standardised planes, and written in the planes' own units with as few digits as will do."""

import numpy as np

from geneo.arrays import Array
from geneo.methods.feature.backend import signature_table
from geneo.methods.feature.program import Extractor
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.linear import all_rounded, reciprocal_where
from geneo.methods.learning.logistic import standardise
from geneo.methods.tree.nodes import Hyperplane, Leaf, Split, Tree
from geneo.methods.tree.pixels import NodePixels
from geneo.methods.tree.program import TreeProgram
from geneo.text.numbers import rounded

_DIGITS = range(2, 12)  # of a weight; a limit gets two more, as it is the sum of several terms
_PROBED_PIXELS = 2000
_MOVED_SHARE = 0.002  # of a node's pixels, which rounding may send the other way


def _in_thousandths(shares: Array) -> Array:
    """Rounded shares that still add up to 1 and keep their order."""
    exact = shares * 1000
    whole = np.floor(exact)
    largest_remainder_first = np.argsort(whole - exact, kind="stable")
    missing = round(1000 - whole.sum())
    whole[largest_remainder_first[:missing]] += 1
    return whole / 1000


class StandardPlanes:
    """`pixels` are the examples with the extractor's planes standardised."""

    def __init__(self, extractor: Extractor, examples: Examples) -> None:
        self._extractor = extractor
        self._is_mask = examples.is_mask
        table = signature_table(extractor, examples)
        self._centre, self._factor = standardise(table)
        self._spread = reciprocal_where(self._factor > 0, self._factor)
        self.pixels = NodePixels(
            table=table.astype(np.float32, copy=False),
            target=examples.target,
            weight=examples.weight.astype(np.float32),
            class_count=examples.class_count,
        )

    def _standardised(self, test: Hyperplane) -> Hyperplane:
        return Hyperplane(test.weights * self._spread, test.limit - float(test.weights @ self._centre))

    def _in_own_units(self, test: Hyperplane, pixels: NodePixels) -> Hyperplane:
        """With its largest weight 1, and as few digits as leave its pixels in place."""
        unscaled = test.weights * self._factor
        scale = np.abs(unscaled).max() or 1.0
        weights = unscaled / scale
        limit = (test.limit + unscaled @ self._centre) / scale

        probe = pixels.take(np.arange(0, len(pixels), 1 + len(pixels) // _PROBED_PIXELS))
        goes_left = probe.goes_left(test)
        typical_pixel = probe.table.mean(axis=1) * self._spread + self._centre
        for digits in _DIGITS:
            short_weights = all_rounded(weights, digits)
            # The limit takes up what the rounding does to a typical pixel.
            short_limit = rounded(limit + (short_weights - weights) @ typical_pixel, digits + 2)
            short = Hyperplane(short_weights, short_limit)
            moved = probe.goes_left(self._standardised(short)) != goes_left
            if moved.mean() <= _MOVED_SHARE:
                break
        return short

    def _written(self, tree: Tree, pixels: NodePixels) -> Tree:
        """Its leaves are counted again, under the rounded tests."""
        is_reached = len(pixels) > 0
        if isinstance(tree, Leaf):
            leaf = pixels.as_leaf() if is_reached else tree
            return Leaf(leaf.label, _in_thousandths(leaf.shares))
        test = self._in_own_units(tree.test, pixels if is_reached else self.pixels)
        left, right = pixels.parted(self._standardised(test))
        return Split(test, self._written(tree.left, left), self._written(tree.right, right))

    def to_program(self, tree: Tree) -> TreeProgram:
        return TreeProgram(self._extractor, self._written(tree, self.pixels), self._is_mask).trimmed()

    def to_tree(self, program: TreeProgram) -> Tree:
        """The program may weigh only some of these planes."""
        signature = self._extractor.signature
        places = [signature.index(plane) for plane in program.extractor.signature]

        def converted(node: Tree) -> Tree:
            if isinstance(node, Leaf):
                return node
            weights = np.zeros(len(signature))
            weights[places] = node.test.weights
            test = self._standardised(Hyperplane(weights, node.test.limit))
            return Split(test, converted(node.left), converted(node.right))

        return converted(program.root)
