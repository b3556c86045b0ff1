"""Random genes, mutation and crossover. Every chromosome that comes out is valid."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from geneo.kernels.window_shapes import SHAPE_NAMES
from geneo.methods.feature.genes import Chromosome, Gene, live_positions, scratch_planes
from geneo.methods.feature.operators import FACTOR, FRACTION, LEVEL, OFFSET, OPERATORS, RADIUS, SHAPE, Operator
from geneo.methods.planes import Plane, data_plane, scratch_plane
from geneo.text.numbers import rounded

T = TypeVar("T")
_OPERATORS = [operator for operator in OPERATORS.values() if not operator.is_temporal]  # GENIE sees no time
MAX_RADIUS = 10  # the largest radius, in pixels, of a random gene's window
_MAX_MEDIAN_RADIUS = 2  # a median's cost grows with the window's area
_RADIUS_FALLOFF = 0.3  # each radius is this much less likely than the one before, as small windows serve most often
_UNIFORM_RANGES = {FRACTION: (0, 1), OFFSET: (-1, 1), FACTOR: (-4, 4)}
_SCRATCH_INPUT = 0.5  # the chance that an input is a scratch plane, which is how genes come to build on each other
_ANY_GENE = 0.2  # the chance that a mutation picks from all genes, even dead ones, which a later mutation can make live
# Cumulative probabilities of the kinds of mutation. In the remaining cases, the whole gene is replaced.
_NEW_PARAMETER = 0.35
_NEW_INPUT = 0.55
_NEW_OPERATOR = 0.8


@dataclass(frozen=True)
class Breeder:
    """The maker of random genes and chromosomes, and of their offspring.

    The methods' argument `written` holds the scratch planes that earlier genes have written, and so may be read.
    """

    band_count: int
    scratch_count: int
    datascale: float
    rng: np.random.Generator

    def _pick(self, items: Sequence[T]) -> T:
        return items[int(self.rng.integers(len(items)))]

    def _parameter(self, operator: Operator, kind: str) -> float:
        """Draw a random value for one of an operator's parameters."""
        if kind == RADIUS:
            most = _MAX_MEDIAN_RADIUS if operator.name == "MEDIAN" else MAX_RADIUS
            return min(int(self.rng.geometric(_RADIUS_FALLOFF)), most)
        if kind == SHAPE:
            return self._pick(range(len(SHAPE_NAMES)))
        if kind == LEVEL:
            for_a_band = self.rng.random() ** 2 * self.datascale  # most surfaces are dark
            for_a_ratio = self.rng.uniform(-1, 1)
            return rounded(self._pick([for_a_band, for_a_ratio]), 3)
        return round(self.rng.uniform(*_UNIFORM_RANGES[kind]), 2)

    def _random_input(self, written: Sequence[Plane]) -> Plane:
        if written and self.rng.random() < _SCRATCH_INPUT:
            return self._pick(written)
        return data_plane(self._pick(range(self.band_count)))

    def _inputs(self, count: int, preferred: Sequence[Plane | None], written: Sequence[Plane]) -> tuple[Plane, ...]:
        """Choose `count` distinct, readable planes: the `preferred` ones where allowed, and otherwise random ones."""
        chosen: list[Plane] = []
        for _, plane in itertools.zip_longest(range(count), preferred[:count]):
            while plane is None or plane in chosen or not (plane.is_data or plane in written):
                plane = self._random_input(written)
            chosen.append(plane)
        return tuple(chosen)

    def _has_enough_inputs(self, operator: Operator, written: Sequence[Plane]) -> bool:
        return operator.inputs <= self.band_count + len(written)

    def gene(self, written: Sequence[Plane], output: Plane | None = None, preferred: Sequence[Plane] = ()) -> Gene:
        """Make a random gene, with this output and these preferred inputs if they are given."""
        operator = self._pick([entry for entry in _OPERATORS if self._has_enough_inputs(entry, written)])
        inputs = self._inputs(operator.inputs, preferred, written)
        if output is None:
            output = scratch_plane(self._pick(range(1, self.scratch_count + 1)))
        parameters = tuple(self._parameter(operator, kind) for kind in operator.parameters)
        return Gene(operator, inputs, output, parameters)

    def chromosome(self, length: int, ending: Chromosome = ()) -> Chromosome:
        """Make a chromosome of `length` genes: random ones, followed by those of `ending`.

        Before an `ending`, the random genes write only planes that it overwrites, so they are dead.
        """
        genes: list[Gene] = []
        while len(genes) + len(ending) < length:
            output = self._pick(ending).output if ending else None
            genes.append(self.gene(scratch_planes(genes), output))
        return (*genes, *ending)

    def _repaired(self, genes: Sequence[Gene]) -> Chromosome:
        """Make a chromosome valid, by giving other inputs to the genes that read a plane before it is written."""
        repaired: list[Gene] = []
        written: list[Plane] = []
        for gene in genes:
            if not self._has_enough_inputs(gene.operator, written):
                gene = self.gene(written, gene.output)
            repaired.append(replace(gene, inputs=self._inputs(gene.operator.inputs, gene.inputs, written)))
            if gene.output not in written:
                written.append(gene.output)
        return tuple(repaired)

    def crossover(self, first: Chromosome, second: Chromosome) -> Chromosome:
        """Join the start of one chromosome to the end of another, at a random cut."""
        cut = self.rng.integers(1, max(2, len(first)))
        return self._repaired(first[:cut] + second[cut:])

    def _with_new_parameter(self, gene: Gene) -> Gene:
        values = list(gene.parameters)
        index = self._pick(range(len(values)))
        values[index] = self._parameter(gene.operator, gene.operator.parameters[index])
        return replace(gene, parameters=tuple(values))

    def _with_new_input(self, gene: Gene, written: Sequence[Plane]) -> Gene:
        dropped = self._pick(gene.inputs)
        preferred = [None if plane == dropped else plane for plane in gene.inputs]
        return replace(gene, inputs=self._inputs(len(preferred), preferred, written))

    def _mutated_gene(self, gene: Gene, written: Sequence[Plane]) -> Gene:
        draw = self.rng.random()
        if draw < _NEW_PARAMETER and gene.parameters:
            return self._with_new_parameter(gene)
        if draw < _NEW_INPUT:
            return self._with_new_input(gene, written)
        if draw < _NEW_OPERATOR:
            return self.gene(written, gene.output, gene.inputs)
        return self.gene(written)

    def mutate(self, genes: Chromosome) -> Chromosome:
        """Change one part of one gene, most often a live one."""
        if self.rng.random() < _ANY_GENE:
            position = self._pick(range(len(genes)))
        else:
            position = self._pick(live_positions(genes, scratch_planes(genes)))
        mutated = list(genes)
        mutated[position] = self._mutated_gene(genes[position], scratch_planes(genes[:position]))
        return self._repaired(mutated)
