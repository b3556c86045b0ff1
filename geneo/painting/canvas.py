"""Labels in memory, as chunks that exist only where something is painted."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import shapely

from geneo.arrays import Array
from geneo.legend import INVALID
from geneo.raster.grid import Window

CHUNK = 256
_UNDO_STEPS = 200
Point = tuple[float, float]  # column and row; pixel (0, 0) reaches from 0 to 1


def brush(points: Sequence[Point], size: float) -> shapely.Geometry:
    """The ground under a round brush of that diameter. It always holds the pixels that the points lie on."""
    centres = np.floor(points) + 0.5
    return shapely.buffer(shapely.LineString(np.vstack([centres, centres[-1:]])), size / 2 + 1e-3)


def polygon(points: Sequence[Point]) -> shapely.Geometry:
    return shapely.make_valid(shapely.Polygon(points))


class Canvas:
    """Class indices, with INVALID for no label. Chunks are replaced and never changed, so readers need no lock."""

    def __init__(self, frame: Window, chunks: dict[Window, Array]) -> None:
        self.frame, self.chunks = frame, chunks
        self._history: deque[dict[Window, Array]] = deque(maxlen=_UNDO_STEPS)

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    def read(self, window: Window) -> Array:
        out, chunks = np.full(window.shape, INVALID, np.uint8), self.chunks
        for cell in window.cells(CHUNK, CHUNK):
            if (chunk := chunks.get(cell := cell.clip(self.frame))) is not None:
                out[cell.clip(window).within(window)] = chunk[cell.clip(window).within(cell)]
        return out

    def paint(self, shape: shapely.Geometry, index: int) -> None:
        """Give this index to the pixels whose centres the shape holds."""
        shapely.prepare(shape)
        left, top, right, bottom = shape.bounds
        reach, chunks = (
            Window.around(np.array([top, bottom]), np.array([left, right])).clip(self.frame),
            dict(self.chunks),
        )
        for cell in (cell.clip(self.frame) for cell in reach.cells(CHUNK, CHUNK)):
            part, chunk = cell.clip(reach), self.read(cell)
            box = shapely.box(part.left, part.top, part.right, part.bottom)
            if shape.intersects(box):
                rows, columns = np.ogrid[part.top : part.bottom, part.left : part.right]
                inside = shape.contains(box) or shapely.contains_xy(shape, columns + 0.5, rows + 0.5)
                np.copyto(chunk[part.within(cell)], np.uint8(index), where=inside)
                chunks[cell] = chunk
        self._history.append(self.chunks)
        self.chunks = chunks

    def undo(self) -> None:
        self.chunks = self._history.pop() if self._history else self.chunks

    def counts(self) -> Array:
        return sum(
            (np.bincount(chunk.ravel(), minlength=256) for chunk in self.chunks.values()), np.zeros(256, np.int64)
        )
