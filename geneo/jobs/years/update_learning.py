"""Training this year's model on a sample of the ground that did not change, with last year's classes as labels."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import INDEX_COUNT, INVALID, Array, is_valid
from geneo.errors import GeneoError
from geneo.jobs.show.curves import with_curves
from geneo.jobs.train.fitting import Fitted, fit
from geneo.jobs.train.gathering import mark_geometry
from geneo.jobs.train.pipeline import search_context
from geneo.jobs.train.summarising import with_scene_options, with_training_summary
from geneo.jobs.years.options import UpdateArguments
from geneo.jobs.years.update_detection import ChangeDetector, CloudFinder, Misfits
from geneo.jobs.years.update_tiles import FittedUpdate
from geneo.jobs.years.year_pair import DateImage, DateReader, YearPair
from geneo.legend.classes import Legend
from geneo.mapping.matching import fit_images, on_unchanged_blocks, sample_pair
from geneo.methods.equation.program import EquationProgram
from geneo.methods.equation.trainer import EquationTrainer
from geneo.methods.feature.distillation import SHORT_TERMS
from geneo.methods.feature.program import FeatureProgram
from geneo.methods.feature.trainer import feature_trainer
from geneo.methods.learning.examples import ORIGIN, Examples
from geneo.methods.learning.trainer import UNLABELLED_PIXELS, Trainer
from geneo.methods.program import Program
from geneo.methods.tree.program import TreeProgram
from geneo.methods.tree.trainer import TreeTrainer
from geneo.model.model import Model
from geneo.options.search import DEFAULT_RADIUS, EquationOptions, FeatureOptions, SearchOptions, TreeOptions
from geneo.raster.engine import Job
from geneo.raster.lattice import Lattice
from geneo.scene.scene import Scene
from geneo.system.threads import Workers

# Both years are sampled in square cells on a lattice.
_CELLS = 100
_CELL_SIDE = 35  # pixels
_MOST_MARGIN = 30  # pixels around each cell

# Some change is too slight to detect, so only the share of each class's unchanged pixels that fits best is labelled.
_LABELLED_SHARE = 0.7
_FEWEST_OF_A_CLASS = 5  # unchanged pixels that a class needs in the sample to be learnt
_MOST_PIXELS = 60_000  # labelled pixels that the search gets
_GENERATIONS = 4  # the labels are smooth and plentiful, so a feature search's bank does most of the work


class _Sample(NamedTuple):
    """The same cells of both years, with all that can be found from them before the new model is trained."""

    lattice: Lattice
    now: DateImage
    old_classes: Array  # last year's class indices
    misfits: Misfits
    compared: Array  # a flag on the cells' pixels that are valid in both years
    detector: ChangeDetector
    clouds_now: CloudFinder | None
    clouds_then: CloudFinder | None


def _sample_both_years(years: YearPair, workers: Workers) -> _Sample:
    """Sample both years, match their radiometry, hide their clouds and fit the change detector."""
    now_reader = DateReader(years.now, range(len(years.now.bands)), "float32")
    then_reader = years.reader_of_last_year()
    margin = min(max(DEFAULT_RADIUS, years.halo), _MOST_MARGIN)
    pair = sample_pair(now_reader, then_reader, _CELLS, _CELL_SIDE, margin, workers)
    now = DateImage(now_reader.bands, pair.now)
    then = DateImage(then_reader.bands, pair.then)

    guiding = years.guiding
    is_a_series = years.now.series is not None
    names = f"{years.now.name} and {years.then.name}"
    images = (years.compared_planes(now), years.compared_planes(then))
    match = fit_images(*images, None if is_a_series else guiding, names, "or label this year's scene and train on it")
    clouds_now = clouds_then = None
    if not is_a_series:  # whose looks were masked one by one, and whose bright patches may be a new crop
        clouds_now, clouds_then = map(CloudFinder.fitted, on_unchanged_blocks(match, *images))
        now.hide_clouds(clouds_now, guiding)
        then.hide_clouds(clouds_then, guiding)
        images = (years.compared_planes(now), years.compared_planes(then))

    compared = pair.lattice.core & is_valid(now.values) & is_valid(images[1])
    if not compared.any():
        raise GeneoError(f"{names}: have no pixel that is valid in every band; leave the empty ones out with --bands")
    detector = ChangeDetector.fitted(match.misfit, *images, compared)
    old = years.old_classes(then, lambda before_map: pair.lattice.read(before_map.read, workers))
    return _Sample(pair.lattice, now, old, detector.misfits(*images), compared, detector, clouds_now, clouds_then)


def _steady_pixels(sample: _Sample) -> dict[int, Array]:
    """The flat indices of the sampled pixels that changed least, by last year's class index.

    A class with too few unchanged pixels is left out.
    """
    unchanged = sample.compared & (sample.misfits.sharp <= sample.detector.sharp_limit)
    steady = {}
    for index in np.unique(sample.old_classes[unchanged & (sample.old_classes != INVALID)]).tolist():
        members = np.flatnonzero(unchanged & (sample.old_classes == index))
        if len(members) >= _FEWEST_OF_A_CLASS:
            misfit = sample.misfits.wide.reshape(-1)[members]
            steady[index] = members[misfit <= np.quantile(misfit, _LABELLED_SHARE)]
    return steady


def _origins(lattice: Lattice, position: Array) -> Array:
    """The origin (row and column in the scene) of the pixels at these flat indices of a lattice's image."""
    down, across = np.unravel_index(position, lattice.shape)
    origin = np.zeros(len(position), ORIGIN)
    origin["row"] = lattice.rows.lines[down]
    origin["column"] = lattice.columns.lines[across]
    return origin


def _examples(sample: _Sample, steady: dict[int, Array], is_mask: bool, precision: str) -> Examples:
    """Training examples from the pixels that changed least, labelled with last year's classes.

    Each class is weighted by its share of last year's map, since some classes have lost more pixels to change than
    others.
    """
    position = np.concatenate(list(steady.values()))
    target = np.repeat(np.arange(len(steady), dtype=np.uint8), [len(members) for members in steady.values()])
    origin = _origins(sample.lattice, position)
    origin["code"] = target
    mark_geometry(origin, sampled_share=1)

    unlabelled = np.flatnonzero(sample.lattice.core & is_valid(sample.now.values))
    examples = Examples(
        image=sample.now.values.astype(precision, copy=False),
        position=position,
        target=target,
        weight=np.ones(len(position)),
        origin=origin,
        class_count=len(steady),
        is_mask=is_mask,
        unlabelled=unlabelled,
        unlabelled_origin=_origins(sample.lattice, unlabelled),
    )
    masses = np.bincount(sample.old_classes[sample.compared], minlength=INDEX_COUNT)[list(steady)]
    return examples.with_masses(masses).with_fewer_unlabelled(UNLABELLED_PIXELS)


def _longer_terms(program: Program) -> int | None:
    """The --terms that a feature model needs, if it is longer than the default. A paper model has no such length."""
    if not isinstance(program, FeatureProgram) or program.threshold is not None or program.weights.all():
        return None
    longest = int(np.count_nonzero(program.weights, axis=1).max())
    return longest if SHORT_TERMS < longest <= limits.TERMS else None


def _trainer_like(program: Program, scene: Scene) -> Trainer[Any]:
    """A trainer for the same kind of model as `program`. One that used no windows gets none."""
    if isinstance(program, TreeProgram):
        evolved = program.extractor if program.extractor.genes else None
        return TreeTrainer(TreeOptions(), len(scene.bands), evolved)
    if isinstance(program, EquationProgram):
        return EquationTrainer(EquationOptions(), scene.infos, scene.bands_per_date, None, scene.timeline)
    options = FeatureOptions(generations=_GENERATIONS, radius=None if program.halo else 0, terms=_longer_terms(program))
    return feature_trainer(options, scene.infos, scene.bands_per_date, start=None, timeline=scene.timeline)


def _new_model(
    fitted: Fitted[Any], legend: Legend, is_mask: bool, years: YearPair, arguments: UpdateArguments
) -> Model:
    """A copy of last year's model with the new program, bands, classes and scores, and no training summary."""
    old = years.model
    model = replace(
        old,
        program=fitted.program,
        bands=years.now.infos,
        timeline=years.now.timeline,
        classes=() if is_mask else legend,
        feature=old.feature if is_mask else (),
        scores=fitted.scores,
        statistics={},
        training_summary=None,
    )
    return with_scene_options(model, (arguments, years.now))


def relearn(years: YearPair, arguments: UpdateArguments, job: Job) -> FittedUpdate:
    """Train this year's model, and fit the tests for change and cloud, on a sample of both years."""
    sample = _sample_both_years(years, job.workers)
    steady = _steady_pixels(sample)
    legend = tuple(years.legend[index] for index in steady)
    if len(legend) < 2:
        raise GeneoError(
            f"{years.now.name}: last year's map has fewer than two classes on its unchanged ground, so no model can be "
            "learnt there; check --before and --before-map, or use apply --match"
        )

    is_mask = not years.model.classes and len(years.legend) == 2
    trainer = _trainer_like(years.model.program, years.now)
    options = SearchOptions(seed=arguments.seed, holdout=0)
    context = search_context(options, job)
    examples = _examples(sample, steady, is_mask, trainer.budget.precision)
    examples = examples.thinned(min(_MOST_PIXELS, trainer.budget.pixels), context.rng)
    fitted = fit(trainer, examples, legend, options, context)
    model = _new_model(fitted, legend, is_mask, years, arguments)
    if arguments.new_model:
        model = with_training_summary(model, [years.now], examples, job.workers)
        model = with_curves(model, examples.image, examples.position, examples.target)

    legend_index = np.full(INDEX_COUNT, INVALID, np.uint8)
    legend_index[: len(legend)] = list(steady)
    new = legend_index.take(sample.now.classes(model.program, years.smooth))
    has_both = sample.compared & (sample.old_classes != INVALID)
    detector = sample.detector.with_wide_limit(sample.misfits.wide[has_both], (new != sample.old_classes)[has_both])
    return FittedUpdate(model, legend_index, detector, sample.clouds_now, sample.clouds_then, fitted.training)
