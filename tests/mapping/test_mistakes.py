"""The detectors of offsets and of swapped bands."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from rasterio.transform import from_origin

import geneo
from geneo.bands import BandInfo
from geneo.mapping.checks.drift import measure_drift
from geneo.model.file import load_model
from geneo.model.model import BandStatistics
from tests.files import DATA, NORTH, PAPER_MODEL, WEST, box, floats, geojson, write

FOREST = np.array([400, 600, 450, 3000, 1400, 800])
PASTURE = np.array([600, 850, 950, 3400, 2400, 1400])


def pixels(spectrum, spread=0.15):
    return spectrum[:, None] * np.random.default_rng(0).normal(1, spread, (len(spectrum), 500))


def problems(training, scene, reads=None):
    """The problem of each flagged band, counted from 1."""
    statistics = {band: BandStatistics.of(values) for band, values in enumerate(training)}
    model = replace(load_model(PAPER_MODEL), bands=(BandInfo(),) * len(training), statistics=statistics)
    drift = measure_drift(model, {band: scene[band] for band in reads or range(len(scene))})
    return {entry.band: entry.problem for entry in drift if entry.problem}


def exchanged(table, first, second):
    table = table.copy()
    table[[first, second]] = table[[second, first]]
    return table


def test_another_landscape_and_other_light_pass():
    assert problems(pixels(FOREST), pixels(PASTURE)) == {}
    assert problems(pixels(FOREST), 1.4 * pixels(FOREST)) == {}


def test_like_bands_that_are_swapped_show_on_the_same_landscape():
    found = problems(pixels(FOREST), exchanged(pixels(FOREST), 0, 1))
    assert found.keys() == {1, 2} and "training's band 2" in found[1] and "training's band 1" in found[2]


def test_unlike_bands_that_are_swapped_show_on_a_far_brighter_landscape():
    found = problems(pixels(FOREST), exchanged(4 * pixels(PASTURE), 2, 3), reads=[2, 3])
    assert "training's band 4" in found[3]


def test_two_like_bands_may_change_their_order_of_brightness_on_another_landscape():
    assert problems(pixels(FOREST), pixels(PASTURE), reads=[1, 2]) == {}


def test_indices_may_change_their_signs():
    land, lake = pixels(np.array([0.5, -0.4]), 0.6), pixels(np.array([-0.1, 0.15]), 2)
    assert problems(land, lake) == {}


def test_a_swap_with_an_unread_band_shows_only_if_the_other_bands_are_as_in_training():
    scene = exchanged(pixels(FOREST), 3, 4)
    assert "training's band 5" in problems(pixels(FOREST), scene, reads=[2, 3])[4]
    scene[2] *= 2
    assert problems(pixels(FOREST), scene, reads=[2, 3]) == {}


def test_a_band_that_is_only_roughly_like_an_unread_one_passes():
    scene = pixels(FOREST)
    scene[3] *= 0.55
    assert problems(pixels(FOREST), scene, reads=[2, 3]) == {}


def test_a_cubes_band_may_look_like_an_unread_one():
    cube = pixels(np.linspace(500, 4000, 40))
    assert problems(cube, exchanged(cube, 20, 30), reads=[5, 20]) == {}


@pytest.mark.parametrize(("offset", "is_flagged"), [(60, False), (150, True), (-150, True), (1000, True)])
def test_a_common_offset_is_flagged_unless_it_is_slight(offset, is_flagged):
    found = problems(pixels(FOREST), pixels(FOREST) + offset)
    assert len(found) == (6 if is_flagged else 0)
    assert all(f"shifted by about {offset:.3g}" in problem for problem in found.values())


def test_a_small_offset_and_one_of_few_bands_must_be_cleaner_than_a_large_one_of_many():
    uneven = np.array([0.9, 1.1, 0.9, 1.1, 0.9, 1.1])[:, None]
    assert len(problems(pixels(FOREST), pixels(FOREST) + 400 * uneven)) == 6
    assert problems(pixels(FOREST), pixels(FOREST) + 130 * uneven) == {}
    assert problems(pixels(FOREST), pixels(FOREST) + 400 * uneven, reads=[0, 1]) == {}


@pytest.mark.real_data
def test_between_real_scenes_many_mistakes_are_caught_and_no_sound_scene_is_flagged():
    images = [floats(path) for path in sorted(DATA.glob("fires/*_p*.tif"))]
    scenes = [image[:, ~np.isnan(image).any(axis=0)][:, ::11] for image in images]
    pairs = list(itertools.product(scenes, repeat=2))
    swaps = list(itertools.combinations(range(5), 2))
    assert not any(problems(training, scene) for training, scene in pairs)
    caught_swaps = [bool(problems(training, exchanged(scene, *swap))) for training, scene in pairs for swap in swaps]
    caught_offsets = [bool(problems(training, scene + step)) for training, scene in pairs for step in (-1000, 1000)]
    assert np.mean(caught_swaps) > 0.52 and np.mean(caught_offsets) > 0.35


@pytest.mark.parametrize("way", ["clipped", "area elsewhere"])
def test_a_burn_scar_alone_is_no_swap_but_swapped_forest_that_looks_like_one_is(way):
    labels = np.zeros((90, 90), np.uint8)
    labels[:36, :36] = 1
    spectra = np.where(labels, exchanged(FOREST, 3, 5)[:, None, None], FOREST[:, None, None])
    scene = (spectra * np.random.default_rng(0).normal(1, 0.1, spectra.shape)).astype(np.float32)
    geneo.train_tree(write("scene.tif", scene), write("labels.tif", labels), "m.txt", holdout=0, max_leaves=2)

    def order_problems(pixels, top):
        """The warnings of band order for a square of 36 pixels at the left edge."""
        if way == "clipped":
            corner = from_origin(WEST, NORTH - 30 * top, 30, 30)
            result = geneo.apply("m.txt", write("part.tif", pixels[:, top : top + 36, :36], transform=corner))
        else:
            moved = write("moved.tif", pixels, crs="EPSG:32618")
            square = geojson("square.geojson", (box(top, 0, top + 36, 36), {}), crs="EPSG:32618")
            result = geneo.apply("m.txt", moved, area=square)
        return [problem for problem in result.to_dict()["problems"] if "looks like the training's" in problem]

    assert not order_problems(scene, top=0)
    assert order_problems(exchanged(scene, 3, 5), top=50)


def test_even_many_bands_must_agree_on_an_offset():
    spectrum = np.linspace(1000, 3000, 20)
    uneven = np.tile([0.75, 1.25], 10)[:, None]
    assert not any("shifted" in text for text in problems(pixels(spectrum), pixels(spectrum) + 900 * uneven).values())
