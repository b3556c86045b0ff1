from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.errors import GeneoError
from geneo.kernels.splits import ENTROPY, GINI, TWOING, best_limit, score_splits
from geneo.kernels.stepwise import sparse_solve
from geneo.methods.learning.logistic import standardise
from geneo.methods.tree.genetic import Breeding, bayes_split, evolve_split
from geneo.methods.tree.nodes import Hyperplane, Leaf, Split, classify, splits, walk
from geneo.methods.tree.pixels import NodePixels
from geneo.methods.tree.refining import best_pruning
from geneo.model.file import load_model, parse_model
from geneo.system.threads import Workers
from tests.files import DATA, PAIR, SAMPLE, linear_model, read, write

TRAIN = SAMPLE / "train.tif"


def naive_reduction(left, target, weight, criterion):
    def shares(part):
        return np.bincount(target[part], weight[part], 3) / weight[part].sum()

    def impurity(p):
        return 1 - (p**2).sum() if criterion == GINI else -(p[p > 0] * np.log2(p[p > 0])).sum()

    if left.all() or not left.any():
        return 0
    share = weight[left].sum() / weight.sum()
    if criterion == TWOING:
        return share * (1 - share) / 4 * np.abs(shares(left) - shares(~left)).sum() ** 2
    return impurity(shares(left | ~left)) - share * impurity(shares(left)) - (1 - share) * impurity(shares(~left))


@pytest.fixture
def pixels():
    rng = np.random.default_rng(0)
    target = np.repeat([0, 1, 2], [700, 1300, 40]).astype(np.uint8)
    table = (rng.normal(size=(4, len(target))) + target * np.array([[1], [-1], [0.3], [0]])).astype(np.float32)
    return NodePixels(table, target, rng.uniform(0.5, 2, len(target)).astype(np.float32), 3)


@pytest.mark.parametrize("criterion", [GINI, ENTROPY, TWOING])
def test_split_scores_equal_the_textbook_formulas(pixels, criterion):
    splits = np.vstack([np.random.default_rng(1).normal(size=(20, 5)), [0, 0, 0, 0, 1]])
    expected = [
        naive_reduction(w[:4] @ pixels.table + w[4] <= 0, pixels.target, pixels.weight, criterion) for w in splits
    ]
    np.testing.assert_allclose(
        score_splits(pixels.table, pixels.bounds, pixels.weight, splits, criterion), expected, atol=1e-5
    )
    few = pixels.take(np.arange(0, len(pixels), 7))
    best = max(naive_reduction(few.table[0] <= cut, few.target, few.weight, criterion) for cut in few.table[0])
    assert best_limit(few.table[0], few.target, few.weight, 3, criterion)[0] == pytest.approx(best, abs=1e-6)


def test_bayesian_initialisation_is_the_papers_formula(pixels):
    standardise(pixels.table)
    largest, rest = pixels.table[:, pixels.target == 1], pixels.table[:, pixels.target != 1]
    inverse = np.linalg.inv((np.cov(largest, ddof=0) * 1300 + np.cov(rest, ddof=0) * 740) / 2040)
    m0, m1 = largest.mean(axis=1), rest.mean(axis=1)
    expected = [*inverse @ (m0 - m1), -(m0 @ inverse @ m0 - m1 @ inverse @ m1) / 2 + np.log(1300 / 740)]
    np.testing.assert_allclose(
        bayes_split(NodePixels(pixels.table, pixels.target, pixels.weight * 0 + 1, 3)), expected, atol=1e-3
    )


def test_sparse_solve_finds_the_features_that_matter():
    x = np.random.default_rng(0).normal(size=(8, 500))
    np.testing.assert_allclose(
        sparse_solve(x @ x.T, x @ (2 * x[5] - x[1]), 8, 1e-6, 0), [0, -1, 0, 0, 0, 2, 0, 0], atol=1e-9
    )


def test_routing_equals_a_walk_per_pixel():
    rng = np.random.default_rng(0)

    def grow(depth):
        if depth == 0 or rng.random() < 0.15:
            return Leaf(int(rng.integers(9)), np.ones(9))
        return Split(
            Hyperplane(rng.normal(size=5) * (rng.random(5) < 0.6), rng.normal() / 3), grow(depth - 1), grow(depth - 1)
        )

    def descend(node, x):
        return (
            node.label
            if isinstance(node, Leaf)
            else descend(node.left if node.test.weights @ x <= node.test.limit else node.right, x)
        )

    tree, table = grow(7), rng.normal(size=(5, 9000))
    assert classify(tree, table).tolist() == [descend(tree, x) for x in table.T]


@pytest.mark.parametrize(
    "options", [{}, {"preset": "paper"}, {"preset": "paper", "init": "random", "criterion": "twoing"}]
)
def test_the_file_maps_as_training_said_at_any_thread_count(options):
    result = geneo.train_tree(PAIR, TRAIN, "a.txt", threads=1, **options)
    assert geneo.train_tree(PAIR, TRAIN, "b.txt", threads=3, **options).model.read_text() == Path("a.txt").read_text()
    geneo.apply("a.txt", PAIR, "map.tif", answer="shares.tif", tile=100)
    np.testing.assert_array_equal(geneo.compare("map.tif", TRAIN).matrix, result.training.matrix)
    shares, chosen = read("shares.tif"), read("map.tif") - 1
    np.testing.assert_allclose(shares.sum(axis=0), 1, atol=1e-5)
    assert (np.take_along_axis(shares, chosen, 0) == shares.max(axis=0)).all() and result.fitness > 700


def test_an_oblique_boundary_takes_one_sparse_split():
    bands = np.random.default_rng(0).integers(1, 200, (6, 80, 80)).astype(np.uint8)
    write("scene.tif", bands), write("labels.tif", (bands[1] > bands[4]).astype(np.uint8))
    result = geneo.train_tree("scene.tif", "labels.tif", "m.txt")
    assert (result.size, result.bands) == (2, (2, 5)) and result.fitness > 990


def widest_split(result):
    return max(np.count_nonzero(split.test.weights) for split in splits(load_model(result.model).program.root))


@pytest.mark.parametrize("terms", [1, 3])
@pytest.mark.parametrize("options", [{}, {"holdout": 0, "init": "random"}, {"features": "genes.txt"}], ids=str)
def test_no_split_has_more_weights_than_terms_allows(terms, options):
    linear_model("genes.txt", 12, "S1 + S2", extra="chromosome: '[GAUSS rD10 wS1 2][NDI rD4 rD3 wS2]'")
    result = geneo.train_tree(PAIR, TRAIN, "m.txt", terms=terms, sample=8000, max_leaves=12, **options)
    assert widest_split(result) == terms and result.fitness > 650


def test_terms_can_also_raise_the_limit_of_16():
    bands = np.random.default_rng(0).normal(size=(20, 60, 60)).astype(np.float32)
    write("scene.tif", bands), write("labels.tif", (bands.sum(axis=0) > 0).astype(np.uint8))
    for terms, widest in ((None, 16), (20, 20)):
        result = geneo.train_tree("scene.tif", "labels.tif", "m.txt", terms=terms, max_leaves=2, holdout=0)
        assert widest_split(result) == widest


@pytest.mark.parametrize("options", [("--terms", 2, "--preset", "paper"), ("--terms", 0)])
def test_terms_must_be_positive_and_do_not_go_with_the_paper(cli, options):
    cli.refuses("train-tree", *PAIR, "--labels", TRAIN, "-o", "m.txt", *options, saying="terms", status=2)


def test_one_true_pixel_among_many_is_not_sampled_away():
    bands = np.random.default_rng(0).integers(1, 200, (3, 150, 150)).astype(np.uint8)
    bands[1, 70, 70] = 250
    write("scene.tif", bands), write("labels.tif", (bands[1] == 250).astype(np.uint8))
    assert geneo.train_tree("scene.tif", "labels.tif", "m.txt", fitness="balanced").fitness > 990


def test_stopping_rules_and_samples():
    def tree(**options):
        return geneo.train_tree(PAIR, TRAIN, "m.txt", preset="paper", holdout=0, **options)

    assert tree(max_depth=2).size <= 4 and tree(max_leaves=5).size <= 5 and tree(min_samples=10**6).size == 1
    assert tree(min_gain=0.05).size < tree().size
    assert tree(sample=1000).training.pixels == 1000 and tree(sample=0.05).training.pixels == round(
        0.05 * 288 * 288 / 2
    )


def test_evolved_planes_give_context_and_are_embedded():
    Path("genes.txt").write_text(
        "[MEAN rD4 wS1 3 0][MEAN rD6 wS2 3 0][MEAN rD12 wS3 3 0][MEAN rD10 wS4 3 0][THRESH rD1 wS5 9]"
    )
    plain, helped = (geneo.train_tree(PAIR, TRAIN, "m.txt", features=features) for features in (None, "genes.txt"))
    Path("genes.txt").unlink()
    geneo.apply("m.txt", PAIR, "map.tif", tile=50, planes="planes.tif")
    np.testing.assert_array_equal(geneo.compare("map.tif", TRAIN).matrix, helped.training.matrix)
    assert (
        helped.held_out.overall_accuracy > plain.held_out.overall_accuracy + 0.08
        and "THRESH" not in Path("m.txt").read_text()
    )


def test_a_typed_tree_and_its_errors():
    head = "geneo: 1\nkind: tree\nbands: 2\ntree: |\n"
    Path("m.txt").write_text(head + "  if b1 - 2*b2 + 1 <= 0:\n    class 1\n  else:\n    class 0 (0: 0.75, 1: 0.25)\n")
    write("scene.tif", np.array([[[1, 2, 9]], [[1, 1, 255]]], np.uint8), nodata=255)
    geneo.apply("m.txt", "scene.tif", "map.tif", answer="answer.tif")
    assert read("map.tif").ravel().tolist() == [1, 0, 255] and read("answer.tif").ravel()[:2].tolist() == [1, 0.25]
    assert len(list(walk(load_model(Path("m.txt")).program.root))) == 3
    for body, words in (
        ("  if D1 <= 1\n  class 1\n", "do not match"),
        ("  if D1 > 1\n", "not part of a tree"),
        ("  if D1 <= 1\n" * 99, "60 levels"),
    ):
        with pytest.raises(GeneoError, match=words):
            parse_model(head + body, Path("m.txt"))


@pytest.mark.real_data
def test_statlog_beats_cart():
    folder = DATA / "statlog"
    geneo.train_tree(folder / "scene.tif", folder / "train.tif", "m.txt", map="map.tif")
    assert geneo.compare("map.tif", folder / "test.tif").overall_accuracy > 0.86


def test_breeding_improves_on_a_random_start_and_returns_the_best_split(pixels):
    def mean_gain(generations):
        breeding = Breeding(GINI, 20, generations, False)
        gains = []
        for seed in range(30):
            (weights, limit), gain = evolve_split(pixels, breeding, np.random.default_rng(seed), Workers())
            left = weights @ pixels.table <= limit
            assert gain == pytest.approx(naive_reduction(left, pixels.target, pixels.weight, GINI), abs=1e-3)
            gains.append(gain)
        return np.mean(gains)

    assert mean_gain(20) > 1.15 * mean_gain(0)


def test_pruning_keeps_only_the_leaves_that_pay_their_price():
    """The first split puts 50 pixels right, and the second 3."""
    target = np.repeat([0, 1, 2], [100, 50, 3]).astype(np.uint8)
    pixels = NodePixels(target[None].astype(np.float32), target, np.ones(153, np.float32), 3)
    leaves = [Leaf(label, np.eye(3)[label]) for label in range(3)]
    tree = Split(Hyperplane(np.ones(1), 0.5), leaves[0], Split(Hyperplane(np.ones(1), 1.5), leaves[1], leaves[2]))
    for price, labels in ((2, [0, 1, 2]), (4, [0, 1]), (51, [0])):
        kept = best_pruning(tree, pixels, price).tree
        assert [node.label for node in walk(kept) if isinstance(node, Leaf)] == labels


def test_a_limit_on_leaves_keeps_the_most_useful_splits():
    """Band 1 parts two pairs of classes. One pair is even, and the other nearly all one class."""
    labels = np.repeat([1, 2, 3, 4], [250, 250, 490, 10]).reshape(20, 50).astype(np.uint8)
    write("scene.tif", np.array([labels > 2, labels % 2 * 0.01], np.float32))
    write("labels.tif", labels)
    result = geneo.train_tree("scene.tif", "labels.tif", "m.txt", max_leaves=3, holdout=0)
    assert result.fitness == pytest.approx(990)
