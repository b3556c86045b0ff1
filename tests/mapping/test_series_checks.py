"""What `apply` reports of a series, and when it warns of one."""

import re
from datetime import date
from pathlib import Path

import numpy as np
import pytest
from rasterio.transform import from_origin

import geneo
from geneo.mapping.checks.other_year import SharedMap, map_problem
from geneo.model.file import load_model, model_text
from geneo.raster.files import RasterFile
from tests.files import DATA, NORTH, WEST, box, geojson, read, write
from tests.years_of_looks import ALL_MONTHS, EARLY_CROP, FOREST, LATE_CROP, fields, looks, stack

COVER = fields()
ELSEWHERE = {"transform": from_origin(WEST + 90_000, NORTH, 30, 30)}
SERIES = "series: {every: month, periods: 12, from: 2021-01-01, layers: [ndvi]}\n"


def typed_model(answer, threshold):
    Path("typed.txt").write_text(
        f"geneo: 1\nkind: feature\nbands: 12\nanswer: {answer}\nthreshold: {threshold}\n{SERIES}"
    )
    return "typed.txt"


def train_on_months(months, clouds=None, is_green=COVER == FOREST):
    """Train a mask whose one term is the mean of these months."""
    first, *others = months
    genes = f"[ADDS rD{first} wS1 0]" + "".join(f"[ADDP rS1 rD{month} wS1]" for month in others)
    Path("genes.txt").write_text(genes)
    labels = write("labels.tif", is_green.astype(np.uint8), nodata=255)
    scene = stack("2021.tif", looks(2021, COVER, clouds=clouds))
    geneo.evolve_feature(scene, labels, "m.txt", every="month", start="genes.txt", generations=0, holdout=0)


@pytest.fixture(params=["evolve_feature", "train_tree", "evolve_equation"])
def any_model(request):
    train(getattr(geneo, request.param))


def train(trainer=geneo.train_tree):
    scene = stack("2021.tif", looks(2021, COVER, clouds={2: 0.5}))
    labels = write("labels.tif", np.where(np.indices(COVER.shape)[0] % 3, 255, COVER).astype(np.uint8), nodata=255)
    quick = {} if trainer is geneo.train_tree else {"generations": 3}
    trainer(scene, labels, "m.txt", every="month", holdout=0, **quick)


def apply(planes, model="m.txt", profile=None, **options):
    return geneo.apply(model, stack("next.tif", planes, **(profile or {})), "map.tif", **options)


def test_the_report_counts_what_the_model_read_at_any_tile_size(cli):
    model = typed_model("D3 + D4 + D5 + D9", 2)
    stack("next.tif", looks(2022, COVER, [1, 2, 3, 5, 6, 9, 12], {1: 1, 3: 0.2}) | looks(2023, COVER, [1]))
    reports = [cli("apply", model, "next.tif", "-o", "map.tif", "--json", "--tile", tile).json for tile in (16, 512)]
    assert reports[0] == reports[1]
    series = reports[0]["series"]
    assert (series["every"], series["from"], series["to"]) == ("month", "2022-01-01", "2022-12-31")
    assert (series["looks"], series["looks_outside"], series["filled_share"]) == (8, 1, 1.2 / 4)
    filled = dict(zip(series["periods"], series["filled"], strict=True))
    assert [filled[month] for month in ("Jan", "Mar", "Apr", "May")] == [None, 0.2, 1, 0]
    assert cli("apply", model, "next.tif", "-o", "map.tif").out.splitlines()[:2] == [
        "7 looks in 12 periods of a month, from 1 Jan 2022 to 31 Dec 2022, and 1 outside them",
        "30.0% of the values read were filled in, including most of Apr",
    ]


def test_the_report_counts_only_the_study_area():
    area = geojson("area.geojson", (box(0, 0, 30, 9), {}), (box(30, 45, 60, 72), {}))
    assert apply(looks(2022, COVER, clouds={3: 0.5}), typed_model("D3", 0.5), area=area).series.filled_share == 0.25


def test_the_checks_read_no_further_dates(monkeypatch):
    train_on_months([4, 5])
    bands_read = set()
    read_bands = RasterFile.read

    def spy(file, window, indices, *arguments, **options):
        bands_read.update(indices if "next" in file.name else ())
        return read_bands(file, window, indices, *arguments, **options)

    monkeypatch.setattr(RasterFile, "read", spy)
    apply(looks(2022, COVER), profile={"interleave": "band"})
    assert bands_read == {4, 5}


def test_like_years_pass_and_a_paler_one_is_refused(any_model, cli):
    assert not geneo.apply("m.txt", "2021.tif", "map.tif").problems
    assert not apply(looks(2022, COVER, clouds={1: 1, 6: 0.3, 11: 0.5}, day=3)).problems
    stack("pale.tif", looks(2022, COVER, gain=0.3, offset=-0.05))
    outcome = cli.run("apply", "m.txt", "pale.tif", "-o", "pale-map.tif", "--strict", "--json")
    assert outcome.status == 3 and outcome.json["map_difference"] > 0.25 and not Path("pale-map.tif").exists()
    assert re.search("its year is unlike the training's.*add --match", outcome.err)


def test_a_large_scene_is_recorded_by_its_cells_and_found_again_in_a_part():
    cover = fields(side=500)
    labels = write("labels.tif", np.where(np.indices(cover.shape)[0] < 40, cover, 255).astype(np.uint8), nodata=255)
    geneo.train_tree(stack("2021.tif", looks(2021, cover)), labels, "m.txt", every="month", holdout=0)
    area = geojson("area.geojson", (box(100, 150, 450, 480), {}))
    assert geneo.apply("m.txt", "2021.tif", "map.tif", area=area, tile=128).verdict.map_difference == 0


def test_crops_that_rotate_are_no_problem(any_model):
    rotated = np.choose(COVER, [0, FOREST, LATE_CROP, EARLY_CROP])
    result = apply(looks(2022, rotated))
    assert result.verdict.map_difference > 0.5 and not result.problems


def test_a_rare_feature_may_vanish_but_not_explode():
    problems = {}
    for name, rare_then, rare_now in (("explodes", 20, 200), ("vanishes", 200, 20)):
        then, now = ((np.arange(1000) < count).astype(int) for count in (rare_then, rare_now))
        problems[name] = map_problem(load_model(Path(typed_model("D3", 0.5))), SharedMap(then, now), 1.0, None)
    assert "covers 20.0%, and covered 2.0%" in problems["explodes"] and problems["vanishes"] is None


def test_on_other_ground_only_a_far_shift_is_a_problem():
    train()
    other = fields(seed=5)
    result = apply(looks(2022, other, gain=0.95), profile=ELSEWHERE)
    assert result.verdict.map_difference is None and not result.problems
    (problem,) = apply(looks(2022, other, offset=0.55), profile=ELSEWHERE).problems
    assert "standard deviations" in problem


def test_a_layer_in_another_unit_is_named():
    train()
    result = apply(looks(2022, COVER, gain=10_000))
    assert result.problems[0].startswith("ndvi, at") and "check its unit" in result.problems[0]
    assert [entry.name for entry in result.drift] == ["ndvi"]


def test_a_gap_matters_in_a_terms_only_month_but_not_in_a_long_mean(cli):
    months = [month for month in ALL_MONTHS if month not in (3, 4, 5)]
    without_spring = looks(2022, COVER, months)
    train_on_months([4], is_green=COVER != LATE_CROP)
    stack("next.tif", without_spring)
    saying = ["no clear look in", "Apr", "add looks from then"]
    cli.refuses("apply", "m.txt", "next.tif", "-o", "map.tif", "--strict", saying=saying, status=3)
    assert not apply(looks(2022, COVER, clouds={3: 0.1, 4: 0.1, 5: 0.1})).problems

    train_on_months(range(1, 7))
    result = apply(looks(2022, COVER, clouds={4: 1}))
    assert result.verdict.gap_loss < 0.05 and not result.problems


def test_clouds_count_like_missing_dates_unless_the_training_had_them_too():
    spring = dict.fromkeys([3, 4, 5], 0.9)
    train_on_months([3, 4, 5], is_green=COVER != LATE_CROP)
    assert "no clear look" in apply(looks(2022, COVER, clouds=spring), profile=ELSEWHERE).problems[0]

    scenes = [stack("a.tif", looks(2021, COVER)), stack("b.tif", looks(2020, COVER, clouds=spring))]
    training = [{"scene": scene, "labels": "labels.tif"} for scene in scenes]
    geneo.evolve_feature(training=training, output="m.txt", every="month", start="genes.txt", generations=0, holdout=0)
    assert geneo.apply("m.txt", "b.tif", "map.tif").verdict.gap_loss < 0.02


def test_a_long_calendar_has_a_short_record_that_still_shows_missing_years():
    planes = {day: plane for year in range(2011, 2021) for day, plane in looks(year, COVER).items()}
    genes = "[ADDS rD1 wS1 0]" + "".join(f"[ADDP rS1 rD{band} wS1]" for band in range(2, 121))
    Path("genes.txt").write_text(genes)
    labels = write("labels.tif", (COVER == FOREST).astype(np.uint8), nodata=255)
    options = {"every": "month", "start": "genes.txt", "generations": 0, "holdout": 0}
    geneo.evolve_feature(stack("long.tif", planes), labels, "m.txt", **options)
    summary = load_model(Path("m.txt")).training_summary
    assert len(summary.gap_losses) < 24 and not summary.importance.band_losses
    until_a_spring = {day: plane for day, plane in planes.items() if day < date(2012, 4, 30)}
    assert "no clear look" in apply(until_a_spring).problems[0]


def test_a_typed_model_counts_its_periods_alike():
    model = typed_model("D3 + D4 + D5 + D6 + D7 + D8", 3)
    assert not apply(looks(2022, COVER, clouds={4: 1}), model).problems
    (problem,) = apply(looks(2022, COVER, clouds={4: 1, 5: 1, 8: 1}), model).problems
    assert "no clear look in Apr-May, Aug" in problem


def test_two_years_are_too_many_for_a_model_of_one():
    train()
    assert not apply(looks(2022, COVER) | looks(2023, COVER, [1, 2])).problems
    (problem,) = apply(looks(2022, COVER) | looks(2023, COVER)).problems
    assert "12 of its 24 looks lie outside the model's 12 periods of a month" in problem


def test_the_record_of_a_series_is_short_and_survives_its_file(any_model):
    text = Path("m.txt").read_text()
    assert model_text(load_model(Path("m.txt"))) == text
    assert len(text[text.index("ground:") :].splitlines()) < 45 and text.count("percentiles") == 1


@pytest.mark.parametrize("entry", ["gap-losses: {5-3: 0.1}", "gap-losses: {x: 0.1}", "class-means: {S1: []}"])
def test_a_damaged_record_is_refused(cli, entry):
    model = Path(typed_model("D3", 0.5))
    model.write_text(f"{model.read_text()}ground:\n  {entry}\n")
    stack("next.tif", looks(2022, COVER))
    cli.refuses("apply", model, "next.tif", "-o", "map.tif", saying="remove all of 'ground'")


@pytest.mark.real_data
def test_a_real_year_is_refused_if_its_map_is_poor():
    tura = DATA / "series/tura"
    geneo.evolve_feature(tura / "ndvi_2010.tif", tura / "train.tif", "m.txt")
    assert not geneo.apply("m.txt", tura / "ndvi_2010.tif", "map.tif").problems
    result = geneo.apply("m.txt", tura / "ndvi_2012.tif", "map.tif")
    labels = read(tura / "test.tif", 1)
    assert result.problems or (result.to_array() == labels)[labels != 255].mean() >= 0.62


@pytest.mark.real_data
def test_a_real_year_with_a_good_map_passes():
    prodes = DATA / "series/prodes"
    geneo.evolve_feature(prodes / "series_2013.tif", prodes / "train_2013.tif", "m.txt", classes=[1])
    assert not geneo.apply("m.txt", prodes / "series_2015.tif", "map.tif").problems
