"""The check for classes that vanish or multiply, and its use by `apply --match`."""

import numpy as np
import pytest

import geneo
from geneo.legend.classes import MapClass
from geneo.mapping.checks.class_areas import area_swings, transitions
from tests.files import linear_model, read, write
from tests.lakes import FIELDS, MUD, WATER, last_year, this_year

MATCH = ("apply", "2020.txt", "2021.tif", "--match", "2020.tif", "-o", "map.tif")


def test_transitions_agree_with_counting_pixel_by_pixel():
    before, after = np.random.default_rng(0).choice(np.uint8([0, 1, 2, 255]), (2, 30, 40))
    expected = [[np.sum((before == row) & (after == column)) for column in (0, 1, 2, 255)] for row in (0, 1, 2)]
    assert transitions(before, after, 3).tolist() == expected


@pytest.mark.parametrize(
    ("kept", "lost", "gained", "is_named", "is_grave"),
    [
        (600, 400, 0, False, False),
        (400, 600, 0, True, False),
        (300, 700, 0, True, True),
        (0, 30, 0, True, True),
        (0, 20, 0, False, False),
        (1000, 0, 1500, True, False),
        (1000, 0, 2500, True, True),
        (10, 0, 80, False, False),
    ],
)
def test_the_limits_of_a_swing(kept, lost, gained, is_named, is_grave):
    legend = (MapClass(1, "land"), MapClass(2, "cloudberry bog"))
    swings = area_swings(np.array([[100_000, gained, 0], [lost, kept, 0]]))
    assert bool(swings) == is_named and any(swing.is_grave(legend, False) for swing in swings) == is_grave
    weather = (MapClass(1, "land"), MapClass(2, "Cloud_shadow"))
    assert not any(swing.is_grave(weather, False) for swing in swings)


def test_a_class_that_match_loses_is_named_and_refused(cli):
    cover = last_year()
    this_year(cover, 6 * MUD[::-1].clip(0, 200) * (cover == WATER))
    cli.refuses(*MATCH, "--strict", saying=["class 4 water covers 0 ha, against 51.8 ha", "geneo update"], status=3)
    problems = [cli(*MATCH, "--json", *options).json["problems"] for options in ((), ("--tile", 31))]
    assert problems[0] == problems[1] and problems[0][0] in geneo.change(["old.tif", "map.tif"]).caveats[0]


def test_ground_that_either_scene_lacks_is_not_counted_as_lost(cli):
    cover = last_year()
    this_year(cover)
    write("cloud.tif", np.uint8(cover == WATER))
    assert cli(*MATCH, "--mask", "cloud.tif", "--json").json["caveats"] == []
    write("2020.tif", np.where(cover == WATER, np.float32("nan"), read("2020.tif")))
    assert cli(*MATCH, "--json").json["caveats"] == []


def test_a_masks_feature_may_spread_but_not_vanish(cli):
    cover = last_year()
    linear_model("2020.txt", 6, "700 - D5", extra="feature: {4: water}")
    flooded = cover.copy()
    flooded[:44, :80] = WATER
    this_year(flooded)
    assert "class 1 water covers 317 ha" in cli(*MATCH, "--strict").err
    this_year(np.where(cover == WATER, FIELDS, cover))
    cli.refuses(*MATCH, "--strict", saying="class 1 water covers 0 ha", status=3)
