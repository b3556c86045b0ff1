"""The JIT decorator.

numba compiles a kernel once for each set of argument types. Its machine code is kept (cache.py), and later runs load
that through llvmlite alone: importing numba takes about as long as reading a whole scene. So the compiler is imported
only when it is needed.

A kernel takes arrays, numbers and named tuples of those. It allocates nothing, raises nothing, and to Python it
returns nothing or a tuple of numbers, which its annotation describes.
"""

import ctypes
import functools
import threading
import typing
from collections.abc import Callable
from typing import Any, Generic, ParamSpec, TypeVar, cast

from geneo.kernels.calls import FlatCall, Form, form_of

P = ParamSpec("P")
R = TypeVar("R")
_compiling = threading.RLock()


class Kernel(Generic[P, R]):
    """Is called like the function that it wraps, from Python or from another kernel."""

    def __init__(self, function: Callable[P, R], reorder_sums: bool) -> None:
        self._function = function
        self._reorder_sums = reorder_sums
        self._result_types = typing.get_args(function.__annotations__["return"])
        self._machine_code: dict[tuple[Form, ...], Callable[..., None]] = {}
        self._by_kinds: dict[tuple[object, ...], Callable[..., None]] = {}

    @functools.cached_property
    def _numba_type_(self) -> Any:
        """What numba sees when one kernel calls another."""
        from geneo.kernels import compiler

        return compiler.callee_type(self._function, self._reorder_sums)

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        if kwargs:
            raise TypeError("a kernel takes its arguments by position")
        call = FlatCall(args)
        kinds = tuple(call.kinds)
        if kinds not in self._by_kinds:
            self._by_kinds[kinds] = self._prepare(tuple(map(form_of, args)), call)
        results = (ctypes.c_double * len(self._result_types))() if self._result_types else None
        self._by_kinds[kinds](results, *call.words)
        call.write_back()
        if results is None:
            return cast(R, None)
        return cast(R, tuple(kind(value) for kind, value in zip(self._result_types, results, strict=True)))

    def _prepare(self, forms: tuple[Form, ...], call: FlatCall) -> Callable[..., None]:
        with _compiling:
            if forms not in self._machine_code:
                word_types = [ctypes.c_double if isinstance(word, float) else ctypes.c_int64 for word in call.words]
                prototype = ctypes.CFUNCTYPE(None, ctypes.c_void_p, *word_types)  # such a call drops the GIL
                self._machine_code[forms] = prototype(self._address(forms))
            return self._machine_code[forms]

    def _address(self, forms: tuple[Form, ...]) -> int:
        from geneo.kernels import cache

        name = f"{self._function.__module__}.{self._function.__name__}{forms}"
        if address := cache.load(name):
            return address

        from geneo.kernels import compiler

        return compiler.compile_entry(
            self._function, forms, name=name, result_count=len(self._result_types), reorder_sums=self._reorder_sums
        )


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Compile `function` on first use, to run without the GIL."""
    return Kernel(function, reorder_sums=False)


def summing_kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """A kernel whose sums may be reordered so that they vectorise. For training statistics, never for planes."""
    return Kernel(function, reorder_sums=True)
