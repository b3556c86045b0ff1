"""`update` and the yearly example, with a series for each year."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.model.file import load_model
from tests.files import DATA, ROOT, read, write
from tests.years_of_looks import EARLY_CROP, fields, files, looks, stack

COVER = fields()
CLEARED = np.where(np.indices(COVER.shape)[0] < 20, EARLY_CROP, COVER)
OTHER_YEAR = {"months": [1, 3, 4, 6, 9, 10, 12], "clouds": {3: 0.4, 10: 0.6}, "day": 3, "gain": 0.5, "offset": -0.05}


def train(trainer=geneo.train_tree, **options):
    write("labels.tif", COVER, nodata=255)
    trainer(stack("2021.tif", looks(2021, COVER)), "labels.tif", "2021.txt", every="month", holdout=0, **options)


@pytest.mark.parametrize("trainer", [geneo.train_tree, geneo.evolve_feature])
def test_a_year_with_other_days_and_clouds_is_updated(trainer):
    train(trainer)
    stack("2022.tif", looks(2022, CLEARED, **OTHER_YEAR))
    options = {"before": "2021.tif", "new_model": "2022.txt", "changed": "changed.tif", "strict": True}
    result = geneo.update("2021.txt", "2022.tif", "map.tif", **options)
    assert (result.to_array() == CLEARED).mean() > 0.98 and not result.cloud
    assert (read("changed.tif", 1) == (CLEARED != COVER)).mean() > 0.9
    assert (geneo.update("2021.txt", "2022.tif", "tiled.tif", tile=32, **options).to_array() == result.to_array()).all()

    timeline = load_model(Path("2022.txt")).timeline
    assert timeline.calendar.start.year == 2022 and timeline.clear[:4] == (1, 0, 0.6, 1)
    assert (geneo.apply("2022.txt", "2022.tif", "again.tif", strict=True).to_array() == CLEARED).mean() > 0.95


def test_last_years_series_is_checked_against_the_model(cli):
    train()
    stack("2022.tif", looks(2022, COVER, **OTHER_YEAR))
    stack("2020.tif", looks(2020, COVER, gain=0.8, offset=-0.2))
    outcome = cli.run("update", "2021.txt", "2022.tif", "--before", "2020.tif", "-o", "map.tif", "--strict")
    assert outcome.status == 3 and "2020.tif: its year is unlike" in outcome.err


def test_two_years_are_too_many_for_this_year(cli):
    train()
    stack("two.tif", looks(2022, COVER) | looks(2023, COVER))
    command = ("update", "2021.txt", "two.tif", "--before", "2021.tif", "-o", "map.tif", "--strict")
    cli.refuses(*command, saying="12 of its 24 looks lie outside", status=3)


def test_the_files_that_follow_before_are_last_years(cli):
    train()
    then, now = files("2021", looks(2021, COVER)), files("2022", looks(2022, CLEARED, **OTHER_YEAR))
    expected = geneo.update("2021.txt", now, "expected.tif", before=then).to_array()
    for words in (
        [*now, "--before", *then, "-o", "map.tif"],
        ["--before", *then, "-o", "map.tif", *now],
        [*now, f"--before={then[0]}", *then[1:], "-o", "map.tif"],
        ["--before", "2021/*.tif", *now, "-o", "map.tif"],
    ):
        cli("update", "2021.txt", *words, "--strict")
        assert (read("map.tif", 1) == expected).all()
    cli.refuses("update", "2021.txt", "--before", *then, *now, "-o", "map.tif", saying="has only one date")


def test_the_yearly_example_with_series():
    shutil.copy(ROOT / "examples" / "yearly" / "Makefile", ".")
    environment = os.environ | {"GENEO": f"{sys.executable} -m geneo", "LABELS": "labels.tif", "MAKEFLAGS": ""}
    write("labels.tif", COVER, nodata=255)
    files("downloads/2021", looks(2021, COVER))
    files("downloads/2022", looks(2022, CLEARED, **OTHER_YEAR))
    done = subprocess.run(["make", "--silent", "EVERY=month"], env=environment, capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert (read("maps/2022.tif", 1) == CLEARED).mean() > 0.98 and Path("maps/change.html").exists()
    assert not Path("scenes").exists() and load_model(Path("maps/2022.txt")).timeline.calendar.every == "month"

    def is_up_to_date(year):
        return not subprocess.call(["make", "--question", "EVERY=month", f"maps/{year}.tif"], env=environment)

    assert is_up_to_date(2022)
    files("downloads/2022", looks(2022, CLEARED, [7]))
    assert is_up_to_date(2021) and not is_up_to_date(2022)


@pytest.mark.real_data
def test_a_real_year():
    tura = DATA / "series/tura"
    geneo.evolve_feature(tura / "ndvi_2010.tif", tura / "train.tif", "m.txt")
    geneo.update("m.txt", tura / "ndvi_2012.tif", "map.tif", before=tura / "ndvi_2010.tif", strict=True)
    assert geneo.compare("map.tif", tura / "test.tif").overall_accuracy >= 0.72


def test_a_model_that_is_longer_than_the_default_keeps_its_length():
    def longest(model):
        return np.count_nonzero(load_model(Path(model)).program.weights, axis=1).max()

    train(geneo.evolve_feature, terms=8, generations=1)
    stack("2022.tif", looks(2022, CLEARED, **OTHER_YEAR))
    geneo.update("2021.txt", "2022.tif", "map.tif", before="2021.tif", new_model="2022.txt")
    assert 5 < longest("2022.txt") <= longest("2021.txt")
