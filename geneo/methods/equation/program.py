"""Band equations as a program, and their part of a model file."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from geneo.kernels.classes import decide
from geneo.kernels.spectra import normalise
from geneo.legend import Legend
from geneo.methods.equation.expressions import Expression, bands_of, evaluate
from geneo.methods.equation.notation import infix, parse_expression, prefix
from geneo.methods.program import Bands, Verdict
from geneo.methods.storage import normalised_bands, parse_formulas
from geneo.text.columns import indented
from geneo.text.numbers import spell
from geneo.text.sections import Section
from geneo.text.yaml_lines import wrapped

KEYS = ("normalize", "equation", "threshold")


@dataclass(frozen=True)
class EquationProgram:
    """One equation and a threshold, or one equation per class, of which the highest wins."""

    equations: tuple[Expression, ...]
    threshold: float | None
    normalised: int = 0  # if spectra are normalised first, over how many bands
    kind: ClassVar[str] = "equation"
    halo: ClassVar[int] = 0
    precision: ClassVar[str] = "float64"

    @cached_property
    def uses(self) -> tuple[int, ...]:
        return tuple(sorted(set().union(*map(bands_of, self.equations))))

    @property
    def reads(self) -> tuple[int, ...]:
        return tuple(range(self.normalised)) or self.uses or (0,)

    @property
    def size(self) -> tuple[int, str]:
        return sum(map(len, self.equations)), "nodes"

    @property
    def planes_held(self) -> int:
        return len(self.uses) * (1 + bool(self.normalised)) + len(self.equations) + 2

    def run(self, bands: Bands, answers: bool = False) -> Verdict:
        used = self.uses or (0,)
        if self.normalised:
            bands = normalise([bands[band] for band in self.reads], used)
        table, rows = np.stack([bands[band] for band in used]), np.searchsorted(used, np.arange(used[-1] + 1))
        values = evaluate(self.equations, table.reshape(len(used), -1), rows).reshape(-1, *table.shape[1:])
        if len(values) > 1 or not self.uses:  # an equation is invalid only where its own bands are
            values[:, np.isnan(table.sum(axis=0))] = np.nan
        return Verdict(decide(values, self.threshold or 0.0), values)

    def forms(self, legend: Legend) -> list[dict[str, Any]]:
        """Each equation in both notations, with its class. A mask's one equation is for the last of its two."""
        return [
            {"class": owner.code, "infix": infix(equation), "prefix": prefix(equation)}
            for owner, equation in zip(legend[-len(self.equations) :], self.equations, strict=True)
        ]

    def lines(self, codes: Sequence[int]) -> list[str]:
        lines, texts = ["normalize: pixel"] * bool(self.normalised), [infix(each).split() for each in self.equations]
        if self.threshold is not None:
            return [*lines, *wrapped("equation", texts[0]), f"threshold: {spell(self.threshold)}"]
        entries = [indented(wrapped(str(code), text)) for code, text in zip(codes, texts, strict=True)]
        return [*lines, "equation:", *(line for part in entries for line in part)]


def parse(section: Section, bands: int) -> tuple[EquationProgram, list[int] | None]:
    """The program, and its class codes if it maps several classes."""
    codes, equations, threshold = parse_formulas(section, "equation", lambda text: parse_expression(text, bands))
    normalised = normalised_bands(section, bands)
    return EquationProgram(tuple(equations), threshold, normalised), codes
