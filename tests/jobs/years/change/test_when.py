import itertools
from pathlib import Path

import numpy as np
import pytest
import rasterio
from rasterio.transform import from_origin

import geneo
from geneo.labels.raster_legends import read_legend
from geneo.raster.files import RasterFile
from tests import naive
from tests.files import named, read, write

CODES = {"A": 1, "B": 2, "C": 3, "-": 255}
NODATA = 65535


def write_maps(histories, years=None, **profile):
    """A map for each year, with a pixel for each history. A history has a letter for each year, and - for cloud."""
    planes = np.uint8([[CODES[letter] for letter in history] for history in histories]).T
    rows = 32 if len(histories) % 32 == 0 else 1
    tags = named("forest", "crop", "town")
    return [
        write(f"cover-{year}.tif", plane.reshape(rows, -1), nodata=255, tags=tags, **profile)
        for year, plane in zip(years or itertools.count(2020), planes, strict=False)
    ]


@pytest.mark.parametrize(
    ("history", "plain", "lasting", "undone"),
    [
        ("AAAA", 0, 0, 0),
        ("AABB", 2022, 2022, 0),
        ("ABAA", 2022, 0, 1),
        ("ABABB", 2023, 2023, 1),
        ("ABBABB", 2024, 2021, 1),
        ("ABABA", 2024, 0, 2),
        ("ABBA", 2023, 2023, 0),
        ("ABCC", 2022, 2022, 0),
        ("AB-A", 2023, 0, 1),
        ("AAAB", 2023, 2023, 0),
        ("BAAA", 2021, 2021, 0),
        ("A--A", 0, 0, 0),
        ("A--B", 2023, 2023, 0),
        ("-AB-", 2022, 2022, 0),
        ("-A--", NODATA, NODATA, 0),
    ],
)
def test_the_histories_of_the_manual(history, plain, lasting, undone):
    maps = write_maps([history, "A" * len(history)])
    assert geneo.change(maps, when="when.tif").to_array().tolist() == [[plain, 0]]
    result = geneo.change(maps, when="when.tif", lasting=True)
    assert result.to_array().tolist() == [[lasting, 0]] and result.history.undone_changes == undone


@pytest.mark.parametrize("lasting", [False, True])
def test_every_history_of_five_years_agrees_with_a_naive_twin(cli, lasting):
    years = [2015, 2018, 2019, 2020, 2021]
    histories = ["".join(letters) for letters in itertools.product(CODES, repeat=len(years))]
    maps = write_maps(histories, years)
    outputs = ("--when", "when.tif", "-o", "change.tif", "--report", "change.html", "--json", "--tile", 13)
    outcome = cli("change", *maps, *outputs, *["--lasting"] * lasting)
    result = outcome.json

    mapped = [[None if letter == "-" else letter for letter in history] for history in histories]
    kept, dates = zip(*(naive.pixel_history(classes, years, lasting) for classes in mapped), strict=True)
    assert read("when.tif").ravel().tolist() == [NODATA if year is None else year for year in dates]
    assert "warning" not in outcome.err

    changed = [(classes, years.index(year)) for classes, year in zip(kept, dates, strict=True) if year]
    assert result["when"]["years"] == years[1:]
    assert result["when"]["pixels"] == {
        "by_year": [dates.count(year) for year in years[1:]],
        "changed": len(changed),
        "unchanged": dates.count(0),
        "after_a_gap": sum(classes[index - 1] is None for classes, index in changed),
        "unconfirmed": sum(not any(classes[index + 1 :]) for classes, index in changed),
        "undated": dates.count(None) - 1,
    }
    assert result["when"]["hectares"]["by_year"] == pytest.approx([0.09 * dates.count(year) for year in years[1:]])

    always_clear = np.array([classes for classes in kept if all(classes)])
    assert result["pixels"]["by_map"] == [[(year == letter).sum() for letter in "ABC"] for year in always_clear.T]
    assert read("change.tif", 1).tolist() == geneo.change(maps, "plain.tif").to_array().tolist()

    page = Path("change.html").read_text()
    assert page.count("<rect") == 4 and f"<td>{0.09 * dates.count(2019):.2f}</td>" in page
    assert ("undone" in result) == ("were undone" in page) == lasting
    if lasting:
        undone = np.array(kept) != np.array(mapped)
        assert result["undone"]["pixels"] == {"by_map": undone.sum(axis=0).tolist(), "ground": undone.any(axis=1).sum()}
        assert result["undone"]["changes"] == undone.sum() and f"undone: {undone.sum()}," in page


def test_the_years_are_named_and_grow_darker(cli):
    text = cli("change", *write_maps(["ABBB", "ABAA"]), "--when", "when.tif", "--lasting", "--preview", "when.png").out
    with RasterFile("when.tif") as file:
        legend = {code: entry for code, entry in read_legend(file).items() if entry.name}
    assert [entry.name for entry in legend.values()] == ["no change", *(f"changed in 202{n}" for n in (1, 2, 3))]
    brightness = [sum(bytes.fromhex(entry.colour[1:])) for entry in legend.values()]
    assert brightness == sorted(set(brightness), reverse=True)
    assert "undone: 1, on 0.09 ha" in text and ["2021", "0.09", "50.0%", "0.09"] in map(str.split, text.splitlines())


def test_pixels_of_unequal_size_are_measured():
    maps = write_maps(["ABB", "AAA"] * 16, crs="EPSG:4326", transform=from_origin(0, 70, 1, 1))
    result = geneo.change(maps, when="when.tif")
    assert result.history.hectares.last_changed[1] == pytest.approx(result.hectares.gain.sum())


def test_years_are_dated_although_no_ground_is_always_clear(cli):
    maps = write_maps(["A-B", "-AA", "AB-"])
    outcome = cli("change", *maps, "--when", "when.tif", "-o", "change.tif", "--table", "t.csv", "--report", "r.html")
    assert read("when.tif", 1).tolist() == [[2022, 0, 2021]] and "only --when has results" in outcome.err
    cli.refuses("change", *maps, "--lasting", saying="no pixel has a class in all of them")
    cli.refuses("change", *write_maps(["A-", "-A"]), "--when", "other.tif", saying="no pixel has a class in all")


def test_years_come_from_tags_or_from_the_option(cli):
    maps = [path.rename(name) for path, name in zip(write_maps(["AAB"]), ["c.tif", "a.tif", "b.tif"], strict=True)]
    cli.refuses("change", *maps, "--when", "when.tif", saying=["c.tif, a.tif, b.tif: no year", "--years"])
    cli("change", *maps, "--when", "when.tif", "--years", "1990,2004-2005")
    assert read("when.tif").item() == 2005
    assert geneo.change([read(path, 1) for path in maps], when="when.tif", years=range(2001, 2004)).to_array() == 2003

    for year, path in enumerate(maps, 2010):
        with rasterio.open(path, "r+") as dataset:
            dataset.update_tags(GENEO_DATES=f"{year}-07-04")
    assert geneo.change(maps, when="when.tif").to_array() == 2012


@pytest.mark.parametrize(
    ("years", "saying"),
    [
        ("2020,2021", "one year for each of the 3 maps"),
        ("2020,2022,2021", "2021 after 2022"),
        ("2020,2020,2021", "2020 after 2020"),
        ("20,21,22", "'20', which is no year"),
        ("2022-2020", "which is no year"),
    ],
)
def test_wrong_years_are_refused(cli, years, saying):
    cli.refuses("change", *write_maps(["AAB"]), "--when", "when.tif", "--years", years, saying=saying, status=2)


def test_maps_out_of_order_or_of_one_year(cli):
    first, second, twin = write_maps(["AAB"], [2020, 2021, "2021b"])
    cli.refuses("change", second, first, "--when", "when.tif", saying="cover-2020.tif is of 2020, but comes after")
    cli.refuses("change", first, second, twin, "--when", "when.tif", saying="are both of 2021")
    assert "earliest first" in cli("change", second, first).err
    assert not cli("change", first, second, twin, "-q").err
    assert not cli("change", second, first, "--years", "2000,2001", "-q").err


def test_undoing_between_distant_years_is_warned_of(cli):
    assert "at least 5 years apart" in cli("change", *write_maps(["ABA"], [2000, 2010, 2015]), "--lasting").err


def test_brief_changes_count_in_the_classes_areas_unless_they_are_undone(cli):
    maps = write_maps(["ABA"])
    assert geneo.change(maps, lasting=True).pixels.by_map[1].tolist() == [1, 0, 0]
    result = cli("change", *maps, "--json").json
    assert not {"when", "undone"} & result.keys() and result["pixels"]["by_map"][1] == [0, 1, 0]
