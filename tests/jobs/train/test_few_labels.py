"""Maps from a few drawn squares."""

import numpy as np
import pytest
from scipy.ndimage import maximum_filter, minimum_filter

import geneo
from geneo.methods.equation import trainer as equation_trainer
from geneo.methods.tree import trainer as tree_trainer
from geneo.scene.scene import SceneReader
from tests.files import DATA, NC, read, write
from tests.synthetic import drawn_squares, patchy_scene, write_squares

SHORT = {"generations": 8, "population": 40, "holdout": 0}


def test_edges_are_mapped_though_no_label_is_near_one():
    truth = patchy_scene()
    write_squares("labels.tif", drawn_squares(truth), truth.shape)
    geneo.evolve_feature("scene.tif", "labels.tif", "m.txt", map="map.tif", **SHORT)
    is_right = read("map.tif", 1) == truth
    near_an_edge = maximum_filter(truth, 5) != minimum_filter(truth, 5)
    assert is_right.mean() > 0.95
    assert is_right[near_an_edge].mean() > 0.85


def test_a_river_survives_though_only_lakes_were_drawn():
    rng = np.random.default_rng(0)
    is_water = np.zeros((150, 150), bool)
    is_water[:40, :60] = True
    is_water[100:103] = True
    bands = np.where(is_water, [[[30]], [[20]]], [[[50]], [[80]]]) + rng.normal(0, 8, (2, 150, 150))
    write("scene.tif", bands.astype(np.float32))
    squares = [(17, left, 1) for left in (10, 25, 40)] + [(65, left, 0) for left in (20, 70, 120)]
    write_squares("labels.tif", squares, is_water.shape)
    geneo.evolve_feature("scene.tif", "labels.tif", "m.txt", map="map.tif", **SHORT)
    mapped = read("map.tif", 1)
    assert mapped[100:103].mean() > 0.9
    assert mapped[105:].mean() < 0.01


def test_texture_is_learned_where_single_pixels_say_nothing():
    rng = np.random.default_rng(0)
    truth = (np.indices((120, 120))[1] // 60).astype(np.uint8)
    smooth = rng.normal(size=(30, 30)).repeat(4, 0).repeat(4, 1)
    write("scene.tif", (50 + np.where(truth, smooth, rng.normal(size=truth.shape))).astype(np.float32))
    squares = [(top, left, left // 60) for top in range(10, 110, 20) for left in (15, 35, 75, 95)]
    write_squares("labels.tif", squares, truth.shape, side=9)
    geneo.evolve_feature("scene.tif", "labels.tif", "m.txt", map="map.tif", **SHORT)
    assert (read("map.tif", 1) == truth).mean() > 0.9


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("train", "module"), [(geneo.train_tree, tree_trainer), (geneo.evolve_equation, equation_trainer)]
)
def test_guessed_ground_helps_the_per_pixel_methods(monkeypatch, train, module):
    def mean_accuracy():
        accuracies = []
        for draw in (1, 2, 3):
            train(NC, DATA / f"labels/nc-forest-drawn-{draw}.tif", "m.txt", classes=5, map="map.tif", holdout=0)
            accuracies.append(geneo.compare("map.tif", DATA / "nc/train.tif").overall_accuracy)
        return np.mean(accuracies)

    with_training_summary = mean_accuracy()
    monkeypatch.setattr(module, "with_guessed_labels", lambda examples, workers: examples)
    assert with_training_summary > mean_accuracy() + 0.002


def pixels_read_by_training(monkeypatch, side):
    truth = patchy_scene()
    margin = (0, side - len(truth))
    write("large.tif", np.pad(read("scene.tif").astype(np.uint8), ((0, 0), margin, margin), "wrap"), tiled=True)
    write_squares("labels.tif", drawn_squares(truth), truth.shape)
    areas = []
    original = SceneReader.read
    with monkeypatch.context() as patch:
        patch.setattr(SceneReader, "read", lambda self, window: areas.append(window.area) or original(self, window))
        geneo.evolve_feature("large.tif", "labels.tif", "m.txt", generations=1, holdout=0)
    return sum(areas)


def test_no_more_is_read_of_a_larger_scene(monkeypatch):
    assert pixels_read_by_training(monkeypatch, 3000) < 1.1 * pixels_read_by_training(monkeypatch, 1000)


@pytest.mark.parametrize("train", [geneo.evolve_feature, geneo.train_tree, geneo.evolve_equation])
def test_the_labels_alone_serve_where_all_other_ground_is_nodata(train):
    bands = np.zeros((2, 1200, 1200), np.uint8)
    truth = 1 + np.indices((20, 40))[1] // 20
    bands[:, :20, :40] = 50 * truth + np.random.default_rng(0).integers(0, 20, (2, 20, 40))
    write("scene.tif", bands, nodata=0)
    write_squares("labels.tif", [(top, left, 1 + left // 20) for top in (2, 12) for left in (5, 30)], (20, 40))
    result = train("scene.tif", "labels.tif", "m.txt", generations=2)
    assert result.fitness == 1000
    assert result.to_dict()["held_out"]["mapped_share_range"] is None


@pytest.mark.real_data
def test_real_polygons_give_much_the_same_map_from_any_seed():
    maps = []
    for seed in (1, 2):
        labels = DATA / "nc/landsat96_polygons.shp"
        geneo.evolve_feature(NC, labels, "m.txt", map="map.tif", seed=seed, holdout=0)
        maps.append(read("map.tif", 1))
    assert (maps[0] != maps[1])[maps[0] != 255].mean() < 0.05
