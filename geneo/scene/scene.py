"""A scene: bands from any mix of files on one grid, read as floating-point planes with NaN where invalid."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from geneo.arrays import Array
from geneo.bands import BandInfo, Timeline
from geneo.options.sources import Source
from geneo.raster.aligned import AlignedRaster, Piece
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.raster.lattice import Lattice
from geneo.raster.nodata import either
from geneo.raster.window import Window
from geneo.scene.band import Band
from geneo.scene.fill import FillFinder, UntaggedFill, WindowReader
from geneo.scene.looks import PeriodBand, Series
from geneo.scene.masks import Mask
from geneo.scene.period_reading import read_periods

_FAR_APART = 300  # pixels; more than a file's usual block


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
    outside: Mask | None = None  # masks what lies outside the study area, to which the grid is cropped
    dates: int = 1  # the stack holds the same bands for this many dates, one date after another
    series: Series | None = None  # the looks behind the bands of a series, whose periods count as its dates

    @property
    def timeline(self) -> Timeline | None:
        return self.series.timeline if self.series else None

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
        bands = tuple(
            replace(band, quality=tuple(moved[mask] for mask in band.quality)) if isinstance(band, Band) else band
            for band in self.bands
        )
        return replace(self, grid=grid, bands=bands, masks=tuple(moved[mask] for mask in self.masks), outside=None)

    def warn_of_fill(self) -> None:
        for fill in self.fills:
            fill.warn()

    @property
    def infos(self) -> tuple[BandInfo, ...]:
        return tuple(band.info for band in self.bands)


def _is_everywhere(flags: Array | None) -> bool:
    """Whether every flag is set. The first is tested alone, since that usually gives the answer."""
    return flags is not None and bool(flags.size and flags.flat[0] and flags.all())


class SceneReader:
    """Reads some of a scene's bands (counted from 0; all by default). Any thread may call `read`."""

    def __init__(self, scene: Scene, wanted: Sequence[int] | None = None, dtype: str = "float32") -> None:
        if wanted is None:
            wanted = range(len(scene.bands))
        self.scene = scene
        self._periods = [band for number in wanted if isinstance(band := scene.bands[number], PeriodBand)]
        self._bands = [band for number in wanted if isinstance(band := scene.bands[number], Band)]
        self.band_count = len(wanted)
        self._dtype = dtype

        # Each file and each mask is read once, for all the rows of the result that it concerns.
        rows_of_file: dict[RasterFile, list[int]] = defaultdict(list)
        for row, band in enumerate(self._bands):
            rows_of_file[band.file].append(row)
        common_masks = (scene.outside, *scene.masks) if scene.outside else scene.masks
        self._masks_of_row = [(*common_masks, *band.quality) for band in self._bands]
        self._rows_of_raster = {
            AlignedRaster(file, [self._bands[row].index for row in rows], scene.grid): rows
            for file, rows in rows_of_file.items()
        }
        self._fill_finders = [FillFinder(fill, self._bands, self._unmasked_reader) for fill in scene.fills]
        self.rasters = list(self._rows_of_raster)
        for mask in dict.fromkeys(mask for masks in self._masks_of_row for mask in masks):
            self.rasters += mask.rasters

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

    def _unmasked_reader(self, bands: Sequence[Band]) -> WindowReader:
        return SceneReader(replace(self.scene, bands=tuple(bands), masks=(), fills=(), outside=None)).read

    def _hidden_by_row(self, window: Window, covered: dict[Mask, Array]) -> list[Array | None]:
        """Flag the masked pixels of each band in a window. Bands that have the same masks share one array."""

        def union(masks: tuple[Mask, ...]) -> Array | None:
            hidden = None
            for mask in masks:
                if mask not in covered:
                    covered[mask] = mask.covers(window)
                hidden = either(hidden, covered[mask])
                if _is_everywhere(covered[mask]):
                    break
            return hidden

        unions = {masks: union(masks) for masks in set(self._masks_of_row)}
        return [unions[masks] for masks in self._masks_of_row]

    def _decode(self, rows: list[int], piece: Piece, window: Window, masked: list[Array | None], out: Array) -> None:
        part, raw, hidden = piece
        for index, row in enumerate(rows):
            if part != window:
                out[row] = np.nan
            if part.area:
                flags = masked[row]
                gaps = None if flags is None else flags[part.within(window)]
                gaps = either(gaps, None if hidden is None else hidden[index])
                self._bands[row].decode(raw[index], gaps, out[row][part.within(window)])

    def read_into(self, out: Array, window: Window, covered: dict[Mask, Array]) -> None:
        """Read the bands in `window` into `out`.

        `covered` caches what each mask covers of this window, and can be shared with other readers of the same scene.
        """
        masked = self._hidden_by_row(window, covered)
        claims = {}
        for raster, rows in self._rows_of_raster.items():
            if all(_is_everywhere(masked[row]) for row in rows):
                out[rows] = np.nan
            elif raster.keeps_chunks:
                claims[raster] = raster.claim(window)
            else:
                self._decode(rows, raster.read(window), window, masked, out)
        for raster, its_claims in claims.items():
            self._decode(self._rows_of_raster[raster], raster.read(window, its_claims), window, masked, out)
        for finder in self._fill_finders:
            finder.hide(window, out)

    def read_with_gaps(self, window: Window) -> tuple[Array, Array]:
        """Read the bands in `window`, with a flag on each value of a series that was filled in from other periods."""
        if self.scene.series is None:
            return self.read(window), np.zeros((self.band_count, *window.shape), bool)

        def read(bands: Sequence[Band], window: Window) -> Array:
            return SceneReader(replace(self.scene, bands=tuple(bands), series=None)).without_cache().read(window)

        values, filled = read_periods(self.scene.series, self._periods, read, window)
        return values.astype(self._dtype), filled

    def read(self, window: Window) -> Array:
        """Read the bands in `window`, which may reach beyond the scene. If it is all masked, nothing is decoded."""
        if self._periods:
            return self.read_with_gaps(window)[0]
        out = np.empty((self.band_count, *window.shape), self._dtype)
        self.read_into(out, window, covered={})
        return out
