"""The public functions as help(), an editor, mypy and a careless caller see them."""

import contextlib
import importlib
import inspect
import os
import pydoc
import re
import subprocess
import sys
import threading
import typing
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio

import geneo
from geneo.cli.main import cli as root
from geneo.exports import job_packages
from geneo.options.declaration import Options
from tests.files import ROOT, linear_model, read, write

FUNCTIONS = [name for name in geneo.__all__ if inspect.isfunction(getattr(geneo, name))]
SCENE = "bands nodata mask qa alpha area qa_band band_names dates"
LABELS = "class_names field layer labels_crs unlabelled background"
WORK = "threads tile progress"
JOB = f"{WORK} cog"
TRAINING = (
    "probability confidence weights training classes map answer preview preset seed fitness holdout sample target "
    f"time_limit population generations every year_start {SCENE} {LABELS} {JOB}"
)
APPLYING = f"min_patch class_names match smooth overlay force strict {SCENE} {JOB}"
# By function, the positional parameters and the keywords that programs may rely on. Add to these; never take away.
PROMISED = {
    "evolve_feature": ("scene labels output", f"start terms radius genes scratch_planes signature {TRAINING}"),
    "train_tree": (
        "scene labels output",
        f"features criterion init min_samples min_gain max_depth max_leaves terms {TRAINING}",
    ),
    "evolve_equation": ("scene labels output", f"start runs per_class normalize max_size max_bands {TRAINING}"),
    "apply": ("model scene output", f"probability confidence answer planes preview {APPLYING}"),
    "apply_each": ("model scenes out_dir", f"probability scheduler {APPLYING}"),
    "update": (
        "model scene output",
        f"before before_map before_mask new_model changed preview min_patch smooth strict force seed {SCENE} {JOB} "
        "probability labels class_names field layer labels_crs unlabelled",
    ),
    "composite": ("scenes output", f"rule count preview force every year_start {SCENE} {JOB}"),
    "change": ("maps output", f"table report when years lasting preview classes map_nodata area {JOB}"),
    "cluster": (
        "planes output",
        "clusters iterations standardize sample seed labels names overlay model preview min_patch "
        f"every year_start {SCENE} {LABELS} {JOB}",
    ),
    "combine": ("features output", f"rule threshold class_names preview area {JOB}"),
    "compare": (
        "map reference output",
        f"classes matrix stratified min_accuracy errors report scene model bands map_nodata area {LABELS} {JOB}",
    ),
    "show": ("model", f"dot operators scene report class_names {SCENE} {WORK}"),
    "paint": ("scene output", f"ready classes model map labels port every year_start {SCENE} {LABELS} {JOB}"),
    "sample": ("map output", f"n standard_error expected_accuracy per_class area map_nodata seed {WORK}"),
    "zones": ("maps zones output", f"field zones_crs classes map_nodata {WORK}"),
}


def test_dir_lists_the_public_names_and_no_others():
    assert {name for name in dir(geneo) if not name.startswith("__")} == set(geneo.__all__) - {"__version__"}
    assert set(FUNCTIONS) == set(PROMISED)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_help_shows_every_promised_parameter_with_its_type_and_meaning(name):
    function = getattr(geneo, name)
    parameters = inspect.signature(function).parameters
    positional, keywords = (words.split() for words in PROMISED[name])
    assert [each.name for each in parameters.values() if each.kind != each.KEYWORD_ONLY] == positional
    assert set(keywords) <= set(parameters)
    assert set(typing.get_type_hints(function)) == {*parameters, "return"}
    shown = pydoc.render_doc(function, renderer=pydoc.plaintext)
    for parameter in parameters:
        assert re.search(rf"(?m)^ +{parameter}: \w", shown)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_wrong_type_for_any_parameter_is_a_usage_error(name):
    function = getattr(geneo, name)
    parameters = inspect.signature(function).parameters
    required = {each.name: "a" for each in parameters.values() if each.default is each.empty}
    if "scenes" in required:
        required["scenes"] = ["a"]
    for parameter in parameters:
        with pytest.raises(geneo.UsageError, match=f"^{parameter} cannot be <object"):
            function(**required | {parameter: object()})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"generations": "many"}, "generations cannot be 'many'; give a whole number"),
        ({"seed": 1.5}, "give a whole number"),
        ({"holdout": "0.2"}, "give a number"),
        ({"cog": "no"}, "give True or False"),
        ({"scene": ["a.tif", 3]}, "give a path, or a list of paths"),
        ({"scene": np.zeros(5)}, "scene: an array of the shape (5,) is no raster"),
        ({"classes": {"a": None}.values()}, "give a name or a number"),
        ({"training": {"scene": "a.tif"}}, "give a list of mappings"),
        ({"training": [{"scene": "a.tif", "labels": 7}]}, "training: labels cannot be 7"),
        ({"sede": 1}, "did you mean 'seed'"),
    ],
)
def test_the_message_says_what_to_give(options, words):
    with pytest.raises(geneo.UsageError, match=re.escape(words)):
        geneo.evolve_feature(output="m.txt", **options)


def test_loose_forms_of_the_right_type_give_the_same_model(toy):
    plain = {"classes": 2, "bands": [1, 2, 3], "seed": 3, "sample": 500, "max_leaves": 4}
    loose = {
        "classes": np.array([2.0]),
        "bands": range(1, 4),
        "seed": np.int64(3),
        "sample": np.float32(500),
        "max_leaves": 4.0,
        "holdout": None,
        "cog": 0,
        "labels_crs": rasterio.CRS.from_epsg(32617),
    }
    geneo.train_tree("scene.tif", "labels.tif", "plain.txt", **plain)
    geneo.train_tree(Path().glob("scene.*"), Path("labels.tif"), "loose.txt", **loose)
    assert Path("loose.txt").read_text() == Path("plain.txt").read_text()


@pytest.mark.parametrize("command", root.commands)
def test_every_flag_is_a_keyword(command):
    keywords = set(inspect.signature(getattr(geneo, command.replace("-", "_"))).parameters)
    if command == "apply":
        keywords |= set(inspect.signature(geneo.apply_each).parameters)
    only_for_a_terminal = {"config", "json", "quiet", "verbose", "each", "browser"}
    assert {parameter.name for parameter in root.commands[command].params} - only_for_a_terminal <= keywords


CALLS = """
import numpy as np
import geneo
from geneo.kernels.pointwise import arithmetic

size: int = geneo.evolve_feature(["a.tif"], "b.tif", "m.txt", seed=1, generations=3, classes=[5, "burn"]).size
geneo.apply("m.txt", "a.tif", "map.tif", smooth=2, overlay={"cloud": "c.tif"}).drifted
geneo.evolve_feature("a.tif", "b.tif", "m.txt", sede=1)  # wrong
geneo.evolve_feature("a.tif", "b.tif", "m.txt", generations="many")  # wrong
geneo.apply("m.txt")  # wrong
geneo.apply(geneo.train_tree(np.zeros((2, 9, 9)), np.zeros((9, 9))), [np.zeros((2, 9, 9))]).to_array()
geneo.compare("a.tif", "b.tif").kapa  # wrong
geneo.evolve  # wrong
arithmetic(0, np.zeros(1), np.zeros(1), 1e30)
arithmetic(0, np.zeros(1), np.zeros(1), np.zeros(1))  # wrong
"""


def test_mypy_finds_just_the_wrong_calls():
    Path("calls.py").write_text(CALLS)
    command = [sys.executable, "-m", "mypy", "--ignore-missing-imports", "--follow-imports=silent", "calls.py"]
    report = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"MYPYPATH": str(ROOT)}).stdout
    flagged = {int(line) for line in re.findall(r"calls\.py:(\d+): error", report)}
    assert flagged == {number for number, line in enumerate(CALLS.splitlines(), 1) if "# wrong" in line}, report


# A command line, and the same as a call.
TWINS = {
    "composite": ("scene.tif -o a.tif", lambda: geneo.composite(["scene.tif"], "a.tif")),
    "apply": ("m.txt scene.tif -o a.tif", lambda: geneo.apply("m.txt", "scene.tif", "a.tif")),
    "cluster": ("scene.tif -k 2 -o a.tif", lambda: geneo.cluster("scene.tif", "a.tif", clusters=2)),
    "compare": ("labels.tif labels.tif", lambda: geneo.compare("labels.tif", "labels.tif")),
    "change": ("labels.tif labels.tif", lambda: geneo.change(["labels.tif", "labels.tif"])),
    "show": ("m.txt", lambda: geneo.show("m.txt")),
}


@pytest.mark.parametrize("command", TWINS)
def test_a_result_is_what_its_command_prints(cli, toy, command):
    linear_model("m.txt", 6, "D1", 100)
    arguments, call = TWINS[command]
    result = call()
    assert str(result).strip() == cli(command, *arguments.split()).out.strip()
    assert result.to_dict() == cli(command, *arguments.split(), "--json").json


def test_results_with_a_map_share_a_type(toy):
    mapped = geneo.apply(linear_model("m.txt", 6, "D1", 100), "scene.tif")
    for result in (mapped, geneo.cluster("scene.tif", clusters=2), geneo.combine({"bright": mapped})):
        assert isinstance(result, geneo.MapResult) and np.array_equal(read(result.map, 1), result.to_array())


def test_a_failed_gate_raises_with_its_result(toy):
    with pytest.raises(geneo.QualityError) as failure:
        geneo.compare("labels.tif", write("ones.tif", np.ones_like(toy[1])), min_accuracy=0.6)
    assert isinstance(failure.value, geneo.GeneoError) and failure.value.result.overall_accuracy == 0.5


def test_progress_counts_the_tiles(toy):
    reports = []
    geneo.composite(["scene.tif"], tile=25, progress=reports.append)
    assert all(isinstance(report, geneo.Progress) for report in reports)
    assert [(report.done, report.total) for report in reports] == [(done, 6) for done in range(1, 7)]


def test_one_thread_starts_no_other(toy):
    counts = []
    before = threading.active_count()
    geneo.composite(["scene.tif"], tile=25, threads=1, progress=lambda _: counts.append(threading.active_count()))
    assert max(counts) <= before


def test_warnings_go_to_the_logger_and_nothing_is_printed(toy, caplog, capsys):
    geneo.composite(["scene.tif", "scene.tif"])
    assert [(record.name.partition(".")[0], record.levelname) for record in caplog.records] == [("geneo", "WARNING")]
    assert capsys.readouterr().out == ""


def test_change_writes_its_map_only_when_given_a_path(toy):
    assert geneo.change(["labels.tif", "labels.tif"]).to_dict()["map"] is None
    assert geneo.change(["labels.tif", "labels.tif"], "change.tif").to_array().shape == (40, 60)


def test_nodata_takes_the_word_none_as_on_the_command_line():
    scene = write("scene.tif", np.uint8([[[0, 7]]]), nodata=0)
    model = linear_model("m.txt", 1, "D1")
    assert geneo.apply(model, scene).masked == 1
    assert geneo.apply(model, scene, nodata="none").masked == 0


@pytest.mark.parametrize("package", job_packages())
def test_every_group_of_a_commands_options_gets_to_check_its_values(monkeypatch, package):
    """A group that does not pass the call on would switch off the checks of all groups after it."""
    reached = []
    monkeypatch.setattr(Options, "check", lambda self: reached.append(type(self)))
    for arguments in importlib.import_module(f"{package}.options").COMMANDS.values():
        unchecked = object.__new__(arguments)
        vars(unchecked).update({name: None for name in arguments.declarations()})
        with contextlib.suppress(geneo.UsageError):
            unchecked.check()
        assert arguments in reached


def test_one_text_is_not_taken_for_a_list_of_scenes():
    with pytest.raises(geneo.UsageError, match="a list of scenes"):
        geneo.composite("scene.tif")


def test_ipython_prints_a_result_as_the_command_does(toy):
    result = geneo.compare("labels.tif", "labels.tif")
    printed = []
    result._repr_pretty_(SimpleNamespace(text=printed.append), cycle=False)
    assert printed == [str(result)]
