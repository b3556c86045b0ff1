"""`composite` of class maps, which are joined by their legends and never averaged."""

import json
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import rasterio
from hypothesis import given, strategies as st
from PIL import Image
from rasterio.transform import from_origin

import geneo
from geneo.jobs.composite.class_mosaic import commonest
from geneo.legend.classes import MapClass
from geneo.legend.for_viewers import sidecar_text
from tests.files import NORTH, WEST, box, geojson, linear_model, named, read, write

COVER = named("water", "forest", "town")
STRIPES = np.tile(np.uint8([1, 2, 3]), (12, 4))
PALETTE = {1: (0, 0, 255, 255), 2: (0, 128, 0, 255), 3: (255, 0, 0, 255)}
CATEGORIES = (MapClass(1, "water"), MapClass(3, "town"))
STYLE = '<qgis><paletteEntry value="1" label="water" color="#0000ff"/><paletteEntry value="3" label="town"/></qgis>'


def shifted(columns):
    return from_origin(WEST + 30 * columns, NORTH, 30, 30)


def row(path, codes, tags=COVER, at=0):
    return write(path, np.uint8([codes]), tags=tags, nodata=255, transform=shifted(at))


def with_palette(path, palette=PALETTE):
    with rasterio.open(path, "r+") as dataset:
        dataset.write_colormap(1, palette)
    return path


def with_categories(path, legend=CATEGORIES):
    Path(f"{path}.aux.xml").write_text(sidecar_text(legend))
    return path


def with_style(path):
    path.with_suffix(".qml").write_text(STYLE)
    return path


def mask(path, codes, feature):
    tags = {"GENEO_CLASSES": json.dumps([[0, "other"], [1, feature]]), "GENEO_FEATURE": json.dumps([[5, feature]])}
    return row(path, codes, tags)


def legend_of(result):
    return [str(entry) for entry in result.classes.legend]


@given(st.integers(1, 9), st.integers(0, 99))
def test_the_commonest_class_wins_and_the_first_wins_a_tie(count, seed):
    looks = np.random.default_rng(seed).choice(np.uint8([0, 1, 7, 255]), (count, 3, 11))
    votes = [Counter(pixel[pixel != 255].tolist()) for pixel in looks.reshape(count, -1).T]
    assert commonest(looks).ravel().tolist() == [max(each, key=each.get, default=255) for each in votes]


@pytest.mark.parametrize("flags", [(), ("--tile", 2), ("--count", "n.tif")])
@pytest.mark.parametrize(
    ("rule", "expected"),
    [("median", [1, 1, 3, 3, 255, 2]), ("mode", [1, 1, 3, 3, 255, 2]), ("first", [1, 1, 1, 3, 255, 2])],
)
def test_maps_are_joined_by_a_vote_or_by_order(cli, rule, expected, flags):
    maps = [row("a.tif", [1, 1, 1, 255]), row("b.tif", [3, 3, 3], at=1), row("c.tif", [3, 1, 255, 2], at=2)]
    outcome = cli("composite", *maps, "--rule", rule, "-o", "out.tif", "--json", *flags)
    assert read("out.tif").ravel().tolist() == expected and "warning" not in outcome.err
    assert outcome.json["counts"] == [expected.count(code) for code in (1, 2, 3)]
    assert (outcome.json["names"], outcome.json["empty"]) == (["water", "forest", "town"], 1)
    assert outcome.json["rule"] == rule.replace("median", "mode")
    if "--count" in flags:
        assert read("n.tif").ravel().tolist() == [1, 2, 3, 2, 0, 1]


@pytest.mark.parametrize("with_legend", [with_palette, with_categories, with_style])
def test_other_tools_maps_are_known_by_their_legends(with_legend):
    maps = [with_legend(row(name, codes, tags=None)) for name, codes in (("a.tif", [1, 3]), ("b.tif", [3, 1]))]
    result = geneo.composite(maps, "out.tif")
    assert result.classes.to_array().tolist() == [[1, 3]]
    assert legend_of(result) == (["1", "3"] if with_legend is with_palette else ["1 water", "3 town"])
    with rasterio.open("out.tif") as dataset:
        assert (dataset.dtypes, dataset.nodata) == (("uint8",), 255)
        assert with_legend is with_categories or dataset.colormap(1)[1] == PALETTE[1]


def test_amounts_with_a_ramp_or_a_named_flag_still_get_a_median():
    amounts = np.arange(10, 110, dtype=np.uint8).reshape(10, 10)
    ramp = {value: (value, 255 - value, 0, 255) for value in range(256)}
    for name, decorate in (
        ("ramp", lambda path: with_palette(path, ramp)),
        ("flag", lambda path: with_categories(path, (MapClass(10, "no retrieval"),))),
    ):
        files = [decorate(write(f"{name}{step}.tif", amounts + step)) for step in (0, 2)]
        assert (geneo.composite(files).to_array() == amounts + 1).all()


def test_one_name_with_two_codes_is_one_class(cli):
    maps = [row("a.tif", [1, 2]), row("b.tif", [1, 2, 3, 4], named("Town", "water", "forest", "snow"), at=2)]
    outcome = cli("composite", *maps, "-o", "out.tif")
    assert read("out.tif").ravel().tolist() == [1, 2, 3, 1, 2, 4] and "warning" not in outcome.err
    assert "commonest class of 2 maps" in outcome.out and "4 snow" in outcome.out


def test_one_code_with_two_names_is_two_classes_unless_forced(caplog):
    maps = [row("a.tif", [1, 2]), row("b.tif", [1, 2], named("water", "wood"), at=2)]
    result = geneo.composite(maps)
    assert result.classes.to_array().tolist() == [[1, 2, 1, 4]] and legend_of(result)[-1] == "4 wood"
    assert "class 2 is 'forest' in a.tif, but 'wood' in b.tif" in caplog.text
    assert geneo.composite(maps, force=True).classes.to_array().tolist() == [[1, 2, 1, 2]]


def test_codes_that_share_a_name_in_one_legend_stay_apart():
    maps = [row(name, [1, 2], named("forest", "forest"), at) for name, at in (("a.tif", 0), ("b.tif", 2))]
    assert geneo.composite(maps).classes.to_array().tolist() == [[1, 2, 1, 2]]


def test_a_misspelt_name_and_unlike_clusters_are_reported(cli):
    cli("composite", row("a.tif", [1]), "-o", "out.tif")
    other = row("b.tif", [1], {"GENEO_CLASSES": '[[7, "forrest"]]'})
    assert "'forrest', which stays apart from 'forest'" in cli("composite", "a.tif", other, "-o", "out.tif").err
    clusters = [row(f"{model}.tif", [1], named("cluster 1") | {"GENEO_MODEL": model}) for model in "xy"]
    assert "different models" in cli("composite", *clusters, "-o", "out.tif").err


def test_a_mosaic_of_masks_is_a_mask_that_other_commands_take(cli):
    model = linear_model("m.txt", 1, "D1", threshold=5)
    for name, at in (("west", 0), ("east", 6)):
        geneo.apply(model, write("scene.tif", STRIPES * 3, transform=shifted(at)), f"{name}.tif")
    mosaic = geneo.composite(["west.tif", "east.tif"], "out.tif", preview="out.png")
    expected = np.tile([0, 1, 1], (12, 6))
    assert (mosaic.classes.to_array() == expected).all() and Image.open("out.png").width > 500
    assert (
        geneo.compare(mosaic, write("truth.tif", np.uint8(expected * 5), nodata=255), classes=5).overall_accuracy == 1
    )
    assert geneo.composite(["truth.tif"], mask=mosaic).empty == expected.sum()
    cli("sample", "out.tif", "-n", 20, "-o", "points.csv")
    cli("change", "out.tif", "out.tif")
    with rasterio.open("out.tif") as joined, rasterio.open("west.tif") as west:
        assert joined.tags() == west.tags()


def test_masks_of_different_things_are_refused(cli):
    burn, flood = mask("burn.tif", [0, 1], "burn"), mask("flood.tif", [1, 1], "flood")
    cli.refuses("composite", burn, flood, "-o", "out.tif", saying=["burn", "flood", "combine", "--force"])
    cli.refuses("composite", burn, row("map.tif", [1, 2]), "-o", "out.tif", saying=["is a mask", "map.tif"])
    assert legend_of(geneo.composite([burn, flood], force=True)) == ["0 other", "1 burn"]


def test_answer_planes_keep_their_threshold():
    answers = [write(name, np.float32([[0.2, 0.9]]), tags={"GENEO_THRESHOLD": "0.5"}) for name in ("a.tif", "b.tif")]
    assert geneo.composite(["a.tif"], mask=geneo.composite(answers)).empty == 1


def test_overviews_hold_only_classes_and_large_codes_fit():
    codes = np.tile(np.uint16([0, 300]), (600, 300))
    geneo.composite([write("a.tif", codes, tags={"GENEO_CLASSES": '[[0, "a"], [300, "b"]]'})], "out.tif", cog=True)
    with rasterio.open("out.tif", overview_level=0) as overview:
        assert set(np.unique(overview.read())) <= {0, 300} and (read("out.tif") == codes).all()


def test_an_area_and_a_mask_hold():
    area, hidden = geojson("area.geojson", (box(0, 1, 1, 4), {})), write("mask.tif", np.uint8([[0, 0, 1]]))
    result = geneo.composite([row("a.tif", [1, 2, 2, 3]), row("far.tif", [1], at=9)], area=area, mask=hidden)
    assert result.classes.to_array().tolist() == [[2, 255, 3]] and result.classes.hectares == pytest.approx(
        (0, 0.09, 0.09, 0.09)
    )


@pytest.mark.parametrize(
    ("east_names", "codes"), [({1: "town", 3: "snow"}, [2, 4]), ({}, [1, 3])], ids=["other names", "no names"]
)
def test_a_district_has_the_legend_of_the_whole_mosaic(caplog, east_names, codes):
    legend = (MapClass(1, "water"), MapClass(2, "town"), MapClass(3, "forest"))
    maps = [with_categories(row("west.tif", [1, 2, 3], None), legend), row("east.tif", [1, 3], None, at=3)]
    if east_names:
        with_categories(maps[1], tuple(MapClass(*entry) for entry in east_names.items()))
    whole = geneo.composite(maps)
    district = geneo.composite(maps, area=geojson("east.geojson", (box(0, 3, 1, 5), {})))
    assert district.classes.to_array().tolist() == [codes] == whole.classes.to_array()[:, 3:].tolist()
    assert legend_of(district) == legend_of(whole) and "west.tif has no class names" not in caplog.text


def test_maps_of_one_legend_keep_their_codes_and_are_read_only_in_the_area(cli):
    legend = (MapClass(1, "forest"), MapClass(2, "forest"), MapClass(3, "town"))
    tiles = (("a.tif", [3], 0), ("b.tif", [1], 1), ("c.tif", [2], 2))
    maps = [with_categories(row(name, codes, None, at), legend) for name, codes, at in tiles]
    area = geojson("area.geojson", (box(0, 1, 1, 3), {}))
    outcome = cli("composite", *maps, "--area", area, "-o", "out.tif", "--json")
    assert read("out.tif").ravel().tolist() == [1, 2] and "no class names" not in outcome.err
    assert outcome.json["names"] == ["forest", "forest"]


def test_a_map_that_is_given_twice_has_one_vote():
    maps = [row("a.tif", [1]), row("b.tif", [3]), "./b.tif"]
    assert geneo.composite(maps).classes.to_array().item() == 1


@pytest.mark.parametrize("pixels", [np.ones((3, 1, 2), np.uint8), np.float32([[1.5, 2]]), np.uint16([[700, 2]])])
def test_a_map_beside_a_scene_is_refused(cli, pixels):
    files = [write("scene.tif", pixels), row("map.tif", [1, 2])]
    cli.refuses("composite", *files, "--force", "-o", "out.tif", saying="map.tif: is a class map, but scene.tif is not")


def test_a_map_that_lost_its_legend_is_joined_by_code():
    result = geneo.composite([row("a.tif", [3], tags=None), row("b.tif", [1], at=1)])
    assert result.classes.to_array().tolist() == [[3, 1]] and legend_of(result)[-1] == "3 town"


def test_maps_are_not_averaged_in_a_stack_or_a_series(cli):
    maps = [row(f"map_{year}.tif", [code]) for year, code in ((2020, 1), (2022, 3))]
    cli.refuses("composite", *maps, "--every", "year", "-o", "out.tif", saying=["is a class map", "change"])
    stacks = [f"{write('dem.tif', np.float32([[5]]))},{path}" for path in maps]
    cli.refuses("composite", *stacks, "--band-names", "dem,class", "-o", "out.tif", saying="--rule first")


@pytest.mark.parametrize("dtype", ["uint8", "float32"])
def test_a_few_codes_without_a_legend_get_a_warning_or_a_vote(cli, dtype):
    files = [write("a.tif", STRIPES.astype(dtype)), write("b.tif", STRIPES[:, ::-1].astype(dtype))]
    assert "1, 2, 3, which a median mixes" in cli("composite", *files, "-o", "out.tif").err
    for quiet in (["--force"], ["--rule", "first"], ["--band-names", "red"], ["--rule", "mode"]):
        assert "warning" not in cli("composite", *files, *quiet, "-o", "out.tif").err
    assert (read("out.tif") == STRIPES).all() and read("out.tif").dtype == np.uint8
    beside = write("c.tif", STRIPES[:, ::-1].astype(dtype), transform=shifted(12))
    assert "warning" not in cli("composite", "a.tif", beside, "-o", "out.tif").err


def test_what_holds_no_codes_gets_no_vote(cli):
    for pixels, saying in ((np.int8([[-1, 2]]), "--nodata"), (np.ones((2, 1, 1)), "--bands"), (np.eye(1) / 2, "0.5")):
        cli.refuses("composite", write("a.tif", pixels), "--rule", "mode", "-o", "out.tif", saying=saying)
    many = write("a.tif", np.arange(400, dtype=np.uint16).reshape(20, 20))
    cli.refuses("composite", many, "--rule", "mode", "-o", "out.tif", saying="over 255")


def test_a_zero_that_may_be_nodata_is_reported(cli):
    maps = [with_palette(write(name, np.uint8([codes]))) for name, codes in (("a.tif", [0, 1, 2]), ("b.tif", [3] * 3))]
    assert "--nodata 0" in cli("composite", *maps, "-o", "out.tif").err
    for nodata, expected in ((0, [3, 1, 2]), ("none", [0, 1, 2])):
        assert "warning" not in cli("composite", *maps, "--nodata", nodata, "-o", "out.tif").err
        assert read("out.tif").ravel().tolist() == expected


def test_colour_tables_that_disagree_are_reported(caplog):
    palettes = {"a.tif": PALETTE, "b.tif": PALETTE, "c.tif": PALETTE | {1: (255, 255, 0, 255)}}
    maps = [with_palette(row(name, [1, 2], tags=None), palette) for name, palette in palettes.items()]
    geneo.composite(maps[:2])
    assert not caplog.text
    geneo.composite(maps)
    assert "another colour in c.tif than in a.tif" in caplog.text


def test_a_mask_is_not_merged_with_two_other_classes(caplog):
    lakes = row("lakes.tif", [0, 1], {"GENEO_CLASSES": '[[0, "land"], [1, "water"]]'}, at=2)
    assert geneo.composite([mask("burn.tif", [0, 1], "burn"), lakes]).classes.to_array().tolist() == [[0, 1, 2, 3]]
    assert "'burn' in burn.tif, but 'water'" in caplog.text


def test_a_qa_band_by_itself_gets_a_vote():
    files = [write(f"{code}.tif", np.uint8([[[50]], [[code]]]), ["red", "SCL"]) for code in (4, 8)]
    assert geneo.composite(files, bands="SCL").classes.to_array().item() == 4


def test_a_mosaic_is_a_scene_to_to_array_and_a_map_to_to_xarray():
    result = geneo.composite([write("a.tif", np.uint8([[1, 255, 2]]), nodata=255, tags=named("water", "forest"))])
    np.testing.assert_array_equal(result.to_array(), [[[1, np.nan, 2]]], strict=False)
    assert result.to_array().shape == (1, 1, 3)
    labelled = result.to_xarray()
    assert labelled.values.tolist() == [[1, 255, 2]] and labelled.attrs["flag_meanings"] == "water forest"


def test_a_mosaic_keeps_the_band_name_that_its_maps_share():
    soil = [write(f"{name}.tif", STRIPES, ["soil"], COVER) for name in "ab"]
    with rasterio.open(geneo.composite(soil)) as mosaic:
        assert mosaic.descriptions == ("soil",)
    assert geneo.composite([soil[0], write("c.tif", STRIPES, tags=COVER)]).bands[0].name == "class"


def test_one_class_map_may_stand_beside_each_date():
    cover = write("cover.tif", STRIPES, tags=COVER)
    dates = [[write(f"{name}.tif", np.full((2, 12, 12), 7.0), ["red", "nir"]), cover] for name in ("may", "june")]
    assert np.array_equal(geneo.composite(dates).to_array()[2], STRIPES)
