import itertools
from pathlib import Path

import numpy as np
import pytest

import geneo
from tests.files import DATA, SAMPLE, floats, write

FIRES = ("1-7", "5", "DOVE", "10TH", "4-8", "LIDIA")


def train(scene, labels, signature):
    Path("genes.txt").write_text("[NEG rD1 wS1]")
    geneo.evolve_feature(scene, labels, "m.txt", start="genes.txt", generations=0, signature=signature, preset="paper")


@pytest.mark.parametrize("signature", ["data", "D3,D4"])
@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda x: x * 1e4, "unit"),
        (lambda x: x + 0.2, "offset"),
        (lambda x: x - 0.1, "offset"),
        (lambda x: x[[0, 1, 3, 2, 4, 5]], "band order"),
    ],
)
def test_mistakes_are_named_and_strict_writes_nothing(cli, signature, change, words):
    train(SAMPLE / "post.tif", SAMPLE / "train.tif", signature)
    calm = cli("apply", "m.txt", SAMPLE / "pre.tif", "-o", "calm.tif", "--strict", "--json", "-q")
    assert calm.err == "" and not calm.json["drifted"]
    write("scene.tif", change(floats(SAMPLE / "post.tif")))
    cli.refuses("apply", "m.txt", "scene.tif", "-o", "map.tif", "--strict", saying=[words, "band "], status=3)
    outcome = cli("apply", "m.txt", "scene.tif", "-o", "map.tif", "--json", "--tile", 50)
    assert words in outcome.err and outcome.json == cli("apply", "m.txt", "scene.tif", "-o", "map.tif", "--json").json
    assert any(entry["problem"] and entry["band"] == 3 for entry in outcome.json["drift"]) and Path("map.tif").exists()


@pytest.mark.real_data
@pytest.mark.parametrize(("trained", "signature"), list(itertools.product(FIRES, ["data", "D4,D5,D9,D10"])))
def test_other_fires_are_ordinary(trained, signature):
    def scene(name):
        return [DATA / f"fires/{name}_{date}.tif" for date in ("pre", "post")]

    train(scene(trained), DATA / f"fires/{trained}_mask.tif", signature)
    assert not [name for name in FIRES if geneo.apply("m.txt", scene(name), "map.tif").drifted]
    write("offset.tif", np.concatenate([floats(path) for path in scene(trained)]) + 1000)
    assert geneo.apply("m.txt", "offset.tif", "map.tif").drifted
