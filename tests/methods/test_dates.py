import numpy as np
import pytest

from geneo.bands import ROLES, BandInfo
from geneo.methods.dates import bands_per_date
from geneo.methods.feature import seeds
from geneo.methods.feature.graph import band_node, make_node

SENTINEL_2 = "B2 B3 B4 B5 B6 B7 B8 B8A B11 B12"


def named(names):
    return [BandInfo(name) for name in names.split()]


@pytest.mark.parametrize(
    ("bands", "expected"),
    [
        (named(SENTINEL_2), 10),
        (named(f"{SENTINEL_2} {SENTINEL_2}"), 10),
        (named("blue green red nir"), 4),
        (named("red nir red nir red nir"), 2),
        (named("2019_red 2019_nir 2019_swir 2024_red 2024_nir 2024_swir"), 3),
        (named("B3_may B4_may B5_may B3_august B4_august B5_august"), 3),
        (named("swir1 swir2 thermal1 thermal2"), 4),
        ([BandInfo(role=role) for role in ROLES], 6),
        ([BandInfo()] * 10, 5),
        ([BandInfo()] * 7, 7),
    ],
)
def test_dates_are_told_by_names(bands, expected):
    assert bands_per_date(bands) == expected


@pytest.mark.parametrize("bands", [named(SENTINEL_2), [BandInfo()] * 10])
def test_ndvi_is_seeded_for_ten_sentinel_bands(bands):
    assert make_node("CONTRAST", band_node(2), band_node(6)) in seeds.indices(bands, np.random.default_rng(0))
