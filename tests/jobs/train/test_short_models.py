"""The default feature model: its length, its windows, rare classes and rare kinds of ground."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import geneo
from geneo.model.file import load_model
from tests.files import DATA, NC, read, write
from tests.synthetic import landscape, patchy_scene, seen_in

QUICK = {"generations": 2, "holdout": 0}
TRAIN = ("evolve-feature", "scene.tif", "--labels", "labels.tif", "-o", "m.txt")


def trained(**options):
    result = geneo.evolve_feature("scene.tif", "labels.tif", "m.txt", **QUICK | options)
    return result, load_model(result.model).program


def terms_of(program):
    return np.count_nonzero(program.weights, axis=1).tolist()


def fields(count, side=80):
    return gaussian_filter(np.random.default_rng(0).normal(size=(count, side, side)), (0, 1, 1)).astype(np.float32)


@pytest.fixture
def noisy_patches():
    write("labels.tif", patchy_scene(side=100))


def test_an_easy_map_takes_one_term_a_class():
    cover = landscape(100)
    write("scene.tif", seen_in(2020, cover))
    write("labels.tif", cover)
    result, program = trained()
    assert max(terms_of(program)) <= 2 and np.median(terms_of(program)) == 1
    assert result.fitness > 980


def test_a_hard_mask_stops_at_four_terms_for_each_of_its_two_classes():
    bands = fields(20)
    write("scene.tif", bands)
    write("labels.tif", (bands.sum(axis=0) > 0).astype(np.uint8))
    assert terms_of(trained()[1]) == [8]


def test_many_bands_take_more_terms_and_the_cost_of_fewer_is_told():
    bands = fields(60)
    write("scene.tif", bands)
    write("labels.tif", (bands[::4].sum(axis=0) > 0).astype(np.uint8))
    long, program = trained()
    short, _ = trained(terms=4)
    assert 8 < terms_of(program)[0] <= 20
    assert "with --terms 4" in str(long) and "--terms" not in str(short)
    assert long.to_dict()["short_model_cost"] == pytest.approx((long.fitness - short.fitness) / 1000, abs=0.04)


@pytest.mark.parametrize("terms", [1, 5])
def test_terms_sets_the_length(noisy_patches, terms):
    assert max(terms_of(trained(terms=terms)[1])) == terms


def test_numbers_have_at_most_three_digits(noisy_patches):
    result, _ = trained(holdout=0.2)
    program_text = result.text[result.text.index("chromosome") : result.text.index("scores")]
    numbers = re.findall(r"(?<![\w.])\d[\d.]*", program_text)
    assert len(numbers) > 10
    assert max(len(number.replace(".", "").strip("0")) for number in numbers) <= 3


def test_a_band_far_from_zero_gets_the_digits_that_its_map_needs():
    (band,) = fields(1)
    write("scene.tif", 1000 * band[None] + 1_234_567)
    write("labels.tif", (band > 0).astype(np.uint8))
    assert trained(radius=0)[0].fitness > 950


def test_a_refit_keeps_each_classs_own_terms(noisy_patches):
    _, first = trained(terms=2)
    Path("m.txt").rename("first.txt")
    result, refitted = trained(start="first.txt", generations=0)
    np.testing.assert_array_equal(refitted.weights != 0, first.weights != 0)
    assert result.fitness > 900


@pytest.mark.parametrize("radius", [0, 2])
def test_radius_bounds_the_windows(noisy_patches, radius):
    assert trained(radius=radius)[1].halo == radius


@pytest.mark.parametrize("shape", [(40, 50), (1, 2000), (2000, 1)])
def test_a_table_gets_no_windows(shape):
    rng = np.random.default_rng(0)
    labels = rng.integers(1, 4, shape, np.uint8)
    write("scene.tif", (rng.normal(size=(2, 4))[:, labels] + rng.normal(0, 2, (2, *shape))).astype(np.float32))
    write("labels.tif", labels)
    result, program = trained(terms=8)
    assert program.halo == 0 and "uses no windows" in str(result)


def test_a_noisy_picture_keeps_its_windows():
    write("labels.tif", patchy_scene(side=100, noise=20))
    result, program = trained()
    assert program.halo > 0 and "no windows" not in str(result)


@pytest.mark.parametrize(("common", "rare"), [(0, 1), (1, 0), (3, 7), (7, 3)])
def test_a_rare_class_that_is_hard_to_tell_is_still_mapped(common, rare):
    """It is nowhere the likelier class, so the most accurate map would be empty."""
    rng = np.random.default_rng(0)
    band = rng.random((100, 100))
    is_rare = rng.random(band.shape) < np.where(band > 0.9, 0.3, 0.003)
    write("scene.tif", band[None].astype(np.float32))
    write("labels.tif", np.where(is_rare, rare, common).astype(np.uint8))
    result, _ = trained(map="map.tif")
    is_mapped = read("map.tif", 1) == rare
    assert 2 * (is_mapped & is_rare).sum() / (is_mapped.sum() + is_rare.sum()) > 0.4
    assert "chosen for that class's F1" in str(result)
    assert "F1," not in str(trained(fitness="balanced")[0])


def test_a_small_lake_is_not_lost_among_the_rest():
    """Forest is darker than the town, and the lake is darker still."""
    rng = np.random.default_rng(0)
    labels = np.where(fields(1, 150)[0] > 0, 1, 2).astype(np.uint8)
    labels[70:78, 70:78] = 3
    write("scene.tif", (np.array([0, 50, 70, 25])[labels] + rng.normal(0, 8, (2, 150, 150))).astype(np.float32))
    write("labels.tif", labels)
    trained(classes=1, map="map.tif")
    assert read("map.tif", 1)[labels == 3].mean() < 0.05


def test_options_that_contradict_each_other_are_refused(cli, toy):
    Path("genes.txt").write_text("[MEAN rD1 wS1 3 0]")
    cli.refuses(*TRAIN, "--preset", "paper", "--terms", 2, saying="default search", status=2)
    cli.refuses(*TRAIN, "--preset", "paper", "--radius", 0, saying="default search", status=2)
    cli.refuses(*TRAIN, "--start", "genes.txt", "--radius", 2, saying="looks 3 pixels away", status=2)
    cli.refuses(*TRAIN, "--start", "genes.txt", "--generations", 0, "--terms", 2, saying="keeps the terms", status=2)


@pytest.mark.real_data
def test_open_water_is_not_mapped_as_forest():
    geneo.evolve_feature(NC, DATA / "nc/train.tif", "m.txt", classes=5, map="map.tif")
    nir, swir1 = (read(path, 1) for path in NC[3:5])
    mapped = read("map.tif", 1)
    is_open_water = (read(DATA / "nc/strata.tif", 1) == 6) & (nir < 30) & (swir1 < 30) & (mapped != 255)
    assert mapped[is_open_water].mean() <= 0.05
