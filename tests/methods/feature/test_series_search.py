"""The default search on a series: its planes, its synthetic years, and the models that it finds."""

import random
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.bands import BandInfo, Timeline
from geneo.methods.descriptions import Vocabulary
from geneo.methods.feature import graph, trainer
from geneo.methods.feature.bank import Bank
from geneo.methods.feature.grammar import Grammar
from geneo.methods.feature.graph import band_node, make_node
from geneo.methods.feature.program import Extractor
from geneo.methods.feature.proposals import Proposer
from geneo.methods.feature.runs import runs_read
from geneo.methods.feature.series_bank import series_planes
from geneo.methods.feature.store import PlaneStore
from geneo.methods.feature.words import plane_words
from geneo.methods.learning.other_years import has_other_years, in_other_years
from geneo.model.band_words import band_words, layer_words
from geneo.model.file import load_model
from geneo.periods import Calendar
from geneo.system.threads import Workers
from tests.files import read, write

CLOUDY = (0, 5, 6, 11)
YEAR = Timeline(
    Calendar("month", 12, date(2021, 1, 1)),
    (BandInfo("red"), BandInfo("nir")),
    clear=tuple(0.2 if period in CLOUDY else 0.9 for period in range(12)),
)
SIDE = 40
QUICK = {"generations": 1, "holdout": 0}


def planes_of(timeline, reach):
    """The bank's planes for a series with a DEM beside it, and many of their offspring."""
    infos = (*timeline.infos, BandInfo("dem"))
    image = np.random.default_rng(0).uniform(1, 2, (len(infos), 12, 12)).astype(np.float32)
    store = PlaneStore(image, np.arange(144), 1.0)
    grammar = Grammar.of(infos, image.reshape(len(image), -1), reach, timeline)
    bank = Bank.of(series_planes(grammar, timeline, store), grammar, store, Workers())
    offspring = Proposer(grammar, store.values, random.Random(0)).offspring(bank.planes, 400)
    names = Vocabulary(band_words(infos, timeline), (), (), timeline=timeline, layer_words=layer_words(infos, timeline))
    return bank.planes, offspring, names


def extractor_of(plane):
    return Extractor(*graph.to_genes([plane]), 1.0)


@pytest.mark.parametrize("reach", [0, 10])
def test_every_plane_has_words_and_starts_and_ends_in_periods_that_were_seen(reach):
    bank, offspring, names = planes_of(YEAR, reach)
    assert len(set(bank)) == len(bank) and band_node(24) in bank
    for planes in (bank, offspring):
        used = {part.operator.name for part in graph.walk(planes) if part.is_temporal}
        assert used == {"TMEAN", "TMAX", "TMIN", "TSD", "TDIFF", "TDROP"}
    for plane in bank[::5] + offspring:
        assert plane.halo <= reach and plane_words(extractor_of(plane), names)
        for run in runs_read(extractor_of(plane), YEAR):
            assert run.first not in CLOUDY and run.last not in CLOUDY


def test_a_run_may_cross_cloudy_periods_but_not_end_in_one():
    grammar = Grammar.of(YEAR.infos, np.ones((24, 12)), 0, YEAR)
    from_may = [make_node("TMAX", band_node(8), parameters=[periods, 2]) for periods in (2, 3, 4, 9)]
    assert [grammar.allows(run) for run in from_may] == [False, False, True, False]


def test_one_clear_month_does_not_hide_the_others_of_a_cloudy_year():
    cloudy = replace(YEAR, clear=(1, 0, 0, 0, 0, 0, 0.1, 0.3, 0.3, 0.3, 0.4, 0.4))
    assert Grammar.of(cloudy.infos, np.ones((24, 12)), 0, cloudy).seen == [0, 7, 8, 9, 10, 11]


def test_evolution_finds_runs_that_the_bank_lacks():
    bank, offspring, _ = planes_of(YEAR, 0)

    def runs(planes):
        return {(run.first, run.last) for plane in planes for run in runs_read(extractor_of(plane), YEAR)}

    assert runs(offspring) - runs(bank)


def test_an_index_is_not_computed_where_the_series_has_it_as_a_layer():
    def has_ndvi(timeline):
        bank, offspring, names = planes_of(timeline, 0)
        words = [each.text for plane in bank + offspring for each in plane_words(extractor_of(plane), names).values()]
        return any("NDVI" in text for text in words)

    assert has_ndvi(YEAR)
    assert not has_ndvi(replace(YEAR, layers=(*YEAR.layers, BandInfo("ndvi"))))


def test_a_layer_keeps_one_unit_however_far_it_swings():
    table = np.random.default_rng(0).uniform(1, 2, (24, 240))
    table[:6] *= 50
    grammar = Grammar.of(YEAR.infos, table, 0, YEAR)
    assert grammar.allows(make_node("SUBP", band_node(3), band_node(19)))


@pytest.mark.parametrize("window", [("GAUSS", [2]), ("ERODE", [1, 0]), ("SD", [1, 0])])
def test_a_varied_pixel_sees_its_whole_window_vary_with_it(window):
    image = np.random.default_rng(0).uniform(1, 2, (6, 9, 9)).astype(np.float32)
    offsets = np.random.default_rng(1).normal(size=(3, 6)).astype(np.float32)
    position = np.array([3, 40, 41])
    name, parameters = window
    smooth = make_node(name, make_node("TMEAN", band_node(1), parameters=[3, 2]), parameters=parameters)
    plane = make_node("CLIP_LO", smooth, parameters=[0.1])

    store = PlaneStore(image, position, 1.0, image.reshape(6, -1)[:, position] + offsets.T)
    store.keep([plane])
    for pixel, offset, value in zip(position, offsets, store.values(plane), strict=True):
        (whole,) = graph.evaluate([plane], dict(enumerate(image + offset[:, None, None])), 1.0)
        assert value == pytest.approx(whole.flat[pixel], abs=1e-4)
    assert store.at(position[:0:-1]).values(plane) == pytest.approx(store.values(plane)[:0:-1])


def varied_months(months, clear=1.0, spread=0.0):
    """A table of one layer with these values by month and a DEM, and the same in other years."""
    timeline = Timeline(YEAR.calendar, (BandInfo("ndvi"),), clear=(clear,) * 12)
    table = np.float32(np.r_[months, 300][:, None] + spread * np.random.default_rng(0).normal(size=4000))
    return table, in_other_years(table, timeline, range(12))


def test_half_of_the_pixels_get_early_or_late_seasons_and_an_undated_band_stays():
    table, varied = varied_months(np.arange(12.0))
    delay_in_days = (varied - table)[5] * 365 / 12
    assert np.mean(delay_in_days == 0) == pytest.approx(0.5, abs=0.03)
    assert delay_in_days[delay_in_days != 0].std() == pytest.approx(10, abs=1)
    assert np.array_equal(varied[12], table[12])


def test_periods_are_lost_only_from_a_series_that_has_gaps():
    def share_without_the_peak(clear):
        _, varied = varied_months(np.arange(12) == 6, clear)
        return np.mean(varied[6] < 0.25)

    shares = [share_without_the_peak(clear) for clear in (1.0, 0.9, 0.7, 0.2)]
    assert shares[0] < 0.02 < 0.04 < shares[1] < 0.1 < shares[2] == shares[3]


def test_looks_vary_as_much_as_the_real_ones_but_not_far_beyond_the_ground():
    def added_spread(zigzag):
        table, varied = varied_months(100 + zigzag * (np.arange(12) % 2), spread=10)
        change = (varied - table)[:12].mean(axis=0)  # early and late seasons nearly cancel over the year
        return change.std() * (2 * 12) ** 0.5  # over 12 periods, in half of the pixels

    assert added_spread(0) < 0.01
    assert 2 < added_spread(4) < 4.5
    assert added_spread(20) < 9


def test_a_series_of_over_two_years_has_no_other_years():
    assert has_other_years(replace(YEAR, calendar=replace(YEAR.calendar, count=24)))
    assert not has_other_years(replace(YEAR, calendar=replace(YEAR.calendar, count=25)))


def year_of(values, year=2021):
    return write(
        f"{year}.tif", np.float32(values), [f"ndvi_{year}{month:02}15" for month in range(1, 13)], nodata=np.nan
    )


def test_one_term_finds_a_harvest_in_any_month_through_clouds():
    rng = np.random.default_rng(0)
    is_cut = rng.random((SIDE, SIDE)) < 0.5
    is_after = np.arange(12)[:, None, None] >= rng.integers(2, 11, (SIDE, SIDE))
    values = rng.uniform(0.3, 0.8, (SIDE, SIDE)) + rng.normal(0, 0.01, (12, SIDE, SIDE)) - 0.15 * (is_cut & is_after)
    values[rng.random(values.shape) < 0.2] = np.nan
    labels = write("labels.tif", np.uint8(is_cut) + 1)
    result = geneo.evolve_feature(year_of(values), labels, "m.txt", terms=1, map="map.tif", **QUICK)

    assert not result.dropped and np.mean(read("map.tif")[0] == is_cut + 1) > 0.97
    assert all(
        node.periods >= 9 for node in graph.walk(load_model(Path("m.txt")).program.extractor.nodes) if node.is_temporal
    )
    assert "genes, using ndvi in " in str(result) and "12 looks in 12 periods of a month" in str(result)
    assert result.to_dict()["series"]["filled_share"] == pytest.approx(0.2, abs=0.02)


def test_synthetic_years_make_a_model_rest_less_on_its_best_month(monkeypatch):
    rng = np.random.default_rng(0)
    truth = rng.random((SIDE, SIDE)) < 0.5
    values = 0.5 + 0.08 * truth + rng.normal(0, 0.07, (12, SIDE, SIDE))
    values[6] = 0.5 + 0.1 * truth + rng.normal(0, 0.015, (SIDE, SIDE))
    values += 0.04 * (np.arange(12) % 2)[:, None, None]
    values[[2, 9, 10]] = np.nan
    scene, labels = year_of(values), write("labels.tif", np.uint8(truth) + 1)

    def weight_of_july():
        geneo.evolve_feature(scene, labels, "m.txt", terms=1, **QUICK)
        program = load_model(Path("m.txt")).program
        shares = [(6 in bands) / len(bands) for bands in (graph.bands_read([node]) for node in program.extractor.nodes)]
        weights = np.abs(program.weights).sum(axis=0)
        return np.average(shares, weights=weights)

    with_other_years = weight_of_july()
    monkeypatch.setattr(trainer, "has_other_years", lambda timeline: False)
    assert with_other_years < 0.8 * weight_of_july()


def test_a_class_has_at_most_five_terms_however_many_bands_there_are_and_may_use_a_dem():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(48, SIDE, SIDE)).astype(np.float32)
    dem = rng.uniform(0, 500, (SIDE, SIDE)).astype(np.float32)
    scores = np.array([values[first::7].sum(axis=0) for first in range(3)])
    scores[0] += dem / 100 - 2.5
    names = [f"{layer}_2021{month:02}15" for month in range(1, 13) for layer in ("red", "nir", "vv", "vh")]
    scene = [write("stack.tif", values, names), write("dem.tif", dem)]
    result = geneo.evolve_feature(scene, write("labels.tif", np.uint8(scores.argmax(axis=0) + 1)), "m.txt", **QUICK)
    assert (load_model(Path("m.txt")).program.weights != 0).sum(axis=1).max() == 5
    assert 49 in result.bands


def test_a_mask_from_two_years_is_not_cut_down_to_one_index():
    rng = np.random.default_rng(0)
    labels = write("labels.tif", np.uint8(np.eye(SIDE).cumsum(axis=0)))
    scenes = [year_of(read(labels) + rng.normal(0, 0.01, (12, SIDE, SIDE)), year) for year in (2021, 2022)]
    training = [{"scene": scene, "labels": labels} for scene in scenes]
    result = geneo.evolve_feature(training=training, output="m.txt", classes=1, **QUICK)
    assert result.fitness == 1000 and "one index" not in str(result)


def test_the_paper_preset_refuses_to_breed_temporal_genes():
    scene = year_of(np.random.default_rng(0).random((12, SIDE, SIDE)))
    Path("genes.txt").write_text("[TMAX rD1 wS1 12 1]")
    labels = write("labels.tif", np.uint8(np.eye(SIDE)) + 1)
    with pytest.raises(geneo.UsageError, match="temporal genes, which --preset paper cannot breed"):
        geneo.evolve_feature(scene, labels, "m.txt", start="genes.txt", preset="paper", every="month")
