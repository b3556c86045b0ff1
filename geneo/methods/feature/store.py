"""Candidate planes at some pixels of an image, computed as cheaply as their operators allow."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import gather
from geneo.methods.feature import graph
from geneo.methods.feature.graph import Node
from geneo.methods.feature.operators import SPREADS
from geneo.methods.learning.logistic import standardise
from geneo.system.memory import MEGABYTE
from geneo.system.threads import Workers

_KEPT_BYTES = 128 * MEGABYTE


def columns_at(table: Array, position: Array, wanted: Array) -> Array:
    """The columns for the `wanted` pixels, of a table whose columns have these flat positions, in rising order."""
    columns = np.searchsorted(position, wanted)
    assert np.array_equal(position[columns], wanted), "the table lacks some of the pixels"
    return table.take(columns, axis=1)


class PlaneStore:
    """A cache that computes candidate planes at some pixels of an image.

    Whole planes are computed only beneath windows. Anything on top of those is computed at the pixels alone.

    `varied` gives the pixels other values than the image has, with a row per band. A window then acts as if all of it
    had changed as its centre did, so that each pixel can vary on its own, however wide the windows are.
    """

    def __init__(self, image: Array, position: Array, datascale: float, varied: Array | None = None) -> None:
        self.position = position
        self._image = image
        self._bands = dict(enumerate(image))
        self._varied = varied
        self.datascale = datascale
        self._whole: dict[Node, Array] = {}

    def at(self, position: Array) -> "PlaneStore":
        """A new store for some of this one's pixels, which must be in rising order."""
        varied = None if self._varied is None else columns_at(self._varied, self.position, position)
        return PlaneStore(self._image, position, self.datascale, varied)

    def _at_pixels(self, plane: Array) -> Array:
        return gather([plane], self.position, np.float32)[0]

    def _whole_plane(self, node: Node, whole: dict[Node, Array]) -> Array:
        """Compute a whole plane, and add it to `whole`. Of a temporal gene, the operands are added, as runs overlap."""
        shared = node.operands if node.is_temporal and node not in whole else [node]
        whole.update(zip(shared, graph.evaluate(shared, self._bands, self.datascale, whole), strict=True))
        return graph.evaluate([node], self._bands, self.datascale, whole)[0]

    def _of_a_window(self, node: Node, whole: dict[Node, Array], periods: dict[Node, Array]) -> Array:
        assert node.operator is not None
        (source,) = node.inputs
        beneath = self._whole_plane(source, whole)
        values = self._at_pixels(whole[node] if node in whole else node.compute([beneath], self.datascale))
        if self._varied is None or node.operator.name in SPREADS:
            return values
        return values + (self._values(source, whole, periods) - self._at_pixels(beneath))

    def _values(self, node: Node, whole: dict[Node, Array], periods: dict[Node, Array]) -> Array:
        """The plane at the pixels.

        Whole planes are taken from `whole`, and those that windows read are added to it. `periods` does the same for
        the operands of temporal genes, at the pixels.
        """
        if node in periods:
            return periods[node]
        if node.operator is None:
            return self._at_pixels(self._bands[node.band]) if self._varied is None else self._varied[node.band]
        if node in whole and self._varied is None:
            return self._at_pixels(whole[node])
        if node.operator.passes:
            return self._of_a_window(node, whole, periods)
        operands = [self._values(source, whole, periods) for source in node.operands]
        if node.is_temporal:
            periods.update(zip(node.operands, operands, strict=True))
        return node.compute(operands, self.datascale)

    def values(self, node: Node) -> Array:
        return self._values(node, dict(self._whole), {})

    def table(
        self, groups: Sequence[Sequence[Node]], workers: Workers, is_wanted: Callable[[Node, Array], bool] | None = None
    ) -> tuple[list[Node], Array]:
        """The groups' planes, or those whose values are wanted, and a table with a standardised row for each.

        Each group is computed on one thread, and its planes share the work on their common parts.
        """

        def wanted_of(group: Sequence[Node]) -> dict[Node, Array]:
            whole = dict(self._whole)
            periods: dict[Node, Array] = {}
            computed = {plane: self._values(plane, whole, periods) for plane in group}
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
