import subprocess
from pathlib import Path

import pytest

from geneo.methods.feature.operators import OPERATORS
from tests.files import FORMATS, PAPER_MODEL

MODELS = sorted(FORMATS.glob("v*.txt"))


def test_planes_are_explained_with_band_names(cli):
    Path("m.txt").write_text(
        PAPER_MODEL.read_text() + "inputs: {1: blue, 4: {role: nir}}\nspreads: {S1: 100, S2: 0, S3: 0}\n"
    )
    text = cli("show", "m.txt").out
    assert "opening(blue, circle of radius 1)" in text and "nir * (nir + 0.34 * 255)" in text
    assert "S1 100.0%" in text and "up to 2 pixels" in text


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_every_kind_is_explained_and_drawn(cli, path):
    facts, drawing = cli("show", path, "--json").json, cli("show", path, "--dot").out
    assert (
        sum(facts["band_shares"].values()) == pytest.approx(1)
        and sorted(map(int, facts["band_shares"])) == facts["bands"]
    )
    assert drawing.startswith("digraph") and drawing.count("->") >= len(facts["bands"]) / 2


@pytest.mark.graphviz
@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_graphviz_takes_every_drawing(cli, path):
    drawing = cli("show", path, "--dot").out
    rendered = subprocess.run(["dot", "-Tsvg"], input=drawing, capture_output=True, text=True, check=True)
    assert "<svg" in rendered.stdout


def test_operators_come_from_the_table(cli):
    assert [row["name"] for row in cli("show", "--operators", "--json").json["operators"]] == list(OPERATORS)
    cli.refuses("show", saying="either", status=2)
