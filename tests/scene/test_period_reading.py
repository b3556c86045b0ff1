"""The series reader, on series that are put together by hand, against the naive version."""

from collections import Counter
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from rasterio.transform import from_origin

from geneo.bands import BandInfo, Timeline
from geneo.kernels.gaps import interpolate_gaps
from geneo.periods import STEP, Calendar
from geneo.raster.files import RasterFile
from geneo.raster.window import Window
from geneo.scene.area import open_area
from geneo.scene.band import Band
from geneo.scene.fill import UntaggedFill
from geneo.scene.looks import Look, Series, period_bands
from geneo.scene.masks import QualityMask, open_mask
from geneo.scene.quality import Flagging
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers
from tests import naive
from tests.files import NORTH, WEST, write

SHAPE = (20, 45)
WHOLE = Window(0, 0, *SHAPE)
LAYERS = (BandInfo("red"), BandInfo("nir"))
CLOUD = Flagging(values=(1,), patterns=())
SCALE = 0.5


class Maker:
    """Writes a series a part at a time, and keeps each part's true values on the whole grid."""

    def __init__(self, cleanup):
        self.cleanup = cleanup
        self.rng = np.random.default_rng(0)
        self.grid = self.open("grid.tif", np.zeros(SHAPE, np.uint8)).grid
        self.looks = []
        self.truth = []

    def open(self, name, pixels, window=WHOLE, **profile):
        transform = from_origin(WEST + 30 * window.left, NORTH - 30 * window.top, 30, 30)
        return self.cleanup.enter_context(
            RasterFile(write(name, pixels[window.slices], transform=transform, **profile))
        )

    def part(self, name, cloud, window=WHOLE, holes=0.0, lacks=None):
        """A file for each layer, and one for the QA band. `cloud` is a share of the pixels, or their flags."""
        is_cloud = self.rng.random(SHAPE) < cloud
        quality = QualityMask(self.open(f"{name}-qa.tif", is_cloud.astype(np.uint8), window), self.grid, CLOUD, 1)
        bands = []
        values = np.full((len(LAYERS), *SHAPE), np.nan)
        for layer, info in enumerate(LAYERS):
            stored = self.rng.integers(1, 9000, SHAPE, np.uint16) * (self.rng.random(SHAPE) >= holes)
            file = self.open(f"{name}-{info.name}.tif", stored, window)
            bands.append(None if layer == lacks else Band(file, 1, info, (0,), SCALE, quality=(quality,)))
            if layer != lacks:
                values[layer][window.slices] = np.where(is_cloud | (stored == 0), np.nan, SCALE * stored)[window.slices]
        return tuple(bands), values

    def look(self, period, *parts):
        self.looks.append(Look(period, None, tuple(bands for bands, _ in parts)))
        self.truth.append((period, [values for _, values in parts]))

    def scene(self, count):
        series = Series(Timeline(Calendar(STEP, count), LAYERS), tuple(self.looks))
        return Scene("series", self.grid, tuple(period_bands(series)), 0, (), (), dates=count, series=series)

    def expected(self, count):
        """The values and the numbers of clear looks, by band."""
        layers = [
            naive.period_values([(period, [part[layer] for part in parts]) for period, parts in self.truth], count)
            for layer in range(len(LAYERS))
        ]
        return [np.stack(planes, axis=1).reshape(-1, *SHAPE) for planes in zip(*layers, strict=True)]


@pytest.fixture
def maker():
    with ExitStack() as cleanup:
        yield Maker(cleanup)


@pytest.fixture
def ragged(maker):
    """Seven periods: some empty, some with several looks, and with looks before and after them."""
    west, east = Window(0, 0, 18, 25), Window(3, 20, 20, 45)
    for number, period in enumerate([-2, 1, 1, 1, 2, 2, 5, 5, 5, 5, 9]):
        first = maker.part(f"{number}a", 0.7, west, holes=0.1, lacks=1 if number == 4 else None)
        maker.look(period, first, maker.part(f"{number}b", 0.7, east, holes=0.1))
    maker.look(4, maker.part("overcast", 1))
    return maker.scene(7)


@pytest.fixture
def reads(monkeypatch):
    """The number of reads of each file, by name."""
    counts = Counter()
    original = RasterFile.read

    def counted(file, *arguments):
        counts[file.name.removesuffix(".tif")] += 1
        return original(file, *arguments)

    monkeypatch.setattr(RasterFile, "read", counted)
    return counts


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_kernel_interpolates_as_numpy_does(dtype):
    rng = np.random.default_rng(0)
    times = [7, -3, 0, 1, 30, 4]
    planes = np.where(rng.random((6, 3, 70)) < 0.6, np.nan, rng.normal(size=(6, 3, 70))).astype(dtype)
    planes[:, 0] = 2.5
    expected = naive.interpolated(planes, times, times)
    interpolate_gaps(dict(zip(times, planes, strict=True)))
    assert np.isnan(expected).any()
    np.testing.assert_allclose(planes, expected, atol=1e-6)


def test_periods_are_medians_of_mosaics_with_their_gaps_interpolated(maker, ragged):
    expected, expected_counts = maker.expected(7)
    values, counts = SceneReader(ragged).read_with_counts(WHOLE)
    np.testing.assert_allclose(values, expected, rtol=1e-5)
    assert (counts == expected_counts).all()
    same_values, filled = SceneReader(ragged).read_with_gaps(WHOLE)
    assert same_values.tobytes() == values.tobytes()
    assert (filled == (expected_counts == 0) & ~np.isnan(expected)).all()
    assert np.isnan(expected).any() and filled.any() and counts.max() > 2


@pytest.mark.parametrize("wanted", [[0], [13], [6, 7], [9, 2, 12, 3], [4, 4, 8]])
def test_values_have_the_same_bits_in_any_window_and_company(ragged, wanted):
    frame = WHOLE.grow(3)
    whole = SceneReader(ragged).read(frame)[wanted]
    for reader in (SceneReader(ragged, wanted), SceneReader(ragged, wanted).without_cache()):
        tiles = list(frame.split(7, 16))
        with Workers(3) as workers:
            for tile, values in zip(tiles, workers.map(reader.read, tiles), strict=True):
                np.testing.assert_array_equal(values, whole[tile.within(frame)])


def test_an_undated_band_and_a_rescaled_one_keep_their_rows(maker, ragged):
    heights = np.arange(WHOLE.area, dtype=np.float32).reshape(SHAPE)
    dem = Band(maker.open("dem.tif", heights), 1, BandInfo("dem"))
    scene = replace(ragged, bands=(*ragged.bands, dem, ragged.bands[6].rescaled(2, 10)))
    values, filled = SceneReader(scene, [14, 15, 6]).read_with_gaps(WHOLE)
    assert (values[0] == heights).all() and not filled[0].any()
    np.testing.assert_array_equal(values[1], 2 * values[2] + 10)
    np.testing.assert_array_equal(filled[1], ~np.isnan(values[2]))


def test_a_series_moves_to_a_study_area_with_its_clouds(maker, ragged):
    inside = np.zeros(SHAPE, np.uint8)
    inside[4:15, 10:30] = 1
    inside[6, 12] = 0
    area = open_area(write("area.tif", inside), maker.grid, "the series", maker.cleanup)
    scene = replace(ragged.on(area.grid), outside=area)
    expected = SceneReader(ragged).read(Window(3, 9, 16, 31))
    np.testing.assert_array_equal(SceneReader(scene.with_surroundings).read(area.grid.window.grow(1)), expected)
    expected[:, 3, 3] = np.nan
    np.testing.assert_array_equal(SceneReader(scene).read(area.grid.window), expected[:, 1:-1, 1:-1])


def test_untagged_fill_is_a_gap_only_where_every_band_of_its_look_has_it(maker):
    stored = np.full((2, *SHAPE), 40, np.uint16)
    stored[0, 0, :2] = 0
    stored[1, 0, 0] = 0
    file = maker.open("striped.tif", stored)
    bands = tuple(Band(file, index, info) for index, info in enumerate(LAYERS, 1))
    maker.look(0, (bands, None))
    maker.look(1, maker.part("next", 0))
    fill = UntaggedFill(bands, (65535, 0))
    first, second = SceneReader(replace(maker.scene(2), fills=(fill,)), [0, 2]).read(WHOLE)
    assert first[0, :3].tolist() == [second[0, 0], 0, 40]
    assert fill.found == {0}


def test_a_clear_period_reads_only_its_own_files(maker, reads):
    for period in range(3):
        maker.look(period, maker.part(f"{period}", 0), maker.part(f"{period}twin", 0))
    SceneReader(maker.scene(3), [3]).read(WHOLE.grow(2))
    assert reads == {"1-qa": 1, "1-nir": 1}


def test_neighbours_are_read_only_while_they_can_fill_a_gap(maker, reads):
    for period, cloud in enumerate([0, 0, 1, 0.5, 0, 0]):
        maker.look(period, maker.part(f"{period}", cloud))
    SceneReader(maker.scene(6), [6, 7]).without_cache().read(WHOLE)
    assert set(reads.values()) == {1}
    assert set(reads) == {"2-qa"} | {f"{period}-{name}" for period in (1, 3, 4) for name in ("qa", "red", "nir")}


def test_gaps_that_nothing_can_fill_do_not_read_other_dates(maker, reads):
    is_hidden = np.zeros(SHAPE)
    is_hidden[:5] = 1
    for period in range(4):
        maker.look(period, maker.part(f"{period}", is_hidden, Window(0, 0, 20, 30)))
    scene = maker.scene(4)

    SceneReader(scene, [2]).read(Window(0, 35, 20, 45))  # beyond every footprint
    assert not reads
    SceneReader(scene, [2]).read(WHOLE)  # cloudy on every date
    assert [name for name in reads if "qa" not in name] == ["1-red"]

    mask = open_mask(write("mask.tif", is_hidden.astype(np.uint8)), maker.grid, maker.cleanup)
    reads.clear()
    SceneReader(replace(scene, masks=(mask,)), [2]).read(Window(0, 0, 5, 45))
    assert set(reads) == {"mask"}
    SceneReader(replace(scene, masks=(mask,)), [2]).read(WHOLE)
    assert set(reads) == {"mask", "1-qa", "1-red"}


@pytest.mark.parametrize(("interleave", "expected_reads"), [("pixel", 1), ("band", 6)])
def test_a_stack_is_read_in_few_calls_with_each_dates_own_qa_band(maker, reads, interleave, expected_reads):
    stored = maker.rng.integers(1, 9000, (4, 3, *SHAPE), np.uint16)
    stored[:, 2] = maker.rng.random((4, *SHAPE)) < 0.7
    file = maker.open("stack.tif", stored.reshape(-1, *SHAPE), interleave=interleave)
    for period, (*layers, clouds) in enumerate(stored):
        quality = (QualityMask(file, maker.grid, CLOUD, 3 * period + 3),)
        bands = tuple(Band(file, 3 * period + index, info, quality=quality) for index, info in enumerate(LAYERS, 1))
        maker.look(period, (bands, np.where(clouds, np.nan, layers)))
    values = SceneReader(maker.scene(4), [0, 1]).read(WHOLE)
    np.testing.assert_allclose(values, maker.expected(4)[0][:2], rtol=1e-5)
    assert reads == {"stack": expected_reads}
