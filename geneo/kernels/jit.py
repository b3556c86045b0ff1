"""The one JIT decorator.

numba compiles a kernel once for each set of argument types. Its machine code is kept (cache.py), and later runs load
that through llvmlite alone: importing numba takes about as long as reading a whole scene.

A kernel takes arrays, numbers and named tuples of those. It allocates nothing, raises nothing, and to Python it
returns nothing or a tuple of numbers, which its annotation describes.
"""

import ctypes
import functools
import threading
import typing
from collections.abc import Callable
from typing import Any

import numpy as np

from geneo.arrays import Array

# An argument's form: int, float, (dtype name, dimensions) for an array, or (class, forms) for a named tuple.
Form = Any
_compiling = threading.RLock()


def _flatten(value: Any, words: list[Any], copies: list[tuple[Array, Array]]) -> Form:
    """Append the numbers that stand for `value` in a C call to `words`."""
    if type(value) is np.ndarray:
        if not value.flags.c_contiguous:
            copies.append((value, value := np.ascontiguousarray(value)))
        words += value.ctypes.data, *value.shape
        return value.dtype.char, value.ndim
    if isinstance(value, tuple):
        return type(value), tuple([_flatten(item, words, copies) for item in value])
    real = isinstance(value, float | np.floating)
    words.append(float(value) if real else int(value))
    return float if real else int


class Kernel:
    def __init__(self, function: Callable[..., Any], reorder: bool) -> None:
        self.function, self.reorder = function, reorder
        self.results = typing.get_args(function.__annotations__["return"])
        self._entries: dict[tuple[Form, ...], Callable[..., None]] = {}

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What numba sees when one kernel calls another."""
        from geneo.kernels.compiler import callee_type

        return callee_type(self.function, self.reorder)

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        copies: list[tuple[Array, Array]] = []
        forms = tuple([_flatten(argument, words, copies) for argument in arguments])
        results = (ctypes.c_double * len(self.results))() if self.results else None
        (self._entries.get(forms) or self._entry(forms, words))(results, *words)
        for original, copy in copies:
            if original.flags.writeable:
                original[...] = copy
        return results and tuple(kind(value) for kind, value in zip(self.results, results, strict=True))

    def _entry(self, forms: tuple[Form, ...], words: list[Any]) -> Callable[..., None]:
        from geneo.kernels import cache

        with _compiling:
            if forms not in self._entries:
                name = f"{self.function.__module__}.{self.function.__name__}{forms}"
                if (address := cache.load(name)) is None:
                    from geneo.kernels.compiler import compile_entry

                    address = compile_entry(self, forms, name)
                kinds = (ctypes.c_double if isinstance(word, float) else ctypes.c_int64 for word in words)
                self._entries[forms] = ctypes.CFUNCTYPE(None, ctypes.c_void_p, *kinds)(address)  # drops the GIL
            return self._entries[forms]


def kernel(function: Callable[..., Any]) -> Any:
    """Compile `function` on first use, to run without the GIL."""
    return Kernel(function, False)


def reduction(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered so that they vectorise. For training statistics, never for planes."""
    return Kernel(function, True)
