"""Reading a series of maps on the first map's grid, to count and to map the transitions between their classes."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import INDEX_COUNT, INVALID, Array
from geneo.jobs.years.change.history import undo_brief_changes
from geneo.jobs.years.change.tables import Amounts
from geneo.labels.labels import PIXELS_OUTSIDE
from geneo.labels.map_classes import match_series, read_class_set, warn_of_untagged_zero
from geneo.labels.rasters import RasterLabels
from geneo.legend.classes import BACKGROUND_COLOUR, Legend, MapClass, codes_of
from geneo.legend.colours import colours
from geneo.raster.aligned import AlignedRaster
from geneo.raster.areas import PixelAreas
from geneo.raster.engine import Job
from geneo.raster.grid import Grid
from geneo.raster.tiling import Tiling, plan_tiles
from geneo.raster.window import Window
from geneo.raster.writer import class_map
from geneo.scene.area import Outside, Uncovered

log = logging.getLogger(__name__)

NO_CHANGE = MapClass(0, "no change", BACKGROUND_COLOUR)
_MOST_TRANSITIONS = limits.CLASSES - 2  # two classes are kept for "no change" and "other change"
_PLANES_PER_MAP = 3  # of one byte each, held while a tile is counted


class Transitions(NamedTuple):
    """The classes of a map of change, and a table that gives the class for each pair of old and new classes."""

    legend: Legend
    table: Array  # indices in `legend`; the row is the class index in the first map, and the column that in the last

    def of(self, classes: Array) -> Array:
        """Each pixel's index in `legend`, from a plane of class indices for each map.

        A pixel that is invalid in any of the maps is invalid in the result.
        """
        transition = self.table[classes[0], classes[-1]]
        for between in classes[1:-1]:
            transition[between == INVALID] = INVALID
        return transition


def _code(source: int, target: int, class_count: int) -> int:
    """The map code of the transition from class index `source` to class index `target`.

    Codes count from 1 through all pairs of different classes, so a code does not depend on which transitions occur.
    """
    return source * (class_count - 1) + target + int(target < source)


def _colours_apart_from(classes: Legend, transitions: list[MapClass]) -> list[str]:
    """Colours for the transitions that differ from the classes' colours, since the report shows both."""
    return colours([*classes, *transitions])[len(classes) :]


def transitions_of(classes: Legend, pixels: Array) -> Transitions:
    """Give a code, a name and a colour to each transition that occurs in the from-to table `pixels`.

    The commonest transitions get the clearest colours. If there are too many for one map, the rarest share the class
    "other change".
    """
    count = len(classes)
    pairs = [(source, target) for source, target in np.argwhere(pixels).tolist() if source != target]
    pairs.sort(key=lambda pair: -pixels[pair])
    named = [
        MapClass(_code(source, target, count), f"{classes[source].title} to {classes[target].title}")
        for source, target in pairs[:_MOST_TRANSITIONS]
    ]
    lumped = MapClass(count * (count - 1) + 1, "other change")
    if len(pairs) > len(named):
        named.append(lumped)
    entries = [
        MapClass(entry.code, entry.name, colour)
        for entry, colour in zip(named, _colours_apart_from(classes, named), strict=True)
    ]
    legend = (NO_CHANGE, *sorted(entries, key=lambda entry: entry.code))

    table = np.full((INDEX_COUNT, INDEX_COUNT), INVALID, np.uint8)
    table[range(count), range(count)] = 0
    for rank, pair in enumerate(pairs):
        table[pair] = legend.index(entries[min(rank, _MOST_TRANSITIONS)])
    return Transitions(legend, table)


def total(flags: Array, weights: Array | None) -> int:
    """Count the flagged pixels, or sum their `weights` if those are given."""
    return int(np.count_nonzero(flags) if weights is None else weights[flags].sum())


@dataclass(frozen=True)
class MapSeries:
    """Maps of the same ground in order of time, read on the first map's grid and with one legend."""

    maps: Sequence[RasterLabels]
    legend: Legend
    code_indices: Sequence[dict[int, int]]  # for each map, the index in `legend` of each of its codes
    job: Job
    lasting: bool = False  # whether changes that last a single year are undone

    @classmethod
    def matched(cls, maps: Sequence[RasterLabels], requested: Sequence[str], job: Job, lasting: bool) -> "MapSeries":
        """Make a series by matching the maps' classes. `requested` are the names or codes given with --class."""
        sides = [read_class_set(labels, job) for labels in maps]
        for labels, side in zip(maps, sides, strict=True):
            warn_of_untagged_zero(labels, codes_of(side.legend))
        return cls(maps, *match_series(sides, requested), job, lasting)

    @property
    def grid(self) -> Grid:
        return self.maps[0].grid

    @property
    def rasters(self) -> list[AlignedRaster]:
        return [raster for labels in self.maps for raster in labels.rasters]

    def tiling(self, output_bytes: int = 1) -> Tiling:
        work_bytes = _PLANES_PER_MAP * len(self.maps)
        return plan_tiles(self.grid, self.rasters, work_bytes=work_bytes, output_bytes=output_bytes, tile=self.job.tile)

    def read_as_mapped(self, window: Window) -> Array:
        """Read a window as one plane for each map, of indices in `legend`."""
        classes = np.empty((len(self.maps), *window.shape), np.uint8)
        for plane, labels, index_of in zip(classes, self.maps, self.code_indices, strict=True):
            plane[...] = labels.indices(window, index_of)  # NO_CLASS becomes INVALID
        return classes

    def read(self, window: Window) -> Array:
        """Read a window as `read_as_mapped` does, but with brief changes undone if only lasting ones count."""
        classes = self.read_as_mapped(window)
        if self.lasting:
            undo_brief_changes(classes)
        return classes

    def _sums(self, classes: Array, weights: Array | None, inside: Array | None) -> Amounts:
        """Count the pixels of each class and each transition, or sum their `weights` if those are given.

        `classes` has a row per map and a column per pixel. The weights are whole numbers, so their sums are the same in
        any order. `inside` flags the pixels of the study area, if there is one.
        """
        count = len(self.legend)
        has_class = classes != INVALID
        in_all = has_class.all(axis=0)
        in_any = has_class.any(axis=0)
        left_out = total(in_any & ~in_all, weights)
        nodata = 0 if inside is None else total(inside & ~in_any, weights)
        if not in_all.all():
            classes = classes[:, in_all]
            weights = None if weights is None else weights[in_all]

        by_map = np.array([np.bincount(row, weights, count) for row in classes], np.int64)
        cell = classes[0].astype(np.intp) * count + classes[-1]
        matrix = np.bincount(cell, weights, count * count).astype(np.int64).reshape(count, count)
        return Amounts(by_map, matrix, left_out, nodata)

    def _beyond_the_first(self) -> float:
        """The largest area that any later map has outside the first map's extent, in pixels of the first map."""
        first_area = abs(self.grid.transform.determinant)
        counts = [0.0]
        for labels in self.maps[1:]:
            grid = labels.file.grid
            relative_size = abs(grid.transform.determinant) / first_area if grid.crs == self.grid.crs else 1
            counts.append(labels.dropped().get(PIXELS_OUTSIDE, 0) * relative_size)
        return max(counts)

    def amounts(self, area: Outside | None) -> tuple[Amounts, Amounts | None]:
        """Measure the classes and transitions, and return the areas in pixels and, if they are known, in hectares."""
        areas = PixelAreas(self.grid)

        def of_tile(window: Window) -> tuple[Amounts, Amounts]:
            classes = self.read(window).reshape(len(self.maps), -1)
            inside = ~area.covers(window).reshape(-1) if area else None
            pixels = self._sums(classes, None, inside)
            if not areas.vary:
                return pixels, pixels
            return pixels, self._sums(classes, areas.quanta(window).reshape(-1), inside)

        tiles = self.job.scan(of_tile, self.tiling(), "counting")
        pixels, measured = next(tiles)
        for more_pixels, more_measured in tiles:
            pixels = pixels.plus(more_pixels)
            measured = measured.plus(more_measured)

        beyond = self._beyond_the_first()
        mean_size = measured.matrix.sum() / max(1, pixels.matrix.sum())
        uncovered = area.uncovered if area else Uncovered()
        pixels = pixels._replace(left_out=pixels.left_out + round(beyond), nodata=pixels.nodata + uncovered.pixels)
        measured = measured._replace(left_out=measured.left_out + beyond * mean_size)
        if not areas.known:
            return pixels, None
        hectares = measured.times(areas.uniform or areas.quantum)
        return pixels, hectares._replace(nodata=hectares.nodata + (uncovered.hectares or 0))

    def write(self, path: Path, transitions: Transitions, tags: dict[str, str]) -> None:
        """Write the map of change. It appears at `path` when the job's outputs are committed."""
        spec = class_map(transitions.legend, tags)
        self.job.write(self.tiling(), lambda window: transitions.of(self.read(window)), path, spec, "marking change")
