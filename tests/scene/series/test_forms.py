"""Every form in which a series can be given opens as the same bands."""

import random
import tarfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from rasterio.transform import from_origin

import geneo
from tests.files import CRS, DATA, NORTH, WEST, read, write
from tests.series import CLOUD_VALUE, ROLES, Synthetic, collection, opened

SERIES = Synthetic.of()
GRID = from_origin(WEST, NORTH, 30, 30)


def shuffled(items):
    return random.Random(0).sample(items, len(items))


def tagged_files():
    return [
        write(f"{name}.tif", values, SERIES.names, tags={"datetime": f"{day} 11:27:09.99"})
        for name, day, values in zip("fbadce", SERIES.days, SERIES.values, strict=True)
    ]


def stack_with_band_tags():
    path = SERIES.stack(name="{layer}")
    with rasterio.open(path, "r+") as dataset:
        for index in dataset.indexes:
            dataset.update_tags(index, DATE=str(SERIES.days[(index - 1) // len(SERIES.names)]))
    return path


def layer_files():
    names = [f"X{day:%Y.%m.%d}" for day in SERIES.days]
    return [write(f"{layer}.tif", SERIES.values[:, index], names) for index, layer in enumerate(SERIES.names)]


def netcdf_files():
    days = ",".join(str((day - date(2000, 1, 1)).days) for day in SERIES.days)
    tags = {"NETCDF_DIM_EXTRA": "{time}", "NETCDF_DIM_time_DEF": "{6,6}", "NETCDF_DIM_time_VALUES": f"{{{days}}}"}
    for index, layer in enumerate(SERIES.names):
        write("draft.tif", SERIES.values[:, index].astype("int16"), tags=tags | {"time#units": "days since 2000-01-01"})
        with rasterio.open("draft.tif", "r+") as dataset:
            for band in dataset.indexes:
                dataset.update_tags(band, NETCDF_VARNAME=layer)
        rasterio.shutil.copy("draft.tif", f"{index}.nc", driver="netCDF")
    return [f"{index}.nc" for index in range(len(SERIES.names))]


def xee(x, y):
    dataset = SERIES.cube().drop_attrs().to_dataset("band").assign_attrs(crs=CRS)
    return dataset.rename(x=x, y=y).sortby(y).transpose("time", x, y)


FORMS = {
    "stack": SERIES.stack,
    "stack by layer": lambda: SERIES.stack(by_layer=True),
    "stack from toBands": lambda: SERIES.stack(name="{day:%Y%m%d}T112119_{day:%Y%m%d}T112708_T29TNE_{layer}"),
    "stack with band tags": stack_with_band_tags,
    "file per date": lambda: shuffled(SERIES.date_files()),
    "file per date with tags": lambda: sorted(tagged_files()),
    "folder per date": lambda: shuffled(SERIES.date_files("run_20240101/{day:%Y/%m/%d}/scene.tif")),
    "file per band and date": lambda: shuffled(SERIES.band_files()),
    "files with ids": lambda: shuffled(SERIES.band_files("S2A_T17SNA_{day:%Y%j}T16000{step}_{layer}_20m.tif")),
    "band files in dated folders": lambda: shuffled(SERIES.band_files("{day}/{layer}.tif")),
    "dated files in band folders": lambda: shuffled(SERIES.band_files("{layer}/{day}.tif")),
    "file per layer": layer_files,
    "NetCDF": netcdf_files,
    "stackstac": lambda: SERIES.cube(shift=0).astype(float).chunk(time=1, band=1, x=5),
    "stackstac, newest first": lambda: SERIES.cube(shift=0).isel(time=slice(None, None, -1)),
    "odc-stac": lambda: SERIES.cube().to_dataset("band").chunk(time=2, y=7),
    "Dataset as an array": lambda: SERIES.cube().to_dataset("band").to_array(),
    "list of dates": lambda: shuffled(list(SERIES.cube())),
    "Xee": lambda: xee("X", "Y"),
    "Xee in degrees": lambda: xee("lon", "lat"),
}


@pytest.fixture(scope="module")
def expected():
    """Each date is a month, and each cloud is filled in from the months beside it."""

    def filled(curve):
        return np.interp(range(len(curve)), np.flatnonzero(~np.isnan(curve)), curve[~np.isnan(curve)])

    return np.apply_along_axis(filled, 0, SERIES.clear).reshape(-1, *SERIES.truth.shape)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_same_bands(form, expected, caplog):
    scene, values = opened(FORMS[form](), qa_band="SCL")
    assert [layer.role for layer in scene.timeline.layers] == list(ROLES)
    assert sorted(scene.timeline.days) == SERIES.days and scene.timeline.calendar.every == "month"
    assert (scene.grid.crs, scene.grid.transform) == (CRS, GRID)
    np.testing.assert_allclose(values, expected, rtol=1e-6)
    assert not caplog.text


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    scene, labels = SERIES.stack(folder / "stack.tif"), SERIES.labels(folder / "labels.tif")
    return geneo.train_tree(scene, labels, folder / "m.txt", qa_band="SCL", bands="nir,red", holdout=0).model


@pytest.mark.parametrize("form", FORMS)
def test_a_model_needs_no_flags_for_any_form(form, model, expected):
    _, values = opened(FORMS[form](), model)
    np.testing.assert_allclose(values, expected.reshape(6, 4, 12, 12)[:, [3, 2]].reshape(values.shape), rtol=1e-6)


def test_a_collection_is_a_series(expected, model, caplog):
    search = collection(shuffled(SERIES.items()))
    scene, values = opened(search)
    np.testing.assert_allclose(values, expected / 10_000, rtol=1e-5)
    assert {layer.unit for layer in scene.timeline.layers} == {"surface reflectance"}
    assert caplog.text.count("has no swir1") == 3
    assert [layer.role for layer in opened(search, model)[0].timeline.layers] == ["nir", "red"]


def test_a_collection_of_few_dates_needs_every():
    search = collection(SERIES.items()[:3])
    with pytest.raises(geneo.GeneoError, match=r"holds 3 items.*--every"):
        opened(search)
    assert opened(search, every="month")[0].dates == 3


def landsat(day, spacecraft, level, processed="20230101", west=WEST):
    """A bundle whose red has the reflectance `level`, and whose nir has twice that."""
    name = f"L{'C' if spacecraft > 7 else 'T'}0{spacecraft}_L2SP_016035_{day:%Y%m%d}_{processed}_02_T1"
    red = 4 if spacecraft > 7 else 3
    stored = {f"SR_B{red}": (level + 0.2) / 2.75e-5, f"SR_B{red + 1}": (2 * level + 0.2) / 2.75e-5, "QA_PIXEL": 64}
    with tarfile.open(f"{name}.tar", "w") as bundle:
        for band, value in stored.items():
            grid = from_origin(west, NORTH, 30, 30)
            bundle.add(write(f"{name}_{band}.TIF", np.full((12, 12), value, np.uint16), transform=grid))
    return f"{name}.tar"


def test_sensors_are_matched_by_role():
    days = SERIES.days
    products = [landsat(days[0], 5, 0.1), landsat(days[1], 8, 0.2), collection(SERIES.items()[2:])]
    scene, values = opened(products, bands="red,nir")
    assert [(layer.role, layer.name) for layer in scene.timeline.layers] == [("red", None), ("nir", None)]
    assert values[:4, 0, 0] == pytest.approx([0.1, 0.2, 0.2, 0.4], abs=1e-4)
    with pytest.raises(geneo.GeneoError, match="'B4' is red or nir"):
        opened(products, bands="B4", every="month")


def test_a_model_that_picked_by_band_numbers_finds_their_roles_on_other_sensors():
    products = [landsat(day, 8, SERIES.truth / 10) for day in SERIES.days]
    geneo.train_tree(products, SERIES.labels(), "m.txt", bands="B4", holdout=0)
    _, values = opened([landsat(SERIES.days[0], 5, 0.3), *products[1:]], "m.txt")
    assert values[0, 0, 0] == pytest.approx(0.3, abs=1e-4)


def test_a_layer_that_some_looks_lack_is_filled_from_the_others():
    scene, values = opened([landsat(SERIES.days[0], 8, 0.1), collection(SERIES.items()[1:])])
    assert [layer.role for layer in scene.timeline.layers] == list(ROLES)
    assert values[0, 0, 0] == values[4, 0, 0] and values[2, 0, 0] == pytest.approx(0.1, abs=1e-4)


def test_exported_bands_take_their_roles_from_their_platform():
    names = [f"LT05_044034_20110{month}01_SR_B{number}" for month in (1, 2, 3) for number in (3, 4)]
    names += [f"LC08_044034_20110{month}01_SR_B{number}" for month in (4, 5) for number in (4, 5)]
    scene, values = opened(write("a.tif", np.tile(np.uint8([[[1]], [[2]]]), (5, 1, 1)), names), every="month")
    assert [layer.role for layer in scene.timeline.layers] == ["red", "nir"] and values.ravel().tolist() == [1, 2] * 5


@pytest.mark.parametrize("order", [list, reversed])
def test_the_newest_processing_of_a_pass_counts_alone(order):
    first, second = SERIES.days[:2]
    twins = [landsat(first, 8, 0.3, "20210401"), landsat(first, 8, 0.1, "20230401")]
    scene, values = opened([*order(twins), landsat(second, 8, 0.2)], every="season")
    assert len(scene.series.looks) == 2 and values[0, 0, 0] == pytest.approx(0.15, abs=1e-4)


def test_two_platforms_on_one_day_are_two_looks():
    first, second = SERIES.days[:2]
    scene, _ = opened([landsat(first, 8, 0.3), landsat(first, 9, 0.1), landsat(second, 8, 0.2)], every="month")
    assert [look.day for look in scene.series.looks] == [first, first, second]


def test_reprocessed_items_and_repeated_times_count_once(expected):
    hazy = replace(SERIES, values=SERIES.values + np.uint16([500, 500, 500, 500, 0])[:, None, None])
    _, values = opened(collection(shuffled(hazy.items(version=0) + SERIES.items(version=1))))
    np.testing.assert_allclose(values, expected / 10_000, rtol=1e-5)
    scene, values = opened(SERIES.cube().isel(time=[0, 0, 1, 2, 3, 3, 4, 5]), qa_band="SCL")
    assert len(scene.series.looks) == 6
    np.testing.assert_allclose(values, expected, rtol=1e-6)


def test_adjacent_tiles_are_joined_and_each_has_its_own_clouds(expected):
    files = []
    for tile, values, west in (("T17SNA", SERIES.values, WEST), ("T17SPA", SERIES.values[..., ::-1, :], WEST + 360)):
        for day, planes in zip(SERIES.days, values, strict=True):
            for layer, plane in zip(SERIES.names, planes, strict=True):
                files.append(write(f"{tile}_{day}_{layer}.tif", plane, transform=from_origin(west, NORTH, 30, 30)))
    scene, values = opened(shuffled(files), qa_band="SCL")
    assert len(scene.series.looks) == 6
    np.testing.assert_allclose(values, np.concatenate([expected, expected[:, ::-1]], axis=2), rtol=1e-6)


@pytest.mark.parametrize("order", [list, reversed])
def test_the_grid_covers_every_look_and_ignores_a_dem(order):
    dem = write("dem.tif", np.full((90, 90), 7.0), transform=from_origin(WEST - 150, NORTH + 90, 10, 10))
    products = [
        landsat(day, 8, 0.1, west=WEST + 30 * shift)
        for day, shift in zip(SERIES.days, [0, 2, -3, 1, 0, 0], strict=True)
    ]
    scene, values = opened(list(order([dem, *products])))
    assert (scene.grid.width, scene.grid.height, scene.grid.transform) == (
        17,
        12,
        from_origin(WEST - 90, NORTH, 30, 30),
    )
    assert len(values) == 13 and (values[-1] == 7).all() and not np.isnan(values).any()


def test_untagged_fill_is_judged_date_by_date(caplog):
    values = SERIES.values.copy()
    values[[2, 4], :-1, 11] = 0
    _, found = opened(replace(SERIES, values=values).stack(), qa_band="SCL")
    assert found.min() >= 1000 and caplog.text.count("left out as fill") == 1


@pytest.mark.parametrize("form", ["stack", "repeats", "band files", "cube", "Dataset"])
def test_each_date_of_a_plain_pair_has_its_own_clouds(form):
    pair = Synthetic.of(count=2)
    forms = {
        "stack": pair.stack,
        "repeats": lambda: pair.stack(name="{layer}"),
        "band files": lambda: pair.band_files("{step}/{layer}.tif"),
        "cube": pair.cube,
        "Dataset": lambda: pair.cube().to_dataset("band"),
    }
    scene, values = opened(forms[form](), qa_band="SCL", bands="B02,B03,B04,B8A")
    assert scene.series is None
    np.testing.assert_array_equal(values, pair.clear.reshape(values.shape))


def test_a_qa_file_masks_the_stack_beside_it():
    files = [write("a.tif", SERIES.values[0, :-1]), write("SCL.tif", SERIES.values[0, -1])]
    np.testing.assert_array_equal(opened(files, qa_band="SCL")[1], SERIES.clear[0])


def test_a_model_that_counts_a_later_qa_band_keeps_its_bands():
    Path("m.txt").write_text("geneo: 1\nkind: feature\nbands: 9\nqa-band: SCL\nanswer: D5\nthreshold: 0\n")
    pair = Synthetic.of(count=2)
    _, values = opened(pair.stack(name="{layer}"), "m.txt")
    np.testing.assert_array_equal(values[4:8], pair.clear[1])


def test_another_sensors_qa_band_is_used_and_a_missing_one_is_reported(caplog):
    files = SERIES.date_files()
    is_cloud = SERIES.values[1, -1:] == 9
    write(files[1], np.concatenate([SERIES.values[1, :-1], np.uint16(2) * is_cloud]), [*SERIES.names[:-1], "Fmask"])
    assert opened(files, qa_band="SCL")[1].max() < CLOUD_VALUE and not caplog.text
    write(files[1], SERIES.values[1, :-1], SERIES.names[:-1])
    opened(files, qa_band="SCL")
    assert f"{files[1]}: 1 of the 6 looks have no QA band" in caplog.text


def test_a_lazy_cube_is_computed_once_and_only_where_it_is_read(model):
    computed = []

    def note(block, block_id=None):
        computed.append(block_id)
        return block

    cube = SERIES.cube().chunk(time=1, band=1, y=6)
    cube = cube.copy(data=cube.data.map_blocks(note, meta=np.empty((0, 0, 0, 0), np.uint16)))
    geneo.apply(model, cube, "map.tif", tile=4)
    assert (read("map.tif", 1) == SERIES.truth).mean() > 0.8
    assert len(computed) == len(set(computed)) and {band for _, band, _, _ in computed} <= {2, 3, 4}


def test_a_cube_of_one_layer_keeps_its_name_and_its_nodata():
    nir = SERIES.cube().sel(band="B8A").assign_attrs(nodata=CLOUD_VALUE)
    scene, values = opened(nir)
    assert [layer.name for layer in scene.timeline.layers] == ["B8A"] and values.max() < CLOUD_VALUE


@pytest.mark.real_data
def test_real_exports_with_a_datetime_tag():
    scene, _ = opened(sorted(DATA.glob("hls/hls_exe_*.tif"), reverse=True), every="16d", qa_band="Fmask")
    assert [look.day.day for look in scene.series.looks] == [8, 13, 23, 18] and scene.bands_per_date == 4


def test_an_unnamed_cube_may_hold_a_day_twice():
    nir = SERIES.cube().sel(band="B8A", drop=True)
    assert np.array_equal(opened(nir.isel(time=[0, 0, 1, 2, 3, 4, 5]))[1], SERIES.values[:, 3])


def test_a_qa_file_that_names_no_platform_masks_its_day(expected):
    files = [
        path.rename(path.name[4:]) if "SCL" in path.name else path
        for path in SERIES.band_files("S2A_{day}_{layer}.tif")
    ]
    np.testing.assert_allclose(opened(files, qa_band="SCL")[1], expected, rtol=1e-6)


def test_a_qa_file_masks_only_its_own_tile():
    files = SERIES.band_files("T17SNA_{day}_{layer}.tif")
    beside = write(
        f"T17SPA_{SERIES.days[0]}_B04.tif", SERIES.values[1, 2], transform=from_origin(WEST + 330, NORTH, 30, 30)
    )
    assert opened([*files, beside], qa_band="SCL", bands="red")[1][0, :, :11].max() < CLOUD_VALUE


def test_the_qa_bands_of_a_pair_are_found_by_its_words_or_by_position():
    pair = Synthetic.of(count=2)
    files = [
        write(f"{when}_{layer}.tif", plane)
        for when, planes in zip(("pre", "post"), pair.values, strict=True)
        for layer, plane in zip(pair.names, planes, strict=True)
    ]
    files[4], files[9] = files[9], files[4]
    stack = write("a.tif", np.concatenate(pair.values), [*"abcd", "SCL", *"efgh", "SCL"])
    for scene in (files, stack):
        np.testing.assert_array_equal(opened(scene, qa_band="SCL")[1], np.concatenate(pair.clear))


def test_a_stack_of_one_layer_has_fill_where_every_date_is_zero():
    values = SERIES.values[:, 3].copy()
    values[:, 0, 0] = values[2, 0, 1] = 0
    _, found = opened(write("a.tif", values, [f"ndvi_{day}" for day in SERIES.days]))
    assert np.isnan(found[:, 0, 0]).all() and found[2, 0, 1] == 0


def test_the_finest_look_sets_the_pixels():
    files = SERIES.date_files()
    write(files[0], SERIES.values[0, :, ::2, ::2], SERIES.names, transform=from_origin(WEST, NORTH, 60, 60))
    assert opened(files)[0].grid.transform == GRID


@pytest.mark.parametrize(("name", "qa_band"), [("{layer}", "10"), ("{layer}_{day}", "SCL_2021-04-08")])
def test_a_model_that_named_a_later_qa_band_keeps_its_bands(name, qa_band):
    Path("m.txt").write_text(
        f"geneo: 1\nkind: feature\nbands: 9\nqa-band: {qa_band}:values=9\nanswer: D6\nthreshold: 0\n"
    )
    pair = Synthetic.of(count=2)
    _, values = opened(pair.stack(name=name), "m.txt")
    np.testing.assert_array_equal(values, [*pair.clear[0], pair.values[0, 4], *pair.clear[1]])


@pytest.mark.parametrize("every", [None, "none"])
def test_band_numbers_count_the_qa_bands_of_later_dates(every):
    series = Synthetic.of(side=18)
    stack = series.stack(name="{layer}")
    nir = "4,8,13,18,23,28"
    expected = opened(stack, every=every, qa_band="SCL", bands="B8A")[1]
    np.testing.assert_array_equal(opened(stack, every=every, qa_band="SCL", bands=nir)[1], expected)
    geneo.train_tree(stack, series.labels(), "m.txt", every=every, qa_band="SCL", bands=nir, holdout=0)
    np.testing.assert_array_equal(opened(stack, "m.txt")[1], expected)
