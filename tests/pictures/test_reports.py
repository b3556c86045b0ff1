"""The pictures and words of the HTML reports."""

import base64
import io
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from rasterio.transform import Affine, from_origin

import geneo
from tests.files import NORTH, WEST, linear_model, write


def pictures():
    """Those of r.html, in their order."""
    sources = re.findall(r'base64,([^"]*)"', Path("r.html").read_text())
    return [np.array(Image.open(io.BytesIO(base64.b64decode(source)))) for source in sources]


def report(mapped="labels.tif", reference="labels.tif", **options):
    geneo.compare(mapped, reference, report="r.html", **options)
    return Path("r.html").read_text()


def bands_pictured(scene):
    """For red, green and blue, the number of the band that it follows."""
    channels = pictures()[0].reshape(-1, 4).T[:3]
    return (1 + np.corrcoef(channels, scene.reshape(len(scene), -1))[:3, 3:].argmax(axis=1)).tolist()


@pytest.mark.parametrize(
    ("names", "options", "bands"),
    [
        (None, {}, [6, 4, 3]),
        (None, {"bands": "2,5,1"}, [2, 5, 1]),
        (["swir2", "red", "green", "blue", "nir", "swir1"], {}, [1, 5, 2]),
        (["green", "red", "nir"] * 2, {}, [6, 5, 4]),
    ],
    ids=["by place", "picked", "by name", "the last date"],
)
def test_the_scenes_red_green_and_blue(toy, names, options, bands):
    write("scene.tif", toy[0], names=names)
    report(scene="scene.tif", **options)
    assert bands_pictured(toy[0]) == bands


def test_the_scene_is_stretched_past_its_outliers_and_clear_where_any_band_is_nodata(toy):
    scene = toy[0].astype(np.float32)
    scene[:, 9, 9] = 1e6
    scene[3, 0] = np.nan
    report(scene=write("scene.tif", scene))
    picture = pictures()[0]
    assert 100 < np.median(picture[1:, :, :3]) < 155
    np.testing.assert_array_equal(picture[..., 3] == 0, np.isnan(scene[3]))


def test_the_scene_is_pictured_on_the_maps_grid_and_must_overlap_it(toy):
    report(scene=write("half.tif", toy[0][..., 30:], transform=from_origin(WEST + 900, NORTH, 30, 30)))
    np.testing.assert_array_equal(pictures()[0][..., 3] > 0, toy[1] == 2)
    with pytest.raises(geneo.GeneoError, match=r"far\.tif"):
        report(scene=write("far.tif", toy[0], transform=from_origin(WEST + 90_000, NORTH, 30, 30)))


def test_a_map_whose_rows_run_north_is_pictured_with_north_up(toy):
    classes = toy[1].T
    south_up = write("south-up.tif", classes[::-1], transform=Affine(30, 0, WEST, 0, 30, NORTH - 30 * 60))
    north_up = write("north-up.tif", classes)
    report(north_up, north_up)
    expected = pictures()
    report(south_up, south_up)
    np.testing.assert_array_equal(pictures(), expected)


def test_a_lone_label_is_enlarged_even_on_a_map_that_is_shrunk():
    mapped = np.ones((60, 2100), np.uint8)
    reference = np.full_like(mapped, 255)
    reference[31, 1000] = 2
    page = report(write("map.tif", mapped), write("reference.tif", reference, nodata=255))
    marks, whole, errors = pictures()
    assert "enlarged" in page
    assert whole.shape[1] <= 1024
    assert 50 < (marks[..., 3] == 255).sum() == (errors[..., 3] == 255).sum() < 500


def test_the_matrix_is_shaded_by_the_share_of_its_row():
    page = report(write("map.tif", np.uint8([[1, 1, 1, 2, 2]])), write("reference.tif", np.uint8([[1, 1, 1, 1, 2]])))
    cells = re.findall(r"background:rgb\((\d+),[^)]*\);color:(#\w+)\">(\d+)<", page)
    reds, inks, counts = zip(*cells, strict=True)
    darkness = 255 - np.array(reds, int)
    assert counts == ("3", "1", "0", "1")
    assert darkness / darkness.max() == pytest.approx([0.75, 0.25, 0, 1], abs=0.01)
    assert [ink == "#fff" for ink in inks] == [True, False, False, True]
    assert re.findall(r'class="total">(\d+)<', page) == ["4", "1", "3", "2", "5"]


def test_a_map_without_a_crs_has_no_scale_bar(toy):
    bare = write("bare.tif", toy[1], crs=None)
    assert 'class="scale"' not in report(bare, bare)


def test_a_model_that_did_not_make_the_map_gets_a_warning_on_the_page(toy):
    geneo.apply(linear_model("m.txt", 6, "D1", 105, "feature: [2]"), "scene.tif", "map.tif")
    assert "Warning" not in report("map.tif", model="m.txt")
    assert "Warning: other.txt" in report("map.tif", model=linear_model("other.txt", 6, "D1", 99, "feature: [2]"))


def model_report(model):
    geneo.show(model, scene="scene.tif", report="r.html")
    return Path("r.html").read_text()


def test_a_models_planes_are_pictured_beside_what_they_speak_for(toy):
    page = model_report(linear_model("m.txt", 6, "D2 - 3*D5", -210, "feature: {1: <mud>}"))
    _, mapped, first_plane, _ = pictures()
    is_mud = toy[0][1] - 3.0 * toy[0][4] > -210

    np.testing.assert_array_equal((mapped == mapped[is_mud][0]).all(axis=2), is_mud)
    assert np.corrcoef(first_plane[..., 0].ravel(), toy[0][4].ravel())[0, 1] > 0.99
    assert "speaks against &lt;mud&gt;" in page.split("<h3>")[1]
    assert "<mud>" not in page


def test_a_models_report_opens_with_its_table(toy):
    extra = "feature: {1: <mud>}\nscores: {held-out-per-class: {0: 0.9, 1: 0.8}}"
    _, opening = model_report(linear_model("m.txt", 6, "D2 - 3*D5", -210, extra)).split("</h1>")
    table = opening[: opening.index("</table>")]
    assert table.startswith("<table") and re.findall(r">([^<>]*[^<> ])<", table)[3:] == [
        *("&lt;mud&gt;", "80.0%", "1 D2", "- 3 D5", "&gt; -210"),
        *("other", "90.0%", "everywhere else"),
    ]


def test_each_pictured_plane_has_its_loss(toy):
    page = model_report(linear_model("m.txt", 6, "D2 - 3*D5", -210))
    losses = [plane["loss"] for plane in geneo.show("m.txt", scene="scene.tif").facts["planes"]]
    assert re.findall(r"<p>[^<]* ([\d.]+%) of the map", page) == [f"{loss:.1%}" for loss in losses]


def test_of_many_planes_only_the_main_ones_are_pictured():
    write("scene.tif", np.random.default_rng(0).normal(size=(12, 90, 90)).astype(np.float32))
    page = model_report(linear_model("m.txt", 12, " + ".join(f"{1 if n < 5 else 9}*D{n}" for n in range(1, 13))))
    assert sorted(map(int, re.findall(r"<code>D(\d+)", page))) == list(range(5, 13))
