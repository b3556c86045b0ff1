import json
import logging
import os
import shutil
import signal
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from geneo.cli.main import execute
from tests.files import CHROMIUM, DATA, QGIS_PYTHON, WANTS_REAL_DATA, write

settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")

# A shell's background jobs ignore Ctrl-C, and so would the processes that the tests start and interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)

# For each marker of a program: whether the program is installed, and what to say if not.
PROGRAMS = {
    "browser": (bool(CHROMIUM), "Chromium is absent; install it or Chrome, or set CHROMIUM"),
    "graphviz": (bool(shutil.which("dot")), "Graphviz is absent; install it"),
    "qgis": (bool(QGIS_PYTHON), "QGIS is absent; install python3-qgis, or set QGIS_PYTHON"),
}
# CI installs QGIS only where there is apt.
REQUIRED_IN_CI = {"browser", "graphviz", "qgis"} if shutil.which("apt-get") else {"browser", "graphviz"}


def pytest_runtest_setup(item):
    """Skip a test that lacks what it needs. Data that was asked for must be there, and under CI so must programs."""
    if item.get_closest_marker("real_data"):
        if not WANTS_REAL_DATA:
            pytest.skip("the real scenes are absent; set GENEO_TEST_DATA")
        if not DATA.is_dir():
            pytest.fail(f"GENEO_TEST_DATA names {DATA}, which is not a folder", pytrace=False)
    for marker, (is_installed, reason) in PROGRAMS.items():
        if item.get_closest_marker(marker) and not is_installed:
            if os.environ.get("CI") and marker in REQUIRED_IN_CI:
                pytest.fail(reason, pytrace=False)
            pytest.skip(reason)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


class Cli:
    """Runs command lines in this process, in an empty folder."""

    def __init__(self, capsys):
        self.capsys = capsys

    def run(self, *arguments):
        self.capsys.readouterr()
        return Outcome(execute([str(argument) for argument in arguments]), *self.capsys.readouterr())

    def __call__(self, *arguments):
        outcome = self.run(*arguments)
        assert outcome.status == 0, outcome.err
        return outcome

    def refuses(self, *arguments, saying, status=1):
        """The command fails with a short message that holds `saying`, and changes no file."""
        before = self._files()
        outcome = self.run(*arguments, "-q")
        errors = [line for line in outcome.err.splitlines() if not line.startswith("warning")]
        assert outcome.status == status and len(errors) == 1 and "internal" not in errors[0], outcome.err
        for words in [saying] if isinstance(saying, str) else saying:
            assert words in errors[0]
        assert self._files() == before

    @staticmethod
    def _files():
        return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


@pytest.fixture(autouse=True)
def _in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    logging.getLogger("geneo").handlers.clear()
    logging.getLogger("geneo").setLevel(logging.NOTSET)


@pytest.fixture
def cli(capsys):
    return Cli(capsys)


@pytest.fixture
def toy():
    """scene.tif and labels.tif: class 2 is the brighter right half, in six noisy bands."""
    labels = np.ones((40, 60), np.uint8)
    labels[:, 30:] = 2
    scene = (np.random.default_rng(0).integers(20, 120, (6, 40, 60)) + 70 * (labels == 2)).astype(np.uint8)
    write("scene.tif", scene, nodata=0)
    write("labels.tif", labels, nodata=255)
    return scene, labels
