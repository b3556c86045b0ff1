"""The painted labels and their file: loading, editing with undo, and saving.

Every change is on disk before the page is told that it is done.
"""

import re
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from geneo import limits
from geneo.arrays import INDEX_COUNT, INVALID
from geneo.errors import GeneoError, UsageError
from geneo.jobs.paint.canvas import CHUNK, Canvas
from geneo.kernels.classes import look_up
from geneo.labels.codes import UNKNOWN, index_codes
from geneo.labels.labels import Labels
from geneo.labels.rasters import RasterLabels
from geneo.legend.classes import Legend, MapClass, find_class, is_map_code, next_code, whole_number
from geneo.legend.colours import colours
from geneo.legend.notation import renamed
from geneo.options.shared import LabelOptions
from geneo.options.values import Named
from geneo.raster.engine import Job, open_files
from geneo.raster.files import RasterFile
from geneo.raster.grid import Grid
from geneo.raster.tags import PAINTED_TAG
from geneo.raster.tiling import plan_tiles
from geneo.raster.writer import class_map
from geneo.system.staging import Staging
from geneo.system.threads import Workers

# The classes to paint if none are given.
_TRUE_AND_FALSE = (MapClass(1, "feature", "#e69f00"), MapClass(0, "other", "#0072b2"))
_LONGEST_NAME = 80  # characters in a class name
_UNDO_STEPS = 200  # strokes and deleted classes that can be undone


def _read_canvas(labels: Labels) -> tuple[Legend, Canvas]:
    """Read labels into a canvas, and return the legend that its indices refer to, and the canvas.

    The legend lists the named classes first, and then the others in the order in which they are found.
    """
    codes = labels.named_codes
    chunks = {}
    for cell in filter(labels.touches, labels.grid.window.split(CHUNK, CHUNK)):
        found, code_index = index_codes(labels.read(cell).codes, labels.path)
        codes += [code for code in found if code != UNKNOWN and code not in codes]
        if len(codes) > limits.CLASSES or not all(map(is_map_code, codes)):
            raise GeneoError(f"{labels.path}: holds values that are not class codes; check that it is the right file")
        if found != [UNKNOWN]:
            indices = [INVALID if code == UNKNOWN else codes.index(code) for code in found]
            chunks[cell] = np.array(indices, np.uint8).take(code_index).reshape(cell.shape)
    legend = tuple(labels.known.get(code, MapClass(code)) for code in codes)
    return legend, Canvas(labels.grid.window, chunks)


def _read_earlier_painting(path: Path, grid: Grid) -> tuple[Legend, Canvas]:
    """Read an existing label file, which must be on the scene's grid. If there is no file, the canvas is empty."""
    if not path.exists():
        return (), Canvas(grid.window, {})
    with RasterFile(path) as file:
        if file.grid.window != grid.window or file.grid.offset_on(grid) != (0, 0):
            raise GeneoError(
                f"{path}: is not on the scene's grid, and painting would resample it; "
                "give -o a new name, and start from this one with --labels"
            )
        return _read_canvas(RasterLabels(file, grid, LabelOptions()))


def _coloured(legend: Legend) -> Legend:
    """The legend with a colour for every class."""
    return tuple(replace(entry, colour=colour) for entry, colour in zip(legend, colours(legend), strict=True))


class LabelStore:
    """The labels that are being painted, with their classes, their undo history and their file.

    Make every edit through `change`, which takes the lock and saves the file. `version` counts those edits.

    `classes` is in the order of the canvas's indices, and includes deleted classes. `start` gives the first labels for
    a file that does not exist yet, and `names` are classes to add if they are missing. `class_names` renames the
    classes of a file that is begun from nothing.
    """

    def __init__(
        self,
        path: Path,
        grid: Grid,
        names: Sequence[str],
        workers: Workers,
        start: Labels | None = None,
        class_names: Named | None = None,
    ) -> None:
        self.path = path
        self._grid = grid
        self._workers = workers
        legend, self.canvas = _read_canvas(start) if start else _read_earlier_painting(path, grid)
        self.classes = _coloured(legend)
        for name in names:
            if not find_class(self.classes, name):
                self.name_class(None, name)
        if not self.classes:
            self.classes = _TRUE_AND_FALSE
        if not legend:
            self.classes = _coloured(renamed(self.classes, class_names))
        self._done: deque[Canvas] = deque(maxlen=_UNDO_STEPS)
        self._undone: list[Canvas] = []
        self.version = 1 if start else 0
        self._saved_version = 0
        self._saved_stamp = self._file_stamp()
        self._changing = threading.Lock()
        self._saving = threading.Lock()

    def _kept(self, canvas: Canvas) -> list[int]:
        """The indices of the classes that are not deleted on this canvas."""
        return [index for index in range(len(self.classes)) if index not in canvas.deleted]

    @property
    def legend(self) -> Legend:
        """The classes that are not deleted."""
        return tuple(self.classes[index] for index in self._kept(self.canvas))

    def counts(self) -> dict[MapClass, int]:
        """The number of painted pixels of each class, in the order of `legend`."""
        canvas = self.canvas
        counts = canvas.counts()
        return {self.classes[index]: int(counts[index]) for index in self._kept(canvas)}

    @property
    def can_undo(self) -> bool:
        return bool(self._done)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def _index_of(self, code: int | None) -> int:
        for index in self._kept(self.canvas):
            if self.classes[index].code == code:
                return index
        raise UsageError(f"there is no class {code}; reload the page")

    def _advance(self, canvas: Canvas) -> None:
        """Make this canvas the current one, as a step that can be undone."""
        self._done.append(self.canvas)
        self._undone.clear()
        self.canvas = canvas

    def paint(self, shape: shapely.Geometry, code: int | None) -> None:
        """Paint a shape with the class of this code, or erase the labels under it if `code` is None."""
        self._advance(self.canvas.painted(shape, INVALID if code is None else self._index_of(code)))

    def delete_class(self, code: int) -> None:
        index = self._index_of(code)
        if len(self.legend) == 1:
            raise UsageError("this is the last class; rename it, or add another first")
        self._advance(self.canvas.without(index))

    def undo(self) -> None:
        if self._done:
            self._undone.append(self.canvas)
            self.canvas = self._done.pop()

    def redo(self) -> None:
        if self._undone:
            self._done.append(self.canvas)
            self.canvas = self._undone.pop()

    def _replace_class(self, index: int, entry: MapClass) -> None:
        self.classes = (*self.classes[:index], entry, *self.classes[index + 1 :])

    def colour_class(self, code: int, colour: str) -> None:
        if not re.fullmatch(r"#[0-9a-f]{6}", colour.lower()):
            raise UsageError("that is not a colour; give one such as #1b7837")
        index = self._index_of(code)
        self._replace_class(index, replace(self.classes[index], colour=colour.lower()))

    def name_class(self, code: int | None, name: str) -> None:
        """Rename the class with this code, or add a class if `code` is None."""
        name = " ".join(name.split())[:_LONGEST_NAME]
        namesake = find_class(self.legend, name)
        if not name or whole_number(name) is not None or (namesake and namesake.code != code):
            raise UsageError(f"'{name}' cannot name a class; give a word that no other class has")
        if code is None and len(self.classes) >= limits.CLASSES:
            raise UsageError(f"the limit is {limits.CLASSES} classes; reuse one")

        deleted = find_class(self.classes, name)
        if deleted and not namesake:  # a deleted class has this name, and Undo may bring it back, so rename it
            self._replace_class(self.classes.index(deleted), replace(deleted, name=f"{name} {deleted.code}"))
        if code is None:
            self.classes = _coloured((*self.classes, MapClass(next_code(self.classes), name)))
        else:
            index = self._index_of(code)
            self._replace_class(index, replace(self.classes[index], name=name))

    def change(self, action: Callable[[], None]) -> None:
        """Run an edit under the lock, and save the label file before returning."""
        with self._changing:
            action()
            self.version += 1
        self.save()

    def _file_stamp(self) -> tuple[int, int] | None:
        """The label file's inode and modification time, which show whether another program has changed it."""
        if not self.path.exists():
            return None
        status = self.path.stat()
        return status.st_ino, status.st_mtime_ns

    def _write(self, canvas: Canvas, kept: list[int], legend: Legend) -> None:
        if self._file_stamp() not in (self._saved_stamp, None):
            raise GeneoError(
                f"{self.path}: another program changed it; move it aside, and the next stroke will save all your labels"
            )
        index_in_legend = np.full(INDEX_COUNT, INVALID, np.uint8)
        index_in_legend[kept] = range(len(kept))
        with open_files() as cleanup:
            job = Job(Staging(cleanup, [self.path]), self._workers)
            tiling = plan_tiles(self._grid, [])
            spec = class_map(legend, {PAINTED_TAG: "yes"})
            job.write(tiling, lambda tile: look_up(index_in_legend, canvas.read(tile)), self.path, spec)
            job.staging.commit()
        self._saved_stamp = self._file_stamp()

    def save(self) -> None:
        """Write the label file if it is out of date. Edits that arrive during a save are written by the next one."""
        with self._saving:
            with self._changing:
                version = self.version
                legend = self.legend
                canvas = self.canvas
                kept = self._kept(canvas)
            if version != self._saved_version:
                self._write(canvas, kept, legend)
                self._saved_version = version
