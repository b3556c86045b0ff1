"""A chromosome as a graph of values, in which equal computations are one node whatever scratch planes they use."""

import functools
import hashlib
import itertools
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import NamedTuple

from geneo.arrays import Array
from geneo.methods.feature.genes import Chromosome, Gene, scratch_planes
from geneo.methods.feature.operators import OFFSET, OPERATORS, Operator
from geneo.methods.planes import Plane, data_plane, scratch_plane
from geneo.methods.program import Bands

_KEPT_SHIFTS = 2**14  # enough for every band and index of a long series, in every period


class Node:
    """One value in the graph: a band, or the result of an operator on other nodes.

    For a band, `operator` is None and `parameters` holds the band's number, counted from 0. The node depends on
    no bands but those from `first_band` to `last_band`.
    """

    __slots__ = ("first_band", "gene_keys", "halo", "inputs", "key", "last_band", "operator", "parameters")

    def __init__(
        self, operator: Operator | None, inputs: Sequence["Node"] = (), parameters: Sequence[float] = ()
    ) -> None:
        self.operator = operator
        self.inputs = tuple(inputs)
        self.parameters = tuple(parameters)
        self.key: int = self._digest()
        self.halo: int = 0
        self.gene_keys: frozenset[int] = frozenset()  # the keys of all genes that this node needs
        self.first_band: int = min(source.first_band for source in inputs) if operator else self.band
        self.last_band: int = max(source.last_band for source in inputs) if operator else self.band
        if operator:
            self.halo = max(source.halo for source in inputs) + operator.halo(self.parameters)
            self.gene_keys = gene_keys(inputs) | {self.key}
        if self.is_temporal:
            self.last_band += (self.periods - 1) * self.stride

    def _digest(self) -> int:
        """A hash of the whole computation behind this node.

        It lets nodes be compared in constant time, however much of the graph is shared, and is the same in every
        process.
        """
        name = self.operator.name if self.operator else None
        identity = (name, [float(value) for value in self.parameters], [source.key for source in self.inputs])
        return int.from_bytes(hashlib.blake2b(repr(identity).encode(), digest_size=12).digest())

    def __hash__(self) -> int:
        return self.key

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and self.key == other.key

    @property
    def is_band(self) -> bool:
        return self.operator is None

    @property
    def band(self) -> int:
        return int(self.parameters[0])

    @property
    def is_temporal(self) -> bool:
        return self.operator is not None and self.operator.is_temporal

    @property
    def periods(self) -> int:
        """The length of a temporal gene's run."""
        return int(self.parameters[0])

    @property
    def stride(self) -> int:
        """The number of bands from one period of a temporal gene's run to the next."""
        return int(self.parameters[1])

    @property
    def operands(self) -> tuple["Node", ...]:
        """The nodes from which this one is computed: its inputs, or a temporal gene's input in each period it reads."""
        if self.operator is None or not self.operator.is_temporal:
            return self.inputs
        periods = (0, self.periods - 1) if self.operator.name == "TDIFF" else range(self.periods)
        return tuple(shifted(self.inputs[0], period * self.stride) for period in periods)

    def compute(self, inputs: Sequence[Array], datascale: float) -> Array:
        """Apply the node's operator to the planes of its operands."""
        assert self.operator is not None
        if self.operator.is_temporal:
            return self.operator.function(inputs)
        if OFFSET in self.operator.parameters:
            return self.operator.function(*inputs, self.parameters[0] * datascale)
        return self.operator.function(*inputs, *self.parameters)


def band_node(band: int) -> Node:
    return Node(None, parameters=[band])


def make_node(name: str, *inputs: Node, parameters: Sequence[float] = ()) -> Node:
    """The node for the operator with this name, applied to `inputs`."""
    return Node(OPERATORS[name], inputs, parameters)


@functools.lru_cache(maxsize=_KEPT_SHIFTS)
def shifted(root: Node, bands: int) -> Node:
    """The same computation on the bands that lie so many further on in the stack, as those of a later period do."""
    moved: dict[Node, Node] = {}
    for node in walk([root]):
        inputs = [moved[source] for source in node.inputs]
        moved[node] = band_node(node.band + bands) if node.is_band else Node(node.operator, inputs, node.parameters)
    return moved[root]


def gene_keys(roots: Iterable[Node]) -> frozenset[int]:
    """The keys of all the genes that are needed to compute `roots`."""
    return frozenset().union(*(root.gene_keys for root in roots))


def gene_count(roots: Iterable[Node]) -> int:
    """How many genes are needed to compute `roots`. A gene that several of them share counts once."""
    return len(gene_keys(roots))


def walk(roots: Iterable[Node], known: Container[Node] = (), through_time: bool = False) -> list[Node]:
    """List `roots` and the nodes that they depend on, once each and inputs first, stopping short of those in `known`.

    With `through_time`, a temporal gene's input is listed in each period that it reads, and not only in the first.
    The walk does not recurse, since a chromosome can be deeper than Python's stack.
    """
    order: dict[Node, None] = {}
    pending = [(root, False) for root in reversed(list(roots))]
    while pending:
        node, inputs_are_done = pending.pop()
        if inputs_are_done:
            order[node] = None
        elif node not in order and node not in known:
            pending.append((node, True))
            pending += [(source, False) for source in reversed(node.operands if through_time else node.inputs)]
    return list(order)


def bands_read(roots: Iterable[Node]) -> tuple[int, ...]:
    return tuple(sorted(node.band for node in walk(roots, through_time=True) if node.is_band))


class Step(NamedTuple):
    """A node to compute, its operands, and those of them that no later step needs."""

    node: Node
    operands: tuple[Node, ...]
    spent: set[Node]


def steps_to(roots: Sequence[Node], known: Container[Node] = ()) -> list[Step]:
    """The steps that compute `roots` from the bands and the `known` nodes, each node once."""
    operands = {node: node.operands for node in walk(roots, known, through_time=True)}
    last_reader = {source: node for node, sources in operands.items() for source in sources}
    return [
        Step(node, sources, {source for source in sources if last_reader[source] is node}.difference(roots))
        for node, sources in operands.items()
    ]


def run_steps(
    steps: Iterable[Step], bands: Bands, datascale: float, known: Mapping[Node, Array] | None = None
) -> dict[Node, Array]:
    """Compute the steps, and return the planes that are left. An intermediate one is dropped after its last use."""
    planes = dict(known or {})
    for node, operands, spent in steps:
        inputs = [planes[source] for source in operands]
        planes[node] = bands[node.band] if node.is_band else node.compute(inputs, datascale)
        for source in spent:
            del planes[source]
    return planes


def evaluate(
    roots: Sequence[Node], bands: Bands, datascale: float, known: Mapping[Node, Array] | None = None
) -> list[Array]:
    """Compute the planes of `roots`, reusing any that are `known`."""
    planes = run_steps(steps_to(roots, known or ()), bands, datascale, known)
    return [planes[root] for root in roots]


def to_nodes(genes: Iterable[Gene], planes: Iterable[Plane]) -> tuple[Node, ...]:
    """Convert genes to a graph, and return the node that each of `planes` holds once all the genes have run."""
    held: dict[Plane, Node] = {}

    def content(plane: Plane) -> Node:
        return band_node(plane.band) if plane.is_data else held[plane]

    for gene in genes:
        inputs = [content(plane) for plane in gene.inputs]
        held[gene.output] = Node(gene.operator, inputs, gene.parameters)
    return tuple(map(content, planes))


def widest_halo(genes: Chromosome) -> int:
    """The widest halo, in pixels, that the final value of any scratch plane needs."""
    return max((node.halo for node in to_nodes(genes, scratch_planes(genes))), default=0)


def _allocate_planes(steps: Sequence[Node], roots: Sequence[Node]) -> dict[Node, Plane]:
    """Assign a scratch plane to each step of a computation.

    The roots get S1, S2 and so on. Any other value takes the lowest plane that is free while it is needed. That may be
    a root's plane, for as long as the root itself is not yet computed.
    """
    computed_roots = [root for root in dict.fromkeys(roots) if not root.is_band]
    plane_of = {root: scratch_plane(number) for number, root in enumerate(computed_roots, 1)}
    taken_for_good_at = {plane_of[node]: step for step, node in enumerate(steps) if node in plane_of}
    last_read_at = {source: step for step, node in enumerate(steps) for source in node.inputs}
    free_again_at: dict[Plane, int] = {}
    for step, node in enumerate(steps):
        if node in plane_of:
            continue
        for plane in map(scratch_plane, itertools.count(1)):
            is_free = free_again_at.get(plane, 0) <= step
            stays_free = taken_for_good_at.get(plane, len(steps)) >= last_read_at[node]
            if is_free and stays_free:
                break
        plane_of[node] = plane
        free_again_at[plane] = last_read_at[node]
    return plane_of


def to_genes(roots: Sequence[Node]) -> tuple[Chromosome, tuple[Plane, ...]]:
    """Convert a graph to genes that compute `roots`, and return them with the plane that holds each root."""
    steps = [node for node in walk(roots) if not node.is_band]
    scratch_of = _allocate_planes(steps, roots)

    def plane_of(node: Node) -> Plane:
        return data_plane(node.band) if node.is_band else scratch_of[node]

    genes = []
    for node in steps:
        assert node.operator is not None
        inputs = tuple(map(plane_of, node.inputs))
        genes.append(Gene(node.operator, inputs, plane_of(node), node.parameters))
    return tuple(genes), tuple(map(plane_of, roots))
