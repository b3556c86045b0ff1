"""Reads stored bands from their files. Each file and each mask is read once for a window, and only if it is needed."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.raster.aligned import AlignedRaster, Claims, Piece
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.raster.nodata import either
from geneo.raster.window import Window
from geneo.scene.band import Band
from geneo.scene.masks import Mask, RasterMask


def is_everywhere(flags: Array | None) -> bool:
    """Whether every flag is set. The first is tested alone, since that usually gives the answer."""
    return flags is not None and bool(flags.size and flags.flat[0] and flags.all())


class BandFiles:
    """The rasters that some bands and their QA bands are read from, on one grid.

    Each band comes with the number of its batch. The bands of one file and one batch are read together. So are all the
    bands of a file that interleaves them by pixel, since it cannot decode one without the others.
    """

    def __init__(self, batched: Iterable[tuple[Band, int]], grid: Grid, masks: Sequence[Mask] = ()) -> None:
        self.masks = tuple(masks)  # these hide every band
        other_masks = dict.fromkeys(masks)
        batch_of: dict[tuple[RasterFile, int], Hashable] = {}
        for band, batch in batched:
            batch_of.setdefault((band.file, band.index), batch)
            for mask in band.quality:
                if isinstance(mask, RasterMask):
                    batch_of.setdefault((mask.raster.file, mask.index), ("quality", batch))
                else:
                    other_masks[mask] = None

        groups: dict[tuple[RasterFile, str, Hashable], list[int]] = defaultdict(list)
        for (file, index), its_batch in batch_of.items():
            groups[file, file.dtypes[index - 1], None if file.interleaves_pixels else its_batch].append(index)

        self.rasters: list[AlignedRaster] = []
        self.sources: dict[tuple[RasterFile, int], tuple[AlignedRaster, int]] = {}  # each band's raster, and its row
        for (file, _, _), indexes in groups.items():
            raster = AlignedRaster(file, indexes, grid)
            self.rasters.append(raster)
            self.sources.update({(file, index): (raster, row) for row, index in enumerate(indexes)})
        # A window holds the stored numbers of each raster with several bands, in this many bytes per pixel.
        self.bytes_held = sum(raster.pixel_bytes for raster in self.rasters if raster.band_count > 1)
        self.rasters += [raster for mask in other_masks for raster in mask.rasters]


class BandWindow:
    """One window of some `BandFiles`, for one thread. It remembers the masks that it has read."""

    def __init__(self, files: BandFiles, window: Window) -> None:
        self.window = window
        self._files = files
        self._claims: dict[AlignedRaster, Claims] = {}
        self._pieces: dict[AlignedRaster, Piece] = {}
        self._covered: dict[Mask, Array] = {}
        self._hidden: dict[tuple[Mask, ...], Array | None] = {}
        self._shows: dict[tuple[Window, tuple[Mask, ...]], bool] = {}  # by a band's footprint and masks
        self.masked = self._union(None, files.masks)  # the pixels that are hidden in every band, or None

    def stored(self, file: RasterFile, index: int) -> Piece:
        """The stored numbers of one band, as a plane."""
        raster, row = self._files.sources[file, index]
        piece = self._pieces.get(raster) or raster.read(self.window, self._claims.pop(raster, None))
        if raster.band_count > 1:
            self._pieces[raster] = piece
        return piece.band(row)

    def _covers(self, mask: Mask) -> Array:
        if mask not in self._covered:
            if isinstance(mask, RasterMask) and (mask.raster.file, mask.index) in self._files.sources:
                self._covered[mask] = mask.covers_by(self.stored(mask.raster.file, mask.index), self.window)
            else:
                self._covered[mask] = mask.covers(self.window)
        return self._covered[mask]

    def _union(self, hidden: Array | None, masks: Sequence[Mask]) -> Array | None:
        for mask in masks:
            if is_everywhere(hidden):
                break
            hidden = either(hidden, self._covers(mask))
        return hidden

    def hidden(self, band: Band) -> Array | None:
        """Flag the masked pixels of a band. Bands that have the same masks share one array."""
        if band.quality not in self._hidden:
            self._hidden[band.quality] = self._union(self.masked, band.quality)
        return self._hidden[band.quality]

    def may_show(self, band: Band, among: Array | None = None) -> bool:
        """Whether a band's footprint and masks leave it any pixel, or any of those that `among` flags.

        The band itself is not read for this, and its masks are read only if its footprint does not give the answer.
        """
        raster, _ = self._files.sources[band.file, band.index]
        if among is not None:
            return self._leaves_any(band, raster.reached(self.window), among)
        key = (raster.footprint, band.quality)
        if key not in self._shows:
            self._shows[key] = self._leaves_any(band, raster.reached(self.window), None)
        return self._shows[key]

    def _leaves_any(self, band: Band, part: Window, among: Array | None) -> bool:
        at = part.within(self.window)
        if not part.area or (among is not None and not among[at].any()):
            return False
        hidden = self.hidden(band)
        return hidden is None or not is_everywhere(hidden[at] if among is None else hidden[at] | ~among[at])

    def _claim(self, file: RasterFile, index: int) -> None:
        raster, _ = self._files.sources[file, index]
        if raster.keeps_chunks and raster not in self._claims and raster not in self._pieces:
            self._claims[raster] = raster.claim(self.window)

    def claim(self, bands: Sequence[Band]) -> None:
        """Decode the chunks under these bands that no other thread has started, without waiting for the others."""
        if is_everywhere(self.masked):
            return
        for mask in dict.fromkeys(mask for band in bands for mask in band.quality):
            if isinstance(mask, RasterMask) and mask not in self._covered:
                self._claim(mask.raster.file, mask.index)
        for band in bands:
            if self.may_show(band):
                self._claim(band.file, band.index)

    def decode(self, band: Band, out: Array) -> Piece | None:
        """Write a band's values to `out`, and return its stored numbers. If it is all masked, it is not read."""
        if not self.may_show(band):
            out[...] = np.nan
            return None
        piece = self.stored(band.file, band.index)
        at = piece.window.within(self.window)
        if piece.window != self.window:
            out[...] = np.nan
        masked = self.hidden(band)
        band.decode(piece.raw, either(None if masked is None else masked[at], piece.hidden), out[at])
        return piece
