"""The trainer behind `evolve-equation`."""

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.bands import FEW_BANDS, BandInfo
from geneo.errors import GeneoError, UsageError, require_choice, require_range
from geneo.kernels.spectra import normalise
from geneo.methods.equation import genetic
from geneo.methods.equation.expressions import Expression, band, evaluate, simplify
from geneo.methods.equation.front import Entry, Front, fit_terms
from geneo.methods.equation.notation import infix
from geneo.methods.equation.program import EquationProgram
from geneo.methods.feature.seeds import date_length
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.trainer import Appetite, Run
from geneo.text.columns import align

_NORMALISING_LEAD = 0.01  # in validated accuracy


@dataclass(frozen=True)
class EquationOptions:
    """None leaves a setting to the preset."""

    generations: int | None = None
    population: int | None = None
    runs: int = 1
    per_class: int | None = None
    normalize: str | None = None
    max_size: int | None = None
    max_bands: int | None = None

    def __post_init__(self) -> None:
        require_range("generations", self.generations, 0)
        require_range("population", self.population, 2, limits.POPULATION)
        require_range("runs", self.runs, 1, 10_000)
        require_range("per-class", self.per_class, 1)
        require_choice("normalize", self.normalize, ("auto", "pixel", "none"))
        require_range("max-size", self.max_size, 3, limits.EXPRESSION_NODES)
        require_range("max-bands", self.max_bands, 1)


@dataclass(frozen=True)
class _Outcome:
    """One run's equations, one per answer, with the front that each came from."""

    entries: list[Entry]
    fronts: list[list[Entry]]
    normalised: bool


def _one_against_rest(examples: Examples) -> list[Examples]:
    if examples.mask:
        return [examples]
    return [
        replace(examples, target=(examples.target == label).astype(np.uint8), classes=2, mask=True).by_class()
        for label in range(examples.classes)
    ]


def _table(examples: Examples, normalised: bool) -> Array:
    if not normalised:
        return examples.values
    return np.array(list(normalise(list(examples.values), range(len(examples.values))).values()))


@dataclass(frozen=True)
class EquationTrainer:
    """Tree GP as published, or evolved terms with fitted constants."""

    options: EquationOptions
    bands: Sequence[BandInfo]
    start: EquationProgram | None
    paper: bool
    sampled: bool  # --sample was given
    _chosen: list[_Outcome] = field(default_factory=list)

    def __post_init__(self) -> None:
        if self._normalising == "pixel" and len(self.bands) < 3 and self.options.normalize:
            raise UsageError("--normalize pixel needs three bands or more, as it makes the lowest -1 and the highest 1")

    @property
    def _breeds(self) -> bool:
        """Whether the published search runs. A start with no generations only has its threshold fitted."""
        return self.paper and not (self.start and self.options.generations == 0)

    @property
    def appetite(self) -> Appetite:
        return Appetite(max(30_000, 20 * (self.options.per_class or 0)))

    @property
    def _normalising(self) -> str:
        if self.start and not self.options.normalize:
            return "pixel" if self.start.normalised else "none"
        return self.options.normalize or ("none" if len(self.bands) < 3 else "pixel" if self.paper else "auto")

    @property
    def _bounds(self) -> genetic.Bounds:
        started = max(map(len, self.start.equations)) + 4 if self.start else 0
        size = self.options.max_size or (limits.EXPRESSION_NODES // 10 if self.paper else max(30, started))
        return genetic.Bounds(size, self.options.max_bands or len(self.bands))

    def _generations(self) -> int:
        default = 100 if self.paper else 16 * self._effort
        return default if self.options.generations is None else self.options.generations

    @property
    def _per_class(self) -> int | None:
        return self.options.per_class or (10 if self._breeds and not self.sampled else None)

    @property
    def _effort(self) -> int:
        return 2 if len(self.bands) > FEW_BANDS else 1

    def _starts(self, count: int) -> list[tuple[Expression, ...]]:
        if not self.start:
            return [()] * count
        if len(self.start.equations) != count:
            raise GeneoError(
                f"--start has {len(self.start.equations)} equations and these labels need {count}; see --class"
            )
        if not all(map(self._bounds.allow, self.start.equations)):
            raise UsageError("--start is beyond --max-size or --max-bands; raise them")
        return [(equation,) for equation in self.start.equations]

    def _published(
        self,
        examples: Examples,
        start: tuple[Expression, ...],
        normalised: bool,
        run: Run,
        report: Callable[[float], bool],
    ) -> tuple[Entry, list[Entry]]:
        rng, size = random.Random(int(run.rng.integers(2**62))), self.options.population or 100
        population = [*start, *genetic.ramped_half_and_half(size, len(self.bands), self._bounds, rng)][:size]
        table = _table(examples, normalised)
        best = genetic.evolve(population, self._generations(), table, examples.gain, self._bounds, rng, run, report)
        return Entry((), simplify(best), 0.0, examples.fitness(evaluate([best], table)[0] > 0)), []

    def _normalises(self, examples: Examples, run: Run) -> bool:
        """Whether a linear probe validates clearly better on normalised spectra."""
        if self._normalising != "auto":
            return self._normalising == "pixel"
        part = max(_one_against_rest(examples), key=lambda mask: mask.masses.min()).thinned(3000, run.rng)
        probe = [band(number) for number in range(0, len(self.bands), 1 + len(self.bands) // 12)]
        seed = int(run.rng.integers(2**62))
        raw, normalised = (
            Front(_table(part, flag), part, self._bounds, False, np.random.default_rng(seed)).validated(probe)
            for flag in (False, True)
        )
        lead = normalised - raw
        return bool(lead.mean() > max(_NORMALISING_LEAD, 2 * lead.std(ddof=1) / np.sqrt(len(lead))))

    def _fitted(
        self, examples: Examples, start: tuple[Expression, ...], normalised: bool, scaled: bool, run: Run,
        report: Callable[[float], bool],
    ) -> tuple[Entry, list[Entry]]:  # fmt: skip
        table = _table(examples, normalised)
        if start and not self._generations():
            return fit_terms(start, table, examples, scaled), []
        if scaled and self._bounds.size < 5:
            raise UsageError("an equation per class needs a --max-size of 5 or more")
        search = Front(table, examples, self._bounds, scaled, run.rng)
        front = search.entries(
            date_length(self.bands),
            start,
            max(1, self._generations()),
            self.options.population or 40 * self._effort,
            report,
        )
        return search.choose(front), front

    def _run(self, examples: Examples, run: Run, report: Callable[[float], bool]) -> _Outcome:
        examples = examples.per_label(self._per_class, run.rng) if self._per_class else examples
        normalised, parts = self._normalises(examples, run), _one_against_rest(examples)
        found = [
            self._published(part, start, normalised, run, report)
            if self._breeds
            else self._fitted(part, start, normalised, not examples.mask, run, report)
            for part, start in zip(parts, self._starts(len(parts)), strict=True)
        ]
        return _Outcome([entry for entry, _ in found], [front for _, front in found], normalised)

    def _program(self, outcome: _Outcome) -> EquationProgram:
        equations = tuple(entry.equation for entry in outcome.entries)
        threshold = outcome.entries[0].threshold if len(equations) == 1 else None
        return EquationProgram(equations, threshold, len(self.bands) * outcome.normalised)

    def search(self, examples: Examples, run: Run) -> EquationProgram:
        answers = 1 if examples.mask else examples.classes
        total = self.options.runs * answers * (self._generations() + self.paper)

        def report(fitness: float) -> bool:
            run.monitor.report("generation", len(run.monitor.curve) + 1, total, fitness)
            return run.monitor.stopped

        outcomes: list[_Outcome] = []
        while len(outcomes) < self.options.runs and not (outcomes and run.monitor.stopped):
            outcomes.append(self._run(examples, run, report))
        programs = [self._program(outcome) for outcome in outcomes]
        ranks = [(examples.fitness(examples.predicted(program)), -program.size[0]) for program in programs]
        self._chosen[:] = [outcomes[ranks.index(max(ranks))]]
        if self._per_class:
            run.notes.append(f"the search used up to {self._per_class} pixels of each labelled class")
        if self.options.runs > 1:
            counts = sorted(
                Counter(number + 1 for program in programs for number in program.uses).items(),
                key=lambda pair: (-pair[1], pair[0]),
            )
            run.details.update(runs=len(programs), band_counts={str(number): count for number, count in counts})
            run.notes.append(
                f"of {len(programs)} runs, how many chose each band: "
                + ", ".join(f"b{n} {count}" for n, count in counts)
            )
        if examples.mask and (front := self._chosen[0].fronts[0]):
            rows = [
                {"size": len(e.equation), "fitness": e.fitness, "equation": infix(e.equation), "threshold": e.threshold}
                for e in front
            ]
            run.details["sizes"] = rows
            lines = align(
                [["nodes", "fitness"], *([row["size"], f"{row['fitness']:.1f}"] for row in rows)], 0
            ).splitlines()
            texts = [
                "the best equation at each size, during the search",
                *(f"{infix(e.equation)} > {e.threshold:g}" for e in front),
            ]
            run.notes.extend(f"{line}  {text}" for line, text in zip(lines, texts, strict=True))
        return self._program(self._chosen[0])

    def refit(self, program: EquationProgram, examples: Examples, run: Run) -> EquationProgram:
        """The published equations have no constants to refit."""
        if self._breeds:
            return program
        outcome = self._chosen[0]
        entries = [
            fit_terms(entry.terms, _table(part, outcome.normalised), part, not examples.mask)
            for entry, part in zip(outcome.entries, _one_against_rest(examples), strict=True)
        ]
        kept = [
            new if self._bounds.allow(new.equation) else old for new, old in zip(entries, outcome.entries, strict=True)
        ]
        return self._program(replace(outcome, entries=kept))
