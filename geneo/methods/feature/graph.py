"""A chromosome as a graph of values, in which equal computations are one node whatever planes they use."""

import hashlib
import itertools
from collections.abc import Iterable, Mapping, Sequence

from geneo.arrays import Array
from geneo.methods.feature.genes import Chromosome, Gene, Plane
from geneo.methods.feature.operators import OFFSET, OPERATORS, Operator
from geneo.methods.program import Bands


class Node:
    """A band (`operator` is None, and `parameters` hold its number from 0) or an operator's result."""

    __slots__ = ("genes", "halo", "inputs", "key", "operator", "parameters")

    def __init__(
        self, operator: Operator | None, inputs: Sequence["Node"] = (), parameters: Sequence[float] = ()
    ) -> None:
        self.operator, self.inputs, self.parameters = operator, tuple(inputs), tuple(parameters)
        self.halo: int = max(node.halo for node in inputs) + operator.halo(self.parameters) if operator else 0
        # A digest compares in constant time, however much of the graph is shared, and is the same in every process.
        identity = repr((operator and operator.name, list(map(float, parameters)), [node.key for node in inputs]))
        self.key: int = int.from_bytes(hashlib.blake2b(identity.encode(), digest_size=12).digest())
        behind = (node.genes for node in inputs)
        self.genes: frozenset[int] = frozenset([self.key] if operator else ()).union(*behind)  # keys, its own too

    def __hash__(self) -> int:
        return self.key

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    @property
    def band(self) -> int:
        return int(self.parameters[0])

    def compute(self, inputs: Sequence[Array], datascale: float) -> Array:
        assert self.operator is not None
        if OFFSET in self.operator.parameters:
            return self.operator.function(*inputs, self.parameters[0] * datascale)
        return self.operator.function(*inputs, *self.parameters)


def band_node(band: int) -> Node:
    return Node(None, (), (band,))


def make_node(name: str, *inputs: Node, parameters: Sequence[float] = ()) -> Node:
    return Node(OPERATORS[name], inputs, parameters)


def to_nodes(genes: Iterable[Gene], planes: Iterable[Plane]) -> tuple[Node, ...]:
    """What `planes` hold once the genes have run."""
    held: dict[Plane, Node] = {}

    def value(plane: Plane) -> Node:
        return band_node(plane.number - 1) if plane.kind == "D" else held[plane]

    for gene in genes:
        held[gene.output] = Node(gene.operator, [value(plane) for plane in gene.inputs], gene.parameters)
    return tuple(map(value, planes))


def walk(roots: Iterable[Node], known: Mapping[Node, object] | None = None) -> list[Node]:
    """Every node behind `roots` once, inputs first, stopping short of those in `known`."""
    order: dict[Node, None] = {}
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, ready = pending.pop()
        if ready:
            order[node] = None
        elif node not in order and not (known and node in known):
            pending += [(node, True), *((source, False) for source in reversed(node.inputs))]
    return list(order)


def gene_count(roots: Iterable[Node]) -> int:
    return len(frozenset().union(*(root.genes for root in roots)))


def bands_read(roots: Iterable[Node]) -> tuple[int, ...]:
    return tuple(sorted(node.band for node in walk(roots) if node.operator is None))


def evaluate(
    roots: Sequence[Node], bands: Bands, datascale: float, known: Mapping[Node, Array] | None = None
) -> list[Array]:
    """The planes of `roots`. Each intermediate plane is computed once and dropped after its last use."""
    order, wanted = walk(roots, known), set(roots)
    last_use = {source: node for node in order for source in node.inputs if source not in wanted}
    planes = dict(known or {})
    for node in order:
        if node.operator is None:
            planes[node] = bands[node.band]
            continue
        planes[node] = node.compute([planes[source] for source in node.inputs], datascale)
        for source in node.inputs:
            if last_use.get(source) is node:
                planes.pop(source, None)
    return [planes[root] for root in roots]


def to_genes(roots: Sequence[Node]) -> tuple[Chromosome, tuple[Plane, ...]]:
    """Genes that leave the computed roots in S1, S2, ... in order, and the plane of each root."""
    order = [node for node in walk(roots) if node.operator]
    computed = [root for root in dict.fromkeys(roots) if root.operator]
    home = {root: Plane("S", number) for number, root in enumerate(computed, 1)}
    born = {node: step for step, node in enumerate(order)}
    dies = {source: step for step, node in enumerate(order) for source in node.inputs}
    taken_at = {plane: born[root] for root, plane in home.items()}
    free_at: dict[Plane, int] = {}

    def plane_of(node: Node) -> Plane:
        return home[node] if node.operator else Plane("D", node.band + 1)

    genes = []
    for step, node in enumerate(order):
        if node not in home:  # an intermediate value borrows a plane until that plane's own root is computed
            spare = (Plane("S", number) for number in itertools.count(1))
            home[node] = next(
                plane
                for plane in spare
                if free_at.get(plane, 0) <= step and taken_at.get(plane, len(order)) >= dies[node]
            )
            free_at[home[node]] = dies[node]
        assert node.operator is not None
        genes.append(Gene(node.operator, tuple(map(plane_of, node.inputs)), home[node], node.parameters))
    return tuple(genes), tuple(map(plane_of, roots))
