"""The trainers behind `evolve-feature`."""

from dataclasses import dataclass, replace

import numpy as np

from geneo import limits
from geneo.errors import GeneoError, UsageError, concerning, require_range
from geneo.feature import genetic, graph
from geneo.feature.backend import fit_fisher
from geneo.feature.breeding import MAX_RADIUS, Breeder
from geneo.feature.genes import Chromosome, Plane, parse_plane, scratch_planes
from geneo.feature.operators import RADIUS
from geneo.feature.program import Extractor, FeatureProgram
from geneo.learning.examples import Examples
from geneo.learning.trainer import Appetite, Run
from geneo.options import Words, as_words
from geneo.text.decode import rounded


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
    return rounded(float(np.ptp(examples.values)), 6) or 1.0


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
class PaperTrainer:
    """GENIE as published."""

    options: FeatureOptions
    start: Extractor | None = None

    @property
    def appetite(self) -> Appetite:
        return widened(Appetite(2**20, 30, MAX_RADIUS, "float64"), self.start)

    def search(self, examples: Examples, run: Run) -> FeatureProgram:
        options, start, bands = self.options, self.start, len(examples.image)
        ending, datascale = start.genes if start else (), datascale_of(examples, start)
        if start and options.generations == 0:
            signature = chosen_signature(options.signature or (), bands, scratch_planes(ending)) or start.signature
            return fit_fisher(replace(start, signature=signature, datascale=datascale, precision="float64"), examples)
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
        best = genetic.evolve(
            population, 30 if options.generations is None else options.generations, breeder, judge, run
        )
        if max(judge.scored.values())[0] == 0:
            raise GeneoError("no chromosome wrote the signature planes within the halo limit; use fewer --genes")
        return fit_fisher(Extractor(best, signature_of(best), datascale), examples)

    def refit(self, program: FeatureProgram, examples: Examples, run: Run) -> FeatureProgram:
        return fit_fisher(program.extractor, examples)
