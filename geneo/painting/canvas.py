"""Labels in memory, as chunks that exist only where something is painted."""

from collections import deque
from collections.abc import Sequence

import numpy as np
import shapely

from geneo.arrays import Array
from geneo.labels.burning import box_of
from geneo.legend import INDEX_COUNT, INVALID
from geneo.raster.window import Window

CHUNK = 256
_UNDO_STEPS = 200
_BRUSH_EXTRA = 1e-3  # pixels; a centre right on the brush's rim is then inside
Point = tuple[float, float]  # column and row; pixel (0, 0) reaches from 0 to 1


def brush(points: Sequence[Point], size: float) -> shapely.Geometry:
    """The ground under a round brush of that diameter. It always holds the pixels that the points lie on."""
    centres = np.floor(points) + 0.5
    path = shapely.LineString(np.vstack([centres, centres[-1:]]))  # a line needs two points, even for a dab
    return shapely.buffer(path, size / 2 + _BRUSH_EXTRA)


def polygon(points: Sequence[Point]) -> shapely.Geometry:
    return shapely.make_valid(shapely.Polygon(points))


def _centres_inside(shape: shapely.Geometry, window: Window) -> Array:
    if shape.contains(box_of(window)):
        return np.ones(window.shape, bool)
    rows, columns = np.ogrid[window.top : window.bottom, window.left : window.right]
    return shapely.contains_xy(shape, columns + 0.5, rows + 0.5)


class Canvas:
    """Class indices, with INVALID for no label. Chunks are replaced and never changed, so readers need no lock."""

    def __init__(self, frame: Window, chunks: dict[Window, Array]) -> None:
        self._frame = frame
        self._chunks = chunks
        self._history: deque[dict[Window, Array]] = deque(maxlen=_UNDO_STEPS)

    @property
    def can_undo(self) -> bool:
        return bool(self._history)

    def snapshot(self) -> "Canvas":
        return Canvas(self._frame, self._chunks)

    def _cells_under(self, window: Window) -> list[Window]:
        return [cell.clip(self._frame) for cell in window.cells(CHUNK, CHUNK)]

    def read(self, window: Window) -> Array:
        chunks = self._chunks  # a stroke may replace them meanwhile
        indices = np.full(window.shape, INVALID, np.uint8)
        for cell in self._cells_under(window):
            if cell in chunks:
                shared = cell.clip(window)
                indices[shared.within(window)] = chunks[cell][shared.within(cell)]
        return indices

    def paint(self, shape: shapely.Geometry, index: int) -> None:
        """Give this index to the pixels whose centres the shape holds."""
        shapely.prepare(shape)
        left, top, right, bottom = shape.bounds
        reach = Window.around(np.array([top, bottom]), np.array([left, right])).clip(self._frame)
        chunks = dict(self._chunks)
        for cell in self._cells_under(reach):
            part = cell.clip(reach)
            if shape.intersects(box_of(part)):
                chunks[cell] = self.read(cell)
                np.copyto(chunks[cell][part.within(cell)], np.uint8(index), where=_centres_inside(shape, part))
        self._history.append(self._chunks)
        self._chunks = chunks

    def undo(self) -> None:
        if self._history:
            self._chunks = self._history.pop()

    def counts(self) -> Array:
        """The painted pixels by class index."""
        counts = np.zeros(INDEX_COUNT, np.int64)
        for chunk in self._chunks.values():
            counts += np.bincount(chunk.ravel(), minlength=INDEX_COUNT)
        return counts[:INVALID]
