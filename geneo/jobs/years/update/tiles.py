"""Writing this year's map tile by tile: last year's classes on unchanged ground, and the new model's elsewhere."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo.arrays import INVALID, Array, is_all_invalid
from geneo.jobs.accuracy.matrix import Confusion
from geneo.jobs.years.update.detection import AMID_RADIUS, CLOUD_HALO, WIDE_RADIUS, ChangeDetector, CloudFinder
from geneo.jobs.years.update.probability import UpdateProbabilities
from geneo.jobs.years.update.year_pair import DateImage, DateReader, YearPair
from geneo.kernels.classes import look_up
from geneo.legend.classes import BACKGROUND_COLOUR, MapClass
from geneo.mapping.checks.class_areas import transitions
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
_PROBABILITY_COPIES = 4  # answers, gaps, the probabilities of a model, and those of the map


class SampledLabels(NamedTuple):
    """A sample of this year's labelled pixels. Classes are indices in the map's legend."""

    given: Array  # the labels' classes
    old: Array  # last year's classes
    new: Array  # the classes that this year's model gives
    is_unchanged: Array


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
    replaced: list[int]  # the indices of the classes that seem to have been replaced as a whole
    overlooked: Array  # a flag on each class index that the new model mostly misses
    splits: Array  # for each of last year's classes, a flag on the new classes that may take its unchanged ground
    agreement: Confusion | None  # with last year's map; None if one class is left, and `model` is still last year's
    sampled: Array  # the pixels of each of last year's classes in the sample
    labels: SampledLabels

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
    transitions: Array  # from last year's classes to this year's, before --min-patch


class _TileCounts(NamedTuple):
    """One tile's part of the `UpdateCounts`."""

    classes: Tally
    change_counts: Array  # the counts of compared, changed, reclassified and cloud pixels
    transitions: Array


class _Tile(NamedTuple):
    """One tile of the outputs. Its mask of change has indices in _CHANGED_LEGEND."""

    classes: Array
    mask: Array
    counts: _TileCounts
    probabilities: Array | None = None  # None if they are not wanted, or if no pixel has a class


def _no_transitions(years: YearPair) -> Array:
    return np.zeros((len(years.legend), len(years.legend) + 1), np.int64)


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
        if relearnt.overlooked.any():
            self._halo += AMID_RADIUS

    def tiling(self, tile: int | None, probability_bytes: int) -> Tiling:
        years = self._years
        rasters = [*self._now.rasters, *self._then.rasters]
        if years.before_map:
            rasters += years.before_map.labels.rasters
        if years.labels:
            rasters += years.labels.file.rasters
        programs = (years.model.program, self._relearnt.model.program)
        held = max(
            _DETECTOR_PLANES * len(self._relearnt.detector.biases), *(program.planes_held for program in programs)
        )
        planes = len(self._now.bands) + len(self._then.bands) + held
        work_bytes = planes * max(np.dtype(program.precision).itemsize for program in programs)
        work_bytes += _PROBABILITY_COPIES * probability_bytes
        output_bytes = 2 + probability_bytes
        return plan_tiles(
            years.now.grid, rasters, halo=self._halo, work_bytes=work_bytes, output_bytes=output_bytes, tile=tile
        )

    def _empty_tile(self, window: Window, outside: Array | None) -> _Tile:
        """The result of `compute` for a tile that has no valid pixel this year."""
        blank = np.full(window.shape, INVALID, np.uint8)
        no_change = np.zeros(_CHANGE_COUNTS, np.int64)
        class_tally = self.tallier.of_tile(window, blank, outside)
        return _Tile(blank, blank, _TileCounts(class_tally, no_change, _no_transitions(self._years)))

    def _overruled(self, classes: Array, old: Array, new: Array, window: Window) -> Array:
        """A window's classes after this year's labels, and the classes that they split off, have won over the rest."""
        labels = self._years.labels
        if labels is None:
            return classes
        if labels.added:
            classes = np.where(self._relearnt.splits[old, new], new, classes)
        if not labels.file.touches(window):
            return classes
        (given,) = labels.read(window)
        return np.where((given != INVALID) & (classes != INVALID), given, classes)

    def compute(self, window: Window, probabilities: UpdateProbabilities | None) -> _Tile:
        """Compute one tile of the outputs, and its counts."""
        area = self._years.now.outside
        return self._update(window, area.covers(window) if area else None, self._inspection, probabilities)

    def classifier(self) -> sieving.ClassReader:
        """A function that gives this year's classes in any window of the whole scene. No check sees them.

        Call this after the last tile, since it turns off the caches, which were planned for the tiles.
        """
        self._now.without_cache()
        self._then.without_cache()
        return lambda window: self._update(window, outside=None, inspection=None, probabilities=None).classes

    def _update(
        self,
        window: Window,
        outside: Array | None,
        inspection: Inspection | None,
        probabilities: UpdateProbabilities | None,
    ) -> _Tile:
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

        if is_all_invalid(now.only(relearnt.model.program.reads[:1])[0][inner]) and not cloud[inner].any():
            return self._empty_tile(window, outside)

        old = years.old_classes(then, lambda before_map: before_map.read(padded))
        if inspection:
            inspection.take_classes(window, only_inside(old[inner], outside, INVALID))
        old = years.in_legend(old)
        new = relearnt.classes(now, years.smooth)
        misfits = relearnt.detector.misfits(years.compared_planes(now), years.compared_planes(then), old)
        is_compared = ~np.isnan(misfits.sharp)
        class_differs = (old != new) & (old != INVALID) & (new != INVALID)
        changed = relearnt.detector.changed(misfits, class_differs, look_up(relearnt.overlooked, old))
        keeps_class = is_compared & ~changed & (old != INVALID)

        classes = self._overruled(np.where(keeps_class, old, new)[inner], old[inner], new[inner], window)
        classes = np.ascontiguousarray(only_inside(classes, outside, INVALID))
        mask = only_inside(np.where(is_compared, changed, np.uint8(INVALID))[inner], outside, INVALID)
        # Ground that was only guessed to be cloud this year counts as lost, since it may be a class that turned bright.
        last_year = only_inside(np.where(is_compared | cloud_now, old, np.uint8(INVALID))[inner], outside, INVALID)
        is_reclassified = changed[inner] & (last_year != classes) & (last_year != INVALID) & (classes != INVALID)
        counted = (is_compared[inner], changed[inner], is_reclassified, cloud[inner])
        change_counts = np.array([np.count_nonzero(only_inside(flags, outside, False)) for flags in counted])
        class_tally = self.tallier.of_tile(window, classes, outside)
        moves = transitions(last_year, classes, len(years.legend))
        tile = _Tile(classes, mask, _TileCounts(class_tally, change_counts, moves))
        if probabilities is None:
            return tile
        is_kept = keeps_class[inner] & (classes == old[inner])
        return tile._replace(probabilities=probabilities.of_tile(now, then, inner, classes, is_kept))


def _write_sieved(sieve: Sieve, updater: _TileUpdater, spec: RasterSpec, job: Job, tags: dict[str, str]) -> Tally:
    """Write the map with its small patches sieved out, and return the new tally of its classes."""
    output = sieve.output
    area = sieve.scene.outside
    total = Tally.empty()
    with sieve.reader(updater.classifier()) as read:

        def compute(cell: Window) -> TileResult[Tally]:
            classes = read(cell)
            outside = area.covers(cell) if area else None
            return TileResult({output: classes}, updater.tallier.of_tile(cell, classes, outside))

        for part in job.stream(sieve.tiling, compute, {output: spec}, sieving.STAGE, lambda: tags):
            total.add(part)
    return total


def write_update(
    years: YearPair,
    relearnt: FittedUpdate,
    output: Path,
    changed: Path | None,
    probabilities: UpdateProbabilities | None,
    sieve: Sieve | None,
    inspection: Inspection | None,
    job: Job,
    last_tags: Callable[[Array], dict[str, str]],
) -> UpdateCounts:
    """Write this year's map to `output`, and the mask of change and the probabilities if those are wanted.

    The files appear when the job's outputs are committed. `inspection` is given each tile of last year's scene, so that
    it can check last year's model against that scene. `last_tags` is given the transitions once all tiles have passed,
    and returns further tags for the outputs.
    """
    updater = _TileUpdater(years, relearnt, inspection)
    spec = map_spec(relearnt.model, years.legend)
    specs = {sieve.unsieved: sieving.INDEX_SPEC} if sieve else {output: spec}
    if changed:
        specs[changed] = class_map(_CHANGED_LEGEND)
    maps = list(specs)
    if probabilities:
        specs[probabilities.result.path] = probabilities.spec

    def compute(window: Window) -> TileResult[_TileCounts]:
        tile = updater.compute(window, probabilities)
        pixels = dict(zip(maps, (tile.classes, tile.mask), strict=False))
        if probabilities:
            bands = tile.probabilities
            pixels[probabilities.result.path] = probabilities.blank(window.shape) if bands is None else bands
        return TileResult(pixels, tile.counts)

    class_tally = Tally.empty()
    change_counts = np.zeros(_CHANGE_COUNTS, np.int64)
    moves = _no_transitions(years)
    tags: dict[str, str] = {}

    def conclude() -> dict[str, str]:
        tags.update(last_tags(moves))
        return tags

    tiling = updater.tiling(job.tile, probabilities.spec.pixel_bytes if probabilities else 0)
    for counts in job.stream(tiling, compute, specs, last_tags=conclude):
        class_tally.add(counts.classes)
        change_counts += counts.change_counts
        moves += counts.transitions
    if sieve:
        class_tally = _write_sieved(sieve, updater, spec, job, tags)
    compared, changed_ground, reclassified, cloud = change_counts.tolist()
    classes = updater.tallier.counts(class_tally, years.legend)
    return UpdateCounts(classes, compared, changed_ground, reclassified, cloud, moves)
