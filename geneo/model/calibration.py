"""A model's calibration, which turns its answers into probabilities, and its section of a model file."""

from dataclasses import dataclass, field
from typing import Any

from geneo import limits
from geneo.errors import GeneoError
from geneo.legend.classes import Legend, codes_of
from geneo.legend.notation import class_code
from geneo.methods.calibration.curve import LEAF_ALLOWANCE, Curve
from geneo.text.columns import wrap_list
from geneo.text.numbers import integer, number, spell
from geneo.text.sections import Converter, Section, choice, numbered, scalar, sequence
from geneo.text.yaml_lines import inline

# What a curve was fitted to.
HELD_OUT = "held-out labels"
TRAINING = "training labels"
OLD_MAP = "an earlier map"
# Why held-out labels may not speak for the whole map.
FEW = "few labels"
INSIDE_PATCHES = "inside patches"

_KEYS = ("scale", "power", "offsets", "small-leaves", "fitted-to", "doubts", "program")
_WIDTH = 100  # characters per line, which leaves room for the key


@dataclass(frozen=True)
class Calibration:
    """The numbers of a model's curve, and what they rest on. They hold for the program with the digest `program`."""

    scale: float
    power: float = 1.0
    offsets: dict[int, float] = field(default_factory=dict)  # by the class's code in the map
    small_leaves: dict[int, int] = field(default_factory=dict)  # a tree's pixels, by the leaf's number from 1
    fitted_to: str | None = None
    doubts: tuple[str, ...] = ()
    program: str | None = None

    @classmethod
    def of(cls, curve: Curve, legend: Legend, fitted_to: str, doubts: tuple[str, ...] = ()) -> "Calibration":
        offsets = dict(zip(codes_of(legend), curve.offsets, strict=False))
        return cls(curve.scale, curve.power, offsets, dict(curve.small_leaves), fitted_to, doubts)

    def curve(self, legend: Legend) -> Curve:
        offsets = tuple(self.offsets.get(code, 0.0) for code in codes_of(legend)) if self.offsets else ()
        return Curve(self.scale, self.power, offsets, LEAF_ALLOWANCE, self.small_leaves)


def calibration_lines(calibration: Calibration) -> list[str]:
    values = {
        "scale": calibration.scale,
        "power": calibration.power,
        "fitted-to": calibration.fitted_to,
        "doubts": calibration.doubts or None,
        "program": calibration.program,
    }
    parts = [", ".join(f"{key}: {inline(value)}" for key, value in values.items() if value is not None)]
    for key, numbers in (("offsets", calibration.offsets), ("small-leaves", calibration.small_leaves)):
        if lines := wrap_list((f"{name}: {spell(value)}" for name, value in numbers.items()), _WIDTH):
            parts.append(f"{key}: {{" + "\n    ".join(lines) + "}")
    return ["calibration: {" + ",\n  ".join(parts) + "}"]


def _number_within(least: float, most: float) -> Converter[float]:
    def parse(text: str) -> float:
        value = number(text)
        if not least <= value <= most:
            raise GeneoError(f"must be from {least:g} to {most:g}; correct it, or remove all of 'calibration'")
        return value

    return scalar(parse)


def _parse_pixels(text: str) -> int:
    pixels = integer(text)
    if pixels < 1:
        raise GeneoError("must be a count of pixels above 0; correct it, or remove that leaf")
    return pixels


def parse_calibration(value: Any) -> Calibration:
    section = Section(value, _KEYS)
    offset = _number_within(-limits.CURVE_OFFSET, limits.CURVE_OFFSET)
    return Calibration(
        scale=section.required("scale", _number_within(1 / limits.CURVE_SCALE, limits.CURVE_SCALE)),
        power=section.optional("power", _number_within(1 / limits.CURVE_POWER, limits.CURVE_POWER)) or 1.0,
        offsets=section.optional("offsets", numbered(offset, class_code)) or {},
        small_leaves=section.optional("small-leaves", numbered(scalar(_parse_pixels), integer)) or {},
        fitted_to=section.optional("fitted-to", choice(HELD_OUT, TRAINING, OLD_MAP)),
        doubts=section.optional("doubts", sequence(choice(FEW, INSIDE_PATCHES))) or (),
        program=section.optional("program", scalar(str.lower)),
    )
