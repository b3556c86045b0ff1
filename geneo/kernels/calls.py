"""A kernel's arguments as the flat numbers of a C call, and the forms from which compiled code rebuilds them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array


class ArrayForm(NamedTuple):
    """Passed as its address, then the length of each axis."""

    dtype: str
    dimensions: int


class TupleForm(NamedTuple):
    """A named tuple, passed field by field."""

    kind: type
    fields: tuple["Form", ...]


Form = type[int] | type[float] | ArrayForm | TupleForm


class FlatCall:
    """`words` are the numbers to pass. Arguments with equal `forms` share their machine code."""

    def __init__(self, arguments: Sequence[Any]) -> None:
        self.words: list[int | float] = []
        self._copies: list[tuple[Array, Array]] = []
        self.forms = tuple(map(self._add, arguments))

    def _add(self, value: Any) -> Form:
        if type(value) is np.ndarray:
            return self._add_array(value)
        if isinstance(value, tuple):
            return TupleForm(type(value), tuple(map(self._add, value)))
        if isinstance(value, float | np.floating):
            self.words.append(float(value))
            return float
        self.words.append(int(value))
        return int

    def _add_array(self, array: Array) -> ArrayForm:
        if not array.flags.c_contiguous:
            copy = np.ascontiguousarray(array)
            self._copies.append((array, copy))
            array = copy
        self.words.append(array.ctypes.data)
        self.words.extend(array.shape)
        return ArrayForm(array.dtype.char, array.ndim)

    def write_back(self) -> None:
        """Hand on what the kernel wrote into the copies of arrays that were not contiguous."""
        for original, copy in self._copies:
            if original.flags.writeable:
                original[...] = copy
