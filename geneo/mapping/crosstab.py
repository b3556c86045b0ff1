"""Streams a map against its reference: the table of code pairs, and the raster of where they differ."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geneo.arrays import Array
from geneo.labels.labels import UNKNOWN, Labels, count_codes, require_few_classes
from geneo.legend import BACKGROUND_COLOUR, INVALID, MapClass
from geneo.methods.accuracy.matching import Matching
from geneo.progress import tracked
from geneo.raster.areas import PixelAreas
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.grid import Window
from geneo.raster.writer import class_map

ERROR_LEGEND = (MapClass(0, "agree", BACKGROUND_COLOUR), MapClass(1, "differ", "#1a1a1a"))


@dataclass
class Crosstab:
    """Pixels and hectares by (reference code, map code). Either code may be UNKNOWN."""

    pixels: Counter[tuple[int, int]] = field(default_factory=Counter)
    hectares: Counter[tuple[int, int]] = field(default_factory=Counter)
    conflicts: int = 0

    def codes(self, side: int) -> set[int]:
        return {pair[side] for pair in self.pixels} - {UNKNOWN}


def class_indices(labels: Labels, window: Window, index: dict[int, int]) -> Array:
    """Each pixel's place among the common classes, or -1."""
    codes, member = count_codes(labels.read(window).codes.reshape(-1), labels.path)
    return np.array([index.get(code, -1) for code in codes.tolist()], np.int16).take(member).reshape(window.shape)


def error_indices(mapped: Array, reference: Array) -> Array:
    return np.where((mapped < 0) | (reference < 0), np.uint8(INVALID), mapped != reference)


@dataclass(frozen=True)
class MapPair:
    mapped: Labels
    reference: Labels
    areas: PixelAreas
    job: Job
    tile: int | None

    def _count(self, window: Window) -> Crosstab:
        tile = self.reference.read(window)
        rows, row = count_codes(tile.codes.reshape(-1), self.reference.path)
        columns, column = count_codes(self.mapped.read(window).codes.reshape(-1), self.mapped.path)
        cell = row * len(columns) + column
        counts = np.bincount(cell)
        varying = self.areas.known and self.areas.uniform is None
        areas = (
            np.bincount(cell, self.areas.of(window).reshape(-1)) if varying else counts * (self.areas.uniform or 0.0)
        )
        pairs = {(int(rows[at // len(columns)]), int(columns[at % len(columns)])): at for at in np.flatnonzero(counts)}
        pixels, hectares = (Counter({pair: sums[at].item() for pair, at in pairs.items()}) for sums in (counts, areas))
        return Crosstab(pixels, hectares, tile.conflicts)

    def crosstab(self) -> Crosstab:
        tiling = plan_tiles(self.mapped.grid, [*self.mapped.layers, *self.reference.layers], tile=self.tile)
        total = Crosstab()
        for part in tracked(self.job.workers.map(self._count, tiling), "comparing", len(tiling), self.job.progress):
            total.pixels.update(part.pixels)
            total.hectares.update(part.hectares)
            total.conflicts += part.conflicts
            if len(total.pixels) > INVALID:
                require_few_classes(len(total.codes(0)), self.reference.path)
                require_few_classes(len(total.codes(1)), self.mapped.path)
        return total

    def write_errors(self, path: Path, matching: Matching) -> None:
        def compute(window: Window) -> tuple[dict[Path, Array], None]:
            mapped = class_indices(self.mapped, window, matching.map_index)
            return {path: error_indices(mapped, class_indices(self.reference, window, matching.reference_index))}, None

        tiling = plan_tiles(self.mapped.grid, [*self.mapped.layers, *self.reference.layers], tile=self.tile)
        list(self.job.stream(tiling, compute, {path: class_map(ERROR_LEGEND)}, "marking errors"))
