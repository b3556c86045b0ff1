"""The label file behind the canvas. Every change is on disk before the page hears that it is done."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from geneo import limits
from geneo.errors import GeneoError, UsageError
from geneo.labels.codes import UNKNOWN, index_codes
from geneo.labels.rasters import RasterLabels
from geneo.legend import (
    INVALID,
    Legend,
    MapClass,
    colours,
    find_class,
    index_by_code,
    is_map_code,
    next_code,
    whole_number,
)
from geneo.options.shared import LabelOptions
from geneo.painting.canvas import CHUNK, Canvas
from geneo.raster.engine import Job, open_files
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.raster.tiling import plan_tiles
from geneo.raster.writer import class_map
from geneo.system.staging import Staging
from geneo.system.threads import Workers

TRUE_AND_FALSE = (MapClass(1, "feature", "#e69f00"), MapClass(0, "other", "#0072b2"))
_LONGEST_NAME = 80


def _read_canvas(labels: RasterLabels) -> tuple[Legend, Canvas]:
    """The named classes come first, then the others as they are met."""
    codes = labels.named_codes
    chunks = {}
    for cell in labels.grid.window.split(CHUNK, CHUNK):
        found, place = index_codes(labels.read(cell).codes, labels.path)
        codes += [code for code in found if code != UNKNOWN and code not in codes]
        if len(codes) > limits.CLASSES or not all(map(is_map_code, codes)):
            raise GeneoError(f"{labels.path}: holds values that are not class codes; give -o a new name")
        if found != [UNKNOWN]:
            indices = [INVALID if code == UNKNOWN else codes.index(code) for code in found]
            chunks[cell] = np.array(indices, np.uint8).take(place).reshape(cell.shape)
    legend = tuple(labels.known.get(code, MapClass(code)) for code in codes)
    return legend, Canvas(labels.grid.window, chunks)


def _load(path: Path, grid: Grid) -> tuple[Legend, Canvas]:
    if not path.exists():
        return (), Canvas(grid.window, {})
    with RasterFile(path) as file:
        if file.grid.window != grid.window or file.grid.offset_on(grid) != (0, 0):
            raise GeneoError(f"{path}: is not on the scene's grid, and painting would resample it; give -o a new name")
        return _read_canvas(RasterLabels(file, grid, LabelOptions()))


def _coloured(legend: Legend) -> Legend:
    return tuple(replace(entry, colour=colour) for entry, colour in zip(legend, colours(legend), strict=True))


class LabelStore:
    """A class keeps its place in `legend`, which is its index on the canvas. `version` counts the changes."""

    def __init__(self, path: Path, grid: Grid, names: Sequence[str], workers: Workers) -> None:
        self.path = path
        self._grid = grid
        self._workers = workers
        legend, self.canvas = _load(path, grid)
        self.legend = _coloured(legend)
        for name in names:
            if not find_class(self.legend, name):
                self.name_class(None, name)
        if not self.legend:
            self.legend = TRUE_AND_FALSE
        self.version = 0
        self._saved_version = 0
        self._saved_stamp = self._file_stamp()
        self._changing = threading.Lock()
        self._saving = threading.Lock()

    def _file_stamp(self) -> tuple[int, int] | None:
        if not self.path.exists():
            return None
        status = self.path.stat()
        return status.st_ino, status.st_mtime_ns

    def index_of(self, code: int | None) -> int:
        """The canvas index of a class, or for None the eraser's."""
        if code is None:
            return INVALID
        indices = index_by_code(self.legend)
        if code not in indices:
            raise UsageError(f"there is no class {code}; reload the page")
        return indices[code]

    def name_class(self, code: int | None, name: str) -> None:
        """Rename a class, or with None add one."""
        name = " ".join(name.split())[:_LONGEST_NAME]
        namesake = find_class(self.legend, name)
        if not name or whole_number(name) is not None or (namesake and namesake.code != code):
            raise UsageError(f"'{name}' cannot name a class; give a word that no other class has")
        classes = list(self.legend)
        if code is not None:
            index = self.index_of(code)
            classes[index] = replace(classes[index], name=name)
        elif len(classes) < limits.CLASSES:
            classes.append(MapClass(next_code(classes), name))
        else:
            raise UsageError(f"the limit is {limits.CLASSES} classes; reuse one")
        self.legend = _coloured(tuple(classes))

    def change(self, action: Callable[[], None]) -> None:
        with self._changing:
            action()
            self.version += 1
        self.save()

    def _write(self, canvas: Canvas, legend: Legend) -> None:
        if self._file_stamp() not in (self._saved_stamp, None):
            raise GeneoError(f"{self.path}: another program changed it; move it aside, and the next stroke saves all")
        with open_files() as cleanup:
            job = Job(Staging(cleanup, [self.path]), self._workers)
            job.write(plan_tiles(self._grid, []), canvas.read, self.path, class_map(legend))
            job.staging.commit()
        self._saved_stamp = self._file_stamp()

    def save(self) -> None:
        """Changes that arrive during a save are all written by the next one."""
        with self._saving:
            with self._changing:
                version = self.version
                legend = self.legend
                canvas = self.canvas.snapshot()
            if version != self._saved_version:
                self._write(canvas, legend)
                self._saved_version = version
