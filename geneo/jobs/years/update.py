"""The function behind `geneo update`, with its checks and its result."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from geneo.errors import GeneoError, listing
from geneo.jobs.functions import public_function
from geneo.jobs.years.options import UpdateArguments
from geneo.jobs.years.update_learning import relearn
from geneo.jobs.years.update_tiles import FittedUpdate, UpdateCounts, write_update
from geneo.jobs.years.year_pair import YearPair, match_before_map
from geneo.labels.rasters import open_map
from geneo.mapping.checks.band_names import check_bands, without_units
from geneo.mapping.checks.gaps import calendar_problem
from geneo.mapping.checks.inspection import inspection_of, warn_or_refuse
from geneo.mapping.checks.seasons import warn_of_seasons
from geneo.mapping.results import MapResult
from geneo.mapping.sieve.sieving import Sieve
from geneo.model.file import load_model, model_text
from geneo.model.model import Model
from geneo.options.shared import SceneOptions
from geneo.options.values import as_path, scene_files
from geneo.pictures.previews import write_map_preview
from geneo.raster.engine import open_files, start_job
from geneo.raster.tags import caveat_tags, span_tags
from geneo.scene.dates import trained_dates
from geneo.scene.scene import Scene
from geneo.scene.series.coverage import with_coverage
from geneo.scene.stack import open_scene
from geneo.system.folders import output_path
from geneo.text.columns import amount, percent

log = logging.getLogger(__name__)

# The least agreement (kappa) between the new model and last year's map that passes. Real pairs give 0.7 and more.
_LEAST_KAPPA = 0.4
# A class has vanished if it had so many pixels last year, and keeps less than this share of them.
_FEWEST_TO_VANISH = 25
_VANISHED_SHARE = 0.25
# The remedy that is suggested when last year's model does not suit last year's scene.
_WRONG_BEFORE = "give --before the scene that the model was trained on, or give last year's map with --before-map"


@dataclass(frozen=True)
class UpdateResult(MapResult):
    """This year's map and model, with counts of what changed since last year.

    `compared` counts the pixels that are valid in both years. `changed` counts those of them where the ground changed,
    and `reclassified` the changed pixels that got another class, before --min-patch. `cloud` counts the pixels that
    looked like cloud in either year, and were treated as invalid in that year. `agreement` is the share of its training
    pixels, the steadiest of the unchanged ground, on which this year's model gives last year's class.
    """

    model: Path | None
    size: int
    size_unit: str
    agreement: float
    compared: int
    changed: int
    reclassified: int
    cloud: int
    problems: tuple[str, ...] = ()

    @property
    def changed_share(self) -> float:
        return self.changed / max(1, self.compared)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "model": str(self.model) if self.model else None,
            "size": self.size,
            "size_unit": self.size_unit,
            "agreement": self.agreement,
            "compared": self.compared,
            "changed": self.changed,
            "changed_share": self.changed_share,
            "reclassified": self.reclassified,
            "cloud": self.cloud,
            "problems": list(self.problems),
        }

    def __str__(self) -> str:
        model = self.model or "this year's model (not saved)"
        lines = [
            f"{model}: {amount(self.size, self.size_unit)}, agreeing with last year's map on "
            f"{percent(self.agreement)} of the unchanged ground",
            f"of {self.compared:,} pixels valid in both years, {percent(self.changed_share)} changed, and "
            f"{percent(self.reclassified / max(1, self.compared))} got another class",
            super().__str__(),
        ]
        return "\n".join(lines)


def _require_updatable(model: Model, dates: int, path: Path) -> None:
    """Refuse a model of a kind that `update` cannot retrain, or one that reads several dates and no series."""
    if not model.kind.can_be_updated:
        raise GeneoError(f"{path}: is a {model.kind.name} model, which update cannot retrain; use apply --match")
    if dates > 1 and not model.timeline:
        raise GeneoError(
            f"{path}: reads {dates} dates at once, and update is for models of one date or of a series; run geneo "
            f"apply on this year's {dates} dates in the order of the training, with --match if it warns of their "
            "radiometry"
        )


def _open_scenes(model: Model, arguments: UpdateArguments, cleanup: ExitStack) -> tuple[Scene, Scene]:
    """Open this year's scene, and last year's scene on this year's grid."""
    options = replace(arguments.only(SceneOptions), qa=arguments.qa or model.qa)
    now = open_scene(arguments.scene, options, cleanup, model.training_bands)
    _require_updatable(model, now.dates, Path(arguments.model))
    last_years = replace(options, mask=arguments.before_mask)
    return now, open_scene(scene_files(arguments.before), last_years, cleanup, model.training_bands, onto=now)


def _check_bands(model: Model, now: Scene, then: Scene, arguments: UpdateArguments) -> None:
    """Check that both scenes have the model's bands.

    Their units are checked only in last year's scene, and only if last year's model has to map it.
    """
    last_years = without_units(then.infos) if arguments.before_map else then.infos
    for scene, infos in ((now, without_units(now.infos)), (then, last_years)):
        problem = check_bands(model.bands, infos, range(len(model.bands)), scene.name, arguments.force)
        if problem and arguments.strict:
            warn_or_refuse(scene.name, [problem], strict=True)


def _agreement_problems(relearnt: FittedUpdate, arguments: UpdateArguments) -> list[str]:
    """A list with one message if the new model agrees poorly with last year's map, and otherwise an empty list."""
    if (relearnt.agreement.kappa or 0) >= _LEAST_KAPPA:
        return []
    source = arguments.before_map or "last year's map"
    scores = zip(relearnt.agreement.legend, relearnt.agreement.per_class, strict=True)
    worst, _ = min(scores, key=lambda pair: pair[1].f1 or 0)
    return [
        f"no model could be learnt that gives the classes of {source} on the unchanged ground, "
        f"least of all class {worst}; check that the map shows this ground, or label this scene"
    ]


def _vanished_classes(years: YearPair, relearnt: FittedUpdate, counts: UpdateCounts) -> list[str]:
    """A message for each class that could not be learnt, because nearly all of its ground looks different now."""
    return [
        f"class {entry} keeps only {counts.kept[index]:,} of last year's {counts.last_year[index]:,} pixels, since "
        "nearly all of them look different now; if that is another season and no real change, give a scene of last "
        "year's season, or label this scene and train on it"
        for index, entry in enumerate(years.legend)
        if index not in relearnt.legend_index
        and counts.last_year[index] >= _FEWEST_TO_VANISH
        and counts.kept[index] < _VANISHED_SHARE * counts.last_year[index]
    ]


def _calendar_problems(scene: Scene) -> list[str]:
    """A list with one message if many looks of a series lie outside the calendar, and otherwise an empty list."""
    problem = calendar_problem(scene.series) if scene.series else None
    return [problem] if problem else []


def _warn_of_gaps(years: YearPair, relearnt: FittedUpdate, counts: UpdateCounts) -> None:
    """Warn of pixels that were left out as cloud, and of classes that the new model could not learn."""
    if counts.cloud:
        log.warning(
            "%s pixels of %s or %s are bright enough to be cloud, and were left out; "
            "mask clouds and their shadows with --mask and --before-mask",
            f"{counts.cloud:,}",
            years.now.name,
            years.then.name,
        )
    mapped = enumerate(counts.classes.per_class)
    unlearnt = [years.legend[index] for index, count in mapped if count and index not in relearnt.legend_index]
    if unlearnt:
        log.warning(
            "class %s is too rare on the unchanged ground to be learnt, so it stays where it was but cannot spread; "
            "train anew if it matters",
            listing(unlearnt),
        )


def _build_result(
    years: YearPair, relearnt: FittedUpdate, counts: UpdateCounts, output: Path, arguments: UpdateArguments
) -> UpdateResult:
    size = relearnt.model.program.size
    return UpdateResult(
        map=output,
        legend=years.legend,
        counts=counts.classes.per_class,
        masked=counts.classes.masked,
        hectares=counts.classes.hectares,
        uncovered=counts.classes.uncovered,
        model=as_path(arguments.new_model),
        size=size.number,
        size_unit=size.unit,
        agreement=relearnt.agreement.overall_accuracy,
        compared=counts.compared,
        changed=counts.changed,
        reclassified=counts.reclassified,
        cloud=counts.cloud,
    )


@public_function(UpdateArguments)
def update(arguments: UpdateArguments) -> UpdateResult:
    """Map this year's scene from last year's model and scene. Unchanged ground keeps its class."""
    model = load_model(Path(arguments.model))
    _require_updatable(model, trained_dates(model.training_bands) or 1, Path(arguments.model))
    output = output_path(arguments.output, "map.tif")
    # One BLAS thread gives the same sums on any number of cores.
    with open_files() as cleanup, threadpool_limits(1, "blas"):
        now, then = _open_scenes(model, arguments, cleanup)
        _check_bands(model, now, then, arguments)
        inputs = [arguments.model, *now.paths, *then.paths]
        old_map = None
        if arguments.before_map:
            old_map = open_map(arguments.before_map, cleanup, onto=now.grid)
            inputs += old_map.paths
        job = start_job(arguments, cleanup, [output, arguments.new_model, arguments.changed, arguments.preview], inputs)

        caveats = warn_of_seasons(now, then, "last year's scene")
        tags = span_tags(now.span) | caveat_tags(caveats)
        sieve = Sieve.of(arguments.min_patch, now, output, job)
        before_map = match_before_map(old_map, model, str(arguments.model), job) if old_map else None
        now = with_coverage(now, job.workers)
        years = YearPair(model, now, then, before_map, arguments.smooth)
        relearnt = relearn(years, arguments, job)
        inspection = None if before_map else inspection_of(model, then, _WRONG_BEFORE)
        counts = write_update(years, relearnt, output, as_path(arguments.changed), sieve, inspection, job, tags)

        last_year_problems = inspection.verdict(job.workers).problems if inspection else then.doubts
        this_year_problems = [*now.doubts, *_calendar_problems(now), *_agreement_problems(relearnt, arguments)]
        this_year_problems += _vanished_classes(years, relearnt, counts)
        result = replace(
            _build_result(years, relearnt, counts, output, arguments),
            problems=(*last_year_problems, *this_year_problems),
            caveats=caveats,
        )
        warn_or_refuse(then.name, last_year_problems, arguments.strict, result, known=then.doubts)
        warn_or_refuse(now.name, this_year_problems, arguments.strict, result, known=now.doubts)
        _warn_of_gaps(years, relearnt, counts)

        if arguments.new_model:
            job.staging.write(Path(arguments.new_model), model_text(relearnt.model))
        if arguments.preview:
            write_map_preview(arguments.preview, output, years.legend, job)
        job.staging.commit()
    return result
