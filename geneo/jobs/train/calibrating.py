"""Calibrating a trained program: which labels its curve follows, and whether those can speak for the whole map."""

from collections.abc import Sequence
from dataclasses import dataclass

from geneo.arrays import Array
from geneo.jobs.train.validation import has_areas
from geneo.legend.classes import Legend
from geneo.methods.calibration.fitting import Trial, corrected, fitted_curve
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import drawn_units
from geneo.methods.program import Program
from geneo.model.calibration import FEW, HELD_OUT, INSIDE_PATCHES, TRAINING, Calibration

# With fewer independent observations, an accuracy of 80% is itself uncertain by over 4 points.
_ENOUGH_OBSERVATIONS = 400


@dataclass(frozen=True)
class HeldOut:
    """A program, the examples that it was fitted without, and each example's unit."""

    program: Program
    held: Array
    unit: Array


def _is_mostly_wrong_where_true(examples: Examples, predicted: Array) -> bool:
    """Whether most of what a mask marks is not its feature, as when a rare feature's threshold was set for its F1."""
    return examples.is_mask and examples.signed_weight[predicted == 1].sum() < 0


def calibrate(
    program: Program, predicted: Array, tests: Sequence[HeldOut], examples: Examples, legend: Legend, balanced: bool
) -> Calibration:
    """Calibrate a program that was fitted to all `examples`, and that gives them the `predicted` classes.

    A map that favours rare classes on purpose gives them ground where they are not the likeliest. Its curve gets
    offsets, which restore the labels' own shares. Drawn areas have no shares worth restoring.
    """
    units = drawn_units(examples)
    is_inside_patches = units is not None and has_areas(examples, units) and not examples.is_full_of_edges
    if balanced and is_inside_patches:
        examples = examples.balanced()
    with_offsets = not is_inside_patches and (balanced or _is_mostly_wrong_where_true(examples, predicted))

    curve = fitted_curve(program, examples, with_offsets)
    if not tests:
        return Calibration.of(curve, legend, TRAINING)
    trials = [Trial.of(test.program, examples, test.held, test.unit, with_offsets) for test in tests]
    observations = sum(int(test.held.sum()) for test in tests)
    if units:
        observations = min(observations, int(examples.effective_size))
    doubts = {FEW: observations < _ENOUGH_OBSERVATIONS, INSIDE_PATCHES: is_inside_patches}
    found = tuple(doubt for doubt, applies in doubts.items() if applies)
    return Calibration.of(corrected(curve, trials, examples, is_inside_patches), legend, HELD_OUT, found)
