import csv
import re
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

import geneo
from geneo.labels.raster_legends import read_legend
from geneo.raster.files import RasterFile
from tests.files import NORTH, WEST, named, read, write


def legend_of(path):
    with RasterFile(path) as file:
        return {code: entry for code, entry in read_legend(file).items() if entry.name}


@pytest.fixture
def maps():
    """Three years as indices of forest, town and water. The last file has the classes under other codes."""
    rng = np.random.default_rng(0)
    covers = np.array([rng.choice(4, (30, 40), p=[0.5, 0.3, 0.15, 0.05]) for _ in range(3)])  # 3 is nodata
    write("2020.tif", np.uint8([1, 2, 3, 255])[covers[0]], nodata=255, tags=named("forest", "town", "water"))
    write("2021.tif", np.uint8([1, 2, 3, 0])[covers[1]], nodata=0)
    write("2022.tif", np.uint8([3, 1, 2, 255])[covers[2]], nodata=255, tags=named("Town", "water", "forest"))
    return covers


def test_figures_map_table_and_report_agree_with_a_plain_count(cli, maps):
    outputs = ("-o", "change.tif", "--table", "change.csv", "--report", "change.html", "--preview", "change.png")
    result = cli("change", "2020.tif", "2021.tif", "2022.tif", *outputs, "--json", "--tile", 13).json

    valid = (maps < 3).all(axis=0)
    first, _, last = maps[:, valid]
    matrix = np.array([[((first == a) & (last == b)).sum() for b in range(3)] for a in range(3)])
    pixels = result["pixels"]
    assert result["names"] == ["forest", "town", "water"] and pixels["matrix"] == matrix.tolist()
    assert pixels["by_map"] == [np.bincount(cover[valid]).tolist() for cover in maps]
    assert pixels["loss"][0] == ((first == 0) & (last != 0)).sum() and pixels["gain"][0] == matrix[1:, 0].sum()
    assert pixels["net"] == (np.bincount(last) - np.bincount(first)).tolist()
    assert pixels["left_out"] == ((maps < 3).any(axis=0) & ~valid).sum()
    assert result["hectares"]["matrix"] == pytest.approx(0.09 * matrix)

    change = read("change.tif", 1)
    legend = legend_of("change.tif")
    names = result["names"]
    expected = ["no change" if a == b else f"{names[a]} to {names[b]}" for a, b in zip(first, last, strict=True)]
    assert [legend[code].name for code in change[valid]] == expected and (change[~valid] == 255).all()
    assert len({entry.colour for entry in legend.values()}) == 7 and legend[1].name == "forest to town"

    header, forest, *_, total = csv.reader(Path("change.csv").read_text().splitlines())
    assert header[1:5] == ["forest", "town", "water", "total"] and header[-3:] == ["gain", "loss", "net"]
    assert float(forest[2]) == pytest.approx(0.09 * matrix[0, 1]) and float(total[4]) == pytest.approx(
        0.09 * valid.sum()
    )

    page = Path("change.html").read_text()
    assert page.count("data:image/png") == 4 and page.count("<polyline") == 3 and not re.search(r"https?://", page)


def test_the_text_says_what_was_left_out(cli, maps):
    text = cli("change", "2020.tif", "2021.tif").out
    only_in_one = ((maps[0] < 3) != (maps[1] < 3)).sum()
    assert f"left out: {0.09 * only_in_one:.2f} ha" in text and "accuracy" not in text


def test_one_class_against_the_rest(cli, maps):
    result = geneo.change(["2020.tif", "2021.tif", "2022.tif"], "change.tif", classes="forest")
    assert [entry.name for entry in result.transitions] == ["no change", "other to forest", "forest to other"]
    assert result.pixels.by_map[:, 1].tolist() == (maps[:, (maps < 3).all(axis=0)] == 0).sum(axis=1).tolist()


def test_other_extents_and_a_class_that_appears_later():
    write("a.tif", np.ones((10, 10), np.uint8))
    write("b.tif", np.full((10, 10), 7, np.uint8), transform=from_origin(WEST + 30 * 4, NORTH, 30, 30))
    result = geneo.change(["a.tif", "b.tif"]).to_dict()
    assert result["classes"] == [1, 7] and result["pixels"]["matrix"] == [[0, 60], [0, 0]]
    assert result["pixels"]["left_out"] == 80 and result["transitions"]["names"] == ["no change", "1 to 7"]


def test_degrees_give_true_hectares_at_any_tile_size():
    degrees = {"crs": "EPSG:4326", "transform": from_origin(10, 61, 0.01, 0.01)}
    maps = [write(f"{code}.tif", np.full((100, 100), code, np.uint8), **degrees) for code in (1, 2)]
    whole = geneo.change(maps).to_dict()
    assert whole["hectares"]["changed"] == pytest.approx(612_300, rel=1e-3)  # a degree square at 60.5 north
    assert geneo.change(maps, tile=7).to_dict() == whole


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_more_transitions_than_a_map_holds_and_no_crs():
    sources, targets = np.indices((20, 20), np.uint8)
    plain = {"crs": None, "transform": rasterio.Affine.identity()}
    result = geneo.change([write("a.tif", sources, **plain), write("b.tif", targets, **plain)], "change.tif")
    assert result.hectares is None and "380 pixels changed class" in str(result)
    assert result.transitions[-1].name == "other change" and (read("change.tif") == 381).sum() == 380 - 253


def test_codes_count_through_every_pair_of_classes_whichever_occur():
    before = write("a.tif", np.uint8([[1, 2, 3, 3, 2]]))
    after = write("b.tif", np.uint8([[3, 1, 2, 3, 3]]))
    assert geneo.change([before, after], "change.tif").to_array().ravel().tolist() == [2, 3, 6, 0, 4]


def test_the_rarest_transitions_are_those_that_share_a_code():
    sources, targets = (
        np.append(codes, [code] * 3) for codes, code in zip(np.indices((20, 20)), (19, 18), strict=True)
    )
    geneo.change([write("a.tif", np.uint8([sources])), write("b.tif", np.uint8([targets]))], "change.tif")
    assert read("change.tif", 1)[0, -1] == 20 * 19


def test_an_untagged_fill_is_a_class_until_it_is_named(cli):
    command = ("change", write("a.tif", np.uint8([[0, 1, 2, 2]])), write("b.tif", np.uint8([[1, 0, 2, 1]])), "--json")
    warned = cli(*command)
    assert warned.json["classes"] == [0, 1, 2] and "--map-nodata" in warned.err
    named_fill = cli(*command, "--map-nodata", 0, "-q")
    assert named_fill.json["pixels"]["matrix"] == [[0, 0], [1, 1]] and named_fill.err == ""


def test_a_lower_code_that_appears_in_a_later_map_shifts_no_earlier_class():
    maps = [write(f"{year}.tif", np.uint8([codes])) for year, codes in enumerate([[5, 5, 7], [5, 7, 7], [2, 5, 7]])]
    result = geneo.change(maps).to_dict()
    by_class = dict(zip(result["classes"], np.transpose(result["pixels"]["by_map"]).tolist(), strict=True))
    assert by_class == {2: [0, 0, 1], 5: [2, 1, 1], 7: [1, 2, 1]}


def test_maps_with_no_class_in_common_get_a_warning(cli):
    assert "no class in common" in cli("change", write("a.tif", np.uint8([[1]])), write("b.tif", np.uint8([[2]]))).err


def test_ground_beyond_the_first_map_is_left_out_in_that_maps_pixels():
    write("a.tif", np.ones((10, 10), np.uint8))
    write("b.tif", np.ones((20, 30), np.uint8), transform=from_origin(WEST, NORTH, 15, 15))
    result = geneo.change(["a.tif", "b.tif"]).to_dict()
    assert (result["pixels"]["counted"], result["pixels"]["left_out"]) == (100, 50)
    assert result["hectares"]["left_out"] == pytest.approx(4.5)


def test_the_table_has_each_classs_areas_gain_loss_and_net(cli):
    for year, codes in (("2020", [1, 1, 1, 2]), ("2021", [2, 2, 1, 1])):
        Path(year).mkdir()
        write(f"{year}/map.tif", np.uint8([codes]), transform=from_origin(WEST, NORTH, 100, 100))
    text = cli("change", "2020/map.tif", "2021/map.tif", "--table", "change.csv").out
    _, *rows = csv.reader(Path("change.csv").read_text().splitlines())
    expected = [[1, 2, 3, 3, 2, 1, 2, -1], [1, 0, 1, 1, 2, 2, 1, 1], [2, 2, 4, 4, 4, 3, 3, 0]]
    assert [[float(cell) for cell in row[1:]] for row in rows] == expected
    assert "2020/map.tif" in text and "75.0%" in text and "+1.00" in text


def test_no_transition_has_the_colour_of_a_class():
    result = geneo.change([write("a.tif", np.uint8([[1, 2, 3]])), write("b.tif", np.uint8([[2, 3, 1]]))], "change.tif")
    geneo.cluster("a.tif", "classes.tif", clusters=3)
    with rasterio.open(result) as change, rasterio.open("classes.tif") as classes:
        of_transitions = {change.colormap(1)[code] for code in change.read(1).ravel()}
        assert of_transitions.isdisjoint(classes.colormap(1)[code] for code in (1, 2, 3))


def test_bad_input(cli, maps):
    cli.refuses("change", "2020.tif", saying="two maps or more", status=2)
    cli.refuses("change", "2020.tif", "2021.tif", "-o", "2021.tif", saying="also an input", status=2)
    write("far.tif", np.ones((5, 5), np.uint8), transform=from_origin(0, 0, 30, 30))
    cli.refuses("change", "2020.tif", "far.tif", saying="far.tif: does not overlap the first map")
    write("empty.tif", np.zeros((30, 40), np.uint8), nodata=0)
    cli.refuses("change", "2020.tif", "empty.tif", saying="no pixel has a class in all")
    cli.refuses("change", "2020.tif", "2021.tif", "--preview", "change.png", saying="-o", status=2)
