import numpy as np
import pytest

from geneo.methods.feature.program import Extractor, FeatureProgram
from geneo.methods.feature.storage import parse_bare_genes
from geneo.methods.importance import Sample, measure
from geneo.methods.planes import first_data_planes
from geneo.methods.tree.nodes import Hyperplane, Leaf, Split
from geneo.methods.tree.program import TreeProgram


def noise(band_count, side):
    rng = np.random.default_rng(1)
    bands = dict(enumerate(rng.normal(size=(band_count, side, side)).astype(np.float32)))
    return Sample(bands, rng.random((side, side)) < 0.9)


def test_thinning_keeps_the_same_pixels_with_or_without_their_context():
    sample = noise(band_count=3, side=40)
    thinned = [sample.thinned(100, keeps_context) for keeps_context in (True, False)]
    with_context, without = (each.table(list(each.bands.values())) for each in thinned)

    assert np.array_equal(with_context, without)
    assert 50 <= without.shape[1] <= 100
    assert np.isin(without[0], sample.bands[0][sample.counted]).all()


def test_a_cube_is_explained_by_the_one_band_that_decides():
    band_count = 120
    deciding = 7
    weights = np.zeros(band_count)
    weights[deciding] = 1
    root = Split(Hyperplane(weights, 0.0), Leaf(0, np.array([1.0, 0.0])), Leaf(1, np.array([0.0, 1.0])))
    extractor = Extractor((), first_data_planes(band_count), datascale=1.0, precision="float32")
    tree = TreeProgram(extractor, root, is_mask=True)

    evidence = measure(tree, extractor, [noise(band_count, side=100)])

    assert evidence.band_losses.pop(deciding) == pytest.approx(0.5, abs=0.07)
    assert set(evidence.band_losses.values()) == {0}
    assert evidence.clues[1] == {"D8": pytest.approx(1, abs=0.01)}


def test_a_clue_is_true_of_the_unclipped_plane_that_its_words_name():
    """The class has a few very high values, which the floor lets count, but most of it is lower than the rest."""
    rng = np.random.default_rng(0)
    band = rng.choice([-2.0, 0.0, 2.0], (1, 3000), p=[0.2, 0.7, 0.1])
    extractor = parse_bare_genes("[CLIP_LO rD1 wS1 1][CLIP_HI rD1 wS2 -1]", 1)
    program = FeatureProgram(extractor, np.array([[1.0, -1.0]]), np.array([-2.5]), 0.0)
    importance = measure(program, extractor, [Sample({0: band}, np.ones(band.shape, bool))])
    assert list(importance.clues[1]) == ["S2"]
