"""This year's labels in `update`."""

from pathlib import Path

import numpy as np
import pytest

import geneo
from tests.files import box, geojson, linear_model, named, read, write
from tests.lakes import ASH, FIELDS, FOREST, MUD, TOWN, UPDATE, WATER, last_year, this_year

LABELLED = (*UPDATE, "--labels", "labels.geojson")
LAKE = np.s_[20:44, 20:44]
FIRE = np.s_[90:130, 60:130]


@pytest.fixture
def cover():
    return last_year()


def label(*squares, side=2):
    """labels.geojson, with a small square at each (top, left, class)."""
    features = [(box(top, left, top + side, left + side), {"class": value}) for top, left, value in squares]
    geojson("labels.geojson", *features)


def burn(cover):
    is_burnt = np.zeros(cover.shape, bool)
    is_burnt[FIRE] = True
    this_year(np.where(is_burnt, FOREST, cover), ASH * is_burnt)
    return is_burnt


def test_a_few_labels_add_a_class_which_spreads_over_ground_like_them(cli, cover):
    is_burnt = burn(cover)
    label((95, 70, "burn"), (110, 100, "burn"), (120, 120, "burn"))
    outcome = cli(*LABELLED, "--model", "2021.txt", "--strict", "--json")
    assert outcome.json["names"][-1] == "burn" and outcome.json["added"] == [5] and outcome.json["labelled"] == 12
    assert "warning" not in outcome.err
    assert (read("map.tif", 1) == np.where(is_burnt, 5, cover)).mean() > 0.995
    assert ((geneo.apply("2021.txt", "2021.tif").to_array() == 5) == is_burnt).mean() > 0.99


def test_a_new_class_may_have_a_lower_code_than_last_years(cli, cover):
    is_burnt = burn(cover)
    label((95, 70, 0), (110, 100, 0))
    assert cli(*LABELLED, "--class-names", "0=burn", "--json").json["names"][:2] == ["burn", "forest"]
    assert (read("map.tif", 1) == np.where(is_burnt, 0, cover)).mean() > 0.995


def test_a_new_class_whose_code_is_taken_gets_another(cli, cover):
    is_burnt = burn(cover)
    labels = np.full(cover.shape, 255, np.uint8)
    labels[100:103, 100:103] = 1
    cli(*UPDATE, "--labels", write("labels.tif", labels, nodata=255, tags=named("burn")))
    assert (read("map.tif", 1)[is_burnt] == 5).mean() > 0.98


def test_labels_confirm_that_a_lake_has_gone(cli, cover):
    this_year(np.where(cover == WATER, TOWN, cover))
    label((30, 30, "Town"))
    outcome = cli(*LABELLED, "--strict")
    assert "labels confirm that class 4 water covers 0 ha" in outcome.out and "warning" not in outcome.err
    assert (read("map.tif", 1)[LAKE] == TOWN).mean() > 0.98


def test_one_stray_label_does_not_erase_a_lake_unsaid(cli, cover):
    this_year(cover, MUD * (cover == WATER))
    label((30, 30, "town"), side=1)
    cli.refuses(*LABELLED, "--strict", saying="class 4 water covers 0 ha", status=3)


def test_labels_elsewhere_confirm_nothing(cli, cover):
    this_year(np.where(cover == WATER, TOWN, cover))
    label((140, 140, int(cover[140, 140])), side=1)
    cli.refuses(*LABELLED, "--strict", saying="class 4 water covers 0 ha", status=3)


def test_labels_keep_a_lake_that_looks_like_another_class(cli, cover):
    this_year(np.where(cover == WATER, FOREST, cover))
    label((30, 30, "water"))
    outcome = cli(*LABELLED, "--strict")
    assert (read("map.tif", 1) == cover).mean() > 0.99 and "warning" not in outcome.err


def test_labels_keep_a_lake_of_which_only_most_looks_like_another_class(cli, cover):
    this = cover.copy()
    this[20:37, 20:44] = FOREST
    this_year(this)
    label((26, 30, "water"))
    assert cli(*LABELLED, "--json").json["other_season"] == [WATER]
    assert (read("map.tif", 1)[LAKE] == WATER).mean() > 0.95


def test_labels_overrule_the_guess_of_another_season(cli, cover):
    this_year(cover, MUD * (cover == WATER))
    label((30, 30, "mud"))
    assert cli(*LABELLED, "--strict", "--json").json["other_season"] == []
    assert (read("map.tif", 1)[LAKE] == 5).mean() > 0.98


def test_a_correction_of_unchanged_ground_holds_for_its_own_pixels(cli, cover):
    this_year(cover)
    label((30, 30, "fields"))
    cli(*LABELLED, "--strict", "--tile", 31)
    cover[30:32, 30:32] = FIELDS
    assert (read("map.tif", 1)[LAKE] == cover[LAKE]).all()


def test_labels_split_a_new_class_off_unchanged_ground(cli, cover):
    write("old.tif", np.where(cover == WATER, FIELDS, cover), nodata=255)
    this_year(cover)
    label((24, 24, "lake"), (36, 36, "lake"), side=4)
    assert "class 5 lake was labelled on ground that did not change" in cli(*LABELLED, "--strict").err
    assert (read("map.tif", 1) == np.where(cover == WATER, 5, cover)).mean() > 0.995


def test_labels_that_the_model_cannot_follow_are_a_problem(cli, cover):
    """Two classes are labelled on ground that is equal in every band."""
    burn(cover)
    bands = read("2021.tif")
    bands[:, *FIRE] = bands[:, 100:101, 100:101]
    write("2021.tif", bands)
    label((95, 70, "burn"), (110, 100, "ash"))
    cli.refuses(*LABELLED, "--strict", saying="to only 0.0% of its labels", status=3)


def test_labels_on_very_bright_ground_say_that_it_is_no_cloud(cli, cover):
    this_year(cover, 9000 * (cover == WATER))
    label((30, 30, "ice"))
    assert cli(*LABELLED, "--strict", "--json").json["cloud"] == 0
    assert (read("map.tif", 1)[LAKE] == 5).mean() > 0.98


def test_labels_between_the_cells_of_a_large_scene_are_learnt_from(cli):
    cover = last_year(side=800)
    is_burnt = np.zeros(cover.shape, bool)
    is_burnt[70:92, 70:400] = True
    this_year(np.where(is_burnt, FOREST, cover), ASH * is_burnt)
    label((80, 80, "burn"), (80, 240, "burn"), side=4)
    cli(*LABELLED, "--strict")
    assert (read("map.tif", 1)[is_burnt] == 5).mean() > 0.95


def test_a_mask_stays_a_mask_and_other_classes_count_as_its_zero(cli, cover):
    linear_model("2020.txt", 6, "700 - D5", extra="feature: {4: water}")
    this_year(cover)
    label((30, 30, "town"), (100, 100, "water"))
    cli("update", "2020.txt", "2021.tif", "--before", "2020.tif", "--labels", "labels.geojson", "-o", "map.tif")
    mapped = read("map.tif", 1)
    assert (mapped[30, 30], mapped[100, 100], mapped[40, 40], mapped.max()) == (0, 1, 1, 1)


def test_doubtful_labels_are_refused_with_the_remedy(cli, cover):
    this_year(cover)
    label((30, 30, "watre"))
    cli.refuses(*LABELLED, saying=["watre", "spell them alike"])
    label((900, 900, "water"))
    cli.refuses(*LABELLED, saying="no label falls on the scene")
    untagged = write("untagged.tif", np.uint8(WATER) * (cover == WATER))
    cli.refuses(*UPDATE, "--labels", untagged, saying="--unlabelled 0")
    cli.refuses(*UPDATE, "--labels", "untagged.tif", "--changed", "untagged.tif", saying="also an input", status=2)
    cli.refuses(*UPDATE, "--field", "class", saying="--labels", status=2)
    assert not Path("map.tif").exists()
