"""Cache-sized blocks of a plane, copied with their margin into flat buffers where a shift is a plain offset.

Offsets are unsigned in inner loops: numba tests a signed index for wrap-around, which stops vectorisation.
"""

import threading
from typing import NamedTuple

import numpy as np
from numpy import uint64
from numpy.typing import DTypeLike

from geneo.arrays import Array
from geneo.kernels.jit import kernel

VALUE, NEGATED, SQUARED, PRESENT = range(4)
_ALIGN = 16
_local = threading.local()


class Layout(NamedTuple):
    """The size of a block, and of the buffer that holds it with `radius` pixels all round."""

    radius: int
    rows: int
    columns: int
    pitch: int
    size: int


def layout(plane: Array, radius: int, itemsize: int) -> Layout:
    """Blocks that are wide, for long inner loops, and high enough to make their margin cheap."""
    height, width = plane.shape
    across = -(-width // (2560 // itemsize))
    down = -(-height // (16 + 8 * radius))
    rows, columns = -(-height // down), -(-width // across)
    pitch = -(-(columns + 2 * radius) // _ALIGN) * _ALIGN
    # Two spare rows keep shifted reads inside their own buffer.
    return Layout(radius, rows, columns, pitch, (rows + 2 * radius + 2) * pitch)


def scratch(size: int, dtype: DTypeLike) -> Array:
    """This thread's work space, aligned to a cache line. Its contents last until the next call."""
    needed = size * np.dtype(dtype).itemsize
    store = getattr(_local, "store", None)
    if store is None or len(store) < needed:
        raw = np.zeros(needed + 64, np.uint8)
        store = _local.store = raw[-raw.ctypes.data % 64 :]
    return store[:needed].view(dtype)


@kernel
def load(plane: Array, top: int, left: int, rows: int, block: Layout, mode: int, fill: float, work: Array) -> int:
    """Copy a block and its margin to buffer 0, with `fill` for what is invalid or outside. Returns how much was."""
    height, width = plane.shape
    radius, pitch = block.radius, block.pitch
    blank, one = work.dtype.type(fill), work.dtype.type(1)
    sign = -one if mode == NEGATED else one
    first, last = max(left - radius, 0), min(left + block.columns + radius, width)
    lead = first - (left - radius)
    flat = plane.flat
    gaps = 0
    for row in range(rows + 2 * radius):
        y, start = top - radius + row, (row + 1) * pitch
        inside = last - first if 0 <= y < height else 0
        gaps += block.columns + 2 * radius - inside
        for i in range(start, start + lead):
            work[uint64(i)] = blank
        for i in range(start + lead + inside, start + pitch):
            work[uint64(i)] = blank
        source, target = uint64(y * width + first), uint64(start + lead)
        if mode <= NEGATED:
            missing = np.int32(0)
            for j in range(uint64(inside)):
                value = flat[source + j]
                work[target + j] = sign * value if value == value else blank
                missing = np.int32(missing + (value != value))
            gaps += int(missing)
        elif mode == SQUARED:
            for j in range(uint64(inside)):
                wide = one * flat[source + j]
                work[target + j] = wide * wide if wide == wide else blank
        else:
            for j in range(uint64(inside)):
                work[target + j] = one if flat[source + j] == flat[source + j] else blank
    return gaps


@kernel
def origin(block: Layout, buffer: int, row: int) -> int:
    """Where a row of the block, without its margin, starts in the work space."""
    return buffer * block.size + (row + block.radius + 1) * block.pitch + block.radius


@kernel
def step_span(step: Array, block: Layout, target: int, rows: int) -> tuple[uint64, ...]:
    """A plan step as flat offsets: its length, its target and its four taps."""
    start = origin(block, 0, -step[2]) - block.radius
    return (
        uint64((rows + step[2] + step[3]) * block.pitch),
        uint64(start + target * block.size),
        uint64(start + step[4] * block.size + step[5] * block.pitch + step[6]),
        uint64(start + step[7] * block.size + step[8] * block.pitch + step[9]),
        uint64(start + step[10] * block.size + step[11] * block.pitch + step[12]),
        uint64(start + step[13] * block.size + step[14] * block.pitch + step[15]),
    )
