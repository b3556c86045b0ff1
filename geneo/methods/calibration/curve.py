"""The curve that turns a program's answers into each class's probability.

A class's *gap* at a pixel is how far its answer lies behind that of the mapped class. The wider the gap, the less
likely the class. So the mapped class is the likeliest, unless the curve has offsets.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from geneo.arrays import FLOAT32_CEILING, INVALID, Array
from geneo.methods.program import Prediction, Program
from geneo.methods.tree.nodes import leaves
from geneo.methods.tree.program import TreeProgram

SMALLEST_GAP = 1e-30  # keeps the logarithm of a gap finite
# A fitted curve adds this to a leaf's class shares, since a class that training never saw in a leaf may still be there.
LEAF_ALLOWANCE = 0.002
_IMAGINED_PIXELS = 10  # of no class in particular, which are added to a small leaf
_TIE_BREAK = 1e-5  # the least log-odds against a class that is not the mapped one
_MOST_LOG_ODDS = 80.0  # the odds of any more would underflow in float32


def softened(program: Program, small_leaves: Mapping[int, int]) -> Program:
    """The program whose answers a curve reads. A tree's small leaves are made less pure, as they may be so by chance.

    `small_leaves` has the training pixels of each such leaf, by its number from 1.
    """
    if not small_leaves or not isinstance(program, TreeProgram):
        return program
    shares = [leaf.shares for leaf in leaves(program.root)]
    for index, own in enumerate(shares):
        if (size := small_leaves.get(index + 1)) is not None:
            shares[index] = (size * own + _IMAGINED_PIXELS / len(own)) / (size + _IMAGINED_PIXELS)
    return program.with_shares(shares)


def _scores(program: Program, answers: Array, leaf_allowance: float) -> Array:
    """A plane for every class, even of a mask, in which differences are what counts. A tree's are logarithms."""
    if isinstance(program, TreeProgram):
        shares = np.concatenate([1 - answers, answers]) if program.is_mask else answers
        return np.asarray(np.log(np.maximum(shares, 0) + np.float32(leaf_allowance)))
    if program.threshold is None:
        return answers
    return np.concatenate([np.full(answers.shape, program.threshold), answers])


def gaps_of(program: Program, prediction: Prediction, leaf_allowance: float = LEAF_ALLOWANCE) -> Array:
    """Each class's gap at each pixel, in float32. The gaps of a pixel without a class mean nothing."""
    assert prediction.answers is not None
    scores = _scores(program, prediction.answers, leaf_allowance)
    mapped = np.where(prediction.classes == INVALID, 0, prediction.classes)
    (best,) = np.take_along_axis(scores, mapped[None], axis=0)
    gaps = np.empty(scores.shape, np.float32)
    for gap, score in zip(gaps, scores, strict=True):
        np.clip(best - score, SMALLEST_GAP, FLOAT32_CEILING, out=gap, casting="same_kind")
    return gaps


@dataclass(frozen=True)
class Curve:
    """A class's probability is in proportion to exp(offset - scale * gap ** power).

    The default curve is the softmax of the answers, which for a tree gives its leaves' class shares.
    """

    scale: float = 1.0
    power: float = 1.0
    offsets: tuple[float, ...] = ()  # by class index
    leaf_allowance: float = SMALLEST_GAP
    small_leaves: Mapping[int, int] = field(default_factory=dict)  # as `softened` takes them

    def _log_odds_against(self, gap: Array) -> Array:
        # NumPy's float32 exp and log give the same bits wherever a value lies in an array. Its power may not.
        logarithm = np.float32(self.power) * np.log(gap) + np.float32(np.log(self.scale))
        return np.asarray(np.exp(np.minimum(logarithm, np.float32(np.log(_MOST_LOG_ODDS)))))

    def of_gaps(self, gaps: Array, classes: Array) -> Array:
        """Each class's probability at pixels with these gaps and mapped classes. It is NaN where there is no class."""
        odds = np.empty_like(gaps)
        total = np.where(classes == INVALID, np.float32(np.nan), np.float32(0))
        for index, gap in enumerate(gaps):
            against = np.maximum(self._log_odds_against(gap), np.float32(_TIE_BREAK))
            against[classes == index] = 0
            offset = self.offsets[index] - max(self.offsets) if self.offsets else 0.0
            odds[index] = np.exp(np.float32(offset) - against)
            total += odds[index]
        odds /= total
        return odds

    def probabilities(self, program: Program, prediction: Prediction) -> Array:
        """Each class's probability in a tile, with two planes for a mask. `prediction` is the softened program's."""
        return self.of_gaps(gaps_of(program, prediction, self.leaf_allowance), prediction.classes)
