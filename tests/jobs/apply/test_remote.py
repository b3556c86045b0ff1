"""--each on a Dask cluster."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

import distributed
import numpy as np
import pytest

from tests.cli.test_unattended import wait_for
from tests.files import GENEO, PAPER_MODEL, box, geojson, linear_model, read, write
from tests.jobs.apply.test_batch import scenes
from tests.years_of_looks import fields, files, looks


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


def test_a_cluster_maps_series(cli, cluster):
    cover = fields()
    training = files("2021", looks(2021, cover))
    cli("train-tree", *training, "--labels", write("labels.tif", cover), "--every", "month", "-o", "m.txt")
    files("2022", looks(2022, cover, clouds={1: 0.5}, gain=0.5))
    each = ("apply", "m.txt", "--each", "2022", "--match", *training, "--out-dir", "maps", "--json")
    (outcome,) = cli(*each, "--scheduler", cluster[0]).json["scenes"]
    assert outcome["series"]["looks"] == 12 and (read("maps/2022.tif", 1) == cover).mean() > 0.99
    assert cli(*each).json["skipped"] == 1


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
    monkeypatch.setattr("geneo.jobs.apply.remote._WORKER_WAIT", 0.5)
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


def test_workers_find_every_input_and_report_as_a_local_run_does(cli, cluster):
    address, _ = cluster
    (scene,) = scenes(1)
    write("reference.tif", 2.0 * read(scene), names=["B2", "B1", "B3", "B4", "B5", "B6"])
    write("mask.tif", np.eye(50, dtype=np.uint8))
    write("cloud.tif", np.eye(50, k=9, dtype=np.uint8))
    geojson("area.geojson", (box(0, 0, 45, 50), {}))
    linear_model("m.txt", 6, "D1", 200, extra="inputs: {1: B1, 2: B2, 3: B3, 4: B4, 5: B5, 6: B6}")
    inputs = (
        "--mask",
        "mask.tif",
        "--overlay",
        "cloud=cloud.tif",
        "--area",
        "area.geojson",
        "--match",
        "reference.tif",
    )
    each = ("apply", "m.txt", "--each", scene, *inputs, "--json", "-q", "--out-dir")

    (local,) = cli(*each, "local").json["scenes"]
    outcome = cli(*each, "remote", "--scheduler", address)
    (remote,) = outcome.json["scenes"]
    assert (remote["scene"], remote["map"], remote["counts"]) == (["s0.tif"], "remote/s0.tif", local["counts"])
    assert "named B2" in outcome.err


def test_without_dask_the_extra_is_named(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli.run(
        "apply", PAPER_MODEL, "--each", *scenes(1), "--out-dir", "maps", "--scheduler", "tcp://127.0.0.1:0"
    )
    assert outcome.status == 1 and "[cluster]" in outcome.err
