"""Applies a model to one scene: open the scene, check its bands, match its radiometry, map it, and check the map."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from geneo.arrays import Array
from geneo.bands import FEW_BANDS
from geneo.jobs.apply.options import ApplyArguments, ApplyOptions
from geneo.jobs.functions import public_function
from geneo.mapping.checks.band_names import check_bands, without_units
from geneo.mapping.checks.class_areas import ReferenceMap
from geneo.mapping.checks.drift import BandDrift
from geneo.mapping.checks.inspection import Inspection, Verdict, inspection_of, warn_or_refuse
from geneo.mapping.checks.seasons import warn_of_seasons
from geneo.mapping.filling import SeriesReport
from geneo.mapping.mapper import MappedScene, PostProcessing, map_scene
from geneo.mapping.matching import Match, matched
from geneo.mapping.outputs import OutputRasters
from geneo.mapping.probability import ProbabilityResult
from geneo.mapping.results import MapResult
from geneo.mapping.series_matching import matched_series
from geneo.model.file import load_model
from geneo.model.model import Model
from geneo.options.values import PathLike, Paths, as_path, scene_files
from geneo.pictures.previews import write_map_preview
from geneo.raster.aligned import AlignedRaster
from geneo.raster.engine import Job, open_files, start_job
from geneo.raster.tags import caveat_tags
from geneo.raster.window import Window
from geneo.scene.masks import open_overlays, overlay_paths
from geneo.scene.scene import Scene
from geneo.scene.stack import open_scene
from geneo.system.folders import output_path

log = logging.getLogger(__name__)

_NO_VALID_PIXEL = "has no valid pixel, so its map is all nodata; check --nodata, --mask and --qa"


@dataclass(frozen=True)
class ApplyResult(MapResult):
    """The map that `apply` wrote, and how well the scene suits the model.

    `verdict` holds what the checks found. `match` holds the gains and offsets of --match, if that was given.
    `probability` is the raster of that option.
    """

    verdict: Verdict
    match: Match | None = None
    probability: ProbabilityResult | None = None

    @property
    def drift(self) -> tuple[BandDrift, ...]:
        """How each band that the model reads differs from the training data, if the model has its statistics."""
        return self.verdict.drift

    @property
    def series(self) -> SeriesReport | None:
        """The calendar and the looks of a series, and how much of it was filled in."""
        return self.verdict.series

    @property
    def problems(self) -> tuple[str, ...]:
        """A message for each problem that the checks found."""
        return self.verdict.problems

    @property
    def drifted(self) -> bool:
        """Whether the checks found any problem."""
        return bool(self.problems)

    def to_dict(self) -> dict[str, Any]:
        extras = {
            "match": self.match.to_dict() if self.match else None,
            "probability": self.probability.to_dict() if self.probability else None,
        }
        return super().to_dict() | self.verdict.to_dict() | extras

    def __str__(self) -> str:
        parts = [self.series, self.match, super().__str__(), self.probability]
        return "\n".join(str(part) for part in parts if part)


class StagedMap(NamedTuple):
    """A map that has passed its checks, and the job that has yet to move it to its final path."""

    result: ApplyResult
    job: Job


@dataclass
class _MapChecker:
    """An observer of a mapping that checks the outcome before the map is finished.

    It warns of any problem, or with `strict` raises QualityError.
    """

    map: Path
    inspection: Inspection
    match: Match | None
    band_warning: str | None  # a warning about the bands' names that has already been given
    strict: bool
    job: Job
    last_tags: Callable[[], dict[str, str]]
    caveats: tuple[str, ...]  # the warnings, already given, that the map is to record but that --strict lets pass
    reference_map: ReferenceMap | None
    result: ApplyResult | None = None

    @property
    def rasters(self) -> Sequence[AlignedRaster]:
        return self.reference_map.rasters if self.reference_map else ()

    def take(self, window: Window, values: Array, filled: Array | None) -> None:
        self.inspection.take(window, values, filled)

    def take_classes(self, window: Window, classes: Array) -> None:
        self.inspection.take_classes(window, classes)
        if self.reference_map:
            self.reference_map.take_classes(window, classes)

    def conclude(self, mapped: MappedScene) -> dict[str, str]:
        scene = self.inspection.scene
        scene.warn_of_fill()
        counts = mapped.counts
        verdict = self.inspection.verdict(self.job.workers)
        grave_swings, lesser_swings = self.reference_map.findings() if self.reference_map else ([], [])
        verdict = replace(verdict, problems=(*verdict.problems, *grave_swings))
        for swing in lesser_swings:
            log.warning("%s: %s", scene.name, swing)
        self.result = ApplyResult(
            self.map,
            mapped.legend,
            counts.per_class,
            counts.masked,
            verdict,
            self.match,
            hectares=counts.hectares,
            uncovered=counts.uncovered,
            caveats=(*verdict.problems, *lesser_swings, *self.caveats),
        )

        problems = list(verdict.problems)
        if not any(counts.per_class):
            problems = [_NO_VALID_PIXEL]
        if self.strict and self.band_warning and not problems:
            problems = [self.band_warning]
        warn_or_refuse(scene.name, problems, self.strict, self.result, known=scene.doubts)
        return self.last_tags() | caveat_tags(self.result.caveats)


def _matched_groups(model: Model, scene: Scene) -> list[list[int]]:
    """The indices of the bands whose radiometry is to be matched, in one group for each date.

    Bands that the model does not read are included, since they help to detect change. A hyperspectral cube has too many
    of those, so there they are left out.
    """
    count = len(model.bands)
    wanted = range(count) if count <= FEW_BANDS else model.program.reads
    per_date = scene.bands_per_date
    groups = [[band for band in wanted if first <= band < first + per_date] for first in range(0, count, per_date)]
    return [group for group in groups if group]


def _can_be_updated(model: Model, scene: Scene) -> bool:
    return model.kind.can_be_updated and (scene.dates == 1 or scene.series is not None)


def _reference_map(model: Model, scene: Scene, reference: Scene) -> ReferenceMap | None:
    """The check of the classes' areas against the reference's.

    A mask of several dates maps an event, such as a fire, whose area in another year may be anything.
    """
    if scene.dates > 1 and not scene.series and not model.classes:
        return None
    can_be_updated = _can_be_updated(model, scene)
    return ReferenceMap(model, reference, "use geneo update" if can_be_updated else "train on this scene")


def _remedy(model: Model, scene: Scene, reference: Scene | None) -> str:
    """The advice to give if a scene differs too much from the training scene of the same place."""
    if reference:
        return "if --match has the training scene already, use geneo update, or train on this scene"
    if not _can_be_updated(model, scene):
        return "add --match with the training scene"
    return "add --match with the training scene, or use geneo update"


@dataclass(frozen=True)
class Application:
    """A loaded model, together with the options to apply it with."""

    model: Model
    model_file: Path
    options: ApplyOptions

    @classmethod
    def load(cls, model_file: PathLike, options: ApplyOptions) -> "Application":
        model = load_model(Path(model_file)).with_class_names(options.class_names)
        return cls(model, Path(model_file), replace(options, qa=options.qa or model.qa))

    def _open_reference(self, scene: Scene, cleanup: ExitStack) -> Scene | None:
        files = scene_files(self.options.match)
        if not files:
            return None
        unmasked = replace(self.options, mask=None)  # the scene's masks already leave those pixels out
        reference = open_scene(files, unmasked, cleanup, self.model.training_bands, onto=scene)
        warn_or_refuse(reference.name, reference.doubts, self.options.strict, known=reference.doubts)
        return reference

    def _check_bands(self, scene: Scene, reference: Scene | None) -> str | None:
        """Check the bands against the model's, and return the warning about their names, if there is one.

        With --match the scene takes on the units of `reference`, so only those units are checked.
        """
        model = self.model
        force = self.options.force
        if reference is None:
            return check_bands(model.bands, scene.infos, model.program.reads, scene.name, force)
        band_warning = check_bands(model.bands, without_units(scene.infos), model.program.reads, scene.name, force)
        return check_bands(model.bands, reference.infos, model.program.reads, reference.name, force) or band_warning

    @contextmanager
    def staged(
        self,
        scene_paths: Paths,
        rasters: OutputRasters,
        other_outputs: Sequence[PathLike | None] = (),
        last_tags: Callable[[], dict[str, str]] = dict,
    ) -> Iterator[StagedMap]:
        """Map the scene to temporary files, and move all outputs to their final paths when the block ends.

        The block may write `other_outputs` through the job. `last_tags` is called after the last tile, for further
        tags.
        """
        assert rasters.map is not None
        model = self.model
        options = self.options
        with open_files() as cleanup:
            trained = replace(model.training_bands, reads=tuple(model.program.reads))
            scene = open_scene(scene_paths, options, cleanup, trained)
            reference = self._open_reference(scene, cleanup)
            band_warning = self._check_bands(scene, reference)
            overlays = open_overlays(options, scene.grid, cleanup)
            inputs = [self.model_file, *scene.paths, *overlay_paths(overlays)]
            if reference:
                inputs += reference.paths
            job = start_job(options, cleanup, [*rasters, *other_outputs], inputs)

            caveats = warn_of_seasons(scene, reference, "the scene of --match") if reference else ()
            match = None
            if reference and scene.series:
                scene, match = matched_series(scene, reference, model.program.reads, job.workers)
            elif reference:
                scene, match = matched(scene, reference, _matched_groups(model, scene), job.workers)
            inspection = inspection_of(model, scene, _remedy(model, scene, reference), match)
            reference_map = _reference_map(model, scene, reference) if reference else None
            checker = _MapChecker(
                rasters.map, inspection, match, band_warning, options.strict, job, last_tags, caveats, reference_map
            )
            map_scene(model, scene, rasters, job, PostProcessing(options.smooth, options.min_patch, overlays), checker)
            assert checker.result is not None
            probability = ProbabilityResult.of(model, rasters.probability)
            if probability and checker.result.problems:
                probability = probability.on_an_unlike_scene()
            yield StagedMap(replace(checker.result, probability=probability), job)
            job.staging.commit()


@public_function(ApplyArguments)
def apply(arguments: ApplyArguments) -> ApplyResult:
    """Map a scene with a model file."""
    application = Application.load(arguments.model, arguments)
    output = output_path(arguments.output, "map.tif")
    others = (arguments.answer, arguments.planes, arguments.confidence, arguments.probability)
    rasters = OutputRasters(output, *map(as_path, others))
    with application.staged(arguments.scene, rasters, other_outputs=[arguments.preview]) as (result, job):
        if arguments.preview:
            write_map_preview(arguments.preview, result.map, result.legend, job)
    if result.probability:
        result.probability.meaning.warn(application.model_file)
    return result
