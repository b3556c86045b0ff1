"""The `series` section of a model file."""

from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given, strategies as st

from geneo.bands import BY_DATE, BY_LAYER, IN_NO_ORDER, BandInfo, Timeline
from geneo.errors import GeneoError
from geneo.model.file import parse_model
from geneo.model.series import series_lines
from geneo.periods import Calendar
from tests.test_periods import EVERY, YEAR_STARTS

SECTION = """series:
  every: month
  periods: 3
  from: 2021-09-01
  year-start: 09-01
  layers: [red, {name: B8A, role: nir}]
  looks: [2021-09-08, 2021-11-02]
  clear: [0.9, 0, 1]
"""
NAMES = st.sampled_from([None, "ndvi", "no", "1e3", "Band 4 (665 nm), dry", "a: [b]"])
LAYERS = st.lists(
    st.builds(BandInfo, NAMES, st.sampled_from([None, "nir"]), st.sampled_from([None, "kelvin"])),
    min_size=1,
    max_size=4,
)


def timeline_of(section, bands=6):
    text = f"geneo: 1\nkind: feature\nbands: {bands}\nanswer: D1\nthreshold: 0\n{section}"
    return parse_model(text, Path("m.txt")).timeline


@given(
    st.sampled_from([5, 2021]).flatmap(
        lambda year: st.lists(st.dates(date(year, 1, 1), date(year, 12, 31)), min_size=1)
    ),
    EVERY,
    YEAR_STARTS,
    LAYERS,
    st.sampled_from([BY_DATE, BY_LAYER, IN_NO_ORDER]),
)
def test_a_timeline_is_read_as_it_was_written(days, every, year_start, layers, order):
    calendar = Calendar.over(days, every, year_start)
    dated = Timeline(calendar, tuple(layers), tuple(days), (0.25,) * calendar.count, order)
    for timeline in (dated, replace(dated, calendar=Calendar("step", calendar.count), days=())):
        assert timeline_of("\n".join(series_lines(timeline)), timeline.band_count) == timeline


def test_a_section_written_by_hand():
    timeline = timeline_of(SECTION)
    assert str(timeline.calendar) == "3 periods of a month, from 1 Sep 2021 to 30 Nov 2021"
    assert [layer.word for layer in timeline.layers] == ["red", "nir"]


@pytest.mark.parametrize(
    ("right", "wrong", "saying"),
    [
        ("month", "moon", "is no period"),
        ("periods: 3", "periods: 0", "beyond the limits"),
        ("periods: 3", "periods: 4", "do not fit the model's 6 bands"),
        ("from: 2021-09-01", "from: 01/09/2021", "is no date"),
        ("from: 2021-09-01", "from: 9999-09-01", "is no date"),
        ("2021-11-02", "2021-11-31", "is no date"),
        ("start: 09-01", "start: 09-31", "cannot start"),
        ("0.9, 0, 1", "0.9", "a share for each"),
        ("0.9, 0, 1", "90, 0, 100", "from 0 to 1"),
        ("clear", "stacked: sideways\n  clear", "is no order"),
    ],
)
def test_a_damaged_section_is_refused(right, wrong, saying):
    with pytest.raises(GeneoError, match=saying):
        timeline_of(SECTION.replace(right, wrong))
