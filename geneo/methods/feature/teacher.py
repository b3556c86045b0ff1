"""The teacher: a strongly shrunk logistic model over the whole bank of planes.

It generalises well, since nothing in it was picked to fit the labels, but it is far too long to read.

Drawn labels hold few patches and no edges, so on them alone the widest window looks best. The teacher therefore also
learns the first guess (learning/spectral.py) on unlabelled pixels, at a fixed weight. That settles what the labels
leave open, and labels that hold many patches or edges outweigh it. A series without windows has no edges to settle,
and does better without the guess, which is poor over so many bands.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from geneo.arrays import Array
from geneo.methods.feature.bank import Bank
from geneo.methods.feature.store import columns_at
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.logistic import (
    Logistic,
    evened,
    label_problem,
    per_class,
    probabilities_of,
    ridge_for,
    with_ones,
)
from geneo.methods.learning.spectral import FirstGuess
from geneo.system.threads import Workers

# Chosen by validation inside training labels, as `benchmarks/accuracy.py --validate` does it.
_COMPONENTS = 256  # the principal components of the bank that the teacher weighs
_WHITENING = 0.25  # how far they are whitened: at 0 brightness drowns the rest, and at 1 noise is raised to its level
_NOISE_FLOOR = 1e-4  # the share of the whole variance that is added to each component's before whitening
_RIDGE = 0.035  # for components whose variances sum to 1, in units of one observation
_SERIES_RIDGE = 0.07  # for a series that has no guess to steady it
_GUESS_WEIGHT = 100  # observations
_BANDS_PER_OBSERVATION = 6  # a patch counts as one observation for so many bands, since more bands show more of it

_GUESSED_PIXELS = 4000
_PROBED_PIXELS = 6000  # about how many pixels the components are estimated from


def _skill(guessed: Array, examples: Examples) -> float:
    """The skill of the first guess on the labels, from 0 if it is no better than chance to 1 if it is always right."""
    is_right = guessed.argmax(axis=0) == examples.target
    labelled = examples.masses > 0
    recall = np.bincount(examples.target, examples.weight * is_right, examples.class_count)[labelled]
    chance = 1 / max(2, labelled.sum())
    return max(0.0, (float(np.mean(recall / examples.masses[labelled])) - chance) / (1 - chance))


def _components(table: Array) -> Array:
    """The table's leading principal components, partly whitened, and scaled so that their variances sum to 1."""
    probe = np.ascontiguousarray(table[:, :: 1 + table.shape[1] // _PROBED_PIXELS])
    variances, axes = np.linalg.eigh((probe @ probe.T).astype(np.float64) / probe.shape[1])
    variances = variances[-_COMPONENTS:].clip(min=1e-12)
    stretch = (variances + _NOISE_FLOOR * variances.sum()) ** (-_WHITENING / 2)
    stretch /= np.sqrt(variances @ stretch**2)
    return (axes[:, -_COMPONENTS:] * stretch).T.astype(np.float32) @ table


@dataclass(frozen=True, eq=False)
class Teacher:
    """The learner of class probabilities at the pixels of a bank."""

    table: Array  # the bank's components, below a row of ones
    position: Array  # as in the bank
    reach: int
    is_of_a_series: bool

    @classmethod
    def over(cls, bank: Bank) -> Self:
        return cls(with_ones(_components(bank.table)), bank.position, bank.grammar.reach, bool(bank.grammar.timeline))

    def known(self, examples: Examples) -> Examples:
        """Those of the examples that lie on the teacher's pixels, with each class's share of the weight kept."""
        return examples.subset(np.isin(examples.position, self.position)).with_masses(examples.masses)

    def _at(self, position: Array) -> Array:
        return columns_at(self.table, self.position, position)

    def _problem(self, examples: Examples, effective_size: float, workers: Workers) -> Logistic:
        """The problem of fitting the labels, followed by the first guess at some unlabelled pixels."""
        labels = label_problem(examples)
        observations = min(len(examples), effective_size * len(examples.image) / _BANDS_PER_OBSERVATION)
        label_weights = labels.weight * observations / len(examples)
        if self.is_of_a_series and not self.reach:
            ridge = ridge_for(examples, _SERIES_RIDGE)
            return Logistic(self._at(examples.position), labels.truth, label_weights.astype(np.float32), ridge)

        # Where only texture tells the classes apart, the guess is noise, and gets no say.
        guess = FirstGuess(examples, workers)
        guess_weight = _GUESS_WEIGHT * _skill(guess.per_pixel(examples.position), examples)
        unlabelled = examples.with_fewer_unlabelled(_GUESSED_PIXELS).unlabelled
        guessed = guess.in_context(unlabelled, self.reach)
        guess_weights = evened(guessed, np.ones(len(unlabelled))) * guess_weight / max(1, len(unlabelled))
        return Logistic(
            table=self._at(np.r_[examples.position, unlabelled]),
            truth=np.hstack([labels.truth, guessed[-len(labels.truth) :]]),
            weight=np.r_[label_weights, guess_weights].astype(np.float32),
            ridge=ridge_for(examples, _RIDGE),
        )

    def probabilities(self, examples: Examples, effective_size: float, position: Array, workers: Workers) -> Array:
        """Learn from the examples, and return each class's probability at these flat positions.

        `effective_size` is that of all the labels, of which the examples may be a sample.
        """
        coefficients = self._problem(examples, effective_size, workers).fit(steps=60, tolerance=2e-4)
        return per_class(probabilities_of(coefficients.astype(np.float32) @ self._at(position)))
