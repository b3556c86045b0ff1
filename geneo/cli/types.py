"""Parameter types that read flags and run-file values alike."""

from collections.abc import Callable
from typing import Any

import click

from geneo.errors import GeneoError
from geneo.text import numbers


class _Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        try:
            return self._parse(value) if isinstance(value, str) else value
        except GeneoError as error:
            self.fail(str(error), param, ctx)


def _share(text: str) -> float:
    return numbers.number(text.strip()[:-1]) / 100 if text.strip().endswith("%") else numbers.number(text)


INTEGER = _Parsed("integer", numbers.integer)
NUMBER = _Parsed("number", lambda text: float("nan") if text.lower() in ("nan", "none") else numbers.number(text))
SHARE = _Parsed("number", _share)
# The workflows check files, with better messages; these types tell a run file which values are paths.
FILE = click.Path(readable=False)
SCENE = click.Path(readable=False)
FILE_OR_TEXT = click.Path(readable=False)
NAMED_TEXT = _Parsed("text", str)
NAMED_FILE = click.Path(readable=False)


def one_of(*choices: str) -> click.Choice:  # type: ignore[type-arg, unused-ignore]
    return click.Choice(choices, case_sensitive=False)
