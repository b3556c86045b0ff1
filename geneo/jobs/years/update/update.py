"""The function behind `geneo update`, with its result."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from threadpoolctl import threadpool_limits

from geneo.arrays import Array
from geneo.errors import GeneoError, listing
from geneo.jobs.functions import public_function
from geneo.jobs.years.update.checks import Findings, check_update
from geneo.jobs.years.update.labels import match_new_labels, open_new_labels
from geneo.jobs.years.update.learning import relearn
from geneo.jobs.years.update.options import UpdateArguments
from geneo.jobs.years.update.probability import UpdateProbabilities, probability_result
from geneo.jobs.years.update.rare_classes import pixels_of, undersampled_classes
from geneo.jobs.years.update.tiles import FittedUpdate, UpdateCounts, write_update
from geneo.jobs.years.update.year_pair import YearPair, match_before_map
from geneo.labels.rasters import open_map
from geneo.legend.classes import Legend, codes_of
from geneo.mapping.caveats import pass_on_caveats
from geneo.mapping.checks.band_names import check_bands, without_units
from geneo.mapping.checks.class_areas import area_swings
from geneo.mapping.checks.inspection import inspection_of, warn_or_refuse
from geneo.mapping.checks.seasons import warn_of_seasons
from geneo.mapping.probability import ProbabilityResult
from geneo.mapping.results import MapResult
from geneo.mapping.sieve.sieving import Sieve
from geneo.model.file import load_model, model_text
from geneo.model.model import Model
from geneo.options.shared import SceneOptions
from geneo.options.values import as_path, scene_files
from geneo.pictures.previews import write_map_preview
from geneo.raster.engine import Job, open_files, start_job
from geneo.raster.tags import caveat_tags, span_tags
from geneo.scene.dates import trained_dates
from geneo.scene.scene import Scene
from geneo.scene.series.coverage import with_coverage
from geneo.scene.stack import open_scene
from geneo.system.folders import output_path
from geneo.text.columns import amount, percent

log = logging.getLogger(__name__)

# The remedy that is suggested when last year's model does not suit last year's scene.
_WRONG_BEFORE = "give --before the scene that the model was trained on, or give last year's map with --before-map"


@dataclass(frozen=True)
class UpdateResult(MapResult):
    """This year's map and model, with counts of what changed since last year.

    `compared` counts the pixels that are valid in both years. `changed` counts those of them where the ground changed,
    and `reclassified` the changed pixels that got another class, before --min-patch. `cloud` counts the pixels that
    looked like cloud in either year, and were treated as invalid in that year. `agreement` is the share of its training
    pixels, the steadiest of the unchanged ground, on which this year's model gives last year's class.

    `labelled` counts the pixels of this year's labels, and `added` holds the classes that they added. `other_season`
    holds the classes that look different this year, but were kept as having had another season. `confirmed` describes
    the large changes of a class's area that the labels vouch for.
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
    labelled: int = 0
    added: Legend = ()
    other_season: Legend = ()
    confirmed: tuple[str, ...] = ()
    probability: ProbabilityResult | None = None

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
            "labelled": self.labelled,
            "added": codes_of(self.added),
            "other_season": codes_of(self.other_season),
            "confirmed": list(self.confirmed),
            "probability": self.probability.to_dict() if self.probability else None,
        }

    def __str__(self) -> str:
        model = self.model or "this year's model (not saved)"
        lines = [
            f"{model}: {amount(self.size, self.size_unit)}, agreeing with last year's map on "
            f"{percent(self.agreement)} of the unchanged ground",
            f"of {self.compared:,} pixels valid in both years, {percent(self.changed_share)} changed, and "
            f"{percent(self.reclassified / max(1, self.compared))} got another class",
        ]
        if self.labelled:
            added = f"; they added class {listing(self.added)}" if self.added else ""
            lines.append(f"labelled pixels: {self.labelled:,}{added}")
        lines += [f"labels confirm that {change}" for change in self.confirmed]
        lines.append(super().__str__())
        if self.probability:
            lines.append(str(self.probability))
        return "\n".join(lines)


class _Run(NamedTuple):
    """What every attempt at the map shares. `known_caveats` have been warned of already."""

    arguments: UpdateArguments
    output: Path
    job: Job
    known_caveats: tuple[str, ...]


class _Attempt(NamedTuple):
    """A map that has been written to its draft, with the model behind it and what the checks found."""

    relearnt: FittedUpdate
    counts: UpdateCounts
    last_year_problems: list[str]
    findings: Findings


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


def _write_map(years: YearPair, relearnt: FittedUpdate, run: _Run) -> _Attempt:
    """Write and check this year's map. It records all that the checks find, and the run's known caveats."""
    arguments, output, job, known_caveats = run
    inspection = None if years.before_map else inspection_of(years.model, years.then, _WRONG_BEFORE)
    checked: list[tuple[list[str], Findings]] = []  # filled once, when the last tile has passed

    def last_tags(transitions: Array) -> dict[str, str]:
        last_years = list(inspection.verdict(job.workers).problems if inspection else years.then.doubts)
        findings = check_update(years, relearnt, transitions)
        checked.append((last_years, findings))
        caveats = _all_caveats(last_years, findings, known_caveats)
        return span_tags(years.now.span) | caveat_tags(caveats)

    sieve = Sieve.of(arguments.min_patch, years.now, output, job)
    wanted = probability_result(years, as_path(arguments.probability))
    probabilities = UpdateProbabilities(wanted, years, relearnt.model, relearnt.legend_index) if wanted else None
    changed = as_path(arguments.changed)
    counts = write_update(years, relearnt, output, changed, probabilities, sieve, inspection, job, last_tags)
    return _Attempt(relearnt, counts, *checked[0])


def _all_caveats(last_year_problems: list[str], findings: Findings, known: tuple[str, ...]) -> tuple[str, ...]:
    of_last_year = [f"last year's scene: {problem}" for problem in last_year_problems]
    return (*of_last_year, *findings.problems, *findings.caveats, *known)


def _learn_and_map(years: YearPair, run: _Run) -> _Attempt:
    """Learn this year's model and write its map. If that lost a class which the sample had missed, do so again."""
    attempt = _write_map(years, relearn(years, run.arguments, run.job), run)
    if missed := undersampled_classes(attempt.relearnt, attempt.counts.transitions):
        log.info("learning again, with more pixels of class %s", listing([years.legend[index] for index in missed]))
        relearnt = relearn(years, run.arguments, run.job, pixels_of(missed, years, run.job))
        attempt = _write_map(years, relearnt, run)
    return attempt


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
    if relearnt.agreement is None:
        log.warning("only one class is left, so nothing could be learnt; this year's model is a copy of last year's")
    gone = {swing.index for swing in area_swings(counts.transitions) if swing.has_shrunk}
    mapped = [index for index, count in enumerate(counts.classes.per_class) if count and index not in gone]
    unlearnt = [years.legend[index] for index in mapped if index not in relearnt.legend_index]
    if unlearnt:
        log.warning(
            "class %s is too rare on the unchanged ground to be learnt, so it stays where it was but cannot spread; "
            "if it matters, label some of it and add --labels",
            listing(unlearnt),
        )


def _build_result(years: YearPair, attempt: _Attempt, run: _Run) -> UpdateResult:
    relearnt, counts, last_year_problems, findings = attempt
    size = relearnt.model.program.size
    return UpdateResult(
        map=run.output,
        legend=years.legend,
        counts=counts.classes.per_class,
        masked=counts.classes.masked,
        hectares=counts.classes.hectares,
        uncovered=counts.classes.uncovered,
        model=as_path(run.arguments.new_model),
        size=size.number,
        size_unit=size.unit,
        agreement=relearnt.agreement.overall_accuracy if relearnt.agreement else 1.0,
        compared=counts.compared,
        changed=counts.changed,
        reclassified=counts.reclassified,
        cloud=counts.cloud,
        problems=(*last_year_problems, *findings.problems),
        caveats=_all_caveats(last_year_problems, findings, run.known_caveats),
        labelled=years.labels.count if years.labels else 0,
        added=years.labels.added if years.labels else (),
        other_season=tuple(years.legend[index] for index in findings.kept),
        confirmed=tuple(findings.confirmed),
        probability=probability_result(years, as_path(run.arguments.probability)),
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
        if labels := open_new_labels(arguments, now, cleanup):
            inputs += labels.paths
        outputs = [output, arguments.new_model, arguments.changed, arguments.probability, arguments.preview]
        job = start_job(arguments, cleanup, outputs, inputs)

        caveats = warn_of_seasons(now, then, "last year's scene")
        if old_map:
            caveats += pass_on_caveats([old_map.file])
        before_map = match_before_map(old_map, model, str(arguments.model), job) if old_map else None
        years = YearPair(model, with_coverage(now, job.workers), then, before_map, arguments.smooth)
        if labels:
            feature = model.feature if years.is_mask else None
            matched = match_new_labels(labels, now, years.old_legend, feature, years.sample_margin, job)
            years = replace(years, labels=matched)

        run = _Run(arguments, output, job, caveats)
        attempt = _learn_and_map(years, run)
        result = _build_result(years, attempt, run)
        for caveat in attempt.findings.caveats:
            log.warning("%s: %s", now.name, caveat)
        warn_or_refuse(then.name, attempt.last_year_problems, arguments.strict, result, known=then.doubts)
        warn_or_refuse(now.name, attempt.findings.problems, arguments.strict, result, known=now.doubts)
        _warn_of_gaps(years, attempt.relearnt, attempt.counts)
        if result.probability:
            result.probability.meaning.warn(arguments.model)

        if arguments.new_model:
            job.staging.write(Path(arguments.new_model), model_text(attempt.relearnt.model))
        if arguments.preview:
            write_map_preview(arguments.preview, output, years.legend, job)
        job.staging.commit()
    return result
