"""Training calibrates a model. The synthetic scenes here have known probabilities."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.methods.calibration.curve import Curve
from geneo.methods.calibration.fitting import Answered, Trial, corrected
from geneo.methods.learning.examples import ORIGIN, Examples
from geneo.model.file import load_model
from tests.files import read, write

SHAPE = (100, 120)
QUICK = {"generations": 1, "population": 8}


def noisy(name, shares, seed=0, separation=1.5, bands=3):
    """A scene of classes that overlap, in blocks of 2 x 2 pixels. Return the labels and the true probabilities."""
    rng = np.random.default_rng(seed)
    labels = rng.choice(len(shares), np.array(SHAPE) // 2, p=shares).repeat(2, axis=0).repeat(2, axis=1)
    centres = separation * np.eye(len(shares), bands)
    values = centres[labels] + rng.normal(size=(*SHAPE, bands))
    odds = np.array(shares) * np.exp(values @ centres.T)
    write(f"{name}.tif", (1000 + 100 * values).transpose(2, 0, 1).astype(np.float32))
    write(f"{name}-labels.tif", labels.astype(np.uint8), nodata=255)
    return labels, (odds / odds.sum(axis=2, keepdims=True)).transpose(2, 0, 1)


def on_another_scene(model, shares, **options):
    labels, truth = noisy("other", shares, seed=1, **options)
    result = geneo.apply(model, "other.tif", "map.tif", probability="p.tif")
    return result.probability, read("p.tif"), labels, truth


def calibration_error(found, labels):
    sureness = found.max(axis=0).ravel()
    excess = sureness - (found.argmax(axis=0) == labels).ravel()
    return np.abs(np.bincount((10 * sureness).astype(int), excess)).sum() / len(excess)


@pytest.mark.parametrize(
    ("train", "options"),
    [
        (geneo.evolve_feature, {"radius": 0, **QUICK}),
        (geneo.evolve_feature, {"preset": "paper", **QUICK}),
        (geneo.evolve_equation, QUICK),
        (geneo.train_tree, {}),
    ],
)
def test_probabilities_come_true_on_another_scene(train, options, caplog):
    shares = (0.5, 0.3, 0.2)
    noisy("scene", shares)
    model = train("scene.tif", "scene-labels.tif", "m.txt", **options)
    caplog.clear()
    result, found, labels, _ = on_another_scene(model, shares)
    assert result.calibrated and not result.meaning.doubts and "probabilities" not in caplog.text
    assert calibration_error(found, labels) < 0.04
    np.testing.assert_array_equal(found.argmax(axis=0), read("map.tif", 1))


def test_held_out_labels_correct_a_tree_whose_tiny_leaves_are_pure():
    shares = (0.5, 0.3, 0.2)
    noisy("scene", shares)
    overgrown = {"preset": "paper", "min_samples": 2, "min_gain": 0, "sample": 1500, **QUICK}
    errors = []
    for holdout in (0, 0.3):
        model = geneo.train_tree("scene.tif", "scene-labels.tif", "m.txt", holdout=holdout, **overgrown)
        _, found, labels, _ = on_another_scene(model, shares)
        errors.append(calibration_error(found, labels))
    assert errors[1] < 0.1 < errors[0]


@pytest.mark.parametrize(
    ("train", "shares", "options"),
    [
        (geneo.evolve_equation, (0.8, 0.2), {"fitness": "balanced"}),
        (geneo.evolve_feature, (0.96, 0.04), {"radius": 0}),  # whose threshold is set for the rare class's F1
    ],
)
def test_a_map_that_favours_a_rare_class_does_not_inflate_its_probability(train, shares, options):
    noisy("scene", shares, separation=1)
    model = train("scene.tif", "scene-labels.tif", "m.txt", **options, **QUICK)
    result, (found,), _, truth = on_another_scene(model, shares, separation=1)
    is_mapped = read("map.tif", 1) == 1
    assert abs(found[is_mapped].mean() - truth[1][is_mapped].mean()) < 0.05
    assert abs(found.mean() - shares[1]) < 0.02
    assert "not always the likeliest" in str(result)


def drawn(toy, side):
    """Labels of eight squares in each class of the toy scene."""
    labels = np.full_like(toy[1], 255)
    for row in range(2, 40, 10):
        for column in (4, 16, 36, 48):
            labels[row : row + side, column : column + side] = toy[1][row, column]
    return write("drawn.tif", labels, nodata=255)


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize(("side", "doubts"), [(1, ["few labels"]), (5, ["few labels", "inside patches"])])
def test_labels_that_cannot_support_a_calibration_are_recorded_and_said(cli, toy, side, doubts, preset):
    training = ("train-tree", "scene.tif", "--labels", drawn(toy, side), "--preset", preset, "-o", "m.txt", "-q")
    assert "probabilit" not in cli(*training).err
    trained = cli(*training, "--probability", "p.tif", "--json")
    if preset == "paper" and side == 1:  # which cannot spare enough points to hold any out
        assert not trained.json["probability"]["calibrated"]
        return
    assert trained.json["probability"]["doubts"] == doubts and "too few" in trained.err
    applied = cli("apply", "m.txt", "scene.tif", "-o", "map.tif", "--probability", "p.tif", "--strict", "-q")
    assert ("inside patches" in applied.err) == ("inside patches" in cli("show", "m.txt", "--json").out) == (side > 1)
    assert read("p.tif").max(axis=0).mean() < 0.97  # though hardly a label was mapped wrongly


def test_a_model_without_held_out_labels_is_not_called_calibrated(cli, toy):
    training = ("train-tree", "scene.tif", "--labels", "labels.tif", "-o", "m.txt", "--holdout", 0, "--json")
    outcome = cli(*training, "--probability", "p.tif")
    assert not outcome.json["probability"]["calibrated"] and "fitted to the training labels" in outcome.err
    assert load_model(Path("m.txt")).calibration.fitted_to == "training labels"


def test_a_class_without_held_out_labels_is_named(cli, toy):
    labels = toy[1].copy()
    labels[:2, :2] = 3
    cli("train-tree", "scene.tif", "--labels", write("three.tif", labels, nodata=255), "-o", "m.txt")
    assert "no label of class 3 was held out" in " ".join(cli("show", "m.txt").out.split())


def trial(right_by_unit, held_share):
    """Examples, and a trial that claims 80% at each pixel. Each of its units is right at its own share of 50 pixels."""
    is_right = (np.arange(50) < 50 * np.array(right_by_unit)[:, None]).ravel()
    count = len(is_right)
    gaps = np.array([[1e-30], [np.log(4)]], np.float32).repeat(count, axis=1)
    answered = Answered(gaps, np.zeros(count, np.uint8))
    origin = np.zeros(round(count / held_share), ORIGIN)
    origin["patch"] = origin["column"] = np.arange(len(origin))
    zeros = np.zeros(len(origin), int)
    examples = Examples(np.zeros((1, 1, 1)), zeros, zeros, np.ones(len(origin)), origin, 2, is_mask=True)
    return Trial(Curve(), answered, is_right, np.ones(count), np.arange(count) // 50), examples


@pytest.mark.parametrize(
    ("right_by_unit", "held_share", "inside_patches", "beside_labels", "sureness"),
    [
        ([0.5, 0.9] * 4, 1, False, False, 0.7),  # cross-validation
        ([0.5, 0.9] * 4, 0.2, False, False, 0.8),  # a fifth, whose blocks differ as much by chance
        ([0.7] * 8, 0.2, False, False, 0.7),
        ([0.9] * 8, 1, False, False, 0.9),
        ([0.9] * 8, 1, True, False, 0.8),
        ([0.7] * 8, 1, True, False, 0.7),
        ([0.7] * 8, 1, True, True, 0.8),
    ],
)
def test_held_out_labels_correct_a_curve_as_far_as_they_speak_for_the_map(
    right_by_unit, held_share, inside_patches, beside_labels, sureness
):
    tried, examples = trial(right_by_unit, held_share)
    if beside_labels:
        examples = replace(examples, unlabelled=examples.position, unlabelled_origin=examples.origin)
    curve = corrected(Curve(), [tried], examples, inside_patches)
    assert tried.answered.sureness(curve).mean() == pytest.approx(sureness, abs=0.005)
