"""Memory for the decoded chunks of a large cache, outside the C library's heaps.

Chunks that one thread makes and another frees would leave holes in every thread's heap, which doubles their memory.
"""

import mmap
import weakref
from collections import deque
from contextlib import suppress

import numpy as np

from geneo.arrays import Array
from geneo.system.memory import MEGABYTE

_SPARE_BYTES = 20 * MEGABYTE  # kept for reuse, since new memory from the system costs more than filling it
_SMALL_BYTES = MEGABYTE // 16  # smaller arrays stay on the heap


class Buffers:
    """Lends out memory, and takes it back once no array refers to it. Any thread may borrow."""

    def __init__(self) -> None:
        self._spare: deque[mmap.mmap] = deque()

    def _take(self, byte_count: int) -> mmap.mmap:
        for buffer in self._spare.copy():
            if len(buffer) == byte_count:
                with suppress(ValueError):  # another thread was quicker
                    self._spare.remove(buffer)
                    return buffer
        return mmap.mmap(-1, byte_count, access=mmap.ACCESS_COPY)

    def _give_back(self, buffer: mmap.mmap) -> None:
        self._spare.append(buffer)
        with suppress(IndexError):
            while sum(map(len, self._spare.copy())) > _SPARE_BYTES:
                self._spare.popleft()

    def copy(self, values: Array) -> Array:
        """The same values in borrowed memory, unless they are few."""
        if values.nbytes < _SMALL_BYTES:
            return values
        buffer = self._take(values.nbytes)
        lent = np.frombuffer(buffer, values.dtype)  # every view of the result refers to this array
        weakref.finalize(lent, self._give_back, buffer)
        result = lent.reshape(values.shape)
        result[...] = values
        return result
