"""The decisions of GENIE's genetic algorithm."""

from pathlib import Path

import numpy as np
import pytest

import geneo
from geneo.methods.feature.fitness import FitnessCache
from geneo.methods.feature.genes import parse_chromosome
from geneo.methods.learning.trainer import SearchContext
from geneo.methods.planes import first_scratch_planes
from geneo.model.file import load_model
from geneo.progress import Monitor
from geneo.system.threads import Workers
from tests.files import PAIR, SAMPLE
from tests.synthetic import examples_of


@pytest.fixture
def generations(monkeypatch):
    """The fitness of every chromosome of a search, generation by generation."""
    history = []
    rank = FitnessCache.rank

    def recording(self, *arguments):
        ranks = rank(self, *arguments)
        history.append([fitness for fitness, _ in ranks])
        return ranks

    monkeypatch.setattr(FitnessCache, "rank", recording)
    options = {"preset": "paper", "generations": 8, "population": 30, "sample": 4000}
    geneo.evolve_feature(PAIR, SAMPLE / "train.tif", "m.txt", classes="burn", fitness="balanced", **options)
    return np.array(history)


def test_tournaments_lift_the_whole_population(generations):
    assert np.median(generations[-1]) > np.percentile(generations[0], 75)


def test_the_best_chromosome_always_survives(generations):
    best = generations.max(axis=1)
    np.testing.assert_array_equal(generations[1:, 0], best[:-1])


def ranks_of(*texts, max_halo=30):
    target = np.indices((20, 20))[1] // 10
    examples = examples_of(target, image=target[None] + 1.0, is_mask=True)
    context = SearchContext(np.random.default_rng(0), Workers(), Monitor())
    cache = FitnessCache(examples, first_scratch_planes(3), 1.0, max_halo)
    return cache.rank([parse_chromosome(text, 1) for text in texts], context)


def test_of_two_equally_fit_chromosomes_the_shorter_ranks_higher():
    short, long = ranks_of("[NEG rD1 wS1]", "[NEG rD1 wS1][SQR rS1 wS1]")
    assert short[0] == long[0] == 1000
    assert short > long


def test_a_chromosome_that_looks_beyond_the_patches_ranks_last():
    near, far = ranks_of("[MEAN rD1 wS1 3 0]", "[MEAN rD1 wS1 4 0]", max_halo=3)
    assert (near[0], far[0]) == (1000, 0)


def test_datascale_is_the_range_of_the_data_unless_a_start_has_its_own(toy):
    def datascale_from(start):
        geneo.evolve_feature("scene.tif", "labels.tif", "m.txt", classes=2, start=start, generations=0)
        return load_model(Path("m.txt")).program.extractor.datascale

    Path("genes.txt").write_text("[ADDS rD1 wS1 0.5]")
    Path("start.txt").write_text(
        "geneo: 1\nkind: feature\nbands: 6\ndatascale: 7\nchromosome: '[ADDS rD1 wS1 0.5]'\nanswer: S1\nthreshold: 0\n"
    )
    assert datascale_from("genes.txt") == np.ptp(toy[0])
    assert datascale_from("start.txt") == 7
