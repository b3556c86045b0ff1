"""The terminal: results on stdout; notes, warnings and progress bars on stderr."""

import json
import logging
import os
import sys
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

import click

from geneo.cli.bars import ProgressBars
from geneo.errors import GeneoError, UsageError
from geneo.text.columns import printable

RUN_FILE = "run file"  # the key of its path in click's context
AS_JSON = "json"  # the key of that flag in the context's object
log = logging.getLogger("geneo")
_bars = ProgressBars()


def silence(stream: TextIO) -> None:
    """Send whatever is still written to a broken stream nowhere. Python flushes once more as it exits."""
    with suppress(OSError, ValueError):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def say(text: str, stream: TextIO) -> None:
    """Print a line. A reader that has gone away, as after `| head`, does not stop the work."""
    try:
        stream.write(text + "\n")
        stream.flush()
    except OSError as error:
        silence(stream)
        if stream is sys.stdout and not isinstance(error, BrokenPipeError):
            raise GeneoError(f"standard output could not be written ({error.strerror}); check where it goes") from None


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        _bars.close()
        message = printable(record.getMessage())
        if record.levelno >= logging.WARNING:
            message = f"warning: {message}"
        say(message, sys.stderr)


def start_logging(quiet: bool = False, verbose: bool = False) -> None:
    log.handlers[:] = [_Messages()]
    if quiet:
        log.setLevel(logging.WARNING)
    elif verbose:
        log.setLevel(logging.DEBUG)
    else:
        log.setLevel(logging.INFO)


def _protect_run_file(values: Iterable[Any]) -> None:
    """The workflows guard their own inputs, but do not know of this one."""
    run_file = click.get_current_context().meta.get(RUN_FILE)
    if run_file is None:
        return
    for value in values:
        if isinstance(value, str) and os.path.exists(value) and Path(value).samefile(run_file):
            raise UsageError(f"{value}: is also an input, the run file; give the output another name")


def _print_result(result: Any, as_json: bool) -> None:
    _bars.close()
    if as_json:
        say(json.dumps(result.to_dict(), allow_nan=False), sys.stdout)
    else:
        say(printable(str(result)), sys.stdout)


def print_failure(message: str, status: int, result: Any, as_json: bool) -> None:
    """`result` is whatever was achieved. With --json, standard output still gets just one object."""
    with suppress(GeneoError):  # standard output may be what failed
        if as_json:
            achieved = {} if result is None else result.to_dict()
            say(json.dumps(achieved | {"error": {"message": message, "status": status}}, allow_nan=False), sys.stdout)
        elif result is not None:
            _print_result(result, as_json)
    say(f"geneo: {printable(message)}", sys.stderr)


def run(function: Callable[..., Any], options: dict[str, Any]) -> None:
    """Call a workflow with the options that were given, and print its result."""
    given = {name: value for name, value in options.items() if value is not None and value != ()}
    as_json = given.pop("json")
    click.get_current_context().obj[AS_JSON] = as_json
    quiet = given.pop("quiet")
    start_logging(quiet, verbose=given.pop("verbose"))
    _protect_run_file(given.values())
    try:
        result = function(**given, progress=None if quiet else _bars)
    finally:
        _bars.close()
    _print_result(result, as_json)
