"""Recording in a model how its training scenes were read, and what they looked like.

The reading options let `apply` open a similar scene without flags. The band statistics and the training summary let it
check whether a new scene resembles the training scenes.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.bands import FEW_BANDS, PickedBands
from geneo.legend.classes import codes_of
from geneo.mapping.checks.drift import pooled_by_layer
from geneo.mapping.checks.gaps import measure_losses
from geneo.mapping.checks.other_year import class_means, map_letters, watched_planes
from geneo.mapping.checks.survey import CELLS, Cells, Spots, crs_text, named_planes
from geneo.methods.importance import Sample, measure
from geneo.methods.learning.examples import Examples
from geneo.model.file import program_digest
from geneo.model.model import BandStatistics, Model
from geneo.model.training_summary import ThumbnailBand, TrainingScene, TrainingSummary
from geneo.options.shared import SceneOptions
from geneo.options.values import as_words
from geneo.raster.lattice import lattice_shape
from geneo.scene.scene import Scene, SceneReader
from geneo.scene.series.coverage import with_coverage
from geneo.system.threads import Workers
from geneo.text.numbers import rounded

_MOST_THUMBNAILS = 4  # scenes that a summary describes one by one; each adds a line per band to the model file
_SURVEYED_BLOCKS = 16_000  # the most that the survey of a series decodes; a year of products has all its cells
_LEAST_VALID = 0.1  # the share of a scene's surveyed pixels that must be valid for them to represent it
_PLANE_PERCENTILES = (0.5, 99.5)  # the ends of the range that is recorded for a plane
_PROBED_PIXELS = 50_000  # the most pixels of a scene, or of the examples, that band statistics are taken from


def with_scene_options(model: Model, *opened: tuple[SceneOptions, Scene]) -> Model:
    """A copy of the model that records the band and QA options that these scenes were opened with.

    An option that was given replaces the one that the model had. If the scenes differ, the model keeps every choice of
    --bands, and the first scene's value of each other option.
    """
    picks = dict.fromkeys(PickedBands(as_words(options.bands), scene.stack_size) for options, scene in opened)
    if any(picked.words for picked in picks):  # a scene without --bands uses its whole stack
        model = replace(model, picks=tuple(picks))
    for options, _ in reversed(opened):
        model = replace(
            model,
            qa=options.qa_flags if options.qa else model.qa,
            qa_band=options.qa_band or model.qa_band,
            band_names=as_words(options.band_names) or model.band_names,
        )
    return model


def _recorded_bands(model: Model) -> tuple[int, ...]:
    """The indices of the bands whose statistics the model records.

    These are all the bands, since in a scene with swapped bands the model may read any of them. For a hyperspectral
    cube, or a series, they are only the bands that the model reads.
    """
    if len(model.bands) <= FEW_BANDS and not model.timeline:
        return tuple(range(len(model.bands)))
    return model.program.reads


def _surveyed_bands(model: Model) -> tuple[int, ...]:
    """The recorded bands and, since a gap is filled from its neighbours, the other periods of a series' layers."""
    bands = _recorded_bands(model)
    return tuple(model.timeline.through_time(bands)) if model.timeline else bands


class _Survey:
    """A sample of one training scene, in square cells on a lattice.

    The model is run on the cells. A small block of pixels in each cell, called a spot, gives one value of the scene's
    thumbnail.
    """

    def __init__(self, model: Model, scene: Scene) -> None:
        self._model = model
        self._scene = scene
        bands = _surveyed_bands(model)
        count = scene.affordable_cells(CELLS, math.ceil(len(bands) / scene.dates), _SURVEYED_BLOCKS)
        self.cells = Cells(scene.grid, bands, model.program, count)
        self._spot_shape = lattice_shape(scene.grid.window.shape, count)
        self._spots = Spots(scene.grid, self._spot_shape, scene.grid, len(self.cells.bands))

    def read(self, workers: Workers) -> None:
        """Read the cells from the scene. The spots lie inside them, so nothing else is read."""
        read = SceneReader(self._scene, self.cells.bands).for_lattice(self.cells.lattice)
        windows = self.cells.lattice.windows()
        for window, values in zip(windows, workers.map(read, windows), strict=True):
            self.cells.take(window, values)
            self._spots.take(window, values)

    def _thumbnail(self) -> dict[int, ThumbnailBand]:
        """The median at each spot, for each band that the model reads.

        There is no thumbnail if the model reads many bands, or if one of them is invalid at every spot.
        """
        reads = self._model.program.reads
        medians = dict(zip(self.cells.bands, self._spots.medians(), strict=True))
        if len(reads) > FEW_BANDS or any(np.isnan(medians[band]).all() for band in reads):
            return {}
        return {band: ThumbnailBand.of(medians[band]) for band in reads}

    def _map_letters(self) -> str:
        spots = Spots(self._scene.grid, self._spot_shape, self._scene.grid, band_count=1)
        for window, classes in self.cells.class_tiles():
            spots.take(window, classes[None])
        return map_letters(spots)

    def training_scene(self) -> TrainingScene:
        """The training summary's record of this scene: its grid, the shares of its classes and its thumbnail."""
        grid = self._scene.grid
        legend = self._model.legend
        shares = self.cells.shares(len(legend)).round(3).tolist()
        return TrainingScene(
            crs=crs_text(grid.crs),
            transform=tuple(grid.transform)[:6],
            size=grid.window.shape,
            shares=dict(sorted(zip(codes_of(legend), shares, strict=True))),
            spots=self._spot_shape,
            thumbnail={} if self._model.timeline else self._thumbnail(),
            map=self._map_letters() if self._model.timeline else "",
        )


class _Findings(NamedTuple):
    """The figures that are kept from one scene's survey, so that the survey's image can be freed."""

    scene: TrainingScene
    values: dict[int, Array]  # a sample of pixel values, by band
    ranges: dict[str, Array]  # the low and the high percentile, by plane name


def _ranges(planes: dict[str, Array]) -> dict[str, Array]:
    return {name: np.percentile(values, _PLANE_PERCENTILES) for name, values in planes.items()}


def _findings(model: Model, survey: _Survey) -> _Findings:
    cells = survey.cells
    stride = 1 + int(cells.mapped.sum()) // _PROBED_PIXELS
    planes = dict(zip(cells.bands, cells.image, strict=True))
    values = {band: planes[band][cells.mapped][::stride] for band in _recorded_bands(model)}
    return _Findings(survey.training_scene(), pooled_by_layer(model, values), _ranges(cells.planes()))


def _band_statistics(findings: Sequence[_Findings]) -> dict[int, BandStatistics]:
    """The statistics of each band over the surveys of all the scenes."""
    statistics = {}
    for band in findings[0].values:
        values = np.concatenate([found.values[band] for found in findings])
        valid = values[~np.isnan(values)]
        if len(valid):
            statistics[band] = BandStatistics.of(valid)
    return statistics


def _labelled_statistics(model: Model, examples: Examples) -> dict[int, BandStatistics]:
    """The statistics of each recorded band over the labelled pixels."""
    stride = 1 + len(examples) // _PROBED_PIXELS
    values = {band: examples.band_values(band)[::stride] for band in _recorded_bands(model)}
    return {band: BandStatistics.of(pool) for band, pool in pooled_by_layer(model, values).items()}


def _labelled_ranges(model: Model, examples: Examples) -> list[dict[str, Array]]:
    """The range of each plane over the labelled pixels of each class, since a survey may miss a rare class."""
    planes = named_planes(model.program, examples.inputs(model.program))
    ranges = []
    for first, end in itertools.pairwise(examples.bounds):
        if end > first:
            position = examples.position[first:end]
            ranges.append(_ranges({name: plane.reshape(-1)[position] for name, plane in planes.items()}))
    return ranges


def _labelled_sample(model: Model, examples: Examples) -> Sample:
    """The labelled pixels, as a sample to measure importance on."""
    counted = np.zeros(examples.image.shape[1:], bool)
    counted.flat[examples.position] = True
    return Sample(examples.inputs(model.program), counted)


def _overall_ranges(ranges: Sequence[dict[str, Array]]) -> dict[str, tuple[float, float]]:
    """The range of each plane that spans all the given ranges, rounded."""
    overall = {}
    for name in ranges[0]:
        extremes = np.nan_to_num([part[name] for part in ranges])
        overall[name] = (rounded(extremes.min(), 3), rounded(extremes.max(), 3))
    return overall


def _of_a_series(summary: TrainingSummary, model: Model, surveyed: Sequence[Cells]) -> TrainingSummary:
    """The summary with what the checks of a series need, and with the ranges of only the planes that they watch."""
    assert model.timeline is not None
    planes = [cells.planes() for cells in surveyed]
    own_names = model.program.planes(surveyed[0].sample.bands).keys()  # a single period's band is no plane to watch
    classes = np.concatenate([cells.classes() for cells in surveyed])
    names = watched_planes([name for name in planes[0] if name in own_names])
    values = {name: np.concatenate([part[name] for part in planes]) for name in names}
    return replace(
        summary,
        planes={name: summary.planes[name] for name in names},
        class_means={name: class_means(values[name], classes, len(model.legend)) for name in names},
        gap_losses=measure_losses(model.program, model.timeline, surveyed[0]),
    )


def _with_least_coverage(model: Model, other_scenes: Sequence[Scene], workers: Workers) -> Model:
    """The model with each period's clear share lowered to that of any further training series, whose gaps it knows."""
    if not model.timeline or not model.timeline.clear:
        return model
    others = [timeline.clear for scene in other_scenes if (timeline := with_coverage(scene, workers).timeline)]
    least = tuple(map(min, zip(model.timeline.clear, *others, strict=True)))
    return replace(model, timeline=replace(model.timeline, clear=least))


def with_training_summary(model: Model, scenes: Sequence[Scene], examples: Examples | None, workers: Workers) -> Model:
    """A copy of the model with band statistics and a training summary, from a survey of these scenes.

    A scene that is nearly all nodata is left out. If every scene is, the statistics come from the examples, and the
    summary holds only the number of dates.
    """
    model = _with_least_coverage(model, scenes[1:], workers)
    findings = []
    surveyed: list[Cells] = []
    for scene in scenes:
        survey = _Survey(model, scene)
        survey.read(workers)
        if survey.cells.mapped.sum() >= _LEAST_VALID * survey.cells.lattice.core.sum():
            findings.append(_findings(model, survey))
            if len(surveyed) < _MOST_THUMBNAILS:
                surveyed.append(survey.cells)

    training_summary = TrainingSummary(scenes[0].dates)
    if not findings:
        statistics = _labelled_statistics(model, examples) if examples else model.statistics
        return replace(model, statistics=statistics, training_summary=training_summary)

    ranges = [found.ranges for found in findings]
    if examples:
        ranges += _labelled_ranges(model, examples)
    training_scenes = tuple(found.scene for found in findings[:_MOST_THUMBNAILS])
    samples = [cells.sample for cells in surveyed]
    labelled = _labelled_sample(model, examples) if examples else None
    # Among many periods, each single band is estimated so well from its neighbours that its loss tells nothing.
    by_band = not model.timeline or len(model.program.uses) <= FEW_BANDS
    importance = measure(model.program, model.clue_planes, samples, labelled, by_band)
    training_summary = TrainingSummary(
        training_summary.dates, program_digest(model), _overall_ranges(ranges), training_scenes, importance
    )
    if model.timeline:
        training_summary = _of_a_series(training_summary, model, surveyed)
    return replace(model, statistics=_band_statistics(findings), training_summary=training_summary)
