"""The grid that covers several scenes, or all the looks of a series."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from geneo.errors import GeneoError
from geneo.raster.aligned import locate, require_overlap
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.scene.scene import Scene

_LARGEST_UNION = 50  # a grid may have at most this many times the pixels of all that it covers


class Footprint(NamedTuple):
    """The grid of a scene or a look, with its name for messages and one of its files."""

    name: str
    grid: Grid
    file: RasterFile

    @classmethod
    def of(cls, scene: Scene) -> "Footprint":
        return cls(scene.name, scene.grid, scene.bands[0].file)


def covering_grid(footprints: Sequence[Footprint], has_area: bool) -> Grid:
    """The first grid, extended to cover them all. Without an area to crop it to, it must not be nearly empty."""
    first = footprints[0]
    windows = []
    for name, grid, file in footprints:
        locate(file, first.grid)  # this refuses a file that cannot be aligned
        window = grid.extent_on(first.grid)
        if window is None:
            raise GeneoError(f"{name}: lies too far from {first.name} for one grid; leave it out")
        windows.append(window)
    union = windows[0].joined(*windows)
    if not has_area and union.area > _LARGEST_UNION * sum(window.area for window in windows):
        raise GeneoError(
            f"{first.name}: the scenes lie far apart, so their union is nearly empty; give --area, or fewer scenes"
        )
    return first.grid.part(union)


def series_grid(files: Sequence[RasterFile], has_area: bool) -> Grid:
    """The grid that covers the looks of a series, whose files are given in order of time.

    It has their commonest CRS, and the pixels of the earliest among the finest files in that CRS.
    """
    [(crs, _)] = Counter(file.grid.crs for file in files).most_common(1)
    finest = min(
        (file for file in files if file.grid.crs == crs), key=lambda file: abs(file.grid.transform.determinant)
    )
    distinct = {finest.grid: finest} | {file.grid: file for file in files if file.grid != finest.grid}
    if not finest.grid.is_georeferenced:
        for file in distinct.values():
            require_overlap(file, finest.grid, finest.name)
    return covering_grid([Footprint(file.name, grid, file) for grid, file in distinct.items()], has_area)
