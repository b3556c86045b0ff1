"""The areas that `zones` measures."""

import geopandas
import numpy as np
import pyogrio
import pyproj
import pytest
import rasterio
import rasterstats
import shapely
from rasterio.transform import Affine, from_origin

import geneo
from geneo.raster.tags import caveat_tags
from tests.files import CRS, DATA, NORTH, WEST, box, geojson, named, write

PIXEL = 0.09  # hectares
ELLIPSOID = pyproj.Geod(ellps="WGS84")


def noise(shape=(40, 60), seed=0):
    return np.random.default_rng(seed).integers(0, 5, shape).astype(np.uint8)


def layer(shapes, crs=CRS, path="zones.gpkg"):
    geopandas.GeoDataFrame(geometry=list(shapes), crs=crs).to_file(path)
    return path


def blobs(transform, count=25):
    """Overlapping zones with holes and islands, on and around a grid of 40 x 60 pixels."""
    random = np.random.default_rng(1)
    centres = shapely.points(random.uniform((-10, -10), (70, 50), (count, 2)))
    rings = shapely.difference(shapely.buffer(centres, random.uniform(4, 20, count)), shapely.buffer(centres, 2.3))
    shapes = shapely.union(rings, shapely.buffer(centres[::-1], 1.9))
    return [shapely.affinity.affine_transform(shape, transform.to_shapely()) for shape in shapes]


def true_hectares(shape, crs):
    (in_degrees,) = geopandas.GeoSeries([shapely.segmentize(shape, shape.length / 2000)], crs=crs).to_crs(4326)
    return abs(ELLIPSOID.geometry_area_perimeter(shapely.orient_polygons(in_degrees))[0]) / 1e4


def assert_as_rasterstats(result, path, shapes):
    expected = rasterstats.zonal_stats(shapes, path, categorical=True)
    for ours, theirs in zip(result.pixels.by_class[0], expected, strict=True):
        assert {entry.code: count for entry, count in zip(result.legend, ours, strict=True) if count} == theirs


@pytest.mark.parametrize("crs", [CRS, "EPSG:4326", "EPSG:3857"])
def test_the_counts_are_those_of_rasterstats(crs):
    write("map.tif", noise(), nodata=0)
    shapes = geopandas.GeoSeries(blobs(from_origin(WEST, NORTH, 30, 30)), crs=CRS)
    assert_as_rasterstats(geneo.zones("map.tif", layer(shapes.to_crs(crs), crs)), "map.tif", shapes)


@pytest.mark.real_data
def test_real_polygons_count_as_in_rasterstats():
    cover, polygons = DATA / "nc/strata.tif", DATA / "nc/landsat96_polygons.shp"
    with rasterio.open(cover) as dataset:
        shapes = geopandas.read_file(polygons).to_crs(dataset.crs).geometry
    assert_as_rasterstats(geneo.zones(cover, polygons), cover, shapes)


@pytest.mark.parametrize(
    "transform",
    [from_origin(WEST, NORTH, 30, 30) * Affine.rotation(25), Affine(30, 0, WEST, 0, 20, NORTH)],
    ids=["rotated", "south-up"],
)
def test_each_centre_counts_as_its_class_or_nodata_or_uncovered(transform):
    codes = noise().astype(np.uint16) * 1000
    shapes = blobs(transform)
    result = geneo.zones(write("map.tif", codes, nodata=0, transform=transform), layer(shapes))
    around = np.pad(codes, 40, constant_values=9)
    rows, columns = np.indices(around.shape) - 39.5
    x, y = transform * (columns, rows)
    for zone, shape in enumerate(shapes):
        inside = around[shapely.contains_xy(shape, x, y)]
        counted = [*result.pixels.by_class[0, zone], result.pixels.nodata[0, zone], result.pixels.uncovered[0, zone]]
        assert counted == [(inside == code).sum() for code in (1000, 2000, 3000, 4000, 0, 9)]
    np.testing.assert_allclose(result.hectares.total, result.pixels.total * abs(transform.determinant) / 1e4)


@pytest.mark.parametrize(
    ("crs", "transform"),
    [
        ("EPSG:4326", from_origin(10, 62, 0.05, 0.05)),
        ("EPSG:3857", from_origin(1e6, 8.5e6, 500, 500)),
        ("EPSG:2264", from_origin(2e6, 7e5, 100, 100)),
    ],
    ids=["degrees", "web-mercator", "feet"],
)
def test_hectares_are_true_at_any_tile_size(crs, transform):
    write("map.tif", np.maximum(noise(), 1), nodata=0, crs=crs, transform=transform)
    on_it, around_it, far_off = (
        shapely.box(*transform * (left, bottom), *transform * (right, top))
        for top, left, bottom, right in [(5, 5, 35, 50), (-30, -1200, 60, 70), (0, 1500, 40, 1600)]
    )
    layer([on_it, around_it, far_off], crs)
    result = geneo.zones("map.tif", "zones.gpkg")
    expected = [true_hectares(shape, crs) for shape in (on_it, around_it, far_off)]
    np.testing.assert_allclose(result.hectares.total[0], expected, rtol=1e-3)
    assert result.hectares.by_class[0, 0].sum() == pytest.approx(expected[0], rel=1e-3)
    assert geneo.zones("map.tif", "zones.gpkg", tile=7, threads=3).to_dict() == result.to_dict()


def test_zones_anywhere_on_earth_have_their_area_uncovered():
    far = [shapely.box(99, -40, 101, -35).difference(shapely.box(99.5, -39, 100, -38)), shapely.box(-90, 30, -70, 40)]
    across_the_antimeridian = shapely.Polygon([(179, 10), (-179, 10), (-179, 11), (179, 11)])
    result = geneo.zones(write("map.tif", noise(), nodata=0), layer([*far, across_the_antimeridian], 4326))
    expected = [true_hectares(shape, 4326) for shape in (*far, shapely.box(0, 10, 2, 11))]
    np.testing.assert_allclose(result.hectares.total[0], expected, rtol=1e-3)
    assert (result.pixels.total - result.pixels.uncovered).tolist() == [[0, 2400, 0]]


@pytest.mark.parametrize(
    ("crs", "transform", "edge"),
    [
        ("EPSG:4326", from_origin(0, 0.5, 0.1, 0.1), 0),
        ("EPSG:6933", from_origin(-17367530, 50000, 9640, 10000), 180),
        ("EPSG:3857", from_origin(20037508.34 - 3.6e6, 5000, 1000, 1000), 180),
        ("EPSG:3832", from_origin(20037508.34 - 3.6e6, 5000, 1000, 1000), -30),
    ],
    ids=["from-0-to-360", "the-whole-world", "up-to-180", "centred-on-the-pacific"],
)
def test_a_zone_at_the_edge_of_the_world_does_not_wrap_around_it(crs, transform, edge):
    write("map.tif", np.ones((10, 3600), np.uint8), crs=crs, transform=transform)
    shapes = [shapely.box(edge - side, -0.1, edge + side, 0.1) for side in (0.1, 3)]
    result = geneo.zones("map.tif", layer(shapes, 4326))
    assert (result.hectares.by_class[0, :, 0] / [true_hectares(shape, 4326) for shape in shapes] < 1.3).all()
    assert result.hectares.by_class.all()


def test_a_zone_around_a_pole_has_its_area():
    write("map.tif", noise(), nodata=0, crs="EPSG:6931", transform=from_origin(0, 0, 30, 30))
    result = geneo.zones("map.tif", layer([shapely.box(-5e5, -5e5, 5e5, 5e5)], 6931))
    assert result.hectares.total.item() == pytest.approx(1e8, rel=1e-4)


def test_many_zones_on_the_same_ground_each_count_it():
    write("map.tif", np.ones((200, 200), np.uint8))
    zones = geojson("zones.geojson", *[(box(0, 0, 200, 200), {"name": number % 15}) for number in range(30)])
    assert geneo.zones("map.tif", zones, field="name").pixels.total.tolist() == [[40_000] * 15]


def test_the_commonest_class_is_never_nodata_and_a_tie_goes_to_the_lowest_code(cli):
    write("map.tif", np.uint8([[0, 0, 0, 7, 7, 3, 3, 0]]), nodata=0)
    geojson("zones.geojson", *[(box(0, left, 1, right), {}) for left, right in [(0, 4), (3, 7), (0, 2), (20, 30)]])
    result = cli("zones", "map.tif", "zones.geojson", "--json").json
    assert result["commonest"] == [[7, 3, None, None]] and result["commonest_share"] == [[0.25, 0.5, None, None]]
    outcome = cli("zones", "map.tif", "zones.geojson")
    assert "4 zones; 1 wholly beyond the map; 1 with only nodata; 1 with a tie" in outcome.out and not outcome.err


def test_a_series_is_matched_by_name_and_counted_on_each_maps_own_grid(cli):
    write("cover-2021.tif", np.uint8([[1, 1, 2, 0]]), tags=named("soy", "maize"), nodata=0)
    finer = np.uint8([[2, 2, 2, 3, 1, 1]] * 2)
    write("cover-2022.tif", finer, tags=named("Maize", "soy", "rice"), transform=from_origin(WEST, NORTH, 15, 15))
    geojson("zones.geojson", (box(0, 0, 1, 4), {}))
    result = cli("zones", "cover-2021.tif", "cover-2022.tif", "zones.geojson", "--json").json
    assert result["years"] == [2021, 2022] and result["names"] == ["soy", "maize", "rice"]
    hectares = {key: np.ravel(values) / PIXEL for key, values in result["hectares"].items()}
    assert hectares["by_class"] == pytest.approx([2, 1, 0, 1.5, 1, 0.5])
    assert hectares["nodata"] == pytest.approx([1, 0]) and hectares["uncovered"] == pytest.approx([0, 1])


def test_another_programs_legend_matches_by_all_its_names_and_lists_only_what_is_found(cli):
    for path, names in (("a.tif", ["soy", "rice", "oats"]), ("b.tif", ["rice", "soy", "oats"])):
        categories = "".join(f"<Category>{name}</Category>" for name in ["", *names])
        band = f'<PAMRasterBand band="1"><CategoryNames>{categories}</CategoryNames></PAMRasterBand>'
        sidecar = write(path, np.uint8([[1, 1]]), nodata=0).with_suffix(".tif.aux.xml")
        sidecar.write_text(f"<PAMDataset>{band}</PAMDataset>")
    outcome = cli("zones", "a.tif", "b.tif", geojson("zones.geojson", (box(0, 0, 1, 2), {})), "--json")
    assert outcome.json["names"] == ["soy", "rice"] and outcome.json["pixels"]["by_class"] == [[[2, 0]], [[0, 2]]]


def test_a_field_may_change_its_only_class_quietly(cli):
    maps = [write(f"{name}.tif", np.uint8([[code]]), nodata=0) for name, code in (("a", 2), ("b", 3))]
    outcome = cli("zones", *maps, geojson("zones.geojson", (box(0, 0, 1, 1), {})), "--json")
    assert outcome.json["commonest"] == [[2], [3]] and not outcome.err


@pytest.mark.parametrize("count", [1, 2])
def test_class_joins_classes_against_the_rest(count):
    write("map.tif", np.uint8([[1, 2, 3, 3, 3]]), tags=named("oak", "pine", "grass"))
    result = geneo.zones(["map.tif"] * count, geojson("z.geojson", (box(0, 0, 1, 5), {})), classes=["oak", "pine"])
    assert result.to_dict()["names"] == ["other", "oak + pine"]
    assert result.pixels.by_class.tolist() == [[[3, 2]]] * count


def test_untagged_nodata_is_pointed_out_and_can_be_named(cli):
    write("map.tif", np.uint8([[0, 1, 2, 255]]))
    geojson("zones.geojson", (box(0, 0, 1, 4), {}))
    warnings = cli("zones", "map.tif", "zones.geojson", "-q").err
    assert "--map-nodata 0" in warnings and "--map-nodata 255" in warnings
    outcome = cli("zones", "map.tif", "zones.geojson", "--map-nodata", "0,255", "--json")
    assert outcome.json["classes"] == [1, 2] and outcome.json["pixels"]["nodata"] == [[2]] and not outcome.err


def test_a_map_without_a_class_gives_only_nodata(cli):
    write("map.tif", np.zeros((2, 2), np.uint8), nodata=0)
    geojson("zones.geojson", (box(0, 0, 2, 2), {}))
    assert "1 with only nodata" in cli("zones", "map.tif", "zones.geojson", "-o", "out.gpkg").out
    series = geneo.zones(["map.tif", write("clear.tif", np.uint8([[4]])), "map.tif"], "zones.geojson")
    assert series.to_dict()["commonest"] == [[None], [4], [None]]


def test_a_maps_caveats_are_passed_on(cli):
    write("map.tif", noise(), nodata=0, tags=caveat_tags(["water vanished"]))
    outcome = cli("zones", "map.tif", geojson("zones.geojson", (box(0, 0, 5, 5), {})), "--json", "-q")
    assert outcome.err == "warning: map.tif: water vanished\n"
    assert outcome.json["caveats"] == ["map.tif: water vanished"]
    assert "caveat: map.tif: water vanished" in cli("zones", "map.tif", "zones.geojson", "-o", "out.gpkg").out
    assert "water vanished" in pyogrio.read_info("out.gpkg")["layer_metadata"]["DESCRIPTION"]


def test_a_map_without_a_crs_is_counted_in_pixels():
    write("map.tif", np.uint8([[1, 1, 2]]), crs=None)
    result = geneo.zones("map.tif", geojson("zones.geojson", (box(0, 0, 1, 2000), {})))
    assert result.hectares is None and result.rows()[0].items() >= {"class_1_pixels": 2, "total_pixels": 2000}.items()


def test_only_the_tiles_under_zones_are_read():
    reports = []
    write("map.tif", noise(), nodata=0)
    geneo.zones("map.tif", geojson("zones.geojson", (box(2, 2, 8, 18), {})), tile=10, progress=reports.append)
    assert [(report.done, report.total) for report in reports] == [(1, 2), (2, 2)]


def test_amounts_are_refused_however_the_tiles_fall(cli):
    write("map.tif", np.arange(400, dtype=np.uint16).reshape(20, 20))
    geojson("zones.geojson", (box(0, 0, 20, 20), {}))
    cli.refuses("zones", "map.tif", "zones.geojson", "--tile", 5, saying="over 255 different values")
