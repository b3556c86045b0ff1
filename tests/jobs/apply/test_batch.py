import os
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
import rasterio.shutil

import geneo
from geneo.jobs.apply.one_scene import Application
from geneo.jobs.apply.options import ApplyOptions
from geneo.jobs.apply.up_to_date import cache_key_of
from geneo.options import types
from geneo.options.declaration import option
from tests.cli.test_shell import fail_to_open
from tests.files import PAPER_MODEL, box, geojson, linear_model, read, write
from tests.loopback import serving
from tests.scene.test_landsat import L5, L9, bundle, product


def scenes(count, side=50):
    pixels = np.random.default_rng(0).integers(1, 256, (count, 6, side, side)).astype(np.uint8)
    return [write(f"s{number}.tif", scene) for number, scene in enumerate(pixels)]


def test_only_what_changed_is_mapped_again_and_failures_come_last(cli):
    first, second = scenes(2)
    Path("bad.tif").write_text("no raster")
    each = ("apply", linear_model("m.txt", 6, "D1", 100), "--json", "--out-dir", "maps/2020", "--each")

    def statuses(*arguments):
        return [scene["status"][0] for scene in cli.run(*each, *arguments).json["scenes"]]

    failed = cli.run(*each, first, "bad.tif", "absent.tif", second)
    assert failed.status == 1 and (failed.json["mapped"], failed.json["failed"]) == (2, 2) and "2 of 4" in failed.err
    np.testing.assert_array_equal(read("maps/2020/s1.tif", 1), read(second, 1) > 100)
    assert statuses(first, second, "--tile", 9, "--threads", 1) == ["s", "s"]
    write(second, read(first))
    assert statuses(first, second) == ["s", "m"]
    assert statuses(first, "--smooth", 1) == ["m"] == statuses(first)
    Path("maps/2020/s0.tif").write_bytes(Path("maps/2020/s0.tif").read_bytes()[:-20])
    assert statuses(first) == ["m"]
    linear_model("m.txt", 6, "D1", 101)
    assert statuses(first, second) == ["m", "m"]


def status_of(cli, *arguments):
    outcome = cli("apply", PAPER_MODEL, "--json", "--out-dir", "maps", "--each", *arguments)
    return outcome.json["scenes"][0]["status"]


def touch(path):
    later = os.stat(path).st_mtime_ns + 10**9
    os.utime(path, ns=(later, later))


@pytest.mark.parametrize(
    "options",
    [
        ("--overlay", "snow=cloud.tif"),
        ("--overlay", "cloud=cloud.tif", "--nodata", 7),
        ("--overlay", "cloud=cloud.tif", "--bands", "6,5,4,3,2,1"),
        ("--overlay", "cloud=cloud.tif", "--cog"),
        ("--overlay", "cloud=cloud.tif", "--min-patch", 1),
        ("--overlay", "cloud=cloud.tif", "--strict"),
        ("--overlay", "cloud=cloud.tif", "--class-names", "1=burn"),
        ("--overlay", "cloud=cloud.tif", "--mask", "cloud.tif"),
    ],
)
def test_an_option_that_changes_the_map_is_never_skipped(cli, options):
    (scene,) = scenes(1)
    write("cloud.tif", np.eye(50, dtype=np.uint8))
    status_of(cli, scene, "--overlay", "cloud=cloud.tif")
    assert status_of(cli, scene, *options) == "mapped"
    assert status_of(cli, scene, *options) == "skipped"


@pytest.mark.parametrize(
    ("arguments", "changed"),
    [
        (["s0.tif", "--mask", "cloud.tif"], "cloud.tif"),
        (["s0.tif", "--overlay", "cloud=cloud.tif"], "cloud.tif"),
        (["s0.tif", "--area", "cloud.tif"], "cloud.tif"),
        (["virtual.vrt"], "s0.tif"),
        (["nested.vrt"], "s0.tif"),
        ([L9], f"{L9}/{L9}_SR_B4.TIF"),
        ([L9], f"{L9}/{L9}_QA_PIXEL.TIF"),
    ],
)
def test_a_change_to_any_file_behind_a_map_is_never_skipped(cli, arguments, changed):
    scenes(1)
    product(L9)
    write("cloud.tif", np.eye(50, dtype=np.uint8))
    rasterio.shutil.copy("s0.tif", "virtual.vrt", driver="VRT")
    Path("nested.vrt").write_text(Path("virtual.vrt").read_text().replace("s0.tif", "virtual.vrt"))
    status_of(cli, *arguments)
    assert status_of(cli, *arguments) == "skipped"
    touch(changed)
    assert status_of(cli, *arguments) == "mapped"


def test_a_replaced_scene_that_kept_its_time_is_mapped_again(cli):
    (scene,) = scenes(1)
    status_of(cli, scene)
    stamp = scene.stat().st_mtime_ns
    scenes(1, side=40)
    os.utime(scene, ns=(stamp, stamp))
    assert status_of(cli, scene) == "mapped"


def test_a_namesake_in_another_folder_zip_or_url_is_mapped_again(cli):
    for year in (2023, 2024):
        Path(str(year)).mkdir()
        write(f"{year}/scene.tif", np.full((6, 5, 5), year % 256, np.uint8))
        os.utime(f"{year}/scene.tif", (1e9, 1e9))
    shutil.make_archive("years", "zip", ".", "2023")
    with zipfile.ZipFile("years.zip", "a") as archive:
        archive.write("2024/scene.tif")
    for folder in (".", "/vsizip/years.zip"):
        statuses = [status_of(cli, f"{folder}/{year}/scene.tif") for year in (2023, 2024, 2024)]
        assert statuses == ["mapped", "mapped", "skipped"]
    with serving(".") as server:
        assert [status_of(cli, f"{server.url}/2023/scene.tif") for _ in range(2)] == ["mapped", "mapped"]


def test_a_nodata_value_in_a_sidecar_counts_but_statistics_do_not(cli):
    (scene,) = scenes(1)
    status_of(cli, scene)
    band = '<PAMDataset><PAMRasterBand band="1">{}</PAMRasterBand></PAMDataset>'
    Path(f"{scene}.aux.xml").write_text(band.format('<Metadata><MDI key="STATISTICS_MEAN">3</MDI></Metadata>'))
    assert status_of(cli, scene) == "skipped"
    Path(f"{scene}.aux.xml").write_text(band.format("<NoDataValue>7</NoDataValue>"))
    assert status_of(cli, scene) == "mapped"


def test_another_release_maps_again(cli, monkeypatch):
    (scene,) = scenes(1)
    status_of(cli, scene)
    monkeypatch.setattr("geneo.jobs.apply.up_to_date.__version__", "99")
    assert status_of(cli, scene) == "mapped"


def test_the_status_is_3_only_if_strict_alone_failed_scenes(cli):
    write("blank.tif", np.zeros((6, 5, 5), np.uint8), nodata=0)
    each = ("apply", PAPER_MODEL, "--strict", "--out-dir", "maps", "--each", "blank.tif")
    assert cli.run(*each).status == 3
    assert cli.run(*each, "absent.tif").status == 1


def test_products_and_stacks_get_their_names(cli):
    write("a_pre.tif", np.ones((3, 5, 5), np.uint16)), write("a_post.tif", np.ones((3, 5, 5), np.uint16))
    each = (
        "apply",
        PAPER_MODEL,
        "--out-dir",
        "maps",
        "--each",
        product(L5),
        bundle(product(L9), "l9.tar.gz", "w:gz"),
        "a_pre.tif,a_post.tif",
    )
    assert "3 mapped" in cli(*each).out and "3 skipped" in cli(*each).out
    assert {path.stem for path in Path("maps").glob("*.tif")} == {L5, "l9", "a_pre"}


def test_clashes_are_refused_up_front(cli):
    Path("other").mkdir()
    (first,), twin = scenes(1), write("other/s0.tiff", np.ones((6, 5, 5), np.uint8))
    cli.refuses("apply", PAPER_MODEL, "--each", first, twin, "--out-dir", "maps", saying="both be mapped", status=2)
    cli.refuses("apply", PAPER_MODEL, "--each", first, "--out-dir", ".", saying="is also an input", status=2)
    cli.refuses("apply", PAPER_MODEL, "--each", first, "-o", "m.tif", saying="does not go with", status=2)


def test_a_file_that_turns_from_a_mask_into_a_study_area_maps_again(cli):
    (scene,) = scenes(1)
    write("shape.tif", np.eye(50, dtype=np.uint8))
    status_of(cli, scene, "--mask", "shape.tif")
    assert status_of(cli, scene, "--area", "shape.tif") == "mapped"


def test_a_map_that_only_force_allowed_is_not_skipped_without_it(cli):
    linear_model("m.txt", 1, "D1", extra="inputs: {1: {role: red}}")
    each = ("apply", "m.txt", "--out-dir", "maps", "--each", write("s.tif", np.eye(5), names=["blue"]), "--json")
    assert cli(*each, "--force").json["mapped"] == 1
    assert cli.run(*each).json["failed"] == 1


def test_each_scene_has_its_own_outcome_in_the_order_given(cli):
    first, second = scenes(2)
    write("blank.tif", np.zeros((6, 5, 5), np.uint8), nodata=0)
    each = ("apply", linear_model("m.txt", 6, "D1", 100), "--out-dir", "maps", "--json", "--each")
    good, blank, absent, other = cli.run(*each, second, "blank.tif", "absent.tif", first).json["scenes"]
    assert (good["scene"], good["map"], good["error"]) == (["s1.tif"], "maps/s1.tif", None)
    assert good["counts"][1] == (read(second, 1) > 100).sum() and "absent.tif" in absent["error"]
    assert [len(scene["warnings"]) for scene in (good, blank, other)] == [0, 1, 0]


def test_an_old_draft_goes_even_if_every_scene_is_skipped(cli):
    (scene,) = scenes(1)
    status_of(cli, scene)
    draft = Path("maps/.geneo-tmp-left")
    draft.mkdir()
    os.utime(draft, (1e9, 1e9))
    assert status_of(cli, scene) == "skipped" and not draft.exists()


@pytest.mark.parametrize("error", [MemoryError(), ZeroDivisionError()])
def test_no_fault_in_one_scene_stops_the_others(cli, monkeypatch, error):
    inputs = scenes(2)
    fail_to_open("s0.tif", error, monkeypatch)
    outcome = cli.run("apply", PAPER_MODEL, "--out-dir", "maps", "--json", "--each", *inputs)
    assert outcome.status == 1 and [scene["status"] for scene in outcome.json["scenes"]] == ["failed", "mapped"]


def test_progress_counts_scenes_and_not_their_tiles():
    steps = []
    geneo.apply_each(PAPER_MODEL, scenes(3), "maps", tile=20, progress=steps.append)
    assert [(step.done, step.total) for step in steps] == [(1, 3), (2, 3), (3, 3)]


def test_a_pattern_is_one_stack_and_a_version_number_is_no_suffix(cli):
    for name in ("a_1.tif", "a_2.tif"):
        write(name, np.ones((3, 5, 5), np.uint8))
    write("scene_v2.0", np.ones((6, 5, 5), np.uint8))
    cli("apply", PAPER_MODEL, "--out-dir", "maps", "--each", "a_?.tif", "scene_v2.0")
    assert {path.name for path in Path("maps").glob("*.tif")} == {"a_1.tif", "scene_v2.0.tif"}


def test_names_that_differ_only_in_case_clash(cli):
    twins = (*scenes(1), write("S0.tiff", np.ones((6, 5, 5), np.uint8)))
    cli.refuses("apply", PAPER_MODEL, "--each", *twins, "--out-dir", "maps", saying="both be mapped", status=2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--each", "s0.tif"], "--out-dir"),
        (["--each", "--out-dir", "maps"], "scenes"),
        (["--each", "s0.tif", "--out-dir", "-"], "standard output"),
        (["s0.tif"], "--output"),
        (["s0.tif", "-o", "map.tif", "--out-dir", "maps"], "--each"),
    ],
)
def test_bad_usage(cli, arguments, words):
    scenes(1)
    cli.refuses("apply", PAPER_MODEL, *arguments, saying=words, status=2)


def test_verbose_shows_where_a_scenes_internal_fault_was(cli, monkeypatch):
    (scene,) = scenes(1)
    fail_to_open("s0.tif", ZeroDivisionError(), monkeypatch)
    each = ("apply", linear_model("m.txt", 6, "D1"), "--each", scene, "--out-dir", "maps")
    assert "Traceback" not in cli.run(*each).err and "Traceback" in cli.run(*each, "-v").err


class WithNewOptions(ApplyOptions):
    """What someone would declare to add options to apply."""

    sharpen: float = option(types.NUMBER, "A plain value.", default=0)
    stencil: str | None = option(types.FILE, "An input file.", default=None)
    queue: int = option(types.INTEGER, "It never changes the map.", default=1, affects_result=False)


def test_a_newly_declared_option_decides_whether_a_map_is_up_to_date():
    scene, stencil = scenes(2)
    model = linear_model("m.txt", 6, "D1")

    def key(**options):
        return cache_key_of(Application.load(model, WithNewOptions(**options)), [scene])

    assert key(sharpen=1) == key(sharpen=1.0) != key() == key(queue=5)
    before_the_edit = key(stencil=stencil)
    assert key(stencil=stencil.absolute()) == before_the_edit != key()
    write(stencil, read(scene))
    assert key(stencil=stencil) != before_the_edit


def test_a_scene_is_mapped_again_when_its_study_area_changes(cli):
    (scene,) = scenes(1)
    each = ("apply", linear_model("m.txt", 6, "D1"), "--each", scene, "--out-dir", "maps", "--json", "--area")
    area = geojson("area.geojson", (box(0, 0, 20, 20), {}))
    assert [cli(*each, area).json["mapped"] for _ in range(2)] == [1, 0]
    geojson(area, (box(0, 0, 30, 30), {}))
    assert cli(*each, area).json["mapped"] == 1


def test_tiles_that_miss_the_study_area_are_no_failure_unless_all_do(cli):
    (near,) = scenes(1)
    far = write("far.tif", read(near), transform=rasterio.Affine(30, 0, 600000, 0, -30, 4000000))
    each = ("apply", linear_model("m.txt", 6, "D1"), "--out-dir", "maps", "-q", "--each", near, far)
    district = geojson("district.geojson", (box(0, 0, 20, 20), {}))
    outcome = cli(*each, "--area", district, "--strict")
    assert "outside far.tif" in outcome.out and "0 failed, 1 outside the study area" in outcome.out
    assert not outcome.err and not Path("maps/far.tif").exists()

    nowhere = cli.run(*each, "--area", geojson("nowhere.geojson", (box(90, 90, 99, 99), {})), "--json")
    assert nowhere.status == 1 and nowhere.json["outside"] == 2 and "no pixel of any scene" in nowhere.err
    assert "s0.tif: is from an earlier run" in nowhere.err and Path("maps/s0.tif").exists()


def test_a_skipped_scene_repeats_its_warning_of_untagged_fill(cli):
    scene = write("a.tif", np.uint8([[[0, 5]]] * 3))
    each = ("apply", linear_model("m.txt", 3, "D1"), "--each", scene, "--out-dir", "maps", "--json", "-q")
    cli(*each)
    again = cli(*each)
    assert again.json["skipped"] == 1 and "left out as fill" in again.err
