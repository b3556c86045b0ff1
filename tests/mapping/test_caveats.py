from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.raster.files import RasterFile
from geneo.raster.tags import caveat_tags, tagged_caveats
from tests.files import named, write

LOST = "class <water> shrank from 9 to 0 ha; label some of it"
COVER = np.uint8([[1, 2], [2, 1]])


def caveats_of(path):
    with RasterFile(path) as file:
        return list(tagged_caveats(file))


def write_map(path, *caveats, dates=""):
    return write(path, COVER, nodata=255, tags=named("land", "water") | caveat_tags(caveats) | {"GENEO_DATES": dates})


@pytest.mark.parametrize(
    "command", ["change 2020.tif 2021.tif", "composite 2020.tif 2021.tif", "combine a=a.tif b=b.tif"]
)
def test_caveats_are_warned_of_printed_and_recorded(cli, command):
    write_map("2020.tif")
    write_map("2021.tif", LOST)
    write("a.tif", np.float32(COVER))
    write("b.tif", np.float32(COVER.T), tags=caveat_tags([LOST]))
    expected = f"{command.split()[-1].removeprefix('b=')}: {LOST}"

    outcome = cli(*command.split(), "-o", "out.tif", "-q")
    assert outcome.err == f"warning: {expected}\n" and f"caveat: {expected}" in outcome.out
    assert cli(*command.split(), "-o", "out.tif", "--json").json["caveats"] == caveats_of("out.tif") == [expected]


def test_the_report_shows_each_caveat_once_before_its_tables():
    maps = [write_map("2020.tif", LOST), write_map("2021.tif", LOST), write_map("2022.tif", f"2021.tif: {LOST}", "b")]
    result = geneo.change(maps, when="when.tif", report="change.html")
    assert list(result.caveats) == caveats_of("when.tif") == [f"2020.tif, 2021.tif: {LOST}", "2022.tif: b"]
    page = Path("change.html").read_text()
    assert page.index('class="warning">Caveat: 2020.tif, 2021.tif: class &lt;water&gt;') < page.index("<h2>")


def test_a_map_in_memory_keeps_its_caveats():
    pytest.importorskip("xarray")
    mosaic = geneo.composite([write_map("a.tif", LOST), write_map("b.tif")])
    assert geneo.change(["b.tif", mosaic.to_xarray()]).caveats == (f"maps[1]: a.tif: {LOST}",)


def test_change_warns_once_of_maps_of_different_seasons(cli):
    maps = [write_map(f"{day[:4]}.tif", dates=day) for day in ("2019-10-20", "2020-11-15", "2021-04-10")]
    assert not geneo.change(maps[:2]).caveats
    [caveat] = geneo.change(maps).caveats
    assert caveat.startswith("2021.tif: it is of another season than 2019.tif (10 Apr 2021 against 20 Oct 2019")

    write_map("2021.tif", "of another season (10 Apr 2021 against 15 Nov 2020)", dates="2021-04-10")
    assert len(geneo.change(maps[1:]).caveats) == 1
