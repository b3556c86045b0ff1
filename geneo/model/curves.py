"""The classes' curves through the periods of a series, and their part of a model file's training summary."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.legend.notation import class_code
from geneo.text.columns import indented, wrap_list
from geneo.text.numbers import number, rounded
from geneo.text.sections import Section, as_list, numbered, scalar
from geneo.text.yaml_lines import inline

_LEVELS = 36  # the digits and then the letters
_DIGITS = 4  # significant ones, of the ends of a range
_LIST_WIDTH = 100  # characters per line, which leaves room for the key


@dataclass(frozen=True)
class RecordedCurves:
    """Each class's median of one band or index, with a letter for each period: from 0 at `low` to z at `high`."""

    name: str
    low: float
    high: float
    letters: dict[int, str]  # by class code

    @classmethod
    def of(cls, name: str, medians: dict[int, Array]) -> "RecordedCurves":
        values = np.array(list(medians.values()), np.float64)
        low, high = rounded(values.min(), _DIGITS), rounded(values.max(), _DIGITS)
        levels = np.round((_LEVELS - 1) * (values - low) / (high - low or 1.0)).clip(0, _LEVELS - 1).astype(int)
        rows = ["".join(np.base_repr(level, _LEVELS) for level in row).lower() for row in levels]
        return cls(name, low, high, dict(zip(medians, rows, strict=True)))

    @property
    def medians(self) -> dict[int, Array]:
        """The approximate values that the letters stand for, by class code."""
        step = (self.high - self.low) / (_LEVELS - 1)
        return {
            code: self.low + step * np.array([int(letter, _LEVELS) for letter in row])
            for code, row in self.letters.items()
        }


def curve_lines(recorded: tuple[RecordedCurves, ...]) -> list[str]:
    lines = []
    for curves in recorded:
        rows = wrap_list((f"{code}: {inline(row)}" for code, row in curves.letters.items()), _LIST_WIDTH)
        start = f"- {{of: {inline(curves.name)}, low: {inline(curves.low)}, high: {inline(curves.high)}, medians: {{"
        lines += [start, *indented(rows[:-1]), f"  {rows[-1]}}}}}"]
    return ["curves:", *lines] if lines else []


def _parse_entry(value: Any) -> RecordedCurves:
    section = Section(value, ("of", "low", "high", "medians"))
    letters = section.required("medians", numbered(scalar(str.lower), class_code))
    if not letters or not all(re.fullmatch("[0-9a-z]+", row) for row in letters.values()):
        raise GeneoError(
            "medians: must be a row of digits and letters for each class; restore them, or remove 'curves'"
        )
    low, high = (section.required(key, scalar(number)) for key in ("low", "high"))
    return RecordedCurves(section.required("of", scalar(str)), low, high, letters)


def parse_curves(value: Any) -> tuple[RecordedCurves, ...]:
    return tuple(map(_parse_entry, as_list(value)))
