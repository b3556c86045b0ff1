"""Keeps freed planes for reuse."""

import ctypes
from contextlib import suppress

_TRIM_THRESHOLD, _TOP_PAD, _MMAP_THRESHOLD = -1, -2, -3  # glibc's numbers


def reuse_freed_memory() -> None:
    """By default glibc hands each freed plane back to the system, and faulting in the next costs more than filling it.

    The setting is for the whole process, so only the command line makes it. Other C libraries are left as they are.
    """
    with suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        for option, size in ((_MMAP_THRESHOLD, 32), (_TRIM_THRESHOLD, 96), (_TOP_PAD, 64)):
            mallopt(option, size * 2**20)
