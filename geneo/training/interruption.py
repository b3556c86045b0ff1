"""Ctrl-C during a search ends it early, and keeps its best model."""

import itertools
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from geneo.errors import Interrupted
from geneo.model.file import model_text
from geneo.model.model import Model
from geneo.progress import Monitor
from geneo.system.staging import write_whole


@contextmanager
def interruptible(monitor: Monitor) -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop. A second one ends the run at once."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    is_handled_outside_python = signal.getsignal(signal.SIGINT) is None
    if not is_main_thread or is_handled_outside_python:
        yield
        return

    def request_stop(*_: object) -> None:
        monitor.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _unused_name(output: Path) -> Path:
    endings = itertools.chain([""], map(str, itertools.count(2)))
    names = (output.with_stem(f"{output.stem}.interrupted{ending}") for ending in endings)
    return next(name for name in names if not name.exists())


def rescue(model: Model, output: Path, can_resume: bool) -> Interrupted:
    """Save an interrupted search's model under a name that nothing else has. Returns the error that says so."""
    path = _unused_name(output)
    write_whole(path, model_text(model))
    advice = f"go on from it with --start {path}" if can_resume else "apply it as it is"
    return Interrupted(f"interrupted; the best model so far is in {path}, and {output} is untouched; {advice}")
