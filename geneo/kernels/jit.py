"""The one JIT decorator, with a compile cache that can never stop a run."""

import functools
import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

from geneo.locks import exclusive

log = logging.getLogger(__name__)


@functools.cache
def _sources_digest() -> str:
    sources = sorted(Path(__file__).parent.glob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


@functools.cache
def _announce(cached: bool) -> None:
    later = "later runs reuse them" if cached else "set NUMBA_CACHE_DIR to a private, writable folder to keep them"
    log.info("compiling kernels, which takes some seconds; %s", later)


class _Cache(FunctionCache):
    """numba's cache, made safe against edited callees, damaged files, full disks and rival processes."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return (*super()._index_key(sig, codegen), _sources_digest())

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            with exclusive(Path(self.cache_path)):
                compiled = super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise anything
            compiled = None
            with suppress(OSError):
                self.flush()
        if compiled is None:
            _announce(True)
        return compiled

    def save_overload(self, sig: Any, data: Any) -> None:
        # Unlocked, two processes can give the same file name to different signatures.
        with suppress(OSError), exclusive(Path(self.cache_path)):
            super().save_overload(sig, data)


class _NoCache(numba.core.caching.NullCache):
    def load_overload(self, sig: Any, target_context: Any) -> None:
        _announce(False)


def kernel(function: Callable[..., Any], *, reorder: bool = False) -> Any:
    """Compile `function` on first use, to run without the GIL."""
    flags: dict[str, Any] = {"fastmath": {"reassoc", "nsz"} if reorder else False, "no_cfunc_wrapper": True}
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy", **flags)(function)
    try:
        dispatcher._cache = _Cache(function)
    except RuntimeError:  # no folder is writable
        dispatcher._cache = _NoCache()
    return dispatcher


def reduction(function: Callable[..., Any]) -> Any:
    """A kernel whose sums may be reordered so that they vectorise. For training statistics, never for planes."""
    return kernel(function, reorder=True)
