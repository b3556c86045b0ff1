"""Landsat metadata (MTL) in its text, JSON and XML forms."""

import json
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from geneo.errors import GeneoError
from geneo.text.decode import read_text

Entry = tuple[str, str, str]  # group, key, value


def _from_text(text: str) -> Iterator[Entry]:
    groups = []
    for line in text.splitlines():
        key, _, value = (part.strip().strip('"') for part in line.partition("="))
        if key.upper() == "GROUP":
            groups.append(value)
        elif key.upper() == "END_GROUP":
            groups.pop()
        elif value:
            yield groups[-1], key, value
    if groups:
        raise ValueError("a group is never closed")


def _from_json(content: dict[str, Any], group: str = "") -> Iterator[Entry]:
    for key, value in content.items():
        yield from _from_json(value, key) if isinstance(value, dict) else [(group, key, str(value))]


def _from_xml(text: str) -> Iterator[Entry]:
    for group in ElementTree.fromstring(text).iter():
        yield from ((group.tag, child.tag, child.text or "") for child in group if not len(child))


class Metadata:
    """An MTL's values by group: a level-2 file repeats its keys, with level-1 values, further down."""

    def __init__(self, name: str = "", location: str | None = None) -> None:
        self.name = name
        text = read_text(Path(location)).strip() if location else ""
        try:
            form = (
                _from_json(json.loads(text))
                if text[:1] == "{"
                else (_from_xml if text[:1] == "<" else _from_text)(text)
            )
            self._entries = [(group.upper(), key.upper(), value) for group, key, value in form]
        except (ValueError, IndexError, ElementTree.ParseError, RecursionError):
            self._entries = []
        if location and not self._entries:
            raise GeneoError(f"{name}: is truncated or not a Landsat MTL file; download it again")

    def text(self, key: str, group: str = "") -> str | None:
        """The first value of `key` in a group whose name holds `group`."""
        return next((value for within, name, value in self._entries if name == key and group in within), None)

    def number(self, key: str, group: str = "") -> float | None:
        text = self.text(key, group)
        try:
            if text is None or math.isfinite(float(text)):
                return None if text is None else float(text)
        except ValueError:
            pass
        raise GeneoError(f"{self.name}: {key} is '{text}', not a number; download the file again")
