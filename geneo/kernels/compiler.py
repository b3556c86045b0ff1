"""Compiles kernels with numba into C functions that need nothing of numba's to run."""

import functools
import logging
import re
from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np
from numba import types

from geneo.kernels import cache
from geneo.kernels.jit import Form, Kernel

log = logging.getLogger(__name__)
_LIBRARY = re.compile(r"llvm\..*|mem(set|cpy|move)|(log2|sqrt)f?")
# numba refers to these only to report an exception or to free an array, and kernels do neither.
_NEVER_REACHED = re.compile(r"_?Py.*|NRT_(MemInfo_call_dtor|Free)|numba_(gil_|do_raise|unpickle|runtime_build_exc).*")
_compiled: list[Any] = []  # code lives as long as the object that compiled it


def _flags(reorder: bool) -> dict[str, Any]:
    return {"error_model": "numpy", "fastmath": {"reassoc", "nsz"} if reorder else False}


def callee_type(function: Callable[..., Any], reorder: bool) -> Any:
    flags: dict[str, Any] = _flags(reorder) | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    _compiled.append(dispatcher := numba.njit(**flags)(function))
    return numba.typeof(dispatcher)


@functools.cache
def _announce(kept: bool) -> None:
    later = "later runs reuse them" if kept else "set NUMBA_CACHE_DIR to a private, writable folder to keep them"
    log.info("compiling kernels, which takes some seconds; %s", later)


def _entry(kernel: Kernel, forms: tuple[Form, ...]) -> Any:
    """A C function that rebuilds the kernel's arguments from the flat numbers of jit._flatten, and calls it."""
    parameters: list[Any] = [types.CPointer(types.float64)]
    names: dict[str, Any] = {"kernel": numba.njit(inline="always")(kernel.function), "carray": numba.carray}

    def take(kind: Any) -> str:
        parameters.append(kind)
        return f"word{len(parameters) - 1}"

    def rebuild(form: Form) -> str:
        if form in (int, float):
            return take(types.int64 if form is int else types.float64)
        if isinstance(form[0], str):
            pointer = take(types.CPointer(numba.from_dtype(np.dtype(form[0]))))
            return f"carray({pointer}, ({''.join(take(types.int64) + ', ' for _ in range(form[1]))}))"
        names[form[0].__name__] = form[0]
        return f"{form[0].__name__}({', '.join(map(rebuild, form[1]))})"

    lines = [f"result = kernel({', '.join(map(rebuild, forms))})"]
    lines += [f"word0[{place}] = result[{place}]" for place in range(len(kernel.results))]
    exec(f"def entry({', '.join(f'word{i}' for i in range(len(parameters)))}): {'; '.join(lines)}", names)
    return numba.cfunc(types.void(*parameters), **_flags(kernel.reorder))(names["entry"])


def _stand_alone(entry: Any) -> bytes | None:
    """The entry's machine code, or None if it needs a part of numba's run time."""
    module = llvm.parse_assembly(entry.inspect_llvm())
    module.get_function(entry.native_name).name = cache.ENTRY
    stubs = ["declare void @llvm.trap()"]
    for symbol in (*module.functions, *module.global_variables):
        if symbol.is_declaration and not _LIBRARY.fullmatch(symbol.name):
            if not _NEVER_REACHED.fullmatch(symbol.name):
                log.debug("a kernel needs %s, so its code is not kept", symbol.name)
                return None
            trap = f'define void @"{symbol.name}"() {{ call void @llvm.trap() unreachable }}'
            stubs.append(trap if symbol.is_function else f'@"{symbol.name}" = global i64 0')
    extra = llvm.parse_assembly("\n".join(stubs))
    extra.triple, extra.data_layout = module.triple, module.data_layout
    module.link_in(extra)
    for symbol in (*module.functions, *module.global_variables):
        if not symbol.is_declaration and symbol.name != cache.ENTRY and not symbol.name.startswith("llvm."):
            symbol.linkage = "internal"
    return bytes(cache.machine().emit_object(module))


def compile_entry(kernel: Kernel, forms: tuple[Form, ...], name: str) -> int:
    """The address of freshly compiled code, which is also kept for later runs where that is possible."""
    folder = cache.writable_folder()
    _announce(folder is not None)
    _compiled.append(entry := _entry(kernel, forms))
    if folder and (code := _stand_alone(entry)):
        cache.store(name, code, folder)
    return int(entry.address)
