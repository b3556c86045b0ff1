"""Candidate planes at some pixels of an image, computed as cheaply as their operators allow."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import gather
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node
from geneo.methods.learning.logistic import standardise
from geneo.system.memory import MEGABYTE
from geneo.system.threads import Workers

_KEPT_BYTES = 128 * MEGABYTE


class PlaneStore:
    """A cache that computes candidate planes at some pixels of an image.

    Whole planes are computed only beneath windows. Anything on top of those is computed at the pixels alone.
    """

    def __init__(self, image: Array, position: Array, datascale: float) -> None:
        self.position = position
        self._bands = dict(enumerate(image))
        self.datascale = datascale
        self._whole: dict[Node, Array] = {}

    def _values(self, node: Node, whole: dict[Node, Array]) -> Array:
        """The plane at the pixels. Whole planes are taken from `whole`, and those that windows read are added to it."""
        if node.operator is None:
            plane = self._bands[node.band]
        elif node in whole:
            plane = whole[node]
        elif node.operator.passes:
            (source,) = node.inputs
            (whole[source],) = graph.evaluate([source], self._bands, self.datascale, whole)
            plane = node.compute([whole[source]], self.datascale)
        else:
            return node.compute([self._values(source, whole) for source in node.operands], self.datascale)
        return gather([plane], self.position, np.float32)[0]

    def values(self, node: Node) -> Array:
        return self._values(node, dict(self._whole))

    def table(
        self, groups: Sequence[Sequence[Node]], workers: Workers, is_wanted: Callable[[Node, Array], bool] | None = None
    ) -> tuple[list[Node], Array]:
        """The groups' planes, or those whose values are wanted, and a table with a standardised row for each.

        Each group is computed on one thread, and its planes share the work on their common parts.
        """

        def wanted_of(group: Sequence[Node]) -> dict[Node, Array]:
            whole = dict(self._whole)
            computed = {plane: self._values(plane, whole) for plane in group}
            return {plane: values for plane, values in computed.items() if not is_wanted or is_wanted(plane, values)}

        table = np.empty((sum(map(len, groups)), len(self.position)), np.float32)
        planes: list[Node] = []
        for wanted in workers.map(wanted_of, groups):
            for plane, values in wanted.items():
                table[len(planes)] = values
                planes.append(plane)
        standardise(table[: len(planes)])
        return planes, table[: len(planes)]

    def keep(self, roots: Iterable[Node]) -> None:
        """Remember these planes and their parts, in place of earlier ones. No other thread may be reading."""
        computed = [part for part in graph.walk(roots) if not part.is_band]
        affordable = computed[: _KEPT_BYTES // self._bands[0].nbytes]
        planes = graph.evaluate(affordable, self._bands, self.datascale, self._whole)
        self._whole = dict(zip(affordable, planes, strict=True))
