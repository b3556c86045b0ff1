"""Clips shapes to the surroundings of a grid, in the shapes' CRS, before they are projected.

Vertices are projected one by one. Those far from the grid can land anywhere, and their edges would then cross it.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.labels.shapes import ShapeTable
from geneo.raster.grid import Grid, project

POINT, LINE, POLYGON = range(3)  # the dimension of each kind of geometry
_PROBES = 25  # points that are projected along each side of the grid
_SEGMENTS_PER_STEP = 16  # edge segments from one probe to the next, since a long straight edge bends in another CRS
_BATCH_CORNERS = 100_000
_TURN = 360  # degrees
_SMALL_SHAPE = 30  # degrees. A larger shape with ends near both -180 and 180 is meant to go round the world.
_CENTRAL_MERIDIAN = re.compile(
    r'"(?:central_meridian|longitude.of.(?:center|natural origin))",([-\d.]+)', re.IGNORECASE
)
_TEAR = 1000  # units of a projection between two points that are centimetres apart on the ground
_SPLIT_EDGE = 1e-6  # degrees. A shape whose corners are all this near to 180 has been cut there, and is left alone.


class Parts(NamedTuple):
    """Single-part geometries. `owners` holds the index of the shape that each came from."""

    geometries: Array
    owners: Array

    @classmethod
    def of(cls, geometries: Array, owners: Array) -> "Parts":
        """Split geometries into their single parts, and drop the empty ones. Those of one part are not copied."""
        while (is_multiple := shapely.get_type_id(geometries) >= shapely.GeometryType.MULTIPOINT).any():
            counts = np.where(is_multiple, shapely.get_num_geometries(geometries), 1)
            members = shapely.get_parts(geometries[is_multiple])  # those of a collection may have parts in turn
            geometries = np.repeat(geometries, counts)
            geometries[np.repeat(is_multiple, counts)] = members
            owners = np.repeat(owners, counts)
        return cls(geometries, owners).where(shapely.is_geometry(geometries) & ~shapely.is_empty(geometries))

    @classmethod
    def of_table(cls, shapes: ShapeTable) -> "Parts":
        """The single parts of a file's readable shapes."""
        usable = np.flatnonzero(~shapes.lacks_shape)
        return cls.of(shapes.geometries[usable], usable)

    @classmethod
    def joined(cls, groups: list["Parts"]) -> "Parts":
        """Concatenate groups of parts, and sort them by the shape that each came from."""
        whole = cls(*map(np.concatenate, zip(*groups, strict=True)))
        return whole.where(np.argsort(whole.owners, kind="stable"))

    def where(self, keep: Array) -> "Parts":
        return Parts(self.geometries[keep], self.owners[keep])

    def batches(self) -> list["Parts"]:
        """These parts in order, in groups with few enough corners that their copies take little memory."""
        corners = np.cumsum(shapely.get_num_coordinates(self.geometries))
        firsts = np.flatnonzero(np.diff(corners // _BATCH_CORNERS)) + 1
        return list(map(Parts, np.split(self.geometries, firsts), np.split(self.owners, firsts)))

    def united(self) -> "Parts":
        """One valid geometry for each owner, which is the union of its parts."""
        order = np.argsort(self.owners, kind="stable")
        valid = shapely.make_valid(self.geometries[order])
        owners, firsts, counts = np.unique(self.owners[order], return_index=True, return_counts=True)
        unions = valid[firsts]
        for index in np.flatnonzero(counts > 1):
            unions[index] = shapely.union_all(valid[firsts[index] : firsts[index] + counts[index]])
        return Parts(unions, owners)


class _Surroundings(NamedTuple):
    """A region that holds the grid, and the length up to which an edge there stays straight enough when projected."""

    region: shapely.Geometry
    longest_edge: float


def _probes(grid: Grid, crs: CRS) -> tuple[Array, Array]:
    """The x and y, in `crs`, of a lattice of points that covers the grid."""
    rows, columns = grid.probes(_PROBES)
    return project(grid.crs, crs, *grid.to_map(rows, columns))


def _step(x: Array, y: Array) -> float:
    """The distance between neighbouring probes, ignoring the few pairs that straddle a discontinuity of the CRS."""
    steps = np.concatenate([np.hypot(np.diff(x, axis=axis), np.diff(y, axis=axis)).ravel() for axis in (0, 1)])
    steps = steps[np.isfinite(steps)]
    return float(np.quantile(steps, 0.9)) if len(steps) else np.inf


def _around_the_probes(grid: Grid, crs: CRS) -> _Surroundings:
    """The grid's surroundings in a CRS that is not in degrees: the union of a square around each probe."""
    x, y = _probes(grid, crs)
    step = _step(x, y)
    known = np.isfinite(x)
    if not known.all():  # a grid of the whole world, say, which needs no protection from far vertices
        return _Surroundings(shapely.box(-1e30, -1e30, 1e30, 1e30), step / _SEGMENTS_PER_STEP)
    squares = shapely.box(x - 2 * step, y - 2 * step, x + 2 * step, y + 2 * step)
    return _Surroundings(shapely.union_all(squares), step / _SEGMENTS_PER_STEP)


def _central_meridian(grid: Grid, crs: CRS, latitude: float) -> float | None:
    """The central meridian of a projection that tears the world apart opposite it, as Mercator's does, or else None."""
    if not (grid.crs and grid.crs.is_projected):
        return None
    stated = _CENTRAL_MERIDIAN.search(grid.crs.to_wkt())
    meridian = float(stated[1]) if stated else 0.0
    either_side = meridian + np.array([-1, 1]) * (_TURN / 2 - _SPLIT_EDGE)
    x, _ = project(crs, grid.crs, either_side, np.full(2, latitude))
    return meridian if np.ptp(x) > _TEAR else None


def _between_meridians(grid: Grid, crs: CRS) -> _Surroundings:
    """The grid's surroundings as a box of longitude and latitude.

    It runs on past 180 degrees if the grid does, but never past the edge of the grid's projection.
    """
    x, y = _probes(grid, crs)
    middle = np.nan_to_num(x[_PROBES // 2, _PROBES // 2])
    x = x - _TURN * np.round((x - middle) / _TURN)
    step = min(_step(x, y), _TURN / _PROBES)
    west, south, east, north = x.min() - step, y.min() - step, x.max() + step, y.max() + step
    is_wide = not np.isfinite(west) or east - west > _TURN / 2
    reach = _TURN / 2
    central = _central_meridian(grid, crs, np.nan_to_num(y[_PROBES // 2, _PROBES // 2]))
    if central is not None:
        middle = central + _TURN * np.round((middle - central) / _TURN)
        reach -= _SPLIT_EDGE  # a point on the very edge may be projected to either side
    if is_wide or west < middle - reach:
        west = middle - reach
    if is_wide or east > middle + reach:
        east = middle + reach
    if not np.isfinite(south):
        south = -90
    if not np.isfinite(north):
        north = 90
    return _Surroundings(shapely.box(west, max(south, -90), east, min(north, 90)), step / _SEGMENTS_PER_STEP)


def is_in_degrees(crs: CRS) -> bool:
    return bool(crs.is_geographic and np.isclose(crs.units_factor[1], np.radians(1)))


def _eastwards(points: Array) -> Array:
    return points + np.where(points[:, :1] < 0, [_TURN, 0], 0)


def across_the_antimeridian(parts: Parts) -> tuple[Parts, int]:
    """Make small parts with corners on both sides of 180 degrees cross that meridian, and not circle the world.

    Returns all the parts, and the number that were changed.
    """
    west, south, east, north = shapely.bounds(parts.geometries).T
    geometries = parts.geometries.copy()
    count = 0
    for number in np.flatnonzero((east - west > _TURN - _SMALL_SHAPE) & (north - south < _SMALL_SHAPE)):
        moved = shapely.transform(geometries[number], _eastwards)
        moved_west, _, moved_east, _ = moved.bounds
        if _SPLIT_EDGE < moved_east - moved_west < _SMALL_SHAPE:
            geometries[number] = moved
            count += 1
    return Parts(geometries, parts.owners), count


def _of_same_dimension(pieces: Array, originals: Parts) -> Parts:
    """Keep the pieces of the same dimension as their original, and drop the rest.

    Clipping or mending a polygon may leave lines and points as well.
    """
    numbered = Parts.of(pieces, np.arange(len(pieces)))
    is_same_dimension = (
        shapely.get_dimensions(numbered.geometries) == shapely.get_dimensions(originals.geometries)[numbered.owners]
    )
    return Parts(numbered.geometries[is_same_dimension], originals.owners[numbered.owners[is_same_dimension]])


def _cut(parts: Parts, around: _Surroundings) -> Parts:
    """Clip parts to the surroundings, and split their long edges.

    Small parts within the surroundings stay as they are, valid or not. The others are mended by the even-odd rule,
    which is how GDAL burns them.
    """
    shapely.prepare(around.region)
    near = parts.where(shapely.intersects(around.region, shapely.envelope(parts.geometries)))
    needs_cutting = shapely.length(near.geometries) > around.longest_edge
    needs_cutting |= ~shapely.covers(around.region, shapely.envelope(near.geometries))
    large = near.where(needs_cutting)
    large = _of_same_dimension(shapely.make_valid(large.geometries), large)

    pieces = large.geometries.copy()
    sticks_out = ~shapely.contains(around.region, pieces)
    pieces[sticks_out] = shapely.intersection(pieces[sticks_out], around.region)
    large = _of_same_dimension(pieces, large)
    smooth = Parts.of(shapely.segmentize(large.geometries, around.longest_edge), large.owners)
    return Parts.joined([near.where(~needs_cutting), smooth])


def _turned(parts: Parts, turns: int, around: _Surroundings) -> Parts:
    """Shift parts east by a number of whole turns of 360 degrees, and keep those that then reach the surroundings."""
    shift = np.array([turns * _TURN, 0])
    west, _, east, _ = (shapely.bounds(parts.geometries) + shift[0]).T
    first_meridian, _, last_meridian, _ = around.region.bounds
    near = parts.where((east >= first_meridian) & (west <= last_meridian))
    return near._replace(geometries=shapely.transform(near.geometries, lambda points: points + shift))


def cut_to_grid(parts: Parts, crs: CRS, grid: Grid) -> Iterator[Parts]:
    """Yield batches of the parts, clipped to what lies near the grid, with edges short enough to be projected."""
    if is_in_degrees(crs):
        around = _between_meridians(grid, crs)
        for batch in parts.batches():
            yield Parts.joined([_cut(_turned(batch, turn, around), around) for turn in (-1, 0, 1)])
    else:
        around = _around_the_probes(grid, crs)
        for batch in parts.batches():
            yield _cut(batch, around)
