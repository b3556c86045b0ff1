"""Counts the pixels of each code in each zone, in one pass over the tiles of a map that the zones touch.

Around the map its pixels are taken to go on, and are counted as uncovered. So a zone has the same area in every map on
those pixels, whatever the map's extent. Only what lies far beyond the map is measured by its outline.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely

from geneo.arrays import Array
from geneo.jobs.accuracy.zones.shapes import Zones
from geneo.labels.burning import PixelShapes, box_of
from geneo.labels.codes import UNKNOWN, CodeIndex, index_codes, require_few_classes
from geneo.labels.overhang import areas_beyond
from geneo.labels.rasters import RasterLabels
from geneo.labels.runs import Edges, ranges
from geneo.raster.areas import PixelAreas, true_areas, width_in_metres
from geneo.raster.engine import Job
from geneo.raster.grid import Grid
from geneo.raster.tiling import plan_tiles
from geneo.raster.window import Window

UNCOVERED = 2**31  # the code of the pixels beyond a map, which no map can hold
_MARGIN_PIXELS = 1024  # how far beyond a map pixels are counted,
_MARGIN_METRES = 50_000  # unless this is nearer
_MARGIN_TILE = 512  # pixels along a side
_BATCH_PIXELS = 2**18  # zones are counted in batches of about this area, so that memory does not grow with overlaps


class Counts(NamedTuple):
    """Each zone's pixels and hectares, by a map's code. UNKNOWN stands for nodata, and UNCOVERED for no map."""

    pixels: dict[int, Array]
    hectares: dict[int, Array] | None

    @property
    def class_codes(self) -> set[int]:
        return set(self.pixels) - {UNKNOWN, UNCOVERED}


class _Tally(NamedTuple):
    """What some zones hold of one tile, with a row for each of the `zones` and a column for each of the `codes`."""

    zones: Array
    codes: list[int]
    pixels: Array
    quanta: Array | None  # their area, where pixels differ in size


def _margin(grid: Grid) -> int:
    width = width_in_metres(grid)
    return min(_MARGIN_PIXELS, int(_MARGIN_METRES * grid.width / width)) if width else _MARGIN_PIXELS


def _frame(inner: Window, outer: Window) -> list[Window]:
    """The four windows that lie between a window and a larger one around it."""
    return [
        outer._replace(bottom=inner.top),
        inner._replace(left=outer.left, right=inner.left),
        inner._replace(left=inner.right, right=outer.right),
        outer._replace(top=inner.bottom),
    ]


class PlacedZones:
    """Zones in the pixels of a grid, ready to be counted in any map on that grid."""

    def __init__(self, zones: Zones, grid: Grid) -> None:
        self.grid = grid
        self._zones = zones
        self._areas = PixelAreas(grid)
        margin = _margin(grid)
        self._reach = grid.window.grow(margin)
        self._polygons = zones.features.only(zones.polygons.geometries)
        self._placed = PixelShapes(self._polygons, grid, margin)
        self._edges = Edges(self._placed.parts)
        self._zone_of_part = zones.polygons.owners[self._placed.owners]
        self._bounds = shapely.bounds(self._placed.parts)

    @cached_property
    def touch_the_grid(self) -> bool:
        return bool(shapely.intersects(box_of(self.grid.window), self._placed.parts).any())

    def _batches(self, window: Window) -> list[Array]:
        """The parts that touch a window, in batches of whole zones."""
        parts = self._placed.near(window)
        left, top, right, bottom = self._bounds[parts].T
        widths = np.minimum(right, window.right) - np.maximum(left, window.left) + 1
        heights = np.minimum(bottom, window.bottom) - np.maximum(top, window.top) + 1
        _, firsts = np.unique(self._zone_of_part[parts], return_index=True)
        batch_of_zone = np.cumsum(np.add.reduceat(widths * heights, firsts)) // _BATCH_PIXELS
        return np.split(parts, firsts[1:][np.diff(batch_of_zone) > 0])

    def _tally(self, parts: Array, window: Window, index: CodeIndex, weights: Array | None) -> _Tally:
        zones, zone_of_part = np.unique(self._zone_of_part[parts], return_inverse=True)
        runs = self._edges.runs(parts, window)
        runs = runs._replace(numbers=zone_of_part[runs.numbers]).united(window)
        pixels = ranges(runs.starts, runs.ends)
        shape = len(zones), len(index.codes)
        cells = np.repeat(runs.numbers * len(index.codes), runs.ends - runs.starts) + index.code_index[pixels]

        def sums(values: Array | None) -> Array:
            return np.bincount(cells, values, np.prod(shape)).astype(np.int64).reshape(shape)

        return _Tally(zones, index.codes, sums(None), None if weights is None else sums(weights[pixels]))

    def _tallies(self, mapped: RasterLabels, window: Window) -> list[_Tally]:
        if window.overlaps(self.grid.window):
            index = index_codes(mapped.read(window).codes, mapped.path)
        else:
            index = CodeIndex([UNCOVERED], np.zeros(window.area, np.intp))
        weights = self._areas.quanta(window).reshape(-1) if self._areas.vary else None
        return [self._tally(parts, window, index, weights) for parts in self._batches(window)]

    def _windows(self, mapped: RasterLabels, job: Job) -> Iterator[Window]:
        yield from plan_tiles(self.grid, mapped.rasters, tile=job.tile)
        for side in _frame(self.grid.window, self._reach):
            yield from side.split(_MARGIN_TILE, _MARGIN_TILE)

    @cached_property
    def _far_beyond(self) -> tuple[Array, Array]:
        """Each zone's pixels and hectares beyond the margin, in pixels like the one in the middle of the grid."""
        areas = areas_beyond(self._polygons, self._placed, self.grid, self._reach, self._zones.polygons.owners)
        areas = np.pad(areas, (0, len(self._zones) - len(areas)))
        edges = np.array([0, 1])
        of_a_pixel = true_areas(self.grid, self.grid.height // 2 + edges, self.grid.width // 2 + edges).item()
        pixels = np.round(areas / of_a_pixel) if of_a_pixel > 0 else np.zeros_like(areas)
        return pixels.astype(np.int64), pixels * self._areas.uniform if self._areas.uniform else areas

    def count(self, mapped: RasterLabels, job: Job) -> Counts:
        """Count a map's codes in each zone. Only codes that some zone holds are listed."""
        pixels: dict[int, Array] = defaultdict(lambda: np.zeros(len(self._zones), np.int64))
        quanta: dict[int, Array] = defaultdict(lambda: np.zeros(len(self._zones), np.int64))
        windows = [window for window in self._windows(mapped, job) if len(self._placed.near(window))]
        for tallies in job.scan(lambda window: self._tallies(mapped, window), windows, f"counting {mapped.path.name}"):
            for tally in tallies:
                for column in np.flatnonzero(tally.pixels.any(axis=0)):
                    pixels[tally.codes[column]][tally.zones] += tally.pixels[:, column]
                    if tally.quanta is not None:
                        quanta[tally.codes[column]][tally.zones] += tally.quanta[:, column]
            require_few_classes(len(Counts(pixels, None).class_codes), mapped.path)

        far_pixels, far_hectares = self._far_beyond
        hectares = None
        if self._areas.known:
            units, unit = (quanta, self._areas.quantum) if self._areas.vary else (pixels, self._areas.typical)
            hectares = {code: units[code] * unit for code in {*pixels, UNCOVERED}}
            hectares[UNCOVERED] += far_hectares
        pixels[UNCOVERED] += far_pixels
        return Counts(dict(pixels), hectares)
