"""Equations in words and as a diagram."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

from geneo.legend import Legend
from geneo.methods.descriptions import Arrow, Description, Diagram, Vocabulary
from geneo.methods.equation.expressions import band_number, bottom_up, is_band
from geneo.methods.equation.notation import infix, prefix
from geneo.methods.equation.program import EquationProgram
from geneo.text.columns import indented
from geneo.text.numbers import spell


def equation_facts(program: EquationProgram, answer_classes: Legend) -> list[dict[str, Any]]:
    """Each equation in both notations, with its class."""
    return [
        {"class": entry.code, "infix": infix(equation), "prefix": prefix(equation)}
        for entry, equation in zip(answer_classes, program.equations, strict=True)
    ]


def equation_lines(
    program: EquationProgram, answer_classes: Legend, band_name: Callable[[str], str] = str
) -> list[str]:
    test = "" if program.threshold is None else f" > {spell(program.threshold)}"
    lines = []
    for entry, equation in zip(answer_classes, program.equations, strict=True):
        lines.append(f"{entry.title}: {infix(equation, band_name)}{test}")
        lines.append(f"  prefix: {prefix(equation)}")
    return lines


def explain(program: EquationProgram, words: Vocabulary) -> Description:
    def band_name(token: str) -> str:
        word = words.band_words[band_number(token)]
        is_nameless = re.fullmatch(r"D\d+", word)
        return token if is_nameless else word

    heading = "The highest equation wins:" if program.threshold is None else "The mask is 1 where:"
    lines = ["", heading, *indented(equation_lines(program, words.answer_classes, band_name)), "Here x / 0 is 1."]
    occurrences = Counter(band_number(token) for equation in program.equations for token in equation if is_band(token))
    facts = {"equations": equation_facts(program, words.answer_classes)}
    return Description(lines, facts, dict(occurrences), "how often they occur")


def draw(program: EquationProgram, words: Vocabulary) -> Diagram:
    diagram = Diagram()

    def leaf(token: str) -> int:
        if is_band(token):
            return diagram.add(words.band_words[band_number(token)], "band")
        return diagram.add(token)

    def branch(operator: str, left: int, right: int) -> int:
        return diagram.add(f"a {operator} b", "step", [Arrow(left, "a"), Arrow(right, "b")])

    test = "" if program.threshold is None else f" if > {spell(program.threshold)}"
    for entry, equation in zip(words.answer_classes, program.equations, strict=True):
        root = bottom_up(equation, leaf, branch)
        diagram.add(entry.title + test, "result", [Arrow(root)])
    return diagram
