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


def tags_of(path):
    with rasterio.open(path) as dataset:
        return dataset.tags()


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
        "_burn.qml",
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


def test_an_overlay_joins_the_class_of_its_name_and_the_later_one_wins(cli):
    Path("m.txt").write_text("geneo: 1\nkind: feature\nbands: 1\nanswer: {3: 5, 7: D1}\nclasses: {3: land, 7: water}\n")
    write("scene.tif", np.uint8([[1, 1, 1, 1]]))
    write("lake.tif", np.uint8([[0, 1, 1, 0]]))
    write("cloud.tif", np.uint8([[0, 0, 1, 1]]))
    overlays = ("--overlay", "Water=lake.tif", "--overlay", "cloud=cloud.tif")
    result = cli("apply", "m.txt", "scene.tif", "-o", "map.tif", *overlays, "--json").json
    assert result["names"] == ["land", "water", "cloud"] and read("map.tif").ravel().tolist() == [3, 7, 8, 8]


def test_overlays_cannot_take_a_map_beyond_255_classes(cli):
    answers = ", ".join(f"{code}: {code}*D1" for code in range(1, 256))
    Path("m.txt").write_text(f"geneo: 1\nkind: feature\nbands: 1\nanswer: {{{answers}}}\n")
    command = ("apply", "m.txt", write("scene.tif", np.uint8([[1]])), "-o", "map.tif")
    cli.refuses(*command, "--overlay", "cloud=scene.tif", saying="256 classes", status=2)


def test_answers_are_not_smoothed(cli, toy):
    cli("apply", linear_model("m.txt", 6, "D1", 105), "scene.tif", "-o", "map.tif", "--smooth", 2, "--answer", "a.tif")
    np.testing.assert_array_equal(read("a.tif", 1), toy[0][0])


def test_every_output_names_its_model_and_a_map_its_training(cli, toy):
    extra = "chromosome: '[NEG rD1 wS1]'\ntrained-on: [xbf2d1852f78b73b5]\nscores: {held-out: 0.9}"
    outputs = ("-o", "map.tif", "--answer", "answer.tif", "--confidence", "margin.tif", "--planes", "planes.tif")
    hashes = set()
    for threshold in (1, 2):
        cli("apply", linear_model("m.txt", 6, "S1", threshold, extra), "scene.tif", *outputs)
        hashes |= {tags_of(path)["GENEO_MODEL"] for path in outputs[1::2]}
    assert len(hashes) == 2 and tags_of("map.tif")["GENEO_TRAINED_ON"] == "xbf2d1852f78b73b5"
    assert all(words in tags_of("map.tif")["GENEO_ABOUT"] for words in ("feature", "1 gene", "90.0%"))


def test_scratch_plane_n_is_band_n_even_if_the_answer_ignores_it(cli, toy):
    linear_model("m.txt", 6, "S1", extra="chromosome: '[MEAN rD1 wS1 1 0][MEAN rD2 wS3 4 0]'")
    cli("apply", "m.txt", "scene.tif", "-o", "map.tif", "--planes", "whole.tif")
    cli("apply", "m.txt", "scene.tif", "-o", "map.tif", "--planes", "planes.tif", "--tile", 10)
    _, second, third = read("planes.tif")
    assert np.isnan(second).all() and third[20, 20] == pytest.approx(toy[0][1, 16:25, 16:25].mean())
    np.testing.assert_array_equal(read("planes.tif"), read("whole.tif"))


def test_planes_need_a_model_with_genes(cli, toy):
    command = ("apply", linear_model("m.txt", 6, "D1"), "scene.tif", "-o", "map.tif")
    cli.refuses(*command, "--planes", "planes.tif", saying="--planes", status=2)


def test_a_tile_without_a_valid_pixel_is_nodata_in_every_output(cli, toy):
    scene, _ = toy
    scene[:, :20] = 0
    write("scene.tif", scene, nodata=0)
    outputs = ("-o", "map.tif", "--answer", "answer.tif", "--confidence", "margin.tif", "--preview", "map.png")
    result = cli("apply", linear_model("m.txt", 6, "D1"), "scene.tif", *outputs, "--tile", 10, "--json").json
    assert result["masked"] == 1200 and Path("map.png").exists()
    for name in ("map.tif", "answer.tif", "margin.tif"):
        np.testing.assert_array_equal(np.isnan(floats(name)[0]), scene[0] == 0)


def test_the_text_gives_each_classs_pixels_and_share(cli):
    write("scene.tif", np.uint8([[0, 1, 1, 9, 9, 9, 9, 9]]), nodata=0)
    _, *rows = cli("apply", linear_model("m.txt", 1, "D1", 5), "scene.tif", "-o", "map.tif").out.splitlines()
    assert [row.split()[-2:] for row in rows] == [["2", "25.0%"], ["5", "62.5%"], ["1", "12.5%"]]


def test_neither_the_model_nor_an_overlay_is_overwritten(cli, toy):
    command = ("apply", linear_model("model.tif", 6, "D1"), "scene.tif", "--overlay", "cloud=mask.tif", "-o")
    write("mask.tif", toy[1] - 1)
    for output in ("model.tif", "mask.tif"):
        cli.refuses(*command, output, saying="also an input", status=2)


@pytest.mark.parametrize("output", ["map.png", "-"])
def test_a_name_that_promises_another_format_is_refused(cli, toy, output):
    cli.refuses("apply", PAPER_MODEL, "scene.tif", "-o", output, saying=output, status=2)


def test_without_strict_an_empty_map_is_written_with_a_warning(cli, toy):
    write("blank.tif", toy[0] * 0, nodata=0)
    assert "no valid pixel" in cli("apply", PAPER_MODEL, "blank.tif", "-o", "map.tif", "-q").err
    assert (read("map.tif") == 255).all()


def test_a_band_of_another_role_is_refused_unless_forced(cli, toy):
    linear_model("m.txt", 2, "D1", extra="inputs: {1: {role: red}, 2: {role: nir}}")
    command = ("apply", "m.txt", write("other.tif", toy[0][:2], names=["blue", "nir"]), "-o", "map.tif")
    cli.refuses(*command, saying=["blue", "red"])
    assert "blue" in cli(*command, "--force", "--strict").err


@pytest.mark.parametrize(
    ("names", "is_doubtful"),
    [(["B3", "B4"], False), (["B03", "B04"], False), (["B3", "B5"], False), (["B2", "B4"], True), (["x", "y"], False)],
)
def test_only_another_band_number_in_a_band_that_is_read_is_doubtful(cli, toy, names, is_doubtful):
    linear_model("m.txt", 2, "D1", extra="inputs: {1: B3, 2: B4}")
    outcome = cli.run("apply", "m.txt", write("two.tif", toy[0][:2], names=names), "-o", "map.tif", "--strict")
    assert outcome.status == (3 if is_doubtful else 0)


def test_the_masked_share_is_of_all_pixels():
    scene = write("scene.tif", np.uint8([[[0, 5, 5, 5]]]), nodata=0)
    assert geneo.apply(linear_model("m.txt", 1, "D1"), scene).to_dict()["masked_share"] == 0.25


def test_default_band_names_are_compared_only_with_default_names(cli):
    pixels = np.ones((2, 4, 4), np.uint8)
    real = linear_model("real.txt", 2, "D1 + D2", extra="inputs: {1: B3, 2: B4}\n")
    default = linear_model("default.txt", 2, "D1 + D2", extra="inputs: {1: Band 2, 2: Band 1}\n")
    scene = write("scene.tif", pixels, names=["Band 1", "Band 2"])
    assert cli("apply", real, scene, "-o", "map.tif", "-q").err == ""
    assert "check the order" in cli("apply", default, scene, "-o", "map.tif", "-q").err
