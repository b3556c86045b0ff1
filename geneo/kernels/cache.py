"""Kernels' machine code on disk. A cache that is missing, damaged, read-only or shared never stops a run."""

import functools
import hashlib
import os
import stat
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from geneo import limits
from geneo.legend import INVALID

ENTRY = "geneo_entry"
_engines: list[Any] = []  # code lives as long as its engine


def machine() -> Any:
    """LLVM's description of this processor."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    return target.create_target_machine(*_processor(), opt=3, reloc="pic", codemodel="jitdefault", jit=True)


@functools.cache
def _processor() -> tuple[str, str]:
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        return llvm.get_host_cpu_name(), ""


@functools.cache
def _folders() -> list[Path]:
    """Where to look, in order. The name changes with any kernel's source, since kernels include their callees."""
    here = Path(__file__).parent
    sources = [path.read_bytes() for path in sorted(here.glob("*.py"))]
    build = sources, _processor(), llvmlite.__version__, sys.platform, INVALID, limits.EXPRESSION_DEPTH
    name = f"geneo-{hashlib.sha256(repr(build).encode()).hexdigest()[:16]}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, name)]
    personal = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return [here / "__pycache__" / name, *([personal / name] if personal.is_absolute() else [])]


def _is_trusted(folder: Path) -> bool:
    """Code is run from it, so nobody may write there but this user, root or whoever installed geneo."""
    status = folder.lstat()
    owners = os.geteuid(), 0, Path(__file__).stat().st_uid
    return status.st_uid in owners and stat.S_ISDIR(status.st_mode) and not status.st_mode & 0o022


def _file_name(name: str) -> str:
    return hashlib.sha256(name.encode()).hexdigest()[:24]


def load(name: str) -> int | None:
    """The address of the cached code, if there is any that is whole."""
    for folder in _folders():
        with suppress(OSError):
            data = (folder / _file_name(name)).read_bytes()
            if _is_trusted(folder) and data[:32] == hashlib.sha256(data[32:]).digest():
                engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine())
                engine.add_object_file(llvm.ObjectFileRef.from_data(data[32:]))
                engine.finalize_object()
                _engines.append(engine)
                return int(engine.get_function_address(ENTRY)) or None
    return None


@functools.cache
def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if _is_trusted(folder) and os.access(folder, os.W_OK):
                return folder
    return None


def store(name: str, code: bytes, folder: Path) -> None:
    """A rename makes it whole or absent for rival processes."""
    with suppress(OSError), tempfile.NamedTemporaryFile(dir=folder) as draft:
        draft.write(hashlib.sha256(code).digest() + code)
        draft.flush()
        os.chmod(draft.name, 0o644)
        os.replace(draft.name, folder / _file_name(name))
