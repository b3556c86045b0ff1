"""Classes that look different this year: `update` keeps them, lets real change through, or names them."""

from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import binary_dilation

import geneo
from geneo.jobs.years.update.detection import ChangeDetector, Misfits
from tests import synthetic
from tests.files import PAIR, linear_model, read, write
from tests.lakes import ASH, FIELDS, FOREST, MUD, TOWN, UPDATE, WATER, last_year, this_year

ROWS = np.indices((150, 150))[0]


@pytest.fixture
def cover():
    return last_year()


def test_a_muddy_lake_stays_water_and_is_learnt_as_it_now_looks(cli, cover):
    this_year(cover, MUD * (cover == WATER))
    outcome = cli(*UPDATE, "--model", "2021.txt", "--changed", "changed.tif", "--strict", "--json")
    assert (read("map.tif", 1) == cover).mean() > 0.999 and read("changed.tif", 1)[cover == WATER].mean() < 0.02
    assert outcome.json["other_season"] == [WATER] and "class 4 water looks different" in outcome.err
    assert "kept on 51.8 ha" in outcome.json["caveats"][0]
    assert (geneo.apply("2021.txt", "2021.tif").to_array()[cover == WATER] == WATER).mean() > 0.98


def test_real_change_inside_a_class_that_had_another_season_gets_through(cli, cover):
    this = cover.copy()
    this[26:31, 26:31] = TOWN
    this_year(this, MUD * (this == WATER))
    assert cli(*UPDATE, "--json").json["other_season"] == [WATER]
    assert (read("map.tif", 1)[27:30, 27:30] == TOWN).all() and (read("map.tif", 1)[35:44, 20:44] == WATER).all()


def test_a_drained_lake_gets_through_and_is_named_all_the_way_into_the_change_report(cli, cover):
    this_year(np.where(cover == WATER, TOWN, cover))
    cli.refuses(*UPDATE, "--strict", saying=["class 4 water covers 0 ha, against 51.8 ha", "--labels"], status=3)
    (problem,) = cli(*UPDATE, "--min-patch", 1, "--json").json["problems"]
    assert (read("map.tif", 1)[cover == WATER] == TOWN).mean() > 0.98 and "lost most to class 3 town" in problem
    assert problem in geneo.change(["old.tif", "map.tif"], report="change.html").caveats[0]
    assert "class 4 water covers 0 ha" in Path("change.html").read_text()


def test_a_lake_drained_to_sand_that_is_like_no_class_gets_through(cli, cover):
    this_year(cover, np.array([1100, 1500, 2000, 2700, 3400, 2900])[:, None, None] * (cover == WATER))
    result = cli(*UPDATE, "--json").json
    assert result["other_season"] == [] and "class 4 water covers 0 ha" in result["problems"][0]


def test_a_mask_whose_only_lake_has_dried_up_is_mapped_and_keeps_its_model(cli, cover):
    linear_model("2020.txt", 6, "700 - D5", extra="feature: {4: water}")
    geneo.apply("2020.txt", "2020.tif", "old.tif", class_names={0: "land"})
    this_year(np.where(cover == WATER, FIELDS, cover))
    outcome = cli(*UPDATE, "--model", "2021.txt", "--probability", "chance.tif", "--json")
    assert outcome.json["names"] == ["land", "water"] and not read("map.tif").any() and read("chance.tif").max() < 0.5
    assert "class 1 water covers 0 ha" in outcome.json["problems"][0] and "a copy of last year's" in outcome.err
    assert geneo.apply("2021.txt", "2020.tif").counts[1] == 24 * 24


def test_a_fire_that_takes_a_class_with_its_surroundings_is_change(cli, cover):
    is_burnt = binary_dilation(cover == WATER, iterations=12)
    this_year(np.where(is_burnt, FOREST, cover), ASH * is_burnt)
    assert cli(*UPDATE, "--changed", "changed.tif", "--json").json["other_season"] == []
    assert read("changed.tif", 1)[is_burnt].mean() > 0.98


def test_a_fire_that_takes_most_of_a_class_is_change(cli, cover):
    is_burnt = (cover == FOREST) & (np.quantile(ROWS[cover == FOREST], 0.8) > ROWS)
    this_year(cover, ASH * is_burnt)
    assert cli(*UPDATE, "--changed", "changed.tif", "--json").json["other_season"] == []
    assert read("changed.tif", 1)[is_burnt].mean() > 0.95


def test_a_class_that_always_looked_like_another_is_kept(cli, cover):
    """The town is so varied that the lake looks like some of it in both years."""
    cover[10:54, 10:54] = FOREST
    cover[20:44, 20:44] = WATER
    is_lake = cover == WATER
    variety = np.random.default_rng(5).normal(0, 500, (6, 150, 150)) * (cover == TOWN)
    as_town = np.where(is_lake, TOWN, cover)
    write("2020.tif", np.float32(synthetic.seen_in(2020, as_town) + variety + 200 * is_lake))
    this_year(as_town, variety - 200 * is_lake)
    assert cli(*UPDATE, "--json").json["other_season"] == [WATER]


def test_a_class_that_was_replaced_is_refused_even_if_the_new_model_gives_it_again(cli, cover):
    """All but a pool has moved far beyond any season, in a direction in which water is still the nearest class."""
    this_year(cover, np.array([0, 0, 0, -3000, -3000, -3000])[:, None, None] * ((cover == WATER) & (ROWS >= 22)))
    (problem,) = cli(*UPDATE, "--json").json["problems"]
    assert "class 4 water seems to have been replaced nearly everywhere, yet keeps" in problem


def test_a_class_that_is_taken_for_cloud_is_named(cli, cover):
    this_year(cover, 9000 * (cover == WATER))
    cli.refuses(*UPDATE, "--strict", saying=["class 4 water", "taken for cloud"], status=3)


@pytest.mark.parametrize(("bottom", "is_refused"), [(74, False), (110, True)])
def test_a_class_that_doubles_is_named_and_one_that_multiplies_is_refused(cli, cover, bottom, is_refused):
    cover[20:bottom, 20:44] = WATER
    this_year(cover)
    result = cli(*UPDATE, "--json").json
    assert "class 4 water covers" in result["caveats"][0] and bool(result["problems"]) == is_refused


def test_a_quiet_year_has_no_caveat(cli, cover):
    this_year(cover)
    outcome = cli(*UPDATE, "--json")
    assert outcome.json["caveats"] == [] and "warning" not in outcome.err


def test_a_lake_between_the_cells_of_a_large_scene_is_kept_too(cli):
    cover = last_year(side=800, lake=np.s_[72:90, 72:90])
    this_year(cover, MUD * (cover == WATER))
    outcome = cli(*UPDATE, "--strict")
    assert "learning again" in outcome.err and (read("map.tif", 1)[cover == WATER] == WATER).all()


def test_a_kept_class_is_the_same_at_any_tile_size(cli, cover):
    this_year(cover, MUD * (cover == WATER))
    cover[100:104, 60:90] = 5  # which looks like its surroundings
    write("old.tif", cover, nodata=255)
    outputs = []
    for options in (("--threads", 1), ("--tile", 29, "--threads", 2)):
        cli(*UPDATE, "--changed", "changed.tif", *options)
        outputs.append((read("map.tif").tobytes(), read("changed.tif").tobytes()))
    assert outputs[0] == outputs[1]


def test_next_years_map_inherits_the_caveats(cli, cover):
    this_year(np.where(cover == WATER, FIELDS, cover))
    (problem,) = cli(*UPDATE, "--model", "2021.txt", "--json").json["problems"]
    later = geneo.update("2021.txt", "2021.tif", before="2021.tif", before_map="map.tif", strict=True)
    assert later.caveats == (f"map.tif: {problem}",)


@pytest.mark.parametrize("is_amid_change", [False, True])
def test_a_class_that_the_model_overlooks_changes_slightly_only_amid_other_change(is_amid_change):
    detector = ChangeDetector(np.eye(1), np.zeros(1), sharp_limit=5, wide_limit=1)
    is_overlooked = np.zeros((40, 40), bool)
    is_overlooked[15:25, 15:25] = True
    slight = np.full((40, 40), 2, np.float32)
    changed = detector.changed(Misfits(slight, slight), is_overlooked | is_amid_change, is_overlooked)
    assert (changed == is_amid_change).all()


def test_a_class_that_the_new_model_cannot_see_is_not_worn_away(cli, cover):
    """The lake looks like fields, and shifts slightly. Only its right edge, which lies beside other change, goes."""
    cover[20:44, 44:64] = WATER
    is_lake = cover == WATER
    as_fields = np.where(is_lake, FIELDS, cover)
    write("old.tif", cover, nodata=255)
    write("2020.tif", synthetic.seen_in(2020, as_fields))
    as_fields[10:54, 64:80] = np.where(cover[10:54, 64:80] == TOWN, FOREST, TOWN)
    this_year(as_fields, 35 * is_lake)
    maps = []
    for options in ((), ("--tile", 20)):
        cli(*UPDATE, *options)
        maps.append(read("map.tif", 1))
    assert (maps[0][20:44, 20:50] == WATER).mean() > 0.97 and (maps[0][24:40, 60:64] != WATER).mean() > 0.8
    assert np.array_equal(*maps)


def test_a_faint_burn_that_has_healed_is_not_kept_for_being_unseen():
    healed, burnt = PAIR
    before = geneo.train_tree(burnt, burnt.with_name("train.tif"), "tree.txt", map="old.tif", holdout=0, sample=3000)
    after = geneo.update(before.model, healed, before=burnt).to_array()
    assert np.sum(after == 5) < 0.25 * np.sum(read("old.tif") == 5)
