"""Legends as text: the class lists in model files, and the values of --class-names."""

import functools
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from geneo import limits
from geneo.errors import GeneoError, UsageError, excerpt, listing
from geneo.legend.classes import (
    OTHER,
    Legend,
    MapClass,
    as_other,
    codes_of,
    find_class,
    is_map_code,
    name_key,
    whole_number,
)
from geneo.legend.colours import hex_colour
from geneo.options.values import Named, as_pairs
from geneo.text.numbers import integer
from geneo.text.sections import Section, numbered, scalar, sequence
from geneo.text.yaml_lines import inline

_EXAMPLE = "5=forest,6=water"
_LAST_WORD = re.compile(r"(?<=[:,])[a-z]+$", re.IGNORECASE)
_COMMA_BETWEEN_ENTRIES = re.compile(r",(?=[^,=]+=)")
_NAME_AND_COLOUR = re.compile(r"(?P<name>[^#]*?)[\s:,]*(?P<colour>#[0-9a-f]{6})?", re.IGNORECASE)


def class_code(text: str) -> int:
    """Parse a class code, and refuse one that a map cannot hold."""
    code = integer(text)
    if not is_map_code(code):
        raise GeneoError(f"{text} is beyond the limits for a class code; use 0 to {limits.CLASS_CODE:,}")
    return code


def _colour(text: str) -> str:
    if not re.fullmatch(r"#[0-9a-f]{6}", text.lower()):
        raise GeneoError(f"'{excerpt(text)}' is not a colour; write it like \"#1b7837\", in quotes")
    return text.lower()


def _name_and_colour(value: Any) -> tuple[str | None, str | None]:
    if isinstance(value, str):
        value = {"name": value}
    section = Section(value, ("name", "colour", "color"))
    colour = section.optional("colour", scalar(_colour)) or section.optional("color", scalar(_colour))
    return section.optional("name", scalar(str)), colour


def parse_legend(value: Any) -> Legend:
    """Parse a legend from YAML: a list of codes, or a mapping from each code to a name or to {name, colour}."""
    if isinstance(value, dict):
        described = numbered(_name_and_colour, integer)(value)
        return tuple(MapClass(code, name, colour) for code, (name, colour) in described.items())
    codes = set(sequence(integer)(value))
    return tuple(MapClass(code) for code in sorted(codes))


def legend_lines(key: str, legend: Legend) -> list[str]:
    """Write a legend under `key`, as the YAML lines that `parse_legend` reads."""
    if not legend:
        return []
    if not any(entry.name or entry.colour for entry in legend):
        return [f"{key}: {inline(codes_of(legend))}"]
    lines = [f"{key}:"]
    for entry in legend:
        details = {"name": entry.name, "colour": entry.colour}
        lines.append(f"  {entry.code}: {inline(details)}")
    return lines


def parse_other(value: Any) -> MapClass:
    """Parse a mask's class 0 from YAML: a name, or {name, colour}."""
    return as_other(MapClass(0, *_name_and_colour(value)))


def other_lines(key: str, other: MapClass) -> list[str]:
    """Write a mask's class 0 under `key`, as the YAML that `parse_other` reads. The usual one needs no line."""
    if other == OTHER:
        return []
    details = {"name": other.name, "colour": None if other.colour == OTHER.colour else other.colour}
    return [f"{key}: {inline(details)}"]


def _entries(class_names: Named | None) -> list[tuple[str, str]]:
    """Split --class-names into (class, description) pairs. One string may hold several, as in 1=town,5=forest."""
    texts = [f"{key}={value}" for key, value in as_pairs(class_names, "--class-names", _EXAMPLE)]
    return as_pairs([part for text in texts for part in _COMMA_BETWEEN_ENTRIES.split(text)], "--class-names", _EXAMPLE)


def _as_hex(word: re.Match[str]) -> str:
    """Convert a CSS colour name to #rrggbb. Any other word is part of the class's name, and is returned unchanged."""
    from PIL import ImageColor  # slow to import

    try:
        return hex_colour(ImageColor.getrgb(word[0]))
    except ValueError:
        return word[0]


def _described(entry: MapClass, text: str) -> MapClass:
    """A copy of `entry` with the name and colour that a text such as forest:#1b7837 gives."""
    match = _NAME_AND_COLOUR.fullmatch(_LAST_WORD.sub(_as_hex, text))
    if match is None or whole_number(match["name"]) is not None:
        raise UsageError(f"--class-names cannot take '{excerpt(text)}'; write it like 5=forest or 5=forest:#1b7837")
    colour = match["colour"].lower() if match["colour"] else entry.colour
    return replace(entry, name=" ".join(match["name"].split()) or entry.name, colour=colour)


def described_by_code(code: int, class_names: Named | None) -> MapClass | None:
    """The name and colour that --class-names gives to a code, or None if it does not mention the code."""
    texts = [text for word, text in _entries(class_names) if whole_number(word) == code]
    return functools.reduce(_described, texts, MapClass(code)) if texts else None


def refuse_new_classes(added: Legend, known: Legend, owner: str = "the model") -> None:
    """Refuse the classes that --class-names has `added`, where it can only rename those that are `known`."""
    if added:
        raise UsageError(f"--class-names: {owner} has no class {added[0].code}; its classes are {listing(known)}")


def only_renamed(known: Legend, class_names: Named | None, owner: str = "the model") -> Legend:
    """Apply --class-names to the classes of `owner`, which can have no others."""
    legend = renamed(known, class_names)
    refuse_new_classes(legend[len(known) :], known, owner)
    return legend


def renamed(classes: Iterable[MapClass], class_names: Named | None) -> Legend:
    """Apply --class-names to `classes`. A code that is not among them is added at the end, as a new class."""
    before = list(classes)
    by_code = {entry.code: entry for entry in before}
    for word, text in _entries(class_names):
        entry = find_class(before, word)
        code = entry.code if entry else whole_number(word)
        if code is None:
            known = listing(entry.name for entry in before if entry.name) or "none"
            raise UsageError(f"--class-names: there is no class '{word}'; give a code, or one of the names ({known})")
        by_code[code] = _described(by_code.get(code, MapClass(code)), text)

    changed = [entry for entry in by_code.values() if entry.name and entry not in before]
    for entry in changed:
        if sum(name_key(other.name or "") == name_key(entry.title) for other in by_code.values()) > 1:
            raise UsageError(f"--class-names gives two classes the name '{entry.name}'; give each its own")
    return tuple(by_code.values())
