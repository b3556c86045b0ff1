"""The trainers behind `evolve-feature`: GENIE as published, the default search, and a refit of given genes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.bands import BandInfo, Timeline
from geneo.errors import GeneoError, UsageError, concerning
from geneo.kernels.fisher import gather
from geneo.methods.feature import genetic, graph
from geneo.methods.feature.backend import fisher_back_end, logistic_back_end
from geneo.methods.feature.bank import Bank, stack_planes
from geneo.methods.feature.breeding import MAX_RADIUS, Breeder
from geneo.methods.feature.distillation import PIXELS, Distillation, bank_pixels
from geneo.methods.feature.fitness import FitnessCache
from geneo.methods.feature.genes import Chromosome, scratch_planes
from geneo.methods.feature.grammar import Grammar
from geneo.methods.feature.lesson import SearchLimits
from geneo.methods.feature.operators import RADIUS
from geneo.methods.feature.program import UNKNOWN_DATASCALE, Extractor, FeatureProgram
from geneo.methods.feature.series_bank import series_planes
from geneo.methods.feature.store import PlaneStore
from geneo.methods.feature.teacher import Teacher
from geneo.methods.learning.atmosphere import with_haze
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.geometry import neighbours_are_alike
from geneo.methods.learning.other_years import has_other_years, in_other_years
from geneo.methods.learning.trainer import UNLABELLED_PIXELS, SampleBudget, SearchContext, Trainer
from geneo.methods.planes import Plane, first_data_planes, first_scratch_planes, parse_plane
from geneo.options.search import DEFAULT_RADIUS, FeatureOptions
from geneo.options.values import Words, as_words
from geneo.system.threads import Workers
from geneo.text.numbers import rounded

# The paper scores every pixel of a 1000 x 1000 scene. Its margin has room for three of the widest windows.
_PAPER_BUDGET = SampleBudget(pixels=2**20, margin=3 * MAX_RADIUS, radius=MAX_RADIUS, precision="float64")
_DEFAULT_BUDGET = SampleBudget(
    pixels=200_000, margin=DEFAULT_RADIUS, radius=DEFAULT_RADIUS, precision="float32", unlabelled=UNLABELLED_PIXELS
)


def with_room_for(budget: SampleBudget, extractor: Extractor | None) -> SampleBudget:
    """Widen a budget's margin and radius, so that they also fit the windows of the extractor's genes."""
    if extractor is None:
        return budget
    radii = [int(gene.parameters[0]) for gene in extractor.genes if RADIUS in gene.operator.parameters]
    margin = max(budget.margin, graph.widest_halo(extractor.genes))
    return replace(budget, margin=margin, radius=max([budget.radius, *radii]))


def _named_signature(words: Words | None, band_count: int, scratch: tuple[Plane, ...]) -> tuple[Plane, ...]:
    """The planes that --signature names: scratch, data, all, or single ones such as S1 and D4."""
    data = first_data_planes(band_count)
    groups = {"scratch": scratch, "data": data, "all": scratch + data}
    planes: list[Plane] = []
    with concerning("--signature"):
        for word in map(str.lower, as_words(words)):
            planes += groups[word] if word in groups else [parse_plane(word, band_count)]
    for plane in planes:
        if not plane.is_data and plane not in scratch:
            raise UsageError(f"--signature names {plane}, which is not one of the {len(scratch)} scratch planes")
    return tuple(dict.fromkeys(planes))


@dataclass(frozen=True)
class _FeatureTrainer(Trainer[FeatureProgram]):
    """The options and inputs that the feature trainers share. `start` holds the genes of --start."""

    options: FeatureOptions
    bands: Sequence[BandInfo]
    bands_per_date: int
    timeline: Timeline | None
    start: Extractor | None

    @property
    def _start_genes(self) -> Chromosome:
        return self.start.genes if self.start else ()

    def _datascale(self, examples: Examples) -> float:
        """The unit of genes' offsets: the range of the labelled pixels' values, unless the starting model has one."""
        if self.start and self.start.datascale != UNKNOWN_DATASCALE:
            return self.start.datascale
        rows = map(examples.band_values, range(len(self.bands)))
        extremes = np.array([(row.min(), row.max()) for row in rows])
        return rounded(float(np.ptp(extremes)), 6) or 1.0


class _PaperTrainer(_FeatureTrainer):
    """The trainer for GENIE as published: a genetic algorithm over whole chromosomes, with Fisher's discriminant."""

    @property
    def budget(self) -> SampleBudget:
        return with_room_for(_PAPER_BUDGET, self.start)

    def _wanted_signature(self, scratch_count: int) -> tuple[Plane, ...]:
        """The planes that --signature names, or by default all scratch planes and the start's signature bands."""
        words = ["scratch"]
        if self.start:
            words += [str(plane) for plane in self.start.signature if plane.is_data]
        return _named_signature(self.options.signature or words, len(self.bands), first_scratch_planes(scratch_count))

    def search(self, examples: Examples, context: SearchContext) -> FeatureProgram:
        setting = self.options.given_or_preset
        datascale = self._datascale(examples)
        start = self._start_genes
        scratch_count = max([setting("scratch_planes"), *(gene.output.number for gene in start)])
        wanted = self._wanted_signature(scratch_count)

        breeder = Breeder(len(self.bands), scratch_count, datascale, context.rng)
        length = max(setting("genes"), len(start))
        population = genetic.first_population(breeder, setting("population"), length, start if self.start else None)
        cache = FitnessCache(examples, wanted, datascale, max_halo=self.budget.margin)
        best = genetic.evolve(population, setting("generations"), breeder, cache, context)
        if max(cache.scored.values()).fitness == 0:
            raise GeneoError("no chromosome wrote the signature planes within the halo limit; use fewer --genes")
        cache.forget_planes()
        return fisher_back_end(Extractor(best, cache.signature_of(best), datascale), examples)

    def refit(self, program: FeatureProgram, examples: Examples, context: SearchContext) -> FeatureProgram:
        return fisher_back_end(program.extractor, examples)


class _DefaultTrainer(_FeatureTrainer):
    """The trainer for the default search, which distillation.py describes. It sets that search up for an image."""

    @property
    def _radius(self) -> int:
        return DEFAULT_RADIUS if self.options.radius is None else self.options.radius

    @property
    def budget(self) -> SampleBudget:
        return with_room_for(replace(_DEFAULT_BUDGET, margin=self._radius, radius=self._radius), self.start)

    @property
    def _limits(self) -> SearchLimits:
        setting = self.options.given_or_preset
        return SearchLimits(
            generations=setting("generations"),
            population=setting("population"),
            genes=self.options.genes or limits.GENES,
            scratch_planes=self.options.scratch_planes,
            terms=self.options.terms,
            pixels=PIXELS,
        )

    def _bank(self, grammar: Grammar, store: PlaneStore, workers: Workers) -> Bank:
        if self.timeline:
            groups = series_planes(grammar, self.timeline, store)
        else:
            groups = stack_planes(grammar, self.bands_per_date, store)
        bank = Bank.of(groups, grammar, store, workers)
        return bank.with_planes(self.start.nodes, store, workers) if self.start else bank

    def _for_a_stack(self, examples: Examples, position: Array, reach: int, workers: Workers) -> Distillation:
        """The search in which both the teacher and the model see the image under synthetic haze."""
        hazy = with_haze(examples.image, position)
        store = PlaneStore(hazy, position, self._datascale(examples))
        bank = self._bank(Grammar.of(self.bands, gather(list(hazy), position, np.float32), reach), store, workers)
        return Distillation(bank, Teacher.over(bank), store, self._limits, self.budget)

    def _for_a_series(self, examples: Examples, position: Array, reach: int, workers: Workers) -> Distillation:
        """The search in which the teacher sees the year as it was, and the model must agree with it in other years."""
        assert self.timeline is not None
        datascale = self._datascale(examples)
        table = gather(list(examples.image), position, np.float32)
        grammar = Grammar.of(self.bands, table, reach, self.timeline)
        store = PlaneStore(examples.image, position, datascale)
        bank = self._bank(grammar, store, workers)
        teacher = Teacher.over(bank)
        if has_other_years(self.timeline):
            del bank  # it is large
            store = PlaneStore(examples.image, position, datascale, in_other_years(table, self.timeline, grammar.seen))
            bank = self._bank(grammar, store, workers)
        return Distillation(bank, teacher, store, self._limits, self.budget)

    def prepared(self, examples: Examples, context: SearchContext) -> Distillation:
        position = bank_pixels(examples)
        reach = self._radius
        if self.options.radius is None and not neighbours_are_alike(examples.image, position):
            reach = 0
            context.notes.append("neighbours are not clearly alike, as in a table, so the model uses no windows")
        prepare = self._for_a_series if self.timeline else self._for_a_stack
        return prepare(examples, position, reach, context.workers)

    def search(self, examples: Examples, context: SearchContext) -> FeatureProgram:
        return self.prepared(examples, context).search(examples, context)

    def refit(self, program: FeatureProgram, examples: Examples, context: SearchContext) -> FeatureProgram:
        return self.prepared(examples, context).refit(program, examples, context)


@dataclass(frozen=True)
class _RefittingTrainer(_FeatureTrainer):
    """The trainer that keeps the genes of --start, and fits only the preset's back end."""

    start: Extractor
    start_weights: Array | None

    @property
    def budget(self) -> SampleBudget:
        if self.options.paper:
            return with_room_for(_PAPER_BUDGET, self.start)
        return with_room_for(replace(_DEFAULT_BUDGET, precision=self.start.precision), self.start)

    def _own_terms(self, examples: Examples) -> Array | None:
        """Flags for the planes that each class weighs in the start, if it is a short model of as many classes."""
        weights = self.start_weights
        if weights is None or weights.all() or self.options.signature:
            return None
        return weights != 0 if len(weights) == examples.class_count and not examples.is_mask else None

    def search(self, examples: Examples, context: SearchContext) -> FeatureProgram:
        genes = self.start.genes
        signature = _named_signature(self.options.signature, len(self.bands), scratch_planes(genes))
        extractor = Extractor(
            genes, signature or self.start.signature, self._datascale(examples), self.budget.precision
        )
        return self._fit(extractor, examples)

    def refit(self, program: FeatureProgram, examples: Examples, context: SearchContext) -> FeatureProgram:
        return self._fit(program.extractor, examples)

    def _fit(self, extractor: Extractor, examples: Examples) -> FeatureProgram:
        if self.options.paper:
            return fisher_back_end(extractor, examples)
        return logistic_back_end(extractor, self._own_terms(examples), examples)


def _check_options(options: FeatureOptions, start: Extractor | None, only_refits: bool) -> None:
    """Refuse options that contradict each other or the start."""
    if options.signature and not (options.paper or only_refits):
        raise UsageError("the default search picks its own signature planes; --signature needs --preset paper")
    if options.paper and (options.terms or options.radius is not None):
        raise UsageError("--terms and --radius steer the default search; leave them out with --preset paper")
    if options.paper and start and not only_refits and any(gene.operator.is_temporal for gene in start.genes):
        raise UsageError("--start has temporal genes, which --preset paper cannot breed; leave that preset out")
    if only_refits and options.terms:
        raise UsageError("--generations 0 keeps the terms of --start; leave out --terms, or give more generations")
    if start and options.genes and len(start.genes) > options.genes:
        raise UsageError(f"--start has {len(start.genes)} genes, more than --genes allows; raise that")
    if start and options.radius is not None and start.halo > options.radius:
        raise UsageError(f"--start looks {start.halo} pixels away; give a --radius of at least that, or none")


def feature_trainer(
    options: FeatureOptions,
    bands: Sequence[BandInfo],
    bands_per_date: int,
    start: Extractor | None,
    start_weights: Array | None = None,
    timeline: Timeline | None = None,
) -> Trainer[FeatureProgram]:
    """Make the feature trainer that the options ask for. `start_weights` are those of a start that is a model."""
    only_refits = start is not None and options.generations == 0
    _check_options(options, start, only_refits)
    if start and only_refits:
        return _RefittingTrainer(options, bands, bands_per_date, timeline, start, start_weights)
    if options.paper:
        return _PaperTrainer(options, bands, bands_per_date, timeline, start)
    return _DefaultTrainer(options, bands, bands_per_date, timeline, start)
