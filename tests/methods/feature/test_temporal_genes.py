"""Genes that see time: their values on planes and on indices, the bands that they read, and their words."""

import statistics
from datetime import date

import numpy as np
import pytest
from hypothesis import given, strategies as st

from geneo.bands import BandInfo, Timeline
from geneo.errors import GeneoError
from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature import graph
from geneo.methods.feature.formulas import plane_formulas
from geneo.methods.feature.labels import plane_labels
from geneo.methods.feature.phrases import plane_phrases
from geneo.methods.feature.runs import runs_read
from geneo.methods.feature.storage import parse_bare_genes
from geneo.methods.feature.words import plane_words, quantity_name
from geneo.methods.planes import scratch_plane
from geneo.model.band_words import band_words, layer_words
from geneo.periods import Calendar, YearStart
from tests import naive

# Twelve months from September of red and nir, and then a DEM. D7 and D8 are December's.
YEAR = Timeline(Calendar("month", 12, date(2021, 9, 1), YearStart(9)), (BandInfo("red"), BandInfo("nir")))
INFOS = (*YEAR.infos, BandInfo("dem"))
NAMES = Vocabulary(band_words(INFOS, YEAR), (), (), timeline=YEAR, layer_words=layer_words(INFOS, YEAR))
BANDS = np.random.default_rng(0).uniform(0.1, 1, (25, 6, 7))
S1 = scratch_plane(1)

SLOW_TWINS = {
    "TMEAN": statistics.fmean,
    "TMAX": max,
    "TMIN": min,
    "TSD": statistics.pstdev,
    "TDIFF": lambda values: values[-1] - values[0],
    "TDROP": lambda values: max(earlier - later for i, earlier in enumerate(values) for later in values[i:]),
}


def extractor(genes):
    return parse_bare_genes(genes, len(INFOS)).narrowed((S1,))


def plane(genes, bands=BANDS):
    return extractor(genes).planes(dict(enumerate(bands)))[0]


@given(st.sampled_from(list(SLOW_TWINS)), st.integers(0, 10), st.integers(2, 12))
def test_a_temporal_gene_on_an_index_equals_its_slow_twin(name, first, periods):
    periods = min(periods, 12 - first)
    red, nir = BANDS[0:24:2], BANDS[1:24:2]
    ndvi = ((nir - red) / (nir + red))[first : first + periods]
    genes = f"[CONTRAST rD{2 * first + 2} rD{2 * first + 1} wS1][{name} rS1 wS1 {periods} 2]"
    np.testing.assert_allclose(plane(genes), np.apply_along_axis(SLOW_TWINS[name], 0, ndvi), atol=1e-12)


@pytest.mark.parametrize("name", SLOW_TWINS)
def test_the_largest_values_stay_finite_and_constant_ones_do_not_vary(name):
    huge = np.float32([1e30, 0, -1e30, 0] * 6 + [0]).reshape(-1, 1, 1)
    assert abs(plane(f"[{name} rD1 wS1 12 2]", huge)) <= np.float32(1e30)
    expected = 3 if name in ("TMEAN", "TMAX", "TMIN") else 0
    assert plane(f"[{name} rD1 wS1 12 2]", np.full((25, 1, 1), 3.0)) == expected


def test_spatial_and_temporal_genes_go_on_top_of_each_other():
    nir = BANDS[1:24:2]
    np.testing.assert_allclose(plane("[TMAX rD2 wS1 3 2][GAUSS rS1 wS1 2]"), naive.gaussian(nir[:3].max(axis=0), 2))
    smooth = np.array([naive.gaussian(period, 2) for period in nir[:3]])
    np.testing.assert_allclose(plane("[GAUSS rD2 wS1 2][TMAX rS1 wS1 3 2]"), smooth.max(axis=0))
    np.testing.assert_allclose(plane("[TMEAN rD2 wS1 2 2][TDIFF rS1 wS1 5 2]"), nir[4:6].mean(0) - nir[:2].mean(0))


@pytest.mark.parametrize(
    ("genes", "reads"),
    [("[CONTRAST rD8 rD7 wS1][TMAX rS1 wS1 2 2]", (6, 7, 8, 9)), ("[TDIFF rD2 wS1 12 2]", (1, 23))],
)
def test_a_temporal_gene_reads_only_its_own_periods_and_keeps_its_notation(genes, reads):
    assert extractor(genes).reads == reads
    assert "".join(map(str, graph.to_genes(extractor(genes).nodes)[0])) == genes


@pytest.mark.parametrize("genes", ["[TMAX rD2 wS1 13 2]", "[TMEAN rD2 wS1 7 2][NEG rS1 wS2][TDIFF rS2 wS1 7 2]"])
def test_a_run_past_the_last_band_is_refused(genes):
    with pytest.raises(GeneoError, match="ends at band 26, but there are only 25 bands; shorten"):
        extractor(genes)


@pytest.mark.parametrize(
    ("genes", "sign", "text", "clue"),
    [
        ("[CONTRAST rD8 rD7 wS1][TMAX rS1 wS1 2 2]", 1, "highest NDVI in Dec-Jan", "high peak NDVI in Dec-Jan"),
        ("[CONTRAST rD7 rD8 wS1][TMAX rS1 wS1 2 2]", -1, "lowest NDVI in Dec-Jan", "low minimum NDVI in Dec-Jan"),
        ("[CONTRAST rD8 rD7 wS1]", 1, "NDVI in Dec", "high NDVI in Dec"),
        ("[GAUSS rD23 wS1 2]", 1, "red in Aug, smoothed over 2 pixels", "high red in Aug within 2 pixels"),
        ("[TMEAN rD2 wS1 3 2][CLIP_HI rS1 wS1 0.4]", 1, "mean nir in Sep-Nov, capped at 0.4", "high nir in Sep-Nov"),
        ("[TSD rD2 wS1 12 2]", 1, "spread of nir in Sep-Aug", "high variation of nir in Sep-Aug"),
        ("[TDIFF rD2 wS1 4 2]", 1, "change in nir from Sep to Dec", "high rise in nir in Sep-Dec"),
        ("[TDROP rD2 wS1 4 2]", 1, "largest drop of nir in Sep-Dec", "high drop in nir in Sep-Dec"),
        ("[NEG rD2 wS1][TDROP rS1 wS1 4 2]", 1, "largest rise of nir in Sep-Dec", "high rise in nir in Sep-Dec"),
        ("[CLIP_HI rD25 wS1 300]", 1, "dem capped at 300", "high dem"),
    ],
)
def test_words_name_the_periods(genes, sign, text, clue):
    words = plane_words(extractor(genes), NAMES)[S1]
    assert (words.sign, words.text) == (sign, text)
    assert plane_phrases(extractor(genes), NAMES)["S1"].where_high() == clue


def test_a_stride_that_is_no_period_gets_a_formula_that_states_it():
    across_layers = extractor("[TMAX rD1 wS1 3 1]")
    assert S1 not in plane_words(across_layers, NAMES)
    assert plane_formulas(across_layers, NAMES).by_plane[S1] == "highest(red_Sep, 3 periods of 1 band)"


def test_an_index_is_defined_once_for_all_periods():
    two = parse_bare_genes("[CONTRAST rD8 rD7 wS1][TMAX rS1 wS1 2 2][CONTRAST rD2 rD1 wS2]", 25)
    assert plane_labels(two, NAMES, prefers_names=False).notes == [
        "Definitions:",
        "  NDVI = (nir - red) / (|nir| + |red|)",
    ]


def test_the_runs_that_a_plane_reads():
    genes = "[CONTRAST rD8 rD7 wS1][TMAX rS1 wS1 2 2][SUBP rS1 rD1 wS1][ADDP rS1 rD25 wS1][GAUSS rS1 wS1 1]"
    runs = runs_read(extractor(genes), YEAR)
    assert [(quantity_name(run.quantity, NAMES), run.first, run.last) for run in runs] == [
        ("NDVI", 3, 4),
        ("red", 0, 0),
    ]
    assert graph.bands_read([runs[0].quantity]) == (0, 1)
