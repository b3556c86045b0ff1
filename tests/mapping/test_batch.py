import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
import zipfile
from pathlib import Path

import distributed
import numpy as np
import pytest
import rasterio.shutil

from tests.cli.test_unattended import wait_for
from tests.files import GENEO, PAPER_MODEL, linear_model, read, write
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
        (["virtual.vrt"], "s0.tif"),
        ([L9], f"{L9}/{L9}_SR_B4.TIF"),
        ([L9], f"{L9}/{L9}_QA_PIXEL.TIF"),
    ],
)
def test_a_change_to_any_file_behind_a_map_is_never_skipped(cli, arguments, changed):
    scenes(1)
    product(L9)
    write("cloud.tif", np.eye(50, dtype=np.uint8))
    rasterio.shutil.copy("s0.tif", "virtual.vrt", driver="VRT")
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
    monkeypatch.setattr("geneo.mapping.recipes.__version__", "99")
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


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, and its two worker processes, which work in another folder."""
    home = tmp_path / "cluster"
    home.mkdir()
    local = [
        "--host",
        "127.0.0.1",
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "at.json",
    ]

    def start(role, *options):
        return subprocess.Popen(
            [sys.executable, "-m", "dask", role, *local, *options], cwd=home, stderr=subprocess.DEVNULL
        )

    processes = [
        start("scheduler", "--port", "0"),
        *(start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)),
    ]
    try:
        wait_for(lambda: (home / "at.json").exists() and (home / "at.json").read_text().endswith("}"))
        yield json.loads((home / "at.json").read_text())["address"], processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_local_maps(cli, cluster):
    (address, workers), inputs = cluster, scenes(8, 300)
    cli("apply", PAPER_MODEL, "--each", *inputs, "--out-dir", "local")
    command = [
        *GENEO,
        "apply",
        PAPER_MODEL,
        "--each",
        *inputs,
        "--out-dir",
        "remote",
        "--tile",
        "8",
        "--scheduler",
        address,
    ]
    client = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
    wait_for(lambda: len(list(Path().glob("remote/.geneo-tmp-*"))) == 2 or client.poll() is not None)
    assert client.poll() is None
    os.kill(workers[0].pid, signal.SIGKILL)
    assert "0 failed" in client.communicate(timeout=300)[0] and client.returncode == 0
    assert sorted(os.listdir("remote")) == sorted(os.listdir("local"))
    for scene in inputs:
        np.testing.assert_array_equal(read(Path("remote", scene)), read(Path("local", scene)))


def test_scenes_that_wait_for_a_slow_worker_are_not_lost(cli, cluster, monkeypatch):
    address, _ = cluster
    monkeypatch.setattr("geneo.mapping.remote._WORKER_WAIT", 0.5)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        naps = [client.submit(time.sleep, 3, workers=[name], pure=False) for name in client.nthreads()]
        outcome = cli("apply", PAPER_MODEL, "--each", *scenes(3), "--out-dir", "maps", "--scheduler", address)
        assert "3 mapped" in outcome.out and any(nap.done() for nap in naps)


def test_a_cluster_with_another_geneo_or_none_is_named(cli, cluster):
    address, _ = cluster
    command = ("apply", PAPER_MODEL, "--each", *scenes(1), "--out-dir", "maps", "--scheduler", address)
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2)
        client.run(exec, "import geneo.version; geneo.version.__version__ = '0.0.1'")
        assert re.search("the worker .* has geneo 0.0.1; install geneo", cli.run(*command).err)
        client.run_on_scheduler(exec, "import sys; sys.modules['geneo'] = sys.modules['geneo.version'] = None")
        assert "the scheduler cannot import geneo" in cli.run(*command).err
