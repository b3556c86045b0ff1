import numpy as np
import pytest

from geneo.kernels.classes import decide
from geneo.kernels.fisher import class_moments
from geneo.kernels.threshold import best_threshold
from tests import naive


@pytest.mark.parametrize("seed", range(120))
def test_the_threshold_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    count = int(rng.choice([1, 2, 9, 200, 1500]))
    truth = rng.random(count) < rng.random()
    noise = [rng.normal(size=count), rng.standard_cauchy(count), rng.integers(0, 4, count), np.zeros(count)][seed % 4]
    answer = noise + truth * rng.choice([-2.0, 0.0, 1.0, 50.0])
    gain = np.where(truth, 1, -1) * (rng.random(count) + 0.01 if seed % 3 else 1.0)
    threshold, left_out = best_threshold(answer, gain)
    best = naive.best_agreement(answer, gain)
    assert gain[truth].sum() - left_out == pytest.approx(best)
    assert np.abs(gain)[(answer > threshold) == truth].sum() == pytest.approx(best)


def test_the_threshold_lies_midway_across_a_gap():
    answer = np.r_[np.linspace(0, 1, 500), np.linspace(9, 10, 500)]
    assert best_threshold(answer, np.where(answer > 5, 1.0, -1.0))[0] == 5


@pytest.mark.parametrize("planes", [2, 3, 5])
def test_class_moments_equal_weighted_numpy(planes):
    rng = np.random.default_rng(0)
    table, weight = rng.normal(1e6, 1, (planes, 3000)), rng.random(3000)
    table[-1] = 0.1
    mass, means, within = class_moments(table, np.array([0, 1100, 3000]), weight)
    parts = [slice(0, 1100), slice(1100, 3000)]
    pooled = sum(np.cov(table[:, p], aweights=weight[p], ddof=0) * weight[p].sum() for p in parts) / weight.sum()
    np.testing.assert_allclose(mass, [weight[p].sum() for p in parts])
    np.testing.assert_allclose(means, [np.average(table[:, p], 1, weight[p]) for p in parts])
    np.testing.assert_allclose(within, pooled, atol=1e-8)
    assert within[-1, -1] == 0


def test_decide():
    answers = np.random.default_rng(0).integers(0, 4, (5, 50, 70)).astype(np.float32)
    answers[:, 3, 4] = np.nan
    invalid = np.isnan(answers[0])
    np.testing.assert_array_equal(decide(answers), np.where(invalid, 255, answers.argmax(0)))
    np.testing.assert_array_equal(decide(answers[:1], 1.0), np.where(invalid, 255, answers[0] > 1))
