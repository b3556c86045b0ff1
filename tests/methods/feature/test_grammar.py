"""The planes that the default search may use."""

import random

import numpy as np
import pytest

from geneo.bands import BandInfo
from geneo.methods.feature import graph
from geneo.methods.feature.bank import Bank, stack_planes
from geneo.methods.feature.grammar import Grammar
from geneo.methods.feature.graph import band_node, make_node
from geneo.methods.feature.proposals import Proposer
from geneo.methods.feature.store import PlaneStore
from geneo.system.threads import Workers

FIRST, SECOND = band_node(0), band_node(1)


def grammar_of(names, sizes=(1, 1), lowest=0.1, reach=10):
    values = np.random.default_rng(0).uniform(lowest, 1, (len(names), 500)) * np.array(sizes)[:, None]
    return Grammar.of([name if isinstance(name, BandInfo) else BandInfo(name) for name in names], values, reach)


@pytest.mark.parametrize(
    ("names", "sizes", "are_alike"),
    [
        (("red", "B8"), (1, 3), True),
        (("swir1_20020712", "Blue"), (1, 1), True),
        (("lsat7_2000_10", "lsat7_2000_40"), (1, 2), True),
        (("ndvi_before", "NDVI_after"), (1, 1), True),
        ((None, "Band 2"), (1, 2), True),
        (("elevation", "slope"), (1, 1), False),
        (("red", "ndvi"), (1, 1), False),
        ((BandInfo("B5", "nir"), BandInfo("B10", "thermal")), (1, 1), False),
        ((None, None), (1, 900), False),
    ],
)
@pytest.mark.parametrize("gene", ["SUBP", "ADDP", "DIFF", "CONTRAST", "MIN", "MAX"])
def test_only_like_bands_are_added_or_compared(names, sizes, are_alike, gene):
    assert grammar_of(names, sizes).allows(make_node(gene, FIRST, SECOND)) == are_alike


def test_an_index_a_band_and_a_texture_are_three_units():
    grammar = grammar_of(["red", "nir"])
    index = make_node("CONTRAST", SECOND, FIRST)
    texture = make_node("SD", FIRST, parameters=(1, 0))
    smooth = make_node("GAUSS", FIRST, parameters=[2])
    assert grammar.allows(make_node("SUBP", smooth, SECOND))
    for other in (index, texture):
        assert not grammar.allows(make_node("GAUSS", make_node("SUBP", other, SECOND), parameters=[2]))


def test_signed_bands_have_differences_but_no_ratios():
    grammar = grammar_of(["A01", "A02"], lowest=-1)
    assert grammar.allows(make_node("SUBP", FIRST, SECOND))
    assert not grammar.allows(make_node("CONTRAST", FIRST, SECOND))


def test_a_named_index_is_the_right_way_round_and_costs_nothing():
    grammar = grammar_of(["green", "nir", "blue"], (1, 1, 1))
    assert grammar.contrast(0, 1) == make_node("CONTRAST", FIRST, SECOND)
    assert (grammar.complexity(grammar.contrast(0, 1)), grammar.complexity(grammar.contrast(0, 2))) == (0, 1)


def test_a_nearly_constant_plane_is_refused_unless_its_band_is_so():
    noise = np.random.default_rng(0).normal(size=500)
    grammar = Grammar.of([BandInfo("red"), BandInfo("kelvin")], np.array([1 + 0.3 * noise, 300 + noise]), 10)
    assert not grammar.varies(make_node("CLIP_HI", FIRST, parameters=[0.2]), np.minimum(1 + 0.003 * noise, 1))
    assert grammar.varies(make_node("GAUSS", SECOND, parameters=[2]), 300 + noise / 2)


def bank_of(store, image, bands, per_date, reach):
    grammar = Grammar.of(bands, image.reshape(len(image), -1), reach)
    return Bank.of(stack_planes(grammar, per_date, store), grammar, store, Workers())


@pytest.mark.parametrize("reach", [0, 1, 4, 10])
def test_no_plane_of_the_bank_or_of_evolution_mixes_units_or_exceeds_the_reach(reach):
    names = ["red", "nir", "elevation", "slope"]
    image = np.random.default_rng(0).uniform(1, 2, (4, 30, 30)).astype(np.float32)
    store = PlaneStore(image, np.arange(900), 1.0)
    bank = bank_of(store, image, [BandInfo(name) for name in names], 4, reach)
    offspring = Proposer(bank.grammar, store.values, random.Random(0)).offspring(bank.planes, 300)
    assert len(offspring) > 100
    assert max(plane.halo for plane in bank.planes + offspring) == reach
    for plane in bank.planes + offspring:
        assert graph.bands_read([plane]) in [(0,), (1,), (0, 1), (2,), (3,)]
        assert len(plane.gene_keys) <= 5


def test_a_long_stack_keeps_its_named_indices_and_their_changes():
    roles = [None] * 30
    roles[4], roles[17] = "nir", "swir2"
    bands = [BandInfo(f"B{number}", role, date=date) for date in (1, 2) for number, role in enumerate(roles)]
    image = np.random.default_rng(0).uniform(1, 2, (60, 10, 10)).astype(np.float32)
    bank = bank_of(PlaneStore(image, np.arange(100), 1.0), image, bands, 30, 0)
    before, after = (make_node("CONTRAST", band_node(date + 4), band_node(date + 17)) for date in (0, 30))
    assert {before, after, make_node("SUBP", before, after)} <= set(bank.planes)
