"""When numba's private parts change, geneo says so once and gets the same bits from plain numba."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from geneo.kernels.edges import sobel
from tests.files import FORMATS, PAIR, ROOT, read, write

WARNING = "uses plain numba"
SOBEL = """
import numpy as np
from geneo.kernels.edges import sobel
np.save("edges.npy", sobel(np.load("plane.npy")))
"""
MAP_AND_TRAIN = """
import sys
from pathlib import Path
import geneo

formats, pre, post, folder = map(Path, sys.argv[1:])
folder.mkdir()
scenes = {"v1-feature-ground": [pre, post], "v1-feature-sparse": [pre, post], "v1-tree-export": "export.tif"}
scenes["v1-feature-series"] = formats / "v1-series.tif"
for model in formats.glob("v*.txt"):
    geneo.apply(model, scenes.get(model.stem, post), folder / f"{model.stem}.tif")

paper = {"preset": "paper", "generations": 2, "population": 8, "seed": 1}
outputs = {"map": folder / "feature.tif", "answer": folder / "answer.tif"}
geneo.evolve_feature("scene.tif", "labels.tif", folder / "feature.txt", classes=2, **paper, **outputs)
geneo.train_tree("scene.tif", "labels.tif", folder / "tree.txt", map=folder / "tree.tif", **paper)
"""


def run(script, *arguments, change=None, **variables):
    """Run a script and return what it logs. With a `change` to numba, the cache is empty at first."""
    environment = os.environ | variables
    if change:
        Path("site").mkdir(exist_ok=True)
        shutil.copy(Path(__file__).with_name("changed_numba.py"), "site/sitecustomize.py")
        environment |= {"PYTHONPATH": f"site:{ROOT}", "NUMBA_CACHE_DIR": "cache", "CHANGE_TO_NUMBA": change}
    done = subprocess.run([sys.executable, "-c", script, *arguments], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.fixture
def edges():
    """The right result for plane.npy."""
    plane = np.random.default_rng(0).normal(size=(45, 40)).astype(np.float32)
    plane[5, 7] = np.nan
    np.save("plane.npy", plane)
    return sobel(plane)


@pytest.mark.parametrize(
    "change",
    ["missing_attribute", "changed_signature", "changed_calling_convention", "changed_array_layout", "crashing_code"],
)
def test_a_change_that_the_self_test_finds_leaves_the_bits_alone_and_the_cache_empty(edges, change):
    assert run(SOBEL, change=change).count(WARNING) == 1
    assert np.load("edges.npy").tobytes() == edges.tobytes()
    assert not list(Path("cache").glob("*/*"))


def test_a_kernel_that_fails_to_compile_falls_back_even_if_numbas_jit_is_disabled(edges):
    assert run(SOBEL, change="failure_after_the_self_test", NUMBA_DISABLE_JIT="1").count(WARNING) == 1
    assert np.load("edges.npy").tobytes() == edges.tobytes()


def test_an_embedded_python_tests_the_compiler_in_its_own_process(edges):
    script = f"import sys; sys.executable = 'a-desktop-gis'\n{SOBEL}"
    assert WARNING not in run(script, NUMBA_CACHE_DIR="cache")
    assert np.load("edges.npy").tobytes() == edges.tobytes()


def test_stored_models_and_seeded_training_give_the_same_files_without_numbas_private_modules(toy):
    bands = read(PAIR[1])
    write("export.tif", np.concatenate([bands, np.full_like(bands[:1], 64)]))  # the last band is a clear Fmask

    assert WARNING not in run(MAP_AND_TRAIN, FORMATS, *PAIR, "fast")
    assert run(MAP_AND_TRAIN, FORMATS, *PAIR, "plain", change="missing_modules").count(WARNING) == 1

    fast = {path.name: path.read_bytes() for path in Path("fast").iterdir()}
    plain = {path.name: path.read_bytes() for path in Path("plain").iterdir()}
    assert {"v1-tree.tif", "feature.txt", "answer.tif", "tree.txt"} <= fast.keys() == plain.keys()
    assert [name for name in fast if fast[name] != plain[name]] == []
