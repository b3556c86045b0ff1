"""Pixel grids, windows on them, and the mapping from one grid to another."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import rasterio.windows
from affine import Affine
from rasterio._err import CPLE_BaseError
from rasterio.crs import CRS
from rasterio.warp import transform as warp_points

from geneo.arrays import Array

SAME_GRID = 0.1  # pixels; two definitions of one datum can differ by a metre or two
_LATTICE = 16  # pixels between exactly projected points


class Window(NamedTuple):
    top: int
    left: int
    bottom: int
    right: int

    @property
    def shape(self) -> tuple[int, int]:
        return max(self.bottom - self.top, 0), max(self.right - self.left, 0)

    @property
    def area(self) -> int:
        return self.shape[0] * self.shape[1]

    @property
    def gdal(self) -> rasterio.windows.Window:
        return rasterio.windows.Window(self.left, self.top, *self.shape[::-1])

    @classmethod
    def around(cls, rows: Array, columns: Array) -> "Window":
        """The smallest window that holds these pixels."""
        low, high = np.floor([rows.min(), columns.min()]), np.floor([rows.max(), columns.max()]) + 1
        return cls(*map(int, (*low, *high)))

    def grow(self, margin: int) -> "Window":
        return Window(self.top - margin, self.left - margin, self.bottom + margin, self.right + margin)

    def shift(self, rows: int, columns: int) -> "Window":
        return Window(self.top + rows, self.left + columns, self.bottom + rows, self.right + columns)

    def clip(self, other: "Window") -> "Window":
        return Window(*map(max, self[:2], other[:2]), *map(min, self[2:], other[2:]))

    def within(self, outer: "Window") -> tuple[Any, slice, slice]:
        """The index of this window in an array, of any number of bands, that holds `outer`."""
        top, left, bottom, right = self.shift(-outer.top, -outer.left)
        return ..., slice(top, bottom), slice(left, right)

    def cells(self, height: int, width: int) -> Iterator["Window"]:
        """The whole cells that this window touches, of a lattice that starts at (0, 0), row by row."""
        if self.area:
            for top in range(self.top // height * height, self.bottom, height):
                for left in range(self.left // width * width, self.right, width):
                    yield Window(top, left, top + height, left + width)

    def split(self, height: int, width: int) -> Iterator["Window"]:
        """This window cut along such a lattice."""
        return (cell.clip(self) for cell in self.cells(height, width))


def project(source: CRS | None, target: CRS | None, x: Array, y: Array) -> tuple[Array, Array]:
    """Points in another CRS; NaN where they have no place in it. A missing CRS is taken to be the other one."""
    if not source or not target or source == target or not x.size:
        return x, y
    try:
        result = np.array(warp_points(source, target, x.ravel(), y.ravel()))
    except (CPLE_BaseError, SystemError):
        if x.size == 1 or not _related(source, target):
            return np.full(x.shape, np.nan), np.full(x.shape, np.nan)
        halves = zip(np.array_split(x.ravel(), 2), np.array_split(y.ravel(), 2), strict=True)
        result = np.hstack([project(source, target, *half) for half in halves])
    result[~np.isfinite(result)] = np.nan
    return result[0].reshape(x.shape), result[1].reshape(x.shape)


def _related(source: CRS, target: CRS) -> bool:
    return all(crs.is_geographic or crs.is_projected for crs in (source, target))


def _apply(transform: Affine, x: Array, y: Array) -> tuple[Array, Array]:
    return transform.a * x + transform.b * y + transform.c, transform.d * x + transform.e * y + transform.f


@dataclass(frozen=True)
class Grid:
    """Where a raster's pixels lie. `control` holds ground control points or RPCs, which outputs inherit."""

    height: int
    width: int
    transform: Affine
    crs: CRS | None
    control: dict[str, Any] = field(default_factory=dict, compare=False)

    @property
    def window(self) -> Window:
        return Window(0, 0, self.height, self.width)

    @property
    def placed(self) -> bool:
        return bool(self.crs) or not self.transform.is_identity

    def to_map(self, rows: Array, columns: Array) -> tuple[Array, Array]:
        """The x and y of fractional pixel positions."""
        return _apply(self.transform, columns, rows)

    def to_pixels(self, x: Array, y: Array, crs: CRS | None) -> tuple[Array, Array]:
        """The fractional rows and columns of points."""
        x, y = project(crs, self.crs, x, y)
        if self.crs and self.crs.is_geographic:  # longitudes may run from 0 to 360
            middle = self.to_map(np.array(self.height / 2), np.array(self.width / 2))[0]
            x = x - 360 * np.round((x - middle) / 360) if crs and np.abs(x - middle).max(initial=0) < 540 else x
        return _apply(~self.transform, x, y)[::-1]

    def positions_on(self, other: "Grid", rows: Array, columns: Array) -> tuple[Array, Array]:
        """Fractional pixel positions of this grid as positions on `other`."""
        return other.to_pixels(*self.to_map(rows, columns), self.crs)

    def _probes(self, window: Window, count: int) -> list[Array]:
        down, across = np.linspace(window.top, window.bottom, count), np.linspace(window.left, window.right, count)
        return list(np.meshgrid(down, across, indexing="ij"))

    def offset_on(self, other: "Grid") -> tuple[int, int] | None:
        """Where this grid's first pixel lies on `other`, if both are parts of one grid."""
        probes = self._probes(self.window, 3)
        shifts = np.array(self.positions_on(other, *probes)) - probes
        whole = np.round(shifts[:, :1, :1])
        return (int(whole[0, 0, 0]), int(whole[1, 0, 0])) if (np.abs(shifts - whole) <= SAME_GRID).all() else None

    def footprint_on(self, other: "Grid") -> Window:
        """A window of `other`, not clipped to it, that holds all of this grid."""
        if (offset := self.offset_on(other)) is not None:
            return self.window.shift(*offset)
        rows, columns = self.positions_on(other, *self._probes(self.window, 21))
        back = other.positions_on(self, *other._probes(other.window, 21))
        seen = (back[0] >= 0) & (back[0] <= self.height) & (back[1] >= 0) & (back[1] <= self.width)
        if np.isnan(rows).any() or seen.all():  # a far larger grid can fold over in this projection
            return other.window.grow(1) if seen.any() else Window(0, 0, 0, 0)
        return Window.around(rows, columns).grow(1 + int(np.ptp(rows) + np.ptp(columns)) // 1000)

    def nearest_on(self, other: "Grid", window: Window) -> tuple[Array, Array, Array]:
        """The pixel of `other` under the centre of each pixel of `window`: rows, columns, and whether there is one."""
        down, across = np.arange(window.top, window.bottom), np.arange(window.left, window.right)
        knots = [np.arange(axis[0] // _LATTICE, axis[-1] // _LATTICE + 2) * _LATTICE for axis in (down, across)]
        exact = np.array(self.positions_on(other, *np.meshgrid(knots[0] + 0.5, knots[1] + 0.5, indexing="ij")))
        bend = max(np.abs(np.diff(exact, 2, axis)).max(initial=0) for axis in (1, 2))
        if bend < 0.01 and min(exact.shape[1:]) > 2:
            (i, u), (j, v) = np.divmod(down - knots[0][0], _LATTICE), np.divmod(across - knots[1][0], _LATTICE)
            exact = exact[:, :, j] + np.diff(exact, axis=2)[:, :, j] * (v / _LATTICE)
            exact = exact[:, i] + np.diff(exact, axis=1)[:, i] * (u / _LATTICE)[:, None]
        else:
            exact = np.array(self.positions_on(other, *np.meshgrid(down + 0.5, across + 0.5, indexing="ij")))
        rows, columns = exact + 1e-7  # a centre that falls on a pixel edge goes the same way everywhere
        inside = (rows >= 0) & (rows < other.height) & (columns >= 0) & (columns < other.width)
        return np.where(inside, rows, 0).astype(np.int64), np.where(inside, columns, 0).astype(np.int64), inside
