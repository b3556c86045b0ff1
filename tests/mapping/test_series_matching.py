from datetime import date
from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.mapping.checks.other_year import SharedMap, map_problem
from geneo.model.file import load_model
from tests.files import read, write
from tests.years_of_looks import ALL_MONTHS, LATE_CROP, fields, files, looks, stack

COVER = fields()
PALE = {"gain": 0.5, "offset": -0.05}


@pytest.fixture(autouse=True)
def _trained():
    write("labels.tif", COVER, nodata=255)
    geneo.train_tree(stack("2021.tif", looks(2021, COVER)), "labels.tif", "m.txt", every="month", holdout=0)


def test_a_paler_year_with_real_change_is_matched_in_one_layer(cli):
    cover = COVER.copy()
    cover[:20] = LATE_CROP
    stack("2022.tif", looks(2022, cover, **PALE))
    assert (geneo.apply("m.txt", "2022.tif", "map.tif").to_array() == cover).mean() < 0.8
    command = ("apply", "m.txt", "2022.tif", "--match", "2021.tif", "-o", "map.tif", "--strict")
    assert cli(*command, "--json").json["match"]["gains"][0] == pytest.approx(2, rel=0.05)
    assert (read("map.tif", 1) == cover).mean() > 0.99
    assert [line.split()[0] for line in cli(*command).out.splitlines()[2:6]] == ["matched", "layer", "ndvi", "map.tif"]


def test_a_period_that_was_filled_in_gets_no_wild_gain():
    series = "series: {every: month, periods: 12, from: 2021-01-01, layers: [ndvi]}"
    Path("m.txt").write_text(f"geneo: 1\nkind: feature\nbands: 12\nanswer: D1 + D2 + D4 + D12\nthreshold: 2\n{series}")
    with_a_speckled_april = looks(2021, COVER)
    with_a_speckled_april[date(2021, 4, 15)] += np.random.default_rng(0).normal(0, 2, COVER.shape)
    stack("2021.tif", with_a_speckled_april)
    stack("2022.tif", looks(2022, COVER, [month for month in ALL_MONTHS if month != 4]))
    gains = [entry.gain for entry in geneo.apply("m.txt", "2022.tif", "map.tif", match="2021.tif").match.bands]
    assert gains == pytest.approx([1, 1, 2, 1], rel=0.1)


def test_a_matched_map_that_differs_on_unchanged_ground_is_still_a_problem():
    model = load_model(Path("m.txt"))
    then = np.arange(900) % 3
    shared = SharedMap(then, np.where(np.arange(900) < 360, (then + 1) % 3, then))
    assert "40.0% of the same ground" in map_problem(model, shared, shift=0.0, changed_ground=0.1)
    assert map_problem(model, shared, shift=0.0, changed_ground=0.42) is None


def test_other_ground_cannot_be_matched(cli):
    noise = np.random.default_rng(0)
    planes = {day: noise.random(COVER.shape, np.float32) for day in looks(2022, COVER)}
    stack("2022.tif", planes)
    cli.refuses("apply", "m.txt", "2022.tif", "--match", "2021.tif", "-o", "map.tif", saying="too little")


def test_the_reference_may_be_a_spread_pattern_and_have_an_undated_band(cli):
    dem = write("dem.tif", (100 * (COVER == LATE_CROP) + np.indices(COVER.shape)[0]).astype(np.float32), ["height"])
    then, now = files("2021", looks(2021, COVER)), files("2022", looks(2022, COVER, **PALE))
    series = "series: {every: month, periods: 12, from: 2021-01-01, layers: [ndvi]}\ninputs: {13: {name: height}}"
    Path("m.txt").write_text(f"geneo: 1\nkind: feature\nbands: 13\nanswer: D4 + D13\nthreshold: 50\n{series}")
    match = cli("apply", "m.txt", *now, dem, "--match", *then, dem, "-o", "map.tif", "--json").json["match"]
    assert match["bands"] == [4, 13] and match["gains"] == pytest.approx([2, 1], rel=0.05)
