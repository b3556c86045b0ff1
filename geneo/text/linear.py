"""Weighted sums as text, such as `0.0147*S1 - 0.0142*S2 + 1.554`, and wrapping of long lines."""

import re
from collections.abc import Iterable

from geneo.errors import GeneoError, excerpt
from geneo.text.decode import number, spell

NUMBER = r"(?:\d+(?:[.,]\d*)?|\.\d+)(?:e[+-]?\d+)?"
_NAME = r"[a-z]\d{1,9}"
_TERM = re.compile(
    rf"(?P<signs>[+\-\s]*)(?:(?P<first>{NUMBER})(?:\s*\*?\s*(?P<name>{_NAME}))?"
    rf"|(?P<bare>{_NAME})(?:\s*\*\s*(?P<last>-?{NUMBER}))?)\s*"
)
WIDTH = 112


def plain_signs(text: str) -> str:
    """Arithmetic copied from a paper, in the signs of a keyboard and in lower case."""
    return text.lower().translate({0x2013: "-", 0xD7: "*", 0xB7: "*", 0xF7: "/"})


def parse_linear(text: str) -> tuple[dict[str, float], float]:
    """The weight of each name (in lower case), and the constant."""
    rest, weights, at = plain_signs(text).strip(), {"": 0.0}, 0
    while at < len(rest):
        term = _TERM.match(rest, at)
        if term is None or (at and not term["signs"].strip()):
            raise GeneoError(f"cannot read '{excerpt(rest[at:], 30)}'; write a sum such as 0.5*S1 - 2*D4 + 1")
        name, size = term["name"] or term["bare"] or "", number(term["first"] or term["last"] or "1")
        weights[name] = weights.get(name, 0.0) + size * (-1) ** term["signs"].count("-")
        at = term.end()
    constant = weights.pop("")
    return weights, constant


def linear_terms(weights: Iterable[tuple[str, float]], constant: float) -> list[str]:
    """The terms of a sum, each with its sign, to be joined by spaces."""
    pairs = [*weights, ("", constant)] if constant else list(weights)
    terms: list[str] = []
    for name, weight in pairs:
        size = name if name and abs(weight) == 1 else "*".join(filter(None, (spell(abs(weight)), name)))
        terms.append(("- " if weight < 0 else "+ ") + size if terms else "-" * int(weight < 0) + size)
    return terms or ["0"]


def wrap(pieces: Iterable[str], joint: str = " ", width: int = WIDTH) -> list[str]:
    """Lines of whole pieces."""
    lines: list[str] = []
    for piece in pieces:
        if lines and len(lines[-1]) + len(joint) + len(piece) <= width:
            lines[-1] += joint + piece
        else:
            lines.append(piece)
    return lines


def entry(key: str, pieces: Iterable[str], indent: str = "") -> list[str]:
    """A YAML key and its text: on one line if it fits, else as a block."""
    lines = wrap(pieces)
    if len(lines) == 1:
        return [f"{indent}{key}: {lines[0]}"]
    return [f"{indent}{key}: |", *(f"{indent}  {line}" for line in lines)]
