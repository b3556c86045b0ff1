"""The true area and width of pixels on the Earth's surface."""

from functools import cached_property

import numpy as np
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.raster.grid import Grid, is_on_earth, project
from geneo.raster.window import Window

# WGS 84; other ellipsoids differ by about 0.01% in area.
_SEMI_MAJOR_AXIS = 6378137.0  # metres
_ECCENTRICITY_SQUARED = 0.00669437999014
_HECTARE = 1e4  # square metres
_TOLERATED_DISTORTION = 0.01  # relative error in area. UTM and state planes stay well within it; Web Mercator does not
_QUANTUM = 1e-7  # as a fraction of a typical pixel's area
_PROBES = 5  # pixels measured along each side of the grid, to find out whether a projection distorts
# Where it does, squares of about this size are measured, and their pixels share that area equally.
_SAMPLE_METRES = 2000
_MOST_SAMPLE_PIXELS = 32  # along a square's side


def _zone_area(latitude: Array) -> Array:
    """The area between the equator and a latitude, in square metres per radian of longitude."""
    sine = np.sin(np.clip(latitude, -np.pi / 2, np.pi / 2))
    eccentricity = np.sqrt(_ECCENTRICITY_SQUARED)
    shape = sine / (1 - _ECCENTRICITY_SQUARED * sine**2) + np.arctanh(eccentricity * sine) / eccentricity
    return _SEMI_MAJOR_AXIS**2 * (1 - _ECCENTRICITY_SQUARED) / 2 * shape


def _from_earths_centre(grid: Grid, rows: Array, columns: Array) -> Array:
    """Convert pixel positions to geocentric x, y and z, in metres."""
    longitude, latitude = np.radians(project(grid.crs, CRS.from_epsg(4326), *grid.to_map(rows, columns)))
    radius = _SEMI_MAJOR_AXIS / np.sqrt(1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2)
    x = np.cos(latitude) * np.cos(longitude)
    y = np.cos(latitude) * np.sin(longitude)
    z = (1 - _ECCENTRICITY_SQUARED) * np.sin(latitude)
    return radius * np.array([x, y, z])


def _hectares_between(grid: Grid, down: Array, across: Array) -> Array:
    """The hectares of each cell between these row edges and column edges, computed from its two diagonals."""
    corners = _from_earths_centre(grid, *np.meshgrid(down, across, indexing="ij"))
    falling = corners[:, 1:, 1:] - corners[:, :-1, :-1]
    rising = corners[:, :-1, 1:] - corners[:, 1:, :-1]
    return np.linalg.norm(np.cross(falling, rising, axis=0), axis=0) / 2 / _HECTARE


def true_areas(grid: Grid, down: Array, across: Array) -> Array:
    """The hectares on the ellipsoid of each cell between these row edges and column edges.

    For a grid that is not on the Earth, they are areas in the units of its transform.
    """
    if is_on_earth(grid.crs):
        return _hectares_between(grid, down, across)
    return np.outer(np.diff(down), np.diff(across)) * abs(grid.transform.determinant)


def ring_areas(crs: CRS | None, corners: Array, rings: Array) -> Array:
    """The hectares on the ellipsoid that closed rings enclose, if their edges are short.

    `corners` has the x and y of each corner in `crs`, and `rings` the number of its ring. A ring may cross the
    antimeridian or circle a pole.
    """
    longitude, latitude = np.radians(project(crs, CRS.from_epsg(4326), *corners.T))
    is_edge = np.diff(rings) == 0
    eastwards = np.diff(longitude)
    eastwards -= 2 * np.pi * np.round(eastwards / (2 * np.pi))
    from_equator = _zone_area(latitude)

    def sums(by_edge: Array) -> Array:
        return np.bincount(rings[1:][is_edge], np.nan_to_num(by_edge[is_edge]))

    to_the_equator = np.abs(sums(eastwards * (from_equator[1:] + from_equator[:-1]) / 2))
    circles_a_pole = np.abs(sums(eastwards)) > np.pi
    hemisphere = 2 * np.pi * _zone_area(np.array(np.pi / 2))
    return np.where(circles_a_pole, hemisphere - to_the_equator, to_the_equator) / _HECTARE


def metres_per_unit(crs: CRS) -> float:
    """The length of one unit of a CRS's coordinates. An angle is measured along the equator."""
    _, factor = crs.units_factor
    return float(factor * _SEMI_MAJOR_AXIS if crs.is_geographic else factor)


def width_in_metres(grid: Grid) -> float | None:
    """The grid's width in metres, at the scale of its middle pixel. None if its CRS does not tell."""
    if not is_on_earth(grid.crs):
        return None
    ends = _from_earths_centre(grid, np.full(2, grid.height / 2), grid.width / 2 + np.array([-0.5, 0.5]))
    pixel = float(np.linalg.norm(ends[:, 1] - ends[:, 0]))
    return grid.width * pixel if np.isfinite(pixel) else None


class PixelAreas:
    """The area of a grid's pixels, in hectares.

    Where the CRS keeps areas to within 1%, `uniform` is the area of every pixel. Otherwise it is None, and `of`
    measures pixels on the ellipsoid. `known` is False if the grid is not located on the Earth.
    """

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._sample_step = 1
        self.known = is_on_earth(grid.crs)
        self.uniform: float | None = None
        if not (grid.crs and grid.crs.is_projected):
            return
        _, metres = grid.crs.linear_units_factor
        nominal = abs(grid.transform.determinant) * metres**2 / _HECTARE
        side = 100 * nominal**0.5  # metres
        self._sample_step = int(np.clip(_SAMPLE_METRES / side, 1, _MOST_SAMPLE_PIXELS))
        down = np.linspace(0, grid.height - 1, _PROBES)
        across = np.linspace(0, grid.width - 1, _PROBES)
        single_pixels = [(lines[:, None] + (0, 1)).reshape(-1) for lines in (down, across)]
        distortion = np.abs(_hectares_between(grid, *single_pixels)[::2, ::2] / nominal - 1)
        if not (distortion > _TOLERATED_DISTORTION).any():
            self.uniform = nominal

    @property
    def vary(self) -> bool:
        """Whether the pixels have known areas that differ."""
        return self.known and self.uniform is None

    def _between_parallels(self, window: Window, radians_per_unit: float) -> Array:
        """The hectares of each pixel of an unrotated grid in longitude and latitude, where each row is uniform."""
        transform = self._grid.transform
        parallels = transform.f + transform.e * np.arange(window.top, window.bottom + 1)
        zones = np.diff(_zone_area(parallels * radians_per_unit))
        by_row = np.abs(zones * transform.a * radians_per_unit / _HECTARE)
        return np.broadcast_to(by_row[:, None], window.shape)

    def _sampled(self, window: Window) -> Array:
        """The hectares of each pixel, as an equal share of a measured square of pixels."""
        step = self._sample_step
        square_rows, heights = np.unique(np.arange(window.top, window.bottom) // step, return_counts=True)
        square_columns, widths = np.unique(np.arange(window.left, window.right) // step, return_counts=True)
        edges = [step * np.append(squares, squares[-1] + 1) for squares in (square_rows, square_columns)]
        hectares = _hectares_between(self._grid, *edges) / step**2
        return np.nan_to_num(hectares).repeat(widths, axis=1).repeat(heights, axis=0)

    @cached_property
    def typical(self) -> float:
        """The hectares of the pixel in the middle of the grid."""
        row = self._grid.height // 2
        column = self._grid.width // 2
        return self.uniform or float(self.of(Window(row, column, row + 1, column + 1)).item() or 1)

    @property
    def quantum(self) -> float:
        """A tiny fraction of a pixel's area, in hectares. Whole multiples of it add up the same in any order."""
        return _QUANTUM * self.typical

    def of(self, window: Window) -> Array:
        """The hectares of each pixel of a window, for a grid that is not uniform."""
        crs = self._grid.crs
        transform = self._grid.transform
        if crs and crs.is_geographic and transform.b == transform.d == 0:
            _, radians_per_unit = crs.units_factor
            return self._between_parallels(window, radians_per_unit)
        return self._sampled(window)

    def quanta(self, window: Window) -> Array:
        """Each pixel's area as a whole number of `quantum`, so that sums of them are the same in any order."""
        return np.round(self.of(window) / self.quantum)
