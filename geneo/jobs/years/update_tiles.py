"""Writing this year's map tile by tile: last year's classes on unchanged ground, and the new model's elsewhere."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo.arrays import INDEX_COUNT, INVALID, Array, is_all_invalid
from geneo.jobs.accuracy.matrix import Confusion
from geneo.jobs.years.update_detection import CLOUD_HALO, WIDE_RADIUS, ChangeDetector, CloudFinder
from geneo.jobs.years.year_pair import DateImage, DateReader, YearPair
from geneo.kernels.classes import tally
from geneo.legend.classes import BACKGROUND_COLOUR, MapClass
from geneo.mapping.checks.inspection import Inspection
from geneo.mapping.outputs import map_spec
from geneo.mapping.results import ClassCounts, Tallier, Tally
from geneo.mapping.sieve import sieving
from geneo.mapping.sieve.sieving import Sieve
from geneo.model.model import Model
from geneo.raster.engine import Job, TileResult
from geneo.raster.tiling import Tiling, plan_tiles
from geneo.raster.window import Window
from geneo.raster.writer import RasterSpec, class_map
from geneo.scene.area import only_inside

_CHANGED_LEGEND = (MapClass(0, "unchanged", BACKGROUND_COLOUR), MapClass(1, "changed", "#d55e00"))
_CHANGE_COUNTS = 4  # compared, changed, reclassified and cloud
_DETECTOR_PLANES = 2  # planes that change detection holds in memory for each band that it compares


@dataclass(frozen=True)
class FittedUpdate:
    """This year's model and the tests for change and cloud, all fitted to a sample of both years.

    `legend_index` gives, for each class index of the new model, the index in the map's legend. A series has no test for
    cloud.
    """

    model: Model
    legend_index: Array
    detector: ChangeDetector
    clouds_now: CloudFinder | None
    clouds_then: CloudFinder | None
    agreement: Confusion  # the new model against last year's map, on unchanged ground

    def classes(self, now: DateImage, smooth: int) -> Array:
        """The class that the new model gives each pixel, as an index in the map's legend."""
        return self.legend_index.take(now.classes(self.model.program, smooth))


class UpdateCounts(NamedTuple):
    """The pixel counts of this year's map and of what changed."""

    classes: ClassCounts
    compared: int  # valid in both years
    changed: int  # the ground changed
    reclassified: int  # the ground changed, and so did the class
    cloud: int  # bright enough to be cloud in either year, though under no mask
    last_year: Array  # the compared pixels of each of last year's class indices
    kept: Array  # those of them that have the same class this year, before --min-patch


class _TileCounts(NamedTuple):
    """One tile's part of the `UpdateCounts`."""

    classes: Tally
    change_counts: Array  # the counts of compared, changed, reclassified and cloud pixels
    by_old_class: Array  # the rows `last_year` and `kept`


def _none_by_class() -> Array:
    return np.zeros((2, INDEX_COUNT), np.int64)


class _TileUpdater:
    """The readers and models that compute this year's map, one tile at a time."""

    def __init__(self, years: YearPair, relearnt: FittedUpdate, inspection: Inspection | None) -> None:
        self._years = years
        self._relearnt = relearnt
        self._inspection = inspection
        program = relearnt.model.program
        self._now = DateReader(years.now.with_surroundings, [*years.guiding, *program.reads], program.precision)
        self._then = replace(years, then=years.then.with_surroundings).reader_of_last_year()
        self.tallier = Tallier(years.now)
        self._halo = CLOUD_HALO + max(years.halo, program.halo + years.smooth, WIDE_RADIUS)

    def tiling(self, tile: int | None) -> Tiling:
        years = self._years
        rasters = [*self._now.rasters, *self._then.rasters]
        if years.before_map:
            rasters += years.before_map.labels.rasters
        programs = (years.model.program, self._relearnt.model.program)
        held = max(
            _DETECTOR_PLANES * len(self._relearnt.detector.biases), *(program.planes_held for program in programs)
        )
        planes = len(self._now.bands) + len(self._then.bands) + held
        work_bytes = planes * max(np.dtype(program.precision).itemsize for program in programs)
        return plan_tiles(years.now.grid, rasters, halo=self._halo, work_bytes=work_bytes, output_bytes=2, tile=tile)

    def _empty_tile(self, window: Window, outside: Array | None, cloud: Array) -> tuple[Array, Array, _TileCounts]:
        """The result of `compute` for a tile that has no valid pixel this year."""
        blank = np.full(window.shape, INVALID, np.uint8)
        change_counts = np.array([0, 0, 0, np.count_nonzero(only_inside(cloud, outside, False))])
        return blank, blank, _TileCounts(self.tallier.of_tile(window, blank, outside), change_counts, _none_by_class())

    def compute(self, window: Window) -> tuple[Array, Array, _TileCounts]:
        """Compute one tile's classes, its mask of change (as indices in _CHANGED_LEGEND) and its counts."""
        area = self._years.now.outside
        return self._update(window, area.covers(window) if area else None, self._inspection)

    def classifier(self) -> sieving.ClassReader:
        """A function that gives this year's classes in any window of the whole scene. No check sees them.

        Call this after the last tile, since it turns off the caches, which were planned for the tiles.
        """
        self._now.without_cache()
        self._then.without_cache()
        return lambda window: self._update(window, outside=None, inspection=None)[0]

    def _update(
        self, window: Window, outside: Array | None, inspection: Inspection | None
    ) -> tuple[Array, Array, _TileCounts]:
        years = self._years
        relearnt = self._relearnt
        padded = window.grow(self._halo).clip(years.now.grid.reach)
        inner = window.within(padded)
        now = self._now.image(padded)
        then = self._then.image(padded)
        cloud_now = now.hide_clouds(relearnt.clouds_now, years.guiding)
        cloud_then = then.hide_clouds(relearnt.clouds_then, years.guiding)
        cloud = cloud_now | cloud_then
        if inspection:
            bands = inspection.bands
            filled = then.filled_in(bands)
            values = only_inside(then.only(bands)[inner], outside, np.nan)
            inspection.take(window, values, None if filled is None else filled[inner])

        if is_all_invalid(now.only(relearnt.model.program.reads[:1])[0][inner]):
            return self._empty_tile(window, outside, cloud[inner])

        old = years.old_classes(then, lambda before_map: before_map.read(padded))
        if inspection:
            inspection.take_classes(window, only_inside(old[inner], outside, INVALID))
        new = relearnt.classes(now, years.smooth)
        misfits = relearnt.detector.misfits(years.compared_planes(now), years.compared_planes(then))
        is_compared = ~np.isnan(misfits.sharp)
        class_differs = (old != new) & (old != INVALID) & (new != INVALID)
        changed = relearnt.detector.changed(misfits, class_differs)
        keeps_class = is_compared & ~changed & (old != INVALID)

        classes = np.ascontiguousarray(only_inside(np.where(keeps_class, old, new)[inner], outside, INVALID))
        mask = only_inside(np.where(is_compared, changed, np.uint8(INVALID))[inner], outside, INVALID)
        counted = (is_compared, changed, changed & class_differs, cloud)
        change_counts = [np.count_nonzero(only_inside(flags[inner], outside, False)) for flags in counted]
        last_year = np.where(mask == INVALID, np.uint8(INVALID), old[inner])
        by_old_class = np.array([tally(last_year), tally(last_year[last_year == classes])])
        class_tally = self.tallier.of_tile(window, classes, outside)
        return classes, mask, _TileCounts(class_tally, np.array(change_counts), by_old_class)


def _write_sieved(sieve: Sieve, updater: _TileUpdater, spec: RasterSpec, job: Job) -> Tally:
    """Write the map with its small patches sieved out, and return the new tally of its classes."""
    output = sieve.output
    area = sieve.scene.outside
    total = Tally.empty()
    with sieve.reader(updater.classifier()) as read:

        def compute(cell: Window) -> TileResult[Tally]:
            classes = read(cell)
            outside = area.covers(cell) if area else None
            return TileResult({output: classes}, updater.tallier.of_tile(cell, classes, outside))

        for part in job.stream(sieve.tiling, compute, {output: spec}, sieving.STAGE):
            total.add(part)
    return total


def write_update(
    years: YearPair,
    relearnt: FittedUpdate,
    output: Path,
    changed: Path | None,
    sieve: Sieve | None,
    inspection: Inspection | None,
    job: Job,
    tags: dict[str, str],
) -> UpdateCounts:
    """Write this year's map to `output`, and the mask of change to `changed` if that is given.

    The files appear when the job's outputs are committed. `inspection` is given each tile of last year's scene, so that
    it can check last year's model against that scene. Both files get the further `tags`.
    """
    updater = _TileUpdater(years, relearnt, inspection)
    spec = map_spec(relearnt.model, years.legend)
    spec = replace(spec, tags=spec.tags | tags)
    specs = {sieve.unsieved: sieving.INDEX_SPEC} if sieve else {output: spec}
    if changed:
        specs[changed] = class_map(_CHANGED_LEGEND, tags)

    def compute(window: Window) -> TileResult[_TileCounts]:
        classes, mask, counts = updater.compute(window)
        return TileResult(dict(zip(specs, (classes, mask), strict=False)), counts)

    class_tally = Tally.empty()
    change_counts = np.zeros(_CHANGE_COUNTS, np.int64)
    by_old_class = _none_by_class()
    for counts in job.stream(updater.tiling(job.tile), compute, specs):
        class_tally.add(counts.classes)
        change_counts += counts.change_counts
        by_old_class += counts.by_old_class
    if sieve:
        class_tally = _write_sieved(sieve, updater, spec, job)
    classes = updater.tallier.counts(class_tally, years.legend)
    compared, changed_ground, reclassified, cloud = change_counts.tolist()
    last_year, kept = by_old_class
    return UpdateCounts(classes, compared, changed_ground, reclassified, cloud, last_year, kept)
