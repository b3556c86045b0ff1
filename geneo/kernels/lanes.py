"""Runs of pixels that a kernel holds in vector registers.

Lanes take Python's arithmetic and comparisons, `abs`, `&` and `|`, as NumPy's arrays do. A number beside them is first
rounded to their type. Loads and stores stop at the end of a row, so a loop needs no special last step.

A compiler vectorises only the innermost loop, and so keeps a window's running sum in memory. Lanes also compile several
times faster. The functions here are the definitions, in NumPy; lanes_llvm.py has their machine code.
"""

import ctypes
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from geneo.arrays import Array

LANES = 32  # several registers' worth, so that one's result is not waited for
Lanes = Array
Index = int | tuple[int, int]  # of the first lane: in a flat array, or as a row and a column


def _reached(array: Array, index: Index) -> tuple[Array, Array, Array]:
    """The row, the lanes' columns, and a flag on those that lie inside the array."""
    row, start = index if isinstance(index, tuple) else (0, index)
    rows = np.atleast_2d(array)
    columns = start + np.arange(LANES)
    is_inside = (columns >= 0) & (columns < rows.shape[1]) & (0 <= row < len(rows))
    return rows[row % len(rows)], columns, is_inside


def load(array: Array, index: Index, outside: float = 0) -> Lanes:
    row, columns, is_inside = _reached(array, index)
    values = np.full(LANES, outside, array.dtype)
    values[is_inside] = row[columns[is_inside]]
    return values


def store(array: Array, index: Index, values: Lanes) -> None:
    """In the array's type."""
    row, columns, is_inside = _reached(array, index)
    row[columns[is_inside]] = values[is_inside]


def prefetch(array: Array, index: Index) -> None:
    """Start to bring these lanes into the cache. A processor foresees a walk along a row, but not one down a column."""


def lanes_of(value: float | Lanes, dtype: DTypeLike) -> Lanes:
    """A number in every lane, or lanes in another type."""
    return np.full(LANES, value, dtype)


def where(flags: Lanes, if_set: Lanes | float, otherwise: Lanes | float) -> Lanes:
    return np.where(flags, if_set, otherwise)


def is_nan(values: Lanes) -> Lanes:
    return np.isnan(values)


def any_of(flags: Lanes) -> bool:
    return bool(flags.any())


def all_of(flags: Lanes) -> bool:
    return bool(flags.all())


def root(values: Lanes) -> Lanes:
    return np.sqrt(values)


def array_at(address: int, like: Array) -> Any:
    """The array at this address, of the type and shape of `like`. It is how a kernel takes a list of planes."""
    memory = (ctypes.c_char * like.nbytes).from_address(int(address))
    return np.frombuffer(memoryview(memory), like.dtype).reshape(like.shape)
