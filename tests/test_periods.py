"""Calendars, against one that walks through the days."""

from datetime import date, timedelta

import pytest
from hypothesis import given, strategies as st

from geneo.errors import UsageError
from geneo.periods import Calendar, YearStart, parse_every, runs_of

EVERY = st.sampled_from(["month", "season", "year", "1d", "5d", "8d", "10d", "16d", "100d", "365d"])
YEAR_STARTS = st.builds(YearStart, st.integers(1, 12), st.integers(1, 28))
DAYS = st.lists(st.dates(date(2019, 1, 1), date(2021, 12, 31)), min_size=1, max_size=8)


def first_days(every, year_start):
    """The first day of every period from 2017 to 2024."""
    found = []
    for year in range(2017, 2024):
        start = date(year, *year_start)
        days = [start + timedelta(number) for number in range((date(year + 1, *year_start) - start).days)]
        if every.endswith("d"):
            length = int(every[:-1])
            found += days[::length][: round(365 / length)]
        else:
            found += [day for day in days if day.day == year_start.day][:: {"month": 1, "season": 3, "year": 12}[every]]
    return found


@given(DAYS, EVERY, YEAR_STARTS)
def test_periods_are_those_of_a_naive_calendar(days, every, year_start):
    starts = first_days(every, year_start)
    numbers = [sum(start <= day for start in starts) - 1 for day in days]
    first, last = min(numbers), max(numbers)
    calendar = Calendar.over(days, every, year_start)
    assert [calendar.period_of(day) for day in days] == [number - first for number in numbers]
    assert [calendar.first_day(period) for period in range(calendar.count)] == starts[first : last + 1]
    assert calendar.last_day(calendar.count - 1) == starts[last + 1] - timedelta(1)


@given(DAYS, EVERY, YEAR_STARTS, st.sampled_from([-32, -4, 0, 8]))
def test_a_calendar_moves_to_the_years_of_like_days(days, every, year_start, years):
    calendar = Calendar.over(days, every, year_start)
    later = [day.replace(year=day.year + years) for day in days]
    moved = calendar.moved_to(later)
    assert list(map(moved.period_of, later)) == list(map(calendar.period_of, days)) and moved.count == calendar.count


@given(DAYS, EVERY, YEAR_STARTS)
def test_periods_have_different_tags(days, every, year_start):
    calendar = Calendar.over(days, every, year_start)
    assert len({calendar.tag(period) for period in range(calendar.count)}) == calendar.count


@given(DAYS)
def test_a_chosen_calendar_holds_every_day_in_any_order(days):
    calendar = Calendar.over(days)
    assert all(0 <= calendar.period_of(day) < calendar.count for day in days)
    assert Calendar.over(days[::-1]) == calendar


@given(st.integers(5, 36), st.integers(0, 11), st.integers(1, 28))
def test_monthly_dates_get_months(count, first, day):
    days = [date(2021 + month // 12, month % 12 + 1, day) for month in range(first, first + count)]
    assert Calendar.over(days) == Calendar.over(days, "month")


def test_runs_of_periods():
    assert runs_of([0, 2, 3, 4, 7, 8]) == [(0, 0), (2, 4), (7, 8)] and runs_of([]) == []


@pytest.mark.parametrize(("text", "every"), [(" Month", "month"), ("16 days", "16d"), ("008D", "8d")])
def test_spellings_of_a_period(text, every):
    assert parse_every(text) == every


@pytest.mark.parametrize("text", ["", "0d", "366d", "16", "fortnight"])
def test_texts_that_are_no_period(text):
    with pytest.raises(UsageError, match="is no period"):
        parse_every(text)


@pytest.mark.parametrize("text", ["13-01", "02-29", "00-10", "9", "2021-09-01"])
def test_days_on_which_no_year_can_start(text):
    with pytest.raises(UsageError, match="cannot start"):
        YearStart.of(text)
