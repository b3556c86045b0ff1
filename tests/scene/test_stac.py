"""STAC items. Every address in them is a local file's, or that of a server on the loopback interface."""

import json
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil

from tests.files import DATA, box, geojson, linear_model, read, write
from tests.loopback import FAULT, LOG, serving
from tests.scene.test_landsat import values

ASSETS = ["blue", "green", "red", "nir08", "swir16", "swir22"]
SIDE = 1024
CLOUD_OPTIMIZED = {"driver": "COG", "compress": "none", "overviews": "none", "blocksize": 256}


def item(name, level=3000, side=8, base="", **properties):
    """Of Sentinel-2, as Earth Search has them."""
    Path("site").mkdir(exist_ok=True)
    assets = {}
    for number, asset in enumerate([*ASSETS, "scl"]):
        pixels = np.full((side, side), 4 if asset == "scl" else level + number, np.uint16)
        rasterio.shutil.copy(write("draft.tif", pixels), f"site/{name}-{asset}.tif", **CLOUD_OPTIMIZED)
        assets[asset] = {"href": f"{base}{name}-{asset}.tif", "raster:bands": [{"scale": 1e-4, "offset": -0.1}]}
    content = {"type": "Feature", "id": name, "assets": assets, "properties": {"platform": "sentinel-2a"} | properties}
    Path(f"site/{name}.json").write_text(json.dumps(content))
    return content


@pytest.mark.parametrize(
    ("level", "is_applied", "blue"), [(3000, False, 0.2), (3000, True, 0.3), (300, True, 0.03), (300, False, 0.03)]
)
def test_an_offset_is_never_applied_twice(level, is_applied, blue):
    item("a", level, **{"earthsearch:boa_offset_applied": is_applied})
    assert values("site/a.json")[0, 0, 0] == pytest.approx(blue)


def test_a_collection_is_many_scenes(cli):
    items = [item(name, level) for name, level in (("a", 2000), ("b", 3000), ("c", 7000))]
    Path("site/all.json").write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    model = linear_model("m.txt", 6, "D1", 0.25)
    cli("composite", "site/all.json", "-o", "median.tif")
    assert read("median.tif")[0, 0, 0] == pytest.approx(0.2)
    cli("apply", model, "site/all.json", "--each", "--out-dir", "maps")
    assert [read(f"maps/{name}.tif").max() for name in "abc"] == [0, 0, 1]
    cli("apply", model, "site/all.json#c", "-o", "map.tif")
    cli.refuses("apply", model, "site/all.json", "-o", "map.tif", saying="holds 3 items")


@pytest.mark.parametrize("text", ["{", "[]", '{"type": "FeatureCollection", "features": [{"id": 1}]}', '{"a": 1}'])
def test_json_that_is_no_item(cli, text):
    Path("a.json").write_text(text)
    cli.refuses("composite", "a.json", "-o", "a.tif", saying="a.json: ")


@pytest.fixture
def site(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setenv("GDAL_HTTP_LOW_SPEED_TIME", "1")
    monkeypatch.setenv("GDAL_HTTP_RETRY_DELAY", "0.05")
    monkeypatch.setattr("geneo.scene.products.catalogues.HTTP_SILENCE", 0.3)
    monkeypatch.setattr("geneo.scene.products.catalogues.HTTP_PAUSE", 0.01)
    item("a", side=SIDE)
    linear_model("m.txt", 6, "D3", 0.1)
    with serving("site") as server:
        yield server


def test_only_the_bands_and_windows_that_are_needed_are_fetched(cli, site):
    cli(
        "apply", "m.txt", f"{site.url}/a.json", "--area", geojson("a.geojson", (box(9, 9, 30, 30), {})), "-o", "map.tif"
    )
    replies = [line.split() for line in Path("site", LOG).read_text().splitlines()]
    fetched = {asset: sum(int(size) for name, size in replies if asset in name) for asset in ASSETS}
    assert read("map.tif").shape == (1, 21, 21) and read("map.tif").all()
    assert fetched["blue"] < 40_000 < fetched["red"] < SIDE * SIDE * 2 / 3


@pytest.mark.parametrize("file", ["a.json", "a-red.tif", "a-scl.tif"])
@pytest.mark.parametrize("kind", [403, 503, "cut", "stall"])
def test_a_lasting_fault_is_an_error_and_never_a_hole(cli, site, monkeypatch, file, kind):
    monkeypatch.setenv("GDAL_HTTP_MAX_RETRY", "0")
    Path("site", FAULT).write_text(json.dumps({"file": file, "kind": kind, "from": 0 if "json" in file else 300_000}))
    outcome = cli.run("apply", "m.txt", f"{site.url}/a.json", "-o", "map.tif", "-q")
    assert outcome.status == 1 and "check the address" in outcome.err and not Path("map.tif").exists()


@pytest.mark.parametrize(("file", "first_byte"), [("a.json", 0), ("a-red.tif", 0), ("a-red.tif", 300_000)])
@pytest.mark.parametrize("kind", [503, "cut"])
def test_a_passing_fault_is_retried(cli, site, file, first_byte, kind):
    Path("site", FAULT).write_text(json.dumps({"file": file, "kind": kind, "times": 2, "from": first_byte}))
    cli("apply", "m.txt", f"{site.url}/a.json", "-o", "map.tif")
    assert (read("map.tif") == 1).all() and "fault" in Path("site", LOG).read_text()


def with_local_assets(original, href_of):
    content = json.loads(original.read_text())
    for name, asset in content["assets"].items():
        content["assets"][name] = {key: asset[key] for key in asset if key != "alternate"} | {"href": href_of(name)}
    Path("item.json").write_text(json.dumps(content))
    return "item.json"


@pytest.mark.real_data
@pytest.mark.parametrize(
    ("name", "nir_asset", "nir"),
    [
        ("LC09_L2SP_092068_20230607_20230609_02_T1_SR.json", "nir08", 0.075),
        ("HLS.L30.T19LDD.2022165T144027.v2.0.json", "nir_narrow", 1),
        ("HLS.S30.T19LDD.2022166T144741.v2.0.json", "nir_narrow", 1),
        ("S2A_12RWT_20240106_0_L2A.json", "nir08", 1),
        ("S2A_29RKH_20200219_0_L2A.json", "nir08", 1),
        ("S2B_33TWN_20220226_0_L2A", "nir08", 0.9),
    ],
)
def test_each_catalogues_items(name, nir_asset, nir):
    def href_of(asset):
        stored = {nir_asset: 10000, "scl": 4, "fmask": 64, "qa_pixel": 21824}.get(asset, 9000)
        return str(write(f"{asset}.tif", np.full((4, 4), stored, np.uint16)))

    found = values(with_local_assets(DATA / "stac" / name, href_of))[:, 0, 0]
    assert len(found) == 6 and found[3] == pytest.approx(nir) == found.max()


@pytest.mark.real_data
def test_real_pixels_that_no_longer_have_their_declared_offset():
    folder = DATA / "stac/S2A_33TWM_20230815_0_L2A"
    files = {"red": "B04.tif", "scl": "SCL.tif"}
    local = with_local_assets(folder / f"{folder.name}.json", lambda name: str(folder / files.get(name, "absent.tif")))
    assert np.nanmedian(values(local, bands="red")) == pytest.approx(0.0319)
