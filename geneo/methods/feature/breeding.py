"""Random genes, mutation and crossover. Every chromosome that comes out is valid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from geneo.kernels.shapes import SHAPE_NAMES
from geneo.methods.feature import operators
from geneo.methods.feature.genes import Chromosome, Gene, Plane, live_positions, scratch_planes
from geneo.methods.feature.operators import OPERATORS, Operator
from geneo.text.numbers import rounded

T = TypeVar("T")
MAX_RADIUS = 10
_MEDIAN_RADIUS = 2  # a median's cost grows with the window's area


@dataclass(frozen=True)
class Breeder:
    bands: int
    scratch: int
    datascale: float
    rng: np.random.Generator

    def _pick(self, items: Sequence[T]) -> T:
        return items[int(self.rng.integers(len(items)))]

    def _parameter(self, operator: Operator, kind: str) -> float:
        if kind == operators.RADIUS:
            return min(int(self.rng.geometric(0.3)), _MEDIAN_RADIUS if operator.name == "MEDIAN" else MAX_RADIUS)
        if kind == operators.SHAPE:
            return int(self.rng.integers(len(SHAPE_NAMES)))
        if kind == operators.LEVEL:  # a plane may be on the data's scale, or a ratio
            return rounded(self._pick([self.rng.random() ** 2 * self.datascale, self.rng.uniform(-1, 1)]), 3)
        low, high = {operators.FRACTION: (0, 1), operators.OFFSET: (-1, 1), operators.FACTOR: (-4, 4)}[kind]
        return round(self.rng.uniform(low, high), 2)

    def _inputs(self, count: int, wished: Sequence[Plane | None], written: Sequence[Plane]) -> tuple[Plane, ...]:
        """Distinct readable planes: those in `wished` where they are allowed, random ones elsewhere."""
        chosen: list[Plane] = []
        for plane in [*wished, *[None] * count][:count]:
            while plane is None or plane in chosen or (plane.kind == "S" and plane not in written):
                from_scratch = written and self.rng.random() < 0.5
                plane = self._pick(written) if from_scratch else Plane("D", int(self.rng.integers(self.bands)) + 1)
            chosen.append(plane)
        return tuple(chosen)

    def gene(self, written: Sequence[Plane], output: Plane | None = None, wished: Sequence[Plane] = ()) -> Gene:
        operator = self._pick([entry for entry in OPERATORS.values() if entry.inputs <= self.bands + len(written)])
        return Gene(
            operator,
            self._inputs(operator.inputs, wished, written),
            output or Plane("S", int(self.rng.integers(self.scratch)) + 1),
            tuple(self._parameter(operator, kind) for kind in operator.parameters),
        )

    def chromosome(self, length: int, ending: Chromosome = ()) -> Chromosome:
        """Random genes. Before an `ending` they write only planes that it overwrites, so they are dead."""
        genes: list[Gene] = []
        while len(genes) + len(ending) < length:
            genes.append(self.gene(scratch_planes(genes), self._pick(ending).output if ending else None))
        return (*genes, *ending)

    def _repair(self, genes: Sequence[Gene]) -> Chromosome:
        repaired: list[Gene] = []
        written: list[Plane] = []
        for gene in genes:
            if gene.operator.inputs > self.bands + len(written):
                gene = self.gene(written, gene.output)
            repaired.append(replace(gene, inputs=self._inputs(gene.operator.inputs, gene.inputs, written)))
            written += [gene.output] * (gene.output not in written)
        return tuple(repaired)

    def crossover(self, first: Chromosome, second: Chromosome) -> Chromosome:
        cut = self.rng.integers(1, max(2, len(first)))
        return self._repair(first[:cut] + second[cut:])

    def mutate(self, genes: Chromosome) -> Chromosome:
        """Change one part of one gene, most often a live one."""
        anywhere = self.rng.random() < 0.2
        at = self._pick(range(len(genes)) if anywhere else live_positions(genes, scratch_planes(genes)))
        gene, written, choice = genes[at], scratch_planes(genes[:at]), self.rng.random()
        if choice < 0.35 and gene.parameters:
            which, values = self.rng.integers(len(gene.parameters)), list(gene.parameters)
            values[which] = self._parameter(gene.operator, gene.operator.parameters[which])
            gene = replace(gene, parameters=tuple(values))
        elif choice < 0.55:
            dropped = self._pick(gene.inputs)
            kept = [None if plane == dropped else plane for plane in gene.inputs]
            gene = replace(gene, inputs=self._inputs(len(kept), kept, written))
        elif choice < 0.8:
            gene = self.gene(written, gene.output, gene.inputs)
        else:
            gene = self.gene(written)
        return self._repair((*genes[:at], gene, *genes[at + 1 :]))
