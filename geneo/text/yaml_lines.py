"""Writes YAML line by line, laid out for people to read."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

import yaml

from geneo.text.columns import indented, printable, wrap
from geneo.text.numbers import spell

_PLAIN_TEXT = re.compile(r"[^\W\d][\w ./-]*")
_NEVER_FOLD = 10**9  # a line width so large that PyYAML never wraps


def quote(text: str) -> str:
    """Format `text` as a YAML scalar, in quotes unless every reader would take it for a string without them."""
    if _PLAIN_TEXT.fullmatch(text) and yaml.safe_load(text) == text:
        return text
    quoted: str = yaml.safe_dump(text, default_style='"', allow_unicode=text.isprintable(), width=_NEVER_FOLD)
    return quoted.strip()


def inline(value: Any) -> str:
    """Format a string, number, list or mapping as one line of YAML. A mapping's None values are left out."""
    if isinstance(value, str):
        return quote(value)
    if isinstance(value, Mapping):
        entries = [f"{key}: {inline(item)}" for key, item in value.items() if item is not None]
        return "{" + ", ".join(entries) + "}"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(inline, value)) + "]"
    return spell(value)


def comment(text: str) -> str:
    """Format any text as a YAML comment of one line."""
    return "# " + " ".join(printable(text).split())


def by_key(lines: Iterable[str]) -> dict[str, list[str]]:
    """Group a document's lines under the top-level keys that they belong to."""
    groups: dict[str, list[str]] = {}
    for line in lines:
        if not line.startswith(" "):
            key, _ = line.split(":", 1)
        groups.setdefault(key, []).append(line)
    return groups


def block(key: str, lines: Iterable[str]) -> list[str]:
    """The YAML lines for a key whose value is a block of several lines."""
    return [f"{key}: |", *indented(lines)]


def wrapped(key: str, pieces: Iterable[str], remark: str | None = None) -> list[str]:
    """The YAML lines for a key whose value is `pieces` joined by spaces: one line if it fits, or else a block.

    A `remark` becomes a comment on the first line.
    """
    lines = wrap(pieces)
    first, *others = [f"{key}: {lines[0]}"] if len(lines) == 1 else block(key, lines)
    return [f"{first}  {comment(remark)}" if remark else first, *others]
