"""Stacks as Earth Engine and others export them."""

from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest

from geneo.options.shared import SceneOptions
from geneo.scene.stack import open_scene
from tests.files import DATA, read, write
from tests.scene.test_landsat import values

FMASK = np.int16([64, 66, 72, 96, 255])
LANDSAT_ROLES = "blue green red nir swir1 swir2"


@pytest.mark.parametrize(
    ("choice", "masked"),
    [("Fmask", [1, 2, 4]), ("fmask:bits=5", [3, 4]), ("3:values=64,70-72", [0, 2]), ("Fmask: bits = 1, 3", [1, 2, 4])],
)
def test_a_stacks_own_band_masks_it(choice, masked):
    write("a.tif", np.int16([[[1] * 5], [[2] * 5], [FMASK]]), names=["red", "nir", "Fmask"], scales=[1e-4] * 3)
    found = values("a.tif", qa_band=choice)
    assert len(found) == 2 and np.flatnonzero(np.isnan(found[0, 0])).tolist() == masked


@pytest.mark.parametrize(
    ("flags", "saying"),
    [
        (("--qa-band", "3:bits=16"), "is not understood"),
        (("--qa-band", "3"), "say what to mask"),
        (("--band-names", "a,b"), "has 2 names, for 6 bands"),
    ],
)
def test_unclear_options(cli, toy, flags, saying):
    cli.refuses("composite", "scene.tif", "-o", "a.tif", *flags, saying=saying, status=2)


@pytest.mark.parametrize(
    ("names", "roles"),
    [
        ("SR_B2 SR_B3 SR_B4 SR_B5 SR_B6 SR_B7", LANDSAT_ROLES),
        ("SR_B1 SR_B2 SR_B3 SR_B4 SR_B5 SR_B7", LANDSAT_ROLES),
        ("B2 B3 B4 B8A B11 B12", LANDSAT_ROLES),
        ("B2_median B3_median B4_median B8_median", "blue green red nir"),
        ("B1 B2 B3 B4 B5 B6", "B1 B2 B3 B4 B5 B6"),
        ("B4 B5", "B4 B5"),
    ],
)
def test_usual_names_give_roles(names, roles):
    write("a.tif", np.ones((len(names.split()), 2, 2), np.uint16))
    with ExitStack() as stack:
        scene = open_scene(["a.tif"], SceneOptions(band_names=names.split()), stack)
    assert [info.word for info in scene.infos] == roles.split()


def test_a_model_remembers_the_names_and_the_qa_band(cli, toy):
    scene, labels = toy
    is_cloud = np.indices(labels.shape)[0] < 5
    write("a.tif", np.r_[scene[:2], np.uint8(1 + is_cloud)[None]])
    train = ("train-tree", "a.tif", "--labels", "labels.tif", "-o", "m.txt", "--band-names", "red,nir,QA")
    assert "--qa-band QA" in cli(*train).err
    assert "looks like QA" not in cli(*train, "--qa-band", "QA:values=2").err and "nir" in Path("m.txt").read_text()
    cli("apply", "m.txt", "a.tif", "-o", "map.tif", "--strict")
    assert np.array_equal(read("map.tif", 1) == 255, is_cloud)


@pytest.mark.real_data
def test_the_exeter_stacks():
    path = DATA / "hls/hls_exe_2021-06-08_12-27-08.tif"
    is_flagged = read(path, 5) & 0b1111 != 0
    assert is_flagged.any() and np.isnan(values(path, qa_band="Fmask")[0][is_flagged]).all()
    assert np.isnan(values(path, qa_band="Fmask")[0][~is_flagged]).mean() < 0.02


def test_clouds_never_go_unmasked_without_a_word(cli, toy):
    scene, labels = toy
    is_cloud = np.indices(labels.shape)[0] < 5
    write("hls.tif", np.r_[scene[:2], np.uint8(64 + 2 * is_cloud)[None]], names=["red", "nir", "Fmask"])
    write("s2.tif", np.r_[scene[:2], np.uint8(4 + 5 * is_cloud)[None]], names=["red", "nir", "SCL"])
    cli("train-tree", "hls.tif", "--qa-band", "Fmask", "--labels", "labels.tif", "-o", "m.txt")
    assert cli("apply", "m.txt", "s2.tif", "-o", "map.tif", "--json").json["masked"] == is_cloud.sum()
    assert "has no band Fmask" in cli("apply", "m.txt", write("bare.tif", scene[:2]), "-o", "map.tif").err
    assert "no clouds are masked" in cli("composite", "s2.tif", "--bands", "red,nir", "-o", "a.tif").err
    assert "warning" not in cli("composite", "s2.tif", "--bands", "red,nir", "--qa", "none", "-o", "a.tif").err
    assert "Fmask" not in cli("apply", "m.txt", "a.tif", "-o", "map.tif").err
