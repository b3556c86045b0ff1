"""The ground area of pixels."""

import numpy as np
from rasterio.crs import CRS

from geneo.arrays import Array
from geneo.raster.grid import Grid, Window, project

_AXIS, _E2 = 6378137.0, 0.00669437999014  # WGS 84; other ellipsoids differ by about 0.01% in area
_TOLERATED = 0.01  # UTM and state planes stay well within this; Web Mercator does not
_SAMPLE_METRES = 2000  # between the pixels that are measured, in a projection that distorts


def _zone(latitude: Array) -> Array:
    """Square metres per radian of longitude between the equator and a latitude."""
    sine, e = np.sin(np.clip(latitude, -np.pi / 2, np.pi / 2)), np.sqrt(_E2)
    return _AXIS**2 * (1 - _E2) / 2 * (sine / (1 - _E2 * sine**2) + np.arctanh(e * sine) / e)


class PixelAreas:
    """Hectares per pixel: `uniform` where the CRS keeps areas to within 1%, else from the ellipsoid."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.uniform, self._step = grid, None, 1
        self.known = bool(grid.crs and (grid.crs.is_geographic or grid.crs.is_projected))
        if grid.crs and grid.crs.is_projected:
            nominal = abs(grid.transform.determinant) * grid.crs.linear_units_factor[1] ** 2 / 1e4
            self._step = int(np.clip(_SAMPLE_METRES / (100 * nominal**0.5), 1, 32))
            true = self._measured(np.linspace(0, grid.height - 1, 5), np.linspace(0, grid.width - 1, 5))
            self.uniform = None if (np.abs(true / nominal - 1) > _TOLERATED).any() else nominal

    def _measured(self, down: Array, across: Array) -> Array:
        rows, columns = np.meshgrid(down, across, indexing="ij")

        def point(dy: float, dx: float) -> Array:
            lon, lat = np.radians(
                project(self.grid.crs, CRS.from_epsg(4326), *self.grid.to_map(rows + dy, columns + dx))
            )
            normal = _AXIS / np.sqrt(1 - _E2 * np.sin(lat) ** 2)
            return normal * np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), (1 - _E2) * np.sin(lat)])

        sides = point(1, 0.5) - point(0, 0.5), point(0.5, 1) - point(0.5, 0)
        return np.linalg.norm(np.cross(*sides, axis=0), axis=0) / 1e4

    def of(self, window: Window) -> Array:
        """The hectares of each pixel of a window, for a grid that is not uniform."""
        transform, crs = self.grid.transform, self.grid.crs
        if crs and crs.is_geographic and transform.b == transform.d == 0:
            radians = crs.units_factor[1]
            edges = _zone((transform.f + transform.e * np.arange(window.top, window.bottom + 1)) * radians)
            return np.broadcast_to(np.abs(np.diff(edges) * transform.a * radians / 1e4)[:, None], window.shape)
        cells = [np.arange(first, last) // self._step for first, last in (window[0::2], window[1::2])]
        coarse = self._measured(*(np.unique(cell) * self._step + (self._step - 1) / 2 for cell in cells))
        return np.nan_to_num(coarse).take(cells[1] - cells[1][0], axis=1).take(cells[0] - cells[0][0], axis=0)
