"""Genes and their notation, `[OP inputs output parameters]`.

A gene is *live* if it can affect the signature planes, and *dead* otherwise.
"""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass

from geneo import limits
from geneo.errors import GeneoError, concerning, excerpt, suggest
from geneo.kernels.window_shapes import SHAPE_NAMES
from geneo.methods.feature.operators import OFFSET, OPERATORS, PERIODS, RADIUS, SHAPE, STRIDE, Operator
from geneo.methods.planes import Plane, parse_plane
from geneo.text.numbers import integer, number, spell

# The allowed values of the parameters that are whole numbers.
_WHOLE_RANGES = {
    RADIUS: range(1, limits.RADIUS + 1),
    SHAPE: range(len(SHAPE_NAMES)),
    PERIODS: range(2, limits.BANDS + 1),
    STRIDE: range(1, limits.BANDS + 1),
}
_GENE_OR_STRAY_TEXT = re.compile(r"\[[^\[\]]*\]?|[^\[\s,;][^\[]*")
_SEPARATING_COMMA = re.compile(r",(?!\d)")  # before a digit it is a decimal comma


@dataclass(frozen=True)
class Gene:
    """One step of a chromosome: an operator, the planes that it reads, and the scratch plane that it writes."""

    operator: Operator
    inputs: tuple[Plane, ...]
    output: Plane
    parameters: tuple[float, ...] = ()

    def __str__(self) -> str:
        words = [self.operator.name]
        words += [f"r{plane}" for plane in self.inputs]
        words.append(f"w{self.output}")
        words += [spell(value) for value in self.parameters]
        return f"[{' '.join(words)}]"


Chromosome = tuple[Gene, ...]


def _parse_parameter(kind: str, word: str) -> float:
    if kind not in _WHOLE_RANGES:
        return number(word)
    allowed = _WHOLE_RANGES[kind]
    value = integer(word)
    if value not in allowed:
        raise GeneoError(f"the {kind} {word} is beyond its limits; use {allowed[0]} to {allowed[-1]}")
    return value


def _example_of(operator: Operator) -> str:
    """An example of a gene with this operator, for an error message."""
    inputs = [f"rD{number}" for number in range(1, operator.inputs + 1)]
    return f"[{' '.join([operator.name, *inputs, 'wS1', *operator.parameter_names])}]"


def _parse_gene(text: str, bands: int, written: Collection[Plane]) -> Gene:
    """Parse the text between a gene's brackets. `written` holds the scratch planes that earlier genes write."""
    name, *words = _SEPARATING_COMMA.sub(" ", text).split() or [""]
    operator = OPERATORS.get(name.upper().replace("-", "_"))
    if operator is None:
        raise GeneoError(f"unknown operator '{excerpt(name)}'; {suggest(name, OPERATORS)}")

    plane_words = words[: operator.inputs + 1]
    parameter_words = words[operator.inputs + 1 :]
    prefixes = "".join(word[0].lower() for word in plane_words)
    if prefixes != "r" * operator.inputs + "w" or len(parameter_words) != len(operator.parameters):
        raise GeneoError(f"is malformed; write it as {_example_of(operator)}")

    *inputs, output = (parse_plane(word[1:], bands) for word in plane_words)
    if output.is_data:
        raise GeneoError(f"writes the data plane {output}; only scratch planes can be written, as in wS1")
    if len(set(inputs)) < len(inputs):
        raise GeneoError("reads one plane twice; a gene's inputs must be distinct planes")
    require_written(inputs, written)
    parameters = tuple(map(_parse_parameter, operator.parameters, parameter_words))
    return Gene(operator, tuple(inputs), output, parameters)


def require_written(planes: Iterable[Plane], written: Collection[Plane]) -> None:
    """Raise an error if any of `planes` is a scratch plane that is not in `written`."""
    for plane in planes:
        if not plane.is_data and plane not in written:
            raise GeneoError(
                f"reads the scratch plane {plane} before any gene has written it; add a gene with w{plane}"
            )


def _last_band_read(gene: Gene, last_bands: Mapping[Plane, int], bands: int) -> int:
    """The number of the last band that a gene depends on, given those of the scratch planes."""
    last = max(plane.number if plane.is_data else last_bands[plane] for plane in gene.inputs)
    if gene.operator.is_temporal:
        periods, stride = map(int, gene.parameters)
        last += (periods - 1) * stride
    if last > bands:
        raise GeneoError(f"its run of periods ends at band {last}, but there are only {bands} bands; shorten the run")
    return last


def parse_chromosome(text: str, bands: int) -> Chromosome:
    """Parse a text of genes, in which # starts a comment, for a stack with this many bands."""
    pieces = _GENE_OR_STRAY_TEXT.findall(re.sub(r"#.*", "", text))
    if len(pieces) > limits.GENES:
        raise GeneoError(f"has {len(pieces):,} genes, over the limit of {limits.GENES:,}; use fewer")
    genes: list[Gene] = []
    last_bands: dict[Plane, int] = {}  # of each scratch plane that has been written
    for position, piece in enumerate(pieces, 1):
        with concerning(f"gene {position}, {excerpt(piece)}"):
            if not (piece.startswith("[") and piece.endswith("]")):
                raise GeneoError("is malformed; put each gene between [ and ]")
            gene = _parse_gene(piece[1:-1], bands, last_bands)
            last_bands[gene.output] = _last_band_read(gene, last_bands, bands)
        genes.append(gene)
    return tuple(genes)


def scratch_planes(genes: Iterable[Gene]) -> tuple[Plane, ...]:
    """The scratch planes that the genes write, sorted by number."""
    return tuple(sorted({gene.output for gene in genes}))


def needs_datascale(genes: Iterable[Gene]) -> bool:
    """Whether any gene has an offset, which is in units of DATASCALE."""
    return any(OFFSET in gene.operator.parameters for gene in genes)


def live_positions(genes: Sequence[Gene], signature: Iterable[Plane]) -> list[int]:
    """The positions in the chromosome of the genes that can affect the signature planes."""
    needed = set(signature)
    live = []
    for position in reversed(range(len(genes))):
        gene = genes[position]
        if gene.output in needed:
            needed.remove(gene.output)
            needed.update(gene.inputs)
            live.append(position)
    return live[::-1]


def live_genes(genes: Sequence[Gene], signature: Iterable[Plane]) -> Chromosome:
    return tuple(genes[position] for position in live_positions(genes, signature))
