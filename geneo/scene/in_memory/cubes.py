"""Lets a cube with a time axis be read like a file, without computing the dates and windows that are not needed.

The cube goes by the path of an empty file. A GeoTIFF without pixels holds its grid, names and tags.
"""

import threading
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from geneo.arrays import Array
from geneo.errors import unwritable
from geneo.options.sources import Source
from geneo.raster.files import RasterFile, Stored
from geneo.raster.window import Window
from geneo.scene.in_memory.planes import Block, Planes

_SAMPLE_SIDE = 200  # pixels


class _Cube:
    """A cube's values. A lazy block is computed when it is first read, and then kept in a temporary file."""

    def __init__(self, planes: Planes, header: Path) -> None:
        self.planes = planes
        self.header = header
        self._locks: dict[Block, threading.Lock] = defaultdict(threading.Lock)
        self._locks_lock = threading.Lock()

    def values_of(self, block: Block) -> Array:
        if self.planes.is_loaded:
            return self.planes.compute(block)
        path = self.header.with_suffix(f".{block.bands[0]}-{block.window.top}-{block.window.left}.npy")
        with self._locks_lock:
            lock = self._locks[block]
        with lock:
            if not path.exists():
                values = self.planes.compute(block)
                try:
                    np.save(path, values)
                except OSError as error:
                    path.unlink(missing_ok=True)
                    raise unwritable(path.parent, error) from None
        kept: Array = np.load(path, mmap_mode="r")
        return kept


_CUBES: dict[Source, _Cube] = {}  # those of the calls that are running


@contextmanager
def standing_for(path: Path, planes: Planes, header: Path) -> Iterator[None]:
    """Let `path` stand for a cube until the block ends."""
    path.touch()
    _CUBES[path] = _Cube(planes, header)
    try:
        yield
    finally:
        del _CUBES[path]


class _CubeFile(RasterFile):
    def __init__(self, path: Source, cube: _Cube) -> None:
        super().__init__(path, str(cube.header), alpha="data")
        self._cube = cube

    def read(self, window: Window, indexes: Sequence[int], out: Array | None = None) -> Stored:
        if out is None:
            out = np.empty((len(indexes), *window.shape), self.dtypes[0])
        for plane, index in zip(out, indexes, strict=True):
            for block in self._cube.planes.blocks_of(index - 1, window):
                values = self._cube.values_of(block)[block.bands.index(index - 1)]
                shared = block.window.clip(window)
                plane[shared.within(window)] = values[shared.within(block.window)]
        return Stored(out, None)

    def overview(self, index: int) -> Array:
        """The stored values in the middle of a band, as an even sample would compute all of it."""
        top, left = self.grid.height // 2, self.grid.width // 2
        middle = Window(top, left, top, left).grow(_SAMPLE_SIDE // 2).clip(self.grid.window)
        values = self.read(middle, [index]).raw
        return values[np.isfinite(values) & (values != self.nodata[index - 1])]


def is_cube(path: Source) -> bool:
    return path in _CUBES


def open_cube(path: Source) -> RasterFile | None:
    """The cube that a path stands for, as a file. None for any other path."""
    cube = _CUBES.get(path)
    return _CubeFile(path, cube) if cube else None
