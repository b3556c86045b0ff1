"""One raster file: opening it, and reading it from many threads."""

import logging
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import rasterio
from rasterio.enums import ColorInterp, Interleaving, MaskFlags
from rasterio.errors import RasterioIOError

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, listing, unreadable
from geneo.options.sources import Source, is_gdal_name, is_remote
from geneo.options.values import as_paths
from geneo.raster import jpeg2000
from geneo.raster.gdal import (
    GDAL_ERRORS,
    LOST_TAGS,
    gdal_cause,
    gdal_messages_caught,
    gdal_window,
    is_unknown_format,
    open_dataset,
)
from geneo.raster.grid import Grid
from geneo.raster.handles import IdleHandles, retire
from geneo.raster.netcdf import require_rightly_placed
from geneo.raster.network import PassingFault, with_retries
from geneo.raster.remote_reads import is_refusal, watching_requests
from geneo.raster.wide_nodata import nodata_values
from geneo.raster.window import Window
from geneo.system.logs import collected_warnings
from geneo.text.metadata import require_size

log = logging.getLogger(__name__)
T = TypeVar("T")

RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".jp2", ".img", ".nc")  # of the usual formats
_NO_MASK_BAND = {MaskFlags.all_valid, MaskFlags.nodata, MaskFlags.alpha}
_NODATA_COLOUR = {MaskFlags.per_dataset, MaskFlags.nodata}  # NODATA_VALUES: a colour that means nodata
# A true alpha band is mostly opaque, or has few levels. A small, evenly spread sample shows that.
_ALPHA_SAMPLE = (32, 256)  # rows and columns
_OPAQUE_SHARE = 0.25
_ALPHA_LEVELS = 4
_OVERVIEW_SIDE = 200  # pixels


class NotARaster(GeneoError):
    """The error for a file that GDAL cannot open as a raster."""


class Stored(NamedTuple):
    """Pixel values as a file stores them. `hidden` flags those under its masks or alpha band, or is None."""

    raw: Array
    hidden: Array | None


def _grid_of(dataset: Any) -> Grid:
    control: dict[str, Any] = {}
    points, points_crs = dataset.gcps
    if points and dataset.transform.is_identity:  # a GeoTIFF cannot hold both, and a transform wins
        control.update(gcps=points, crs=points_crs)
    if dataset.rpcs:
        control.update(rpcs=dataset.rpcs)
    crs = None if "gcps" in control else dataset.crs or None
    return Grid(dataset.height, dataset.width, dataset.transform, crs, control)


def _mask_bands(dataset: Any) -> dict[int, int]:
    """Map each band that has a mask to the band whose mask to read, which is band 1 for a shared mask."""
    return {
        index: 1 if MaskFlags.per_dataset in flags else index
        for index, flags in enumerate(dataset.mask_flag_enums, 1)
        if _NO_MASK_BAND.isdisjoint(flags) or set(flags) == _NODATA_COLOUR
    }


def _looks_like_alpha(dataset: Any, index: int) -> bool:
    """Whether a band is mostly opaque or has few levels, as a true alpha band does."""
    rows, columns = _ALPHA_SAMPLE
    sample = dataset.read(index, out_shape=(min(dataset.height, rows), min(dataset.width, columns)))
    shown = sample[sample > 0]
    if len(np.unique(shown)) <= _ALPHA_LEVELS:
        return True
    return bool((shown == shown.max()).mean() >= _OPAQUE_SHARE)


def _is_short(dataset: Any) -> bool:
    """Whether an ENVI, EHdr or JPEG 2000 file is shorter than its header says. GDAL would read zeros."""
    if dataset.driver == "JP2OpenJPEG" and os.path.isfile(dataset.name):
        return jpeg2000.is_cut_off(dataset.name)
    if dataset.driver not in ("ENVI", "EHdr") or not os.path.isfile(dataset.name):
        return False
    if dataset.tags(ns="ENVI").get("file_compression", "0") != "0":
        return False
    pixel_bytes = sum(np.dtype(dtype).itemsize for dtype in dataset.dtypes)
    return bool(os.path.getsize(dataset.name) < dataset.height * dataset.width * pixel_bytes)


def _require_small_sidecars(location: str) -> None:
    """Refuse a raster's oversized .aux.xml or header before GDAL, which has no limit of its own, reads it."""
    stem, suffix = os.path.splitext(location)
    headers = [] if suffix.lower() in (".tif", ".tiff") else [f"{stem}.hdr", f"{location}.hdr"]
    for sidecar in filter(os.path.isfile, [f"{location}.aux.xml", *headers]):
        require_size(sidecar, os.path.getsize(sidecar), limits.SIDECAR_BYTES)


class RasterFile:
    """An open raster that any thread may read.

    `name` is what messages call it, and `location` is where GDAL finds it. Bands count from 1. `indexes` lists all of
    them but an alpha band.
    """

    def __init__(
        self, name: str | Source, location: str | None = None, alpha: str = "auto", has_sidecars: bool = True
    ) -> None:
        self.name = str(name)
        self.location = location or self.name
        self._is_remote = is_remote(self.location)
        self._idle = IdleHandles(are_slow_to_open=self._is_remote)
        self._has_sidecars = has_sidecars or not self._is_remote  # on a local disk, looking for sidecars is free
        _require_small_sidecars(self.location)
        try:
            with_retries(lambda: self._read_header(alpha))
        except BaseException:
            self.close()
            raise

    def _read_header(self, alpha: str) -> None:
        with collected_warnings("rasterio") as warnings, self.handle() as dataset:
            self._require_usable(dataset)
            self._describe(dataset, alpha)
            is_short = _is_short(dataset)
        self._is_remote |= any(is_remote(str(path)) for path in self.paths)  # as a VRT's sources may be
        if is_short or any(map(LOST_TAGS.search, warnings)):
            raise GeneoError(f"{self.name}: is truncated; copy or download it again")

    def _require_usable(self, dataset: Any) -> None:
        if not dataset.count:
            raise GeneoError(f"{self.name}: has no bands of its own; give one of {listing(dataset.subdatasets, 4)}")
        if any("complex" in dtype for dtype in dataset.dtypes):
            raise GeneoError(f"{self.name}: holds complex numbers; convert them to amplitudes first")
        if dataset.transform.is_degenerate:
            raise GeneoError(f"{self.name}: its pixels have no size; repair its geotransform")
        require_rightly_placed(dataset, self.name)

    def _describe(self, dataset: Any, alpha: str) -> None:
        self.grid = _grid_of(dataset)
        self.block_shape: tuple[int, int] = dataset.block_shapes[0]
        self.interleaves_pixels = dataset.count > 1 and dataset.interleaving == Interleaving.pixel
        self.dtypes: tuple[str, ...] = dataset.dtypes
        self.nodata = nodata_values(dataset)
        self.descriptions: tuple[str | None, ...] = dataset.descriptions
        self.scales: tuple[float, ...] = dataset.scales
        self.offsets: tuple[float, ...] = dataset.offsets
        self.tags: dict[str, str] = dataset.tags()
        self.band_tags: list[dict[str, str]] = [dataset.tags(index) for index in dataset.indexes]
        self.paths = as_paths(dataset.files)
        self._alpha_band = self._find_alpha_band(dataset, alpha)
        self._mask_bands = _mask_bands(dataset)
        self.has_nodata_colour = set(dataset.mask_flag_enums[0]) == _NODATA_COLOUR
        if self.has_nodata_colour:  # a PNG also reports each component of that colour as a band's nodata
            self.nodata = (None,) * dataset.count
        self.indexes: list[int] = [index for index in dataset.indexes if index != self._alpha_band]

    @property
    def has_mask(self) -> bool:
        return bool(self._mask_bands or self._alpha_band)

    def ignore_nodata_colour(self) -> None:
        """Stop masking the pixels that have the file's nodata colour, such as a PNG's transparent one."""
        if self.has_nodata_colour:
            self._mask_bands = {}

    def overview(self, index: int) -> Array:
        """An even sample of a band's stored values, without those that are nodata."""
        shape = (min(self.grid.height, _OVERVIEW_SIDE), min(self.grid.width, _OVERVIEW_SIDE))
        values = self._retried(lambda dataset: dataset.read(index, out_shape=shape, masked=True)).compressed()
        return values[np.isfinite(values)]

    def _find_alpha_band(self, dataset: Any, alpha: str) -> int | None:
        """The index of the band to use as an alpha mask, if there is one.

        GDAL calls the fourth of four byte bands alpha unless told otherwise, so a band with that tag may be near
        infrared.
        """
        if alpha == "data":
            return None
        for index, interpretation in enumerate(dataset.colorinterp, 1):
            if interpretation != ColorInterp.alpha or index == 1:
                continue
            if alpha == "mask" or _looks_like_alpha(dataset, index):
                return index
            log.warning(
                "%s: band %d is tagged as alpha but looks like data and is used as data; "
                "say which with --alpha data or --alpha mask",
                self.name,
                index,
            )
        return None

    @contextmanager
    def handle(self) -> Iterator[Any]:
        """Lend a rasterio dataset that no other thread is using, and turn GDAL's errors into messages."""
        with gdal_messages_caught(), watching_requests(self._is_remote) as losses:
            dataset = self._idle.take() or self._open()
            is_spoilt = False
            try:
                yield dataset
                if losses:
                    raise RasterioIOError(losses[0])
            except GDAL_ERRORS as error:
                is_spoilt = True
                if self._is_remote:
                    raise self._unreachable(error) from None
                raise GeneoError(
                    f"{self.name}: is damaged or truncated ({gdal_cause(error)}); copy or download it again"
                ) from None
            finally:
                if is_spoilt:
                    retire(dataset)
                else:
                    self._idle.give_back(dataset)

    def _retried(self, read: Callable[[Any], T]) -> T:
        """Call `read` with a dataset, and again with another if a request is dropped, cut off or not answered."""

        def attempt() -> T:
            with self.handle() as dataset:
                return read(dataset)

        with gdal_messages_caught():
            return with_retries(attempt)

    def _unreachable(self, error: BaseException) -> GeneoError:
        kind = GeneoError if is_refusal(error) else PassingFault
        return kind(
            f"{self.name}: could not be read over the network ({gdal_cause(error)}); "
            "check the address, your access and the connection, and run again"
        )

    def _open(self) -> Any:
        is_plain_file = not is_gdal_name(self.location) and not os.path.isdir(self.location)
        if is_plain_file:  # the system says why it cannot be read, which GDAL does not
            try:
                open(self.location, "rb").close()
            except OSError as error:
                raise unreadable(self.name, error) from None
        try:
            if self._has_sidecars:
                return open_dataset(self.location)
            with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
                return open_dataset(self.location)
        except (*GDAL_ERRORS, UnicodeError) as error:
            if self._is_remote:
                raise self._unreachable(error) from None
            cause = "" if is_unknown_format(error) else f" ({gdal_cause(error)})"
            raise NotARaster(
                f"{self.name}: is not a raster that GDAL can read{cause}; check that it is the right file, and whole"
            ) from None

    def _read_values(self, dataset: Any, window: Window, indexes: Sequence[int]) -> Array:
        if len({self.dtypes[index - 1] for index in indexes}) == 1:
            return dataset.read(list(indexes), window=gdal_window(window))
        return np.stack([dataset.read(index, window=gdal_window(window)) for index in indexes])

    def _read_hidden(self, dataset: Any, window: Window, indexes: Sequence[int]) -> Array | None:
        if not self.has_mask:
            return None
        hidden = np.zeros((len(indexes), *window.shape), bool)
        if self._alpha_band:
            hidden |= dataset.read(self._alpha_band, window=gdal_window(window)) == 0
        mask_of_row = [self._mask_bands.get(index) for index in indexes]
        for mask_band in set(mask_of_row) - {None}:
            rows = [mask == mask_band for mask in mask_of_row]
            hidden[rows] |= dataset.read_masks(mask_band, window=gdal_window(window)) == 0
        return hidden

    def read(self, window: Window, indexes: Sequence[int]) -> Stored:
        def read_from(dataset: Any) -> Stored:
            return Stored(self._read_values(dataset, window, indexes), self._read_hidden(dataset, window, indexes))

        return self._retried(read_from)

    def close(self) -> None:
        self._idle.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
