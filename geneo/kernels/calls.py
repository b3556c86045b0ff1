"""A kernel's arguments as the flat numbers of a C call, and the forms from which compiled code rebuilds them."""

import ctypes
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array

_FLOATS = (float, np.floating)


class ArrayForm(NamedTuple):
    """Passed as its address, then the length of each axis."""

    dtype: str
    dimensions: int


class TupleForm(NamedTuple):
    """A named tuple, passed field by field."""

    kind: type
    fields: tuple["Form", ...]


Form = type[int] | type[float] | ArrayForm | TupleForm


def form_of(value: Any) -> Form:
    if type(value) is np.ndarray:
        return ArrayForm(value.dtype.char, value.ndim)
    if isinstance(value, tuple):
        return TupleForm(type(value), tuple(map(form_of, value)))
    return float if isinstance(value, _FLOATS) else int


class FlatCall:
    """`words` are the numbers to pass. Calls with equal `kinds` have equal forms, which take longer to find."""

    __slots__ = ("_copies", "kinds", "words")

    def __init__(self, arguments: Sequence[Any]) -> None:
        self.words: list[int | float] = []
        self.kinds: list[object] = []
        self._copies: list[tuple[Array, Array]] = []
        self._add(arguments)

    def _add(self, values: Sequence[Any]) -> None:
        for value in values:
            if type(value) is np.ndarray:
                self.kinds += (value.dtype, value.ndim)
                self.words += (self._address(value), *value.shape)
                continue
            self.kinds.append(type(value))
            if isinstance(value, tuple):
                self._add(value)
            else:
                self.words.append(float(value) if isinstance(value, _FLOATS) else int(value))

    def _address(self, array: Array) -> int:
        if not array.flags.c_contiguous:
            copy = np.ascontiguousarray(array)
            self._copies.append((array, copy))
            array = copy
        return address_of(array)

    def write_back(self) -> None:
        """Hand on what the kernel wrote into the copies of arrays that were not contiguous."""
        for original, copy in self._copies:
            if original.flags.writeable:
                original[...] = copy


def address_of(array: Array) -> int:
    """Of a contiguous array. NumPy's own way takes several times as long."""
    if array.flags.writeable and array.size:
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    return int(array.ctypes.data)
