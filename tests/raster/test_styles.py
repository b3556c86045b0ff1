"""The QGIS style beside a map: when it is written, replaced, kept and set aside."""

import os
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import rasterio

import geneo
from geneo.labels.raster_legends import read_legend
from geneo.legend.sidecars import gdal_classes, qgis_classes
from geneo.raster.files import RasterFile
from tests.files import PAPER_MODEL, linear_model, write

NAMES = ("--class-names", "1=forêt & <bois>:#102030")


@pytest.fixture
def apply(cli, toy):
    linear_model("model.txt", 6, "D1", threshold=100)
    return lambda *options, output="map.tif": cli("apply", "model.txt", "scene.tif", "-o", output, *options)


def listed(path="map.qml", read=qgis_classes):
    return [(entry.code, entry.name, entry.colour) for entry in read(ElementTree.parse(path).getroot())]


def names_read(path):
    with RasterFile(Path(path)) as file:
        return {code: entry.name for code, entry in read_legend(file).items() if entry.name}


def save_style(labels, path="map.qml"):
    entries = "".join(f'<paletteEntry value="{code}" label="{label}"/>' for code, label in labels.items())
    Path(path).write_text(text := f"<qgis><pipe><rasterrenderer>{entries}</rasterrenderer></pipe></qgis>")
    return text


def test_the_style_the_attribute_table_and_the_palette_agree(apply):
    apply(*NAMES)
    classes = [(0, "other", "#e6e6e6"), (1, "forêt & <bois>", "#102030")]
    assert listed() == classes
    assert listed("map.tif.aux.xml", gdal_classes) == [(code, name, None) for code, name, _ in classes] + classes
    with rasterio.open("map.tif") as dataset:
        assert len(dataset.colormap(1)) == 256 and dataset.colormap(1)[1] == (16, 32, 48, 255)


def test_geneos_style_follows_the_raster_in_silence(apply):
    apply()
    Path("map.qml").write_bytes(Path("map.qml").read_bytes().replace(b"\n", b"\r\n"))
    assert "qml" not in apply(*NAMES).err and listed()[1][1] == "forêt & <bois>"
    apply("--answer", "map.tif", output="other.tif")
    assert [path.name for path in Path().glob("*.qml")] == ["other.qml"]


def test_a_users_style_stays_while_the_classes_do(apply):
    apply(*NAMES)
    text = save_style({1: "my own words"})
    outcome = apply(*NAMES)
    assert Path("map.qml").read_text() == text and "kept the QGIS style" in outcome.err and "warning" not in outcome.err


@pytest.mark.parametrize(
    ("labels", "stays"),
    [({0: "0", 1: "Water"}, True), ({0: "other", 1: "forest"}, False), ({1: "water"}, False), ({}, False)],
)
def test_a_users_style_is_set_aside_unless_it_suits_the_new_classes(apply, labels, stays):
    apply("--class-names", "1=forest")
    text = save_style(labels)
    Path("map.old.qml").write_text("older")
    outcome = apply("--class-names", "1=water")
    assert Path("map.qml" if stays else "map.old2.qml").read_text() == text
    assert ("so it was renamed map.old2.qml" in outcome.err) != stays and Path("map.old.qml").read_text() == "older"
    assert stays or listed()[1][1] == "water"


@pytest.mark.parametrize(("labels", "stays"), [({0: "Land", 1: "Wasser"}, True), ({0: "water"}, False)])
def test_a_style_that_waits_for_its_map_stays_unless_it_mislabels_a_class(apply, labels, stays):
    text = save_style(labels)
    apply("--class-names", "1=water")
    assert Path("map.qml" if stays else "map.old.qml").read_text() == text


def test_a_users_words_for_a_class_hold_while_that_class_keeps_its_name(apply):
    apply("--class-names", "1=forest")
    text = save_style({0: "0", 1: "my woods"})
    apply("--class-names", "0=open,1=forest")
    assert Path("map.qml").read_text() == text


def test_an_edited_style_is_a_users_and_does_not_describe_an_answer(apply):
    apply()
    Path("map.qml").write_text(text := Path("map.qml").read_text().replace("#e6e6e6", "#ffffff"))
    apply("--answer", "map.tif", output="other.tif")
    assert Path("map.old.qml").read_text() == text and not Path("map.qml").exists()


def test_a_refused_map_leaves_the_style_and_says_nothing_of_it(cli, toy):
    save_style({7: "town"})
    write("empty.tif", np.zeros((6, 4, 4), np.uint8), nodata=0)
    cli.refuses("apply", PAPER_MODEL, "empty.tif", "-o", "map.tif", "--strict", saying="--strict", status=3)
    assert "qml" not in cli.run("apply", PAPER_MODEL, "empty.tif", "-o", "map.tif", "--strict").err


def test_the_styles_of_other_files_of_that_name_are_left_alone(apply, toy):
    Path("fields.qml").write_text(of_shapes := '<qgis><renderer-v2 type="singleSymbol"/></qgis>')
    apply(output="fields.tif")
    assert Path("fields.qml").read_text() == of_shapes

    apply(output="scene.tiff")  # a style would hide scene.tif
    apply("--answer", "both.tiff", output="both.tif")
    assert not Path("scene.qml").exists() and not Path("both.qml").exists()
    text = save_style({7: "town"}, "labels.qml")
    apply(output="labels.tiff")
    assert Path("labels.qml").read_text() == text


def test_a_link_loses_its_old_style_and_its_target_gets_one(apply):
    apply(output="latest.tif")
    os.remove("latest.tif")
    os.symlink("2022.tif", "latest.tif")
    apply(output="latest.tif")
    assert [path.name for path in Path().glob("*.qml")] == ["2022.qml"]


def test_a_saved_result_has_its_style(apply):
    apply(*NAMES)
    geneo.apply("model.txt", "scene.tif", class_names=NAMES[1]).save("saved.tif")
    assert Path("saved.qml").read_bytes() == Path("map.qml").read_bytes()


def test_geneos_style_does_not_name_the_classes_of_another_raster(apply, toy):
    apply(*NAMES)
    write("map.tif", toy[1])
    assert Path("map.qml").exists() and names_read("map.tif") == {}


@pytest.mark.parametrize("element", ["Category", "F"])
def test_a_name_may_be_edited_in_either_part_of_the_sidecar(apply, element):
    apply()
    sidecar = Path("map.tif.aux.xml")
    sidecar.write_text(sidecar.read_text().replace(f"<{element}>feature<", f"<{element}>burn<"))
    assert names_read("map.tif") == {0: "other", 1: "burn"}


def test_the_sidecar_holds_the_names_beside_a_crs_that_geotiff_lacks(apply, toy):
    crs = "+proj=ob_tran +o_proj=longlat +o_lon_p=0 +o_lat_p=40 +lon_0=10 +datum=WGS84"
    write("scene.tif", toy[0], crs=crs, transform=rasterio.Affine(0.01, 0, 0, 0, -0.01, 0))
    apply()
    with rasterio.open("map.tif") as mapped, rasterio.open("scene.tif") as scene:
        assert mapped.crs == scene.crs
    assert "<SRS" in Path("map.tif.aux.xml").read_text() and len(listed("map.tif.aux.xml", gdal_classes)) == 4
