"""The gene notation, `[OP inputs output parameters]`, and which genes of a chromosome are live."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from geneo import limits
from geneo.errors import GeneoError, concerning, excerpt, suggest
from geneo.kernels.shapes import SHAPE_NAMES
from geneo.methods.feature.operators import OPERATORS, RADIUS, SHAPE, Operator
from geneo.text.numbers import integer, number, spell


class Plane(NamedTuple):
    """A data plane (D) or a scratch plane (S), counted from 1."""

    kind: str
    number: int

    def __str__(self) -> str:
        return f"{self.kind}{self.number}"


@dataclass(frozen=True)
class Gene:
    operator: Operator
    inputs: tuple[Plane, ...]
    output: Plane
    parameters: tuple[float, ...] = ()

    def __str__(self) -> str:
        reads = (f"r{plane}" for plane in self.inputs)
        return "[" + " ".join([self.operator.name, *reads, f"w{self.output}", *map(spell, self.parameters)]) + "]"


Chromosome = tuple[Gene, ...]


def parse_plane(word: str, bands: int) -> Plane:
    """A plane such as S2, D4 or b4."""
    match = re.fullmatch(r"([dbs])(\d{1,9})", word.lower())
    if not match:
        raise GeneoError(f"'{excerpt(word)}' is not a plane; write D1 for a band or S1 for a scratch plane")
    plane = Plane("S" if match[1] == "s" else "D", int(match[2]))
    if plane.number == 0:
        raise GeneoError(f"there is no {plane}: planes count from 1, so the first is {plane.kind}1")
    if plane.kind == "D" and plane.number > bands:
        raise GeneoError(f"reads {word}, but there are only {bands} bands; use {word[0]}1 to {word[0]}{bands}")
    if plane.kind == "S" and plane.number > limits.GENES:
        raise GeneoError(f"{plane} is over the limit of {limits.GENES:,} scratch planes; use a lower number")
    return plane


def parse_parameter(kind: str, word: str) -> float:
    if kind not in (RADIUS, SHAPE):
        return number(word)
    low, high = (1, limits.RADIUS) if kind == RADIUS else (0, len(SHAPE_NAMES) - 1)
    if not low <= integer(word) <= high:
        raise GeneoError(f"the {kind} {word} is beyond its limits; use {low} to {high}")
    return integer(word)


def _parse_gene(text: str, bands: int, written: set[Plane]) -> Gene:
    name, *words = re.sub(r",(?!\d)", " ", text).split() or [""]
    operator = OPERATORS.get(name.upper().replace("-", "_"))
    if operator is None:
        raise GeneoError(f"unknown operator '{excerpt(name)}'; {suggest(name, OPERATORS)}")
    count = operator.inputs
    if [word[0].lower() for word in words[: count + 1]] != ["r"] * count + ["w"] or (
        len(words) != count + 1 + len(operator.parameters)
    ):
        form = [operator.name, *(f"rD{i + 1}" for i in range(count)), "wS1", *operator.usage.split()[count + 1 :]]
        raise GeneoError(f"is malformed; write it as [{' '.join(form)}]")
    *inputs, output = (parse_plane(word[1:], bands) for word in words[: count + 1])
    if output.kind != "S":
        raise GeneoError(f"writes the data plane {output}; only scratch planes can be written, as in wS1")
    if len(set(inputs)) < count:
        raise GeneoError("reads one plane twice; a gene's inputs must be distinct planes")
    require_written(inputs, written)
    return Gene(operator, tuple(inputs), output, tuple(map(parse_parameter, operator.parameters, words[count + 1 :])))


def require_written(planes: Iterable[Plane], written: set[Plane]) -> None:
    for plane in planes:
        if plane.kind == "S" and plane not in written:
            raise GeneoError(
                f"reads the scratch plane {plane} before any gene has written it; add a gene with w{plane}"
            )


def parse_chromosome(text: str, bands: int) -> Chromosome:
    """The genes of a text, in which # starts a comment."""
    pieces = re.findall(r"\[[^\[\]]*\]?|[^\[\s,;][^\[]*", re.sub(r"#.*", "", text))
    if len(pieces) > limits.GENES:
        raise GeneoError(f"has {len(pieces):,} genes, over the limit of {limits.GENES:,}; use fewer")
    genes: list[Gene] = []
    written: set[Plane] = set()
    for position, piece in enumerate(pieces, 1):
        with concerning(f"gene {position}, {excerpt(piece)}"):
            if not (piece.startswith("[") and piece.endswith("]")):
                raise GeneoError("is malformed; put each gene between [ and ]")
            genes.append(_parse_gene(piece[1:-1], bands, written))
        written.add(genes[-1].output)
    return tuple(genes)


def scratch_planes(genes: Iterable[Gene]) -> tuple[Plane, ...]:
    return tuple(sorted({gene.output for gene in genes}))


def live_positions(genes: Sequence[Gene], signature: Iterable[Plane]) -> list[int]:
    """The places of the genes that can affect the signature planes."""
    needed, live = set(signature), []
    for position in reversed(range(len(genes))):
        if genes[position].output in needed:
            needed.remove(genes[position].output)
            needed.update(genes[position].inputs)
            live.append(position)
    return live[::-1]


def live_genes(genes: Sequence[Gene], signature: Iterable[Plane]) -> Chromosome:
    return tuple(genes[position] for position in live_positions(genes, signature))
