"""A chromosome with its linear back end, and its part of a model file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, concerning
from geneo.kernels.classes import decide
from geneo.kernels.pointwise import weighted_sums
from geneo.kernels.spectra import normalise
from geneo.methods.feature import graph
from geneo.methods.feature.genes import (
    Chromosome,
    Plane,
    live_genes,
    parse_chromosome,
    parse_plane,
    require_written,
    scratch_planes,
)
from geneo.methods.feature.operators import OFFSET
from geneo.methods.program import Bands, Verdict
from geneo.methods.storage import normalised_bands, parse_formulas
from geneo.text.columns import indented, wrap
from geneo.text.linear import linear_terms, parse_linear
from geneo.text.numbers import number, spell
from geneo.text.sections import Section, choice, scalar
from geneo.text.yaml_lines import block, wrapped

CHROMOSOME_KEYS = ("datascale", "precision", "normalize", "chromosome")
KEYS = (*CHROMOSOME_KEYS, "answer", "threshold", "spreads")


@dataclass(frozen=True)
class Extractor:
    """Genes, and the signature planes that a back end takes from them."""

    genes: Chromosome
    signature: tuple[Plane, ...]
    datascale: float
    precision: str = "float64"
    normalised: int = 0  # if spectra are normalised first, over how many bands

    @cached_property
    def nodes(self) -> tuple[graph.Node, ...]:
        return graph.to_nodes(self.genes, self.signature)

    @cached_property
    def uses(self) -> tuple[int, ...]:
        return graph.bands_read(self.nodes)

    @property
    def reads(self) -> tuple[int, ...]:
        return tuple(range(self.normalised)) or self.uses

    def narrowed(self, signature: tuple[Plane, ...]) -> "Extractor":
        """With just the genes that these planes need."""
        return replace(self, genes=live_genes(self.genes, signature), signature=signature)

    @property
    def halo(self) -> int:
        return max(node.halo for node in self.nodes)

    def planes(self, bands: Bands) -> list[Array]:
        if self.normalised:
            bands = normalise([bands[band] for band in self.reads], self.uses)
        return graph.evaluate(self.nodes, bands, self.datascale)

    def lines(self) -> list[str]:
        lines = [f"datascale: {spell(self.datascale)}"] * bool(self.genes) + [f"precision: {self.precision}"]
        lines += ["normalize: pixel"] * bool(self.normalised)
        return lines + (block("chromosome", wrap(map(str, self.genes), "")) if self.genes else [])


@dataclass(frozen=True, eq=False)
class BackEnd:
    """A program that classifies an extractor's planes."""

    extractor: Extractor

    @property
    def reads(self) -> tuple[int, ...]:
        return self.extractor.reads

    @property
    def uses(self) -> tuple[int, ...]:
        return self.extractor.uses

    @property
    def halo(self) -> int:
        return self.extractor.halo

    @property
    def precision(self) -> str:
        return self.extractor.precision


@dataclass(frozen=True, eq=False)
class FeatureProgram(BackEnd):
    """answer[k] = weights[k] . signature planes + biases[k]. One answer is thresholded; of several the highest wins."""

    weights: Array
    biases: Array
    threshold: float | None = None
    spreads: Array | None = None  # each signature plane's standard deviation in training, which `show` uses
    kind: ClassVar[str] = "feature"

    @property
    def size(self) -> tuple[int, str]:
        return len(self.extractor.genes), "genes"

    @property
    def planes_held(self) -> int:
        return len({*scratch_planes(self.extractor.genes)}) + len(self.biases) + 2

    def run(self, bands: Bands, answers: bool = False) -> Verdict:
        sums = weighted_sums(self.extractor.planes(bands), self.weights, self.biases)
        return Verdict(decide(sums, self.threshold or 0.0), sums)

    def terms(self, row: int) -> list[str]:
        names = map(str, self.extractor.signature)
        return linear_terms(zip(names, self.weights[row], strict=True), self.biases[row])

    def lines(self, codes: Sequence[int]) -> list[str]:
        lines = self.extractor.lines()
        if self.threshold is not None:
            lines += [*wrapped("answer", self.terms(0)), f"threshold: {spell(self.threshold)}"]
        else:
            lines += [
                "answer:",
                *(line for i, code in enumerate(codes) for line in indented(wrapped(str(code), self.terms(i)))),
            ]
        if self.spreads is not None:
            pairs = [
                f"{plane}: {spell(spread)},"
                for plane, spread in zip(self.extractor.signature, self.spreads, strict=True)
            ]
            lines.append("spreads: {" + "\n  ".join(wrap(pairs, width=100)).rstrip(",") + "}")
        return lines


def _gene_text(value: Any) -> str:
    """YAML takes `chromosome: [NEG rD1 wS1]` for a list."""
    if not isinstance(value, list):
        return scalar(str)(value)
    return "".join(text if "[" in (text := _gene_text(item)) else f"[{text}]" for item in value)


def parse_extractor(section: Section, bands: int, signature: Sequence[Plane], reader: str) -> Extractor:
    """The chromosome of a model file, whose key `reader` uses the planes in `signature`."""
    genes = section.optional("chromosome", lambda value: parse_chromosome(_gene_text(value), bands)) or ()
    with concerning(reader):
        require_written(signature, set(scratch_planes(genes)))
    scaled = any(OFFSET in gene.operator.parameters for gene in genes)
    datascale = (section.required if scaled else section.optional)("datascale", scalar(number))
    precision = section.optional("precision", choice("float32", "float64")) or "float64"
    normalised = normalised_bands(section, bands)
    require_small_halo(genes)
    return Extractor(genes, tuple(signature), 1.0 if datascale is None else datascale, precision, normalised)


def require_small_halo(genes: Chromosome) -> None:
    halo = max((node.halo for node in graph.to_nodes(genes, scratch_planes(genes))), default=0)
    if halo > limits.HALO:
        raise GeneoError(
            f"its windows add up to a halo of {halo:,} pixels, over the limit of {limits.HALO}; shrink them"
        )


def parse(section: Section, bands: int) -> tuple[FeatureProgram, list[int] | None]:
    """The program, and its class codes if it maps several classes."""

    def answer(text: str) -> tuple[dict[Plane, float], float]:
        weights, bias = parse_linear(text)
        planes = {parse_plane(name, bands): weight for name, weight in weights.items()}
        if len(planes) < len(weights):
            raise GeneoError("names one plane in two ways; keep to D1 or b1")
        return planes, bias

    codes, sums, threshold = parse_formulas(section, "answer", answer)
    signature = list(dict.fromkeys(plane for weights, _ in sums for plane in weights))
    if not signature:
        raise GeneoError("answer: reads no plane; write a sum such as 0.5*S1 - 2*D4 + 1")
    weights = np.array([[row.get(plane, 0.0) for plane in signature] for row, _ in sums])
    extractor = parse_extractor(section, bands, signature, "answer")
    # They only inform, so a model whose answer was edited by hand goes without them.
    listed = section.optional("spreads", Section) or Section({})
    found = [listed.optional(str(plane).lower(), scalar(number)) for plane in signature]
    spreads = None if None in found else np.array(found)
    return FeatureProgram(extractor, weights, np.array([bias for _, bias in sums]), threshold, spreads), codes
