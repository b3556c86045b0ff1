"""Candidate planes at the labelled pixels, computed as cheaply as their operators allow."""

from collections.abc import Iterable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import gather
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node
from geneo.methods.learning.logistic import standardise

_KEPT_BYTES = 512 * 2**20


class PlaneStore:
    """Whole planes are computed only beneath windows; anything on top of those is computed at the pixels alone."""

    def __init__(self, image: Array, position: Array, datascale: float) -> None:
        self._bands, self._position, self._datascale = dict(enumerate(image)), position, datascale
        self._whole: dict[Node, Array] = {}
        self._sampled: dict[Node, Array] = {}

    def values(self, node: Node) -> Array:
        if node in self._sampled:
            return self._sampled[node]
        if node.operator and not node.operator.passes:
            return node.compute([self.values(source) for source in node.inputs], self._datascale)
        return gather(graph.evaluate([node], self._bands, self._datascale, self._whole), self._position, np.float32)[0]

    def table(self, nodes: Sequence[Node]) -> Array:
        """A standardised row per node."""
        table = np.array([self.values(node) for node in nodes], np.float32).reshape(len(nodes), len(self._position))
        standardise(table)
        return table

    def keep(self, roots: Iterable[Node]) -> None:
        """Remember these planes and their parts, in place of earlier ones. No other thread may be reading."""
        parts = graph.walk(roots)
        whole = parts[: _KEPT_BYTES // self._bands[0].nbytes]
        self._whole = dict(zip(whole, graph.evaluate(whole, self._bands, self._datascale, self._whole), strict=True))
        sampled = {}
        for node in parts:
            sampled[node] = self._sampled[node] = self.values(node)
        self._sampled = sampled
