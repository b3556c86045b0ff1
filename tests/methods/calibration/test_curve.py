"""The curve that turns answers into probabilities."""

import numpy as np
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

from geneo.kernels.classes import decide
from geneo.methods.calibration.curve import Curve
from geneo.methods.equation.program import EquationProgram
from geneo.methods.program import Prediction

ANSWERS = arrays(np.float64, st.tuples(st.integers(1, 6), st.just(9)), elements=st.floats(-1e100, 1e100))
CURVES = st.builds(Curve, scale=st.floats(1e-150, 1e150), power=st.floats(0.25, 4))


def probabilities(curve, answers, threshold=0.5):
    program = EquationProgram((), threshold if len(answers) == 1 else None)
    classes = decide(answers, threshold)
    return curve.probabilities(program, Prediction(classes, answers)), classes


@given(ANSWERS, CURVES)
def test_probabilities_sum_to_one_and_the_mapped_class_is_likelier_than_any_other(answers, curve):
    found, classes = probabilities(curve, answers)
    assert found.dtype == np.float32 and ((found >= 0) & (found <= 1)).all()
    np.testing.assert_allclose(found.sum(axis=0), 1, atol=1e-6)
    np.testing.assert_array_equal(found.argmax(axis=0), classes)
    assert ((found == found.max(axis=0)).sum(axis=0) == 1).all()


def test_the_curve_follows_its_formula():
    answers = np.random.default_rng(0).normal(size=(3, 50))
    odds = np.exp(np.array([[1], [0], [-2]]) - 1.5 * (answers.max(axis=0) - answers) ** 0.7)
    found, _ = probabilities(Curve(1.5, 0.7, (1, 0, -2)), answers)
    np.testing.assert_allclose(found, odds / odds.sum(axis=0), atol=1e-5)
