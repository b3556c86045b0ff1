"""Writes arrays, open datasets and data frames to files that geneo can read."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import rasterio.shutil
from affine import Affine
from rasterio.io import DatasetReader, DatasetReaderBase

from geneo.arrays import Array
from geneo.errors import UsageError, excerpt, unwritable
from geneo.options.sources import Source, as_source
from geneo.raster.gdal import GDAL_ERRORS, gdal_cause, gdal_window, open_dataset
from geneo.raster.window import Window
from geneo.scene.in_memory import xarrays
from geneo.scene.in_memory.cubes import standing_for
from geneo.scene.in_memory.planes import Planes

_ROWS_AT_ONCE = 512
_MOST_CHANNELS = 16  # a last axis no longer than this suggests that the bands come last, as in a picture
# GDAL would take the fourth of four bands of bytes for alpha.
_GEOTIFF = {"driver": "GTiff", "photometric": "minisblack", "tiled": True, "interleave": "band", "bigtiff": "if_safer"}
NewStem = Callable[[], Path]  # gives a new temporary path without a suffix


@dataclass(frozen=True)
class Raster:
    """An array in memory, with the georeferencing and band metadata to write with it.

    `values` has the axes band, row and column. It may be lazy, and is read piece by piece.
    """

    values: Any
    transform: Affine | None = None
    crs: Any = None
    nodata: float | None = None
    names: tuple[str, ...] = ()
    scales: tuple[float, ...] = ()
    offsets: tuple[float, ...] = ()
    tags: dict[str, str] = field(default_factory=dict)
    band_tags: tuple[dict[str, str], ...] = ()


def _stored_type(values: Any) -> np.dtype:
    dtype = np.dtype(values.dtype).newbyteorder("=")
    if np.ma.isMaskedArray(values):
        return np.result_type(dtype, np.float32)
    return np.dtype({"bool": "uint8", "float16": "float32"}.get(dtype.name, dtype))


def _strip(values: Any, window: Window, dtype: np.dtype) -> Array:
    part = values[:, window.top : window.bottom]
    return np.ma.filled(part.astype(dtype), np.nan) if np.ma.isMaskedArray(part) else np.asarray(part, dtype)


def _write_pixels(values: Any, dataset: Any, dtype: np.dtype) -> None:
    if isinstance(values, Planes):
        for block in values.blocks():
            indexes = [band + 1 for band in block.bands]
            dataset.write(np.asarray(values.compute(block), dtype), indexes, window=gdal_window(block.window))
        return
    for window in Window(0, 0, *dataset.shape).split(_ROWS_AT_ONCE, dataset.width):
        dataset.write(_strip(values, window, dtype), window=gdal_window(window))


def _write(raster: Raster, path: Path, with_pixels: bool = True) -> Path:
    count, height, width = raster.values.shape
    dtype = _stored_type(raster.values)
    nodata = np.nan if np.ma.isMaskedArray(raster.values) else raster.nodata
    profile = {"count": count, "height": height, "width": width, "dtype": dtype, "nodata": nodata, "crs": raster.crs}
    with open_dataset(
        path, "w", transform=raster.transform, sparse_ok=not with_pixels, **profile, **_GEOTIFF
    ) as dataset:
        dataset.update_tags(**raster.tags)
        for key, values in (("descriptions", raster.names), ("scales", raster.scales), ("offsets", raster.offsets)):
            if values:
                setattr(dataset, key, values)
        for index, tags in enumerate(raster.band_tags, 1):
            dataset.update_tags(index, **tags)
        if with_pixels:
            _write_pixels(raster.values, dataset, dtype)
    return path


def _of_array(array: Any) -> Raster:
    if array.ndim not in (2, 3) or not array.size:
        raise UsageError(f"an array of the shape {array.shape} is no raster; give it the axes band, row and column")
    values = array[None] if array.ndim == 2 else array
    count, height, width = values.shape
    if width <= _MOST_CHANNELS < min(count, height):
        raise UsageError(f"an array of the shape {array.shape} has its bands last; give np.moveaxis(array, -1, 0)")
    return Raster(values)


def _of_open_dataset(dataset: Any, new_stem: NewStem) -> Source:
    """A file for a rasterio dataset.

    A file that is simply open for reading is read again by its name. One that is warped or being written is copied.
    """
    if dataset.closed or (type(dataset) is DatasetReader and not dataset.options):
        return as_source(dataset.name)
    path = new_stem().with_suffix(".tif")
    rasterio.shutil.copy(dataset, path, driver="GTiff", tiled=True, bigtiff="if_safer")
    return path


def _of_frame(frame: Any, new_stem: NewStem) -> Path:
    """Write a GeoDataFrame to a GeoPackage, or a plain data frame to a CSV file."""
    named_levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    if named_levels:  # dissolve and groupby move the class into the index
        frame = frame.reset_index(named_levels)
    if not hasattr(frame, "to_file"):
        path = new_stem().with_suffix(".csv")
        frame.to_csv(path, index=False)
        return path
    path = new_stem().with_suffix(".gpkg")
    try:
        frame.to_file(path, driver="GPKG", index=False, FID="geneo_row")  # a column named fid need not be unique
    except (ValueError, TypeError, RuntimeError, AttributeError) as error:
        cause = excerpt(str(error), 120)
        raise UsageError(f"its columns cannot be read ({cause}); keep just the geometry and the class") from None
    return path


def _rasters(value: Any, library: str) -> list[Raster]:
    if library == "xarray":
        return [Raster(**parts) for parts in xarrays.rasters_of(value)]
    is_numeric = getattr(value, "ndim", 0) and np.dtype(value.dtype).kind in "biuf"
    return [_of_array(value)] if is_numeric else []


def as_files(value: Any, library: str, new_stem: NewStem, one_file: bool) -> list[Source]:
    """Write a value from `library` to files, and return their paths.

    The list is empty for a value that is not data, such as an array of paths. `new_stem` gives a new path without a
    suffix.
    """
    if library == "geopandas" or (library == "pandas" and value.ndim == 2):
        return [_of_frame(value, new_stem)]
    if library == "pandas":
        return []
    try:
        if library == "rasterio":
            return [_of_open_dataset(value, new_stem)] if isinstance(value, DatasetReaderBase) else []
        rasters = _rasters(value, library)
        if one_file and len(rasters) > 1:
            raise UsageError(f"the Dataset has {len(rasters)} variables; give just one of them")
        return [_write(raster, new_stem().with_suffix(".tif")) for raster in rasters]
    except GDAL_ERRORS as error:
        raise unwritable(new_stem().parent, gdal_cause(error)) from None


def as_cubes(value: Any, new_stem: NewStem, cleanup: ExitStack) -> list[Source]:
    """Paths that stand for the variables of an xarray object until `cleanup` ends. No pixel is computed or copied."""
    paths: list[Source] = []
    for raster in _rasters(value, "xarray"):
        stem = new_stem()
        try:
            header = _write(raster, stem.with_suffix(".header"), with_pixels=False)
        except GDAL_ERRORS as error:
            raise unwritable(stem.parent, gdal_cause(error)) from None
        paths.append(stem.with_suffix(".tif"))
        cleanup.enter_context(standing_for(stem.with_suffix(".tif"), raster.values, header))
    return paths
