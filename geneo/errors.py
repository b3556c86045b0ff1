"""The exceptions that geneo raises on purpose. Each message names the file, the cause and the remedy."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any


class GeneoError(Exception):
    """Bad data or failed I/O, and the root of geneo's exceptions. `result` is what was achieved, if anything."""

    exit_status = 1

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result


class UsageError(GeneoError):
    """Options that are unknown, of the wrong type, out of range or at odds with each other."""

    exit_status = 2


class QualityError(GeneoError):
    """A quality gate that the caller set was not met."""

    exit_status = 3


class Interrupted(GeneoError):
    """Ctrl-C ended a search; the message says where its best model went."""

    exit_status = 130


@contextmanager
def concerning(subject: object) -> Iterator[None]:
    """Put `subject` (a file, a key) in front of the message of any GeneoError raised inside."""
    try:
        yield
    except GeneoError as error:
        raise type(error)(f"{subject}: {error}") from None


def unreadable(path: object, error: OSError) -> GeneoError:
    """The error for a file that the system would not open."""
    if isinstance(error, FileNotFoundError):
        return GeneoError(f"{path}: no such file; check the path")
    return GeneoError(f"{path}: cannot be read ({error.strerror}); check the path and its permissions")


def unwritable(path: Path, cause: str | OSError) -> GeneoError:
    """The error for an output that could not be written."""
    if isinstance(cause, OSError):
        cause = cause.strerror or str(cause)
    return GeneoError(f"{path}: could not be written ({cause}); check the disk's free space and the permissions")


def suggest(word: str, choices: Iterable[str]) -> str:
    """The remedy for an unknown word: the nearest choice, or else the list."""
    by_lower_case = {choice.casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.casefold(), by_lower_case, n=1)
    if nearest:
        return f"did you mean '{by_lower_case[nearest[0]]}'?"
    return f"choose from {listing(by_lower_case.values(), most=40)}"


def listing(items: Iterable[object], most: int = 12) -> str:
    """Items joined by commas, cut short enough for a message."""
    words = [str(item) for item in items]
    shown = ", ".join(words[:most])
    if len(words) > most:
        return f"{shown} and {len(words) - most} more"
    return shown


def excerpt(text: str, most: int = 60) -> str:
    """A user's text on one short line, for quoting in a message."""
    line = " ".join(text.split())
    if len(line) > most:
        return line[: most - 3] + "..."
    return line
