"""Trees, equations and clusters on a series."""

import random
from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.bands import BandInfo, Timeline
from geneo.methods.equation.expressions import band, bands_of
from geneo.methods.equation.terms import BandLayout, familiar_terms, mutated
from geneo.model.file import load_model
from geneo.periods import Calendar
from tests.fields import write_fields
from tests.files import linear_model, read, write

YEAR = Timeline(Calendar("month", 12), tuple(map(BandInfo, ("blue", "red", "nir"))))


def cluster(scene, labels, model, **options):
    return geneo.cluster(scene, "clusters.tif", clusters=3, labels=labels, model=model, **options)


@pytest.mark.parametrize("train", [geneo.train_tree, geneo.evolve_equation, cluster])
@pytest.mark.parametrize("layers", [["ndvi"], ["green", "red", "nir"]])
def test_a_model_maps_another_year_without_flags(train, layers):
    _, labels = write_fields(layers=layers)
    write_fields("next.tif", layers, year=2022)
    train("scene.tif", "labels.tif", "model.txt", every="season")
    assert load_model(Path("model.txt")).timeline.calendar.count == 4
    geneo.apply("model.txt", "next.tif", "map.tif")
    assert (read("map.tif", 1) == labels).mean() > 0.98
    assert "in 4 periods of a season, from 1 Jan 2021 to 31 Dec 2021." in str(geneo.show("model.txt"))


def test_familiar_terms_stay_in_one_period_or_in_one_layer():
    terms = familiar_terms(BandLayout(37, 3, YEAR), random.Random(0))
    assert {band(number) for number in range(37)} <= set(terms)
    pairs = {tuple(sorted(bands_of(term))) for term in terms if len(term) > 1}
    red_and_nir = {(first + 1, first + 2) for first in range(0, 36, 3)}
    assert pairs == red_and_nir | {(number, number + 3) for number in range(33)}


def test_a_mutation_favours_the_same_layer_or_the_same_period():
    rng = random.Random(0)
    long_series = Timeline(Calendar("month", 1000), YEAR.layers)
    drawn = [
        number for _ in range(300) for number in bands_of(mutated(band(1501), BandLayout(3000, 3, long_series), rng))
    ]
    assert {number for number in drawn if abs(number - 1501) < 10} == {1500, 1502, *range(1492, 1511, 3)}


def test_a_series_is_normalised_only_on_request():
    rng = np.random.default_rng(0)
    labels = np.repeat(np.uint8([1, 2]), 30) * np.ones((40, 1), np.uint8)
    shapes = np.array([[1, 2, 3, 3.2, 2, 4], [1, 2, 3.2, 3, 2, 4]]).T[:, labels - 1]
    values = shapes * 10 ** rng.uniform(-3, 3, labels.shape) + rng.uniform(0, 1e3, labels.shape)
    write("scene.tif", values.astype(np.float32), names=[f"nir_2021{month:02}15" for month in range(1, 7)])
    write("labels.tif", labels)

    def is_normalised(**options):
        return geneo.evolve_equation("scene.tif", "labels.tif", "m.txt", generations=1, **options).details["normalized"]

    assert is_normalised(every="none") and is_normalised(normalize="pixel") and not is_normalised()


def test_clusters_are_described_by_their_low_and_their_peak():
    write_fields()
    printed = str(cluster("scene.tif", "labels.tif", "model.txt", every="season"))
    for text in (printed, str(geneo.show("model.txt"))):
        rows = {line.split()[2]: line.split() for line in text.split("\n") if "-" in line and line[0].isdigit()}
        assert (rows["wheat"][-4], rows["maize"][-4]) == ("Apr-Jun", "Jul-Sep") and "lowest NDVI" in text
    assert geneo.show("model.txt", dot=True).text.count("#cfe6f5") == 3


def test_a_long_condition_of_a_tree_is_wrapped_between_its_terms():
    condition = " + ".join(f"0.123*D{number}" for number in range(1, 31)) + " <= 4"
    tree = f"tree: |\n  if {condition}\n    class 1\n  else\n    class 2\n"
    Path("tree.txt").write_text(f"geneo: 1\nkind: tree\nbands: 30\n{tree}")
    notes = geneo.show("tree.txt").facts["rule_notes"]
    assert max(map(len, notes)) <= 120 and condition in " ".join(line.strip() for line in notes)


@pytest.mark.parametrize("train", [geneo.train_tree, geneo.evolve_equation, cluster])
def test_a_band_without_a_date_stands_beside_the_series(train):
    _, labels = write_fields()
    heights = np.where(labels == 1, 900, 100) + np.random.default_rng(0).normal(0, 10, labels.shape)
    scene = ["scene.tif", write("dem.tif", heights.astype(np.float32), names=["dem"])]
    train(scene, "labels.tif", "model.txt", every="month")
    assert len(load_model(Path("model.txt")).bands) == 37
    geneo.apply("model.txt", scene, "map.tif")
    assert (read("map.tif", 1) == labels).mean() > 0.98
    geneo.show("model.txt", scene=scene, report="report.html")
    assert "Through the periods" in Path("report.html").read_text()


def test_many_dates_and_a_dem_can_be_normalised_on_request_as_a_stack_can(cli):
    _, labels = write_fields()
    write("dem.tif", labels, names=["dem"])
    command = ("evolve-equation", "scene.tif", "dem.tif", "--labels", "labels.tif", "-o", "m.txt")
    cli(*command, "--normalize", "pixel", "--generations", "1", "--holdout", "0")
    model = load_model(Path("m.txt"))
    assert model.program.normalised == len(model.bands) == model.timeline.band_count + 1


def test_answer_planes_with_one_name_are_no_series_to_cluster():
    rng = np.random.default_rng(0)
    write("scene.tif", rng.uniform(1, 2, (6, 20, 20)).astype(np.float32))
    planes = [f"{name}-answer.tif" for name in ("forest", "water", "town", "crop", "bare", "burn")]
    for number, plane in enumerate(planes, 1):
        geneo.apply(linear_model("m.txt", 6, f"D{number}"), "scene.tif", "map.tif", answer=plane)
    geneo.cluster(planes, "clusters.tif", clusters=3, model="model.txt")
    assert load_model(Path("model.txt")).timeline is None
