"""A scene: bands from any mix of files on one grid, read as floating-point planes with NaN where invalid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geneo.arrays import Array
from geneo.bands import BandInfo, Timeline
from geneo.options.sources import Source
from geneo.raster.files import RasterFile
from geneo.raster.gdal import gdal_messages_caught
from geneo.raster.grid import Grid
from geneo.raster.lattice import Lattice
from geneo.raster.window import Window
from geneo.scene.area import Outside
from geneo.scene.band import Band
from geneo.scene.band_reading import BandFiles, BandWindow
from geneo.scene.fill import FillFinder, UntaggedFill, WindowReader
from geneo.scene.looks import Origin, PeriodBand, Series
from geneo.scene.masks import Mask
from geneo.scene.period_reading import PeriodReader
from geneo.spans import Span

_FAR_APART = 300  # pixels; more than a file's usual block
_BLOCKS_IN_A_SAMPLE = 3600  # that a sample of a series may decode, which takes a second or two
_FEWEST_CELLS = 16  # in such a sample, however long the series is


@dataclass(frozen=True)
class Scene:
    """Bands on one grid, with their masks.

    `bands` were picked from a stack of `stack_size` bands. `paths` are all the files that the scene is read from.
    """

    name: str
    grid: Grid
    bands: tuple[Band | PeriodBand, ...]
    stack_size: int
    masks: tuple[Mask, ...]
    paths: tuple[Source, ...]
    fills: tuple[UntaggedFill, ...] = ()
    outside: Outside | None = None  # masks what lies outside the study area, to which the grid is cropped
    dates: int = 1  # the stack holds the same bands for this many dates, one date after another
    series: Series | None = None  # the looks behind the bands of a series, whose periods count as its dates
    origin: Origin | None = None  # that of a stack whose bands have one date
    qa_doubts: tuple[str, ...] = ()  # the warnings, given as it was opened, that its QA band does not mask its clouds
    spans: tuple[Span, ...] = ()  # the days on which each of its dates was taken, where they are known

    @property
    def timeline(self) -> Timeline | None:
        return self.series.timeline if self.series else None

    @property
    def span(self) -> Span | None:
        """The days that the whole scene shows, if they are known. For a series they are those of its calendar."""
        calendar = self.timeline.calendar if self.timeline else None
        if calendar and calendar.has_years and self.spans:
            return Span(calendar.first_day(0), calendar.last_day(calendar.count - 1))
        return Span.covering(self.spans)

    @property
    def doubts(self) -> tuple[str, ...]:
        return self.qa_doubts + (self.series.doubts if self.series else ())

    @property
    def bands_per_date(self) -> int:
        return self.timeline.width if self.timeline else len(self.bands) // self.dates

    @property
    def stored_bands(self) -> list[Band]:
        """The bands that are read from files: those of a series' looks, and then the others."""
        plain = [band for band in self.bands if isinstance(band, Band)]
        return [*self.series.bands, *plain] if self.series else plain

    @property
    def files(self) -> set[RasterFile]:
        masks = {mask for band in self.stored_bands for mask in band.quality}
        return {band.file for band in self.stored_bands} | {raster.file for mask in masks for raster in mask.rasters}

    @property
    def with_surroundings(self) -> "Scene":
        """This scene without its study area's mask, for moving windows that reach beyond the area."""
        return replace(self, outside=None)

    def on(self, grid: Grid) -> "Scene":
        """This scene on another grid, without its study area's mask."""
        masks = {mask for band in self.stored_bands for mask in band.quality}.union(self.masks)
        moved = {mask: mask.on(grid) for mask in masks}

        def on_grid(band: Band) -> Band:
            return replace(band, quality=tuple(moved[mask] for mask in band.quality))

        return replace(
            self,
            grid=grid,
            bands=tuple(on_grid(band) if isinstance(band, Band) else band for band in self.bands),
            masks=tuple(moved[mask] for mask in self.masks),
            outside=None,
            series=self.series and self.series.with_each_band(on_grid),
        )

    def affordable_cells(self, wanted: float, layers: int | None = None, blocks: int = _BLOCKS_IN_A_SAMPLE) -> float:
        """How many of the `wanted` cells a sample of so many `layers`, or of all, can have if it may decode `blocks`.

        In a large series, each cell costs a block of every look. The cells of a small one share their blocks.
        """
        if self.series is None:
            return wanted
        blocks_per_cell = len(self.series.looks) * (layers or self.bands_per_date)
        affordable = max(_FEWEST_CELLS, blocks / blocks_per_cell)
        is_small = self.grid.window.area <= affordable * _FAR_APART**2
        return wanted if is_small else min(wanted, affordable)

    def warn_of_fill(self) -> None:
        for fill in self.fills:
            fill.warn()

    @property
    def infos(self) -> tuple[BandInfo, ...]:
        return tuple(band.info for band in self.bands)


class _PlainReader:
    """Reads bands that are stored in files, each into its own row of a result."""

    def __init__(
        self, wanted: dict[int, Band], grid: Grid, masks: Sequence[Mask] = (), fills: Sequence[UntaggedFill] = ()
    ) -> None:
        self._grid = grid
        self._rows = list(wanted)
        self._bands = list(wanted.values())
        self._files = BandFiles(((band, 0) for band in self._bands), grid, masks)
        self._fill_finders = [FillFinder(fill, self._bands, self._unmasked_reader) for fill in fills]
        self.rasters = self._files.rasters

    def _unmasked_reader(self, bands: Sequence[Band]) -> WindowReader:
        reader = _PlainReader(dict(enumerate(bands)), self._grid)

        def read(window: Window) -> Array:
            out = np.empty((len(bands), *window.shape), np.float32)
            reader.read_into(out, window)
            return out

        return read

    def read_into(self, out: Array, window: Window, counts: Array | None = None) -> None:
        """Write the bands to their rows of `out`. In `counts`, a valid value counts as one clear look."""
        stored = BandWindow(self._files, window)
        stored.claim(self._bands)
        planes = [out[row] for row in self._rows]
        for band, plane in zip(self._bands, planes, strict=True):
            stored.decode(band, plane)
        for finder in self._fill_finders:
            finder.hide(window, planes)
        if counts is not None:
            for row in self._rows:
                counts[row] = ~np.isnan(out[row])


class SceneReader:
    """Reads some of a scene's bands (counted from 0; all by default). Any thread may call `read`."""

    def __init__(self, scene: Scene, wanted: Sequence[int] | None = None, dtype: str = "float32") -> None:
        bands = scene.bands if wanted is None else [scene.bands[number] for number in wanted]
        self.scene = scene
        self.band_count = len(bands)
        self.series_bytes = 0  # the most that computing the periods holds per pixel, beside the result
        self._dtype = dtype

        masks = (scene.outside, *scene.masks) if scene.outside else scene.masks
        self._readers: list[_PlainReader | PeriodReader] = []
        if plain := {row: band for row, band in enumerate(bands) if isinstance(band, Band)}:
            self._readers.append(_PlainReader(plain, scene.grid, masks, scene.fills))
        if periods := {row: band for row, band in enumerate(bands) if isinstance(band, PeriodBand)}:
            assert scene.series
            period_reader = PeriodReader(scene.series, periods, scene.grid, masks, scene.fills)
            self.series_bytes = period_reader.bytes_held(np.dtype(dtype).itemsize)
            self._readers.append(period_reader)
        self.rasters = list(dict.fromkeys(raster for reader in self._readers for raster in reader.rasters))

    @property
    def pixel_bytes(self) -> int:
        """The most memory that a read takes per pixel, with its result."""
        return self.band_count * np.dtype(self._dtype).itemsize + self.series_bytes

    def without_cache(self) -> Self:
        """Turn off the chunk cache, so that each read decodes only the blocks that it needs.

        This suits windows that lie far apart, and scenes with too many files to cache.
        """
        for raster in self.rasters:
            raster.keeps_chunks = False
        return self

    def for_lattice(self, lattice: Lattice) -> WindowReader:
        """Return `read`, with the cache turned off if the lattice's cells lie too far apart to share chunks."""
        if lattice.spacing > _FAR_APART and not any(raster.is_striped for raster in self.rasters):
            self.without_cache()
        return self.read

    def _read(self, window: Window, counts: Array | None) -> Array:
        out = np.empty((self.band_count, *window.shape), self._dtype)
        with gdal_messages_caught():  # entered once for the window, and not for each file
            for reader in self._readers:
                reader.read_into(out, window, counts)
        return out

    def read(self, window: Window) -> Array:
        """Read the bands in `window`, which may reach beyond the scene. If it is all masked, nothing is decoded."""
        return self._read(window, None)

    def read_with_counts(self, window: Window) -> tuple[Array, Array]:
        """Read the bands in `window`, with each value's number of clear looks. That is 0 where it was filled in."""
        counts = np.empty((self.band_count, *window.shape), np.uint16)
        return self._read(window, counts), counts

    def read_with_gaps(self, window: Window) -> tuple[Array, Array]:
        """Read the bands in `window`, with a flag on each value of a series that was filled in from other periods."""
        flags = np.empty((self.band_count, *window.shape), bool)
        values = self._read(window, flags)
        for plane, is_seen in zip(values, flags, strict=True):
            np.logical_not(is_seen | np.isnan(plane), out=is_seen)
        return values, flags
