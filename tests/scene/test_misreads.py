"""Ordinary files that are easy to read wrongly: fill, band names, GDAL's own names, and Landsat's variants."""

import os
import re
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil

import geneo
from geneo.options.sources import as_source
from tests.files import DATA, linear_model, read, write
from tests.scene.test_landsat import L9, RAMP, product, values

COLOURS = np.uint8([[[9, 9, 0, 5]], [[8, 0, 8, 5]], [[7, 7, 7, 5]]])
STACK = np.arange(1, 7, dtype=np.uint16)[:, None, None] * np.ones((6, 4, 4), np.uint16)


def validity(*paths, **options):
    return (~np.isnan(values(*paths, **options)))[:, 0].tolist()


@pytest.mark.parametrize("name", ["a.tif", "a.png"])
def test_a_nodata_colour_hides_just_that_colour(name):
    write("a.tif", COLOURS, tags={"NODATA_VALUES": "9 8 7"})
    rasterio.shutil.copy("a.tif", "a.png", driver="PNG")
    assert validity(name) == [[False, True, True, True]] * 3
    assert validity(name, nodata=float("nan")) == [[True] * 4] * 3


def test_untagged_fill_is_zero_in_every_band_even_if_few_are_read(cli):
    scene = np.uint16([[[0, 0, 5]], [[0, 6, 5]], [[0, 7, 5]]])
    files = [write(f"b{band}.tif", plane) for band, plane in enumerate(scene)]
    apply = ("apply", linear_model("m.txt", 3, "D1", 1), "-o", "map.tif", "-q")
    for inputs in ([write("a.tif", scene)], files):
        assert "--nodata none" in cli(*apply, *inputs).err and read("map.tif").ravel().tolist() == [255, 0, 1]
    assert cli(*apply, "a.tif", "--nodata", "none").err == "" and read("map.tif").ravel().tolist() == [0, 0, 1]
    assert validity("a.tif", "b0.tif") == [[False, True, True]] * 3 + [[True] * 3]


@pytest.mark.parametrize("flags", [("--nodata", "0,-9999"), ("--nodata", 0, "--nodata", -9999), ("-c", "run.yaml")])
def test_two_fill_values(cli, flags):
    Path("run.yaml").write_text("nodata: [0, -9999]")
    cli("apply", linear_model("m.txt", 1, "D1"), write("a.tif", np.int16([[0, -9999, 3]])), "-o", "map.tif", *flags)
    assert read("map.tif").ravel().tolist() == [255, 255, 1]


def test_a_bands_name_means_that_band():
    write("l8.tif", STACK, names=[f"SR_B{number}" for number in range(2, 8)])
    write("s2.tif", STACK, names=["B02", "B03", "B04", "B08", "B11", "B12"])
    assert values("l8.tif", bands="SR_B4,b5")[:, 0, 0].tolist() == [3, 4]
    assert values("s2.tif", bands="B3,B8,D3,1")[:, 0, 0].tolist() == [2, 4, 3, 1]
    assert values(write("plain.tif", STACK), bands="B5")[:, 0, 0].tolist() == [5]
    with pytest.raises(geneo.GeneoError, match="has no band 'B5'"):
        values("s2.tif", bands="B5")


def test_a_model_that_was_picked_by_position_keeps_its_bands():
    write("l8.tif", STACK, names=[f"SR_B{number}" for number in range(2, 8)])
    stored = "picked: {bands: [SR_B4, SR_B5], of: 6}\ninputs: {1: SR_B5, 2: SR_B6}"
    geneo.apply(linear_model("m.txt", 2, "10*D1 + D2", extra=stored), "l8.tif", "map.tif", answer="answer.tif")
    assert read("answer.tif")[0, 0, 0] == 45


@pytest.mark.parametrize(
    ("typed", "stored", "warned"),
    [("B8 - B04", "b4 - b3", False), ("b4 - d3", "b4 - b3", True), ("b1 - b5", "b1 - b5", False)],
)
def test_names_in_a_typed_formula(cli, toy, typed, stored, warned):
    write("scene.tif", toy[0], names=["B2", "B3", "B4", "B8", "B11", "B12"])
    start = ("--start", typed, "--generations", 0, "--class", 2, "-o", "m.txt", "-q")
    outcome = cli("evolve-equation", "scene.tif", "--labels", "labels.tif", *start)
    assert sorted(re.findall(r"b\d", re.search("equation:.*", Path("m.txt").read_text())[0])) == sorted(
        stored.split(" - ")
    )
    assert ("that position" in outcome.err) == warned


def test_each_training_scenes_bands_are_remembered(cli, toy):
    scene, labels = toy
    write("a.tif", np.r_[255 - scene[:1], scene[:2]])
    write("b.tif", np.r_[scene[:2], 255 - scene[:2]])
    entries = [{"scene": "a.tif", "bands": "2,3"}, {"scene": "b.tif", "bands": "1,2"}]
    geneo.train_tree(training=[entry | {"labels": "labels.tif"} for entry in entries], output="m.txt")
    for name in ("a.tif", "b.tif"):
        cli("apply", "m.txt", name, "-o", "map.tif", "--strict")
        assert (read("map.tif", 1) == labels).mean() > 0.9

    entries[1] = {"scene": write("c.tif", np.r_[scene[:2], scene[:1]]), "bands": "1,2"}
    geneo.train_tree(training=[entry | {"labels": "labels.tif"} for entry in entries], output="m.txt")
    cli.refuses("apply", "m.txt", "c.tif", "-o", "map.tif", saying="say with --bands")


def test_a_grid_outranks_control_points(cli, toy):
    rasterio.shutil.copy("scene.tif", "a.vrt", driver="VRT")
    points = "".join(f'<GCP Pixel="{x}" Line="{y}" X="{x}" Y="{y}"/>' for x, y in ((0, 0), (9, 0), (0, 9)))
    text = (
        Path("a.vrt")
        .read_text()
        .replace("</GeoTransform>", f'</GeoTransform><GCPList Projection="EPSG:4326">{points}</GCPList>')
    )
    Path("a.vrt").write_text(text)
    cli("apply", linear_model("m.txt", 6, "D1"), "a.vrt", "-o", "map.tif")
    with rasterio.open("map.tif") as result, rasterio.open("scene.tif") as scene:
        assert (result.crs, result.transform) == (scene.crs, scene.transform)


def zipped(name, **members):
    with zipfile.ZipFile(name, "w") as archive:
        for member, file in members.items():
            archive.write(file, f"{member}.tif")


def test_gdals_names_work_for_every_input(cli, toy):
    zipped(
        "all.zip", scene="scene.tif", labels="labels.tif", mask=write("mask.tif", np.uint8(np.indices((40, 60))[0] < 5))
    )
    inside = f"/vsizip/{os.path.abspath('all.zip')}"
    labels = ("--labels", f"{inside}/labels.tif", "--mask", f"{inside}/mask.tif")
    cli("train-tree", f"{inside}/scene.tif", *labels, "-o", "m.txt", "--map", "map.tif")
    assert cli("compare", "map.tif", "/vsizip/all.zip/labels.tif", "--json").json["left_out"] == 300

    Path("runs").mkdir()
    Path("runs/run.yaml").write_text("scene: /vsizip/../all.zip/scene.tif")
    cli("apply", "m.txt", "-c", "runs/run.yaml", "-o", "map.tif")
    cli.refuses("apply", "m.txt", "GTIFF_DIR:1:scene.tif", "-o", "scene.tif", saying="also an input", status=2)


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('HDF5:"f.h5"://Band1', "f_Band1"),
        ("https://example.invalid//a/b.tif?c=d,e", "b.tif"),
        ("/vsizip//x/a.zip/b.tif", "b.tif"),
    ],
)
def test_gdals_names_stay_as_typed(text, name):
    Path("f.h5").touch()
    assert (str(as_source(text)), as_source(text).name) == (text, name)


def test_tiles_of_one_area_are_no_stack(cli, toy):
    write("east.tif", toy[0], transform=rasterio.Affine(30, 0, 501800, 0, -30, 4000000))
    cli.refuses(
        "train-tree", "scene.tif", "east.tif", "--labels", "labels.tif", "-o", "m.txt", saying="tiles of one area"
    )


def test_gap_masks_and_us_tiles():
    name = "LE07_L2SP_044034_20100101_20200101_02_T1"
    product(name)
    write(f"{name}/{name}_GM_B4.TIF", np.ones((20, 20), np.uint8))
    assert values(name)[3] == pytest.approx((RAMP + 4000) * 2.75e-5 - 0.2)
    assert values(product("LC08_CU_017007_20241007_20241019_02"))[3] == pytest.approx((RAMP + 5000) * 2.75e-5 - 0.2)


@pytest.mark.real_data
def test_a_real_bundle_with_gap_masks():
    assert 0.01 < np.nanmedian(values(next(DATA.glob("landsat1/LE07*.tar")), qa="fill")[3]) < 0.5


def test_float_bands_are_scaled_only_if_they_still_need_it():
    reflectance = values(product(L9))
    for band, converts in ((5, True), (4, False)):
        path = Path(L9, f"{L9}_SR_B{band}.TIF")
        stored = read(path).astype(np.float32)
        write(path, stored * np.float32(2.75e-5) - np.float32(0.2) if converts else stored)
    assert values(L9) == pytest.approx(reflectance, abs=1e-6)


def test_a_flag_that_the_qa_band_lacks_is_reported(caplog):
    values(product("LC08_L1TP_044034_20150101_20170101_01_T1", band="B{}", qa=("BQA", 2720)), qa="cloud,water")
    assert "has no flag for water" in caplog.text


@pytest.mark.parametrize(
    "arguments",
    [
        ("apply", "m.txt", "scene.tif", "-o", "x.png"),
        ("apply", "m.txt", "scene.tif", "-o", "x.GPKG"),
        ("apply", "m.txt", "scene.tif", "-o", "-"),
        ("apply", "m.txt", "scene.tif", "-o", "x.tif", "--preview", "x.jpg"),
        ("compare", "labels.tif", "labels.tif", "-o", "m.xlsx"),
        ("compare", "labels.tif", "labels.tif", "--report", "r.pdf"),
        ("train-tree", "scene.tif", "--labels", "labels.tif", "-o", "m.json"),
        ("change", "labels.tif", "labels.tif", "--table", "t.tsv"),
    ],
)
def test_an_output_is_what_its_name_says(cli, toy, arguments):
    linear_model("m.txt", 6, "D1")
    cli.refuses(*arguments, saying=f"{arguments[-1]}: ", status=2)


def test_a_suffix_that_names_no_format_is_fine(cli, toy):
    cli("apply", linear_model("m.v2", 6, "D1"), "scene.tif", "-o", "map.2020")
    assert read("map.2020").shape == (1, 40, 60)


@pytest.mark.parametrize("pattern", ["{}, central wavelength 665 nm", "{}_median", "{} (490 nm)", "LC08_{}"])
def test_a_band_number_counts_inside_a_longer_name(pattern):
    write("a.tif", STACK[:4], names=[pattern.format(name) for name in ("B4", "B3", "B2", "B8")])
    assert values("a.tif", bands="B4,B8,B02")[:, 0, 0].tolist() == [1, 4, 3]
    with pytest.raises(geneo.GeneoError, match="has no band 'B4_mean'"):
        values("a.tif", bands="B4_mean")


@pytest.mark.parametrize(("names", "status"), [(["Band 1", "Band 2"], 0), (["B7", "B9"], 3), (["B02", "B03"], 0)])
def test_band_numbers_are_checked_but_counting_names_are_not(cli, names, status):
    model = linear_model("m.txt", 2, "D1 + D2", extra="inputs: {1: B2, 2: B3}")
    assert cli.run("apply", model, write("a.tif", STACK[:2], names=names), "-o", "m.tif", "--strict").status == status


@pytest.mark.parametrize(
    ("dtype", "fill"), [("int16", -9999), ("int16", -32768), ("uint16", 65535), ("float32", np.finfo("f4").min)]
)
def test_other_usual_fills_without_a_tag(cli, dtype, fill):
    write("a.tif", np.array([[[fill, fill, 5]], [[fill, 6, 5]], [[fill, 7, 5]]], dtype), scales=[0.5] * 3)
    outcome = cli("apply", linear_model("m.txt", 3, "D1"), "a.tif", "-o", "map.tif")
    assert "left out as fill" in outcome.err and (read("map.tif").ravel() == 255).tolist() == [True, False, False]


def test_a_mask_whose_only_value_is_its_nodata_is_reported(cli, toy):
    apply = ("apply", linear_model("m.txt", 6, "D1"), "scene.tif", "-o", "map.tif", "--mask")
    mask = np.uint8(255 * (toy[1] == 1))
    assert "covers nothing" in cli(*apply, write("a.tif", mask, nodata=255)).err
    mask[7, 50] = 1
    assert "covers nothing" not in cli(*apply, write("a.tif", mask, nodata=255)).err
