"""GeoTIFF outputs: written in whole blocks, then read back, since GDAL can miss a full disk."""

import ctypes
import functools
import os
import zlib
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np
import rasterio.shutil

from geneo.arrays import Array
from geneo.errors import GeneoError, unwritable
from geneo.legend import INVALID, Legend, colours, rgb
from geneo.raster.categories import CLASSES_TAG, legend_tag, sidecar_text
from geneo.raster.files import GDAL_ERRORS, RasterFile, gdal_cause, open_dataset
from geneo.raster.grid import Grid, Window
from geneo.system.staging import Staging
from geneo.system.threads import Workers
from geneo.version import __version__

BLOCK = 256


@dataclass(frozen=True)
class RasterSpec:
    """An output's bands. With a legend it is a class map, and is given class indices to write."""

    descriptions: tuple[str, ...]
    dtype: str = "float32"
    nodata: float | None = float("nan")
    legend: Legend = ()
    tags: dict[str, str] = field(default_factory=dict)

    @property
    def pixel_bytes(self) -> int:
        return len(self.descriptions) * np.dtype(self.dtype).itemsize


def class_map(legend: Legend, tags: dict[str, str] | None = None) -> RasterSpec:
    """A map of the legend's own codes, in the smallest type that leaves its highest value free for nodata."""
    dtype, nodata = ("uint8", 255) if max(entry.code for entry in legend) < 255 else ("uint16", 65535)
    return RasterSpec(("class",), dtype, nodata, legend, {CLASSES_TAG: legend_tag(legend), **(tags or {})})


@functools.cache
def _quieten_libtiff() -> None:
    """libtiff prints each failed write on stderr by itself, a dozen times over. GDAL's own reports do not change."""
    with suppress(OSError, AttributeError):
        ctypes.CDLL(rasterio.shutil.__file__).TIFFSetErrorHandler(None)


class RasterWriter:
    """Gathers tiles into strips of whole blocks. Tiles come row by row within panels that are `panel` wide."""

    def __init__(self, staging: Staging, path: Path, grid: Grid, spec: RasterSpec, panel: int, threads: int) -> None:
        self.staging, self.path, self.grid, self.spec = staging, path, grid, spec
        self._panel, self._threads = panel, threads
        self._strips: dict[Window, tuple[Array, int]] = {}  # the pixels, and how many are still to come
        self._checksums: dict[Window, int] = {}
        codes = [entry.code for entry in spec.legend]
        self._codes = None
        if codes != list(range(len(codes))):
            self._codes = np.array(codes + [spec.nodata] * (INVALID + 1 - len(codes)), spec.dtype)
        try:
            self._dataset = self._create()
        except GDAL_ERRORS as error:
            raise unwritable(path, gdal_cause(error)) from None

    def _create(self) -> Any:
        _quieten_libtiff()
        spec, grid = self.spec, self.grid
        placement = {"crs": grid.crs, "transform": grid.transform} if grid.placed else {}
        dataset = open_dataset(
            self.staging.draft(self.path), "w", driver="GTiff", height=grid.height, width=grid.width,
            count=len(spec.descriptions), dtype=spec.dtype, nodata=spec.nodata, tiled=True, blockxsize=BLOCK,
            blockysize=BLOCK, compress="deflate", zlevel=1, bigtiff="if_safer", interleave="band",
            num_threads=self._threads if spec.pixel_bytes > 2 else 1, **(placement | grid.control),
        )  # fmt: skip
        dataset.update_tags(GENEO_VERSION=__version__, **spec.tags)
        dataset.descriptions = spec.descriptions
        if spec.legend:
            palette = zip(spec.legend, colours(spec.legend), strict=True)
            dataset.write_colormap(1, {entry.code: (*rgb(colour), 255) for entry, colour in palette})
        return dataset

    def encode(self, values: Array) -> Array:
        """A tile as it is stored. Any thread may call this."""
        if self._codes is not None:
            return self._codes.take(values)
        if values.dtype.itemsize > np.dtype(self.spec.dtype).itemsize:
            most = float(np.finfo(self.spec.dtype).max)
            return np.clip(values, -most, most).astype(self.spec.dtype)
        return values

    def write(self, window: Window, values: Array) -> None:
        """Take a tile from `encode`."""
        for cell in window.cells(BLOCK, self._panel):
            strip, part = cell.clip(self.grid.window), cell.clip(window)
            shape = (len(self.spec.descriptions), *strip.shape)
            begun = strip in self._strips
            pixels, awaited = self._strips.pop(strip) if begun else (np.empty(shape, self.spec.dtype), strip.area)
            pixels[part.within(strip)] = values[part.within(window)]
            if awaited > part.area:
                self._strips[strip] = pixels, awaited - part.area
                continue
            self._checksums[strip] = zlib.crc32(pixels.data)
            try:
                self._dataset.write(pixels, window=strip.gdal)
            except GDAL_ERRORS as error:
                raise unwritable(self.path, gdal_cause(error)) from None

    def finish(self, workers: Workers, cog: bool = False) -> None:
        """Close the draft and prove that it holds what was written."""
        draft = self.staging.draft(self.path)
        try:
            self._dataset.close()
            self._verify(workers)
            if cog:
                rasterio.shutil.copy(
                    draft, f"{draft}.cog", driver="COG", compress="deflate", blocksize=BLOCK, bigtiff="if_safer",
                    overview_resampling="mode" if self.spec.legend else "average", num_threads=self._threads,
                )  # fmt: skip
                os.replace(f"{draft}.cog", draft)
                self._verify(workers)
        except GDAL_ERRORS as error:
            raise unwritable(self.path, gdal_cause(error)) from None
        except GeneoError:
            raise unwritable(self.path, "it does not read back whole") from None
        # GDAL keeps a CRS that GeoTIFF cannot express in the sidecar; the names are also in the tags.
        if self.spec.legend and not os.path.exists(f"{draft}.aux.xml"):
            self.staging.write(self.path, sidecar_text(self.spec.legend), ".aux.xml")

    def _verify(self, workers: Workers) -> None:
        with RasterFile(self.staging.draft(self.path), alpha="data") as file:
            found = workers.map(lambda strip: zlib.crc32(file.read(strip, file.indexes)[0].data), self._checksums)
            whole = list(found) == list(self._checksums.values()) and "GENEO_VERSION" in file.tags
        if not whole or sum(strip.area for strip in self._checksums) != self.grid.window.area:
            raise GeneoError("the draft differs from what was written")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        with suppress(*GDAL_ERRORS):
            self._dataset.close()
