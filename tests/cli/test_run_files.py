import subprocess
import sys
from pathlib import Path

import pytest

import geneo
from tests.files import FORMATS, QUICK

RUN = """scene: ../sc?ne.tif
labels: ..\\labels.tif
Class: [2]
PRESET: Paper
generations: 2.0
population: 8
scratch_planes: 2
holdout: 0,25
quiet: yes
output: modèle 1.txt
"""


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_run_file_equals_its_flags_and_the_python_call(cli, toy, encoding):
    Path("runs [a]").mkdir()
    Path("runs [a]/run.yaml").write_bytes(RUN.replace("\n", "\r\n").encode(encoding))
    cli("evolve-feature", "-c", "runs [a]/run.yaml", "--scratch-planes", 4)
    flags = ("--class", 2, *QUICK, "--scratch-planes", 4, "--holdout", "25e-2")
    cli("evolve-feature", "scene.tif", "--labels", "labels.tif", *flags, "-o", "flags.txt")
    options = {"classes": 2, "preset": "paper", "generations": 2, "population": 8, "scratch_planes": 4, "holdout": 0.25}
    result = geneo.evolve_feature("scene.tif", "labels.tif", "call.txt", **options)
    assert Path("runs [a]/modèle 1.txt").read_text() == Path("flags.txt").read_text() == result.model.read_text()


@pytest.mark.parametrize(
    ("text", "words", "status"),
    [
        ("seed: 1\nSeed: 2", "duplicate key", 1),
        ("seed: [1, 2]", "seed: must be a single value", 2),
        ("seed: many", "seed: 'many' is not a whole number", 2),
        ("seed 1\nclass: 2", "line", 1),
        ("training: [{scene: scene.tif, lables: labels.tif}]", "did you mean 'labels'", 2),
        ("scene: scene.tif\ntraining: [{scene: scene.tif, labels: labels.tif}]", "either", 2),
        ("scene: scene.tif\nlabels: labels.tif\nmap: run.yaml", "the run file", 2),
    ],
)
def test_bad_run_files(cli, toy, text, words, status):
    Path("run.yaml").write_text(text)
    cli.refuses("evolve-feature", "-c", "run.yaml", "-o", "m.txt", saying=words, status=status)


def test_a_stored_run_file_and_stored_labels_open_whole(cli):
    result = cli("train-tree", "-c", FORMATS / "v1-run.yaml", "-o", "m.txt", "--json").json
    assert result["pixels"] == {"1": 400, "2": 300} and result["training"]["names"] == ["other", "Forêt"]
    assert "picked: {bands: [red, nir], of: 6}" in Path("m.txt").read_text() and "#d55e00" in Path("m.txt").read_text()


def test_an_unknown_keyword_names_the_nearest():
    with pytest.raises(geneo.UsageError, match="did you mean 'threads'"):
        geneo.apply("m.txt", "scene.tif", "map.tif", thread=2)


def test_help_loads_no_heavy_library():
    code = "import sys; from geneo.cli.main import execute; execute(['--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "click" in loaded and {"numpy", "numba", "rasterio", "yaml"}.isdisjoint(loaded)
