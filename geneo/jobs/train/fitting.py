"""Fitting a program to the examples, and scoring it on held-out labels.

A small set of labels is cross-validated. From a large set, one part is held out once.
"""

import logging
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from geneo.arrays import Array
from geneo.errors import listing
from geneo.jobs.accuracy.matrix import Confusion
from geneo.jobs.train.validation import Validation
from geneo.legend.classes import Legend
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import NEVER_HELD, Folds, Units, cross_validation_folds, hold_out
from geneo.methods.learning.trainer import SearchContext, Trainer
from geneo.methods.program import Program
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

    def without_validation(self) -> tuple[P, None]:
        return self._search(self.examples, self.context.monitor), None

    def with_holdout(self) -> tuple[P, Validation | None]:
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
        return self.trainer.refit(program, self.weighted(self.examples), self.context), validation

    def _fit_fold(self, folds: Folds, fold: int) -> Array:
        """Search without one fold, and return the class that the program gives each pixel of the examples' image.

        Folds run in parallel, on one thread each.
        """
        turns_left = math.ceil((folds.total - fold) / self.context.workers.threads)
        monitor = self.context.monitor.quiet_part(1 / turns_left)
        context = SearchContext(np.random.default_rng([self.options.seed, fold]), Workers(1), monitor)
        program = self.trainer.fit_fold(self.weighted(self.examples.subset(folds.fold != fold)), context)
        return self.examples.classes(program)

    def with_folds(self, folds: Folds) -> tuple[P, Validation | None]:
        """Search on all labels, and then estimate the accuracy by repeating the search without each fold in turn."""
        examples = self.examples
        monitor = self.context.monitor
        if not self.options.balanced:
            _warn_of_a_dominant_unit(folds.units, examples)
        program = self._search(examples, monitor.part(_SEARCH_TIME))
        if monitor.interrupted:
            return program, None

        predicted = np.zeros(len(examples), np.intp)
        shares_by_fold = []
        classes_by_fold = self.context.workers.map(partial(self._fit_fold, folds), range(folds.total))
        for fold, classes in enumerate(tracked(classes_by_fold, "cross-validating", folds.total, monitor.callback)):
            held = folds.fold == fold
            predicted[held] = classes[examples.position[held]]
            mapped = np.bincount(classes[examples.unlabelled], minlength=examples.class_count)
            shares_by_fold.append(mapped / max(1, len(examples.unlabelled)))
        if monitor.interrupted:
            return program, None
        if monitor.late:
            log.info("the time limit shortened the cross-validation, which may lower the held-out accuracy")

        tested = folds.fold != NEVER_HELD
        unseen = examples.subset(tested)
        return program, Validation.of(self.legend, unseen, predicted[tested], folds.units.of(tested), shares_by_fold)

    def run(self) -> tuple[P, Validation | None]:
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
    """Search for a program that fits the examples, and score it on both training and held-out labels."""
    fitting = _Fitting(trainer.prepared(examples, context), examples, legend, options, context)
    program, validation = fitting.run()
    predicted = examples.predicted(program)
    return Fitted(
        program=program,
        fitness=fitting.weighted(examples).fitness(predicted),
        training=Confusion.of(legend, examples.target, predicted),
        validation=validation,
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
