"""The name and the colour of a mask's class 0, in the commands that make and read masks."""

from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely

from geneo.jobs.paint.label_file import LabelStore
from geneo.model.file import load_model, model_hash, model_text
from geneo.raster.files import RasterFile
from geneo.system.threads import Workers
from tests.files import box, geojson, linear_model, write

NAMED = ["unburnt", "burn"]


@pytest.fixture
def masks(cli, toy):
    """The models plain.txt and named.txt, which differ only in the name of 0, and their maps."""
    linear_model("plain.txt", 6, "D1", 100, "feature: {2: burn}\n")
    linear_model("named.txt", 6, "D1", 100, "feature: {2: burn}\nother: unburnt\n")
    for name in ("plain", "named"):
        cli("apply", f"{name}.txt", "scene.tif", "-o", f"{name}.tif")


def trained_other(cli, labels, *options):
    cli("train-tree", "scene.tif", "--labels", labels, "-o", "m.txt", "--holdout", 0, *options)
    return load_model(Path("m.txt")).legend[0]


@pytest.mark.parametrize(
    ("codes", "true", "names", "expected"),
    [
        ([0, 0, 1], "1", "0=unburnt,1=burn", "unburnt"),
        ([1, 2, 5], "5", "0=unburnt,1=town,5=burn", "unburnt"),
        ([0, 1, 4], "4", "0=clear,4=cloud", "clear"),
        ([0, 1, 4], "4", "0=shadow,1=water,4=cloud", "other"),
        ([1, 1, 0], "0", "0=shadow", "other"),
        ([1, 1, 2], "2", "1=town,2=burn", "other"),
    ],
)
def test_a_trainer_names_the_masks_0_unless_a_class_of_the_labels_is_meant(cli, toy, codes, true, names, expected):
    write("labels.tif", np.tile(np.repeat(np.uint8(codes), [15, 15, 30]), (40, 1)), nodata=255)
    assert trained_other(cli, "labels.tif", "--class", true, "--class-names", names).name == expected


def test_the_only_false_class_gives_its_name(cli, toy):
    geojson("fire.geojson", (box(0, 30, 40, 60), {"class": "burn"}))
    assert trained_other(cli, "fire.geojson", "--class", "burn", "--background", "unburnt").name == "unburnt"


@pytest.mark.parametrize(("names", "expected"), [(None, "0 other #e6e6e6"), ("0=dry:#102030", "0 dry #102030")])
def test_a_painted_0_gives_its_colour_only_with_a_name(cli, toy, names, expected):
    with RasterFile(Path("scene.tif")) as scene:
        store = LabelStore(Path("painted.tif"), scene.grid, [], Workers(), class_names=names)
    store.change(lambda: store.paint(shapely.box(0, 0, 20, 40), 0))
    store.change(lambda: store.paint(shapely.box(40, 0, 60, 40), 1))
    other = trained_other(cli, "painted.tif")
    assert f"{other} {other.colour}" == expected


@pytest.mark.parametrize("names", ["0=dry:#102030,1=wet", "other=dry:#102030,burn=wet", "2=wet,0=dry:#102030"])
def test_apply_names_and_colours_it(cli, masks, names):
    result = cli("apply", "plain.txt", "scene.tif", "-o", "map.tif", "--class-names", names, "--json").json
    with rasterio.open("map.tif") as dataset:
        assert result["names"] == ["dry", "wet"] and dataset.colormap(1)[0] == (16, 32, 48, 255)


def test_0_still_means_a_feature_of_that_code_and_names_must_differ(cli, masks):
    shadow = linear_model("shadow.txt", 6, "D1", 100, "feature: [0]\n")
    assert cli("show", shadow, "--class-names", "0=shadow,other=lit", "--json").json["names"] == ["lit", "shadow"]
    cli.refuses("show", "plain.txt", "--class-names", "0=burn", saying="two classes the name", status=2)


@pytest.mark.parametrize("names", ["0=no", "0=:#102030", "0=a & b: c:#102030"])
def test_the_model_file_keeps_it_and_the_usual_one_leaves_no_trace(masks, names):
    plain = load_model(Path("plain.txt"))
    named = plain.with_class_names(names)
    Path("again.txt").write_text(model_text(named))
    assert load_model(Path("again.txt")).other == named.other != plain.other
    assert "other:" not in model_text(plain) and model_hash(named) != model_hash(plain)


def test_the_commands_that_read_a_mask_use_its_name(cli, masks):
    assert "and 0 (unburnt) elsewhere" in cli("show", "named.txt").out
    assert cli("sample", "named.tif", "-n", 100, "-o", "points.csv", "--json").json["names"] == NAMED
    assert cli("compare", "named.tif", "labels.tif", "--json").json["names"][0] == "unburnt"
    assert cli("compare", "plain.tif", "labels.tif", "--class-names", "0=dry", "--json").json["names"][0] == "dry"
    combined = cli("combine", "burn=named.tif", "-o", "c.tif", "--class-names", "0=unburnt", "--json")
    assert combined.json["names"] == NAMED


@pytest.mark.parametrize("pair", [("plain.tif", "named.tif"), ("named.tif", "plain.tif")])
def test_masks_with_and_without_the_name_match(cli, masks, pair):
    for command in ("compare", "change"):
        outcome = cli(command, *pair, "--json", "-q")
        assert outcome.json["names"] == NAMED and not outcome.err


@pytest.mark.parametrize(("model", "before"), [("named", "plain"), ("plain", "named")])
def test_they_match_under_overlays_and_in_update(cli, masks, model, before):
    cloud = geojson("cloud.geojson", (box(0, 0, 10, 20), {}))
    for name in (model, before):
        cli("apply", f"{name}.txt", "scene.tif", "-o", f"{name}-cloudy.tif", "--overlay", f"cloud={cloud}")
    compared = cli("compare", f"{model}-cloudy.tif", f"{before}-cloudy.tif", "--json", "-q")
    assert compared.json["overall_accuracy"] == 1 and not compared.err

    names = ["unburnt" if model == "named" else "other", "burn"]
    update = ("update", f"{model}.txt", "scene.tif", "--before", "scene.tif", "-o", "new.tif", "--json")
    assert cli(*update, "--before-map", f"{before}.tif", "--model", "new.txt").json["names"] == NAMED
    assert load_model(Path("new.txt")).other.name == "unburnt"
    assert cli(*update, "--before-map", f"{before}-cloudy.tif").json["names"] == [*names, "cloud"]


def test_a_named_0_still_answers_to_other(cli, masks):
    covered = cli("apply", "named.txt", "scene.tif", "--overlay", "other=named.tif", "-o", "covered.tif", "--json").json
    assert covered["names"] == NAMED and covered["counts"][1] == 0
    trained_other(cli, "named.tif", "--class", "other")
    assert [entry.name for entry in load_model(Path("m.txt")).feature] == ["unburnt"]
