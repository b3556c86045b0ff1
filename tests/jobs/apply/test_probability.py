"""apply --probability, for one scene and for many."""

import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import rasterio

import geneo
from geneo.jobs.apply import batch, remote
from geneo.model.file import load_model
from tests.files import FORMATS, PAIR, box, geojson, linear_model, read, write
from tests.jobs.apply.test_batch import scenes
from tests.jobs.train.test_calibration import noisy
from tests.model.test_stored_maps import STORED_MAPS

CALIBRATED = FORMATS / "v1-equation-calibrated.txt"
POST = PAIR[1]
OLD_MODELS = ["cluster", "equation-classes", "equation-ndvi", "feature-sparse", "feature-series", "tree"]


def tags(path):
    with rasterio.open(path) as dataset:
        return dataset.tags()


@pytest.mark.parametrize("name", [f"v1-{name}.txt" for name in OLD_MODELS])
def test_a_model_without_calibration_gives_probabilities_that_agree_with_its_map_and_says_so(cli, name):
    applying = ("apply", FORMATS / name, *np.atleast_1d(STORED_MAPS[name][0]), "-o", "map.tif", "--json")
    outcome = cli(*applying, "--probability", "p.tif")
    facts = outcome.json["probability"]
    assert not facts["calibrated"] and facts["meaning"] in outcome.err and "no calibration" in facts["meaning"]
    assert (tags("p.tif")["GENEO_CALIBRATED"], tags("p.tif")["GENEO_PROBABILITY"]) == ("no", facts["meaning"])

    found = read("p.tif")
    mapped = read("map.tif", 1)
    is_valid = mapped != 255
    assert (np.isnan(found) == ~is_valid).all()
    if len(found) == 1:
        np.testing.assert_array_equal(found[0] > 0.5, mapped == 1)
    else:
        np.testing.assert_array_equal(np.take(facts["classes"], found.argmax(axis=0))[is_valid], mapped[is_valid])
        np.testing.assert_allclose(found.sum(axis=0)[is_valid], 1, atol=1e-6)

    cli(*applying, "--probability", "tiled.tif", "--tile", 37, "--threads", 2)
    assert read("tiled.tif").tobytes() == found.tobytes()


def test_a_tree_without_calibration_gives_its_leaves_shares():
    geneo.apply(FORMATS / "v1-tree.txt", POST, "map.tif", answer="shares.tif", probability="p.tif")
    np.testing.assert_allclose(read("p.tif"), read("shares.tif"), atol=1e-5)


def test_a_stored_calibration_keeps_its_probabilities():
    result = geneo.apply(CALIBRATED, POST, "map.tif", answer="answer.tif", probability="p.tif")
    model = load_model(CALIBRATED)
    stored = model.calibration
    lead = read("answer.tif") - model.program.threshold
    log_odds = stored.offsets[1] - stored.offsets[0] + stored.scale * np.sign(lead) * np.abs(lead) ** stored.power
    np.testing.assert_allclose(read("p.tif"), 1 / (1 + np.exp(-log_odds)), atol=1e-3)
    assert result.probability.calibrated and tags("p.tif")["GENEO_CALIBRATED"] == "doubtful"


def test_renaming_classes_keeps_a_calibration_and_editing_the_program_does_not(cli):
    noisy("scene", (0.5, 0.3, 0.2))
    cli("train-tree", "scene.tif", "--labels", "scene-labels.tif", "-o", "m.txt")
    applying = ("apply", "m.txt", "scene.tif", "-o", "map.tif", "--probability", "p.tif", "-q")
    assert not cli(*applying, "--class-names", "1=dark,2=bright").err
    with rasterio.open("p.tif") as dataset:
        assert dataset.descriptions == ("0", "dark", "bright") and dataset.tags()["GENEO_CALIBRATED"] == "yes"
    Path("m.txt").write_text(Path("m.txt").read_text().replace(" <= ", " + 1 <= ", 1))
    assert "edited after training" in cli(*applying).err and tags("p.tif")["GENEO_CALIBRATED"] == "no"


@pytest.mark.parametrize("entries", ["scale: 0", "power: 1", "scale: 1, power: 9", "scale: 1, offsets: {0: 99}"])
def test_a_damaged_calibration_is_refused(cli, entries):
    linear_model("m.txt", 6, "D1", extra=f"calibration: {{{entries}}}")
    cli.refuses("show", "m.txt", saying=["m.txt", "calibration"])


def test_probabilities_are_the_models_own_within_the_study_area(toy):
    model = linear_model("m.txt", 6, "0.1*D1", 10)
    geneo.apply(model, "scene.tif", probability="whole.tif")
    corner = {"type": "Polygon", "coordinates": [[*box(0, 0, 40, 60)["coordinates"][0][:3], [500000, 4000000]]]}
    area = geojson("area.geojson", (corner, {}))
    result = geneo.apply(model, "scene.tif", probability="p.tif", smooth=2, min_patch=1, area=area)
    is_inside = result.to_array() != 255
    assert 0 < is_inside.mean() < 0.6
    whole = read("whole.tif", 1)[:, -is_inside.shape[1] :]
    np.testing.assert_array_equal(result.probability.to_array(), np.where(is_inside, whole, np.nan))


def test_probabilities_come_as_xarray_with_the_classes_names():
    found = geneo.apply(FORMATS / "v1-tree.txt", read(POST) / 250, probability="p.tif").probability.to_xarray()
    assert found.dims == ("band", "y", "x") and found.band[0] == "forest" and found.attrs["GENEO_CALIBRATED"] == "no"


def test_each_scene_of_a_batch_gets_its_probabilities_and_is_mapped_again_without_them(cli):
    first, second = scenes(2)
    each = ("apply", linear_model("m.txt", 6, "0.1*D1", 10), "--each", first, second, "--out-dir", "maps", "--json")
    cli(*each)
    outcome = cli(*each, "--probability", "sure")
    assert outcome.json["mapped"] == 2 and outcome.err.count("not calibrated") == 1
    assert outcome.json["scenes"][1]["probability"]["path"] == str(Path("sure/s1.tif"))
    np.testing.assert_array_equal(read("sure/s1.tif") > 0.5, read("maps/s1.tif"))
    assert cli(*each, "--probability", "sure").json["skipped"] == 2

    write(first, read(second))
    cli(*each)
    assert cli(*each, "--probability", "sure").json["mapped"] == 1
    cli.refuses(*each, "--probability", "maps", saying="another folder", status=2)
    cli.refuses(*each, "--probability", "p.tif", saying="a folder", status=2)


def test_a_worker_in_another_folder_writes_the_probabilities(monkeypatch):
    def elsewhere(tasks, _):
        for task in tasks:
            sent = pickle.dumps(remote._for_a_worker(task))
            with monkeypatch.context() as worker:
                worker.chdir("maps")
                outcome = pickle.loads(sent).run()
            yield remote._collect(SimpleNamespace(status="finished", result=lambda done=outcome: done), task)

    monkeypatch.setattr(batch, "run_remotely", elsewhere)
    model = linear_model("m.txt", 6, "D1", 100)
    (outcome,) = geneo.apply_each(model, scenes(1), "maps", probability="sure", scheduler="tcp://127.0.0.1:1").scenes
    assert outcome.result.probability.path == Path("sure/s0.tif") and Path("sure/s0.tif").exists()


def test_a_run_file_names_the_probabilities(cli, toy):
    Path("runs").mkdir()
    Path("runs/run.yaml").write_text("probability: p.tif\n")
    cli("apply", linear_model("m.txt", 6, "D1", 100), "scene.tif", "-o", "map.tif", "-c", "runs/run.yaml")
    assert Path("runs/p.tif").exists()


def test_a_scene_that_fails_the_checks_is_not_said_to_be_calibrated():
    geneo.train_tree(POST, POST.with_name("train.tif"), "tree.txt", sample=2000, generations=1)
    assert geneo.apply("tree.txt", POST, probability="p.tif").probability.calibrated
    brighter = geneo.apply("tree.txt", write("bright.tif", 100 * np.float32(read(POST))), probability="p.tif")
    assert brighter.problems and "not calibrated for this scene" in str(brighter)
