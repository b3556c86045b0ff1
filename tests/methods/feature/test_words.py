"""A plane's exact words, and the sign that they hand to its weight."""

import numpy as np
import pytest

from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature.operators import OPERATORS
from geneo.methods.feature.phrases import plane_phrases
from geneo.methods.feature.storage import parse_bare_genes
from geneo.methods.feature.words import plane_words
from geneo.methods.planes import scratch_plane

NAMES = Vocabulary(["red", "nir", "blue", "nir_1", "nir_2"], (), ())
BANDS = dict(enumerate(np.random.default_rng(0).uniform(0.1, 1, (5, 12, 12))))
S1 = scratch_plane(1)


def extractor(genes):
    return parse_bare_genes(genes, 5).narrowed((S1,))


def worded(genes):
    words = plane_words(extractor(genes), NAMES).get(S1)
    return words and (words.sign, words.text)


@pytest.mark.parametrize(
    ("genes", "sign", "text"),
    [
        ("[CONTRAST rD2 rD1 wS1][GAUSS rS1 wS1 2]", 1, "NDVI, smoothed over 2 pixels"),
        ("[CLIP_HI rD2 wS1 45]", 1, "nir capped at 45"),
        ("[CLIP_LO rD2 wS1 0.123456][MEAN rS1 wS1 2 0]", 1, "nir floored at 0.123456, averaged in 5x5 pixels"),
        ("[MEAN rD2 wS1 2 2][CLIP_HI rS1 wS1 4]", 1, "nir, averaged in the diamond of radius 2, capped at 4"),
        ("[SD rD1 wS1 3 1]", 1, "texture of red within 3 pixels"),
        ("[THRESH rD1 wS1 3][MEDIAN rS1 wS1 1 1]", 1, "median of (red above 3) within 1 pixel"),
        ("[CONTRAST rD1 rD2 wS1][CLIP_HI rS1 wS1 -0.3]", -1, "NDVI floored at 0.3"),
        ("[CONTRAST rD1 rD2 wS1][THRESH rS1 wS1 -0.3]", 1, "NDVI below 0.3"),
        ("[CONTRAST rD1 rD2 wS1][ERODE rS1 wS1 2 1]", -1, "highest NDVI within 2 pixels"),
        ("[SUBP rD5 rD4 wS1]", 1, "(nir_2 minus nir_1)"),
        ("[SUBP rD4 rD5 wS1][CLIP_LO rS1 wS1 0]", -1, "(nir_2 minus nir_1) capped at 0"),
        ("[CONTRAST rD5 rD4 wS1]", 1, "contrast of nir_2 with nir_1"),
        ("[NEG rD1 wS1][SUBP rS1 rD3 wS1]", -1, "(red plus blue)"),
        ("[NEG rD1 wS1][MULTP rS1 rD3 wS1]", -1, "(red times blue)"),
        ("[NEG rD1 wS1][MAX rS1 rD3 wS1]", 1, "greater of (red, negated) and blue"),
        ("[GAUSS rD1 wS1 1][DIFF rS1 rD3 wS1]", 1, "gap between (red, smoothed over 1 pixel) and blue"),
    ],
)
def test_words_keep_every_constant_and_carry_a_minus_to_the_front(genes, sign, text):
    assert worded(genes) == (sign, text)


def test_a_plane_without_short_words_has_none():
    assert worded("[LINCOMB rD1 rD2 wS1 0.3][GAUSS rS1 wS1 2]") is None
    assert worded("[GAUSS rD1 wS1 2]" + "[GAUSS rS1 wS1 2]" * 9) is None


def one_gene_planes():
    """Every operator of one or two inputs, on red and blue with either sign and in either order."""
    negated = "[NEG rD1 wS2][NEG rD3 wS3]"
    pairs = [(a, b) for a in ("rD1", "rS2") for b in ("rD3", "rS3")]
    inputs = {1: ["rD1", "rS2"], 2: [f"{a} {b}" for pair in pairs for a, b in (pair, pair[::-1])]}
    parameters = {(): [""], ("radius",): ["2"], ("radius", "shape"): ["1 0", "1 1", "2 1"], ("periods", "stride"): []}
    for operator in OPERATORS.values():
        for reads in inputs.get(operator.inputs, []):
            for values in parameters.get(operator.parameters, ["0.5", "-0.5"]):
                yield f"{negated}[{operator.name} {reads} wS1 {values}]"


def test_the_same_words_always_mean_the_same_values():
    meaning = {}
    repeats = 0
    for genes in one_gene_planes():
        if words := worded(genes):
            sign, text = words
            (plane,) = extractor(genes).planes(BANDS)
            repeats += text in meaning
            np.testing.assert_allclose(sign * plane, meaning.setdefault(text, sign * plane), atol=1e-9, err_msg=genes)
    assert repeats > 50


def test_words_and_a_clues_phrase_have_one_sign():
    for genes in one_gene_planes():
        phrase = plane_phrases(extractor(genes), NAMES)["S1"]
        words = worded(genes)
        if words and not phrase.is_vague and "below" not in words[1]:  # "red below k" is high where red is low
            assert words[0] == phrase.sign, genes
