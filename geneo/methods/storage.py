"""The parts of a model file that several kinds of model share: formulas, normalisation and class codes."""

from collections.abc import Callable, Sequence
from typing import Generic, NamedTuple, TypeVar

from geneo import limits
from geneo.errors import GeneoError
from geneo.legend.classes import Legend, codes_of
from geneo.legend.notation import class_code, parse_legend
from geneo.text.columns import indented
from geneo.text.numbers import number, spell
from geneo.text.sections import Section, choice, numbered, scalar
from geneo.text.yaml_lines import wrapped

T = TypeVar("T")


class Formulas(NamedTuple, Generic[T]):
    """One formula with a threshold, for a mask; or one formula per class, with the classes' codes."""

    codes: list[int] | None
    formulas: list[T]
    threshold: float | None


def parse_formulas(section: Section, key: str, parse: Callable[[str], T]) -> Formulas[T]:
    """Read the formula under `key` with its threshold, or else the formula of each class."""
    if not isinstance(section.content.get(key), dict):
        formula = section.required(key, scalar(parse))
        return Formulas(None, [formula], section.required("threshold", scalar(number)))
    by_code = section.required(key, numbered(scalar(parse), class_code))
    if not 2 <= len(by_code) <= limits.CLASSES:
        raise GeneoError(f"{key}: lists {len(by_code)} classes; the limits are 2 to {limits.CLASSES}")
    if "threshold" in section.content:
        raise GeneoError(f"threshold: has no use when there is one {key} per class and the highest wins; remove it")
    return Formulas(list(by_code), list(by_code.values()), None)


def formula_lines(key: str, formulas: Sequence[list[str]], classes: Legend, threshold: float | None) -> list[str]:
    """Write the lines that `parse_formulas` reads. Each formula comes as the pieces between which a line may break.

    A class that has a name gets it as a comment.
    """
    if threshold is not None:
        return [*wrapped(key, formulas[0]), f"threshold: {spell(threshold)}"]
    lines = [f"{key}:"]
    for entry, pieces in zip(classes, formulas, strict=True):
        lines += indented(wrapped(str(entry.code), pieces, entry.name))
    return lines


def normalised_bands(section: Section, bands: int) -> int:
    """Read `normalize` as the number of bands over which a spectrum is normalised: all of them, or 0."""
    if section.optional("normalize", choice("pixel", "none")) == "pixel":
        return bands
    return 0


def normalising_lines(normalised: int) -> list[str]:
    return ["normalize: pixel"] if normalised else []


def declared_codes(section: Section) -> set[int]:
    """The class codes that are listed under `classes`, which may include some that the program never gives."""
    return set(codes_of(section.optional("classes", parse_legend) or ()))
