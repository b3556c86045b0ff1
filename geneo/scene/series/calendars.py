"""Chooses the calendar of a series: a model's, the one that --every or a file's tag asks for, or one that suits."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from geneo import limits
from geneo.errors import GeneoError
from geneo.periods import STEP, Calendar, YearStart
from geneo.scene.series.date_tags import tagged_periods
from geneo.scene.series.dating import Time, TimedBand, by_input
from geneo.scene.series.request import NotASeries, Request
from geneo.scene.series.spellings import DAY

_LONG_PERIODS = ("month", "season", "year")
_LEAST_OCCUPIED = 0.25  # with looks in a smaller share of even the longest periods, a series would be mostly made up
GIVE_DATES = "give the dates with --dates, as in --dates 2021-06-08,2021-06-24"


def _tagged_periods(bands: Sequence[TimedBand]) -> tuple[str, YearStart] | None:
    """The periods that all the dated files were written with, if they agree."""
    inputs = by_input([band for band in bands if band.time is not None]).values()
    tagged = {tagged_periods(raster.file) if (raster := each[0].raster) else None for each in inputs}
    return tagged.pop() if len(tagged) == 1 else None


def other_periods_doubt(calendar: Calendar, bands: Sequence[TimedBand]) -> str | None:
    """A warning if the scene's files were written with other periods than those of a model's calendar."""
    periods = _tagged_periods(bands)
    if periods is None:
        return None
    every, year_start = periods
    own = Calendar(every, calendar.count, calendar.start, year_start)
    compared = range(calendar.count + 1) if own.has_days and calendar.has_days else ()
    if all(own.first_day(period) == calendar.first_day(period) for period in compared):
        return None
    return (
        "was written with other periods than the model's, so its values may fall into the wrong ones; "
        f"map its looks themselves, or composite them with --every {calendar.every} --year-start {calendar.year_start}"
    )


def with_tagged_periods(request: Request, bands: Sequence[TimedBand]) -> Request:
    """The request, with the calendar in the tags of the scene's files in place of options that are not given."""
    periods = _tagged_periods(bands)
    if periods is None or request.timeline:
        return request
    every, year_start = periods
    return replace(request, every=request.every or every, year_start=request.year_start or year_start, fewest_dates=2)


def _as_trained(calendar: Calendar, times: Sequence[Time], days: Sequence[date]) -> Calendar:
    if calendar.has_days and days:
        return calendar.moved_to(days)
    if calendar.has_days:
        raise GeneoError(f"has {len(times)} steps without dates, but the model reads {calendar}; {GIVE_DATES}")
    if len(times) != calendar.count:
        raise GeneoError(
            f"has {len(times)} dates, but the model was trained on {calendar} without dates; "
            "give as many, or train it again with --dates"
        )
    return calendar


def _suiting(days: Sequence[date], grain: str, most_periods: int, request: Request) -> Calendar:
    """The calendar that geneo chooses. Its periods are no shorter than the dates' grain, and few enough to fit."""
    calendar = Calendar.over(days, None, request.year_start)
    long_enough = _LONG_PERIODS if grain == DAY else _LONG_PERIODS[_LONG_PERIODS.index(grain) :]
    for every in long_enough:
        longer = Calendar.over(days, every, request.year_start)
        is_too_fine = calendar.count > most_periods or (grain != DAY and every == grain)
        if is_too_fine and longer.per_year < calendar.per_year:
            calendar = longer
    occupied = len(set(map(calendar.period_of, days)))
    if occupied < max(2, _LEAST_OCCUPIED * calendar.count):
        raise NotASeries(f"its {len(days)} dates lie too unevenly for any usual periods; choose some with --every")
    return calendar


def choose_calendar(times: Sequence[Time], grain: str, most_periods: int, request: Request) -> Calendar:
    """The calendar for a series with these different times, which are all days or all steps."""
    days = [time for time in times if isinstance(time, date)]
    if request.timeline:
        return _as_trained(request.timeline.calendar, times, days)
    if request.every == STEP or not (days or request.every):
        calendar = Calendar(STEP, len(times))
    elif not days:
        raise NotASeries(f"has no dates, which --every {request.every} needs; {GIVE_DATES}")
    elif request.every:
        calendar = Calendar.over(days, request.every, request.year_start)
    else:
        calendar = _suiting(days, grain, most_periods, request)
    if calendar.count > most_periods:
        raise NotASeries(
            f"{calendar} would make more than the limit of {limits.BANDS:,} bands; "
            "give longer periods with --every, or pick fewer layers with --bands"
        )
    return calendar
