"""Short models, against refits that are done the slow way."""

import itertools

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from geneo.methods.learning.logistic import standardise
from geneo.methods.learning.rarity import best_f1_cut, f1
from geneo.methods.learning.sparse_logistic import SparseLogistic
from geneo.methods.learning.terms import Candidates, Goal, ShortModel, Sum

PIXELS = 3000


def planes(count, seed=0):
    table = np.random.default_rng(seed).normal(size=(count, PIXELS)).astype(np.float32)
    standardise(table)
    return table


def lesson(scores, table, complexity=None, allows=lambda planes: True):
    """The goal of giving these scores, and the table's rows as candidates. One row of scores makes a mask."""
    scores = np.atleast_2d(scores)
    truth = softmax(np.vstack([0 * scores, scores]), axis=0)[1:] if len(scores) == 1 else softmax(scores, axis=0)
    goal = Goal(truth.astype(np.float32), np.ones(PIXELS, np.float32), allows)
    return goal, [Candidates(range(len(table)), table, complexity or [0] * len(table), goal)]


def grown(goal, pools, terms):
    model = ShortModel.empty(goal)
    for _ in range(terms):
        model = model.grown(pools)
    return model


def with_terms(goal, pools, rows):
    terms = tuple(pools[0].term(0, row) for row in rows)
    return ShortModel.fitted(goal, [Sum(terms, np.zeros(len(rows) + 1))])


def chosen(model):
    return [sorted(term.plane for term in each.terms) for each in model.sums]


@pytest.mark.parametrize("answer_of", [[0, 0, 0, 0], [0, 1, 1, 2]])
def test_newtons_method_finds_the_optimum(answer_of):
    rng = np.random.default_rng(0)
    table = planes(4)
    answers = max(answer_of) + 1
    truth = softmax(2 * table[: max(2, answers)] + rng.normal(size=PIXELS), axis=0)[-answers:]
    weight = rng.uniform(0.5, 2, PIXELS)

    def objective(weights):
        scores = np.zeros((answers, PIXELS))
        np.add.at(scores, answer_of, weights[:, None] * table)
        total = logsumexp(np.vstack([scores, 0 * scores]) if answers == 1 else scores, axis=0)
        return (total - (scores * truth).sum(axis=0)) @ weight + 0.7 * weights @ weights / 2

    solution = SparseLogistic(table, np.array(answer_of), np.full(4, 0.7), truth, weight).fit(np.zeros(4))
    assert solution.loss == pytest.approx(objective(solution.weights), rel=1e-5)
    assert solution.loss == pytest.approx(minimize(objective, np.zeros(4)).fun, rel=1e-3)


def test_each_class_finds_its_own_planes():
    table = planes(40)
    goal, pools = lesson([2 * table[3] - table[7], 2 * table[11] + table[0], table[20] - 2 * table[39]], table)
    model = grown(goal, pools, 2).exchanged(pools)
    assert chosen(model) == [[3, 7], [0, 11], [20, 39]]
    assert sorted(model.sums[2].weights[1:]) == pytest.approx([-2, 1], abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_an_exchange_is_the_best_of_all_that_could_be_fitted(seed):
    rng = np.random.default_rng(seed)
    table = planes(8, seed)
    goal, pools = lesson(rng.uniform(0.2, 1, 8) @ table, table)
    start = with_terms(goal, pools, [0, 1, 2])
    neighbours = [[*kept, new] for kept in itertools.combinations(range(3), 2) for new in range(3, 8)]
    least = min(with_terms(goal, pools, rows).solution.loss for rows in [[0, 1, 2], *neighbours])
    assert start.exchanged(pools).solution.loss == pytest.approx(least, rel=2e-3)


def test_cutting_drops_the_least_useful_terms_and_leaves_each_class_one():
    table = planes(6)
    goal, pools = lesson([3 * table[0] + 2 * table[1] + 0.5 * table[2], table[3], -2 * table[4]], table)
    model = grown(goal, pools, 4)
    assert chosen(model.cut_to(per_answer=4, in_all=4)) == [[0, 1], [3], [4]]
    assert chosen(model.cut_to(per_answer=1, in_all=9)) == [[0], [3], [4]]
    assert model.cut_to(per_answer=4, in_all=1).term_count == 3


def test_shortening_keeps_the_terms_that_change_the_map():
    table = planes(10)
    goal, pools = lesson(3 * table[0] + 2 * table[1] + 0.05 * table[2], table)
    assert chosen(grown(goal, pools, 5).shortened(0.003)) == [[0, 1]]


def test_no_term_counts_against_its_own_clue():
    """The second plane is high in the class, and yet the best fit would subtract it from the first."""
    signal, noise = planes(2)
    table = np.array([signal + noise, 0.5 * signal + noise])
    standardise(table)
    goal, pools = lesson(3 * signal, table)
    assert chosen(grown(goal, pools, 2)) == chosen(with_terms(goal, pools, [0, 1])) == [[0]]


def test_a_plane_that_gives_no_clue_may_take_either_sign():
    signal, noise = planes(2)
    table = np.array([signal + noise, noise])
    standardise(table)
    assert chosen(grown(*lesson(3 * signal, table), 2)) == [[0, 1]]


@pytest.mark.parametrize(("blur", "winner"), [(0.01, 1), (0.5, 0)])
def test_the_simpler_plane_wins_a_near_tie(blur, winner):
    signal, noise = planes(2)
    goal, pools = lesson(2 * signal, np.array([signal, signal + blur * noise]), complexity=[1, 0])
    assert chosen(grown(goal, pools, 1)) == [[winner]]


def test_the_limits_on_planes_hold():
    table = planes(6)
    goal, pools = lesson(2 * table[:3], table, allows=lambda planes: len(set(planes)) <= 2)
    assert len(grown(goal, pools, 3).exchanged(pools).planes) == 2


@pytest.mark.parametrize("seed", range(5))
def test_no_threshold_has_a_higher_f1_than_the_best_cut(seed):
    rng = np.random.default_rng(seed)
    is_member = rng.random(200) < 0.1
    scores = (rng.normal(size=200) + is_member).round(1)
    weight = rng.uniform(0.5, 2, 200)
    cut = best_f1_cut(scores, is_member, weight)
    assert cut.f1 == pytest.approx(f1(scores > cut.threshold, is_member, weight))
    assert cut.f1 == pytest.approx(max(f1(scores >= level, is_member, weight) for level in scores))
