"""`apply --each` with a model of a series."""

import json
from pathlib import Path

import pytest

import geneo
from tests.files import read, write
from tests.years_of_looks import fields, files, looks, stack

COVER = fields()


@pytest.fixture(autouse=True)
def _trained():
    write("labels.tif", COVER, nodata=255)
    geneo.train_tree(stack("2021.tif", looks(2021, COVER)), "labels.tif", "m.txt", every="month", holdout=0)


def statuses(cli, *scenes):
    outcomes = cli("apply", "m.txt", "--each", *scenes, "--out-dir", "maps", "--strict", "--json").json["scenes"]
    assert all((read(outcome["map"], 1) == COVER).mean() > 0.99 for outcome in outcomes)
    return {Path(outcome["map"]).name: outcome["status"] for outcome in outcomes}


def test_a_series_may_be_a_stack_a_folder_or_joined_files(cli):
    stack("2022.tif", looks(2022, COVER))
    files("2023", looks(2023, COVER, range(1, 12)))
    Path("2023/notes.txt").write_text("no raster")
    joined = ",".join(map(str, files("2024", looks(2024, COVER))))
    scenes = ("2022.tif", "2023", joined)
    assert statuses(cli, *scenes) == dict.fromkeys(["2022.tif", "2023.tif", "ndvi_20240115.tif"], "mapped")
    files("2023", looks(2023, COVER, [12]))
    assert list(statuses(cli, *scenes).values()) == ["skipped", "mapped", "skipped"]


def test_a_collection_is_one_series_that_is_mapped_again_if_an_asset_changes(cli):
    def collection(year):
        planes = looks(year, COVER)
        items = [
            {
                "type": "Feature",
                "stac_version": "1.0.0",
                "id": f"LC08_L1TP_044034_{day:%Y%m%d}_02_T1",
                "properties": {"datetime": f"{day}T10:00:00Z"},
                "assets": {"red": {"href": str(path), "type": "image/tiff", "roles": ["data"]}},
            }
            for day, path in zip(planes, files(str(year), planes), strict=True)
        ]
        Path(f"{year}.json").write_text(json.dumps({"type": "FeatureCollection", "features": items}))
        return f"{year}.json"

    geneo.train_tree(collection(2021), "labels.tif", "m.txt", every="month", holdout=0)
    assert statuses(cli, collection(2022)) == {"2022.tif": "mapped"}
    assert statuses(cli, "2022.json") == {"2022.tif": "skipped"}
    files("2022", looks(2022, COVER, [6]))
    assert statuses(cli, "2022.json") == {"2022.tif": "mapped"}
