"""Finds the classes that vanish or multiply between two maps of the same ground.

Overall agreement hides the loss of a small class, such as a river, so each class's area is compared by itself.
"""

import re
import threading
from dataclasses import dataclass

import numpy as np

from geneo.arrays import INVALID, Array
from geneo.kernels.classes import tally
from geneo.legend.classes import Legend, MapClass, name_key
from geneo.model.model import Model
from geneo.raster.areas import PixelAreas
from geneo.raster.grid import Grid
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader

_NOTABLE_FACTOR = 2  # a class whose area changes by more than this factor is named
_GRAVE_FACTOR = 3  # beyond this one it has vanished or multiplied
_FEWEST_PIXELS = 25  # that a class must gain or lose
_LEAST_SHARE = 0.001  # of the ground, that a class must gain or lose, unless it has vanished
_WEATHER = re.compile(r"\b(cloud|shadow)s?\b")


def is_weather(entry: MapClass) -> bool:
    """Whether a class is named for clouds or their shadows, which are not expected to stay where they were."""
    return bool(_WEATHER.search(name_key(entry.title).replace("_", " ")))


def transitions(before: Array, after: Array, class_count: int) -> Array:
    """Count the pixels by their class index in `before` (the rows) and in `after` (the columns).

    Pixels without a class before are left out. A last column counts those that have none after.
    """
    has_moved = (before != after) & (before != INVALID)
    columns = class_count + 1
    pairs = before[has_moved].astype(np.intp) * columns + np.minimum(after[has_moved], class_count)
    counts = np.bincount(pairs, minlength=class_count * columns).reshape(class_count, columns)
    stayed = tally(np.ascontiguousarray(before))[:class_count] - counts.sum(axis=1)
    np.fill_diagonal(counts, stayed)
    return counts


@dataclass(frozen=True)
class AreaSwing:
    """A class whose area has at least halved or doubled. Areas are in pixels.

    `partner` is the index of the class that it lost most to, or gained most from. It is None for lost ground that
    mostly has no class now.
    """

    index: int
    before: int
    after: int
    partner: int | None

    @property
    def has_shrunk(self) -> bool:
        return self.after < self.before

    @property
    def has_vanished(self) -> bool:
        return _GRAVE_FACTOR * self.after < self.before

    def is_grave(self, legend: Legend, is_a_mask: bool) -> bool:
        """Whether the class has vanished or multiplied, which clouds and shadows may.

        A mask is made to find such things as a fire or a flood, so its feature may spread as far as it likes.
        """
        if is_weather(legend[self.index]):
            return False
        if is_a_mask:
            return self.index == 1 and self.has_vanished
        return self.has_vanished or self.after > _GRAVE_FACTOR * self.before

    def describe(self, legend: Legend, grid: Grid, earlier: str) -> str:
        """The class and its two areas in words. `earlier` names the first map, as in 'last year'."""
        areas = f"class {legend[self.index]} covers {area_text(self.after, grid)}, against "
        areas += f"{area_text(self.before, grid)} {earlier}"
        if self.partner is None:
            return f"{areas}, and the rest was taken for cloud"
        direction = "lost most to" if self.has_shrunk else "gained most from"
        return f"{areas}, having {direction} class {legend[self.partner]}"


def area_text(pixels: int, grid: Grid) -> str:
    """The area of so many pixels in hectares, or as pixels on a grid that is not located on the Earth."""
    areas = PixelAreas(grid)
    if not areas.known:
        return f"{pixels:,} pixels"
    hectares = pixels * areas.typical
    about = "about " if areas.vary and pixels else ""
    return f"{about}{hectares:,.0f} ha" if hectares >= 100 else f"{about}{hectares:.3g} ha"


def _swing_of(index: int, counts: Array) -> AreaSwing:
    before = int(counts[index].sum())
    after = int(counts[:, index].sum())
    exchanged = (counts[index] if after < before else counts[:, index]).copy()
    exchanged[index] = -1
    partner = int(exchanged.argmax())
    return AreaSwing(index, before, after, partner if partner < len(counts) else None)


def area_swings(counts: Array) -> list[AreaSwing]:
    """The classes whose area has swung in a table of `transitions`, with those that shrank first."""
    swings = []
    for index in range(len(counts)):
        swing = _swing_of(index, counts)
        smaller, larger = sorted((swing.before, swing.after))
        least_change = _FEWEST_PIXELS if swing.has_vanished else max(_FEWEST_PIXELS, _LEAST_SHARE * counts.sum())
        if larger > _NOTABLE_FACTOR * smaller and larger - smaller >= least_change:
            swings.append(swing)
    return sorted(swings, key=lambda swing: not swing.has_shrunk)


class ReferenceMap:
    """Compares a matched scene's classes with those that the same model gives the reference, tile by tile.

    The whole of the shared ground is compared, since a sample could miss a small class.
    """

    def __init__(self, model: Model, reference: Scene, remedy: str) -> None:
        self._remedy = remedy
        self._model = model
        self._reference = reference
        self._reader = SceneReader(reference.with_surroundings, model.program.reads, model.program.precision)
        self.rasters = self._reader.rasters
        self._counts = np.zeros((len(model.legend), len(model.legend) + 1), np.int64)
        self._lock = threading.Lock()

    def take_classes(self, window: Window, classes: Array) -> None:
        """Receive the class indices of one tile of the matched scene. Any thread may call this."""
        program = self._model.program
        padded = window.grow(program.halo).clip(self._reference.grid.reach)
        bands = dict(zip(program.reads, self._reader.read(padded), strict=True))
        before = program.run(bands).classes[window.within(padded)]
        counts = transitions(np.where(classes == INVALID, classes, before), classes, len(self._counts))
        with self._lock:
            self._counts += counts

    def findings(self) -> tuple[list[str], list[str]]:
        """The messages for the classes that have vanished or multiplied, and those for lesser swings."""
        grave: list[str] = []
        lesser: list[str] = []
        for swing in area_swings(self._counts):
            areas = swing.describe(self._model.legend, self._reference.grid, "in the model's map of the reference")
            messages = grave if swing.is_grave(self._model.legend, is_a_mask=not self._model.classes) else lesser
            messages.append(
                f"{areas}; unless that is real change, {self._remedy}, since --match moves all classes alike"
            )
        return grave, lesser
