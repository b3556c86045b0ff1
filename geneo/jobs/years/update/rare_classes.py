"""Finds pixels of the classes that an even sample of a large scene holds too few of, such as its only lake."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.jobs.years.update.labels import sample_labels
from geneo.jobs.years.update.tiles import FittedUpdate
from geneo.jobs.years.update.year_pair import YearPair
from geneo.labels.labels import Labels, LabelTile
from geneo.mapping.checks.class_areas import area_swings
from geneo.options.shared import LabelOptions
from geneo.raster.engine import Job
from geneo.raster.window import Window

_ENOUGH_PIXELS = 3000  # of a class in the sample; fewer come from only a handful of places
_MOST_SAMPLED_SHARE = 0.5  # of a class; a second look at one that is mostly in the sample would show nothing new


def undersampled_classes(relearnt: FittedUpdate, transitions: Array) -> list[int]:
    """The indices of the classes that shrank or were taken to have moved as a whole, on too few sampled pixels."""
    doubtful = {swing.index for swing in area_swings(transitions) if swing.has_shrunk and swing.partner is not None}
    doubtful.update(relearnt.replaced, (shift.index for shift in relearnt.detector.shifts))
    return [
        index
        for index in sorted(doubtful)
        if relearnt.sampled[index] < min(_ENOUGH_PIXELS, _MOST_SAMPLED_SHARE * transitions[index].sum())
    ]


class _OldClasses(Labels):
    """Some classes of last year's map, read as labels whose codes are their indices."""

    def __init__(self, years: YearPair, indices: Sequence[int]) -> None:
        super().__init__(years.then.paths[0], years.now.grid, {}, LabelOptions())
        self._years = years
        self._indices = indices
        self._then = replace(years, then=years.then.with_surroundings).reader_of_last_year()
        self.rasters = years.before_map.labels.rasters if years.before_map else self._then.rasters

    def _touches(self, window: Window) -> bool:
        return True

    def _classes(self, window: Window) -> Array:
        years = self._years
        if years.before_map:
            return years.before_map.read(window)[0]
        padded = window.grow(years.halo).clip(self.grid.reach)
        return self._then.image(padded).classes(years.model.program, years.smooth)[window.within(padded)]

    def _read(self, window: Window, blank: int) -> LabelTile:
        classes = self._years.in_legend(np.ascontiguousarray(self._classes(window)))
        return LabelTile(np.where(np.isin(classes, self._indices), classes, np.int32(blank)))

    def dropped(self) -> dict[str, int]:
        return {}


def pixels_of(indices: Sequence[int], years: YearPair, job: Job) -> Array:
    """The origins of a sample of the pixels that had these classes last year, from all over the scene."""
    origins, _ = sample_labels(_OldClasses(years, indices), years.now, years.sample_margin, job)
    return origins
