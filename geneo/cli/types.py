"""How each kind of option is read from text, in a flag and in a run file alike."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import click

from geneo.errors import GeneoError
from geneo.options import kinds
from geneo.text import numbers

_ONE_NUMBER = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)


class _Parsed(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        self.name = name
        self._parse = parse

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if not isinstance(value, str):  # a run file has converted it already
            return value
        try:
            return self._parse(value)
        except GeneoError as error:
            self.fail(str(error), param, ctx)


def _number_or_nan(text: str) -> float:
    if text.lower() in ("nan", "none"):
        return float("nan")
    return numbers.number(text)


def _numbers(text: str) -> tuple[float, ...]:
    """A comma between whole numbers separates them. Elsewhere it may be a decimal comma, as in -3,4e38."""
    is_list = re.fullmatch(r"[+-]?\d+,\d+", text.strip()) or not _ONE_NUMBER.fullmatch(text.strip())
    words = re.split("[,;]", text) if is_list else [text]
    return tuple(_number_or_nan(word.strip()) for word in words)


def _share(text: str) -> float:
    text = text.strip()
    if text.endswith("%"):
        return numbers.number(text.removesuffix("%")) / 100
    return numbers.number(text)


# The workflows check files, with better messages. These types tell a run file which values hold paths, and how.
FILE = click.Path(readable=False)
SCENE = click.Path(readable=False)
FILE_OR_TEXT = click.Path(readable=False)
NAMED_FILE = click.Path(readable=False)
NAMED_TEXT = _Parsed("text", str)


class Reading(NamedTuple):
    type: Any
    metavar: str | None = None
    repeats: bool = False


READINGS = {
    kinds.FLAG: Reading(click.BOOL),
    kinds.INTEGER: Reading(_Parsed("integer", numbers.integer), "N"),
    kinds.NUMBER: Reading(_Parsed("number", _number_or_nan), "X"),
    kinds.NUMBERS: Reading(_Parsed("number", _numbers), "X", repeats=True),
    kinds.SHARE: Reading(_Parsed("number", _share), "SHARE"),
    kinds.TEXT: Reading(click.STRING),
    kinds.WORD: Reading(click.STRING),
    kinds.WORDS: Reading(click.STRING, repeats=True),
    kinds.CRS: Reading(click.STRING, "CRS"),
    kinds.CLUSTER_ADDRESS: Reading(click.STRING, "ADDRESS"),
    kinds.FILE: Reading(FILE, "FILE"),
    **dict.fromkeys(kinds.OUTPUTS, Reading(FILE, "FILE")),
    kinds.FILES: Reading(FILE, "FILE", repeats=True),
    kinds.FILE_OR_TEXT: Reading(FILE_OR_TEXT, "FORMULA|FILE"),
    kinds.SCENE: Reading(SCENE, "SCENE...", repeats=True),
    kinds.SCENES: Reading(SCENE, "SCENE...", repeats=True),
    kinds.NAMED_FILES: Reading(NAMED_FILE, repeats=True),
    kinds.NAMED_TEXTS: Reading(NAMED_TEXT, repeats=True),
    kinds.MAPPINGS: Reading(click.UNPROCESSED),
}
