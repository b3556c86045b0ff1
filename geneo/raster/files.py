"""One raster file: opening it, reading it from many threads, and telling its nodata from its values."""

import logging
import os
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Self

import numpy as np
import rasterio
from rasterio._err import CPLE_BaseError
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import NotGeoreferencedWarning, RasterioError

from geneo.arrays import Array
from geneo.errors import GeneoError, excerpt, listing, unreadable
from geneo.raster.grid import Grid, Window

log = logging.getLogger(__name__)
GDAL_ERRORS = (RasterioError, CPLE_BaseError)
_HUGE = 1e30
_opening = threading.Lock()


def gdal_environment() -> rasterio.Env:
    """GDAL's settings for a job. Its block cache stays small because decoded chunks are kept in layer.py."""
    return rasterio.Env(GDAL_CACHEMAX=32 * 2**20, GDAL_ERROR_ON_LIBJPEG_WARNING=True)


def open_dataset(location: str | Path, mode: str = "r", **profile: Any) -> Any:
    """rasterio.open, quiet about rasters that have no place on the Earth."""
    with _opening, warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning):
        return rasterio.open(location, mode, **profile)


def gdal_cause(error: BaseException) -> str:
    """GDAL's own words for what went wrong."""
    while error.__cause__:
        error = error.__cause__
    return excerpt(str(error).rstrip("."), 160)


class _CutTags(logging.Handler):
    """Notices tags lost from the end of a cut file. GDAL only warns, and then reads nodata as data."""

    found = False

    def emit(self, record: logging.LogRecord) -> None:
        self.found |= record.thread == threading.get_ident() and bool(
            re.search("IO error during reading|Can not read TIFF directory|Failed to read dir", record.getMessage())
        )


def is_missing(raw: Array, nodata: float | None) -> Array | None:
    """Where `raw` is nodata or not finite; None if it is nowhere."""
    if raw.dtype.kind == "u" and not nodata:  # the usual case needs one pass, or none
        return None if nodata is None or raw.min() else raw == 0
    low, high = raw.min(), raw.max()
    missing = None if np.isfinite(low) and np.isfinite(high) else ~np.isfinite(raw)
    if nodata is None or np.isnan(nodata):
        return missing
    if raw.dtype.kind == "f" and abs(nodata) >= _HUGE:  # such tags are often rounded, or meant for another type
        if -_HUGE < low <= high < _HUGE:
            return missing
        tagged = raw <= -_HUGE if nodata < 0 else raw >= _HUGE
    elif raw.dtype.kind == "f":
        if nodata < low or nodata > high:
            return missing
        tagged = raw == raw.dtype.type(nodata)
    elif raw.dtype == np.int64 and low == np.iinfo(np.int64).min:  # no tag survives as this very number
        tagged = (raw == low) | (raw == nodata)
    elif float(low) <= nodata <= float(high) and float(nodata).is_integer():
        tagged = raw == (int(nodata) if abs(nodata) < 2**53 else nodata)
    else:
        return missing
    return tagged if missing is None else missing | tagged


class RasterFile:
    """An open raster. `name` is what messages call it; `location` is where GDAL finds it."""

    def __init__(self, name: str | Path, location: str | None = None, alpha: str = "auto") -> None:
        self.name, self.location = str(name), location or str(name)
        self._idle: list[Any] = []
        self._closed = False
        watcher = _CutTags(logging.WARNING)
        logging.getLogger("rasterio").addHandler(watcher)
        try:
            with self.handle() as dataset:
                self._describe(dataset, alpha)
                if watcher.found or _is_short(dataset):
                    raise GeneoError(f"{self.name}: is truncated; copy or download it again")
        except BaseException:
            self.close()
            raise
        finally:
            logging.getLogger("rasterio").removeHandler(watcher)

    def _describe(self, dataset: Any, alpha: str) -> None:
        if not dataset.count:
            raise GeneoError(f"{self.name}: has no bands of its own; give one of {listing(dataset.subdatasets, 4)}")
        if any("complex" in dtype for dtype in dataset.dtypes):
            raise GeneoError(f"{self.name}: holds complex numbers; convert them to amplitudes first")
        if dataset.transform.is_degenerate:
            raise GeneoError(f"{self.name}: its pixels have no size; repair its geotransform")
        control = {"gcps": dataset.gcps[0], "crs": dataset.gcps[1]} if dataset.gcps[0] else {}
        control |= {"rpcs": dataset.rpcs} if dataset.rpcs else {}
        self.grid = Grid(dataset.height, dataset.width, dataset.transform, dataset.crs or None, control)
        self.block: tuple[int, int] = dataset.block_shapes[0]
        self.dtypes, self.nodata, self.descriptions = dataset.dtypes, dataset.nodatavals, dataset.descriptions
        self.scales, self.offsets, self.tags = dataset.scales, dataset.offsets, dataset.tags()
        self.paths = [Path(path) for path in dataset.files]
        flagged = [i for i, kind in enumerate(dataset.colorinterp, 1) if kind == ColorInterp.alpha and i > 1]
        self.alpha = next((index for index in flagged if self._is_transparency(dataset, index, alpha)), None)
        self.indexes = [index for index in dataset.indexes if index != self.alpha]
        plain = {MaskFlags.all_valid, MaskFlags.nodata, MaskFlags.alpha}
        self._mask_of = {
            index: 1 if MaskFlags.per_dataset in flags else index
            for index, flags in enumerate(dataset.mask_flag_enums, 1)
            if plain.isdisjoint(flags)
        }

    def _is_transparency(self, dataset: Any, index: int, alpha: str) -> bool:
        """GDAL calls the fourth of four byte bands alpha unless told otherwise, so it may be near infrared."""
        if alpha != "auto":
            return alpha == "mask"
        sample = dataset.read(index, out_shape=(min(dataset.height, 32), min(dataset.width, 256)))
        shown = sample[sample > 0]
        if not shown.size or (shown == shown.max()).mean() >= 0.25 or len(np.unique(shown)) <= 4:
            return True
        log.warning(
            "%s: band %d is tagged as alpha but looks like data and is used as data; "
            "say which with --alpha data or --alpha mask", self.name, index,
        )  # fmt: skip
        return False

    @contextmanager
    def handle(self) -> Iterator[Any]:
        """A dataset that no other thread is using."""
        with rasterio.env.env_ctx_if_needed():  # without one, GDAL prints its errors itself
            try:
                dataset = self._idle.pop()
            except IndexError:
                dataset = self._open()
            try:
                yield dataset
            except GDAL_ERRORS as error:
                raise GeneoError(
                    f"{self.name}: is damaged or truncated ({gdal_cause(error)}); copy or download it again"
                ) from None
            finally:
                self._idle.append(dataset)
                if self._closed:
                    self.close()

    def _open(self) -> Any:
        if not re.match(r"/vsi|\w{2,}:", self.location) and not os.path.isdir(self.location):
            try:
                open(self.location, "rb").close()
            except OSError as error:
                raise unreadable(self.name, error) from None
        try:
            return open_dataset(self.location)
        except (*GDAL_ERRORS, UnicodeError) as error:
            cause = "" if "not recognized as" in str(error) else f" ({gdal_cause(error)})"
            raise GeneoError(
                f"{self.name}: is not a raster that GDAL can read{cause}; check that it is the right file, and whole"
            ) from None

    def read(self, window: Window, indexes: Sequence[int]) -> tuple[Array, Array | None]:
        """Stored values, and where the file's masks or alpha band hide them (None if nowhere)."""
        with self.handle() as dataset:
            if len({self.dtypes[index - 1] for index in indexes}) == 1:
                raw = dataset.read(list(indexes), window=window.gdal)
            else:
                raw = np.stack([dataset.read(index, window=window.gdal) for index in indexes])
            if not self._mask_of and not self.alpha:
                return raw, None
            hidden = np.zeros(raw.shape, bool)
            if self.alpha:
                hidden |= dataset.read(self.alpha, window=window.gdal) == 0
            owners = np.array([self._mask_of.get(index, 0) for index in indexes])
            for owner in set(owners.tolist()) - {0}:
                hidden[owners == owner] |= dataset.read_masks(owner, window=window.gdal) == 0
            return raw, hidden

    def close(self) -> None:
        self._closed = True
        while self._idle:
            self._idle.pop().close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def _is_short(dataset: Any) -> bool:
    """GDAL reads the missing end of a raw file as zeros."""
    if dataset.driver not in ("ENVI", "EHdr") or not os.path.isfile(dataset.name):
        return False
    needed = dataset.height * dataset.width * sum(np.dtype(dtype).itemsize for dtype in dataset.dtypes)
    return os.path.getsize(dataset.name) < needed and dataset.tags(ns="ENVI").get("file_compression", "0") == "0"
