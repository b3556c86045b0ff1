"""From examples to a scored program: hold some out, search, score, and refit on them all."""

import logging
from dataclasses import dataclass
from typing import Generic, TypeVar

from geneo.errors import listing
from geneo.legend import Legend
from geneo.methods.accuracy.matrix import Confusion
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import Holdout, hold_out
from geneo.methods.learning.trainer import SearchContext, Trainer
from geneo.methods.program import Program
from geneo.model.model import Scores
from geneo.options.training import SearchOptions

log = logging.getLogger(__name__)
P = TypeVar("P", bound=Program)


@dataclass(frozen=True)
class Fitted(Generic[P]):
    """`training` scores the program on all labels. `held_out` scores its forerunner on those that it never saw."""

    program: P
    fitness: float
    training: Confusion
    held_out: Confusion | None
    held_out_by: str | None

    @property
    def scores(self) -> Scores:
        """As a model file keeps them."""
        fitness = round(self.fitness, 1)
        if self.held_out is None:
            return Scores(fitness)
        return Scores(fitness, round(self.held_out.overall_accuracy, 4), self.held_out.pixels, self.held_out_by)


def _choose_holdout(examples: Examples, options: SearchOptions, context: SearchContext) -> Holdout | None:
    if not options.holdout:
        return None
    holdout = hold_out(examples, options.holdout, context.rng)
    if holdout is None:
        remedy = "raise --sample" if options.sample else "label more places"
        log.info("the labels are too few to hold any out; %s to get an honest score", remedy)
    return holdout


def fit(
    trainer: Trainer[P], examples: Examples, legend: Legend, options: SearchOptions, context: SearchContext
) -> Fitted[P]:
    def weighted(part: Examples) -> Examples:
        return part.balanced() if options.balanced else part

    holdout = _choose_holdout(examples, options, context)
    if holdout is None:
        program = trainer.search(weighted(examples), context)
        held_out = None
    else:
        forerunner = trainer.search(weighted(examples.subset(~holdout.held)), context)
        unseen = examples.subset(holdout.held)
        held_out = Confusion.of(legend, unseen.target, unseen.predicted(forerunner))
        program = trainer.refit(forerunner, weighted(examples), context)

    predicted = examples.predicted(program)
    return Fitted(
        program=program,
        fitness=weighted(examples).fitness(predicted),
        training=Confusion.of(legend, examples.target, predicted),
        held_out=held_out,
        held_out_by=holdout.by if holdout else None,
    )


def warn_of_unmapped_classes(training: Confusion, options: SearchOptions) -> None:
    mapped_pixels = training.matrix.sum(axis=0)
    unmapped = [entry for entry, count in zip(training.legend, mapped_pixels, strict=True) if count == 0]
    if not unmapped:
        return
    remedy = "--fitness balanced favours rare classes"
    if options.balanced:
        remedy = "even with --fitness balanced, so check the labels or search longer"
    log.warning("labelled but never mapped: class %s; %s", listing(unmapped), remedy)
