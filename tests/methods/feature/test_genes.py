import numpy as np
import pytest
from hypothesis import given, strategies as st

from geneo.errors import GeneoError
from geneo.methods.feature import graph
from geneo.methods.feature.breeding import Breeder
from geneo.methods.feature.genes import live_genes, parse_chromosome, scratch_planes
from geneo.methods.feature.operators import OPERATORS
from geneo.methods.planes import Plane
from tests import naive

RNG = np.random.default_rng(0)
A, B, C, D = BANDS = RNG.integers(-3, 9, (4, 14, 15)).astype(float)
BANDS[RNG.random(BANDS.shape) < 0.05] = np.nan


def safe(top, bottom, otherwise):
    return np.where(bottom == 0, otherwise, top / np.where(bottom == 0, 1, bottom))


FORMULAS = {
    "ADDP rD1 rD2 wS1": A + B,
    "SUBP rD1 rD2 wS1": A - B,
    "MULTP rD1 rD2 wS1": A * B,
    "DIVP rD1 rD2 wS1": safe(A, B, 1),
    "NDI rD1 rD2 wS1": safe(A - B, A + B, 0),
    "CONTRAST rD1 rD2 wS1": safe(A - B, abs(A) + abs(B), 0),
    "DIFF rD1 rD2 wS1": abs(A - B),
    "LINCOMB rD1 rD2 wS1 0.25": 0.25 * A + 0.75 * B,
    "NEG rD1 wS1": -A,
    "ADDS rD1 wS1 0.5": A + 5,
    "MULTS rD1 wS1 -3": -3 * A,
    "SQR rD1 wS1": A**2,
    "SQRT rD1 wS1": abs(A) ** 0.5,
    "MIN rD1 rD2 wS1": np.minimum(A, B),
    "MAX rD1 rD2 wS1": np.maximum(A, B),
    "IFLTE rD1 rD2 rD3 rD4 wS1": np.where(A <= B, C, D),
    "THRESH rD1 wS1 2": A > 2,
    "CLIP_LO rD1 wS1 2": np.maximum(A, 2),
    "CLIP_HI rD1 wS1 2": np.minimum(A, 2),
    "ERODE rD1 wS1 2 1": naive.erode(A, 2, 1),
    "DILATE rD1 wS1 2 3": naive.dilate(A, 2, 3),
    "OPEN rD1 wS1 1 1": naive.opening(A, 1, 1),
    "CLOSE rD1 wS1 1 6": naive.closing(A, 1, 6),
    "OPEN_CLOSE rD1 wS1 1 0": naive.closing(naive.opening(A, 1, 0), 1, 0),
    "CLOSE_OPEN rD1 wS1 1 0": naive.opening(naive.closing(A, 1, 0), 1, 0),
    "TOPHAT rD1 wS1 1 2": A - naive.opening(A, 1, 2),
    "BOTHAT rD1 wS1 1 2": naive.closing(A, 1, 2) - A,
    "MEAN rD1 wS1 2 0": naive.window(np.nanmean, A, 2, 0),
    "MEDIAN rD1 wS1 2 0": naive.window(np.nanmedian, A, 2, 0),
    "SD rD1 wS1 2 0": naive.window(np.nanstd, A, 2, 0),
    "RANGE rD1 wS1 2 0": naive.dilate(A, 2, 0) - naive.erode(A, 2, 0),
    "SOBEL rD1 wS1": naive.sobel(A),
    "LAPLACE rD1 wS1": naive.laplacian(A),
    "GAUSS rD1 wS1 3": naive.gaussian(A, 3),
    "TMEAN rD1 wS1 3 1": (A + B + C) / 3,
    "TMAX rD2 wS1 2 2": np.maximum(B, D),
    "TMIN rD1 wS1 4 1": BANDS.min(axis=0),
    "TSD rD1 wS1 4 1": BANDS.std(axis=0),
    "TDIFF rD1 wS1 4 1": D - A,
    "TDROP rD1 wS1 4 1": np.max([BANDS[i] - BANDS[j] for j in range(4) for i in range(j + 1)], axis=0),
}


def run(genes, planes, bands=BANDS):
    return graph.evaluate(graph.to_nodes(genes, planes), dict(enumerate(bands)), 10)


def random_genes(seed, bands=4, length=12):
    return Breeder(bands, 3, 10, np.random.default_rng(seed)).chromosome(length)


def test_every_operator_has_a_formula_here():
    assert {text.split()[0] for text in FORMULAS} == set(OPERATORS)


@pytest.mark.parametrize("text", FORMULAS)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_operator(text, dtype):
    genes = parse_chromosome(f"[{text}]", 4)
    invalid = np.isnan(BANDS[list(graph.bands_read(graph.to_nodes(genes, [Plane("S", 1)])))]).any(axis=0)
    (result,) = run(genes, [Plane("S", 1)], BANDS.astype(dtype))
    np.testing.assert_allclose(result, np.where(invalid, np.nan, FORMULAS[text]), atol=1e-5)


@given(st.integers(0, 10**6), st.sampled_from([1, 2, 6]))
def test_bred_chromosomes_are_valid_and_round_trip(seed, bands):
    breeder = Breeder(bands, 3, 255, np.random.default_rng(seed))
    genes = breeder.mutate(breeder.mutate(breeder.crossover(breeder.chromosome(8), breeder.chromosome(8))))
    assert len(genes) == 8 and parse_chromosome("".join(map(str, genes)), bands) == genes


@given(st.integers(0, 10**6))
def test_removing_dead_genes_and_renumbering_planes_change_nothing(seed):
    genes = random_genes(seed)
    signature = scratch_planes(genes)[:2]
    nodes, live = graph.to_nodes(genes, signature), live_genes(genes, signature)
    assert graph.to_nodes(live, signature) == nodes and live_genes(live, signature) == live
    rewritten, planes = graph.to_genes(nodes)
    assert graph.to_nodes(rewritten, planes) == nodes and len(rewritten) <= len(live)


@given(st.integers(0, 10**6), st.sampled_from([(np.float32, 1e30), (np.float64, 1e100)]))
def test_valid_pixels_stay_finite_and_gaps_do_not_grow(seed, precision):
    genes, (dtype, huge) = random_genes(seed), precision
    bands = (BANDS * np.random.default_rng(seed).choice([0, 1e-38, 1, huge / 9], BANDS.shape)).astype(dtype)
    for plane in scratch_planes(genes):
        used = graph.bands_read(graph.to_nodes(genes, [plane]))
        np.testing.assert_array_equal(np.isfinite(run(genes, [plane], bands)[0]), ~np.isnan(bands[list(used)]).any(0))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[NEG rD1 wS1][OPEN rS1 wS2 1]", "gene 2, [OPEN rS1 wS2 1]: is malformed"),
        ("[NEG rD0 wS1]", "count from 1"),
        ("[NEG rD7 wS1]", "only 6 bands"),
        ("[NEG rS2 wS1]", "S2 before any gene has written it"),
        ("[NEG rD1 wD2]", "only scratch planes"),
        ("[ADDP rD1 rD1 wS1]", "distinct"),
        ("[OPNE rD1 wS1 1 1]", "did you mean 'OPEN'"),
        ("[OPEN rD1 wS1 51 1]", "1 to 50"),
        ("[OPEN rD1 wS1 1 9]", "0 to 8"),
        ("[OPEN rD1 wS1 1.5 1]", "whole number"),
        ("[ADDS rD1 wS1 nan]", "finite"),
        ("[NEG rD1 wS1", "between [ and ]"),
        ("[NEG rD1 wS1]" * 1001, "limit of 1,000"),
    ],
)
def test_bad_genes(text, words):
    with pytest.raises(GeneoError) as error:
        parse_chromosome(text, 6)
    assert words in str(error.value)


@given(st.text("[]rwDS019 .,-NEGOP\n#e", max_size=30))
def test_any_text_parses_or_gets_a_message(text):
    try:
        genes = parse_chromosome(text, 6)
    except GeneoError as error:
        assert "gene 1" in str(error) or "gene 2" in str(error)
    else:
        assert parse_chromosome("".join(map(str, genes)), 6) == genes
