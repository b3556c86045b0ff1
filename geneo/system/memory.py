"""Keeps freed planes for reuse."""

import ctypes
from contextlib import suppress

MEGABYTE = 2**20

# glibc's numbers for the settings of mallopt.
_M_TRIM_THRESHOLD = -1
_M_TOP_PAD = -2
_M_MMAP_THRESHOLD = -3


def reuse_freed_memory() -> None:
    """By default glibc hands each freed plane back to the system, and faulting in the next costs more than filling it.

    The setting is for the whole process, so only the command line makes it. Other C libraries are left as they are.
    """
    with suppress(OSError, AttributeError):
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(_M_MMAP_THRESHOLD, 32 * MEGABYTE)  # a tile's planes come from the heap; glibc allows no more
        mallopt(_M_TRIM_THRESHOLD, 96 * MEGABYTE)  # about two threads' planes may lie free
        mallopt(_M_TOP_PAD, 64 * MEGABYTE)  # the heap grows in few steps


def release_freed_memory() -> None:
    """After a step that needed much, since what one thread has freed is not reused by the others."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(None).malloc_trim(0)
