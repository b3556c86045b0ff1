"""What `show` says of typed models, on scenes for which the answer is known."""

import re
from pathlib import Path

import numpy as np
import pytest

import geneo
from tests.files import linear_model, read, write


def noise(bands, side=100):
    values = np.random.default_rng(0).normal(size=(bands, side, side)).astype(np.float32)
    write("scene.tif", values)
    return values


def inputs(*names):
    return f"inputs: {dict(enumerate(names, 1))}\n"


def typed(kind, bands, body):
    Path("m.txt").write_text(f"geneo: 1\nkind: {kind}\nbands: {bands}\n{body}")
    return "m.txt"


def measured(model):
    return geneo.show(model, scene="scene.tif").facts


def clues(model):
    return measured(model)["clues"][0]["clues"]


def meaning(gene, names):
    model = linear_model("m.txt", len(names), "S1", extra=f"chromosome: [{gene}]\n{inputs(*names)}")
    return geneo.show(model).facts["planes"][0]["meaning"]


@pytest.mark.parametrize(
    ("index", "first", "second"),
    [
        ("NDVI", "nir", "red"),
        ("NBR", "nir", "swir2"),
        ("NBR2", "swir1", "swir2"),
        ("NDMI", "nir", "swir1"),
        ("NDWI", "green", "nir"),
        ("MNDWI", "green", "swir1"),
        ("NGRDI", "green", "red"),
        ("NDRE", "nir", "rededge1"),
    ],
)
def test_indices_go_by_name_and_keep_their_sign(index, first, second):
    assert meaning("NDI rD1 rD2 wS1", [first, second]) == index
    assert meaning("NDI rD1 rD2 wS1", [second, first]) == f"-{index}"


@pytest.mark.parametrize(
    ("names", "formula"),
    [
        (["nir", "nir"], "nir_1 + nir_2"),
        ([{"name": "nir", "date": 3}, {"name": "nir", "date": 1}], "nir_3 + nir_1"),
        ([{"name": "nir", "date": 5}, {"name": "red", "date": 7}], "nir_5 + red_7"),
        (["soil heat", "a_name_that_is_far_too_long"], "soil_heat + D2"),
        (["nir", "865"], "nir + D2"),
    ],
)
def test_a_band_goes_by_a_short_name_of_its_own_or_else_by_its_place(names, formula):
    assert meaning("ADDP rD1 rD2 wS1", names) == formula


def test_an_equation_is_shown_in_its_bands_names_with_its_index():
    model = typed("equation", 3, "equation: (b2 - b1) / (b1 + b2) * b3\nthreshold: 0.25\n" + inputs("red", "nir"))
    text = geneo.show(model).text
    assert "(nir - red) / (red + nir) * b3 > 0.25" in text
    assert "is NDVI" in text


@pytest.mark.parametrize(("extra", "strength"), [(0.75, "strong"), (1, "moderate"), (1.7, "moderate"), (2.4, "weak")])
def test_a_clue_is_strong_from_85_in_100_and_moderate_from_70(extra, strength):
    first, second = noise(2)
    is_true = first + extra * second > 0
    points_the_right_way = (first[is_true][::5, None] > first[~is_true][::5]).mean()
    found = {clue["for"]: clue for clue in clues(linear_model("m.txt", 2, f"D1 + {extra}*D2"))}["high D1"]
    assert (1 + found["separation"]) / 2 == pytest.approx(points_the_right_way, abs=0.02)
    assert (found["strength"], found["against"]) == (strength, "low D1")


@pytest.mark.parametrize(
    ("accuracy", "line"),
    [
        ("1: 0.7", "feature: high D1 (strong)"),
        ("1: 0.69", "feature: high D1 (moderate)"),
        ("1: 0.5", "feature: high D1 (moderate)"),
        ("1: 0.11", "feature: mostly missed, with only 11.0% found; high D1 (weak)"),
        ("", "feature: untested, so this may be wrong; high D1 (strong)"),
    ],
)
def test_a_clue_is_no_stronger_than_its_classes_held_out_accuracy(accuracy, line):
    noise(1)
    model = linear_model("m.txt", 1, "D1", extra=f"scores: {{held-out-per-class: {{0: 0.99, {accuracy}}}}}")
    explanation = geneo.show(model, scene="scene.tif")
    assert f"  {line}\n" in explanation.text and "right or wrong" not in explanation.text
    assert explanation.facts["clues"][0]["clues"][0]["strength"] in line


def test_clues_without_held_out_accuracies_are_said_to_describe_only_the_map():
    noise(1)
    assert "right or wrong" in geneo.show(linear_model("m.txt", 1, "D1"), scene="scene.tif").text


@pytest.mark.parametrize(
    ("answer", "expected"),
    [
        ("{1: D1, 2: D2}", [["high D1"], ["high D2"]]),
        ("{1: D1 + D2, 2: 2*D2}", [["high D1"], ["high D2"]]),  # class 1 lies where D2 is low, but its term is positive
        ("{1: 3*D1 + D2, 2: D1 + 2*D2}", [["high D1", "low D2"], ["low D1", "high D2"]]),  # dense weights are relative
    ],
)
def test_sparse_weights_give_a_class_only_the_clues_that_its_own_terms_agree_with(answer, expected):
    noise(2)
    found = measured(typed("feature", 2, f"answer: {answer}"))["clues"]
    assert [[clue["for"] for clue in entry["clues"]] for entry in found] == expected


def test_a_clue_without_a_simple_phrase_has_the_words_and_the_sign_of_its_term():
    noise(2)
    model = linear_model("m.txt", 2, "S1", extra="chromosome: '[NEG rD1 wS1][MULTP rS1 rD2 wS1]'")
    assert measured(model)["rules"][0]["rule"] == "-1 (D1 times D2) > 0"
    assert [clue["for"] for clue in clues(model)] == ["low (D1 times D2)"]


def test_a_class_gets_its_three_best_clues_in_order():
    noise(5)
    model = linear_model("m.txt", 5, "1.2*D1 - 1.5*D2 + 0.9*D3 + D4 + 1.8*D5")
    assert [clue["for"] for clue in clues(model)] == ["high D5", "low D2", "high D1"]


def test_a_plane_that_hardly_differs_or_only_repeats_another_is_no_clue():
    first, second, third = noise(3)
    write("scene.tif", [first, first + 0.05 * second, third])
    assert len(clues(linear_model("m.txt", 3, "D1 + D2 + 0.2*D3"))) == 1


def test_a_class_that_no_plane_sets_apart_has_no_clue():
    noise(1)
    middle = typed("equation", 1, "equation: 1 - b1 * b1\nthreshold: 0")
    assert clues(middle) == []


def test_each_class_has_its_own_clues_and_one_that_is_never_mapped_has_none():
    noise(2)
    explanation = geneo.show(typed("feature", 2, "answer: {4: D1, 5: -D1, 6: D2 - 99}"), scene="scene.tif")
    found = {entry["class"]: [clue["for"] for clue in entry["clues"]] for entry in explanation.facts["clues"]}
    assert found == {4: ["high D1"], 5: ["low D1"], 6: []}
    assert "class 6: hardly ever mapped" in explanation.text


def test_a_loss_is_the_share_of_the_map_that_changes():
    """Of independent bands the others tell only the mean, 0. The boundary then turns by 30 or by 60 degrees."""
    noise(2)
    facts = measured(linear_model("m.txt", 2, f"D1 + {3**0.5}*D2"))
    assert facts["band_losses"] == pytest.approx({"1": 30 / 180, "2": 60 / 180}, abs=0.015)
    assert facts["band_shares"] == pytest.approx({"1": 1 / 3, "2": 2 / 3}, abs=0.02)
    assert [plane["plane"] for plane in facts["planes"]] == ["D2", "D1"]
    assert [plane["loss"] for plane in facts["planes"]] == pytest.approx([60 / 180, 30 / 180], abs=0.015)
    assert [plane["share"] for plane in facts["planes"]] == pytest.approx([2 / 3, 1 / 3], abs=0.02)


def test_two_planes_that_say_the_same_both_lose_little():
    first, second = noise(2)
    write("scene.tif", [first, 3 * first + 50 + 0.01 * second])
    assert max(measured(linear_model("m.txt", 2, "D2 - 2*D1 - 50"))["band_losses"].values()) < 0.01


def test_a_band_is_taken_from_a_pixels_surroundings_too():
    """A mean of 9 pixels varies a third as much as one, so here the two bands matter equally."""
    noise(2)
    model = linear_model("m.txt", 2, "3*S1 + D2", extra="chromosome: [MEAN rD1 wS1 1 0]")
    assert measured(model)["band_losses"] == pytest.approx({"1": 0.25, "2": 0.25}, abs=0.015)


@pytest.mark.parametrize(
    ("kind", "body", "shares"),
    [
        ("feature", "answer: 3*D1 - D2\nthreshold: 0\nspreads: {D1: 1, D2: 9}", [0.25, 0.75]),
        ("feature", "answer: {1: 9*D1 + D2, 2: 9*D1 - D2}", [0, 1]),
        ("feature", "answer: S1 + D2\nthreshold: 0\nchromosome: [ADDP rD1 rD2 wS1]", [0.25, 0.75]),
        ("equation", "equation: b2 * b2 * b2 / b1\nthreshold: 0", [0.25, 0.75]),
        ("tree", "tree: |\n if D1+D2 <= 0\n class 1\n else\n if D2 <= 0\n class 2\n else\n class 3", [1 / 3, 2 / 3]),
    ],
)
def test_without_a_scene_the_bands_shares_come_from_the_program(kind, body, shares):
    found = geneo.show(typed(kind, 2, body)).facts["band_shares"]
    assert [found["1"], found["2"]] == pytest.approx(shares)


def test_a_scene_wins_over_the_stored_evidence(toy):
    geneo.evolve_equation("scene.tif", "labels.tif", "m.txt", classes=2, start="b1", generations=0)
    write("dark.tif", toy[0] // 20 + 1)
    assert geneo.show("m.txt").facts["band_losses"]["1"] > 0.3
    assert geneo.show("m.txt", scene="dark.tif").facts["band_losses"]["1"] == 0


def test_a_scene_is_read_with_the_models_own_bands(toy):
    geneo.evolve_equation("scene.tif", "labels.tif", "m.txt", classes=2, bands="5,2", start="b1", generations=0)
    assert measured("m.txt")["band_losses"] == pytest.approx(geneo.show("m.txt").facts["band_losses"], abs=1e-3)


def test_a_scene_must_have_the_bands_and_some_valid_pixels(cli):
    noise(2)
    cli.refuses("show", linear_model("m.txt", 3, "D1"), "--scene", "scene.tif", saying="2 bands")
    write("scene.tif", read("scene.tif") * np.nan)
    cli.refuses("show", linear_model("m.txt", 2, "D1"), "--scene", "scene.tif", saying="no valid pixel")


@pytest.mark.parametrize(
    "options", [("m.txt", "--report", "r.html"), ("m.txt", "--operators"), ("--operators", "--dot")]
)
def test_options_that_do_not_go_together(cli, options):
    linear_model("m.txt", 1, "D1")
    cli.refuses("show", *options, saying="--", status=2)


def test_the_summary_has_the_scores_the_reach_and_the_normalising():
    extra = "chromosome: [OPEN rD3 wS1 2 0]\nnormalize: pixel\nscores: {fitness: 912.5, held-out: 0.875}"
    explanation = geneo.show(linear_model("m.txt", 3, "S1", threshold=0.5, extra=extra))
    assert [explanation.facts[key] for key in ("size", "halo", "bands", "threshold")] == [1, 4, [3], 0.5]
    assert all(words in explanation.text for words in ("87.5%", "912.5", "[-1, 1]"))


@pytest.mark.parametrize("names", ["5=sand", "1=sand"])
def test_a_mask_is_named_by_its_label_class_or_by_its_own_1(names):
    model = linear_model("m.txt", 1, "D1", extra="feature: [5]")
    assert "sand (class 5)" in geneo.show(model, class_names=names).text


def test_a_mask_without_names_goes_by_its_label_classes():
    noise(1)
    text = geneo.show(linear_model("m.txt", 1, "D1", extra="feature: [5, 7]"), scene="scene.tif").text
    assert "m.txt finds class 5, 7: its map is 1 there" in text
    assert "class 5 + 7: high D1" in text


def test_planes_are_listed_by_their_effect_where_their_spreads_are_known():
    model = linear_model("m.txt", 2, "3*D1 - D2", extra="spreads: {D1: 1, D2: 9}")
    assert [plane["plane"] for plane in geneo.show(model).facts["planes"]] == ["D2", "D1"]


def test_a_tree_is_shown_with_its_planes_formulas_and_its_leaves_names():
    body = "chromosome: [SQR rD1 wS1]\ntree: |\n if S1 <= 3\n class 1 (1: 0.75, 2: 0.25)\n else\n class 2\n"
    text = geneo.show(typed("tree", 1, body + inputs("red")), class_names="1=sand").text
    assert all(words in text for words in ("S1 = red squared", "if S1 <= 3", "sand (share 75.0%)"))


def test_a_class_that_the_model_lacks_cannot_be_named(cli):
    model = typed("feature", 1, "answer: {4: D1, 5: -D1}")
    assert cli("show", model, "--class-names", "5=sand", "--json").json["names"] == [None, "sand"]
    cli.refuses("show", model, "--class-names", "1=sand", saying="no class 1", status=2)


def arrows(model):
    """The drawing's arrows, as the labels of their start, their own and their end."""
    drawing = geneo.show(model, dot=True).text
    label = dict(re.findall(r'(?m)^ *(n\d+) \[label="(.*)", fill', drawing))
    return {(label[a], own, label[b]) for a, b, own in re.findall(r'(n\d+) -> (n\d+) \[label="(.*)"', drawing)}


def test_a_drawn_tree_says_yes_to_its_first_branch_and_quotes_its_names():
    model = typed("tree", 1, "classes: {1: 'a \"b\"', 2: c}\ntree: |\n if D1 <= 3\n class 1\n else\n class 2")
    assert {(start, own, end.split("\\n")[0]) for start, own, end in arrows(model)} == {
        ("D1 <= 3", "yes", 'a \\"b\\"'),
        ("D1 <= 3", "no", "c"),
    }


@pytest.mark.parametrize(
    ("kind", "body"), [("equation", "equation: b2 / b1"), ("feature", "answer: S1\nchromosome: [DIVP rD2 rD1 wS1]")]
)
def test_a_drawing_tells_the_two_inputs_of_a_step_apart(kind, body):
    found = arrows(typed(kind, 2, f"{body}\nthreshold: 0"))
    assert {(start, own) for start, own, end in found if "a / b" in end} == {("D2", "a"), ("D1", "b")}


@pytest.mark.parametrize(
    ("gene", "formula"),
    [
        ("SUBP rD3 rS1", "D3 - (D1 + D2)"),
        ("SUBP rS1 rD3", "D1 + D2 - D3"),
        ("MULTP rD3 rS1", "D3 * (D1 + D2)"),
        ("DIVP rS1 rD3", "(D1 + D2) / D3"),
        ("NEG rS1", "-(D1 + D2)"),
        ("SQR rS1", "(D1 + D2)^2"),
    ],
)
def test_a_formula_has_just_the_brackets_that_it_needs(gene, formula):
    model = linear_model("m.txt", 3, "S2", extra=f"chromosome: '[ADDP rD1 rD2 wS1][{gene} wS2]'\n")
    assert geneo.show(model).facts["planes"][0]["meaning"] == formula
