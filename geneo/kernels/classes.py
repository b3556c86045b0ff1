"""From answer planes to class indices, and filters on those. INVALID marks a pixel without a class."""

from math import isnan

import numpy as np

from geneo.arrays import Array
from geneo.kernels.jit import kernel
from geneo.kernels.moments import mean
from geneo.kernels.shapes import SQUARE
from geneo.legend import INDEX_COUNT, INVALID

_RUN = 1024  # pixels that are worked on together, to stay in the first-level cache
_COUNTERS = 8  # per class; a power of two


@kernel
def _above(answer: Array, threshold: float, out: Array) -> None:
    for i in range(len(out)):
        out[i] = np.uint8(INVALID) if isnan(answer[i]) else np.uint8(answer[i] > threshold)


@kernel
def _strongest(answers: Array, best: Array, out: Array) -> None:
    for start in range(0, len(out), _RUN):
        stop = start + _RUN
        winner = out[start:stop]
        first = answers[0, start:stop]
        for i in range(len(winner)):
            best[i] = first[i]
            winner[i] = INVALID if isnan(first[i]) else 0
        for index in range(1, len(answers)):
            rival = answers[index, start:stop]
            for i in range(len(winner)):
                # Reading all three first lets the choices below compile without branches.
                value = rival[i]
                best_so_far = best[i]
                winner_so_far = winner[i]
                winner[i] = np.uint8(index) if value > best_so_far else winner_so_far
                best[i] = value if value > best_so_far else best_so_far


def decide(answers: Array, threshold: float = 0.0) -> Array:
    """Of one answer plane, whether it exceeds `threshold`; of several, the first that is highest."""
    out = np.empty(answers.shape[1:], np.uint8)
    if len(answers) == 1:
        _above(answers.reshape(-1), float(threshold), out.reshape(-1))
    else:
        _strongest(answers.reshape(len(answers), -1), np.empty(_RUN, answers.dtype), out.reshape(-1))
    return out


@kernel
def _tally(index: Array, counts: Array) -> None:
    # Neighbours mostly share a class; separate counters keep their increments from waiting on each other.
    for i in range(len(index)):
        counts[i & (_COUNTERS - 1), index[i]] += 1


def tally(index: Array) -> Array:
    """How many pixels hold each class index."""
    counts = np.zeros((_COUNTERS, INDEX_COUNT), np.int64)
    _tally(index.reshape(-1), counts)
    return counts.sum(axis=0)


def majority(index: Array, radius: int) -> Array:
    """The commonest class of each square window. A tie goes to the pixel's own class, or else to the first."""
    present = np.flatnonzero(tally(index)[:INVALID]).astype(np.uint8)
    if len(present) < 2:
        return index
    out = index.copy()
    best_share = np.zeros(index.shape, np.float32)
    # A quarter of a vote breaks ties, and is still visible in float32 in the largest window.
    own_bonus = np.float32(0.25 / (2 * radius + 1) ** 2)
    for candidate in present:
        is_member = (index == candidate).astype(np.float32)
        share = mean(is_member, radius, SQUARE) + own_bonus * is_member
        np.copyto(out, candidate, where=share > best_share)
        np.maximum(best_share, share, out=best_share)
    out[index == INVALID] = INVALID
    return out
