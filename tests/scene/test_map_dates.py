from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import rasterio

import geneo
from geneo.raster.files import RasterFile
from geneo.scene.map_dates import map_years
from tests.files import linear_model, write

PIXELS = np.random.default_rng(0).random((3, 12, 12)).astype(np.float32)


def years_of(*maps):
    """The years of maps that are given as a name, or as a name and its tags."""
    with ExitStack() as cleanup:
        files = []
        for each in maps:
            name, tags = (each, None) if isinstance(each, str) else each
            Path(name).parent.mkdir(parents=True, exist_ok=True)
            files.append(cleanup.enter_context(RasterFile(write(name, np.ones((2, 2), np.uint8), tags=tags))))
        return map_years(files)


def dated(name, dates):
    return name, {"GENEO_DATES": dates}


def dates_of(path):
    with rasterio.open(path) as dataset:
        return dataset.tags().get("GENEO_DATES")


@pytest.mark.parametrize(
    ("maps", "years"),
    [
        (["crops-2021.tif"], [2021]),
        (["2021/map.tif"], [2021]),
        (["project-2024/map.tif"], [None]),
        (["project-2024/a.tif", "project-2024/b-2020.tif"], [None, 2020]),
        (["2020/out/map.tif", "2021/out/map.tif"], [2020, 2021]),
        (["2020/tile_2048.tif", "2021/tile_2048.tif"], [2020, 2021]),
        (["2024/crops-2020.tif", "2024/crops-2021.tif"], [2020, 2021]),
        (["LC08_L2SP_044034_20201230_20210308_02_T1_map.tif"], [2020]),
        (["LC08_20201230_20210113.tif", "LC08_20201230_20220113.tif"], [2020, 2020]),
        (["crops_2019_v20230115.tif"], [2019]),
        (["MCD12Q1.A2019001.h12v04.061.2022169161028.tif"], [2019]),
        (["nlcd_2016_cover_l48_20210604.tif", "nlcd_2019_cover_l48_20210604.tif"], [2016, 2019]),
        (["tile_2048_2019.tif", "tile_2048_2021.tif"], [2019, 2021]),
        (["model2020_2020.tif", "model2020_2021.tif", "model2020_2022.tif"], [2020, 2021, 2022]),
        (["crops-2020-2021.tif", "crops-2021_22.tif", "crops-1999-00.tif"], [2021, 2022, 2000]),
        (["crops-2010-11.tif", "crops-2011-11.tif"], [2010, 2011]),
        (["crops-2010-11.tif", "crops-2011-12.tif"], [2011, 2012]),
        (["cover_202107.tif", "2022_30m_cdls.tif", "tile_120210.tif"], [2021, 2022, None]),
        ([dated("a.tif", "2020-09-01/2021-08-31"), dated("b.tif", "2022-01-10/2023-01-09")], [2021, 2022]),
        ([dated("a.tif", "2000-03-17/2003-02-06")], [2003]),
        ([dated("crops-2020.tif", "2020-09-01/2021-08-31"), dated("crops-2022.tif", "2021-11-20")], [2020, 2022]),
        ([dated("model2019_for_2021.tif", "2021-07-04")], [2021]),
        ([dated("crops-2021.tif", "damaged")], [2021]),
        ([("a.tif", {"ACQUISITION_DATE": "2019-05-02"}), ("b.tif", {"year": "2020"})], [2019, 2020]),
        ([("a.tif", {"start_datetime": "2020-09-01T00:00:00Z", "end_datetime": "2021-08-31T00:00:00Z"})], [2021]),
        ([("crops-2021.tif", {"TIFFTAG_DATETIME": "2024:01:05 10:00:00"})], [2021]),
    ],
)
def test_years_are_found_without_a_word(caplog, maps, years):
    assert years_of(*maps) == years and not caplog.records


@pytest.mark.parametrize(
    ("maps", "years", "saying"),
    [
        ([dated("crops-2022.tif", "2021-07-04")], [2021], "its name says 2022, but its tags say 4 Jul 2021"),
        ([(f"{year}.tif", {"date": "2024-03-01"}) for year in (2020, 2021)], [2020, 2021], "as its name says"),
        (["crops_2019_v2023.tif"], [2019], "has both 2019 and 2023"),
    ],
)
def test_a_guess_is_warned_of(caplog, maps, years, saying):
    assert years_of(*maps) == years and saying in caplog.text


@pytest.mark.parametrize(
    ("scene", "dates"),
    [
        (["s2_20210704.tif"], "2021-07-04"),
        (["2021.tif"], "2021-01-01/2021-12-31"),
        (["s2_2021-02.tif"], "2021-02-01/2021-02-28"),
        (["s2_03-04-2021.tif"], "2021-01-01/2021-12-31"),
        (["s2_20201104.tif", "s2_20210110.tif"], "2020-11-04/2021-01-10"),
        (["s2_march.tif"], None),
        (["scene.tif"], None),
    ],
)
def test_a_map_records_the_dates_of_its_scene(scene, dates):
    for name in scene:
        write(name, PIXELS)
    model = linear_model("model.txt", 3 * len(scene), "D1", 0.5)
    geneo.apply(model, scene, "map.tif", answer="answer.tif", min_patch=0.2)
    assert dates_of("map.tif") == dates_of("answer.tif") == dates


@pytest.mark.parametrize(("scene", "dates"), [("2021.tif", "2021-01-01/2021-12-31"), ("scene.tif", None)])
def test_a_dem_does_not_date_a_scene(scene, dates):
    stack = [write("srtm_2000.tif", PIXELS[0]), write(scene, PIXELS)]
    assert dates_of(geneo.cluster(stack, "map.tif", clusters=2)) == dates


def test_a_bands_name_may_hold_the_year():
    with RasterFile(write("map.tif", np.ones((2, 2), np.uint8), names=["classification_2019"])) as file:
        assert map_years([file]) == [2019]


def test_dates_pass_through_composites_clusters_mosaics_and_combine():
    scenes = [write(f"s2_2021{day}.tif", PIXELS) for day in ("0810", "0605", "0704")]
    geneo.composite(scenes, "2021.tif")
    geneo.cluster("2021.tif", "clusters.tif", clusters=2)
    geneo.apply(linear_model("model.txt", 3, "D1", 0.5), "2021.tif", "summer.tif", answer="answer.tif")
    geneo.combine({"bright": "answer.tif"}, "combined.tif")
    for path in ("2021.tif", "clusters.tif", "summer.tif", "combined.tif"):
        assert dates_of(path) == "2021-06-05/2021-08-10"

    geneo.apply("model.txt", write("s2_20210901.tif", PIXELS), "autumn.tif")
    assert dates_of(geneo.composite(["summer.tif", "autumn.tif"], "mosaic.tif")) == "2021-06-05/2021-09-01"
    assert dates_of(geneo.composite([*scenes, write("undated.tif", PIXELS)], "partly.tif")) is None


def test_a_map_of_a_series_records_its_calendar():
    looks = [write(f"s2_{day}.tif", PIXELS) for day in ("20200910", "20201105", "20210120", "20210402", "20210615")]
    assert dates_of(geneo.cluster(looks, "map.tif", clusters=2, every="month")) == "2020-09-01/2021-06-30"
    assert dates_of(geneo.composite(looks, "median.tif")) == "2020-09-10/2021-06-15"
