"""Gives the data in memory among one call's arguments temporary files, which are named after those arguments."""

import logging
import re
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio.shutil
from rasterio.io import DatasetReader, DatasetReaderBase

from geneo.errors import UsageError, concerning, excerpt, unwritable
from geneo.labels.formats import FRAME_ROW_FIELD
from geneo.options.sources import Source, as_source
from geneo.raster.gdal import GDAL_ERRORS, gdal_cause
from geneo.scene.in_memory import xarrays
from geneo.scene.in_memory.computing import ChunkStore
from geneo.scene.in_memory.planes import Planes
from geneo.scene.in_memory.rasters import Raster, raster_of_array, write_raster
from geneo.system.folders import temporary_folder

log = logging.getLogger(__name__)

_LONGEST_STEM = 80  # characters


class Use(NamedTuple):
    """How an argument's data will be used."""

    takes_one_file: bool
    is_read_in_place: bool
    is_mask: bool


def _with_rings_as_lines(frame: Any) -> Any:
    """A GeoDataFrame or a GeoSeries with a line for each ring, such as a polygon's exterior.

    pyogrio crashes on a layer of rings. WKB has no rings, so passing through it makes lines of them.
    """
    shapes = frame.geometry
    if not (shapes.geom_type == "LinearRing").any():
        return frame
    lines = type(shapes).from_wkb(shapes.to_wkb(), crs=shapes.crs)
    return lines if frame.ndim == 1 else frame.set_geometry(lines.array)


def _write_frame(frame: Any, path: Path) -> None:
    """Write a GeoDataFrame to a GeoPackage, or a plain data frame to a CSV file."""
    named_levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named_levels:  # dissolve and groupby move the class into the index
        frame = frame.reset_index(named_levels)
    if path.suffix == ".csv":
        frame.to_csv(path, index=False)
        return
    try:
        frame = _with_rings_as_lines(frame)
        frame.to_file(path, driver="GPKG", index=False, FID=FRAME_ROW_FIELD)  # a column named fid need not be unique
    except (ValueError, TypeError, RuntimeError, AttributeError) as error:
        cause = excerpt(str(error), 120)
        raise UsageError(f"its columns cannot be read ({cause}); keep just the geometry and the class") from None


class TemporaryFiles:
    """The temporary files of one call. `names` has the argument that each stands for.

    Arrays get their paths at once, but are written only by `write_arrays`, as lazy ones may share some of their work.
    With `names_outputs` the files are numbered instead, since `apply_each` names its maps after them.
    """

    def __init__(self, cleanup: ExitStack, names_outputs: bool) -> None:
        self._cleanup = cleanup
        self._names_outputs = names_outputs
        self._folder = cleanup.enter_context(temporary_folder())
        self._store = ChunkStore(self._folder)
        self._rasters: dict[Path, Raster] = {}
        self.names: dict[Path, str] = {}

    def _new_path(self, name: str, shown: str, suffix: str = ".tif") -> Path:
        """A path for the argument `name`, which messages are to call `shown`.

        A variable's name stays out of the path, where it could pass for a date or a band.
        """
        number = len(self.names) + 1
        stem = re.sub(r"[^\w\[\]]", "_", name, flags=re.ASCII)[:_LONGEST_STEM]
        if self._names_outputs:
            stem = f"{name.partition('[')[0]}-in-memory-{number}"
        elif shown != name or any(path.stem.lower() == stem.lower() for path in self.names):
            stem = f"{stem}-{number}"
        path = self._folder / f"{stem}{suffix}"
        self.names[path] = shown
        return path

    def _of_open_dataset(self, dataset: Any, name: str) -> Source:
        """A file that is simply open for reading is read again by its name. One that is warped or written is copied."""
        if dataset.closed or (type(dataset) is DatasetReader and not dataset.options):
            return as_source(dataset.name)
        path = self._new_path(name, name)
        try:
            rasterio.shutil.copy(dataset, path, driver="GTiff", tiled=True, bigtiff="if_safer")
        except GDAL_ERRORS as error:
            raise unwritable(self._folder.parent, gdal_cause(error)) from None
        return path

    def _rasters_of(self, value: Any, library: str, name: str, use: Use) -> list[Raster]:
        make_planes = partial(Planes, store=self._store, is_read_in_place=use.is_read_in_place)
        if library == "xarray":
            return xarrays.rasters_of(value, make_planes, name, use.is_mask)
        is_numeric = getattr(value, "ndim", 0) and np.dtype(value.dtype).kind in "biuf"
        return [raster_of_array(value, make_planes, name)] if is_numeric else []

    def paths_for(self, value: Any, library: str, name: str, use: Use) -> list[Source]:
        """The paths for a value from `library`. There are none if it is not data, as an array of paths is not."""
        if library == "geopandas" or (library == "pandas" and value.ndim == 2):
            path = self._new_path(name, name, ".gpkg" if hasattr(value, "to_file") else ".csv")
            _write_frame(value, path)
            return [path]
        if library == "pandas":
            return []
        if library == "rasterio":
            return [self._of_open_dataset(value, name)] if isinstance(value, DatasetReaderBase) else []
        rasters = self._rasters_of(value, library, name, use)
        if use.takes_one_file and len(rasters) > 1:
            raise UsageError(f"the Dataset has {len(rasters)} variables; give just one of them")
        new = {self._new_path(name, raster.name if len(rasters) > 1 else name): raster for raster in rasters}
        self._rasters |= new
        return list(new)

    def _warn_of_turned_arrays(self) -> None:
        """Warn if an array without coordinates may have the order of rows and columns that another has lost."""
        turned = [raster.name for raster in self._rasters.values() if raster.is_turned]
        unplaced = [
            raster.name for raster in self._rasters.values() if not raster.placement.transform and not raster.is_turned
        ]
        if turned and unplaced:
            log.warning(
                "%s has no coordinates, and is matched to %s after that was turned to have north at the top and "
                "its rows first; give it as a DataArray with the same coordinates",
                unplaced[0],
                turned[0],
            )

    def write_arrays(self) -> None:
        self._warn_of_turned_arrays()
        for path, raster in self._rasters.items():
            with concerning(raster.name):
                try:
                    write_raster(raster, path, self._cleanup)
                except GDAL_ERRORS as error:
                    raise unwritable(self._folder.parent, gdal_cause(error)) from None
