"""update --probability."""

from pathlib import Path

import numpy as np
import pytest

import geneo
from tests import synthetic
from tests.files import read, write

UPDATE = ("update", "2020.txt", "2021.tif", "--before", "2020.tif", "-o", "map.tif", "--probability", "p.tif")


@pytest.fixture(autouse=True)
def years():
    """Two years, in the second of which a town has replaced a strip of everything, and the top rows are nodata."""
    last = synthetic.landscape()
    this = last.copy()
    this[30:60] = 3
    synthetic.write_first_year(last)
    scene = synthetic.hazy(2021, this).astype(np.float32)
    scene[:, :20] = np.nan
    write("2021.tif", scene)


def test_kept_ground_keeps_its_probabilities_and_the_rest_is_no_surer_than_last_years_model_was_right(cli):
    geneo.train_tree("2020.tif", "labels.tif", "2020.txt", probability="2020-p.tif")
    head, _, tail = Path("2020.txt").read_text().partition("held-out: ")
    Path("2020.txt").write_text(f"{head}held-out: 0.7{tail[tail.index(',') :]}")
    facts = cli(*UPDATE, "--changed", "changed.tif", "--model", "2021.txt", "--json").json["probability"]
    assert not facts["calibrated"] and "last year's model's where the class was kept" in facts["meaning"]

    found = read("p.tif")
    changed = read("changed.tif", 1)
    np.testing.assert_allclose(found[:, changed == 0], read("2020-p.tif")[:, changed == 0], atol=1e-3)
    assert 0.6 < found.max(axis=0)[changed == 1].mean() < 0.8
    assert np.isnan(found[:, :20]).all() and np.allclose(found[:, 20:].sum(axis=0), 1)
    assert "earlier map" in geneo.show("2021.txt").facts["probability"]["meaning"]

    cli(*UPDATE, "--tile", 17)
    assert read("p.tif").tobytes() == found.tobytes()


@pytest.mark.parametrize("classes", [None, "town"])
def test_a_correction_in_last_years_map_is_the_likeliest_class(cli, classes):
    geneo.train_tree("2020.tif", "labels.tif", "2020.txt", classes=classes, map="2020-map.tif", holdout=0)
    corrected = read("2020-map.tif", 1)
    corrected[70:73] = 1
    outcome = cli(*UPDATE, "--before-map", write("corrected.tif", corrected, nodata=255), "--json")
    assert "probabilities" not in outcome.err

    found = read("p.tif")[:, 20:]
    likeliest = found[0] > 0.5 if classes else np.take(outcome.json["probability"]["classes"], found.argmax(axis=0))
    np.testing.assert_array_equal(likeliest, read("map.tif", 1)[20:])
    assert likeliest[50:53].mean() == pytest.approx(1, abs=0.05)
