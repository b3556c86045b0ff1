"""From answer planes to class indices, and filters on those. INVALID marks a pixel without a class."""

import numpy as np

from geneo.arrays import Array
from geneo.kernels.jit import kernel
from geneo.kernels.moments import mean
from geneo.kernels.shapes import SQUARE
from geneo.legend import INVALID

_CHUNK = 1024


@kernel
def _above(answer: Array, threshold: float, out: Array) -> None:
    for i in range(len(out)):
        out[i] = np.uint8(answer[i] > threshold) if answer[i] == answer[i] else np.uint8(INVALID)


@kernel
def _strongest(answers: Array, best: Array, out: Array) -> None:
    for start in range(0, len(out), _CHUNK):
        winner, first = out[start : start + _CHUNK], answers[0, start : start + _CHUNK]
        for i in range(len(winner)):
            best[i] = first[i]
            winner[i] = 0 if first[i] == first[i] else INVALID
        for index in range(1, len(answers)):
            rival = answers[index, start : start + _CHUNK]
            for i in range(len(winner)):
                value, held, holder = rival[i], best[i], winner[i]
                winner[i] = np.uint8(index) if value > held else holder
                best[i] = value if value > held else held


def decide(answers: Array, threshold: float = 0.0) -> Array:
    """Of one answer plane, whether it exceeds `threshold`; of several, the first that is highest."""
    out = np.empty(answers.shape[1:], np.uint8)
    if len(answers) == 1:
        _above(answers.reshape(-1), float(threshold), out.reshape(-1))
    else:
        _strongest(answers.reshape(len(answers), -1), np.empty(_CHUNK, answers.dtype), out.reshape(-1))
    return out


@kernel
def _tally(index: Array, counts: Array) -> None:
    # Neighbours mostly share a class; separate counters keep their increments from waiting on each other.
    for i in range(len(index)):
        counts[i & 7, index[i]] += 1


def tally(index: Array) -> Array:
    """How many pixels hold each of the 256 indices."""
    counts = np.zeros((8, 256), np.int64)
    _tally(index.reshape(-1), counts)
    return counts.sum(axis=0)


def majority(index: Array, radius: int) -> Array:
    """The commonest class of each square window. A tie goes to the pixel's own class, or else to the first."""
    present = np.flatnonzero(tally(index)[:INVALID]).astype(np.uint8)
    if len(present) < 2:
        return index
    out, best = index.copy(), np.zeros(index.shape, np.float32)
    # Less than one vote in the largest window, yet visible in float32.
    own = np.float32(0.25 / (2 * radius + 1) ** 2)
    for candidate in present:
        member = (index == candidate).astype(np.float32)
        share = mean(member, radius, SQUARE) + own * member
        np.copyto(out, candidate, where=share > best)
        np.maximum(best, share, out=best)
    out[index == INVALID] = INVALID
    return out
