"""Some bands of one file, seen on a target grid and read in chunks that all threads share.

Tiles overlap by their halos. GDAL's own cache belongs to one handle, so with it each thread would decode its
neighbours' blocks again.
"""

import logging
import threading
from collections import OrderedDict
from collections.abc import Iterator, Sequence
from concurrent.futures import Future

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid, Window

log = logging.getLogger(__name__)
Chunk = tuple[Array, Array | None]  # stored values, and where they are hidden or off the file
_CHUNK_BYTES = 4 * 2**20
_SOURCE_BYTES = 64 * 2**20


def place(file: RasterFile, grid: Grid) -> tuple[tuple[int, int] | None, Window]:
    """The file's offset on `grid` (None if it needs resampling), and a window of `grid` that holds all of it."""
    if file.grid.placed == grid.placed:
        return file.grid.offset_on(grid), file.grid.footprint_on(grid)
    if file.grid.window != grid.window:
        raise GeneoError(
            f"{file.name}: cannot be aligned, as {'the first input' if file.grid.placed else 'it'} has no "
            f"georeferencing and the sizes differ ({file.grid.width} x {file.grid.height} against "
            f"{grid.width} x {grid.height}); georeference both"
        )
    return (0, 0), grid.window


class Layer:
    """Bands `indexes` of `file` on `grid`. A file on another grid is sampled at the nearest pixel."""

    def __init__(self, file: RasterFile, indexes: Sequence[int], grid: Grid) -> None:
        self.file, self.indexes, self.grid = file, list(indexes), grid
        self.offset, self.footprint = place(file, grid)
        self.dtype = np.result_type(*{file.dtypes[index - 1] for index in indexes})
        self.pixel_bytes = len(indexes) * self.dtype.itemsize
        self.striped = self.offset is not None and file.block[1] >= file.grid.width
        self.chunk = self._chunk_shape()
        self.capacity = 16 * 2**20  # bytes of chunks to keep
        self._chunk_bytes = self.chunk[0] * self.chunk[1] * self.pixel_bytes
        self._fewest = 4 if self._chunk_bytes <= _CHUNK_BYTES else 2
        self._chunks: OrderedDict[Window, Future[Chunk]] = OrderedDict()
        self._lock = threading.Lock()

    def _chunk_shape(self) -> tuple[int, int]:
        side = 512 if 512 * 512 * self.pixel_bytes <= _CHUNK_BYTES else 256
        if self.offset is None:
            return side, side
        height, width = self.file.block
        if self.striped:
            side = min(128, _CHUNK_BYTES // (width * self.pixel_bytes))
        return height * max(1, side // height), width * max(1, side // width)

    def read(self, window: Window) -> tuple[Window, Array, Array | None]:
        """The part of `window` that the file reaches, which may be empty, its values, and where they are hidden."""
        reached = window.clip(self.footprint).clip(self.grid.window)
        pieces = list(self._pieces(reached))
        if len(pieces) == 1:
            return pieces[0]
        raw = np.empty((len(self.indexes), *reached.shape), self.dtype)
        hidden = np.empty(raw.shape, bool) if pieces and pieces[0][2] is not None else None
        for part, values, masked in pieces:
            raw[part.within(reached)] = values
            if hidden is not None:
                hidden[part.within(reached)] = masked
        return reached, raw, hidden

    def _pieces(self, window: Window) -> Iterator[tuple[Window, Array, Array | None]]:
        down, across = self.offset or (0, 0)
        cells = window.shift(-down, -across).cells(*self.chunk)
        bounds = self.footprint if self.offset else self.grid.window
        chunks = [cell.shift(down, across).clip(bounds) for cell in cells]
        # Decoding all that is unclaimed before waiting for other threads keeps every thread busy.
        for chunk, future in [(chunk, self._claim(chunk)) for chunk in chunks if chunk.area]:
            raw, hidden = future.result()
            part = window.clip(chunk)
            yield part, raw[part.within(chunk)], None if hidden is None else hidden[part.within(chunk)]

    def _claim(self, chunk: Window) -> Future[Chunk]:
        with self._lock:
            if chunk in self._chunks:
                self._chunks.move_to_end(chunk)
                return self._chunks[chunk]
            future = self._chunks[chunk] = Future()
            while len(self._chunks) > max(self._fewest, self.capacity // self._chunk_bytes):
                self._chunks.popitem(last=False)
        try:
            if self.offset is None:
                future.set_result(self._resample(chunk))
            else:
                future.set_result(self.file.read(chunk.shift(-self.offset[0], -self.offset[1]), self.indexes))
        except BaseException as error:
            future.set_exception(error)
            raise
        return future

    def _resample(self, chunk: Window) -> Chunk:
        rows, columns, inside = self.grid.nearest_on(self.file.grid, chunk)
        raw = np.zeros((len(self.indexes), *chunk.shape), self.dtype)
        hidden = np.ones(raw.shape, bool)
        pending = [chunk]
        while pending:
            part = pending.pop()
            at = part.within(chunk)
            if not inside[at].any():
                continue
            source = Window.around(rows[at][inside[at]], columns[at][inside[at]])
            if source.area * self.pixel_bytes > _SOURCE_BYTES:  # a much finer file is read a part at a time
                pending += part.split(*(max(1, side // 2) for side in part.shape))
                continue
            values, masked = self.file.read(source, self.indexes)
            picks = ((rows[at] - source.top) * source.shape[1] + columns[at] - source.left) * inside[at]
            raw[at] = values.reshape(len(values), -1).take(picks, axis=1)
            hidden[at] = ~inside[at] if masked is None else masked.reshape(len(values), -1)[:, picks] | ~inside[at]
        return raw, hidden
