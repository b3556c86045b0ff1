"""Cache-sized blocks of a plane, copied with their margin into flat buffers where a shift is a plain offset.

Offsets are unsigned in inner loops: numba tests a signed index for wrap-around, which stops vectorisation.
"""

import math
import threading
from math import isnan
from typing import NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import DTypeLike

from geneo.arrays import Array
from geneo.kernels.jit import kernel
from geneo.kernels.plans import FIRST_TAP, ROWS_ABOVE, ROWS_BELOW, TAP_FIELDS

# What `load` makes of a valid pixel. PRESENT is 1, so that sums count the valid pixels.
VALUE, NEGATED, SQUARED, PRESENT = range(4)

_ROW_BYTES = 2560  # long enough for fast inner loops, while a plan's buffers still fit the second-level cache
_LEAST_ROWS = 16
_ROWS_PER_RADIUS = 8  # keeps the margin to a quarter of the block
_VECTOR_VALUES = 16  # rows start at a multiple of this
_CACHE_LINE = 64
_this_thread = threading.local()


class Layout(NamedTuple):
    """The size of a block, and of the buffer that holds it with `radius` pixels all round."""

    radius: int
    rows: int
    columns: int
    pitch: int  # from one row of the buffer to the next
    size: int


def round_up(count: int, multiple: int) -> int:
    return math.ceil(count / multiple) * multiple


def _equal_part(length: int, most: int) -> int:
    """The size of the fewest equal parts, of at most `most`, that cover `length`."""
    parts = math.ceil(length / most)
    return math.ceil(length / parts)


def layout(plane: Array, radius: int, itemsize: int) -> Layout:
    """Blocks that are wide, for long inner loops, and high enough to make their margin cheap."""
    height, width = plane.shape
    rows = _equal_part(height, _LEAST_ROWS + _ROWS_PER_RADIUS * radius)
    columns = _equal_part(width, _ROW_BYTES // itemsize)
    pitch = round_up(columns + 2 * radius, _VECTOR_VALUES)
    # A spare row at each end keeps shifted reads inside their own buffer.
    buffer_rows = rows + 2 * radius + 2
    return Layout(radius, rows, columns, pitch, size=buffer_rows * pitch)


def work_space(size: int, dtype: DTypeLike) -> Array:
    """This thread's work space, aligned to a cache line. Its contents last until the next call."""
    needed = size * np.dtype(dtype).itemsize
    store = getattr(_this_thread, "store", None)
    if store is None or len(store) < needed:
        unaligned = np.zeros(needed + _CACHE_LINE, np.uint8)
        store = unaligned[-unaligned.ctypes.data % _CACHE_LINE :]
        _this_thread.store = store
    return store[:needed].view(dtype)


@kernel
def load(plane: Array, top: int, left: int, rows: int, block: Layout, mode: int, fill: float, work: Array) -> int:
    """Copy a block and its margin to buffer 0, with `fill` for what is invalid or outside.

    Returns how many pixels got `fill`; only the modes VALUE and NEGATED count the invalid ones.
    """
    height, width = plane.shape
    flat = plane.flat
    radius = block.radius
    blank = work.dtype.type(fill)
    one = work.dtype.type(1)
    sign = -one if mode == NEGATED else one
    first_column = max(left - radius, 0)
    end_column = min(left + block.columns + radius, width)
    outside_left = first_column - (left - radius)
    gaps = 0
    for row in range(rows + 2 * radius):
        y = top - radius + row
        inside = end_column - first_column if 0 <= y < height else 0
        gaps += block.columns + 2 * radius - inside

        start = (row + 1) * block.pitch
        for i in range(start, start + outside_left):
            work[uint64(i)] = blank
        for i in range(start + outside_left + inside, start + block.pitch):
            work[uint64(i)] = blank

        source = uint64(y * width + first_column)
        target = uint64(start + outside_left)
        if mode == SQUARED:
            for j in range(uint64(inside)):
                widened = one * flat[source + j]
                work[target + j] = blank if isnan(widened) else widened * widened
        elif mode == PRESENT:
            for j in range(uint64(inside)):
                work[target + j] = blank if isnan(flat[source + j]) else one
        else:
            missing = np.int32(0)  # as narrow as the values, so that the loop vectorises
            for j in range(uint64(inside)):
                value = flat[source + j]
                work[target + j] = blank if isnan(value) else sign * value
                missing = np.int32(missing + isnan(value))
            gaps += int(missing)
    return gaps


@kernel
def origin(block: Layout, buffer: int, row: int) -> int:
    """Where a row of the block, without its margin, starts in the work space."""
    return buffer * block.size + (row + block.radius + 1) * block.pitch + block.radius


@kernel
def _tap_start(step: Array, tap: int, block: Layout, start: int) -> uint64:
    field = FIRST_TAP + TAP_FIELDS * tap
    buffer = step[field]
    dy = step[field + 1]
    dx = step[field + 2]
    return uint64(start + buffer * block.size + dy * block.pitch + dx)


@kernel
def step_offsets(step: Array, block: Layout, target: int, rows: int) -> tuple[uint64, ...]:
    """A plan's step in the work space: its length, then where its target and its four taps start."""
    start = origin(block, 0, -step[ROWS_ABOVE]) - block.radius
    length = (step[ROWS_ABOVE] + rows + step[ROWS_BELOW]) * block.pitch
    return (
        uint64(length),
        uint64(start + target * block.size),
        _tap_start(step, 0, block, start),
        _tap_start(step, 1, block, start),
        _tap_start(step, 2, block, start),
        _tap_start(step, 3, block, start),
    )
