"""The trainer behind `evolve-feature`."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geneo import limits
from geneo.bands import BandInfo
from geneo.errors import GeneoError, UsageError, concerning, require_range
from geneo.methods.feature import genetic, graph
from geneo.methods.feature.backend import discriminant, fit_back_end
from geneo.methods.feature.breeding import MAX_RADIUS, Breeder
from geneo.methods.feature.distillation import HALO, Budget, Distillation
from geneo.methods.feature.genes import Chromosome, Plane, parse_plane, scratch_planes
from geneo.methods.feature.operators import RADIUS
from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.logistic import fit_table, label_problem
from geneo.methods.learning.trainer import Appetite, Run
from geneo.options import Words, as_words
from geneo.text.numbers import rounded


@dataclass(frozen=True)
class FeatureOptions:
    """None leaves a setting to the preset."""

    generations: int | None = None
    population: int | None = None
    genes: int | None = None
    scratch_planes: int | None = None
    signature: Words | None = None

    def __post_init__(self) -> None:
        require_range("generations", self.generations, 0)
        require_range("population", self.population, 2, limits.POPULATION)
        require_range("genes", self.genes, 1, limits.GENES)
        require_range("scratch-planes", self.scratch_planes, 1, limits.GENES)


def datascale_of(examples: Examples, start: Extractor | None) -> float:
    """The range of the training data's values, unless a starting model has its own."""
    if start and start.datascale:
        return start.datascale
    spans = np.array(
        [(row.min(), row.max()) for row in (band.reshape(-1)[examples.position] for band in examples.image)]
    )
    return rounded(float(np.ptp(spans)), 6) or 1.0


def widened(appetite: Appetite, start: Extractor | None) -> Appetite:
    """An appetite with room for the windows of a starting chromosome."""
    genes = start.genes if start else ()
    radii = [int(gene.parameters[0]) for gene in genes if RADIUS in gene.operator.parameters]
    halos = [node.halo for node in graph.to_nodes(genes, scratch_planes(genes))]
    return appetite._replace(margin=max([appetite.margin, *halos]), radius=max([appetite.radius, *radii]))


def chosen_signature(words: Words, bands: int, scratch: tuple[Plane, ...]) -> tuple[Plane, ...]:
    """The planes that --signature names: scratch, data, all, or single ones such as S1 and D4."""
    data = tuple(Plane("D", band + 1) for band in range(bands))
    groups = {"scratch": scratch, "data": data, "all": scratch + data}
    with concerning("--signature"):
        parts = [groups[w] if w in groups else (parse_plane(w, bands),) for w in map(str.lower, as_words(words))]
    planes = tuple(dict.fromkeys(plane for part in parts for plane in part))
    if strays := [plane for plane in planes if plane.kind == "S" and plane not in scratch]:
        raise UsageError(f"--signature names {strays[0]}, which is not one of the {len(scratch)} scratch planes")
    return planes


@dataclass(frozen=True)
class FeatureTrainer:
    """GENIE as published, or the default search. With a start and no generations, either only refits."""

    options: FeatureOptions
    bands: Sequence[BandInfo]
    start: Extractor | None
    paper: bool

    def __post_init__(self) -> None:
        if self.options.signature and not (self.paper or self._only_refits):
            raise UsageError("the default search picks its own signature planes; --signature needs --preset paper")
        if self.start and len(self.start.genes) > (self.options.genes or limits.GENES):
            raise UsageError(f"--start has {len(self.start.genes)} genes, more than --genes allows; raise that")

    @property
    def _only_refits(self) -> bool:
        return self.start is not None and self.options.generations == 0

    @property
    def appetite(self) -> Appetite:
        if self.paper:
            return widened(Appetite(2**20, 30, MAX_RADIUS, "float64"), self.start)
        precision = self.start.precision if self.start and self._only_refits else "float32"
        return widened(Appetite(200_000, HALO, MAX_RADIUS, precision), self.start)

    def search(self, examples: Examples, run: Run) -> FeatureProgram:
        datascale, start = datascale_of(examples, self.start), self.start
        if start and self._only_refits:
            named = chosen_signature(self.options.signature or (), len(self.bands), scratch_planes(start.genes))
            return self._fit(
                Extractor(start.genes, named or start.signature, datascale, self.appetite.precision), examples, run
            )
        if self.paper:
            return self._fit(Extractor(*self._breed(examples, datascale, run), datascale), examples, run)
        search = self._distillation(examples, datascale, run)
        planes = search.planes(list(dict.fromkeys(start.nodes)) if start else [])
        return self._fit(Extractor(*graph.to_genes(planes), datascale, "float32"), examples, run, search)

    def refit(self, program: FeatureProgram, examples: Examples, run: Run) -> FeatureProgram:
        return self._fit(program.extractor, examples, run)

    def _fit(
        self, extractor: Extractor, examples: Examples, run: Run, search: Distillation | None = None
    ) -> FeatureProgram:
        if self.paper:
            return fit_back_end(extractor, examples, discriminant)
        if self._only_refits:
            return fit_back_end(extractor, examples, lambda table, _: fit_table(table, label_problem(examples)))
        weights = (search or self._distillation(examples, extractor.datascale, run)).weights(extractor.nodes)
        return fit_back_end(extractor, examples, lambda *_: weights)

    def _distillation(self, examples: Examples, datascale: float, run: Run) -> Distillation:
        options = self.options
        generations = 36 if options.generations is None else max(1, options.generations)
        budget = Budget(
            generations,
            options.population or 96,
            options.genes or max(80, len(self.start.genes) if self.start else 0),
            options.scratch_planes or 48,
        )
        return Distillation(examples, self.bands, datascale, budget, run)

    def _breed(self, examples: Examples, datascale: float, run: Run) -> tuple[Chromosome, tuple[Plane, ...]]:
        options, start, bands = self.options, self.start, len(self.bands)
        ending = start.genes if start else ()
        count = max([options.scratch_planes or 3, *(plane.number for plane in scratch_planes(ending))])
        inherited = [str(plane) for plane in start.signature if plane.kind == "D"] if start else []
        every = tuple(Plane("S", number + 1) for number in range(count))
        wanted = chosen_signature(options.signature or ["scratch", *inherited], bands, every)

        def signature_of(genes: Chromosome) -> tuple[Plane, ...]:
            written = scratch_planes(genes)
            return tuple(plane for plane in wanted if plane.kind == "D" or plane in written)

        breeder, size = Breeder(bands, count, datascale, run.rng), options.population or 50
        length = max(options.genes or 20, len(ending))
        population = [breeder.chromosome(length, ending)] if start else []
        population += [breeder.mutate(population[0]) for _ in range(size // 2 - 1 if start else 0)]
        population += [breeder.chromosome(length) for _ in range(size - len(population))]
        judge = genetic.Judge(examples, signature_of, datascale, self.appetite.margin)
        generations = 30 if options.generations is None else options.generations
        best = genetic.evolve(population, generations, breeder, judge, run)
        if max(judge.scored.values())[0] == 0:
            raise GeneoError("no chromosome wrote the signature planes within the halo limit; use fewer --genes")
        return best, signature_of(best)
