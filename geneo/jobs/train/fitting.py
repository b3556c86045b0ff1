"""Fitting a program to the examples, and scoring it on held-out labels.

A small set of labels is cross-validated. From a large set, one part is held out once.
"""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from geneo.arrays import Array
from geneo.errors import listing
from geneo.jobs.accuracy.matrix import Confusion
from geneo.jobs.train.calibrating import HeldOut, calibrate
from geneo.jobs.train.validation import Validation
from geneo.legend.classes import Legend
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import NEVER_HELD, Folds, Units, cross_validation_folds, hold_out
from geneo.methods.learning.trainer import SearchContext, Trainer
from geneo.methods.program import Program
from geneo.model.calibration import Calibration
from geneo.model.model import Scores
from geneo.options.search import SearchOptions
from geneo.progress import Monitor, tracked
from geneo.system.threads import Workers
from geneo.text.columns import percent

log = logging.getLogger(__name__)

P = TypeVar("P", bound=Program)

_DOMINANT_SHARE = 0.5  # one polygon or patch with more than this share of the labels' weight gets a warning
_SEARCH_TIME = 0.5  # the share of a time limit that the main search gets. The rest is for cross-validation.


@dataclass(frozen=True)
class Fitted(Generic[P]):
    """A fitted program with its scores.

    `training` scores this program on all the examples. `validation` scores programs from the same kind of search on
    labels that they never saw.
    """

    program: P
    fitness: float
    training: Confusion
    validation: Validation | None
    calibration: Calibration

    @property
    def scores(self) -> Scores:
        """The scores, rounded as a model file stores them."""
        fitness = round(self.fitness, 1)
        if self.validation is None:
            return Scores(fitness)
        held_out = self.validation.confusion
        per_class = {
            entry.code: round(accuracy.producers_accuracy, 3)
            for entry, accuracy in zip(held_out.legend, held_out.per_class, strict=True)
            if accuracy.producers_accuracy is not None
        }
        return Scores(fitness, round(held_out.overall_accuracy, 4), held_out.pixels, self.validation.by, per_class)


@dataclass(frozen=True)
class _Outcome(Generic[P]):
    """A search's program, its held-out score, and the programs that were tested for that score."""

    program: P
    validation: Validation | None = None
    tests: Sequence[HeldOut] = ()


def _log_if_out_of_time(monitor: Monitor) -> None:
    if monitor.late and not monitor.is_interrupted:
        log.info("the time limit ended the search, so another run may give another model")


def _warn_of_a_dominant_unit(units: Units, examples: Examples) -> None:
    """Warn if one unit of cross-validation, such as a polygon, holds most of the labels' weight."""
    share = np.bincount(units.number, examples.weight).max() / examples.weight.sum()
    if share > _DOMINANT_SHARE:
        log.warning(
            "one %s holds %s of the labels, and so decides both the map and its score; "
            "draw it smaller, or add --fitness balanced",
            units.kind,
            percent(share),
        )


@dataclass(frozen=True)
class _Fitting(Generic[P]):
    """One search on a set of examples, and the three ways to validate it: not at all, by a holdout or by folds."""

    trainer: Trainer[P]
    examples: Examples
    legend: Legend
    options: SearchOptions
    context: SearchContext

    def weighted(self, part: Examples) -> Examples:
        """The examples with the weights that the fitness uses. With --fitness balanced, all classes weigh the same."""
        return part.balanced() if self.options.balanced else part

    def _search(self, part: Examples, monitor: Monitor) -> P:
        program = self.trainer.search(self.weighted(part), replace(self.context, monitor=monitor))
        _log_if_out_of_time(monitor)
        return program

    def without_validation(self) -> _Outcome[P]:
        return _Outcome(self._search(self.examples, self.context.monitor))

    def with_holdout(self) -> _Outcome[P]:
        """Search without the held-out labels, score the program on them, and then refit it to all labels."""
        holdout = hold_out(self.examples, self.options.holdout, self.context.rng)
        if holdout is None:
            remedy = "raise --sample" if self.options.sample else "label more places of every class"
            log.info("the labels are too few to hold any out; %s to get an honest score", remedy)
            return self.without_validation()

        program = self._search(self.examples.subset(~holdout.held), self.context.monitor)
        unseen = self.examples.subset(holdout.held)
        units = holdout.units.of(holdout.held)
        validation = Validation.of(self.legend, unseen, unseen.predicted(program), units, shares_by_fold=[])
        refitted = self.trainer.refit(program, self.weighted(self.examples), self.context)
        return _Outcome(refitted, validation, [HeldOut(program, holdout.held, holdout.units.number)])

    def _fit_fold(self, folds: Folds, fold: int) -> tuple[P, Array]:
        """Search without one fold, and return the program with the class that it gives each pixel of the image.

        Folds run in parallel, on one thread each.
        """
        turns_left = math.ceil((folds.total - fold) / self.context.workers.threads)
        monitor = self.context.monitor.quiet_part(1 / turns_left)
        context = SearchContext(np.random.default_rng([self.options.seed, fold]), Workers(1), monitor)
        program = self.trainer.fit_fold(self.weighted(self.examples.subset(folds.fold != fold)), context)
        return program, self.examples.classes(program)

    def with_folds(self, folds: Folds) -> _Outcome[P]:
        """Search on all labels, and then estimate the accuracy by repeating the search without each fold in turn."""
        examples = self.examples
        monitor = self.context.monitor
        if not self.options.balanced:
            _warn_of_a_dominant_unit(folds.units, examples)
        program = self._search(examples, monitor.part(_SEARCH_TIME))
        if monitor.interrupted:
            return _Outcome(program)

        predicted = np.zeros(len(examples), np.intp)
        shares_by_fold = []
        tests = []
        by_fold = self.context.workers.map(partial(self._fit_fold, folds), range(folds.total))
        for fold, (of_fold, classes) in enumerate(tracked(by_fold, "cross-validating", folds.total, monitor.callback)):
            held = folds.fold == fold
            tests.append(HeldOut(of_fold, held, folds.units.number))
            predicted[held] = classes[examples.position[held]]
            mapped = np.bincount(classes[examples.unlabelled], minlength=examples.class_count)
            shares_by_fold.append(mapped / max(1, len(examples.unlabelled)))
        if monitor.interrupted:
            return _Outcome(program)
        if monitor.late:
            log.info("the time limit shortened the cross-validation, which may lower the held-out accuracy")

        tested = folds.fold != NEVER_HELD
        unseen = examples.subset(tested)
        validation = Validation.of(self.legend, unseen, predicted[tested], folds.units.of(tested), shares_by_fold)
        return _Outcome(program, validation, tests)

    def run(self) -> _Outcome[P]:
        """Search, with the validation that suits the options and the labels."""
        share = self.options.holdout
        if not share:
            return self.without_validation()
        if not self.options.paper:
            # The folds have a separate random generator, so the model is the same with and without validation.
            folds = cross_validation_folds(self.examples, share, np.random.default_rng(self.options.seed))
            if folds:
                return self.with_folds(folds)
        return self.with_holdout()


def fit(
    trainer: Trainer[P], examples: Examples, legend: Legend, options: SearchOptions, context: SearchContext
) -> Fitted[P]:
    """Search for a program that fits the examples, score it on both training and held-out labels, and calibrate it."""
    fitting = _Fitting(trainer.prepared(examples, context), examples, legend, options, context)
    outcome = fitting.run()
    program = outcome.program
    predicted = examples.predicted(program)
    return Fitted(
        program=program,
        fitness=fitting.weighted(examples).fitness(predicted),
        training=Confusion.of(legend, examples.target, predicted),
        validation=outcome.validation,
        calibration=calibrate(program, predicted, outcome.tests, examples, legend, options.balanced),
    )


def warn_of_unmapped_classes(training: Confusion, options: SearchOptions) -> None:
    """Warn of classes that have labels, but that the model gives to none of the training pixels."""
    mapped_pixels = training.matrix.sum(axis=0)
    unmapped = [entry for entry, count in zip(training.legend, mapped_pixels, strict=True) if count == 0]
    if not unmapped:
        return
    remedy = "--fitness balanced favours rare classes"
    if options.balanced:
        remedy = "even with --fitness balanced, so check the labels or search longer"
    log.warning("labelled but never mapped: class %s; %s", listing(unmapped), remedy)
