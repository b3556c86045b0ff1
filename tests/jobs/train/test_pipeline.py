"""What the three trainers share: which labels count, how much, and what is fitted to which."""

from pathlib import Path

import numpy as np
import pytest
import yaml

import geneo
from geneo.model.file import load_model
from tests.files import read, write


def without_scores(path):
    return yaml.safe_load(Path(path).read_text()) | {"scores": None, "calibration": None}


@pytest.mark.parametrize(
    ("train", "options"),
    [
        (geneo.evolve_feature, {"start": "genes.txt", "preset": "paper"}),
        (geneo.evolve_feature, {"start": "genes.txt"}),
        (geneo.evolve_equation, {"start": "b1 + b2"}),
    ],
)
def test_the_final_model_is_refitted_to_the_held_out_labels_too(toy, train, options):
    Path("genes.txt").write_text("[NEG rD1 wS1][SQR rD2 wS2]")
    scored = train("scene.tif", "labels.tif", "scored.txt", classes=2, generations=0, holdout=0.5, **options)
    train("scene.tif", "labels.tif", "whole.txt", classes=2, generations=0, holdout=0, **options)
    assert scored.held_out.pixels > 1000
    assert without_scores("scored.txt") == without_scores("whole.txt")


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_trees_leaves_are_recounted_on_all_labels(toy, preset):
    result = geneo.train_tree("scene.tif", "labels.tif", "m.txt", bands=1, max_leaves=2, holdout=0.5, preset=preset)
    root = load_model(result.model).program.root
    for leaf in (root.left, root.right):
        users_accuracy = result.training.per_class[leaf.label].users_accuracy
        assert leaf.shares[leaf.label] == pytest.approx(users_accuracy, abs=1e-3)


def test_a_sample_that_favours_a_rare_class_gives_it_its_true_weight():
    """One leaf gets just the common class right."""
    labels = np.ones((100, 100), np.uint8)
    labels[0, :50] = 2
    write("labels.tif", labels)
    write("scene.tif", np.random.default_rng(0).random(labels.shape))
    result = geneo.train_tree("scene.tif", "labels.tif", "m.txt", sample=1000, min_samples=10**6, holdout=0)
    assert result.training.matrix[1].sum() == 50
    assert result.fitness == pytest.approx(995)


def test_labels_on_a_gap_in_any_band_or_of_no_weight_are_dropped(toy):
    scene, labels = toy
    scene[3, 0] = 0
    weights = np.ones(labels.shape, np.float32)
    weights[-2:] = 0
    write("scene.tif", scene, nodata=0)
    result = geneo.train_tree("scene.tif", "labels.tif", "m.txt", weights=write("weights.tif", weights))
    assert result.pixels == {1: 37 * 30, 2: 37 * 30}
    assert result.dropped == {"pixels on nodata or masked ground": 60, "pixels of no weight": 120}


def test_training_scenes_must_have_like_bands(toy):
    training = [{"scene": scene, "labels": "labels.tif"} for scene in ("scene.tif", write("five.tif", toy[0][:5]))]
    with pytest.raises(geneo.GeneoError, match=r"five\.tif: has 5 bands"):
        geneo.train_tree(training=training, output="m.txt")


@pytest.mark.parametrize("output", ["map", "answer", "confidence"])
def test_each_raster_of_the_training_scene_is_the_one_that_apply_writes(toy, output):
    geneo.train_tree("scene.tif", "labels.tif", "m.txt", bands=1, **{output: "trained.tif"})
    geneo.apply("m.txt", "scene.tif", "map.tif", answer="answer.tif", confidence="confidence.tif")
    np.testing.assert_array_equal(read("trained.tif"), read(f"{output}.tif"))


def test_a_result_saves_its_model_but_not_under_a_rasters_name(toy):
    result = geneo.train_tree("scene.tif", "labels.tif", "m.txt")
    assert result.save("copy.txt").read_text() == Path("m.txt").read_text()
    with pytest.raises(geneo.UsageError):
        result.save("scene.tif")


def test_a_class_that_even_balanced_fitness_never_maps_is_not_blamed_on_the_fitness(cli, toy):
    tree = ("train-tree", "scene.tif", "--labels", "labels.tif", "-o", "m.txt", "--min-samples", 9999)
    assert "check the labels" in cli(*tree, "--fitness", "balanced").err
    assert "check the labels" not in cli(*tree).err
