"""Draws random pixels of each class of a map, in two passes over fixed cells: one to count, and one to pick."""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.labels.codes import UNKNOWN, index_codes, require_few_classes
from geneo.labels.rasters import RasterLabels
from geneo.raster.engine import Job
from geneo.raster.window import Window

_CELL = 512


class Points(NamedTuple):
    codes: Array
    rows: Array
    columns: Array


class Strata:
    """`sizes` has each class's pixels by code."""

    def __init__(self, labels: RasterLabels, job: Job) -> None:
        self._labels = labels
        self._job = job
        self._cells = list(labels.grid.window.split(_CELL, _CELL))
        self._counts: list[dict[int, int]] = []
        self.sizes: Counter[int] = Counter()
        for counts in job.scan(self._count, self._cells, "counting classes"):
            self._counts.append(counts)
            self.sizes.update(counts)
            require_few_classes(len(self.sizes), labels.path)

    def _count(self, cell: Window) -> dict[int, int]:
        codes, place = index_codes(self._labels.read(cell).codes, self._labels.path)
        counts = dict(zip(codes, np.bincount(place).tolist(), strict=True))
        counts.pop(UNKNOWN, None)
        return counts

    def _ranks_by_cell(self, wanted: Mapping[int, int], rng: np.random.Generator) -> dict[Window, dict[int, Array]]:
        """By code, which of its pixels in that cell are drawn, counted row by row."""
        ranks_by_cell: dict[Window, dict[int, Array]] = {}
        for code, count in wanted.items():
            starts = np.cumsum([0, *(counts.get(code, 0) for counts in self._counts)])
            ranks = rng.choice(self.sizes[code], count, replace=False)
            cells = np.searchsorted(starts, ranks, side="right") - 1
            for cell in np.unique(cells).tolist():
                ranks_by_cell.setdefault(self._cells[cell], {})[code] = ranks[cells == cell] - starts[cell]
        return ranks_by_cell

    def draw(self, wanted: Mapping[int, int], rng: np.random.Generator) -> Points:
        """So many of each code, in shuffled order. Any first part of them is then a random sample too."""
        ranks_by_cell = self._ranks_by_cell(wanted, rng)

        def pick(cell: Window) -> Array:
            codes = self._labels.read(cell).codes.reshape(-1)
            picks = [np.flatnonzero(codes == code)[ranks] for code, ranks in ranks_by_cell[cell].items()]
            places = np.concatenate(picks)
            rows, columns = np.divmod(places, cell.width)
            return np.array([codes[places], cell.top + rows, cell.left + columns])

        table = np.hstack(list(self._job.scan(pick, sorted(ranks_by_cell), "drawing points")))
        return Points(*rng.permutation(table, axis=1))
