"""A scene: bands from any mix of files on one grid, read as floating-point planes with NaN where invalid."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array, ceiling
from geneo.bands import BandInfo
from geneo.options.sources import Source
from geneo.raster.aligned import AlignedRaster
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.raster.nodata import is_missing
from geneo.raster.window import Window
from geneo.scene.masks import Mask

log = logging.getLogger(__name__)
# Bands whose being 0 all at once is no accident.
_FEWEST_BANDS = 3
_FEWEST_STORED_BANDS = 2  # of whole numbers in one file, unlike a pair of indices or answers
_MOST_WITNESSES = 24


def _saturate(plane: Array) -> None:
    most = ceiling(plane)
    is_within = -most <= plane.min() <= plane.max() <= most
    if not is_within:
        np.clip(plane, -most, most, out=plane)


@dataclass(frozen=True)
class Band:
    """One band of one file. Its value is stored * scale + offset, unless it is nodata or `quality` covers it."""

    file: RasterFile
    index: int
    info: BandInfo
    nodata: tuple[float | None, ...] = (None,)
    scale: float = 1.0
    offset: float = 0.0
    quality: Mask | None = None

    @property
    def stored_dtype(self) -> np.dtype:
        return np.dtype(self.file.dtypes[self.index - 1])

    def rescaled(self, gain: float, offset: float) -> "Band":
        """Whose value is gain * this one's + offset."""
        return replace(self, scale=gain * self.scale, offset=gain * self.offset + offset)

    def decode(self, raw: Array, hidden: Array | None, out: Array) -> None:
        is_scaled = self.scale != 1 or self.offset != 0
        with np.errstate(over="ignore", invalid="ignore"):
            if is_scaled:
                np.add(np.multiply(raw, self.scale, dtype=np.float64), self.offset, out=out)
            else:
                out[...] = raw
        # An exact copy is faster to search than `raw`, which is a view into a larger chunk.
        is_exact_copy = raw.dtype == out.dtype and not is_scaled
        stored = out if is_exact_copy else raw
        gaps = [hidden, *(is_missing(stored, nodata) for nodata in self.nodata)]
        if raw.dtype.kind == "f":
            _saturate(out)
        for gap in gaps:
            if gap is not None:
                np.copyto(out, np.nan, where=gap)


@dataclass(eq=False)
class ZeroFill:
    """Bands that an export leaves at 0 all together where it has no data, without a tag that says so."""

    bands: Sequence[Band]
    was_found: bool = False
    was_reported: bool = False

    def has(self, band: Band) -> bool:
        return any((own.file, own.index) == (band.file, band.index) for own in self.bands)


def _may_have_zero_fill(bands: Sequence[Band]) -> bool:
    are_stored = all(band.stored_dtype.kind != "f" and band.file is bands[0].file for band in bands)
    fewest = _FEWEST_STORED_BANDS if are_stored else _FEWEST_BANDS
    is_tagged = any(0 in band.nodata or band.file.has_mask for band in bands)
    return len(bands) >= fewest and not is_tagged


def zero_fills(inputs: Sequence[Sequence[Band]]) -> tuple[ZeroFill, ...]:
    """One for each input of several bands, and one for all those of a single band, which alone may well be 0."""
    fills = [ZeroFill(bands) for bands in inputs if _may_have_zero_fill(bands)]
    single = [bands[0] for bands in inputs if len(bands) == 1]
    if _may_have_zero_fill(single):
        fills.append(ZeroFill(single))
    return tuple(fills)


@dataclass(frozen=True)
class Scene:
    """`bands` were picked from a stack of `stack_size`. `paths` are all the files behind it."""

    name: str
    grid: Grid
    bands: tuple[Band, ...]
    stack_size: int
    masks: tuple[Mask, ...]
    paths: tuple[Source, ...]
    fills: tuple[ZeroFill, ...] = ()

    def warn_of_fill(self) -> None:
        """Once, if a reader has met any."""
        for fill in self.fills:
            if fill.was_found and not fill.was_reported:
                fill.was_reported = True
                log.warning(
                    "%s: pixels that are 0 in every band were left out as fill; "
                    "--nodata 0 says that any 0 is fill, and --nodata none that it is data",
                    fill.bands[0].file.name,
                )

    @property
    def infos(self) -> tuple[BandInfo, ...]:
        return tuple(band.info for band in self.bands)


class _FillFinder:
    """Hides a ZeroFill in some `rows` of a reader's result. Its other bands are read only where those are all 0."""

    def __init__(self, fill: ZeroFill, bands: Sequence[Band], scene: Scene) -> None:
        self._fill = fill
        self._zeros = {row: band.offset for row, band in enumerate(bands) if fill.has(band)}
        read = ZeroFill(bands)
        unread = [band for band in fill.bands if not read.has(band)]
        self._witnesses = unread[:: 1 + len(unread) // _MOST_WITNESSES]
        self._reader = None
        if self._zeros and self._witnesses:
            self._reader = SceneReader(replace(scene, bands=tuple(self._witnesses), masks=(), fills=()))

    def hide(self, window: Window, out: Array) -> None:
        is_fill = None
        for row, zero in self._zeros.items():
            is_zero = out[row] == out.dtype.type(zero)
            is_fill = is_zero if is_fill is None else is_fill & is_zero
            if not is_fill.any():
                return
        if is_fill is None:
            return
        if self._reader:
            for band, plane in zip(self._witnesses, self._reader.read(window), strict=True):
                is_fill &= plane == np.float32(band.offset)
        if is_fill.any():
            self._fill.was_found = True
            for row in self._zeros:
                np.copyto(out[row], np.nan, where=is_fill)


class SceneReader:
    """Reads some of a scene's bands (counted from 0; all by default). Any thread may call `read`."""

    def __init__(self, scene: Scene, wanted: Sequence[int] | None = None, dtype: str = "float32") -> None:
        if wanted is None:
            wanted = range(len(scene.bands))
        self.scene = scene
        self._bands = [scene.bands[number] for number in wanted]
        self.band_count = len(self._bands)
        self._dtype = dtype

        # Each file and each mask is read once, for all the rows of the result that it concerns.
        rows_of_file: dict[RasterFile, list[int]] = defaultdict(list)
        self._rows_of_mask: dict[Mask, list[int]] = defaultdict(list)
        for row, band in enumerate(self._bands):
            rows_of_file[band.file].append(row)
            for mask in (*scene.masks, band.quality):
                if mask is not None:
                    self._rows_of_mask[mask].append(row)
        self._rows_of_raster = {
            AlignedRaster(file, [self._bands[row].index for row in rows], scene.grid): rows
            for file, rows in rows_of_file.items()
        }
        self._fill_finders = [_FillFinder(fill, self._bands, scene) for fill in scene.fills]
        self.rasters = list(self._rows_of_raster)
        for mask in self._rows_of_mask:
            self.rasters += mask.rasters

    def _decode_bands(self, window: Window, out: Array) -> None:
        for raster, rows in self._rows_of_raster.items():
            part, raw, hidden = raster.read(window)
            if part != window:
                out[rows] = np.nan
            if not part.area:
                continue
            for place, row in enumerate(rows):
                own_hidden = None if hidden is None else hidden[place]
                self._bands[row].decode(raw[place], own_hidden, out[row][part.within(window)])

    def _apply_masks(self, window: Window, out: Array) -> None:
        for mask, rows in self._rows_of_mask.items():
            covered = mask.covers(window)
            if covered.any():
                for row in rows:
                    np.copyto(out[row], np.nan, where=covered)

    def read(self, window: Window) -> Array:
        """The bands in `window`, which may reach beyond the scene."""
        out = np.empty((self.band_count, *window.shape), self._dtype)
        self._decode_bands(window, out)
        for finder in self._fill_finders:
            finder.hide(window, out)
        inside = window.clip(self.scene.grid.window)
        if inside.area:
            self._apply_masks(inside, out[inside.within(window)])
        return out
