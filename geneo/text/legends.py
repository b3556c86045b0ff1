"""Classes as a document lists them."""

import re
from typing import Any

from geneo.errors import GeneoError, excerpt
from geneo.legend import Legend, MapClass, codes_of
from geneo.text.numbers import integer
from geneo.text.sections import Section, numbered, scalar, sequence
from geneo.text.yaml_lines import inline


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
    """Classes as a list of codes, or a mapping from each code to a name or to {name, colour}."""
    if isinstance(value, dict):
        described = numbered(_name_and_colour, integer)(value)
        return tuple(MapClass(code, name, colour) for code, (name, colour) in described.items())
    codes = set(sequence(integer)(value))
    return tuple(MapClass(code) for code in sorted(codes))


def legend_lines(key: str, legend: Legend) -> list[str]:
    """What `parse_legend` reads, under `key`."""
    if not legend:
        return []
    if not any(entry.name or entry.colour for entry in legend):
        return [f"{key}: {inline(codes_of(legend))}"]
    lines = [f"{key}:"]
    for entry in legend:
        details = {"name": entry.name, "colour": entry.colour}
        lines.append(f"  {entry.code}: {inline(details)}")
    return lines
