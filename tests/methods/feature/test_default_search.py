from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter
from scipy.optimize import minimize
from scipy.special import logsumexp

import geneo
from geneo.methods.feature.genes import scratch_planes
from geneo.methods.learning.logistic import Logistic, with_ones
from geneo.methods.learning.selection import Expansion
from geneo.model.file import load_model
from tests.files import DATA, PAIR, SAMPLE, read, write
from tests.synthetic import scenes_that_need_every_band, scenes_with_local_cues

SHORT = {"generations": 8, "population": 40}


def problem_of(answers, planes=4, pixels=600):
    rng = np.random.default_rng(answers)
    table = rng.normal(size=(planes, pixels)).astype(np.float32)
    target = (table[: max(answers, 2)] + rng.normal(size=pixels) * rng.random((max(answers, 2), 1)) * 3).argmax(axis=0)
    truth = (target == np.arange(answers == 1, max(answers, 2))[:, None]).astype(np.float32)
    return Logistic(with_ones(table), truth, rng.uniform(0.5, 2, pixels).astype(np.float32), 0.7)


@pytest.mark.parametrize("answers", [1, 3])
def test_logistic_regression_finds_the_optimum(answers):
    problem = problem_of(answers)

    def objective(flat):
        scores = flat.reshape(answers, -1) @ problem.table
        total = logsumexp(np.vstack([scores, 0 * scores]) if answers == 1 else scores, axis=0)
        penalty = (flat.reshape(answers, -1) ** 2 * problem.penalty).sum() / 2
        return (total - (scores * problem.truth).sum(axis=0)) @ problem.weight + penalty

    assert objective(problem.fit().ravel()) == pytest.approx(minimize(objective, np.zeros(answers * 5)).fun, rel=1e-4)


@pytest.mark.parametrize("answers", [1, 3])
def test_rank_one_updates_equal_refitting(answers):
    whole = problem_of(answers)
    problem, extra = whole.over(whole.table[:4]), whole.table[4:]
    expansion = Expansion(problem, problem.fit(), np.array([0, 150, 400, 600]))
    present = expansion.present_among(extra)
    larger, smaller = present.with_row(4), present.without(1)
    assert (larger.rows, smaller.rows) == ([0, 1, 2, 3, 4], [0, 1, 3])
    screened = expansion.present().change_by_adding(expansion.sums_of(extra))
    for change in (present.change_by_adding_rows([4]), screened):
        np.testing.assert_allclose(change[:, 0], larger.losses - present.losses, atol=1e-4)
    np.testing.assert_allclose(present.change_by_dropping()[:, 1], smaller.losses - present.losses, atol=1e-4)


def test_every_class_is_mapped_far_better_than_pixel_by_pixel():
    result = geneo.evolve_feature(PAIR, SAMPLE / "train.tif", "m.txt", map="map.tif", answer="answer.tif")
    accuracy = geneo.compare("map.tif", SAMPLE / "test.tif").overall_accuracy
    Path("none.txt").write_text("[NEG rD1 wS1]")
    geneo.evolve_feature(
        PAIR, SAMPLE / "train.tif", "p.txt", map="p.tif", start="none.txt", generations=0, signature="data"
    )
    assert accuracy > 0.9 and accuracy > geneo.compare("p.tif", SAMPLE / "test.tif").overall_accuracy + 0.1
    assert result.held_out.overall_accuracy == pytest.approx(accuracy, abs=0.04)
    np.testing.assert_array_equal(read("answer.tif").argmax(axis=0) + 1, read("map.tif", 1))


def test_threads_do_not_matter_and_limits_hold():
    models = []
    for threads in (1, 3):
        options = {"classes": "grass", "genes": 6, "scratch_planes": 3, "threads": threads, **SHORT}
        models.append(geneo.evolve_feature(PAIR, SAMPLE / "train.tif", "m.txt", **options).model.read_bytes())
    genes = load_model(Path("m.txt")).program.extractor.genes
    assert models[0] == models[1] and len(genes) <= 6 and len(scratch_planes(genes)) <= 3


def test_held_out_labels_never_reach_the_search(monkeypatch):
    """With labels that are noise in patches, only a leak could score above chance."""
    rng = np.random.default_rng(0)
    write("scene.tif", gaussian_filter(rng.normal(size=(6, 160, 160)), (0, 2, 2)).astype(np.float32))
    write("labels.tif", rng.integers(0, 2, (16, 16)).repeat(10, 0).repeat(10, 1).astype(np.uint8))
    result = geneo.evolve_feature("scene.tif", "labels.tif", "m.txt")
    assert result.held_out.overall_accuracy < 0.53 < result.fitness / 1000 and result.held_out_by == "block"
    assert geneo.evolve_feature("scene.tif", "labels.tif", "m.txt", holdout=0, **SHORT).held_out is None


def test_an_interaction_beyond_the_bank_is_found():
    fields = gaussian_filter(np.random.default_rng(0).normal(size=(3, 120, 120)), (0, 2, 2)).astype(np.float32)
    write("scene.tif", fields + 5)
    write("labels.tif", (np.abs(fields[0] - fields[2]) < 0.12).astype(np.uint8))
    assert geneo.evolve_feature("scene.tif", "labels.tif", "m.txt").held_out.overall_accuracy > 0.95


def test_ten_pixels_a_class_on_200_bands(cli):
    rng = np.random.default_rng(0)
    truth = np.indices((30, 60))[1] // 20
    write("scene.tif", (rng.normal(size=(200, 3))[:, truth] + rng.normal(20, 2, (200, 30, 60))).astype(np.float32))
    labels = np.full(truth.shape, 255, np.uint8)
    labels[::3, 10::20] = truth[::3, 10::20]
    write("labels.tif", labels, nodata=255)
    outcome = cli("evolve-feature", "scene.tif", "--labels", "labels.tif", "-o", "m.txt", "--map", "map.tif")
    assert "cross-validation over 30 points" in outcome.out and (read("map.tif", 1) == truth).mean() > 0.85


def test_a_class_that_is_never_mapped_is_named(cli, toy):
    labels = toy[1].copy()
    labels[::13, ::13] = 3
    train = ("evolve-feature", "scene.tif", "--labels", write("labels.tif", labels), "-o", "m.txt", "--generations", 4)
    assert "never mapped: class 3; --fitness balanced" in cli(*train).err
    assert "never mapped" not in cli(*train, "--fitness", "balanced").err


@pytest.mark.real_data
def test_a_model_carries_over_to_unseen_fires():
    def fire(name):
        return {
            "scene": [DATA / f"fires/{name}_{date}.tif" for date in ("pre", "post")],
            "labels": DATA / f"fires/{name}_mask.tif",
        }

    geneo.evolve_feature(training=[fire("1-7"), fire("5")], output="m.txt")
    geneo.apply("m.txt", fire("DOVE")["scene"], "map.tif")
    assert geneo.compare("map.tif", fire("DOVE")["labels"]).overall_accuracy > 0.95


def test_one_index_is_kept_where_more_would_not_carry_over_between_scenes():
    result = geneo.evolve_feature(training=scenes_with_local_cues(), output="m.txt", holdout=0, **SHORT)
    assert (result.size, result.bands) == (1, (1, 2))
    assert "one index carried over" in str(result)


def test_a_larger_model_is_kept_where_it_carries_over_between_scenes():
    result = geneo.evolve_feature(training=scenes_that_need_every_band(), output="m.txt", holdout=0, **SHORT)
    assert result.bands == (1, 2, 3, 4, 5)
    assert result.fitness > 950
