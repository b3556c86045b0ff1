"""The trainer behind `evolve-equation`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.bands import FEW_BANDS, BandInfo, Timeline
from geneo.errors import GeneoError, UsageError
from geneo.kernels.spectra import normalise
from geneo.legend.classes import Legend
from geneo.methods.equation import findings, genetic
from geneo.methods.equation.expressions import SizeLimits, band, evaluate, simplify
from geneo.methods.equation.folds import FoldedSample
from geneo.methods.equation.front import Choice, SumSettings, search_sums
from geneo.methods.equation.genetic import Report
from geneo.methods.equation.program import EquationProgram
from geneo.methods.equation.sums import SMALLEST_LOG_ODDS_SUM, FittedEquation, Terms, fit_sum, sum_size
from geneo.methods.equation.terms import BandLayout
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.spectral import with_guessed_labels
from geneo.methods.learning.trainer import (
    UNLABELLED_PIXELS,
    SampleBudget,
    SearchContext,
    Trainer,
    draw_seed,
    scalar_rng,
)
from geneo.methods.learning.transfer import is_clearly_better
from geneo.options.search import CUBE_EFFORT, EquationOptions

_PIXELS = 30_000  # the most labelled pixels in memory, unless --per-class needs more
_PIXELS_PER_WANTED = 20  # pixels sampled for each one that --per-class asks for, so that even a rare class has enough
_NORMALISABLE_BANDS = 3  # the fewest bands that can be normalised; two would only become -1 and 1
# Normalising is tested with a linear classifier on a few bands and pixels, and must lead by this much accuracy.
_PROBE_BANDS = 12
_PROBE_PIXELS = 3000
_NORMALISING_LEAD = 0.01


@dataclass(frozen=True)
class _Run:
    """The outcome of one independent run: the chosen equation for each answer."""

    choices: list[Choice]
    normalised: int

    @property
    def program(self) -> EquationProgram:
        equations = tuple(choice.chosen.equation for choice in self.choices)
        threshold = self.choices[0].chosen.threshold if len(equations) == 1 else None
        return EquationProgram(equations, threshold, self.normalised)


def _masks(examples: Examples) -> list[Examples]:
    """Split the examples into one mask per answer, each of which sets a class against the rest."""
    if examples.is_mask:
        return [examples]
    return [examples.one_against_rest(index) for index in range(examples.class_count)]


def _band_table(examples: Examples, normalised: bool) -> Array:
    """The examples' band values, with each pixel's spectrum scaled to [-1, 1] if `normalised` is set."""
    if not normalised:
        return examples.table
    scaled = normalise(list(examples.table), range(len(examples.table)))
    return np.array(list(scaled.values()))


def _normalising_helps(examples: Examples, rng: np.random.Generator) -> bool:
    """Whether a linear classifier validates clearly better on normalised spectra than on raw ones."""
    most_even = max(_masks(examples), key=lambda mask: mask.masses.min())
    probe = most_even.thinned(_PROBE_PIXELS, rng)
    band_count = len(examples.image)
    terms = [band(number) for number in range(0, band_count, 1 + band_count // _PROBE_BANDS)]
    seed = draw_seed(rng)

    def accuracies(normalised: bool) -> Array:
        same_folds = np.random.default_rng(seed)
        return FoldedSample(_band_table(probe, normalised), probe, same_folds).accuracies(terms)

    return is_clearly_better(accuracies(True), accuracies(False), standard_errors=2, least_lead=_NORMALISING_LEAD)


class EquationTrainer(Trainer[EquationProgram]):
    """The trainer of equations: genetic programming as published, or by default evolved terms with fitted constants."""

    def __init__(
        self,
        options: EquationOptions,
        bands: Sequence[BandInfo],
        bands_per_date: int,
        start: EquationProgram | None,
        timeline: Timeline | None = None,
    ) -> None:
        if options.normalize == "pixel" and len(bands) < _NORMALISABLE_BANDS:
            raise UsageError("--normalize pixel needs three bands or more, as it makes the lowest -1 and the highest 1")
        self._options = options
        self._bands = bands
        self._layout = BandLayout(len(bands), bands_per_date, timeline)
        self._start = start
        self._only_refits = start is not None and options.generations == 0
        self._is_published = options.paper and not self._only_refits
        self._generations = self._scaled_for_cubes("generations")
        self._population = self._scaled_for_cubes("population")
        self._limits = SizeLimits(self._most_nodes(), options.max_bands or len(bands))
        self._per_class = options.per_class
        if self._is_published and options.sample is None:
            self._per_class = options.given_or_preset("per_class")
        self._best_run: _Run | None = None

    def _scaled_for_cubes(self, name: str) -> int:
        """The value of an option, whose default is multiplied by CUBE_EFFORT for a stack of many bands."""
        value: int = self._options.given_or_preset(name)
        is_default = getattr(self._options, name) is None and not self._options.paper
        if is_default and len(self._bands) > FEW_BANDS:
            return CUBE_EFFORT * value
        return value

    def _most_nodes(self) -> int:
        """The limit on an equation's nodes, whose default is raised to make room for the equations of --start."""
        nodes: int = self._options.given_or_preset("max_size")
        if self._start and self._options.max_size is None and not self._options.paper:
            longest = max(self._start.equations, key=len)
            return max(nodes, sum_size([longest], in_log_odds=True))
        return nodes

    @property
    def budget(self) -> SampleBudget:
        pixels = max(_PIXELS, _PIXELS_PER_WANTED * (self._options.per_class or 0))
        return SampleBudget(pixels, unlabelled=0 if self._options.paper else UNLABELLED_PIXELS)

    def _with_guesses(self, examples: Examples, context: SearchContext) -> Examples:
        """The examples, with guessed labels added if the real ones are few."""
        if self._per_class or self._only_refits:  # the user has said which pixels to fit
            return examples
        return with_guessed_labels(examples, context.workers)

    def _normalises(self, examples: Examples, rng: np.random.Generator) -> bool:
        """Decide whether to normalise spectra: as the options or --start say, or else by a test.

        A series is normalised only on request, since one cloud would then change a pixel's values in every period.
        """
        if self._options.normalize is None:
            if self._start:
                return bool(self._start.normalised)
            if len(self._bands) < _NORMALISABLE_BANDS:
                return False
        wanted = self._options.given_or_preset("normalize")
        if wanted == "auto":
            return not self._layout.timeline and _normalising_helps(examples, rng)
        return bool(wanted == "pixel")

    def _starts(self, answers: int) -> list[Terms]:
        """The terms that each answer's search starts from: its equation in --start, if there is one."""
        if not self._start:
            return [()] * answers
        equations = self._start.equations
        if len(equations) != answers:
            raise GeneoError(f"--start has {len(equations)} equations and these labels need {answers}; see --class")
        if not all(map(self._limits.allow, equations)):
            raise UsageError("--start is beyond --max-size or --max-bands; raise them")
        return [(equation,) for equation in equations]

    def _breed_trees(
        self, table: Array, mask: Examples, start: Terms, context: SearchContext, report: Report
    ) -> FittedEquation:
        """Evolve one mask's equation by the published method."""
        breeder = genetic.TreeBreeder(len(self._bands), self._limits, scalar_rng(context.rng))
        population = [*start, *breeder.ramped_half_and_half(self._population)][: self._population]
        accuracies = genetic.Accuracies(table, mask.signed_weight, context.workers)
        best = genetic.evolve(population, self._generations, breeder, accuracies, report)
        (answer,) = evaluate([best], table)
        return FittedEquation(terms=(), equation=simplify(best), threshold=0.0, fitness=mask.fitness(answer > 0))

    def _sum_settings(self, in_log_odds: bool) -> SumSettings:
        if in_log_odds and self._limits.nodes < SMALLEST_LOG_ODDS_SUM:
            raise UsageError(f"an equation per class needs a --max-size of {SMALLEST_LOG_ODDS_SUM} or more")
        return SumSettings(
            limits=self._limits,
            in_log_odds=in_log_odds,
            layout=self._layout,
            generations=max(1, self._generations),
            population=self._population,
        )

    def _run_once(self, examples: Examples, context: SearchContext, report: Report) -> _Run:
        if self._per_class:
            examples = examples.per_label(self._per_class, context.rng)
        normalises = self._normalises(examples, context.rng)
        in_log_odds = not examples.is_mask
        masks = _masks(examples)
        choices = []
        for mask, start in zip(masks, self._starts(len(masks)), strict=True):
            table = _band_table(mask, normalises)
            if self._is_published:
                choice = Choice(self._breed_trees(table, mask, start, context, report), front=[])
            elif self._only_refits:
                choice = Choice(fit_sum(start, table, mask, in_log_odds), front=[])
            else:
                choice = search_sums(table, mask, start, self._sum_settings(in_log_odds), context.rng, report)
            choices.append(choice)
        return _Run(choices, normalised=len(self._bands) if normalises else 0)

    def _reporter(self, examples: Examples, context: SearchContext) -> Report:
        """Make the progress callback, which counts the generations of all runs and answers together."""
        answers = 1 if examples.is_mask else examples.class_count
        per_answer = self._generations
        if self._options.paper:
            per_answer += 1  # the random population is reported too
        total = self._options.runs * answers * per_answer
        monitor = context.monitor

        def report(fitness: float) -> bool:
            monitor.report("generation", len(monitor.curve) + 1, total, fitness)
            return monitor.stopped

        return report

    def search(self, examples: Examples, context: SearchContext) -> EquationProgram:
        labelled = len(examples)
        examples = self._with_guesses(examples, context)
        if len(examples) > labelled:
            context.notes.append("with so few labels, the search and its fitness include pixels with guessed labels")
        report = self._reporter(examples, context)
        runs = []
        for _ in range(self._options.runs):
            runs.append(self._run_once(examples, context, report))
            if context.monitor.stopped:
                break

        def rank(run: _Run) -> tuple[float, int]:
            return examples.fitness(examples.predicted(run.program)), -run.program.size.number

        best = max(runs, key=rank)
        self._best_run = best
        if self._per_class:
            context.notes.append(f"the search used up to {self._per_class} pixels of each labelled class")
        if self._options.runs > 1:
            findings.note_band_choices([run.program for run in runs], context)
        front = best.choices[0].front
        if examples.is_mask and front:
            findings.note_front(front, context)
        return best.program

    def refit(self, program: EquationProgram, examples: Examples, context: SearchContext) -> EquationProgram:
        if self._is_published:  # its equations have no constants
            return program
        run = self._best_run
        assert run is not None
        examples = self._with_guesses(examples, context)
        choices = []
        for choice, mask in zip(run.choices, _masks(examples), strict=True):
            table = _band_table(mask, bool(run.normalised))
            refitted = fit_sum(choice.chosen.terms, table, mask, in_log_odds=not examples.is_mask)
            # A weight that changes its sign can cost a factor of -1.
            if self._limits.allow(refitted.equation):
                choice = choice._replace(chosen=refitted)
            choices.append(choice)
        return replace(run, choices=choices).program

    def describe(self, program: EquationProgram, answer_classes: Legend, context: SearchContext) -> None:
        findings.note_equations(program, answer_classes, context)
