import pytest

import geneo
from geneo.mapping.checks.seasons import season_caveat
from geneo.raster.files import RasterFile
from geneo.raster.tags import tagged_caveats, tagged_span
from geneo.spans import Span
from tests import synthetic
from tests.files import write


@pytest.mark.parametrize(
    ("dates", "others", "differ"),
    [
        ("2020-11-15", "2021-04-10", True),
        ("2020-07-01", "2021-07-29", False),
        ("2020-12-20", "2022-01-15", False),
        ("2020-06-05", "2021-08-10", False),
        ("2020-06-01/2020-08-31", "2021-09-01/2021-11-30", True),
        ("2020-04-01/2020-09-30", "2021-04-05", False),
        ("2020-01-01/2020-12-31", "2021-01-05", False),
        ("2020-06-01 2020-10-01", "2021-06-10 2021-10-20", False),
        ("2020-06-01 2020-10-01", "2021-06-10 2022-02-20", True),
        ("2020-11-15", "", False),
    ],
)
def test_seasons_differ_by_the_distance_in_the_year(dates, others, differ):
    first, second = ([Span.parse(text) for text in each.split()] for each in (dates, others))
    assert bool(season_caveat(first, second, "b")) == bool(season_caveat(second, first, "a")) == differ


@pytest.mark.parametrize(("day", "differs"), [("2021-04-10", True), ("2021-12-05", False)])
@pytest.mark.parametrize(("command", "option"), [("update", "--before"), ("apply", "--match")])
def test_another_season_is_a_caveat_that_strict_lets_pass(cli, command, option, day, differs):
    cover = synthetic.landscape(80)
    write("2020-11-15.tif", synthetic.seen_in(2020, cover))
    write(f"{day}.tif", synthetic.seen_in(2021, cover))
    geneo.train_tree("2020-11-15.tif", write("labels.tif", cover), "model.txt", holdout=0, generations=1)

    outcome = cli(command, "model.txt", f"{day}.tif", option, "2020-11-15.tif", "-o", "map.tif", "--strict", "--json")

    assert ("10 Apr 2021 against 15 Nov 2020, 5 months apart" in outcome.err) == differs
    assert len(outcome.json["caveats"]) == differs and not outcome.json["problems"]
    with RasterFile("map.tif") as file:
        assert list(tagged_caveats(file)) == outcome.json["caveats"] and tagged_span(file).isoformat() == day
