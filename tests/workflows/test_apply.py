from pathlib import Path

import numpy as np
import pytest
import rasterio

import geneo
from geneo.raster.files import RasterFile
from tests import naive
from tests.files import PAPER_MODEL, floats, linear_model, read, write

WIDE = """geneo: 1
kind: feature
bands: 6
precision: {precision}
chromosome: |
  [MEAN rD1 wS1 4 1][SD rS1 wS1 3 0][OPEN_CLOSE rD2 wS2 2 2][MEDIAN rS2 wS2 2 4][GAUSS rD3 wS3 5][SOBEL rS3 wS3]
answer: S1 - 0.1*S2 + 0.3*S3
threshold: 3
"""


@pytest.fixture
def gappy():
    rng = np.random.default_rng(2)
    pixels = rng.integers(1, 256, (6, 300, 290)).astype(np.uint8)
    pixels[rng.random(pixels.shape) < 0.002] = 0
    return floats(write("scene.tif", pixels, nodata=0, tiled=True, blockxsize=64, blockysize=64))


def test_the_papers_chromosome_gives_its_formulas(cli, gappy):
    cli("apply", PAPER_MODEL, "scene.tif", "-o", "map.tif", "--answer", "answer.tif", "--planes", "planes.tif")
    d1, _, _, d4, d5, d6 = gappy
    opened, invalid = naive.opening(d1, 1, 1), np.isnan(d1 + d4 + d5 + d6)
    s3 = -0.11 * opened + 0.89 * d6
    planes = np.where(invalid, np.nan, [s3 - opened - d5, d4 * (d4 + 0.34 * 255), s3])
    answer = np.tensordot([0.0147, -0.0142, 0.0134], planes, 1) + 1.554
    np.testing.assert_allclose(read("planes.tif"), planes, atol=1e-10)
    np.testing.assert_allclose(read("answer.tif", 1), answer, rtol=1e-6)
    np.testing.assert_array_equal(read("map.tif", 1), np.where(invalid, 255, answer > 0.793))
    with rasterio.open("map.tif") as mask, rasterio.open("scene.tif") as scene, rasterio.open("answer.tif") as values:
        assert (mask.crs, mask.transform, mask.nodata, mask.dtypes) == (scene.crs, scene.transform, 255, ("uint8",))
        assert mask.profile["tiled"] and mask.compression and values.dtypes == ("float32",) and np.isnan(values.nodata)
        assert mask.tags()["GENEO_VERSION"] == geneo.__version__ and len(mask.tags()["GENEO_MODEL"]) == 64


@pytest.mark.parametrize("precision", ["float32", "float64"])
def test_files_are_identical_at_any_tile_size_and_thread_count(cli, gappy, precision):
    Path("model.txt").write_text(WIDE.format(precision=precision))
    results = set()
    for tile, threads in ((1000, 1), (37, 1), (64, 3), (256, 2)):
        options = ("--tile", tile, "--threads", threads, "--smooth", 2)
        cli("apply", "model.txt", "scene.tif", "-o", "map.tif", "--answer", "answer.tif", *options)
        results.add((Path("map.tif").read_bytes(), read("answer.tif").tobytes()))
    assert len(results) == 1 and set(np.unique(read("map.tif"))) == {0, 1, 255}


def test_narrow_panels_give_the_same_map(cli, monkeypatch):
    write("scene.tif", np.random.default_rng(0).integers(1, 256, (6, 300, 1300)).astype(np.uint8), tiled=True)
    Path("model.txt").write_text(WIDE.format(precision="float32"))
    cli("apply", "model.txt", "scene.tif", "-o", "whole.tif")
    monkeypatch.setattr("geneo.raster.tiling._INPUT_BYTES", 1000)
    cli("apply", "model.txt", "scene.tif", "-o", "panels.tif", "--tile", 200)
    np.testing.assert_array_equal(read("whole.tif"), read("panels.tif"))


def test_only_the_bands_in_use_are_read(cli, gappy, monkeypatch):
    seen, original = set(), RasterFile.read

    def spy(self, window, indexes):
        seen.update(indexes if self.name == "scene.tif" else ())
        return original(self, window, indexes)

    monkeypatch.setattr(RasterFile, "read", spy)
    cli("apply", PAPER_MODEL, "scene.tif", "-o", "map.tif")
    assert seen == {1, 4, 5, 6}


def test_smooth_is_a_majority_filter_across_seams(cli, toy):
    linear_model("model.txt", 6, "D1", 105)
    write("scene.tif", np.where(np.random.default_rng(0).random((40, 60)) < 0.1, 0, toy[0]), nodata=0)
    cli("apply", "model.txt", "scene.tif", "-o", "plain.tif")
    cli("apply", "model.txt", "scene.tif", "-o", "smooth.tif", "--smooth", 2, "--tile", 16)
    np.testing.assert_array_equal(read("smooth.tif", 1), naive.majority(read("plain.tif", 1), 2))


def test_json_counts_the_classes(cli, gappy):
    outcome = cli("apply", linear_model("model.txt", 6, "D2", 100), "scene.tif", "-o", "map.tif", "--json", "-q")
    assert outcome.json["counts"] == [(gappy[1] <= 100).sum(), (gappy[1] > 100).sum()] and outcome.err == ""
    assert outcome.json["masked_share"] == np.isnan(gappy[1]).mean()


def test_large_class_codes_get_a_wider_map_with_names(cli, toy):
    Path("model.txt").write_text(
        "geneo: 1\nkind: feature\nbands: 6\nanswer: {0: 105, 255: D1}\nclasses: {0: '<low>', 255: {name: high}}\n"
    )
    cli("apply", "model.txt", "scene.tif", "-o", "map.tif", "--answer", "answer.tif")
    with rasterio.open("map.tif") as result, rasterio.open("answer.tif") as answers:
        assert result.nodata == 65535 and answers.descriptions == ("<low>", "high")
        np.testing.assert_array_equal(result.read(1), np.where(toy[0][0] > 105, 255, 0))
    assert "<Category>&lt;low&gt;</Category>" in Path("map.tif.aux.xml").read_text()


def test_bad_input(cli, toy):
    Path("text.tif").write_text("no raster")
    Path("newer.txt").write_text("geneo: 2\nkind: forest\n")
    write("four.tif", toy[0][:4].astype(np.uint16))
    cli.refuses("apply", PAPER_MODEL, "absent.tif", "-o", "m.tif", saying="absent.tif: no such file")
    cli.refuses("apply", PAPER_MODEL, "text.tif", "-o", "m.tif", saying="text.tif: is not a raster")
    cli.refuses("apply", PAPER_MODEL, "four.tif", "-o", "m.tif", saying="four.tif: has 4 bands, but the model needs 6")
    cli.refuses("apply", "newer.txt", "scene.tif", "-o", "m.tif", saying=["newer model format", "upgrade"])
    cli.refuses("apply", "scene.tif", PAPER_MODEL, "-o", "m.tif", saying="scene.tif: is not a text file")
    cli.refuses("apply", PAPER_MODEL, "scene.tif", "-o", "no/m.tif", saying="folder does not exist")
    cli.refuses("apply", PAPER_MODEL, "scene.tif", "-o", "m.tif", "--tile", 0, saying="--tile", status=2)
    cli.refuses("apply", PAPER_MODEL, "-o", "m.tif", saying="no scene", status=2)


def test_an_output_that_is_an_input_is_refused(cli, toy):
    Path("link.tif").symlink_to("scene.tif")
    for outputs in (["./scene.tif"], ["link.tif"], ["m.tif", "--answer", "m.tif"]):
        cli.refuses("apply", PAPER_MODEL, "scene.tif", "-o", *outputs, saying="is also an", status=2)
    cli.refuses("apply", PAPER_MODEL, "scene.tif", "-o", ".", saying="folder or a device", status=2)


def test_neighbours_survive_and_stale_sidecars_go(cli, toy):
    stem = "LC08_L2SP_044034_20200101_20200113_02_T1"
    Path(f"{stem}_MTL.txt").write_text("GROUP = A\nEND_GROUP = A\nEND\n")
    cli("apply", PAPER_MODEL, "scene.tif", "-o", f"{stem}_burn.tif")
    for suffix in (".ovr", ".msk", ".aux.xml"):
        Path(f"{stem}_burn.tif{suffix}").write_text("stale")
    cli("apply", PAPER_MODEL, "scene.tif", "-o", f"{stem}_burn.tif")
    assert sorted(path.name[len(stem) :] for path in Path().glob("LC08*")) == [
        "_MTL.txt",
        "_burn.tif",
        "_burn.tif.aux.xml",
    ]
    assert "stale" not in Path(f"{stem}_burn.tif.aux.xml").read_text() and not list(Path().glob(".geneo*"))


def test_strict_refuses_an_empty_map_and_bands_in_a_doubtful_order(cli, toy):
    linear_model("m.txt", 2, "D1", extra="inputs: {1: B3, 2: B4}")
    write("blank.tif", toy[0][:2] * 0, nodata=0)
    write("swapped.tif", toy[0][:2], names=["B4", "B3"])
    cli.refuses("apply", "m.txt", "blank.tif", "-o", "map.tif", "--strict", saying="no valid pixel", status=3)
    cli.refuses("apply", "m.txt", "swapped.tif", "-o", "map.tif", "--strict", saying="check the order", status=3)


def test_remembered_bands_are_picked_only_from_a_stack_of_the_trainings_size(cli, toy):
    linear_model("m.txt", 2, "D1", 100, extra="picked: {bands: [2, 1], of: 6}")
    write("two.tif", toy[0][[1, 0]])
    for scene in ("scene.tif", "two.tif"):
        cli("apply", "m.txt", scene, "-o", "map.tif")
        np.testing.assert_array_equal(read("map.tif", 1), toy[0][1] > 100)


def test_an_overlay_gives_no_class_to_invalid_ground(cli):
    write("scene.tif", np.uint8([[0, 9, 9]]), nodata=0)
    write("cloud.tif", np.uint8([[1, 1, 0]]))
    cli("apply", linear_model("m.txt", 1, "D1"), "scene.tif", "-o", "map.tif", "--overlay", "cloud=cloud.tif")
    assert read("map.tif").ravel().tolist() == [255, 2, 1]
