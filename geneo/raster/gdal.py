"""How geneo talks to GDAL: its settings, its errors and its names for things."""

import threading
import warnings
from pathlib import Path
from typing import Any

import rasterio
import rasterio.windows
from rasterio._err import CPLE_BaseError
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geneo.errors import excerpt
from geneo.raster.window import Window
from geneo.system.memory import MEGABYTE

GDAL_ERRORS = (RasterioError, CPLE_BaseError)
_opening = threading.Lock()  # the warning filter is shared by all threads


def gdal_environment() -> rasterio.Env:
    """GDAL's settings for a job. Its block cache stays small because decoded chunks are kept in aligned.py."""
    return rasterio.Env(GDAL_CACHEMAX=32 * MEGABYTE, GDAL_ERROR_ON_LIBJPEG_WARNING=True)


def open_dataset(location: str | Path, mode: str = "r", **profile: Any) -> Any:
    """rasterio.open, quiet about rasters that have no place on the Earth."""
    with _opening, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        return rasterio.open(location, mode, **profile)


def gdal_window(window: Window) -> rasterio.windows.Window:
    return rasterio.windows.Window(window.left, window.top, window.width, window.height)


def gdal_cause(error: BaseException) -> str:
    """GDAL's own words for what went wrong."""
    while error.__cause__:
        error = error.__cause__
    return excerpt(str(error).rstrip("."), 160)


def is_unknown_format(error: BaseException) -> bool:
    return "not recognized as" in str(error)
