"""The label file behind the canvas. Every change is on disk before the page hears that it is done."""

import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, UsageError
from geneo.labels.labels import UNKNOWN, RasterLabels, count_codes
from geneo.legend import INVALID, Legend, MapClass, colours, find_class, whole_number
from geneo.options import LabelOptions
from geneo.painting.canvas import CHUNK, Canvas
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.files import RasterFile, gdal_environment
from geneo.raster.grid import Grid, Window
from geneo.raster.writer import class_map
from geneo.system.staging import Staging
from geneo.system.threads import Workers

TRUE_AND_FALSE = (MapClass(1, "feature", "#e69f00"), MapClass(0, "other", "#0072b2"))


def _load(path: Path, grid: Grid) -> tuple[list[MapClass], dict[Window, Array]]:
    with RasterFile(path) as file:
        if file.grid.window != grid.window or file.grid.offset_on(grid) != (0, 0):
            raise GeneoError(f"{path}: is not on the scene's grid, and painting would resample it; give -o a new name")
        labels, chunks = RasterLabels(file, grid, LabelOptions()), {}
        codes = [code for code, entry in labels.known.items() if entry.name]
        for cell in grid.window.split(CHUNK, CHUNK):
            found, member = count_codes(labels.read(cell).codes.reshape(-1), path)
            codes += [code for code in found.tolist() if code != UNKNOWN and code not in codes]
            if len(codes) > limits.CLASSES or not all(0 <= code <= limits.CLASS_CODE for code in codes):
                raise GeneoError(f"{path}: holds values that are not class codes; give -o a new name")
            if (found != UNKNOWN).any():
                indices = [INVALID if code == UNKNOWN else codes.index(code) for code in found.tolist()]
                chunks[cell] = np.array(indices, np.uint8).take(member).reshape(cell.shape)
        return [labels.known.get(code, MapClass(code)) for code in codes], chunks


class LabelStore:
    """A class keeps its place in `legend`, which is its index on the canvas."""

    def __init__(self, path: Path, grid: Grid, names: Sequence[str], workers: Workers) -> None:
        self.path, self._grid, self._workers = path, grid, workers
        classes, chunks = _load(path, grid) if path.exists() else ([], {})
        self.canvas = Canvas(grid.window, chunks)
        self.legend: Legend = tuple(
            replace(c, colour=shade) for c, shade in zip(classes, colours(classes), strict=True)
        )
        for name in names:
            if not find_class(self.legend, name):
                self.name_class(None, name)
        self.legend = self.legend or TRUE_AND_FALSE
        self.version = self._saved = 0
        self._stamp = self._file_stamp()
        self._changing, self._saving = threading.Lock(), threading.Lock()

    def _file_stamp(self) -> tuple[int, int] | None:
        return (self.path.stat().st_ino, self.path.stat().st_mtime_ns) if self.path.exists() else None

    def index_of(self, code: int | None) -> int:
        """The canvas index of a class, or for None the eraser's."""
        codes = [entry.code for entry in self.legend]
        if code is not None and code not in codes:
            raise UsageError(f"there is no class {code}; reload the page")
        return INVALID if code is None else codes.index(code)

    def name_class(self, code: int | None, name: str) -> None:
        """Rename a class, or with None add one."""
        name, classes = " ".join(name.split())[:80], list(self.legend)
        other = find_class(classes, name)
        if not name or whole_number(name) is not None or (other and other.code != code):
            raise UsageError(f"'{name}' cannot name a class; give a word that no other class has")
        if code is not None:
            classes[self.index_of(code)] = replace(classes[self.index_of(code)], name=name)
        elif len(classes) < limits.CLASSES:
            classes.append(MapClass(max((entry.code for entry in classes), default=0) + 1, name))
            classes[-1] = replace(classes[-1], colour=colours(classes)[-1])
        else:
            raise UsageError(f"the limit is {limits.CLASSES} classes; reuse one")
        self.legend = tuple(classes)

    def change(self, action: Callable[[], None]) -> None:
        with self._changing:
            action()
            self.version += 1
        self.save()

    def save(self) -> None:
        """Changes that arrive during a save are all written by the next one."""
        with self._saving, gdal_environment(), ExitStack() as stack:
            with self._changing:
                version, legend, canvas = self.version, self.legend, Canvas(self.canvas.frame, self.canvas.chunks)
            if version == self._saved:
                return
            if self._file_stamp() not in (self._stamp, None):
                raise GeneoError(
                    f"{self.path}: another program changed it; move it aside, and the next stroke saves all"
                )
            job = Job(Staging(stack, [self.path], []), self._workers)
            tiling, outputs = plan_tiles(self._grid, []), {self.path: class_map(legend)}
            list(job.stream(tiling, lambda window: ({self.path: canvas.read(window)}, None), outputs))
            job.staging.commit()
            self._saved, self._stamp = version, self._file_stamp()
