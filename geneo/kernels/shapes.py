"""Window shapes, and plans that reduce a window in a few whole-block steps.

A step combines up to four shifted copies of earlier results. Lines and squares take O(log r) steps, circles and
diamonds O(r). A plan fixes the order of every sum, so a pixel's result does not depend on where its tile begins.
"""

import functools
import math
import sys
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array

SQUARE, CIRCLE, DIAMOND, CROSS, DIAGONAL_CROSS, HORIZONTAL, DIAGONAL, VERTICAL, ANTIDIAGONAL = range(9)
SHAPE_NAMES = (
    "square", "circle", "diamond", "upright cross", "diagonal cross",
    "horizontal line", "diagonal line", "vertical line", "anti-diagonal line",
)  # fmt: skip
TAPS = 4

Direction = tuple[int, int]
_ACROSS, _DOWN = (0, 1), (1, 0)
_LINES: dict[int, tuple[Direction, ...]] = {
    CROSS: (_ACROSS, _DOWN),
    DIAGONAL_CROSS: ((1, 1), (1, -1)),
    HORIZONTAL: (_ACROSS,),
    DIAGONAL: ((1, 1),),
    VERTICAL: (_DOWN,),
    ANTIDIAGONAL: ((1, -1),),
}


def _half_width(radius: int, shape: int, dy: int) -> int:
    if shape == CIRCLE:
        return math.isqrt(radius**2 - dy**2)
    return radius - abs(dy) if shape == DIAMOND else radius


@functools.cache
def offsets(radius: int, shape: int) -> Array:
    """The (dy, dx) of every pixel of a window."""
    span = range(-radius, radius + 1)
    if shape in _LINES:
        return np.array(sorted({(i * dy, i * dx) for dy, dx in _LINES[shape] for i in span}))
    return np.array([(dy, dx) for dy in span for dx in span if abs(dx) <= _half_width(radius, shape, dy)])


class Plan(NamedTuple):
    """Steps over numbered buffers. Buffer 0 starts as the input; the last step's target is the caller's choice."""

    steps: Array  # per step: tap count, target, rows needed above, rows needed below, then (buffer, dy, dx) per tap
    weights: Array  # per step and tap
    buffers: int


class _Tap(NamedTuple):
    source: int  # 0 is the input, n the result of the n-th step
    dy: int = 0
    dx: int = 0
    weight: float = 1.0


class _Planner:
    def __init__(self, overlap: bool) -> None:
        self.overlap = overlap  # a minimum may see a pixel twice; a sum may not
        self.steps: list[list[_Tap]] = []
        self.segments: dict[tuple[int, Direction, int], int] = {}

    def fold(self, taps: list[_Tap], leave: int = TAPS) -> list[_Tap]:
        """Merge the first taps, in steps, until at most `leave` remain."""
        while len(taps) > leave:
            self.steps.append(taps[:TAPS])
            taps = [_Tap(len(self.steps)), *taps[TAPS:]]
        return taps

    def combine(self, taps: list[_Tap]) -> int:
        return self.fold(taps, leave=1)[0].source

    def segment(self, source: int, direction: Direction, length: int) -> int:
        """The result that covers `length` pixels, a power of TAPS, from each pixel on."""
        key = (source, direction, length)
        if length > 1 and key not in self.segments:
            self.segments[key] = self.combine(self.run(source, direction, 0, length))
        return self.segments.get(key, source)

    def run(self, source: int, direction: Direction, start: int, length: int) -> list[_Tap]:
        """Taps that together cover `length` pixels of a line, from `start` on."""
        size = 1
        while size * TAPS < length:
            size *= TAPS
        taps, end = [], start + length
        while start < end:
            if start + size > end and self.overlap:
                start = end - size
            while start + size > end:
                size //= TAPS
            taps.append(_Tap(self.segment(source, direction, size), start * direction[0], start * direction[1]))
            start += size
        return taps

    def arms(self, direction: Direction, inner: int, outer: int) -> list[_Tap]:
        """Taps for the pixels of a line further than `inner` from the centre, up to `outer`."""
        return self.run(0, direction, -outer, outer - inner) + self.run(0, direction, inner + 1, outer - inner)

    def window(self, radius: int, shape: int) -> None:
        side = 2 * radius + 1
        if shape == SQUARE:
            rows = self.combine(self.run(0, _ACROSS, -radius, side))
            taps = self.run(rows, _DOWN, -radius, side)
        elif shape in _LINES:
            taps = self.run(0, _LINES[shape][0], -radius, side)
            for direction in _LINES[shape][1:]:
                taps += self.arms(direction, 0, radius)
        else:
            taps, row, width = [], 0, 0
            for dy in range(radius, -1, -1):
                wider = _half_width(radius, shape, dy)
                if wider > width:
                    row, width = self.combine([_Tap(row), *self.arms(_ACROSS, width, wider)]), wider
                taps = self.fold(taps + [_Tap(row, y) for y in sorted({-dy, dy})])
        self.combine(taps)

    def finish(self) -> Plan:
        """Give each result a buffer, reusing those no longer read, and work out which rows it must hold."""
        count = len(self.steps)
        above, below, last_use = [-sys.maxsize] * count + [0], [-sys.maxsize] * count + [0], [0] * (count + 1)
        for result in range(count, 0, -1):
            for tap in self.steps[result - 1]:
                above[tap.source] = max(above[tap.source], above[result] - tap.dy)
                below[tap.source] = max(below[tap.source], below[result] + tap.dy)
                last_use[tap.source] = max(last_use[tap.source], result)
        steps, weights = np.zeros((count, 4 + 3 * TAPS), np.int64), np.zeros((count, TAPS))
        buffer_of = [0]
        for result, taps in enumerate(self.steps, 1):
            busy = {buffer_of[earlier] for earlier in range(result) if last_use[earlier] >= result}
            buffer_of.append(min(set(range(len(busy) + 1)) - busy))
            fields = [len(taps), buffer_of[result], above[result], below[result]]
            fields += [field for tap in taps for field in (buffer_of[tap.source], tap.dy, tap.dx)]
            steps[result - 1, : len(fields)] = fields
            weights[result - 1, : len(taps)] = [tap.weight for tap in taps]
        return Plan(steps, weights, max(buffer_of) + 1)


@functools.cache
def window_plan(radius: int, shape: int, overlap: bool) -> Plan:
    """The plan for a flat window. With `overlap` it is shorter, and only good for a minimum."""
    planner = _Planner(overlap)
    planner.window(radius, shape)
    return planner.finish()


@functools.cache
def gaussian_plan(radius: int) -> Plan:
    """The plan for a Gaussian of standard deviation radius / 2, cut off at `radius`."""
    planner = _Planner(overlap=False)
    bell = {i: math.exp(-2 * (i / radius) ** 2) for i in range(-radius, radius + 1)}
    rows = planner.combine([_Tap(0, 0, i, weight) for i, weight in bell.items()])
    planner.combine([_Tap(rows, i, 0, weight) for i, weight in bell.items()])
    return planner.finish()
