from pathlib import Path

import numpy as np
import pytest
from rasterio.transform import from_origin

import geneo
from tests import synthetic
from tests.files import NORTH, WEST, linear_model, read, write
from tests.synthetic import HAZE_GAINS, HAZE_OFFSETS


@pytest.fixture
def cover():
    cover = synthetic.landscape()
    write("2020.tif", synthetic.seen_in(2020, cover))
    linear_model("water.txt", 6, "1000 - D4")
    return cover


def assert_undoes_the_haze(match):
    assert match["gains"] == pytest.approx(1 / HAZE_GAINS, rel=0.02)
    assert match["offsets"] == pytest.approx(-HAZE_OFFSETS / HAZE_GAINS, abs=30)


@pytest.mark.parametrize("event", ["none", "cloud", "scattered cloud", "flood", "fire"])
def test_a_third_that_changed_does_not_drag_the_match(cli, cover, event):
    scene = synthetic.hazy(2021, cover)
    third = np.indices(cover.shape)[0] < 52
    if event == "scattered cloud":
        third = np.indices(cover.shape).sum(axis=0) // 7 % 3 == 0
    if "cloud" in event:
        scene[:, third] = np.random.default_rng(0).normal(8000, 500, (6, third.sum()))
    if event == "flood":
        scene[:, third] = synthetic.hazy(2021, np.full_like(cover, 4))[:, third]
    if event == "fire":
        scene[:, third] *= np.array([[0.9], [0.9], [1], [0.5], [1.1], [1.4]], np.float32)
    write("2021.tif", scene)
    assert_undoes_the_haze(
        cli("apply", "water.txt", "2021.tif", "--match", "2020.tif", "-o", "m.tif", "--json").json["match"]
    )


def test_the_reported_gains_are_those_applied(cli, cover):
    scene = synthetic.hazy(2021, cover)
    write("2021.tif", scene)
    result = geneo.apply("water.txt", "2021.tif", "map.tif", answer="answer.tif", match="2020.tif", tile=41)
    nir = result.match.bands[3]
    assert read("answer.tif", 1) == pytest.approx(1000 - (nir.gain * scene[3].astype(float) + nir.offset))
    assert f"{nir.gain:.4g}" in str(result) and "matched to 2020.tif" in str(result)


def test_a_neighbour_is_matched_on_the_overlap_alone(cli, cover):
    neighbour = synthetic.hazy(2021, cover)[:, :, 90:]
    beyond = np.full((6, 150, 200), 5000, np.float32)
    write("east.tif", np.dstack([neighbour, beyond]), transform=from_origin(WEST + 30 * 90, NORTH, 30, 30))
    assert_undoes_the_haze(geneo.apply("water.txt", "east.tif", "map.tif", match="2020.tif").to_dict()["match"])


def test_each_scene_is_matched_and_a_new_reference_renews_its_map(cli, cover):
    bands = synthetic.seen_in(2020, cover)
    Path("ref").mkdir()
    write("ref/a.tif", bands[:2])
    write("ref/b.tif", bands[2:])
    write("2021.tif", synthetic.hazy(2021, cover))
    Path("ref/run.yaml").write_text("match: a.tif,b.tif\n")
    command = (
        "apply",
        "water.txt",
        "--each",
        "2021.tif",
        "2020.tif",
        "--out-dir",
        "maps",
        "--json",
        "-c",
        "ref/run.yaml",
    )

    hazy, same = cli(*command).json["scenes"]
    assert_undoes_the_haze(hazy["match"])
    assert same["match"]["gains"] == [1] * 6 and same["match"]["offsets"] == [0] * 6
    assert cli(*command).json["skipped"] == 2
    write("ref/b.tif", 2 * bands[2:])
    assert cli(*command).json["mapped"] == 2


def test_too_little_shared_or_unchanged_ground_is_an_error(cli, cover):
    scene = synthetic.hazy(2021, cover)
    clouded = scene.copy()
    clouded[:, :115] = np.random.default_rng(0).normal(8000, 500, (6, 115, 150))
    cases = {
        "does not overlap": write("a.tif", scene, transform=from_origin(WEST + 9000, NORTH, 30, 30)),
        "too little valid ground": write("b.tif", scene, transform=from_origin(WEST + 4000, NORTH - 4000, 30, 30)),
        "bands 3 and 4 seem to have changed places": write("e.tif", scene[[0, 1, 3, 2, 4, 5]]),
        "is unchanged": write("c.tif", clouded),
        "check that they show the same place": write("d.tif", scene.swapaxes(1, 2)[:, ::-1]),
    }
    for words, path in cases.items():
        cli.refuses("apply", "water.txt", path, "--match", "2020.tif", "-o", "map.tif", saying=["2020.tif", words])
    cli.refuses("apply", "water.txt", "c.tif", "--match", "2020.tif", "-o", "2020.tif", saying="an input", status=2)
