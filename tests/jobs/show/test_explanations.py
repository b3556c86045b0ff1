import re
from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature.formulas import plane_formulas
from geneo.methods.feature.operators import OPERATORS
from geneo.methods.feature.phrases import plane_phrases
from geneo.methods.feature.storage import parse_bare_genes
from geneo.methods.planes import scratch_plane
from tests.files import FORMATS, PAIR, SAMPLE, box, geojson, write

WORDS = Vocabulary(["red", "nir", "swir2", "nir_1", "swir2_1", "nir_2", "swir2_2"], (), ())


def last_plane(genes):
    return parse_bare_genes(genes, 7).narrowed((scratch_plane(1),))


@pytest.mark.parametrize(
    ("genes", "formula"),
    [
        (
            "[CLIP_HI rD2 wS1 71][MEAN rS1 wS1 3 1][CLIP_HI rS1 wS1 62.6][SQRT rS1 wS1]",
            "sqrt(|min(mean(min(nir, 71), circle of radius 3), 62.6)|)",
        ),
        ("[ADDP rD1 rD2 wS1][SUBP rD3 rS1 wS1]", "swir2 - (red + nir)"),
        ("[ADDP rD1 rD2 wS1][SUBP rS1 rD3 wS1]", "red + nir - swir2"),
        ("[MULTP rD1 rD2 wS1][DIVP rD3 rS1 wS1]", "swir2 / (red * nir)"),
        ("[NEG rD1 wS1][SQR rS1 wS1]", "(-red)^2"),
        ("[NDI rD1 rD2 wS1][GAUSS rS1 wS1 2]", "Gaussian mean(-NDVI, radius 2)"),
        ("[NDI rD4 rD7 wS1]", "(nir_1 - swir2_2) / (nir_1 + swir2_2)"),
    ],
)
def test_formulas(genes, formula):
    assert list(plane_formulas(last_plane(genes), WORDS).by_plane.values()) == [formula]


@pytest.mark.parametrize(
    ("genes", "words"),
    [
        ("[NDI rD2 rD1 wS1][GAUSS rS1 wS1 3]", "high NDVI within 3 pixels"),
        ("[CONTRAST rD1 rD2 wS1][CLIP_HI rS1 wS1 0]", "low NDVI"),
        ("[NDI rD1 rD2 wS1][MULTS rS1 wS1 -2]", "high NDVI"),
        ("[NEG rD1 wS1][ERODE rS1 wS1 1 0]", "low maximum red within 1 pixel"),
        ("[NDI rD4 rD5 wS1][NDI rD6 rD7 wS2][SUBP rS1 rS2 wS1]", "high dNBR"),
        ("[NDI rD4 rD5 wS1][NDI rD7 rD6 wS2][ADDP rS1 rS2 wS1]", "high dNBR"),
        ("[NDI rD5 rD4 wS1][NDI rD7 rD6 wS2][SUBP rS1 rS2 wS1]", "low dNBR"),
        ("[NDI rD4 rD5 wS1][NDI rD6 rD7 wS2][SUBP rS2 rS1 wS1]", "low dNBR"),
        ("[SUBP rD6 rD4 wS1]", "high rise in nir"),
        ("[SUBP rD7 rD4 wS1]", "high swir2_2 minus nir_1"),
        ("[NEG rD1 wS1][NEG rD3 wS2][ADDP rS1 rS2 wS1]", "low red plus swir2"),
        ("[NEG rD1 wS1][NEG rD3 wS2][DIFF rS1 rS2 wS1]", "high gap between red and swir2"),
        ("[NEG rD1 wS1][TOPHAT rS1 wS1 1 0]", "high dips in red within 2 pixels"),
        ("[NEG rD1 wS1][SD rS1 wS1 2 0]", "high texture of red within 2 pixels"),
        ("[SQR rD1 wS1]", "high red"),
        ("[NDI rD1 rD2 wS1][SQR rS1 wS1]", "high size of NDVI"),
        ("[MEAN rD1 wS1 2 0][SUBP rD1 rS1 wS1]", "high local contrast of red within 2 pixels"),
        ("[DIVP rD3 rD1 wS1]", "high swir2 relative to red"),
        ("[NEG rD1 wS1][MULTP rS1 rD3 wS1]", "high mix of red, swir2"),
    ],
)
def test_phrases_keep_their_sign(genes, words):
    assert plane_phrases(last_plane(genes), WORDS)["S1"].where_high() == words


@pytest.mark.parametrize("operator", OPERATORS.values(), ids=list(OPERATORS))
def test_every_operator_has_words(operator):
    inputs = " ".join(f"rD{number + 1}" for number in range(operator.inputs))
    parameters = "2 1" if operator.is_temporal else " 1" * len(operator.parameters)
    extractor = last_plane(f"[{operator.name} {inputs} wS1 {parameters}]")
    assert re.search("red|NDVI", plane_phrases(extractor, WORDS)["S1"].noun)
    assert "{" not in plane_formulas(extractor, WORDS).by_plane[scratch_plane(1)]


def test_weights_that_cancel_do_not_count():
    rng = np.random.default_rng(0)
    twin, driver = rng.normal(size=(2, 80, 80))
    write("scene.tif", np.float32([twin, twin + 1e-5 * rng.normal(size=twin.shape), driver]))
    Path("m.txt").write_text("geneo: 1\nkind: feature\nbands: 3\nanswer: 900*D1 - 900*D2 - D3\nthreshold: 0\n")
    facts = geneo.show("m.txt", scene="scene.tif").facts
    assert facts["planes"][0]["plane"] == "D3" and facts["band_shares"]["3"] > 0.9
    assert [clue["for"] for clue in facts["clues"][0]["clues"]] == ["low D3"]


def test_a_plane_that_the_model_counts_against_a_class_is_no_clue_for_it():
    rng = np.random.default_rng(0)
    common, own, other = rng.normal(size=(3, 80, 80))
    write("scene.tif", np.float32([common + 0.5 * own, common + 0.5 * other, np.sign(common + 0.5 * own)]))
    Path("m.txt").write_text("geneo: 1\nkind: feature\nbands: 3\nanswer: 5*D1 - D2 - 0.1*D3\nthreshold: 0\n")
    explanation = geneo.show("m.txt", scene="scene.tif")
    assert [clue["for"] for clue in explanation.facts["clues"][0]["clues"]] == ["high D1"]
    assert "D1 is band 1 of the stack" in explanation.text


def test_the_report_defines_a_planes_parts_and_says_which_way_it_points(cli, toy):
    Path("m.txt").write_text(
        "geneo: 1\nkind: feature\nbands: 6\ninputs: {1: b06, 2: b11}\nfeature: {4: sand}\nthreshold: 420\n"
        "chromosome: '[ADDP rD1 rD2 wS3][MEAN rS3 wS1 1 0][GAUSS rS3 wS2 2]'\nanswer: S1 + S2\n"
    )
    cli("show", "m.txt", "--report", "r.html", "--scene", "scene.tif")
    page = Path("r.html").read_text()
    assert page.count("<br>T1 = B06 + B11</code>") == page.count("brightest on sand, and darkest on other") == 2


@pytest.mark.parametrize("train", [geneo.evolve_feature, geneo.train_tree, geneo.evolve_equation])
def test_a_trained_model_leads_with_its_classes_until_it_is_edited(train):
    train(PAIR[0], SAMPLE / "train.tif", "m.txt", classes="water", generations=1, holdout=0)
    text = geneo.show("m.txt").text
    assert re.search(r"\n  water: (low (nir|swir\d|NDVI)|high M?NDWI|high \w+ relative to (nir|swir))", text), text
    Path("m.txt").write_text(re.sub(r"(threshold: |<= )\S+", r"\g<1>7", Path("m.txt").read_text(), count=1))
    assert "edited" not in text
    assert all(words in geneo.show("m.txt").text for words in ("Give --scene", "edited after training"))


@pytest.mark.parametrize("path", sorted(FORMATS.glob("v*.txt")), ids=lambda path: path.name)
def test_the_report_pictures_the_planes_of_every_kind(cli, path):
    bands = re.search(r"bands: (\d+)", path.read_text())[1]
    is_of_a_series = path.name == "v1-feature-series.txt"
    scene = ["--scene", FORMATS / "v1-series.tif"] if is_of_a_series else ["--bands", f"1-{bands}", "--scene", *PAIR]
    cli("show", path, "--report", "r.html", *scene)
    page = Path("r.html").read_text()
    assert page.count("<img") - 2 == page.count("<h3>Bright: ") > 0
    assert (" m</div>" if is_of_a_series else "km</div>") in page


def test_the_accuracy_report_has_totals_a_scale_the_crs_and_the_model(cli, toy):
    cli("train-tree", "scene.tif", "--labels", "labels.tif", "-o", "m.txt", "--map", "map.tif")
    reference = geojson("r.geojson", (box(2, 2, 4, 5), {"class": 1}), (box(9, 50, 11, 52), {"class": 2}))
    cli("compare", "map.tif", reference, "--report", "r.html", "--model", "m.txt")
    page = Path("r.html").read_text()
    assert re.findall(r'class="total">(\d+)<', page) == ["6", "4", "6", "4", "10"]
    assert 'style="width:27.8%">500 m' in page and "UTM zone 17N, EPSG:32617" in page
    assert "model: tree, " in page and "It is a tree model" in page
