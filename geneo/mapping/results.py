"""The results of commands that write a raster, and the counting of a map's classes."""

import os
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import INDEX_COUNT, INVALID, Array
from geneo.kernels.classes import tally
from geneo.labels.copying import copy_raster
from geneo.legend.classes import Legend, codes_of, names_of
from geneo.options.output_formats import GEOTIFF, require_format
from geneo.pictures.previews import map_html
from geneo.raster.areas import PixelAreas
from geneo.raster.files import RasterFile
from geneo.raster.gdal import gdal_environment
from geneo.raster.window import Window
from geneo.scene.area import Uncovered
from geneo.scene.scene import Scene
from geneo.system.folders import shown_path
from geneo.text.columns import align, percent
from geneo.text.display import Displayed


class RasterResult(Displayed, ABC):
    """Any function takes it in place of its file."""

    @abstractmethod
    def __fspath__(self) -> str: ...

    def to_array(self, masked: bool = False) -> Array:
        """Read the stored values: rows by columns for a map, and bands first for a scene. `masked` hides nodata."""
        with gdal_environment(), RasterFile(Path(self), alpha="data") as file, file.handle() as dataset:
            values: Array = dataset.read(masked=masked)
        return values[0] if len(values) == 1 else values

    def to_xarray(self, masked: bool = False) -> Any:
        """Read the values of `to_array` as a DataArray, with their coordinates, CRS, nodata and names.

        With `masked`, a map is in floats and has NaN for nodata, as a scene always has. A series is by time, band, y
        and x, or is a Dataset if it has undated bands too.
        """
        from geneo.mapping.labelled_arrays import labelled_array  # it is needed only here

        values = self.to_array(masked)
        if masked:
            values = np.ma.filled(values.astype(np.float32), np.nan)
        with gdal_environment(), RasterFile(Path(self), alpha="data") as file:
            return labelled_array(values, file)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Copy the GeoTIFF to `path`."""
        require_format(path, GEOTIFF)
        return copy_raster(Path(self), Path(path))


class ClassCounts(NamedTuple):
    """A map's pixels per class, and those without one."""

    per_class: tuple[int, ...]
    masked: int
    hectares: tuple[float, ...] | None = None  # of each class, and then of the masked ground
    uncovered: Uncovered | None = None  # the part of the masked ground that is a study area's beyond the scene


class Tally(NamedTuple):
    """The pixels of each class index, and their area if pixels differ in size.

    Areas are whole numbers of a small unit, the quantum, so their sums are the same in any order.
    """

    pixels: Array
    quanta: Array

    @classmethod
    def empty(cls) -> "Tally":
        return cls(np.zeros(INDEX_COUNT, np.int64), np.zeros(INDEX_COUNT, np.int64))

    def add(self, other: "Tally") -> None:
        self.pixels[:] += other.pixels
        self.quanta[:] += other.quanta


class Tallier:
    """Counts a map's classes. With a study area it counts all of that area and nothing else, in hectares too."""

    def __init__(self, scene: Scene) -> None:
        self._areas = PixelAreas(scene.grid) if scene.outside else None
        self._uncovered = scene.outside.uncovered if scene.outside else None

    def of_tile(self, window: Window, classes: Array, outside: Array | None) -> Tally:
        """Count one tile. Its `classes` must be INVALID wherever `outside` is set."""
        result = Tally(tally(classes), np.zeros(INDEX_COUNT, np.int64))
        if outside is None or self._areas is None:
            return result
        result.pixels[INVALID] -= np.count_nonzero(outside)
        if self._areas.vary:
            quanta = self._areas.quanta(window)
            result.quanta[:] = np.bincount(classes[~outside], quanta[~outside], INDEX_COUNT)
        return result

    def counts(self, total: Tally, legend: Legend) -> ClassCounts:
        """Turn the sum of the tiles' tallies into pixels and hectares for each class of the legend."""
        areas = self._areas
        uncovered = self._uncovered or Uncovered()
        hectares = None
        if areas and areas.known:
            by_index = total.pixels * areas.uniform if areas.uniform else total.quanta * areas.quantum
            hectares = (*by_index[: len(legend)].tolist(), float(by_index[INVALID]) + (uncovered.hectares or 0))
        masked = int(total.pixels[INVALID]) + uncovered.pixels
        return ClassCounts(tuple(total.pixels[: len(legend)].tolist()), masked, hectares, self._uncovered)


@dataclass(frozen=True)
class MapResult(RasterResult):
    """A map's pixels per class, in the order of `legend`, and those without a class.

    With a study area these count all of that area, and `hectares` has each class's and then the masked ground's.
    `uncovered` is the part of the masked ground that lies beyond the scene. `caveats` are the warnings that the map
    records, and that commands which read it pass on.
    """

    map: Path
    legend: Legend
    counts: tuple[int, ...]
    masked: int
    hectares: tuple[float, ...] | None = field(default=None, kw_only=True)
    uncovered: Uncovered | None = field(default=None, kw_only=True)
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    def __fspath__(self) -> str:
        return os.fspath(self.map)

    def _more_html(self) -> str:
        return map_html(self.map, self.legend)

    @property
    def masked_share(self) -> float:
        return self.masked / (self.masked + sum(self.counts))

    def to_dict(self) -> dict[str, Any]:
        return {
            "map": str(self.map),
            "classes": codes_of(self.legend),
            "names": names_of(self.legend),
            "counts": list(self.counts),
            "masked": self.masked,
            "masked_share": self.masked_share,
            "hectares": list(self.hectares[:-1]) if self.hectares else None,
            "masked_hectares": self.hectares[-1] if self.hectares else None,
            **(self.uncovered or Uncovered()).to_dict(),
            "caveats": list(self.caveats),
        }

    def __str__(self) -> str:
        total = self.masked + sum(self.counts)
        rows: list[list[object]] = [[shown_path(self.map), "pixels", "share"]]
        for name, count in zip([*self.legend, "nodata"], [*self.counts, self.masked], strict=True):
            rows.append([f"  {name}", f"{count:,}", percent(count / total)])
        if self.hectares:
            for row, cell in zip(rows, ["hectares", *(f"{area:,.2f}" for area in self.hectares)], strict=True):
                row.insert(2, cell)
        if self.uncovered and self.uncovered.pixels:
            return f"{align(rows)}\nthe nodata includes {self.uncovered} of the study area that lie beyond the scene"
        return align(rows)
