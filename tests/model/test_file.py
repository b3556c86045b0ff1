from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from hypothesis import given, strategies as st

from geneo.errors import GeneoError
from geneo.legend.classes import MapClass
from geneo.model.file import load_model, model_text, parse_model, program_digest
from geneo.text.document import parse_document
from geneo.text.weighted_sums import linear_terms, parse_linear
from geneo.text.yaml_lines import quote
from tests.files import FORMATS, PAPER_MODEL

PAPER = PAPER_MODEL.read_text()
SPARSE = FORMATS / "v1-feature-sparse.txt"
FINITE = st.floats(allow_nan=False, allow_infinity=False)


@pytest.mark.parametrize("path", sorted(FORMATS.glob("v*.txt")), ids=lambda path: path.name)
def test_stored_models_open_whole(path):
    text = model_text(load_model(path))
    stored, written = yaml.safe_load(path.read_text()), yaml.safe_load(text)
    assert stored.keys() <= written.keys() and model_text(parse_model(text, path)) == text
    for key, value in stored.items():
        assert "".join(str(written[key]).split()) == "".join(str(value).split())


@pytest.mark.parametrize(
    "content",
    [
        PAPER.encode("utf-8-sig"),
        PAPER.encode("utf-16"),
        PAPER.encode("utf-16-be"),
        ("# forêt\n" + PAPER).replace("\n", "\r\n").encode("cp1252"),
        PAPER.upper().encode(),
        PAPER.lower().encode(),
        PAPER.replace(".", ",").replace("1,554", "1,5540").encode(),
        PAPER.replace("0.793", "793e-3").replace("  [", "\t[").replace(" - ", "\u00a0\u2212 ").encode(),
        ("My forest model\n\n" + PAPER + "\n\n").encode(),
    ],
)
def test_a_model_as_people_save_it(content):
    Path("model.txt").write_bytes(content)
    assert model_text(load_model(Path("model.txt"))) == model_text(load_model(PAPER_MODEL))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (PAPER + "Threshold: 1\n", "line 10: duplicate key"),
        (PAPER + "treshold: 1\n", "did you mean 'threshold'"),
        (PAPER.replace("threshold: 0.793", ""), "has no 'threshold'"),
        (PAPER.replace("datascale: 255", ""), "has no 'datascale'"),
        (PAPER.replace("0.793", "1,793"), "ambiguous"),
        (PAPER.replace("*S3", "*S4"), "answer: reads the scratch plane S4"),
        (PAPER.replace("*S3", "*S3*S1"), "cannot read"),
        (PAPER.replace("bands: 6", "bands: 99999"), "1 to 2,000"),
        (PAPER.replace("0.793", "!!python/name:math.pi"), "plain data only"),
        (PAPER.replace("[NEG rS1 wS1]", "[NEG rS1 wS1]" + "[OPEN_CLOSE rS1 wS1 50 0]" * 3), "limit of 500"),
        (PAPER + "a: &a [1]\nb: [" + "*a," * 101 + "]", "100 YAML aliases"),
        (
            PAPER + "a0: &a0 [1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(40)),
            "aliases expanded",
        ),
        (PAPER + "a: " + "[" * 5000, "nesting"),
        (PAPER + "#" * 2**22, "limit of 4 MB"),
        ("x,y\n1,2\n", "is not a geneo model"),
    ],
    ids=lambda value: value[-20:],
)
def test_bad_models(text, words):
    Path("model.txt").write_text(text)
    with pytest.raises(GeneoError) as error:
        load_model(Path("model.txt"))
    assert str(error.value).startswith("model.txt: ") and words in str(error.value)


@pytest.mark.parametrize("path", sorted(FORMATS.glob("v*.txt")), ids=lambda path: path.name)
def test_a_damaged_model_loads_or_gets_a_message(path):
    rng, whole, refused = np.random.default_rng(0), path.read_text(), 0
    for _ in range(300):
        at = rng.integers(len(whole))
        try:
            parse_model(whole[:at] + rng.choice([*"[]{}():,-*&#'\n 0e", ""]) + whole[at + rng.integers(9) :], path)
        except GeneoError as error:
            refused += str(error).startswith(str(path))
    assert refused > 100


@given(st.lists(FINITE, min_size=1, max_size=4), FINITE)
def test_weights_round_trip_exactly(weights, constant):
    named = {f"s{i}": weight for i, weight in enumerate(weights, 1)}
    assert parse_linear(" ".join(linear_terms(named.items(), constant))) == (named, constant)


@given(
    st.text(st.characters(max_codepoint=0x2FFF), min_size=1)
    | st.sampled_from(["no", "null", "1e3", "a: b", "x #y", "\U0001f469\u200d\U0001f527"])
)
def test_any_name_round_trips(name):
    assert parse_document(f"key: {{name: {quote(name)}}}", Path()) == {"key": {"name": name}}


@pytest.mark.parametrize(
    ("name", "first"),
    [
        ("feature-classes", "classes chromosome answer scores"),
        ("feature-ground", "feature chromosome answer threshold scores"),
        ("tree", "classes chromosome tree scores"),
        ("equation-classes", "classes normalize equation scores"),
        ("cluster", "classes centres scale"),
    ],
)
def test_a_file_begins_with_what_a_person_reads(name, first):
    keys = " ".join(yaml.safe_load(model_text(load_model(FORMATS / f"v1-{name}.txt"))))
    assert keys.startswith(f"geneo kind {first} bands")


def test_comments_name_the_classes_and_put_the_planes_in_words():
    text = model_text(load_model(SPARSE))
    assert "\n  4: -62*S2 + 7.5  # water\n" in text and "\n# S1: NDVI_2, smoothed over 2 pixels, negated\n" in text
    assert "\n# D4: nir\n" in model_text(load_model(FORMATS / "v1-tree.txt"))
    assert "- 1.976  # grass\n" in model_text(load_model(FORMATS / "v1-equation-classes.txt"))


@pytest.mark.parametrize("name", ["a\nthreshold: 1", "a\u2028b\x85c\x1b", "x: y # z"])
def test_no_name_can_break_out_of_its_comment(name):
    model = load_model(SPARSE)
    model = replace(model, classes=(MapClass(1, name), *model.classes[1:]))
    assert program_digest(parse_model(model_text(model), SPARSE)) == program_digest(model)


def with_weights(weights):
    model = parse_model("geneo: 1\nkind: feature\nbands: 4\nanswer: {1: D3 + D1 + D4 + D2, 2: 0, 3: 1}", Path())
    return replace(model, program=replace(model.program, weights=np.array(weights, float)))


@pytest.mark.parametrize(
    ("weights", "answers"),
    [
        ([[2, 3, 0, 0], [0, 0, 4, 0], [0, 5, 0, 6]], ["2*D3 + 3*D1", "4*D4", "5*D1 + 6*D2 + 1"]),
        ([[0, 3, 0, 0], [0, 0, 0, 0], [2, 0, 4, 0]], ["0*D3 + 3*D1", 0, "2*D3 + 4*D4 + 0*D2 + 1"]),
    ],
)
def test_a_zero_weight_is_written_only_to_keep_the_planes_and_their_order(weights, answers):
    assert list(yaml.safe_load(model_text(with_weights(weights)))["answer"].values()) == answers


@given(st.lists(st.lists(st.sampled_from([0, 0, 1.5]), min_size=4, max_size=4), min_size=3, max_size=3))
def test_any_pattern_of_zeros_reads_back_as_the_same_program(weights):
    model = with_weights(weights)
    read_back = parse_model(model_text(model), Path()).program
    assert read_back.extractor.signature == model.program.extractor.signature and read_back.weights.tolist() == weights
