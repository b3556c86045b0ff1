"""The files of zones that `zones` reads, and the tables that it writes."""

import csv
import sqlite3
from contextlib import closing
from pathlib import Path

import geopandas
import numpy as np
import pyogrio
import pytest
from shapely.geometry import shape

import geneo
from tests.files import CRS, NORTH, WEST, box, geojson, named, write

RUN = ("zones", "map.tif", "zones.geojson")


@pytest.fixture(autouse=True)
def _map():
    """Ten rows of four pixels of forest, four of water and two of nodata."""
    write("map.tif", np.uint8([[1] * 4 + [2] * 4 + [0] * 2] * 10), tags=named("forest", "water"), nodata=0)


def table(path="out.csv"):
    with open(path, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def stored(query, path="out.gpkg"):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(query).fetchall()


def test_the_table_has_each_features_attributes_and_figures(cli):
    geojson("zones.geojson", (box(0, 1, 1, 12), {"name": "São José", "id": 7}), (box(0, 8, 1, 9), {"name": "b"}))
    assert not cli(*RUN, "-o", "out.csv").err
    assert Path("out.csv").read_text("utf-8-sig").splitlines() == [
        "zone,name,id,forest_ha,water_ha,nodata_ha,uncovered_ha,total_ha,commonest,commonest_code,commonest_share",
        "1,São José,7,0.27,0.36,0.18,0.18,0.99,water,2,0.3636",
        "2,b,,0.0,0.0,0.09,0.0,0.09,,,",
    ]


def test_names_stay_as_they_are_for_a_join_but_no_formula_runs(cli):
    names = ["007", "7", "NA", "1-2", "-99", "Łódź", "=1+1"]
    geojson("zones.geojson", *[(box(0, 0, 1, 1), {"Code": name, "other": 1}) for name in names])
    assert cli(*RUN, "--field", "code", "-o", "out.csv", "--json").json["zones"] == names
    assert [row["Code"] for row in table()] == [*names[:-1], "'=1+1"] and "other" not in table()[0]


def test_features_with_one_value_are_one_zone_and_those_without_stay_apart(cli):
    geojson(
        "zones.geojson",
        (box(0, 0, 1, 3), {"name": "b", "owner": "x", "lot": 1}),
        (box(0, 0, 1, 1), {"name": None, "owner": "y", "lot": 2}),
        (box(0, 2, 1, 4), {"name": "b", "owner": "x", "lot": 3}),
        (box(0, 0, 1, 2), {"name": None, "owner": "z", "lot": 4}),
    )
    outcome = cli(*RUN, "--field", "name", "-o", "out.gpkg")
    assert "2 features without a value of 'name'" in outcome.err and "are joined" in outcome.err
    rows = stored("SELECT name, owner, lot, forest_ha FROM zones")
    assert rows == [("b", "x", None, 0.36), (None, "y", 2, 0.09), (None, "z", 4, 0.18)]
    assert geopandas.read_file("out.gpkg").geometry[0].equals(shape(box(0, 0, 1, 4)))


def test_a_geopackage_keeps_the_shapes_their_crs_and_their_attributes(cli):
    shapes = [shape(box(0, 0, 2, 2)), shape(box(0, 0, 1, 1)).union(shape(box(3, 5, 4, 7)))]
    frame = geopandas.GeoDataFrame(
        {"fid": [4, 9], "code": ["007", None], "share": [0.5, None]}, geometry=shapes, crs=CRS
    )
    frame["count"] = frame["fid"].astype("Int32").where([True, False])
    frame["sown"] = np.array(["2021-03-04T05:06", "NaT"], "datetime64[ms]")
    frame["is_organic"] = [True, False]
    frame = frame.to_crs(4326)
    frame.to_file("all.gpkg", layer="fields")
    frame[:1].to_file("all.gpkg", layer="roads")
    cli.refuses("zones", "map.tif", "all.gpkg", saying="all.gpkg#fields")
    assert not cli("zones", "map.tif", "all.gpkg#fields", "--field", "fid", "-o", "out.gpkg").err

    query = "SELECT fid, code, share, count, typeof(count), replace(sown, '.000', ''), is_organic FROM "
    assert stored(query + "zones") == stored(query + "fields", "all.gpkg")
    written = geopandas.read_file("out.gpkg")
    assert written.crs == frame.crs and written.geom_equals(frame).all()
    assert pyogrio.read_info("out.gpkg")["geometry_type"] == "MultiPolygon"
    assert written.commonest.tolist() == ["forest", "water"]


def test_long_identifiers_stay_exact_beside_a_null():
    geojson("zones.geojson", (box(0, 0, 1, 1), {"cell": None}), (box(0, 0, 1, 1), {"cell": 2**60 + 1}))
    assert [row["cell"] for row in geneo.zones("map.tif", "zones.geojson").rows()] == [None, 2**60 + 1]


def test_a_series_has_a_row_per_year_in_csv_and_columns_per_year_in_a_geopackage(cli):
    maps = [write(f"crops{year}.tif", np.uint8([[year - 2020]]), tags=named("soy", "rice")) for year in (2021, 2022)]
    geojson("zones.geojson", (box(0, 0, 1, 1), {"name": "a", "year": 1999}), (box(0, 0, 1, 2), {"name": "b"}))
    cli("zones", *maps, "zones.geojson", "--field", "name", "-o", "out.csv")
    assert [(row["name"], row["year"], row["commonest"], row["total_ha"]) for row in table()] == [
        ("a", "2021", "soy", "0.09"),
        ("a", "2022", "rice", "0.09"),
        ("b", "2021", "soy", "0.18"),
        ("b", "2022", "rice", "0.18"),
    ]
    cli("zones", *maps, "zones.geojson", "-o", "out.gpkg")
    assert stored("SELECT soy_ha_2021, soy_ha_2022, commonest_2022 FROM zones") == [(0.09, 0, "rice")] * 2
    assert not cli("zones", *maps, "zones.geojson", "-o", "out.csv", "-q").err
    assert (table()[0]["year"], table()[0]["year_2"]) == ("1999", "2021")


def test_no_column_hides_another(cli):
    write("map.tif", np.uint8([[1, 2, 2, 3, 3, 3]]), tags=named("Total", "Soy", "soy"))
    geojson("zones.geojson", (box(0, 0, 1, 6), {"zone": "R1", "fid": "x", "geom": 5, "tags": ["a", "b"]}))
    cli(*RUN, "-o", "out.gpkg")
    columns = "zone_2, zone, fid, geom, tags, Total_1_ha, Soy_2_ha, soy_3_ha, total_ha"
    assert stored(f"SELECT {columns} FROM zones") == [(1, "R1", "x", 5, "a, b", 0.09, 0.18, 0.27, 0.54)]


def test_figures_of_an_earlier_run_are_kept_with_a_warning(cli):
    geojson("zones.geojson", (box(0, 0, 1, 1), {}))
    cli(*RUN, "-o", "out.gpkg")
    assert "forest_ha_2" in cli("zones", "map.tif", "out.gpkg", "-o", "again.gpkg", "-q").err


def test_every_odd_feature_keeps_its_row(cli):
    (ring,) = box(0, 0, 4, 4)["coordinates"]
    odd = {
        "null": None,
        "empty": {"type": "Polygon", "coordinates": []},
        "point": {"type": "Point", "coordinates": [WEST + 15, NORTH - 15]},
        "road": {"type": "LineString", "coordinates": ring[:2]},
        "sliver": box(0, 0, 0.3, 3),
        "fence": {"type": "LineString", "coordinates": ring},
        "bow tie": {"type": "Polygon", "coordinates": [[ring[index] for index in (0, 2, 1, 3, 0)]]},
        "not a number": {"type": "Polygon", "coordinates": [[ring[0], [np.nan, np.nan], *ring[2:]]]},
        "mixed": {"type": "GeometryCollection", "geometries": [box(0, 0, 1, 2), box(0, 1, 1, 3)]},
    }
    geojson("zones.geojson", *[(geometry, {"name": name}) for name, geometry in odd.items()])
    outcome = cli(*RUN, "-o", "out.gpkg", "--json", "-q")
    assert outcome.json["pixels"]["total"] == [[0, 0, 0, 0, 0, 16, 8, 0, 3]]
    for words in ("3 features had no readable shape", "2 features of only points", "1 zone without a pixel's centre"):
        assert words in outcome.err
    assert stored("SELECT name FROM zones") == [(name,) for name in odd]


def test_a_few_slivers_get_only_a_note(cli):
    geojson("zones.geojson", (box(0, 0, 0.3, 3), {}), *[(box(0, 0, 1, 1), {})] * 20)
    assert "without a pixel's centre" in cli(*RUN).err and not cli(*RUN, "-q").err


def test_a_missing_or_wrong_crs(cli):
    geopandas.GeoDataFrame(geometry=[shape(box(0, 0, 1, 2))], crs=CRS).to_file("bare.shp")
    Path("bare.prj").unlink()
    assert "names no CRS" in cli("zones", "map.tif", "bare.shp", "-o", "out.gpkg").err
    assert geopandas.read_file("out.gpkg").crs == CRS
    for wrong in ("EPSG:4326", "EPSG:32618"):
        geojson("zones.geojson", (box(0, 0, 1, 2), {}), crs=wrong)
        cli.refuses(*RUN, "-o", "out.csv", saying=["no zone lies on map.tif", "--zones-crs"])
    assert cli(*RUN, "--zones-crs", CRS, "--json").json["pixels"]["total"] == [[2]]


def test_one_map_of_a_series_may_miss_the_zones(cli):
    write("small.tif", np.uint8([[1]]), tags=named("forest", "water"))
    outcome = cli("zones", "small.tif", "map.tif", geojson("zones.geojson", (box(5, 5, 6, 6), {})), "--json")
    assert "no zone lies on small.tif" in outcome.err and outcome.json["pixels"]["uncovered"] == [[1], [0]]


def test_mistaken_arguments_are_refused(cli):
    geojson("zones.geojson", (box(0, 0, 1, 1), {"name": "a"}))
    geojson("points.geojson", ({"type": "Point", "coordinates": [WEST, NORTH]}, {}))
    cli.refuses("zones", "zones.geojson", saying="give the maps first", status=2)
    cli.refuses("zones", "zones.geojson", "map.tif", saying="give the maps first", status=2)
    cli.refuses("zones", "map.tif", "map.tif", saying="is not a vector file")
    cli.refuses("zones", "map.tif", "points.geojson", saying="has no polygons")
    cli.refuses(*RUN, "--field", "nme", saying="did you mean 'name'")
    cli.refuses(*RUN, "-o", "out.shp", saying="CSV or a GeoPackage", status=2)


def test_only_its_own_unedited_geopackage_is_replaced(cli):
    geopandas.GeoDataFrame(geometry=[shape(box(0, 0, 1, 2))], crs=CRS).to_file("mine.gpkg", layer="zones")
    geojson("zones.geojson", (box(0, 0, 1, 1), {}))
    cli.refuses("zones", "map.tif", "mine.gpkg#zones", "-o", "mine.gpkg", saying="is also an input", status=2)
    cli.refuses(*RUN, "-o", "mine.gpkg", saying="may hold someone's work")
    cli(*RUN, "-o", "out.gpkg")
    first = Path("out.gpkg").read_bytes()
    cli(*RUN, "-o", "out.gpkg", "--tile", 3)
    assert Path("out.gpkg").read_bytes() == first
    geopandas.read_file("mine.gpkg").to_file("out.gpkg", layer="notes")
    cli.refuses(*RUN, "-o", "out.gpkg", saying="may hold someone's work")


def test_a_table_of_zones_with_coordinates_is_not_taken_for_someones_points(cli):
    geojson("zones.geojson", (box(0, 0, 1, 1), {"lon": 1, "lat": 2}))
    for _ in range(2):
        cli(*RUN, "-o", "out.csv")
    Path("points.csv").write_text("lon,lat,class\n1,2,soy\n")
    cli.refuses(*RUN, "-o", "points.csv", saying="a table of points")


def test_the_printed_table_stays_short_and_narrow(cli):
    write("map.tif", np.arange(1, 16, dtype=np.uint8)[None], nodata=0)
    fields = [(box(0, 0, 1, 15), {"name": f"field {number}"}) for number in range(99)]
    geojson("zones.geojson", (box(5, 0, 6, 1), {"name": "elsewhere"}), *fields)
    lines = cli(*RUN).out.splitlines()
    assert len(lines) == 13 and lines[0].startswith("name (ha)") and "8 more" in lines[0]
    assert lines[1].startswith("field 0") and lines[-2] == "and 90 more; -o FILE.csv writes them all"


def test_a_run_file(cli):
    geojson("zones.geojson", (box(0, 0, 1, 1), {"name": "a"}))
    Path("run.yaml").write_text("maps: map*.tif\nzones: zones.geojson\nfield: name\noutput: out.csv\n")
    cli("zones", "-c", "run.yaml")
    assert table()[0]["forest_ha"] == "0.09"


def test_a_data_frame_gives_rows_and_can_be_saved():
    frame = geopandas.GeoDataFrame({"name": ["a"]}, geometry=[shape(box(0, 0, 1, 2))], crs=CRS)
    result = geneo.zones("map.tif", frame)
    assert list(result.rows()[0].items())[:3] == [("zone", 1), ("name", "a"), ("forest_ha", 0.18)]
    assert geopandas.read_file(result.save("out.gpkg")).commonest.tolist() == ["forest"]
    with pytest.raises(geneo.UsageError, match="is also an input"):
        geneo.zones("map.tif", "out.gpkg").save("out.gpkg")
