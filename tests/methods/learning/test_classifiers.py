"""The linear classifiers that trainers share, the first guess, and synthetic haze."""

from dataclasses import replace

import numpy as np
import pytest

from geneo.methods.learning.atmosphere import with_haze
from geneo.methods.learning.examples import ORIGIN
from geneo.methods.learning.linear import Linear, fisher, short_threshold, shorten
from geneo.methods.learning.logistic import label_problem, standardise, with_ones
from geneo.methods.learning.spectral import FirstGuess, with_guessed_labels
from geneo.methods.learning.transfer import is_clearly_better, logistic_accuracies, threshold_accuracies
from geneo.system.threads import Workers
from tests.synthetic import examples_of


def test_fishers_discriminant_for_several_classes_is_the_textbook_one():
    target = np.repeat([0, 1, 2], [500, 300, 100])
    table = np.random.default_rng(0).normal(size=(2, 900)) * [[1], [50]] + [target, 40 * (target == 1)]
    means = np.array([table[:, target == index].mean(axis=1) for index in range(3)])
    weights = means @ np.linalg.inv(np.cov(table - means[target].T, ddof=0))
    expected = weights @ table + (np.log([5, 3, 1]) - (weights * means).sum(axis=1) / 2)[:, None]

    linear = fisher(table, examples_of(target[None]).members)
    found = linear.weights @ table + linear.biases[:, None]
    np.testing.assert_allclose(found - found[0], expected - expected[0], atol=1e-4)


@pytest.mark.parametrize(
    ("second_plane", "weights"), [(lambda a, b: b, [1.23, -1.23]), (lambda a, b: a + b / 999, None)]
)
def test_weights_are_shortened_only_as_far_as_the_answers_allow(second_plane, weights):
    first, noise = np.random.default_rng(0).normal(size=(2, 500))
    table = np.array([first, second_plane(first, noise)])
    exact = Linear(np.array([[1.2304567, -1.2296543]]), np.zeros(1))
    short = shorten(exact, table)
    answers = exact.weights @ table
    assert np.abs(short.weights @ table + short.biases - answers).mean() < 0.003 * answers.std()
    assert weights in (None, short.weights[0].tolist())


@pytest.mark.parametrize(
    ("below", "above", "threshold"), [(0.1, 0.53, 0.3), (0.3121, 0.3139, 0.313), (0.29, 0.39, 0.34)]
)
def test_a_threshold_has_the_fewest_digits_that_keep_it_near_the_middle_of_its_gap(below, above, threshold):
    assert short_threshold(np.array([-5, below, above, 5]), np.array([-1.0, -1, 1, 1])) == threshold


def test_standardising_blanks_a_row_that_varies_only_by_rounding():
    table = np.float32([[1, 3, 1, 3], [1000, 1000.0001, 1000, 1000.0001], [0, 0, 0, 0]])
    centre, factor = standardise(table)
    assert table.tolist() == [[-1, 1, -1, 1], [0] * 4, [0] * 4]
    assert (centre.tolist(), factor.tolist()) == ([2, 0, 0], [1, 0, 0])


@pytest.mark.parametrize("sign", [1, -1])
def test_a_group_is_scored_by_a_fit_to_the_others(sign):
    """Each group is easily parted, but the second lies wholly above the first one's threshold."""
    is_true = np.arange(400) >= 200
    group = np.arange(400) % 2
    plane = sign * (is_true + 1.5 * group - 1.25).astype(np.float32)
    labels = label_problem(examples_of(is_true[None].astype(int), is_mask=True))
    assert logistic_accuracies(labels.over(with_ones(plane[None])), group).tolist() == [0.5, 0.5]
    assert threshold_accuracies(plane, labels, group).tolist() == [0.5, 0.5]
    assert threshold_accuracies(sign * is_true, labels, group).tolist() == [1, 1]


@pytest.mark.parametrize(
    ("leads", "is_better"), [([0.05, 0.06, 0.04], True), ([0.15, 0.03, -0.03], False), ([0.005, 0.006, 0.004], False)]
)
def test_a_clear_lead_is_both_steady_and_large_enough(leads, is_better):
    assert is_clearly_better(0.8 + np.array(leads), np.full(3, 0.8), standard_errors=2, least_lead=0.01) == is_better


def labelled_rows(count):
    """A scene of 100 x 100 whose right half is bright. All of it is ground, and its first rows are labelled."""
    is_bright = np.indices((100, 100))[1] // 50
    image = 5 + is_bright[None] + np.random.default_rng(0).normal(0, 0.05, (2, 100, 100))
    labels = examples_of(is_bright[:count], image=image)
    return replace(labels, unlabelled=np.arange(10_000), unlabelled_origin=np.zeros(10_000, ORIGIN))


def test_few_labels_are_joined_by_6000_guessed_pixels_at_four_times_their_weight():
    joined = with_guessed_labels(labelled_rows(2), Workers())
    is_guessed = joined.weight == joined.weight.min()
    assert (len(joined), is_guessed.sum()) == (6200, 6000)
    assert joined.weight[is_guessed].sum() == pytest.approx(4 * joined.weight[~is_guessed].sum())
    np.testing.assert_array_equal(joined.target, joined.position % 100 // 50)
    assert (np.diff(joined.target.astype(int)) >= 0).all()


def test_many_labels_or_labels_with_edges_need_no_guess():
    assert len(with_guessed_labels(labelled_rows(40), Workers())) == 4000
    with_edges = labelled_rows(2)
    with_edges.origin["on_edge"][:20] = True
    assert len(with_guessed_labels(with_edges, Workers())) == 200


def test_the_first_guess_is_smoothed_a_little_and_within_the_reach():
    examples = labelled_rows(2)
    examples.image[:, 20, 20] += 1  # a bright speck
    examples.image[:, 50:, 10:14] += 1  # and a bright strip
    speck, strip = np.ravel_multi_index([[20, 80], [20, 11]], (100, 100))
    guess = FirstGuess(examples, Workers())
    assert guess.per_pixel(np.array([speck, strip])).argmax(axis=0).tolist() == [1, 1]
    assert guess.in_context(np.array([speck, strip]), reach=10).argmax(axis=0).tolist() == [0, 1]
    assert guess.in_context(np.array([speck, strip]), reach=0).argmax(axis=0).tolist() == [1, 1]


def test_synthetic_haze_moves_a_band_by_a_few_percent_but_never_by_much_of_its_spread():
    """The second band is like a temperature: far from 0, and nearly constant."""
    image = np.random.default_rng(0).normal([[[0.2]], [[300]]], [[[0.08]], [[0.1]]], (2, 300, 300))
    change = with_haze(image, np.arange(300 * 300)) - image
    assert 0.01 < change[0].std() / 0.2 < 0.04
    assert change[1].std() == pytest.approx(0.1 / 4, rel=0.02)


def test_a_shore_between_two_classes_is_not_given_a_third_that_lies_near_their_mixture():
    target = np.indices((30, 30))[1] // 10
    water, _, forest = spectra = np.array([[10.0, 10], [20, 24], [40, 40]])
    image = spectra[target].transpose(2, 0, 1) + np.random.default_rng(0).normal(0, 0.5, (2, 30, 30))
    labels = examples_of(target, image=image).subset(np.arange(1, 900))
    image[:, 0, 0] = 0.8 * water + 0.2 * forest
    assert FirstGuess(labels, Workers()).per_pixel(np.array([0])).argmax() == 0
