"""Reads the bands of a file on a target grid, through a cache of decoded chunks that all threads share.

Tiles overlap by their halos. GDAL's own cache belongs to one handle, so with it each thread would decode its
neighbours' blocks again. A chunk is a rectangle of the file's blocks. A belt is a chunk as wide as a panel of tiles.
"""

import logging
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.raster.buffers import Buffers
from geneo.raster.files import RasterFile, Stored
from geneo.raster.grid import Grid
from geneo.raster.window import Window
from geneo.system.memory import MEGABYTE

log = logging.getLogger(__name__)

_CHUNK_SIDE = 512  # pixels, like a tile; it is halved if a chunk would exceed _CHUNK_BYTES
_CHUNK_BYTES = 4 * MEGABYTE
_STRIPED_CHUNK_ROWS = 128  # pixel rows in a chunk of a file that is stored in strips
_BELT_ROWS = 256  # pixel rows in a belt, unless a tiling asks for others
_BELT_BYTES = 16 * MEGABYTE  # a larger belt is decoded in parts, so that threads can share the work
_DEFAULT_CAPACITY = 16 * MEGABYTE  # the size of the cache, until a tiling sets it
_SOURCE_BYTES = 64 * MEGABYTE  # the most that is read at once from a file that is resampled


class Placement(NamedTuple):
    """Where a file lies on a grid.

    `offset` is the row and column of its first pixel, or None if it needs resampling. `footprint` is a window of the
    grid that holds all of the file.
    """

    offset: tuple[int, int] | None
    footprint: Window


def locate(file: RasterFile, grid: Grid) -> Placement:
    """Find where a file lies on a grid, or raise an error if the two cannot be aligned."""
    if grid.cut_from:
        whole, window = grid.cut_from
        offset, footprint = locate(file, whole)
        return Placement(offset and (offset[0] - window.top, offset[1] - window.left), footprint.relative_to(window))
    file_grid = file.grid
    if file_grid.control_points and grid.control_points and file_grid.control_points != grid.control_points:
        raise GeneoError(f"{file.name}: has other control points than the first input; give both a grid with gdalwarp")
    if file_grid.is_georeferenced == grid.is_georeferenced:
        return Placement(file_grid.offset_on(grid), file_grid.footprint_on(grid))
    if file_grid.window == grid.window:
        return Placement((0, 0), grid.window)
    culprit = "the first input" if file_grid.is_georeferenced else "it"
    raise GeneoError(
        f"{file.name}: cannot be aligned, as {culprit} has no georeferencing and the sizes differ "
        f"({file_grid.width} x {file_grid.height} against {grid.width} x {grid.height}); georeference both"
    )


def require_overlap(file: RasterFile, grid: Grid, owner: str) -> None:
    """Raise an error unless the file overlaps the grid. `owner` is what messages call the grid."""
    offset, footprint = locate(file, grid)
    if not footprint.overlaps(grid.window):
        raise GeneoError(f"{file.name}: does not overlap {owner}; check that it is the right file, and its CRS")
    if not grid.is_georeferenced and file.grid.window != grid.window:
        raise GeneoError(f"{file.name}: differs in size from {owner}, and neither is georeferenced; crop it to fit")
    if offset is None:
        log.info("%s is on another grid, and is sampled at the nearest pixel to match %s", file.name, owner)


class Piece(NamedTuple):
    """The stored values in a window of the target grid. `hidden` flags pixels that are masked or off the file."""

    window: Window
    raw: Array
    hidden: Array | None

    def band(self, row: int) -> "Piece":
        """One band of this piece, as a plane."""
        return Piece(self.window, self.raw[row], None if self.hidden is None else self.hidden[row])


class Panel(NamedTuple):
    """A full-height part of the grid that is tiled before the next. Its tiles read `halo` pixels beyond it."""

    width: int
    halo: int


Claims = list[tuple[Window, Future[Stored]]]  # chunks, each with the future of its pixels


class AlignedRaster:
    """Reads the bands `indexes` of `file` on `grid`. A file on another grid is sampled at the nearest pixel."""

    def __init__(self, file: RasterFile, indexes: Sequence[int], grid: Grid) -> None:
        self.file = file
        self.offset, self.footprint = locate(file, grid)
        self._indexes = list(indexes)
        self.band_count = len(indexes)
        self._grid = grid
        self._readable = self.footprint.clip(grid.reach)
        self._dtype = np.result_type(*{file.dtypes[index - 1] for index in indexes})
        self.pixel_bytes = len(indexes) * self._dtype.itemsize
        has_flags = file.has_mask or self.offset is None
        self.cached_bytes = self.pixel_bytes + has_flags * len(indexes)  # of a pixel, with its `hidden` flags

        _, block_width = file.block_shape
        self.is_striped = self.offset is not None and block_width >= file.grid.width
        self.chunk_height, self.chunk_width = self._chunk_shape()
        self.capacity = _DEFAULT_CAPACITY  # bytes of chunks to keep
        self.keeps_chunks = True  # if False, nothing is cached and each window is read by itself
        self._panel: Panel | None = None
        self._belt_parts: tuple[int, int] | None = None  # the shape of the chunks that a large belt is cut into
        self._buffers: Buffers | None = None
        self._chunks: OrderedDict[Window, Future[Stored]] = OrderedDict()
        self._cached_pixels = 0
        self._lock = threading.Lock()

    def _chunk_shape(self) -> tuple[int, int]:
        """The height and width of a chunk, in pixels. It holds whole blocks, unless the file is resampled."""
        side = _CHUNK_SIDE
        if side * side * self.pixel_bytes > _CHUNK_BYTES:
            side //= 2
        if self.offset is None:
            return side, side
        height, width = self.file.block_shape
        if self.is_striped:
            side = min(_STRIPED_CHUNK_ROWS, _CHUNK_BYTES // (width * self.pixel_bytes))
        return height * max(1, side // height), width * max(1, side // width)

    @property
    def belt_height(self) -> int:
        """The height in pixels of a chunk that spans a panel. It holds whole blocks of the file."""
        height, _ = self.file.block_shape
        return height * max(1, _BELT_ROWS // height)

    def span_panels(self, panel: Panel, belt_height: int, buffers: Buffers | None = None) -> None:
        """Make each chunk a belt across a panel. A tile with its halo then lies in few chunks."""
        self._panel = panel
        self.chunk_height = belt_height
        self.chunk_width = panel.width + 2 * panel.halo
        is_large = self.chunk_height * self.chunk_width * self.pixel_bytes > _BELT_BYTES
        self._belt_parts = self._chunk_shape() if is_large else None
        self._buffers = buffers

    @property
    def _fewest_chunks(self) -> int:
        """How many chunks the cache keeps in any case: the four around a corner, or two if they are large or belts."""
        is_small = self.chunk_height * self.chunk_width * self.pixel_bytes <= _CHUNK_BYTES
        return 4 if is_small and not self._panel else 2

    def _make_room(self) -> None:
        """Forget the chunks that were used longest ago, until the others fit."""
        while len(self._chunks) > self._fewest_chunks and self._cached_pixels * self.pixel_bytes > self.capacity:
            chunk, _ = self._chunks.popitem(last=False)
            self._cached_pixels -= chunk.area

    def forget(self) -> None:
        """Empty the cache."""
        with self._lock:
            self._chunks.clear()
            self._cached_pixels = 0

    def reached(self, window: Window) -> Window:
        """The part of a window that lies in the file's footprint and can be read on the grid."""
        return window.clip(self._readable)

    def claim(self, window: Window) -> Claims:
        """Decode the chunks under the window that no other thread has started, and return a future for each chunk.

        A reader of several files claims from all of them before it waits for any, which keeps every thread busy.
        """
        return [(chunk, self._claim(chunk)) for chunk in self._chunks_under(window)]

    def read(self, window: Window, claims: Claims | None = None) -> Piece:
        """Read the part of `window` that the file reaches, which may be empty."""
        reached = self.reached(window)
        pieces = list(self._pieces(reached, self.claim(window) if claims is None else claims))
        if len(pieces) == 1:
            return pieces[0]
        raw = np.empty((len(self._indexes), *reached.shape), self._dtype)
        hidden = None
        if any(piece.hidden is not None for piece in pieces):
            hidden = np.empty(raw.shape, bool)
        for piece in pieces:
            raw[piece.window.within(reached)] = piece.raw
            if hidden is not None:
                hidden[piece.window.within(reached)] = piece.hidden
        return Piece(reached, raw, hidden)

    def _belts_under(self, window: Window, panel: Panel) -> list[Window]:
        first_column = (window.left + window.right) // 2 // panel.width * panel.width
        left = min(window.left, first_column - panel.halo)
        right = max(window.right, min(first_column + panel.width, self._grid.width) + panel.halo)
        reached = self.reached(window)
        first_row = reached.top - (reached.top - self.footprint.top) % self.chunk_height
        tops = range(first_row, reached.bottom, self.chunk_height) if reached.area else ()
        belts = [self.reached(Window(top, left, top + self.chunk_height, right)) for top in tops]
        if self._belt_parts is None:
            return belts
        parts = [part for belt in belts for part in belt.relative_to(self.footprint).split(*self._belt_parts)]
        on_the_grid = (part.shift(self.footprint.top, self.footprint.left) for part in parts)
        return [part for part in on_the_grid if part.overlaps(window)]

    def _chunks_under(self, window: Window) -> list[Window]:
        if self._panel and self.keeps_chunks:
            return self._belts_under(window, self._panel)
        window = self.reached(window)
        if not self.keeps_chunks:
            return [window] if window.area else []
        if self.offset is None:
            reach = self._grid.reach
            cells = window.relative_to(reach).cells(self.chunk_height, self.chunk_width)
            return [cell.shift(reach.top, reach.left).clip(reach) for cell in cells]
        cells = window.relative_to(self.footprint).cells(self.chunk_height, self.chunk_width)
        return [cell.shift(*self.offset).clip(self.footprint) for cell in cells]

    def _pieces(self, window: Window, claims: Claims) -> Iterator[Piece]:
        for chunk, future in claims:
            raw, hidden = future.result()
            part = window.clip(chunk)
            at = part.within(chunk)
            yield Piece(part, raw[at], None if hidden is None else hidden[at])

    def _claim(self, chunk: Window) -> Future[Stored]:
        """The future of one chunk. This call decodes it, unless it is cached or another thread has started."""
        with self._lock:
            if chunk in self._chunks:
                self._chunks.move_to_end(chunk)
                return self._chunks[chunk]
            future: Future[Stored] = Future()
            if self.keeps_chunks:
                self._chunks[chunk] = future
                self._cached_pixels += chunk.area
                self._make_room()
        try:
            future.set_result(self._decoded(chunk))
        except BaseException as error:
            future.set_exception(error)
            raise
        return future

    def _decoded(self, chunk: Window) -> Stored:
        if self.offset is None:
            raw, hidden = self._resampled(chunk)
        else:
            raw, hidden = self.file.read(chunk.relative_to(self.footprint), self._indexes)
        return Stored(self._buffers.copy(raw) if self._buffers else raw, hidden)

    def _resampled(self, chunk: Window) -> Stored:
        """Read a chunk from a file on another grid, by nearest pixel. A large source window is read in parts."""
        in_whole = chunk.relative_to(self._grid.reach)
        all_rows, all_columns, all_inside = self._grid.uncropped.nearest_on(self.file.grid, in_whole)
        raw = np.zeros((len(self._indexes), *chunk.shape), self._dtype)
        hidden = np.ones(raw.shape, bool)
        pending = [chunk]
        while pending:
            part = pending.pop()
            at = part.within(chunk)
            rows, columns, inside = all_rows[at], all_columns[at], all_inside[at]
            if not inside.any():
                continue
            source = Window.around(rows[inside], columns[inside])
            if source.area * self.pixel_bytes > _SOURCE_BYTES:
                pending += part.split(max(1, part.height // 2), max(1, part.width // 2))
                continue

            stored = self.file.read(source, self._indexes)
            picks = np.where(inside, (rows - source.top) * source.width + columns - source.left, 0)
            raw[at] = stored.raw.reshape(len(raw), -1).take(picks, axis=1)
            hidden[at] = ~inside
            if stored.hidden is not None:
                hidden[at] |= stored.hidden.reshape(len(raw), -1).take(picks, axis=1)
        return Stored(raw, hidden)
