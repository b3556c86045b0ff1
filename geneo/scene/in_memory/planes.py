"""The values of an xarray object as a raster's bands, cut into the blocks in which they are best computed."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.raster.window import Window

_BLOCK_SIDE = 1024  # pixels, for data that has no chunks of its own


class Block(NamedTuple):
    """A window of some bands, which are counted from 0. `spans` are its start and stop along each axis of the data."""

    bands: tuple[int, ...]
    window: Window
    spans: tuple[tuple[int, int], ...]


def _spans(sizes: Any) -> list[tuple[int, int]]:
    return list(itertools.pairwise(itertools.accumulate(sizes, initial=0)))


def _even_sizes(length: int, size: int) -> list[int]:
    return [min(size, length - start) for start in range(0, length, size)]


class Planes:
    """An xarray Variable whose last axes are rows and columns. Its other axes, in their order, count its bands."""

    def __init__(self, variable: Any) -> None:
        self._variable = variable
        *leading, height, width = variable.shape
        self.shape = (math.prod(leading), height, width)
        self.dtype = variable.dtype
        self.is_loaded = bool(getattr(variable, "_in_memory", False))
        self._numbers = np.arange(self.shape[0]).reshape(leading)
        sizes = variable.chunks or [
            *(_even_sizes(length, 1) for length in leading),
            *(_even_sizes(length, _BLOCK_SIDE) for length in (height, width)),
        ]
        *self._leading_spans, self._row_spans, self._column_spans = map(_spans, sizes)

    def _blocks_at(self, leading: tuple[tuple[int, int], ...], window: Window) -> Iterator[Block]:
        bands = tuple(np.ravel(self._numbers[tuple(slice(*span) for span in leading)]).tolist())
        rows = [(top, bottom) for top, bottom in self._row_spans if top < window.bottom and bottom > window.top]
        columns = [(left, right) for left, right in self._column_spans if left < window.right and right > window.left]
        for (top, bottom), (left, right) in itertools.product(rows, columns):
            yield Block(bands, Window(top, left, bottom, right), (*leading, (top, bottom), (left, right)))

    def blocks(self) -> Iterator[Block]:
        for leading in itertools.product(*self._leading_spans):
            yield from self._blocks_at(leading, Window(0, 0, *self.shape[1:]))

    def blocks_of(self, band: int, window: Window) -> Iterator[Block]:
        """The blocks that hold a window of one band."""
        position = np.unravel_index(band, self._numbers.shape)
        leading = [
            next(span for span in spans if span[0] <= index < span[1])
            for index, spans in zip(position, self._leading_spans, strict=True)
        ]
        return self._blocks_at(tuple(leading), window)

    def compute(self, block: Block) -> Array:
        """A block's values, by band, row and column."""
        values = np.asarray(self._variable[tuple(slice(*span) for span in block.spans)])
        return values.reshape(len(block.bands), *block.window.shape)
