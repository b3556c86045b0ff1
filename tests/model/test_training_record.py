"""What a trainer writes into a model file beside the program."""

import string
from pathlib import Path

import numpy as np
import pytest
import yaml

import geneo
from tests.files import CRS, NORTH, WEST, box, geojson, read, write

ENTRY = {"scene": "scene.tif", "labels": "labels.tif"}


def trained(formula="b1", **options):
    """The file's content, after fitting only a threshold."""
    options = {"classes": 2, "holdout": 0} | ({} if "training" in options else ENTRY) | options
    return yaml.safe_load(geneo.evolve_equation(output="m.txt", start=formula, generations=0, **options).text)


@pytest.fixture
def ramp():
    """Band 1 is the column's number, and band 2 the row's. Class 2 is the last quarter of the columns."""
    rows, columns = np.indices((80, 100), np.float32)
    write("scene.tif", [columns, rows])
    write("labels.tif", (1 + (columns >= 75)).astype(np.uint8))


def test_the_scores_are_those_that_were_reported(toy):
    result = geneo.train_tree("scene.tif", "labels.tif", "m.txt", bands=1)
    matrix = result.held_out.matrix
    assert yaml.safe_load(result.text)["scores"] == {
        "fitness": pytest.approx(result.fitness, abs=0.05),
        "held-out": pytest.approx(result.held_out.overall_accuracy, abs=5e-5),
        "held-out-pixels": result.held_out.pixels,
        "held-out-by": "block",
        "held-out-per-class": pytest.approx(
            {1: matrix[0, 0] / matrix[0].sum(), 2: matrix[1, 1] / matrix[1].sum()}, abs=5e-4
        ),
    }


def test_a_mask_records_the_accuracy_of_both_its_classes(toy):
    assert list(trained(holdout=0.2)["scores"]["held-out-per-class"]) == [0, 1]
    assert "held-out-per-class" not in trained(holdout=0)["scores"]


def test_a_class_that_was_not_tested_has_no_accuracy(toy):
    shapes = [
        (box(row, left, row + 3, left + 3), {"class": code})
        for row in range(0, 36, 6)
        for code, left in ((1, 5), (2, 45))
    ]
    labels = geojson("labels.geojson", *shapes, (box(10, 20, 13, 23), {"class": 7}))
    result = geneo.train_tree("scene.tif", labels, "m.txt")
    assert result.to_dict()["held_out"]["untested"] == [7]
    assert list(yaml.safe_load(result.text)["scores"]["held-out-per-class"]) == [1, 2]


def test_percentiles_are_of_the_whole_scene_and_of_unread_bands_too(ramp):
    write("labels.tif", read("labels.tif")[:, :5])
    inputs = trained()["inputs"]
    assert inputs[1]["percentiles"] == pytest.approx([2, 49.5, 97], abs=1)
    assert inputs[2]["percentiles"] == pytest.approx([1, 39.5, 78], abs=1)


def test_percentiles_and_plane_ranges_span_all_training_scenes(ramp):
    model = trained(training=[ENTRY, ENTRY | {"scene": write("bright.tif", read("scene.tif") + 100)}])
    assert model["inputs"][1]["percentiles"] == pytest.approx([4, 99.5, 195], abs=1.5)
    assert model["ground"]["planes"]["E1"] == pytest.approx([0, 199], abs=1)


def test_a_cube_lists_only_the_bands_that_are_read(toy):
    write("scene.tif", np.tile(toy[0], (5, 1, 1)), names=[f"channel{number}" for number in range(30)])
    assert list(trained("b3 + b29")["inputs"]) == [3, 29]


def test_a_scene_is_remembered_by_its_grid_and_its_maps_shares(ramp):
    (scene,) = trained()["ground"]["scenes"]
    assert (scene["size"], scene["crs"], scene["transform"]) == ([80, 100], CRS, [30, 0, WEST, 0, -30, NORTH])
    assert scene["shares"] == pytest.approx({0: 0.75, 1: 0.25}, abs=0.01)


def test_a_thumbnail_has_a_letter_per_spot_from_0_at_the_low_to_z_at_the_high(ramp):
    (scene,) = trained()["ground"]["scenes"]
    assert list(scene["thumbnail"]) == [1]
    low, high, letters = scene["thumbnail"][1]
    levels = np.array([(string.digits + string.ascii_lowercase).index(letter) for letter in letters])
    down, across = scene["spots"]
    centres = (np.arange(across) + 0.5) * 100 / across

    assert 90 <= down * across <= 130
    assert (levels.min(), levels.max()) == (0, 35)
    assert low + (high - low) * levels / 35 == pytest.approx(np.tile(centres, down), abs=3)


def test_four_scenes_are_remembered_and_the_labels_of_all(toy):
    training = [ENTRY | {"labels": write(f"{rows}.tif", toy[1][:rows])} for rows in range(10, 15)]
    model = trained(training=training)
    assert len(model["ground"]["scenes"]) == 4
    assert len(set(model["trained-on"])) == 5


def test_a_scene_that_is_nearly_all_nodata_is_known_by_its_labels_alone(toy):
    write("scene.tif", np.pad(toy[0], ((0, 0), (0, 200), (0, 200))), nodata=0)
    model = trained()
    assert "scenes" not in model["ground"]
    assert model["inputs"][1]["percentiles"] == pytest.approx(np.percentile(toy[0][0], [2, 50, 98]), abs=0.1)


def test_a_class_too_rare_for_the_scenes_sample_still_has_its_range_and_its_clues():
    rng = np.random.default_rng(0)
    band = rng.random((900, 900), np.float32)
    band[:4, :4] += 100
    write("scene.tif", band)
    write("labels.tif", (1 + (band[:20, :20] > 50)).astype(np.uint8))
    assert trained()["ground"]["planes"]["E1"][1] > 100
    assert [clue["for"] for clue in geneo.show("m.txt").facts["clues"][0]["clues"]] == ["high D1"]


@pytest.mark.parametrize(("names", "dates"), [(["green", "red", "nir"] * 2, 2), (list("uvwxyz"), 1)])
def test_the_dates_are_counted(toy, names, dates):
    write("scene.tif", toy[0], names=names)
    assert trained()["ground"]["dates"] == dates


def test_picked_bands_are_remembered_with_the_size_of_their_stack(toy):
    assert "picked" not in trained()
    picked = trained(bands="2,5")["picked"]
    assert (list(map(int, picked["bands"])), picked["of"]) == ([2, 5], 6)


def test_scenes_with_their_own_picks_are_all_remembered(toy):
    smaller = ENTRY | {"scene": write("three.tif", toy[0][:3]), "bands": "1,2"}
    assert [picked["of"] for picked in trained(training=[ENTRY | {"bands": "2,5"}, smaller])["picked"]] == [6, 3]


def test_the_first_scenes_band_names_are_remembered(toy):
    training = [ENTRY | {"band_names": "u,v,w,x,y,z"}, ENTRY | {"band_names": "U,V,W,X,Y,Z"}]
    assert trained(training=training)["band-names"] == list("uvwxyz")


def test_the_qa_options_are_remembered(toy):
    write("scene.tif", np.concatenate([toy[0], np.full_like(toy[0][:1], 64)]), names=[*"uvwxyz", "Fmask"])
    model = trained(qa_band="Fmask", qa="cloud")
    assert "fmask" in model["qa-band"].lower()
    assert "cloud" in model["qa"]


def test_the_ground_can_be_deleted_without_changing_the_map(toy):
    result = geneo.train_tree("scene.tif", "labels.tif", "m.txt", map="whole.tif")
    program, _ = result.text.split("ground:")
    Path("bare.txt").write_text(program)
    geneo.apply("bare.txt", "scene.tif", "bare.tif")
    np.testing.assert_array_equal(read("bare.tif"), read("whole.tif"))


def test_show_reads_back_the_evidence_that_it_would_measure():
    bands = np.random.default_rng(0).normal(size=(3, 60, 60)).astype(np.float32)
    write("scene.tif", bands)
    write("labels.tif", (bands * [[[1]], [[2]], [[3]]]).argmax(axis=0).astype(np.uint8))
    geneo.train_tree("scene.tif", "labels.tif", "m.txt", holdout=0)
    stored = geneo.show("m.txt").facts
    measured = geneo.show("m.txt", scene="scene.tif").facts

    assert stored["band_losses"] == pytest.approx(measured["band_losses"], abs=1e-3)
    for kept, fresh in zip(stored["clues"], measured["clues"], strict=True):
        assert [clue["for"] for clue in kept["clues"]] == [clue["for"] for clue in fresh["clues"]]
