"""A sample of a mask's examples, divided into folds, on which the terms of an equation are tried."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from geneo.arrays import Array
from geneo.methods.equation.expressions import Expression, evaluate
from geneo.methods.learning.examples import Examples, run_bounds
from geneo.methods.learning.holdout import folds
from geneo.methods.learning.logistic import label_problem, standardise, with_ones
from geneo.methods.learning.transfer import logistic_accuracies, threshold_accuracies

_PIXELS = 12_000  # the size of the sample, which is plenty for the few constants of an equation
_FOLDS = 4


class FoldedSample:
    """A sample of a mask's examples, sorted into folds. With several scenes, the folds are made of whole scenes.

    `table` holds the examples' band values, which may have been normalised.
    """

    def __init__(self, table: Array, examples: Examples, rng: np.random.Generator) -> None:
        # Positions are made to count the table's columns, so that they tell which ones the sample kept.
        sample = replace(examples, position=np.arange(len(examples))).thinned(_PIXELS, rng)
        fold = folds(sample, _FOLDS, rng)
        order = np.argsort(fold, kind="stable")
        sample = sample.subset(order)

        self.labels = label_problem(sample)
        self.spans_scenes = sample.spans_scenes
        self.fold_bounds = run_bounds(fold[order], fold.max() + 1)
        self._fold = fold[order]
        self._table = table.take(sample.position, axis=1)

    def rows(self, terms: Sequence[Expression]) -> Array:
        """Evaluate the terms on the sample, and return a standardised row for each."""
        rows = evaluate(terms, self._table, dtype=np.float32)
        standardise(rows)
        return rows

    def accuracies(self, terms: Sequence[Expression]) -> Array:
        """The accuracy of the terms' sum on each fold, when its constants are fitted to the other folds."""
        rows = self.rows(terms)
        if len(terms) == 1:
            return threshold_accuracies(rows[0], self.labels, self._fold)
        return logistic_accuracies(self.labels.over(with_ones(rows)), self._fold)
