"""What `update` learns this year's model from, and which scenes it accepts for that."""

import re
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import geneo
from tests import synthetic
from tests.files import linear_model, named, read, write
from tests.mapping.test_match import write_product

UPDATE = ("update", "2020.txt", "2021.tif", "--before", "2020.tif", "-o", "map.tif", "--model", "2021.txt", "--json")
ROWS, COLUMNS = np.indices((150, 150))


def tree_model(keys="", test="D4 <= 1000"):
    """2020.txt, a tree of the classes 1 and 2."""
    Path("2020.txt").write_text(
        f"geneo: 1\nkind: tree\nbands: 6\n{keys}\ntree: |\n  if {test}\n    class 1\n  else\n    class 2\n"
        "classes: {1: water, 2: land}\n"
    )


@pytest.fixture
def cover():
    """Of a quiet pair of years."""
    cover = synthetic.landscape()
    write("2020.tif", synthetic.seen_in(2020, cover))
    write("2021.tif", synthetic.hazy(2021, cover))
    tree_model()
    return cover


@pytest.fixture
def ground():
    """Six smooth bands, each with a spread of about 150 around 0."""
    tree_model()
    return gaussian_filter(np.random.default_rng(0).normal(0, 1500, (6, 150, 150)), (0, 3, 3))


def noise(spread, seed):
    return np.random.default_rng(seed).normal(0, spread, (6, 150, 150))


def test_a_class_that_has_mostly_changed_is_learnt_from_the_rest(cli, cover):
    dried = (cover == 4) & (ROWS < 120)
    write("2021.tif", synthetic.hazy(2021, np.where(dried, 2, cover)))
    assert cli(*UPDATE).json["agreement"] > 0.99
    assert (read("map.tif", 1)[dried] == 2).mean() > 0.98


def test_change_too_slight_to_be_found_is_not_learnt_from(cli, ground):
    """In a fifth of the scene, band 1 has risen enough to take many pixels across the classes' border."""
    write("2020.tif", ground + noise(30, seed=1))
    write("old.tif", np.uint8(1 + (ground[0] > 0)))
    ground[0, :30] += 60
    write("2021.tif", ground)
    assert cli(*UPDATE, "--before-map", "old.tif").json["agreement"] > 0.99


def test_each_class_weighs_as_in_last_years_map_however_much_of_it_changed(cli, ground):
    """Two classes of one size overlap in band 1, so their border is halfway. Most of the second has changed."""
    is_land = COLUMNS >= 75
    ground[0] = np.random.default_rng(1).normal(100.0 * is_land, 100)
    write("2020.tif", ground + noise(5, seed=2))
    write("old.tif", np.uint8(1 + is_land))
    write("2021.tif", ground + noise(300, seed=3) * (COLUMNS >= 95))
    cli(*UPDATE, "--before-map", "old.tif")
    own = geneo.apply("2021.txt", "2020.tif", "own.tif").to_array()
    assert (own == 2).mean() == pytest.approx(0.5, abs=0.12)


def test_a_tree_keeps_last_years_evolved_planes(cli, cover):
    """The classes follow a mean over 9 x 9 pixels, which no single pixel shows."""
    tree_model("chromosome: '[MEAN rD4 wS1 4 0]'", test="S1 <= 2000")
    assert cli(*UPDATE).json["agreement"] > 0.98 and "[MEAN rD4 wS1 4 0]" in Path("2021.txt").read_text()


def test_the_seed_reaches_the_search(cli, ground):
    """The classes meet along a curve, which no few splits give exactly."""
    write("2020.tif", ground)
    write("2021.tif", ground + noise(5, seed=2))
    write("old.tif", np.uint8(1 + (ground[0] * ground[1] > 50 * ground[2])))
    models = set()
    for seed in (0, 1):
        cli(*UPDATE, "--before-map", "old.tif", "--seed", seed)
        models.add(Path("2021.txt").read_text())
    assert len(models) == 2


def test_a_feature_model_of_single_pixels_gets_no_windows(cli, cover):
    linear_model("2020.txt", 6, "D4", threshold=2800)
    cli(*UPDATE)
    assert geneo.show("2021.txt").facts["halo"] == 0


def test_this_years_model_has_no_held_out_accuracy(cli, cover):
    tree_model("scores: {fitness: 500, held-out: 0.5}")
    cli(*UPDATE)
    model = Path("2021.txt").read_text()
    assert "held-out" not in model and float(re.search(r"fitness: ([\d.]+)", model)[1]) > 990


def test_a_mask_with_an_overlay_becomes_a_class_map(cli, cover):
    linear_model("2020.txt", 6, "1000 - D4", extra="feature: {1: water}")
    town = write("town.tif", np.uint8(cover == 3))
    geneo.apply("2020.txt", "2020.tif", "old.tif", overlay={"town": town})
    assert cli(*UPDATE, "--before-map", "old.tif").json["names"] == ["other", "water", "town"]
    assert (read("map.tif") == read("old.tif")).mean() > 0.99
    assert geneo.apply("2021.txt", "2021.tif", "own.tif").to_dict()["names"] == ["other", "water", "town"]


def test_a_class_too_rare_to_learn_shifts_none_of_the_others(cli, cover):
    old = cover + 1
    old[140, 140] = 1
    write("old.tif", old, tags=named("water", "land", "fields", "town", "lake"))
    write("2021.tif", synthetic.hazy(2021, np.where(ROWS < 30, 3, cover)))
    result = cli(*UPDATE, "--before-map", "old.tif").json
    town = result["classes"][result["names"].index("town")]
    assert (read("map.tif", 1)[:30] == town).mean() > 0.98


def test_qa_flags_come_from_the_model_and_hold_for_both_years(cli, cover):
    """Bit 4 of Fmask is snow, which is not masked by default."""
    tree_model("qa: [snow]")
    for year, is_snow in ((2020, ROWS < 10), (2021, ROWS >= 130)):
        bands = np.vstack([read(f"{year}.tif").clip(1), [16 * is_snow]]).astype(np.uint16)
        write(f"{year}.tif", bands, names=["B1", "B2", "B3", "B4", "B5", "B7", "Fmask"])
    assert cli(*UPDATE, "--qa-band", "Fmask").json["compared"] == 120 * 150
    assert cli(*UPDATE, "--qa-band", "Fmask", "--qa", "cloud").json["compared"] == 150 * 150


def test_a_stack_of_two_like_files_is_two_dates(cli, cover):
    linear_model("2020.txt", 12, "D4 - D10")
    command = ("update", "2020.txt", "2020.tif", "2021.tif", "--before", "2020.tif,2020.tif", "-o", "map.tif")
    cli.refuses(*command, saying="2 dates")


def test_a_band_of_another_role_is_refused_unless_forced(cli, cover):
    tree_model("inputs: {1: {role: blue}}")
    write("2021.tif", read("2021.tif"), names=["red", "", "", "", "", ""])
    cli.refuses(*UPDATE, saying=["2021.tif", "blue"])
    assert cli(*UPDATE, "--force").json["masked"] == 0


def test_units_matter_only_where_last_years_model_has_to_map(cli, cover):
    tree_model("inputs: {4: {unit: radiance}}")
    product = write_product(synthetic.hazy(2021, cover))
    cli("update", "2020.txt", product, "--before", "2020.tif", "-o", "old.tif")
    command = ("update", "2020.txt", "2021.tif", "--before", product, "-o", "map.tif")
    cli.refuses(*command, saying="radiance")
    assert cli(*command, "--before-map", "old.tif", "--json").json["agreement"] > 0.99


def test_a_cloud_that_no_mask_covers_hides_no_change_elsewhere(cli, ground):
    write("2020.tif", ground + noise(30, seed=1))
    write("old.tif", np.uint8(1 + (ground[0] > 0)))
    ground[1, :20] += 150
    ground[:, 110:] = 10_000
    write("2021.tif", ground)
    cli(*UPDATE, "--before-map", "old.tif", "--changed", "changed.tif")
    assert read("changed.tif", 1)[:18].mean() > 0.9


def test_a_cube_with_an_empty_band_is_refused_with_the_remedy(cli):
    cube = np.random.default_rng(0).normal(100, 10, (40, 50, 50))
    cube[1] = np.nan
    write("2020.tif", cube)
    write("2021.tif", cube)
    linear_model("2020.txt", 40, "D1", 100)
    cli.refuses(*UPDATE, saying="--bands")
