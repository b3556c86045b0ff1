import os
import shutil
import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pytest
from rasterio.transform import from_origin
from scipy.ndimage import binary_dilation, gaussian_filter

import geneo
from geneo.model.file import load_model
from tests import synthetic
from tests.files import DATA, FORMATS, NORTH, PAIR, ROOT, WEST, box, geojson, linear_model, named, read, write

UPDATE = ("update", "2020.txt", "2021.tif", "--before", "2020.tif", "-o", "map.tif", "--changed", "changed.tif")


@pytest.fixture
def years():
    """Last year's cover and this year's, in which a town has replaced a strip of everything."""
    last = synthetic.landscape()
    this = last.copy()
    this[30:60] = 3
    synthetic.write_first_year(last)
    write("2021.tif", synthetic.hazy(2021, this))
    geneo.train_tree("2020.tif", "labels.tif", "2020.txt", map="cover-2020.tif", holdout=0)
    return last, this


@pytest.mark.parametrize("train", [geneo.evolve_feature, geneo.train_tree, geneo.evolve_equation])
def test_each_kind_is_learnt_anew_and_unchanged_ground_keeps_its_class(cli, years, train):
    last, this = years
    kind = train("2020.tif", "labels.tif", "2020.txt", map="cover-2020.tif", holdout=0, generations=4).kind
    result = cli(*UPDATE, "--model", "2021.txt", "--strict", "--json").json

    mapped = read("map.tif", 1)
    changed = read("changed.tif", 1) == 1
    assert (mapped == this).mean() > 0.99 and (changed == (this != last)).mean() > 0.985
    assert np.array_equal(mapped[~changed], read("cover-2020.tif", 1)[~changed])
    assert result["changed"] == changed.sum() and result["names"] == list(synthetic.COVERS)
    assert result["reclassified"] == (mapped != read("cover-2020.tif", 1)).sum()

    assert f"kind: {kind}" in Path("2021.txt").read_text()
    geneo.apply("2021.txt", "2021.tif", "own.tif", strict=True)
    assert np.array_equal(read("own.tif", 1)[changed], mapped[changed]) and (read("own.tif", 1) == this).mean() > 0.98


def test_a_mask_stays_a_mask(cli, years):
    geneo.train_tree("2020.tif", "labels.tif", "2020.txt", classes="town", map="town.tif", holdout=0)
    cli(*UPDATE, "--before-map", "town.tif", "--model", "2021.txt")
    write("truth.tif", years[1], tags=named(*synthetic.COVERS))
    assert geneo.compare("map.tif", "truth.tif").overall_accuracy > 0.99
    assert [entry.name for entry in load_model(Path("2021.txt")).feature] == ["town"]


def test_the_results_are_the_same_at_any_tile_size_and_thread_count(cli, years):
    scene = read("2021.tif")
    scene[:, 100:120, 25:45] = 9000
    write("2021.tif", scene)
    outputs = []
    for options in (("--threads", 1), ("--tile", 31, "--threads", 2)):
        cli(*UPDATE, "--model", "2021.txt", "--smooth", 1, *options)
        outputs.append((read("map.tif").tobytes(), read("changed.tif").tobytes(), Path("2021.txt").read_text()))
    assert outputs[0] == outputs[1]


def test_nothing_changes_in_a_quiet_year(cli, years):
    write("2021.tif", synthetic.hazy(2021, years[0]))
    assert cli(*UPDATE, "--json").json["changed_share"] < 0.002


def test_corrections_and_new_classes_of_a_kept_map_stay(cli, years):
    corrected = 5 - read("cover-2020.tif", 1)  # the same names under other codes
    corrected[100:110, 100:110] = 1
    corrected[140, 140] = 5
    write("corrected.tif", corrected, tags=named(*synthetic.COVERS[::-1], "mine"))
    outcome = cli(*UPDATE, "--before-map", "corrected.tif", "--json")
    mapped = read("map.tif", 1)
    assert (mapped[100:110, 100:110] == 4).mean() > 0.9 and mapped[140, 140] == 5
    assert outcome.json["names"][-1] == "mine" and "class 5 mine is too rare" in outcome.err


@pytest.mark.parametrize("masked", [True, False])
def test_clouds_are_never_change(cli, years, masked):
    last, this = years
    clouds = np.zeros((2, *last.shape), bool)
    clouds[0, 20:70, 10:50] = True
    clouds[1, 90:130, 80:140] = True
    for year, cloud in zip((2020, 2021), clouds, strict=True):
        write(f"{year}.tif", np.where(cloud, np.float32(8000), read(f"{year}.tif")))
        write(f"cloud-{year}.tif", cloud.astype(np.uint8))
    masks = ("--before-mask", "cloud-2020.tif", "--mask", "cloud-2021.tif") if masked else ()
    outcome = cli(*UPDATE, *masks, "--strict")

    mapped = read("map.tif", 1)
    assert (read("changed.tif", 1)[clouds.any(axis=0)] == 255).all()
    assert (mapped[clouds[1]] == 255).all() and (mapped == this)[
        ~binary_dilation(clouds[1], iterations=4)
    ].mean() > 0.99
    assert ("bright enough to be cloud" in outcome.err) != masked


def test_ground_that_last_year_lacks_gets_the_new_model(cli, years):
    write("2020.tif", read("2020.tif")[:, :, 40:], transform=from_origin(WEST + 30 * 40, NORTH, 30, 30))
    cli(*UPDATE)
    assert (read("map.tif", 1) == years[1]).mean() > 0.99 and (read("changed.tif", 1)[:, :40] == 255).all()


def test_holes_in_last_years_map_get_the_new_models_class(cli, years):
    holed = read("cover-2020.tif", 1)
    holed[20:100, 20:50] = 255
    result = cli(*UPDATE, "--before-map", write("holed.tif", holed, nodata=255), "--json").json
    mapped = read("map.tif", 1)
    assert result["masked"] == 0 and (mapped == years[1])[20:100, 20:50].mean() > 0.98
    assert result["reclassified"] == ((mapped != holed) & (holed != 255)).sum()


def test_a_slight_change_counts_only_where_the_class_differs_too(cli):
    """The class is the sign of band 1. In one patch that band rises by twice last year's noise."""
    rng = np.random.default_rng(0)
    ground = gaussian_filter(rng.normal(0, 1500, (6, 150, 150)), (0, 3, 3))
    write("2020.tif", ground + rng.normal(0, 30, ground.shape))
    write("old.tif", np.uint8(1 + (ground[0] > 0)))
    later = ground.copy()
    later[0, 40:90, 40:90] += 60
    write("2021.tif", later)
    geneo.train_tree("2020.tif", "old.tif", "2020.txt", holdout=0)
    cli(*UPDATE, "--before-map", "old.tif")

    inside = np.s_[45:85, 45:85]
    has_crossed = ((later[0] > 0) != (ground[0] > 0))[inside]
    changed = read("changed.tif", 1)[inside]
    assert (read("map.tif", 1)[inside][has_crossed] == 2).mean() > 0.8
    assert changed[has_crossed].mean() > 0.8 and changed[~has_crossed].mean() < 0.15


def test_change_need_not_alter_the_class(cli, years):
    last, _ = years
    scene = synthetic.seen_in(2021, last)
    other_crop = (last == 2) & (np.indices(last.shape)[0] < 75)
    scene[:, other_crop] += np.float32([[-100], [150], [0], [0], [350], [-100]])
    write("2021.tif", scene)
    result = cli(*UPDATE, "--json").json
    assert read("changed.tif", 1)[other_crop].mean() > 0.9 and (read("map.tif", 1)[other_crop] == 2).mean() > 0.95
    assert result["reclassified"] < 0.1 * result["changed"]


def test_the_counts_are_of_the_ground_that_is_valid_in_both_years(cli, years):
    rows = np.indices((150, 150))[0]
    masks = ("--mask", write("a.tif", np.uint8(rows < 10)), "--before-mask", write("b.tif", np.uint8(rows >= 130)))
    result = cli(*UPDATE, *masks, "--tile", 10, "--json").json
    assert (result["compared"], result["masked"], result["cloud"]) == (120 * 150, 10 * 150, 0)
    assert result["changed_share"] == (read("changed.tif") == 1).sum() / (120 * 150)
    assert result["agreement"] > 0.98 and result["problems"] == [] and result["model"] is None


@pytest.mark.parametrize(("side", "hidden_side"), [(6, 0), (7, 11)])
def test_a_bright_patch_is_cloud_from_seven_pixels_across_and_takes_a_rim(cli, years, side, hidden_side):
    scene = read("2021.tif")
    scene[:, 100 : 100 + side, 100 : 100 + side] = 8000
    write("2021.tif", scene)
    result = cli(*UPDATE, "--json").json
    assert result["cloud"] == result["masked"] == hidden_side**2


def test_bands_and_nodata_hold_for_both_years(cli, years):
    for year, rows in ((2020, np.s_[:10]), (2021, np.s_[140:])):
        scene = read(f"{year}.tif")[::-1]
        scene[:, rows] = 1234
        write(f"{year}.tif", scene)
    result = cli(*UPDATE, "--bands", "6,5,4,3,2,1", "--nodata", 1234, "--json").json
    assert result["compared"] == 130 * 150 and (read("map.tif", 1) == years[1])[:140].mean() > 0.99


@pytest.mark.parametrize("before", ["old-a.tif,old-b.tif", "old-?.tif"])
def test_last_years_scene_may_be_a_stack(cli, years, before):
    write("old-a.tif", read("2020.tif")[:2])
    write("old-b.tif", read("2020.tif")[2:])
    cli("update", "2020.txt", "2021.tif", "--before", before, "-o", "map.tif")
    assert (read("map.tif", 1) == years[1]).mean() > 0.99


def test_both_years_models_are_smoothed(cli, years):
    specks = np.zeros((150, 150), bool)
    specks[4::9, 4::9] = True
    for year, cover in zip((2020, 2021), years, strict=True):
        write(f"{year}.tif", synthetic.seen_in(year, np.where(specks, 4, cover)))
    cli(*UPDATE, "--model", "2021.txt", "--smooth", 1)
    changed = read("changed.tif", 1) == 1
    for year, ground in ((2020, ~changed), (2021, changed)):
        smoothed = geneo.apply(f"{year}.txt", f"{year}.tif", "own.tif", smooth=1).to_array()
        assert ground[specks].any() and np.array_equal(read("map.tif", 1)[ground], smoothed[ground])


def test_an_untagged_zero_in_last_years_map_is_no_class(cli, years):
    collared = read("cover-2020.tif", 1)
    collared[:, :20] = 0
    outcome = cli(*UPDATE, "--before-map", write("collared.tif", collared), "--json")
    assert outcome.json["classes"] == [1, 2, 3, 4] and "no nodata value" in outcome.err


def test_without_strict_problems_are_warnings(cli, years):
    write("2020.tif", synthetic.hazy(2020, years[0]))
    outcome = cli(*UPDATE, "--json", "--preview", "map.png")
    assert outcome.json["problems"][0] in outcome.err and Path("map.png").exists()
    assert cli(*UPDATE, "--before-map", "cover-2020.tif", "--strict", "--json").json["problems"] == []


def test_this_years_model_remembers_this_years_radiometry(cli, years):
    cli(*UPDATE, "--model", "2021.txt")
    assert geneo.apply("2021.txt", "2021.tif", "own.tif").to_dict()["radiometry_share"] < 0.01
    assert geneo.apply("2021.txt", "2020.tif", "own.tif").to_dict()["radiometry_share"] > 0.1


def test_no_input_of_either_year_is_overwritten(cli, years):
    for name in ("2020.tif", "2021.tif", "cover-2020.tif"):
        cli.refuses(*UPDATE, "--before-map", "cover-2020.tif", "--changed", name, saying="also an input", status=2)


@pytest.mark.parametrize("year", [2020, 2021])
def test_strict_refuses_either_years_bands_in_a_doubtful_order(cli, years, year):
    linear_model("2020.txt", 6, "1000 - D4", extra="inputs: {1: B1, 2: B2, 3: B3, 4: B4, 5: B5, 6: B7}")
    write(f"{year}.tif", read(f"{year}.tif"), names=["B2", "B1", "B3", "B4", "B5", "B7"])
    cli.refuses(*UPDATE, "--strict", saying=[f"{year}.tif", "order"], status=3)


def test_what_cannot_be_updated_is_refused(cli, years):
    two_dates = ("update", FORMATS / "v1-feature-ground.txt", *PAIR, "--before", PAIR[0], "-o", "map.tif")
    cli.refuses(*two_dates, saying=["reads 2 dates", "geneo apply"])
    cli.refuses(*UPDATE, "--model", "2020.txt", saying="also an input", status=2)

    write("noise.tif", np.random.default_rng(0).integers(1, 5, (150, 150), np.uint8))
    cli.refuses(*UPDATE, "--before-map", "noise.tif", "--strict", saying="no model could be learnt", status=3)
    write("one.tif", np.ones((150, 150), np.uint8))
    cli.refuses(*UPDATE, "--before-map", "one.tif", saying="fewer than two classes")

    write("2020.tif", synthetic.hazy(2020, years[0]))
    cli.refuses(*UPDATE, "--strict", saying=["2020.tif", "--before-map"], status=3)
    geneo.cluster("2020.tif", "clusters.tif", clusters=3, model="2020.txt")
    cli.refuses(*UPDATE, saying="apply --match")


def test_a_run_file_tells_the_two_models_apart(cli, years):
    Path("run.yaml").write_text(
        "old-model: 2020.txt\nscene: 2021.tif\nbefore: 2020.tif\nmodel: 2021.txt\noutput: m.tif"
    )
    assert cli("update", "-c", "run.yaml", "--json").json["model"] == "2021.txt"


def shrinking_forest(years):
    """The cover of each year. Every year, town takes another 3% of the ground from the forest."""
    first = synthetic.landscape()
    field = gaussian_filter(np.random.default_rng(1).normal(size=first.shape), 5)
    return [np.where((first == 1) & (field < np.quantile(field, 0.03 * year)), 3, first) for year in range(years)]


def write_in_its_own_light(path, year, cover):
    rng = np.random.default_rng(year)
    return write(path, synthetic.seen_in(year, cover, rng.uniform(0.8, 1.25, 6), rng.uniform(-100, 400, 6)))


def test_accuracy_does_not_decay_over_ten_years():
    first, *later = shrinking_forest(11)
    synthetic.write_first_year(first)
    geneo.train_tree("2020.tif", "labels.tif", "2020.txt", map="cover-2020.tif", holdout=0)
    at_first = (read("cover-2020.tif", 1) == first).mean()
    for year, cover in enumerate(later, 2021):
        write_in_its_own_light(f"{year}.tif", year, cover)
        before = {"before": f"{year - 1}.tif", "before_map": f"cover-{year - 1}.tif"}
        geneo.update(f"{year - 1}.txt", f"{year}.tif", f"cover-{year}.tif", new_model=f"{year}.txt", **before)
        assert (read(f"cover-{year}.tif", 1) == cover).mean() > at_first - 0.003
    assert (later[-1] != first).mean() > 0.05


def test_the_yearly_example_as_cron_runs_it():
    example = ROOT / "examples" / "yearly"
    shutil.copy(example / "Makefile", ".")
    entry = (example / "crontab").read_text().splitlines()[-1]
    command = entry.split(maxsplit=5)[-1].replace("/srv/landcover", os.getcwd())
    environment = os.environ | {"GENEO": f"{sys.executable} -m geneo", "LABELS": "labels.tif", "MAKEFLAGS": ""}

    def run_cron():
        done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True, check=False)
        assert (done.returncode, done.stdout, done.stderr) == (0, "", "")

    covers = dict(zip((2020, 2021, 2023), shrinking_forest(7)[::3], strict=True))
    synthetic.write_first_year(covers[2020])
    Path("scenes").mkdir()
    Path("2020.tif").rename("scenes/2020.tif")
    write_in_its_own_light("scenes/2021.tif", 2021, covers[2021])
    run_cron()
    made = Path("maps/2021.tif").stat().st_mtime_ns

    Path("downloads/2023").mkdir(parents=True)
    clear = read(write_in_its_own_light("2023.tif", 2023, covers[2023]))
    for date in range(3):
        is_cloudy = np.indices(clear.shape)[1] % 3 == date
        write(f"downloads/2023/{date}.tif", np.where(is_cloudy, np.nan, clear).astype(np.float32))
    run_cron()
    assert Path("maps/2021.tif").stat().st_mtime_ns == made and (read("maps/2023.tif", 1) == covers[2023]).mean() > 0.99
    assert "forest to town" in Path("maps/change.html").read_text()
    assert np.unique(read("maps/when.tif")).tolist() == [0, 2021, 2023]
    assert "2020,'2021,'2023" in Path("maps/change.csv").read_text()

    environment["AREA"] = str(geojson("district.geojson", (box(10, 0, 140, 150), {})))
    environment["ZONES"] = str(geojson("zones.geojson", (box(20, 0, 80, 150), {"name": "north"})))
    run_cron()
    assert Path("maps/hectares.csv").read_text().count("north") == len(covers)
    assert read("maps/change.tif").shape == read("scenes/2023.tif")[:1].shape == (1, 130, 150)

    subprocess.run(["make", "points"], env=environment, check=True, capture_output=True)
    points = geopandas.read_file("maps/points.gpkg")
    points.assign(reference=points.stratum).to_file("maps/points.gpkg", layer="points")
    assert b"estimated overall accuracy 100.0%" in subprocess.check_output(["make", "accuracy"], env=environment)


@pytest.mark.real_data
def test_taizhou():
    before, after = DATA / "taizhou/l7_2000.tif", DATA / "taizhou/l7_2003.tif"
    geneo.evolve_feature(before, DATA / "labels/taizhou-clusters.tif", "m.txt", holdout=0)
    assert geneo.apply("m.txt", after, "map.tif").drifted
    assert not geneo.apply("m.txt", after, "map.tif", match=before).drifted
    geneo.update("m.txt", after, "map.tif", before=before, changed="changed.tif", strict=True)
    assert geneo.compare("changed.tif", DATA / "taizhou/change.tif").overall_accuracy > 0.975
    assert geneo.compare("map.tif", DATA / "labels/taizhou-stable.tif").overall_accuracy > 0.96
