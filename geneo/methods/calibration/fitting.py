"""Fitting a program's curve to labels.

The final program has seen every label, and the programs that were tested on held-out labels have other units. So the
curve is found in two steps. Each program first gets the curve that suits its own training labels. The held-out labels
then show by what factor such curves are too sure, and the final program's curve is corrected by it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import gather
from geneo.limits import CURVE_OFFSET, CURVE_POWER, CURVE_SCALE
from geneo.methods.calibration.curve import LEAF_ALLOWANCE, SMALLEST_GAP, Curve, gaps_of, softened
from geneo.methods.feature.program import FeatureProgram
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import block_numbers
from geneo.methods.learning.lbfgs import Point, minimise
from geneo.methods.program import Program
from geneo.methods.tree.program import TreeProgram
from geneo.text.numbers import rounded

_FITTED_PIXELS = 8000  # enough for a curve's few numbers
_TESTED_PIXELS = 20_000
_MOST_GAPS = 400_000  # pixels times classes, which lowers both of those if classes are many
_SMALL_LEAF = 200  # a leaf with fewer labelled pixels is softened
_STEPS = 40
_TOLERANCE = 1e-6
_DIGITS = 3
# The standard deviations of the priors on a curve's numbers.
_LOG_SCALE_SPREAD = 5.0
_LOG_POWER_SPREAD = 0.5
_OFFSET_SPREAD = 5.0
_MOST_LOG_ODDS = 1000.0  # a pixel whose gap is far out of the ordinary counts no more than this
_MOST_LOG_FACTOR = 5.0  # the largest correction of a scale, either way
_HALVINGS = 14  # of the range in which that correction is sought


def _signature_planes(program: FeatureProgram | TreeProgram, examples: Examples) -> list[Array]:
    planes = program.extractor.planes(examples.inputs(program))
    return list(gather(planes, examples.position, np.dtype(program.precision).type))


def _small_leaves(program: Program, examples: Examples) -> dict[int, int]:
    """The labelled pixels in each small leaf of a tree, by the leaf's number from 1."""
    if not isinstance(program, TreeProgram):
        return {}
    sizes = program.leaf_sizes(_signature_planes(program, examples))
    return {number: max(1, size) for number, size in enumerate(sizes, 1) if size < _SMALL_LEAF}


class Answered(NamedTuple):
    """A sample of pixels, with the gaps and the classes that a program gives them."""

    gaps: Array
    classes: Array

    @classmethod
    def of(cls, program: Program, examples: Examples) -> "Answered":
        """Run a program on the labelled pixels. Answers are computed only there, since there is one for each class."""
        if isinstance(program, FeatureProgram | TreeProgram):
            prediction = program.prediction_of(_signature_planes(program, examples))
        else:
            bands = {band: examples.band_values(band).astype(program.precision) for band in program.reads}
            prediction = program.run(bands, answers=True)
        return cls(gaps_of(program, prediction), prediction.classes)

    def sureness(self, curve: Curve, factor: float = 1.0) -> Array:
        """The probability of each pixel's mapped class, once the curve's scale is multiplied by `factor`."""
        probabilities = replace(curve, scale=curve.scale * factor).of_gaps(self.gaps, self.classes)
        return np.asarray(probabilities[self.classes, np.arange(len(self.classes))], np.float64)


def _most_pixels(examples: Examples, pixels: int) -> int:
    return min(pixels, _MOST_GAPS // examples.class_count)


def _fitted_sample(examples: Examples) -> Examples:
    return examples.thinned(_most_pixels(examples, _FITTED_PIXELS), np.random.default_rng(0))


def _softened_labels(answered: Answered, examples: Examples, observations: float) -> Array:
    """The labels as probabilities, with a little of each given to the pixel's two leading classes.

    That is Platt's remedy for labels that the program separates perfectly, which would ask for an endless scale.
    """
    doubt = 1 / (observations + 2)
    pixels = np.arange(len(examples))
    labels = np.zeros(answered.gaps.shape)
    labels[examples.target, pixels] = 1 - 2 * doubt
    for leader in np.argsort(answered.gaps, axis=0, kind="stable")[:2]:
        labels[leader, pixels] += doubt
    return labels


@dataclass(frozen=True)
class _Likelihood:
    """The log loss of a curve, whose numbers are the logarithms of its scale and its power, and then any offsets."""

    log_gaps: Array
    labels: Array
    weight: Array  # sums to 1
    ridge: Array  # the weight of each number's prior

    def __call__(self, numbers: Array) -> Point:
        log_scale, log_power = numbers[:2]
        offsets = numbers[2:]
        powered = np.exp(np.clip(log_power, -np.log(CURVE_POWER), np.log(CURVE_POWER))) * self.log_gaps
        against = np.exp(np.minimum(log_scale + powered, np.log(_MOST_LOG_ODDS)))
        log_odds = (offsets[:, None] if len(offsets) else 0) - against
        log_odds -= log_odds.max(axis=0)
        log_probabilities = log_odds - np.log(np.exp(log_odds).sum(axis=0))
        probabilities = np.exp(log_probabilities)
        loss = -(self.labels * log_probabilities).sum(axis=0) @ self.weight

        excess = probabilities - self.labels
        by_scale = np.where(against < 0.99 * _MOST_LOG_ODDS, -against, 0)
        slopes = (by_scale, by_scale * powered)  # of the log-odds, by the first two numbers
        gradient = [(excess * slope).sum(axis=0) @ self.weight for slope in slopes]
        gradient += list(excess[: len(offsets)] @ self.weight)

        def curvatures() -> Array:
            centred = (slope - (probabilities * slope).sum(axis=0) for slope in slopes)
            variances = [(probabilities * slope**2).sum(axis=0) for slope in centred]
            variances += list((probabilities * (1 - probabilities))[: len(offsets)])
            return np.asarray(np.array(variances) @ self.weight + self.ridge + loss / 10)

        value = float(loss + self.ridge @ numbers**2 / 2)
        return Point(numbers, value, gradient + self.ridge * numbers, lambda: (1 / curvatures()).__mul__)


def _rescaled(curve: Curve, factor: float) -> Curve:
    """The curve with its scale multiplied by `factor`, as a model file can hold it."""
    scale = np.clip(curve.scale * factor, 1 / CURVE_SCALE, CURVE_SCALE)
    return replace(curve, scale=rounded(scale, _DIGITS))


def fitted_curve(program: Program, examples: Examples, with_offsets: bool) -> Curve:
    """The curve under which these labels are likeliest."""
    observations = examples.effective_size
    sample = _fitted_sample(examples)
    small_leaves = _small_leaves(program, examples)
    answered = Answered.of(softened(program, small_leaves), sample)
    margins = np.sort(answered.gaps, axis=0)[1].astype(np.float64)
    is_decided = margins > 2 * SMALLEST_GAP
    unit = float(np.median(margins[is_decided])) if is_decided.any() else 1.0

    spreads = [_LOG_SCALE_SPREAD, _LOG_POWER_SPREAD] + [_OFFSET_SPREAD] * (examples.class_count * with_offsets)
    likelihood = _Likelihood(
        log_gaps=np.log(answered.gaps / np.float64(unit)),
        labels=_softened_labels(answered, sample, observations),
        weight=sample.weight / sample.weight.sum(),
        ridge=1 / (observations * np.square(spreads)),
    )
    log_scale, log_power, *offsets = minimise(
        likelihood, np.zeros(len(spreads)), steps=_STEPS, tolerance=_TOLERANCE, cold=True
    )
    power = round(float(np.clip(np.exp(log_power), 1 / CURVE_POWER, CURVE_POWER)), 2)
    short_offsets = np.clip(offsets, -CURVE_OFFSET, CURVE_OFFSET).round(2)
    curve = Curve(1.0, power, tuple(short_offsets.tolist()), LEAF_ALLOWANCE, small_leaves)
    return _rescaled(curve, np.exp(log_scale) / unit**power)


class Trial(NamedTuple):
    """A program's curve from its training labels, and its results on a sample of labels that it never saw."""

    curve: Curve
    answered: Answered
    is_right: Array
    weight: Array
    unit: Array  # the polygon, block or scene in which each pixel was held out

    @classmethod
    def of(cls, program: Program, examples: Examples, held: Array, unit: Array, with_offsets: bool) -> "Trial":
        """Try a program that was fitted to all of the examples but the `held` ones."""
        indices = np.flatnonzero(held)
        step = math.ceil(len(indices) / _most_pixels(examples, _TESTED_PIXELS))
        tested = indices[::step]
        unseen = examples.subset(tested)
        curve = fitted_curve(program, examples.subset(~held), with_offsets)
        answered = Answered.of(softened(program, curve.small_leaves), unseen)
        return cls(curve, answered, answered.classes == unseen.target, step * unseen.weight, unit[tested])


def _factor_for(accuracy: float, sureness: Callable[[float], float]) -> float:
    """The factor on a scale at which the mean `sureness`, which grows with that factor, equals `accuracy`."""
    low, high = -_MOST_LOG_FACTOR, _MOST_LOG_FACTOR
    for _ in range(_HALVINGS):
        middle = (low + high) / 2
        if sureness(np.exp(middle)) > accuracy:
            high = middle
        else:
            low = middle
    return float(np.exp((low + high) / 2))


def _trust(excess: Array, weight: Array, unit: Array, held_share: float) -> float:
    """How much of a correction to make, from 0 to 1. `excess` is each held-out pixel's sureness less its accuracy.

    A few held-out blocks may be easier or harder than the rest by chance. So the less of the labels was held out, the
    more clearly the mean excess must stand out from its spread between the units.
    """
    mean = float(weight @ excess)
    units = len(np.unique(unit))
    by_unit = np.bincount(unit, weight * (excess - mean))
    variance = float(by_unit @ by_unit) * units / max(1, units - 1)
    chance = variance * (1 - held_share) / held_share
    return max(0.0, 1 - chance / mean**2) if mean else 0.0


def _share_beside_labels(examples: Examples) -> float:
    """The share of the scenes that lies beside labels: in a square, of a typical patch's size, that holds some."""
    if not len(examples.unlabelled):
        return 0.0
    side = round(math.sqrt(len(examples) / len(np.unique(examples.origin["patch"]))))
    squares = block_numbers(np.concatenate([examples.origin, examples.unlabelled_origin]), side)
    labelled, unlabelled = np.split(squares, [len(examples)])
    return float(np.isin(unlabelled, labelled).mean())


def corrected(curve: Curve, trials: Sequence[Trial], examples: Examples, inside_patches: bool) -> Curve:
    """Correct the curve of a program that was fitted to all `examples`, by how sure the trials should have been.

    Labels `inside_patches` flatter a program, so they never make it surer. Whole patches of them were held out, which
    says nothing of the ground beside them: that mostly lies in patches that the program has seen.
    """
    weight = np.concatenate([trial.weight for trial in trials])
    held_share = min(1.0, weight.sum() / examples.weight.sum())
    weight = weight / weight.sum()
    is_right = np.concatenate([trial.is_right for trial in trials])
    unit = np.concatenate([trial.unit for trial in trials])

    def sureness(factor: float) -> Array:
        return np.concatenate([trial.answered.sureness(trial.curve, factor) for trial in trials])

    observations = examples.effective_size
    accuracy = (observations * (weight @ is_right) + 1) / (observations + 2)  # by Laplace's rule, which never gives 1
    claimed = sureness(1)
    trust = _trust(claimed - is_right, weight, unit, held_share)
    if inside_patches:
        accuracy = min(accuracy, weight @ claimed)
        trust *= 1 - _share_beside_labels(examples)
    wanted = trust * accuracy + (1 - trust) * (weight @ claimed)
    return _rescaled(curve, _factor_for(wanted, lambda factor: weight @ sureness(factor)))


def no_surer_than(accuracy: float, curve: Curve, program: Program, examples: Examples) -> Curve:
    """The curve, flattened if need be until the mapped class's mean probability at the examples is `accuracy`."""
    sample = _fitted_sample(examples)
    answered = Answered.of(softened(program, curve.small_leaves), sample)
    factor = _factor_for(accuracy, lambda factor: np.average(answered.sureness(curve, factor), weights=sample.weight))
    return _rescaled(curve, min(1.0, factor))
