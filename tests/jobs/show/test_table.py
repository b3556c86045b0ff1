"""The table with which `show` opens."""

import json
import re
from pathlib import Path

import pytest

import geneo
from tests.files import FORMATS, linear_model

BANDS = "inputs: {1: red, 2: nir, 3: swir1}\n"
SPARSE = """geneo: 1
kind: feature
bands: 3
classes: {1: forest, 4: pasture, 6: water}
chromosome: '[CONTRAST rD1 rD2 wS1][GAUSS rS1 wS1 2][CLIP_HI rD2 wS2 45][SD rD1 wS3 3 1]'
answer: {1: -9.4*S1 - 31*D3 + 2.1, 4: 22*S2 - 6*S3, 6: -5.2}
scores: {held-out: 0.9, held-out-per-class: {1: 0.96, 4: 0.11}}
"""


def shown(text):
    Path("m.txt").write_text(text)
    return geneo.show("m.txt")


def table(explanation):
    return explanation.text.split("\n\n")[0].split("\n")


def test_each_class_has_its_accuracy_and_its_own_terms_in_words():
    explanation = shown(SPARSE + BANDS)
    assert table(explanation) == [
        "class    held out  score (the highest wins)",
        "forest      96.0%  2.1  + 9.4 NDVI, smoothed over 2 pixels  - 31 swir1",
        "pasture     11.0%  22 nir capped at 45  - 6 texture of red within 3 pixels",
        "water    untested  -5.2",
    ]
    assert "-NDVI" not in explanation.text and "NDVI = (nir - red) / (|nir| + |red|)" in explanation.text
    assert '"texture" is the standard deviation' in explanation.text and '"gap"' not in explanation.text


def test_the_facts_have_the_terms_and_the_accuracies():
    facts = shown(SPARSE + BANDS).facts
    assert json.loads(json.dumps(facts)) == facts
    assert facts["scores"]["held_out_per_class"] == {"1": 0.96, "4": 0.11}
    forest, _, water = facts["rules"]
    assert (forest["class"], forest["held_out"], forest["constant"], water["held_out"]) == (1, 0.96, 2.1, None)
    assert forest["terms"] == [
        {"weight": 9.4, "words": "NDVI, smoothed over 2 pixels", "plane": "S1", "plane_weight": -9.4},
        {"weight": -31, "words": "swir1", "plane": "D3", "plane_weight": -31},
    ]


def test_a_mask_has_its_threshold_and_the_accuracy_of_both_classes():
    extra = BANDS + "feature: {5: forest}\nscores: {fitness: 900, held-out-per-class: {0: 0.8, 1: 0.9}}"
    explanation = geneo.show(linear_model("m.txt", 3, "D2 - 2*D1", 0.25, extra))
    assert table(explanation) == [
        "class   held out  mapped where",
        "forest     90.0%  1 nir  - 2 red  > 0.25",
        "other      80.0%  everywhere else",
    ]
    assert "finds forest (class 5)" in explanation.text and "training pixels that it gets right" in explanation.text


def many_planes(answer):
    genes = "".join(f"[CONTRAST rD1 rD2 wS{n}][GAUSS rS{n} wS{n} {n}]" for n in range(1, 9))
    return shown(f"geneo: 1\nkind: feature\nbands: 3\nchromosome: '{genes}'\nanswer: {answer}\n{BANDS}")


def weighed(planes):
    return " + ".join(f"{n}.5*S{n}" for n in planes)


def test_a_long_score_wraps_between_its_terms_within_its_column():
    _, *lines, _ = table(many_planes({1: weighed(range(2, 9)), 2: "S1"}))
    assert len(lines) > 1 and max(map(len, lines)) <= 120
    assert [line[:9] for line in lines] == ["class 1  "] + [" " * 9] * (len(lines) - 1)
    terms = [term for line in lines for term in line[9:].split("  ")]
    assert len(terms) == 7 and all(re.fullmatch(r"- ?\d.5 NDVI, smoothed over \d pixels", term) for term in terms)


def test_dense_weights_name_their_planes_and_define_each_once():
    explanation = many_planes({1: weighed(range(1, 9)), 2: weighed(range(1, 9)) + " + 1"})
    assert table(explanation)[1].startswith("class 1  -1.5 S1'  - 2.5 S2'")
    assert explanation.text.count("NDVI, smoothed over 2 pixels") == 1
    assert "  S2' = NDVI, smoothed over 2 pixels\n" in explanation.text


def test_a_plane_without_words_is_defined_by_its_formula_with_every_part():
    genes = "[GAUSS rD1 wS1 2][SQRT rD3 wS3][LINCOMB rS1 rS3 wS2 0.3][IFLTE rD1 rD2 rS2 rS3 wS2]"
    explanation = geneo.show(linear_model("m.txt", 3, "S1 - 4*S2", extra=f"chromosome: '{genes}'\n{BANDS}"))
    assert table(explanation)[1] == "feature  1 red, smoothed over 2 pixels  - 4 S2  > 0"
    assert re.findall(r"(?m)^  (\w+) = ", explanation.text) == ["S2", "S1", "T1"]


@pytest.mark.parametrize(("second", "names"), [("CONTRAST", ["NDVI"]), ("NDI", ["NDVI_1", "NDVI_2"])])
def test_an_index_is_defined_once_if_all_its_dates_agree(second, names):
    extra = f"chromosome: '[CONTRAST rD2 rD1 wS1][{second} rD4 rD3 wS2]'\ninputs: {{1: red, 2: nir, 3: red, 4: nir}}"
    assert re.findall(r"(\w+) = ", geneo.show(linear_model("m.txt", 4, "S1 + S2", extra=extra)).text) == names


def test_a_tree_follows_its_classes_accuracies_and_takes_the_sign_of_a_reversed_index():
    text = shown(
        "geneo: 1\nkind: tree\nbands: 3\nchromosome: [NDI rD1 rD2 wS1]\nscores: {held-out-per-class: {2: 0.5, 3: 1}}\n"
        "tree: |\n if D3 + 2*S1 <= 1\n class 2\n else\n class 3\n" + BANDS
    ).text
    assert text.startswith("class    held out\nclass 2     50.0%\nclass 3    100.0%\n\nif swir1 - 2*NDVI <= 1\n")


def test_an_equation_wraps_between_its_terms():
    formula = " + ".join(f"{n}.25 * (b2 - b1) / (b2 + b1)" for n in range(6))
    explanation = shown(f"geneo: 1\nkind: equation\nbands: 3\nequation: {{1: {formula}, 2: b3}}\n{BANDS}")
    _, *lines, last = table(explanation)
    assert len(lines) == 2 and all(line.endswith("/ (nir + red)") for line in lines) and last == "class 2  swir1"


@pytest.mark.parametrize("path", sorted(FORMATS.glob("v*.txt")), ids=lambda path: path.name)
def test_every_stored_model_opens_with_itself_and_fits_a_terminal(path):
    text = geneo.show(path).text.replace(str(path), "m.txt")
    assert text.startswith(("class ", "if ", "A pixel takes")) and max(map(len, text.split("\n"))) <= 120
