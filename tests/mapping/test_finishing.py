"""--min-patch and --confidence."""

from pathlib import Path

import numpy as np
import pytest
from rasterio.transform import from_origin
from scipy import ndimage

import geneo
from geneo.raster.files import RasterFile
from tests import synthetic
from tests.files import box, geojson, linear_model, read, write

THREE_CLASSES = "geneo: 1\nkind: feature\nbands: 3\nanswer: {1: D1, 2: D2, 3: D3}\n"


def patch_sizes(classes):
    """At each pixel, that of its patch."""
    sizes = np.zeros(classes.shape, int)
    for code in set(np.unique(classes)) - {255}:
        patches, _ = ndimage.label(classes == code)
        sizes[patches > 0] = np.bincount(patches.ravel())[patches[patches > 0]]
    return sizes


@pytest.fixture
def small_cells(monkeypatch):
    monkeypatch.setattr("geneo.mapping.sieve.sieving._CELL", 32)
    monkeypatch.setattr("geneo.mapping.sieve.sieving._SQUARE", 8)


def test_small_patches_are_merged_and_the_rest_stay(cli, small_cells):
    answers = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(3, 150, 200)), (0, 1.5, 1.5))
    answers[:, 40:60, 40:90] = np.nan
    Path("m.txt").write_text(THREE_CLASSES)
    apply = ("apply", "m.txt", write("scene.tif", answers))
    cli(*apply, "-o", "plain.tif")
    counts = cli(*apply, "-o", "a.tif", "--min-patch", 1.8, "--json").json["counts"]
    cli(*apply, "-o", "b.tif", "--min-patch", 1.8, "--tile", 17)

    plain, merged = read("plain.tif", 1), read("a.tif", 1)
    stays = (patch_sizes(plain) >= 20) | (plain == 255)
    assert not stays.all() and np.array_equal(merged[stays], plain[stays]) and np.array_equal(merged, read("b.tif", 1))
    assert patch_sizes(merged)[plain != 255].min() >= 20 and counts == np.bincount(merged.ravel())[1:4].tolist()
    written = {name + suffix for name in "ab" for suffix in (".tif", ".tif.aux.xml", ".qml")}
    assert {path.name for path in Path().glob("[ab.]*")} == written


def merged(classes, hectares, **options):
    """The map of a scene whose classes are these, with 0 for nodata. A pixel has 0.09 hectares."""
    classes = np.array(classes)
    answers = np.where(classes == 0, np.nan, [classes == code for code in (1, 2, 3)])
    Path("m.txt").write_text(THREE_CLASSES)
    geneo.apply("m.txt", write("scene.tif", answers), "map.tif", min_patch=hectares, **options)
    return read("map.tif", 1).tolist()


@pytest.mark.parametrize(("hectares", "code"), [(0.2, 2), (0.27, 2), (0.28, 3)])
def test_only_a_patch_below_the_limit_goes_and_to_its_largest_neighbour(hectares, code):
    assert merged([[1] * 5 + [2] * 3 + [3] * 6], hectares) == [[1] * 5 + [code] * 3 + [3] * 6]


def test_pixels_that_touch_at_a_corner_are_not_one_patch():
    assert merged(1 + np.pad(np.eye(4, dtype=int), 1), 0.18) == [[1] * 6] * 6


def test_a_patch_that_nodata_surrounds_stays():
    assert merged([[1, 1, 1, 1, 0, 2, 0, 0, 0, 0]], 0.27) == [[1, 1, 1, 1, 255, 2, 255, 255, 255, 255]]


def test_patches_are_merged_after_smoothing():
    """Smoothing takes the corners off a square of nine pixels, which leaves five."""
    assert merged(1 + np.pad(np.ones((3, 3), int), 3), 0.7, smooth=1) == [[1] * 9] * 9


def test_small_patches_among_other_small_ones_go_too():
    speckled = np.random.default_rng(0).integers(1, 4, (30, 30))
    assert patch_sizes(np.array(merged(speckled, 0.9))).min() >= 10


def test_a_large_map_is_merged_without_seams():
    """Patches of 3 and of 7 pixels alternate, so that some lie across any seam."""
    row = np.tile([1] * 7 + [2] * 7 + [3] * 3 + [2] * 8, 170)
    assert merged([row], 0.6) == [np.where(row == 3, 2, row).tolist()]


def test_overlays_are_never_merged_and_hectares_need_a_crs(cli, toy):
    speck = write("speck.tif", np.uint8(np.arange(2400).reshape(40, 60) == 70))
    apply = ("apply", linear_model("m.txt", 6, "D1", 100), "-o", "map.tif", "--min-patch", 1)
    assert cli(*apply, "scene.tif", "--overlay", f"well={speck}", "--json").json["counts"][2] == 1
    cli.refuses(*apply, write("bare.tif", toy[0], crs=None), saying="has no CRS")


def test_update_merges_too():
    speckled = synthetic.landscape().astype(np.uint8)
    synthetic.write_first_year(speckled)
    speckled[20, 20] = 1 + speckled[20, 20] % 2
    model = geneo.train_tree("2020.tif", "labels.tif")
    result = geneo.update(model, "2020.tif", before="2020.tif", before_map=write("old.tif", speckled), min_patch=0.5)
    assert patch_sizes(result.to_array()).min() > 5 and sum(result.counts) == speckled.size


def test_confidence_is_the_winners_margin(cli):
    answers = np.random.default_rng(0).normal(size=(3, 20, 30)).astype(np.float32)
    answers[1, 4, 4] = np.nan
    Path("m.txt").write_text(THREE_CLASSES)
    cli("apply", "m.txt", write("scene.tif", answers), "-o", "map.tif", "--confidence", "margin.tif")
    np.testing.assert_allclose(read("margin.tif", 1), np.diff(np.sort(answers, axis=0), axis=0)[-1], atol=1e-6)
    cli("apply", linear_model("m.txt", 3, "D1", 0.5), "scene.tif", "-o", "map.tif", "--confidence", "margin.tif")
    np.testing.assert_allclose(read("margin.tif", 1), np.abs(answers[0] - 0.5), atol=1e-6)


def test_speckle_that_one_round_leaves_is_merged_too(small_cells):
    speckled = 1 + np.random.default_rng(0).normal(size=(3, 60, 500)).argmax(axis=0)
    assert patch_sizes(np.array(merged(speckled, 2.7))).min() >= 30


@pytest.mark.parametrize("seed", range(8))
def test_a_study_area_has_the_classes_of_the_whole_map(small_cells, seed):
    rng = np.random.default_rng(seed)
    noise = ndimage.gaussian_filter(rng.normal(size=(3, 90, 120)), (0, 1, 1))
    classes = np.where(rng.random((90, 120)) < 0.02, 0, 1 + noise.argmax(axis=0))
    inside = np.zeros(classes.shape, np.uint8)
    inside[30:50, 40:60] = inside[45:58, 55:90] = 1
    options = {"hectares": rng.choice([0.5, 3, 12]), "smooth": seed % 2}
    whole = np.where(inside, merged(classes, **options), 255)
    assert merged(classes, area=write("area.tif", inside), **options) == whole[30:58, 40:90].tolist()


def test_the_larger_neighbour_may_show_its_size_far_from_the_area(small_cells):
    row = [1] * 200 + [2] + [3] * 199
    area = geojson("area.geojson", (box(0, 200, 1, 210), {}))
    assert merged([row], 0.2, area=area) == [[1] + [3] * 9]


def test_a_patch_is_as_large_beyond_the_area_as_it_is_inside(small_cells):
    area = geojson("area.geojson", (box(0, 59, 1, 64), {}))
    assert merged([[1] * 60 + [2] * 100], 5, area=area) == [[1, 2, 2, 2, 2]]


def test_a_pixel_has_the_same_hectares_with_an_area_as_without():
    """Pixels of 0.01 degrees have 122 hectares in the middle of this scene, and 117 in its first rows."""
    place = {"crs": "EPSG:4326", "transform": from_origin(0, 20, 0.01, 0.01)}
    plane = np.zeros((2400, 8), np.uint8)
    plane[2, 2:4] = 1
    inside = np.uint8(np.indices(plane.shape)[0] < 5)
    apply = (linear_model("m.txt", 1, "D1", 0.5), write("scene.tif", plane, nodata=9, **place))
    assert geneo.apply(*apply, min_patch=240).counts[1] == 2
    assert geneo.apply(*apply, min_patch=240, area=write("area.tif", inside, **place)).counts[1] == 2


def test_ground_that_cannot_change_the_area_is_not_read(monkeypatch):
    plane = np.ones((3000, 3000), np.uint8)
    plane[20, 20] = 2
    write("large.tif", plane, tiled=True)
    windows = []
    read_window = RasterFile.read
    monkeypatch.setattr(RasterFile, "read", lambda *args: windows.append(args[1]) or read_window(*args))
    area = geojson("area.geojson", (box(10, 10, 30, 30), {}))
    assert geneo.apply(linear_model("m.txt", 1, "D1", 1.5), "large.tif", area=area, min_patch=1).counts == (400, 0)
    assert max(max(window.bottom, window.right) for window in windows) <= 1024


def test_update_sees_patches_beyond_the_area():
    cover = synthetic.landscape().astype(np.uint8)
    synthetic.write_first_year(cover)
    years = {"before": "2020.tif", "before_map": write("old.tif", cover), "min_patch": 3}
    model = geneo.train_tree("2020.tif", "labels.tif")
    whole = geneo.update(model, "2020.tif", **years).to_array()
    part = geneo.update(model, "2020.tif", area=geojson("area.geojson", (box(10, 10, 90, 100), {})), **years).to_array()
    assert patch_sizes(part).min() < 33 and np.array_equal(part, whole[10:90, 10:100])
