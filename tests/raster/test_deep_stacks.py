"""Many files are read within a budget of memory and of handles, and each block about once."""

import gc
from collections import Counter
from contextlib import ExitStack

import numpy as np
import pytest
from rasterio.transform import from_origin

from geneo.raster import aligned, deep_stacks, handles
from geneo.raster.aligned import AlignedRaster
from geneo.raster.buffers import Buffers
from geneo.raster.files import RasterFile
from geneo.raster.tiling import plan_tiles
from geneo.raster.window import Window
from geneo.system.threads import Workers
from tests.files import NORTH, WEST, write

FILES = 30
SHAPE = (200, 1500)
BUDGET = 2_500_000  # bytes; a seventh of the files' pixels
TILED = {"tiled": True, "blockxsize": 32, "blockysize": 32}


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def decoded(monkeypatch):
    """How often each block of each file is decoded."""
    counts = Counter()
    original = RasterFile.read

    def counted(file, window, *arguments):
        counts.update((file, block) for block in window.cells(*file.block_shape))
        return original(file, window, *arguments)

    monkeypatch.setattr(RasterFile, "read", counted)
    return counts


def shifted_files(cleanup, pixels, **layout):
    files = []
    for shift in range(FILES):
        transform = from_origin(WEST + 30 * shift, NORTH - 30 * shift, 30, 30)
        path = write(f"{shift}.tif", pixels[shift:, shift:], transform=transform, **layout)
        files.append(cleanup.enter_context(RasterFile(path)))
    return files


@pytest.mark.parametrize("halo", [0, 3])
@pytest.mark.parametrize(("layout", "most_decodings"), [(TILED, 1.2), ({"blockysize": 1}, 2)])
def test_blocks_are_decoded_about_once_within_the_budget(monkeypatch, cleanup, decoded, halo, layout, most_decodings):
    monkeypatch.setattr(deep_stacks, "DEEP_INPUT_BYTES", BUDGET * (1 if "tiled" in layout else 2))
    monkeypatch.setattr("geneo.raster.tiling._INPUT_BYTES", BUDGET)
    pixels = np.random.default_rng(0).integers(0, 60000, SHAPE, np.uint16)
    files = shifted_files(cleanup, pixels, **layout)
    grid = files[0].grid
    rasters = [AlignedRaster(file, [1], grid) for file in files]
    for tile in plan_tiles(grid, rasters, halo=halo):
        for raster in rasters:
            part, raw, _ = raster.read(tile.grow(halo))
            assert not part.area or (raw[0] == pixels[part.slices]).all()
        cached = sum(future.result().raw.nbytes for raster in rasters for future in raster._chunks.values())
        assert cached <= deep_stacks.DEEP_INPUT_BYTES
    assert decoded.total() <= most_decodings * len(decoded)


def test_the_large_belts_of_one_stack_are_decoded_in_parts(monkeypatch, cleanup, decoded):
    monkeypatch.setattr(aligned, "_BELT_BYTES", 1000)
    pixels = np.random.default_rng(0).integers(0, 255, (3, *SHAPE), np.uint8)
    file = cleanup.enter_context(RasterFile(write("stack.tif", pixels, **TILED)))
    grid = file.grid.part(Window(5, 7, *SHAPE))
    raster = AlignedRaster(file, [1, 2, 3], grid)
    plan = deep_stacks.plan_deep_stack(grid, [raster], halo=2, work_bytes=1, output_bytes=1)
    assert len(raster.claim(Window(0, 0, 8, plan.panel_width))) > 1
    for tile in grid.window.split(plan.tile_height, 300):
        part, raw, _ = raster.read(tile.grow(2))
        assert (raw == pixels[part.shift(5, 7).slices]).all()
    assert set(decoded.values()) == {1}


def test_many_output_bands_get_narrow_panels(cleanup):
    file = cleanup.enter_context(RasterFile(write("wide.tif", np.zeros((2, 9000), np.uint8))))
    tiling = plan_tiles(file.grid, [AlignedRaster(file, [1], file.grid)], output_bytes=300)
    assert 256 * tiling.panel_width * 300 <= deep_stacks.DEEP_STRIP_BYTES


def test_a_reprojected_pixel_is_the_same_in_any_window(cleanup):
    degrees = from_origin(-81.01, 36.16, 0.0003, 0.0003)
    other = cleanup.enter_context(
        RasterFile(write("a.tif", np.zeros((900, 900), "uint8"), crs=4326, transform=degrees))
    )
    grid = cleanup.enter_context(RasterFile(write("b.tif", np.zeros((600, 600), np.uint8)))).grid
    whole = np.array(grid.nearest_on(other.grid, grid.window))
    assert whole[2].all()
    for window in grid.window.split(7, 550):
        assert (np.array(grid.nearest_on(other.grid, window)) == whole[window.slices]).all()


def test_memory_is_lent_again_only_when_no_view_of_it_is_left():
    buffers = Buffers()
    sevens = np.full((4, 300, 300), 7, np.uint16)
    view = buffers.copy(sevens)[0]
    address = view.ctypes.data
    nines = buffers.copy(sevens + 2)
    assert (view == 7).all() and (nines == 9).all()
    del view
    assert buffers.copy(sevens).ctypes.data == address


def test_files_beyond_the_limit_of_handles_are_opened_for_each_read(monkeypatch, cleanup):
    gc.collect()
    limit = len(handles._idle) + 5
    monkeypatch.setattr(handles, "_most_idle", lambda: limit)
    files = shifted_files(cleanup, np.ones((40, 40), np.uint8))
    with Workers(3) as workers:
        assert all(workers.map(lambda file: file.read(Window(0, 0, 2, 2), [1]).raw.all(), 3 * files))
    assert len(handles._idle) == limit
    cleanup.close()
    assert len(handles._idle) == limit - 5


def test_a_deep_stack_has_fewer_threads_unless_their_number_was_chosen(monkeypatch):
    monkeypatch.setattr("geneo.system.threads.usable_cores", lambda: 8)
    with Workers(None) as unchosen, Workers(8) as chosen:
        assert [unchosen.by_default(2).threads, unchosen.by_default(None).threads] == [2, 8]
        assert chosen.by_default(2) is chosen
