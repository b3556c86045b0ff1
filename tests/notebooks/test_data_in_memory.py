"""Data in memory give what their files give."""

import subprocess
import sys
from pathlib import Path

import geopandas
import numpy as np
import pytest
import rasterio
import rioxarray
from rasterio.vrt import WarpedVRT

import geneo
from tests.files import PAIR, SAMPLE, box, floats, geojson, linear_model, read

SCENE = PAIR[0]
WEIGHTS = "D1 + 2*D2 + 3*D3 + 4*D4 + 5*D5 + 6*D6"
FORMS = {
    "open dataset": rasterio.open,
    "warped dataset": lambda path: WarpedVRT(rasterio.open(path)),
    "DataArray": rioxarray.open_rasterio,
    "unpacked DataArray": lambda path: rioxarray.open_rasterio(path, mask_and_scale=True),
    "lazy DataArray": lambda path: rioxarray.open_rasterio(path, chunks=64),
    "transposed DataArray": lambda path: rioxarray.open_rasterio(path).transpose("x", "y", "band"),
    "Dataset": lambda path: rioxarray.open_rasterio(path, band_as_variable=True),
    "list of DataArrays": lambda path: list(rioxarray.open_rasterio(path)),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_scene_keeps_its_values_and_its_place(form):
    geneo.apply(linear_model("m.txt", 6, WEIGHTS), FORMS[form](SCENE), "map.tif", answer="answer.tif")
    np.testing.assert_allclose(read("answer.tif", 1), np.tensordot(range(1, 7), floats(SCENE), 1), atol=1e-5)
    with rasterio.open("map.tif") as result, rasterio.open(SCENE) as scene:
        assert (result.crs, result.transform) == (scene.crs, scene.transform)


@pytest.mark.parametrize("form", ["open dataset", "DataArray"])
def test_the_same_model_as_from_files(form):
    shapes = SAMPLE / "perimeter.geojson"
    options = {"background": 0, "holdout": 0}
    from_files = geneo.train_tree(PAIR, shapes, **options)
    in_memory = geneo.train_tree([FORMS[form](path) for path in PAIR], geopandas.read_file(shapes), **options)
    undated = [result.text.partition("inputs:")[0] for result in (in_memory, from_files)]
    assert undated[0] == undated[1] and "name: nir" in in_memory.text


def test_a_sliced_data_array_keeps_its_ground_and_its_band_names():
    whole = rioxarray.open_rasterio(SCENE)
    part = whole.sel(band=[4, 3])[:, 10:110:2, 40:200:4]
    result = geneo.composite([part], "part.tif")
    assert [info.word for info in result.bands] == ["nir", "red"]
    assert rioxarray.open_rasterio("part.tif").x.values == pytest.approx(part.x.values)
    with pytest.raises(geneo.UsageError, match="not evenly spaced"):
        geneo.composite([whole[:, :, [0, 1, 5]]])


def test_plain_arrays_throughout(toy):
    scene, labels = toy
    sparse = np.ma.masked_array(labels, np.indices(labels.shape)[0] % 2)
    trained = geneo.train_tree(scene[:4], sparse)
    assert trained.pixels == {1: 600, 2: 600}
    mapped = geneo.apply(trained, scene[:4], mask=np.indices(labels.shape)[0] < 3)
    assert (mapped.to_array()[:3] == 255).all() and (mapped.to_array()[3:] == labels[3:]).mean() > 0.9
    assert geneo.compare(mapped, labels).pixels == 37 * 60
    assert geneo.change([mapped, mapped.to_array()], map_nodata=255).pixels.matrix.trace() == 37 * 60
    assert geneo.combine({"right": labels == 2}).counts == (1200, 1200)
    assert geneo.train_tree(training=[{"scene": scene, "labels": labels}]).pixels == {1: 1200, 2: 1200}
    assert sorted(path.name for path in Path().iterdir()) == ["labels.tif", "scene.tif"]


def test_results_are_saved_and_display_themselves(toy):
    trained = geneo.train_tree("scene.tif", "labels.tif", class_names={1: "<b>", 2: "lake"})
    mapped = geneo.apply(trained.save("m.txt"), "scene.tif")
    assert np.array_equal(read(mapped.save("map.tif"), 1), mapped.to_array()) and Path("map.tif.aux.xml").exists()
    others = [geneo.compare(mapped, "labels.tif"), geneo.show(trained), geneo.sample(mapped, n=9)]
    for result in (trained, mapped, geneo.change([mapped, mapped], "change.tif"), *others):
        assert "&lt;b&gt;" in result._repr_html_() and "<b>" not in result._repr_html_()
    assert "data:image/png" in mapped._repr_html_() and str(mapped).startswith("map.tif (not saved)")
    for result in (trained, mapped):
        with pytest.raises(geneo.UsageError, match=r"and not \.png"):
            result.save("picture.png")


def test_an_arrays_255_is_not_taken_for_a_class_without_a_word(toy, caplog):
    scene, labels = toy
    labels[:5] = 255
    mapped = geneo.apply(geneo.train_tree(scene, labels), scene, mask=labels == 255)
    assert "add --unlabelled 255" in caplog.text
    caplog.clear()
    assert geneo.compare(mapped.to_array(masked=True), np.ma.masked_equal(labels, 255)).pixels == 35 * 60
    assert geneo.compare(np.uint8(255) * (labels == 1), np.uint8(255) * (labels == 1)).overall_accuracy == 1
    assert not caplog.text
    geneo.compare(labels, labels)
    assert "add --unlabelled 255" in caplog.text and "add --map-nodata 255" in caplog.text


def test_a_class_in_the_index_of_a_dissolved_frame(toy):
    shapes = geojson("s.geojson", (box(2, 2, 9, 9), {"cover": "sand"}), (box(2, 40, 9, 49), {"cover": "rock"}))
    dissolved = geopandas.read_file(shapes).dissolve("cover")
    assert geneo.train_tree("scene.tif", dissolved, field="cover", holdout=0).pixels == {1: 63, 2: 49}


def test_mistakes_are_explained(toy):
    with pytest.raises(geneo.UsageError, match=r"scene: .* has its bands last"):
        geneo.train_tree(np.moveaxis(toy[0], 0, -1), toy[1])
    with pytest.raises(geneo.GeneoError, match=r"^labels-in-memory-2.tif: "):
        geneo.train_tree(toy[0], toy[1] * 0)


def test_no_further_library_is_needed_and_nothing_is_left_behind(toy, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(Path.cwd()))
    code = (
        "import sys; sys.modules.update(dict.fromkeys(['xarray', 'geopandas', 'pandas']))\n"
        "import geneo, numpy\n"
        "print(geneo.cluster(numpy.arange(1.0, 51).reshape(5, 10), clusters=2).to_array().shape)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "(5, 10)\n"
    assert not list(Path().glob(".geneo*"))
