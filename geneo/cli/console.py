"""The terminal: results on stdout; notes, warnings and progress bars on stderr."""

import json
import logging
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

import click

from geneo.errors import GeneoError, UsageError
from geneo.progress import Progress
from geneo.text.columns import printable

log = logging.getLogger("geneo")


def say(text: str, stream: TextIO) -> None:
    """Print a line. A reader that has gone away, as after `| head`, does not stop the work."""
    try:
        stream.write(text + "\n")
        stream.flush()
    except OSError as error:
        with suppress(OSError, ValueError):  # Python flushes once more as it exits
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise GeneoError(f"standard output could not be written ({error.strerror}); check where it goes") from None


class _Bars:
    """One bar at a time, for the current stage."""

    def __init__(self) -> None:
        self._bar: Any = None
        self._stage = ""

    def __call__(self, progress: Progress) -> None:
        fitness = "" if progress.fitness is None else f"best fitness {progress.fitness:.1f}"
        if not sys.stderr.isatty():
            if fitness:
                log.debug("%s %d of %d: %s", progress.stage, progress.done, progress.total, fitness)
            return
        if self._bar is None or progress.stage != self._stage or progress.done < self._bar.n:
            from tqdm import tqdm

            self.close()
            form = "{desc} {n_fmt}/{total_fmt} |{bar}| {elapsed}<{remaining}{postfix}"
            form = form if progress.total else "{desc} {n_fmt} {elapsed}{postfix}"
            self._stage, self._bar = progress.stage, tqdm(None, progress.stage, progress.total, False, bar_format=form)
        self._bar.set_postfix_str(fitness, refresh=bool(fitness) and not self._bar.postfix)
        self._bar.update(progress.done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None


bars = _Bars()


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        bars.close()
        say("warning: " * (record.levelno >= logging.WARNING) + printable(record.getMessage()), sys.stderr)


def start_logging(quiet: bool = False, verbose: bool = False) -> None:
    log.handlers[:] = [_Messages()]
    log.setLevel(logging.WARNING if quiet else logging.DEBUG if verbose else logging.INFO)


def run(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Call a workflow with the options that were given, and print its result."""
    as_json, quiet, verbose = (options.pop(name, False) for name in ("json", "quiet", "verbose"))
    start_logging(quiet, verbose)
    given = {name: value for name, value in options.items() if value is not None and value != ()}
    run_file = click.get_current_context().meta.get("run file")
    for value in given.values():
        if run_file and isinstance(value, str) and os.path.exists(value) and Path(value).samefile(run_file):
            raise UsageError(f"{value}: is also an input, the run file; give the output another name")

    def show(result: Any) -> None:
        bars.close()
        say(json.dumps(result.to_dict(), allow_nan=False) if as_json else printable(str(result)), sys.stdout)

    try:
        result = function(**given, progress=None if quiet else bars)
    except GeneoError as error:
        if error.result is not None:
            show(error.result)
        raise
    finally:
        bars.close()
    show(result)
