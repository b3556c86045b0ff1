"""Training this year's model on a sample of both years, and fitting the tests for change that go with it."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import INDEX_COUNT, INVALID, Array
from geneo.errors import GeneoError
from geneo.jobs.accuracy.matrix import Confusion
from geneo.jobs.show.curves import with_curves
from geneo.jobs.train.fitting import Fitted, fit
from geneo.jobs.train.pipeline import search_context
from geneo.jobs.train.summarising import with_scene_options, with_training_summary
from geneo.jobs.years.update.examples import Lessons, examples_of, lessons_of
from geneo.jobs.years.update.options import UpdateArguments
from geneo.jobs.years.update.probability import with_inherited_calibration
from geneo.jobs.years.update.sample import YearSample, pixels_by_class, sample_both_years
from geneo.jobs.years.update.seasons import class_moves
from geneo.jobs.years.update.tiles import FittedUpdate, SampledLabels
from geneo.jobs.years.update.year_pair import YearPair
from geneo.kernels.classes import tally
from geneo.legend.classes import Legend
from geneo.methods.equation.program import EquationProgram
from geneo.methods.equation.trainer import EquationTrainer
from geneo.methods.feature.distillation import SHORT_TERMS
from geneo.methods.feature.program import FeatureProgram
from geneo.methods.feature.trainer import feature_trainer
from geneo.methods.learning.examples import ORIGIN
from geneo.methods.learning.trainer import Trainer
from geneo.methods.program import Program
from geneo.methods.tree.program import TreeProgram
from geneo.methods.tree.trainer import TreeTrainer
from geneo.model.model import Model
from geneo.options.search import EquationOptions, FeatureOptions, SearchOptions, TreeOptions
from geneo.raster.engine import Job
from geneo.scene.scene import Scene

_MOST_PIXELS = 60_000  # labelled pixels that the search gets
_GENERATIONS = 4  # the labels are smooth and plentiful, so a feature search's bank does most of the work
_QUIET_MISFIT = 1.25  # the highest median misfit of a quiet class, in multiples of the scene's
_NO_ORIGINS = np.zeros(0, ORIGIN)


class _Learnt(NamedTuple):
    """A model, the index in the map's legend of each of its classes, and how it agrees with what it was taught."""

    model: Model
    indices: list[int]
    agreement: Confusion | None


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


def _new_model(fitted: Fitted[Any], legend: Legend, years: YearPair, arguments: UpdateArguments) -> Model:
    """A copy of last year's model with the new program, bands, classes and scores, and no training summary."""
    old = years.model
    model = replace(
        old,
        program=fitted.program,
        bands=years.now.infos,
        timeline=years.now.timeline,
        classes=() if years.is_mask else legend,
        feature=old.feature if years.is_mask else (),
        other=years.legend[0] if years.is_mask else old.other,
        scores=fitted.scores,
        statistics={},
        training_summary=None,
    )
    return with_scene_options(model, (arguments, years.now))


def _sample(years: YearPair, rare: Array, job: Job) -> YearSample:
    """A sample of both years, which allows for the classes that moved as a whole."""
    chosen = np.concatenate([rare, years.labels.origins]) if years.labels else rare
    sample = sample_both_years(years, chosen, job.workers)
    shifts, replaced = class_moves(sample)
    return replace(sample, replaced=replaced, detector=replace(sample.detector, shifts=shifts))


def _overlooked(sample: YearSample, lessons: Lessons, new: Array) -> Array:
    """Flag the class indices that the new model mostly misses even where it was taught them, as it may a rare one.

    A class whose ground changed more than most, such as a burn that has healed, is missed because it is gone.
    """
    is_missed = 2 * tally(lessons.classes[lessons.classes == new]) < tally(lessons.classes)
    misfit = sample.misfits.sharp
    usual = np.median(misfit[sample.compared & sample.patchwork.is_even])
    is_overlooked = np.zeros(INDEX_COUNT, bool)
    for index, members in pixels_by_class(sample.old_classes, sample.compared).items():
        is_overlooked[index] = is_missed[index] and np.median(misfit.take(members)) <= _QUIET_MISFIT * usual
    return is_overlooked


def _train(sample: YearSample, lessons: Lessons, years: YearPair, arguments: UpdateArguments, job: Job) -> _Learnt:
    """Train this year's model on a sample's lessons."""
    legend = tuple(years.legend[index] for index in lessons.indices)
    trainer = _trainer_like(years.model.program, years.now)
    options = SearchOptions(seed=arguments.seed, holdout=0)
    context = search_context(options, job)
    examples = examples_of(sample, lessons, years.is_mask, trainer.budget.precision)
    examples = examples.thinned(min(_MOST_PIXELS, trainer.budget.pixels), context.rng)
    fitted = fit(trainer, examples, legend, options, context)
    model = with_inherited_calibration(_new_model(fitted, legend, years, arguments), fitted, years.model, examples)
    if arguments.new_model:
        model = with_training_summary(model, [years.now], examples, job.workers)
        model = with_curves(model, examples.image, examples.position, examples.target)
    return _Learnt(model, lessons.indices, fitted.training)


def _only_class(sample: YearSample, lessons: Lessons, years: YearPair) -> _Learnt:
    """What stands in for a model if one class has replaced all others, as when the only lake of a mask has dried up."""
    if not lessons.indices or not sample.replaced.any():
        raise GeneoError(
            f"{years.now.name}: last year's map has fewer than two classes on its unchanged ground, so no model can be "
            "learnt there; check --before and --before-map, add --labels, or use apply --match"
        )
    return _Learnt(years.model, lessons.indices * len(years.model.legend), agreement=None)


def relearn(years: YearPair, arguments: UpdateArguments, job: Job, rare: Array = _NO_ORIGINS) -> FittedUpdate:
    """Train this year's model, and fit the tests for change and cloud, on a sample of both years.

    `rare` are the origins of further pixels for the sample, of classes that its evenly spaced cells would miss.
    """
    sample = _sample(years, rare, job)
    lessons = lessons_of(sample, years.added)
    if len(lessons.indices) > 1:
        learnt = _train(sample, lessons, years, arguments, job)
    else:
        learnt = _only_class(sample, lessons, years)

    legend_index = np.full(INDEX_COUNT, INVALID, np.uint8)
    legend_index[: len(learnt.indices)] = learnt.indices
    new = legend_index.take(sample.now.classes(learnt.model.program, years.smooth))
    old = sample.old_classes
    has_both = sample.compared & sample.patchwork.is_even & (old != INVALID)
    labelled = sample.labelled
    return FittedUpdate(
        model=learnt.model,
        legend_index=legend_index,
        detector=sample.detector.with_wide_limit(sample.misfits.wide[has_both], (new != old)[has_both]),
        clouds_now=sample.clouds_now,
        clouds_then=sample.clouds_then,
        replaced=np.unique(old[sample.replaced]).tolist(),
        overlooked=_overlooked(sample, lessons, new),
        splits=lessons.splits,
        agreement=learnt.agreement,
        sampled=tally(old[sample.compared]),
        labels=SampledLabels(sample.labels[labelled], old[labelled], new[labelled], sample.unchanged[labelled]),
    )
