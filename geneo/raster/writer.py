"""Writes GeoTIFF outputs in whole blocks, then reads them back, since GDAL can miss a full disk."""

import ctypes
import functools
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import rasterio.shutil

from geneo.arrays import INDEX_COUNT, Array
from geneo.errors import GeneoError, unwritable
from geneo.kernels.classes import look_up
from geneo.legend.classes import Legend, codes_of
from geneo.legend.colours import colours, rgb
from geneo.legend.for_viewers import sidecar_text
from geneo.raster.files import RasterFile
from geneo.raster.gdal import GDAL_ERRORS, gdal_cause, gdal_window, open_dataset
from geneo.raster.grid import Grid
from geneo.raster.styles import stage_style
from geneo.raster.tags import CLASSES_TAG, legend_tag
from geneo.raster.window import Window
from geneo.system.staging import AUX_XML, Staging
from geneo.system.threads import Workers
from geneo.version import __version__

BLOCK = 256  # pixels along the side of an output's blocks
VERSION_TAG = "GENEO_VERSION"
_GEOTIFF = {
    "driver": "GTiff",
    "tiled": True,
    "blockxsize": BLOCK,
    "blockysize": BLOCK,
    "interleave": "band",
    "compress": "deflate",
    "zlevel": 1,  # several times faster than the default, and hardly larger for a map
    "bigtiff": "if_safer",
}
_PREDICTOR = {"predictor": 2}  # differences between neighbours compress better than measured integers
_COG = {"driver": "COG", "blocksize": BLOCK, "compress": "deflate", "bigtiff": "if_safer"}
_LIGHT_PIXEL_BYTES = 2  # rasters with up to so many bytes per pixel compress too quickly for threads to help
_OPAQUE = 255


@dataclass(frozen=True)
class RasterSpec:
    """The bands, data type and tags of an output raster.

    With a legend it is a class map. Its writer then takes class indices, and stores their codes.
    """

    descriptions: tuple[str, ...]
    dtype: str = "float32"
    nodata: float | None = float("nan")
    legend: Legend = ()
    tags: dict[str, str] = field(default_factory=dict)
    band_tags: tuple[dict[str, str], ...] = ()
    scalings: tuple[tuple[float, float], ...] = ()  # each band's scale and offset, if it holds scaled integers

    @property
    def pixel_bytes(self) -> int:
        return len(self.descriptions) * np.dtype(self.dtype).itemsize


def class_map(legend: Legend, tags: dict[str, str] | None = None) -> RasterSpec:
    """The spec of a map of the legend's codes, in the smallest type that leaves its highest value free for nodata."""
    dtype = "uint8" if max(codes_of(legend)) < np.iinfo(np.uint8).max else "uint16"
    all_tags = {CLASSES_TAG: legend_tag(legend)} | (tags or {})
    return RasterSpec(("class",), dtype, nodata=np.iinfo(dtype).max, legend=legend, tags=all_tags)


def _codes_by_index(spec: RasterSpec) -> Array | None:
    """The lookup table from class index to class code. None if values are written unchanged."""
    codes = codes_of(spec.legend)
    if codes == list(range(len(codes))):
        return None
    table = np.full(INDEX_COUNT, spec.nodata, spec.dtype)
    table[: len(codes)] = codes
    return table


@functools.cache
def _quieten_libtiff() -> None:
    """Stop libtiff from printing each failed write on stderr, a dozen times over. GDAL still reports the failure."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(rasterio.shutil.__file__).TIFFSetErrorHandler(None)


def _create(path: Path, grid: Grid, spec: RasterSpec, threads: int) -> Any:
    _quieten_libtiff()
    placement = {}
    if grid.is_georeferenced:
        placement = {"crs": grid.crs, "transform": grid.transform}
    dataset = open_dataset(
        path,
        "w",
        height=grid.height,
        width=grid.width,
        count=len(spec.descriptions),
        dtype=spec.dtype,
        nodata=spec.nodata,
        num_threads=threads if spec.pixel_bytes > _LIGHT_PIXEL_BYTES else 1,
        **(_GEOTIFF | placement | grid.control | (_PREDICTOR if spec.scalings else {})),
    )
    if spec.scalings:
        dataset.scales, dataset.offsets = zip(*spec.scalings, strict=True)
    dataset.update_tags(**{VERSION_TAG: __version__}, **spec.tags)
    dataset.descriptions = spec.descriptions
    for index, tags in enumerate(spec.band_tags, 1):
        dataset.update_tags(index, **tags)
    if spec.legend:
        palette = zip(codes_of(spec.legend), colours(spec.legend), strict=True)
        dataset.write_colormap(1, {code: (*rgb(colour), _OPAQUE) for code, colour in palette})
    return dataset


@dataclass
class _Strip:
    """One row of blocks across one panel, which is held until all of its tiles have arrived."""

    pixels: Array
    awaited: int  # the number of pixels that have not arrived yet


class RasterWriter:
    """Writes one output, by gathering tiles into strips of whole blocks. Tiles must come row by row within panels."""

    def __init__(
        self, staging: Staging, path: Path, grid: Grid, spec: RasterSpec, panel_width: int, workers: Workers
    ) -> None:
        self._staging = staging
        self._path = path
        self._draft = staging.draft(path)
        self._grid = grid
        self._spec = spec
        self._panel_width = panel_width
        self._workers = workers
        self._codes = _codes_by_index(spec)
        self._unfinished: dict[Window, _Strip] = {}
        self._checksums: dict[Window, int] = {}
        with self._writing():
            self._dataset = _create(self._draft, grid, spec, workers.threads)

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except GDAL_ERRORS as error:
            raise unwritable(self._path, gdal_cause(error)) from None

    def encode(self, values: Array) -> Array:
        """Convert a tile to the values that are stored. Any thread may call this."""
        if self._codes is not None:
            return look_up(self._codes, values)
        stored = np.dtype(self._spec.dtype)
        if values.dtype.itemsize > stored.itemsize:
            most = float(np.finfo(stored).max)
            return np.clip(values, -most, most).astype(stored)
        return values

    def write(self, tile: Window, values: Array) -> None:
        """Add a tile that `encode` has converted, and write each strip that it completes."""
        for cell in tile.cells(BLOCK, self._panel_width):
            window = cell.clip(self._grid.window)
            if window not in self._unfinished:
                pixels = np.empty((len(self._spec.descriptions), *window.shape), self._spec.dtype)
                self._unfinished[window] = _Strip(pixels, window.area)
            strip = self._unfinished[window]
            part = cell.clip(tile)
            strip.pixels[part.within(window)] = values[part.within(tile)]
            strip.awaited -= part.area
            if strip.awaited == 0:
                self._write_strip(window)

    def _write_strip(self, window: Window) -> None:
        pixels = self._unfinished.pop(window).pixels
        self._checksums[window] = zlib.crc32(pixels.data)
        with self._writing():
            self._dataset.write(pixels, window=gdal_window(window))

    def finish(self, cog: bool, last_tags: dict[str, str]) -> None:
        """Close the staged file, check that it holds what was written, and make it a COG if `cog` is set."""
        with self._writing():
            if last_tags:
                self._dataset.update_tags(**last_tags)
            self._dataset.close()
            self._verify()
            if cog:
                self._convert_to_cog()
                self._verify()
        if self._spec.legend:
            self._write_sidecar()
        stage_style(self._staging, self._path, self._spec.legend)

    def _write_sidecar(self) -> None:
        """Write the legend into the .aux.xml. GDAL has made one already if GeoTIFF cannot express the CRS."""
        sidecar = Path(f"{self._draft}{AUX_XML}")
        existing = sidecar.read_text("utf-8") if sidecar.exists() else None
        self._staging.write(self._path, sidecar_text(self._spec.legend, existing), AUX_XML)

    def _convert_to_cog(self) -> None:
        copy = f"{self._draft}.cog"
        resampling = "mode" if self._spec.legend else "average"
        rasterio.shutil.copy(
            self._draft, copy, overview_resampling=resampling, num_threads=self._workers.threads, **_COG
        )
        os.replace(copy, self._draft)

    def _reads_back_whole(self) -> bool:
        if sum(window.area for window in self._checksums) != self._grid.window.area:
            return False
        with RasterFile(self._draft, alpha="data") as file:

            def checksum(window: Window) -> int:
                return zlib.crc32(file.read(window, file.indexes).raw.data)

            found = list(self._workers.map(checksum, self._checksums))
            return found == list(self._checksums.values()) and VERSION_TAG in file.tags

    def _verify(self) -> None:
        with suppress(GeneoError):
            if self._reads_back_whole():
                return
        raise unwritable(self._path, "it does not read back whole")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(*GDAL_ERRORS):
            self._dataset.close()
