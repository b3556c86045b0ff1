"""Reading and writing an equation model's part of a model file."""

from collections.abc import Sequence

from geneo.legend.classes import Legend, MapClass
from geneo.methods.descriptions import Vocabulary
from geneo.methods.equation.notation import infix, parse_expression
from geneo.methods.equation.program import EquationProgram
from geneo.methods.storage import formula_lines, normalised_bands, normalising_lines, parse_formulas
from geneo.text.sections import Section
from geneo.text.yaml_lines import by_key

KEYS = ("normalize", "equation", "threshold")


def parse(section: Section, bands: int) -> tuple[EquationProgram, list[int] | None]:
    codes, equations, threshold = parse_formulas(section, "equation", lambda text: parse_expression(text, bands))
    return EquationProgram(tuple(equations), threshold, normalised_bands(section, bands)), codes


def _equation_lines(program: EquationProgram, classes: Legend) -> list[str]:
    equations = [infix(equation).split() for equation in program.equations]
    return formula_lines("equation", equations, classes, program.threshold)


def write(program: EquationProgram, codes: Sequence[int]) -> list[str]:
    return normalising_lines(program.normalised) + _equation_lines(program, tuple(map(MapClass, codes)))


def for_readers(program: EquationProgram, vocabulary: Vocabulary) -> dict[str, list[str]]:
    """The equations, with their classes' names as comments."""
    return by_key(_equation_lines(program, vocabulary.legend))
