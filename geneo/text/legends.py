"""Classes as a document lists them."""

import re
from typing import Any

from geneo.errors import GeneoError, excerpt
from geneo.legend import Legend, MapClass
from geneo.text.decode import integer
from geneo.text.document import Section, by_code, scalar, sequence


def _colour(text: str) -> str:
    if not re.fullmatch(r"#[0-9a-f]{6}", text.lower()):
        raise GeneoError(f"'{excerpt(text)}' is not a colour; write it like \"#1b7837\", in quotes")
    return text.lower()


def parse_legend(value: Any) -> Legend:
    """Classes as a list of codes, or a mapping from each code to a name or to {name, colour}."""

    def details(item: Any) -> tuple[str | None, str | None]:
        section = Section({"name": item} if isinstance(item, str) else item, ("name", "colour", "color"))
        colour = section.optional("colour", scalar(_colour)) or section.optional("color", scalar(_colour))
        return section.optional("name", scalar(str)), colour

    if isinstance(value, dict):
        return tuple(MapClass(code, *found) for code, found in by_code(value, details, integer).items())
    return tuple(MapClass(code) for code in sorted(set(sequence(integer)(value))))
