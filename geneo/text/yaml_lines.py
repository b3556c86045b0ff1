"""Writes YAML line by line, laid out for people to read."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import yaml

from geneo.text.columns import indented, wrap
from geneo.text.numbers import spell

_PLAIN_TEXT = re.compile(r"[^\W\d][\w ./-]*")
_NEVER_FOLD = 10**9  # a line width


def quote(text: str) -> str:
    """`text` as a YAML scalar that any reader takes for text."""
    if _PLAIN_TEXT.fullmatch(text) and yaml.safe_load(text) == text:
        return text
    quoted: str = yaml.safe_dump(text, default_style='"', allow_unicode=text.isprintable(), width=_NEVER_FOLD)
    return quoted.strip()


def inline(value: Any) -> str:
    """A text, number, list or mapping on one line. A mapping's entries that are None are left out."""
    if isinstance(value, str):
        return quote(value)
    if isinstance(value, Mapping):
        entries = [f"{key}: {inline(item)}" for key, item in value.items() if item is not None]
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(inline, value)) + "]"
    return spell(value)


def block(key: str, lines: Iterable[str]) -> list[str]:
    """A key with a text of several lines."""
    return [f"{key}: |", *indented(lines)]


def wrapped(key: str, pieces: Iterable[str]) -> list[str]:
    """A key and its text: on one line if it fits, else as a block."""
    lines = wrap(pieces)
    if len(lines) == 1:
        return [f"{key}: {lines[0]}"]
    return block(key, lines)
