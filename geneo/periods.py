"""Calendars, which cut time into the periods of a series: months, seasons, years or runs of days.

Periods start afresh every year, so the same calendar serves any other year.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from typing import NamedTuple, Self

from geneo.errors import UsageError, excerpt

STEP = "step"  # the period of a series that has an order and no dates: each of its looks is one
NO_PERIODS = "none"  # the value of --every that keeps a scene a plain stack
FEWEST_DATES = 5  # a scene with so many dates is a series, even without --every
NO_YEAR = 4  # the first year of a series whose dates have none, such as "doy257" or "March"; it has a 29 February
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
TAG = rf"t\d+|\d*(?:{'|'.join(MONTHS)})Y?\d*"  # the pattern of a period's part in a band's name

_MONTHS_IN = {"month": 1, "season": 3, "year": 12}
_DAYS_IN_A_YEAR = 365
_LAST_COMMON_DAY = 28  # every month has this day
_FIRST_REAL_YEAR = 1000

# The periods that geneo chooses among.
_USUAL_PERIOD = "16d"  # Landsat's and MODIS's rhythm
# Each longer period, with the share of the usual periods' looks that it must keep apart.
_LONGER_PERIODS = {"year": 1.0, "season": 1.0, "month": 2 / 3}
_BRIEF_PERIODS = ("8d", "4d", "2d", "1d")  # for dates that lie within a few weeks


class YearStart(NamedTuple):
    """The day on which a year of periods begins."""

    month: int = 1
    day: int = 1

    @classmethod
    def of(cls, text: str) -> Self:
        match = re.fullmatch(r"(\d\d?)-(\d\d?)", text.strip())
        if not match or not 1 <= int(match[1]) <= len(MONTHS) or not 1 <= int(match[2]) <= _LAST_COMMON_DAY:
            raise UsageError(
                f"a year cannot start on '{excerpt(text)}'; write the month and then a day up to {_LAST_COMMON_DAY}, "
                "as in 09-01"
            )
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.month:02}-{self.day:02}"


_NEW_YEAR = YearStart()


def parse_every(text: str) -> str:
    """The usual spelling of a period's length: month, season, year, step, or days such as 16d."""
    word = text.strip().lower()
    if word in (*_MONTHS_IN, STEP):
        return word
    days = re.fullmatch(r"(\d{1,3}) ?d(ays?)?", word)
    if not days or not 1 <= int(days[1]) <= _DAYS_IN_A_YEAR:
        raise UsageError(
            f"'{excerpt(text)}' is no period; write month, season, year, or up to {_DAYS_IN_A_YEAR} days, as in 16d"
        )
    return f"{int(days[1])}d"


def runs_of(periods: Sequence[int]) -> list[tuple[int, int]]:
    """The first and the last of each run of consecutive periods, which are given in rising order."""
    firsts = [period for period in periods if period - 1 not in periods]
    lasts = [period for period in periods if period + 1 not in periods]
    return list(zip(firsts, lasts, strict=True))


@dataclass(frozen=True)
class Calendar:
    """A run of `count` periods, of which the first holds the day `start`. Periods are counted from 0.

    A run of days that does not divide the year leaves the year's last period a little longer or shorter. A calendar of
    steps has no days, so only its count and its names mean anything.
    """

    every: str
    count: int
    start: date = date(NO_YEAR, 1, 1)
    year_start: YearStart = _NEW_YEAR

    @classmethod
    def over(cls, days: Sequence[date], every: str | None = None, year_start: YearStart | None = None) -> Self:
        """The calendar from the period of the earliest day to that of the latest. By default, `every` suits them."""
        if every is None:
            return cls._suiting(days, year_start)
        earliest = min(days)
        single = cls(every, 1, earliest, year_start or YearStart(earliest.month))
        return replace(single, start=single.first_day(0), count=single.period_of(max(days)) + 1)

    @classmethod
    def _suiting(cls, days: Sequence[date], year_start: YearStart | None) -> Self:
        """The calendar of 16 days, unless longer periods would merge few of those that have a look.

        Dates that would fill only a few periods get briefer ones.
        """

        def occupied(every: str) -> int:
            return len(set(map(cls.over(days, every, year_start).period_of, days)))

        fewest = min(FEWEST_DATES, len(set(days)))
        least = {every: max(fewest, share * occupied(_USUAL_PERIOD)) for every, share in _LONGER_PERIODS.items()}
        choices = (*_LONGER_PERIODS, _USUAL_PERIOD, *_BRIEF_PERIODS)
        suitable = (every for every in choices if occupied(every) >= least.get(every, fewest))
        return cls.over(days, next(suitable, choices[-1]), year_start)

    @property
    def has_days(self) -> bool:
        return self.every != STEP

    @property
    def has_years(self) -> bool:
        return self.has_days and self.start.year >= _FIRST_REAL_YEAR

    @property
    def _days(self) -> int:
        """The length of a period that is a run of days."""
        return int(self.every.removesuffix("d"))

    @property
    def per_year(self) -> int:
        """The number of periods in a year. Steps are taken to make up one year."""
        if not self.has_days:
            return self.count
        if self.every in _MONTHS_IN:
            return len(MONTHS) // _MONTHS_IN[self.every]
        return round(_DAYS_IN_A_YEAR / self._days)

    def _number_of(self, day: date) -> int:
        """The number of the period that holds a day, counted from the year 0."""
        months = len(MONTHS) * day.year + day.month - self.year_start.month - (day.day < self.year_start.day)
        if self.every in _MONTHS_IN:
            return months // _MONTHS_IN[self.every]
        year = months // len(MONTHS)
        within_the_year = (day - date(year, *self.year_start)).days // self._days
        return year * self.per_year + min(within_the_year, self.per_year - 1)

    def period_of(self, day: date) -> int:
        """The period that holds a day. It is below 0, or `count` or more, for a day outside the calendar."""
        return self._number_of(day) - self._number_of(self.start)

    def first_day(self, period: int) -> date:
        year, within_the_year = divmod(self._number_of(self.start) + period, self.per_year)
        if self.every not in _MONTHS_IN:
            return date(year, *self.year_start) + timedelta(within_the_year * self._days)
        further_years, month = divmod(self.year_start.month - 1 + within_the_year * _MONTHS_IN[self.every], len(MONTHS))
        return date(year + further_years, month + 1, self.year_start.day)

    def last_day(self, period: int) -> date:
        return self.first_day(period + 1) - timedelta(1)

    def moved_to(self, days: Sequence[date]) -> Self:
        """The same periods in those years in which most of them hold one of these days, or else lie nearest to them.

        Of years that fit equally, the latest is taken.
        """

        def misfit(calendar: Calendar) -> tuple[int, int]:
            periods = {calendar.period_of(day) for day in days}
            distances = [max(0, -period, period - self.count + 1) for period in periods]
            return sum(map(bool, distances)), sum(distances)

        earliest = max(min(days).year - 1 - self.count // self.per_year, NO_YEAR - 2)
        shifts = range(earliest - self.start.year, max(days).year + 2 - self.start.year)
        calendars = (replace(self, start=self.first_day(shift * self.per_year)) for shift in reversed(shifts))
        return min(calendars, key=misfit)

    @property
    def _repeats_its_months(self) -> bool:
        return self.count > self.per_year or self.every == "year"

    def _day_words(self, day: date) -> list[str]:
        """A day in as few of the words for its day, month and year as tell this calendar's periods apart."""
        is_of_whole_months = self.every in _MONTHS_IN and self.year_start.day == 1
        words = [MONTHS[day.month - 1]] if is_of_whole_months else [str(day.day), MONTHS[day.month - 1]]
        if self._repeats_its_months:
            words.append(str(day.year) if self.has_years else f"Y{day.year - self.start.year + 1}")
        return words

    def name(self, first: int, last: int | None = None) -> str:
        """The name of one period or of a run of them, such as "Aug", "Dec-Jan", "2-17 Mar", "2001-2003" or "step 4"."""
        last = first if last is None else last
        if not self.has_days:
            return f"step {first + 1}" if first == last else f"steps {first + 1}-{last + 1}"
        since, until = self._day_words(self.first_day(first)), self._day_words(self.last_day(last))
        if (since[:-1], until[:-1]) == ([MONTHS[0]], [MONTHS[-1]]):  # whole years
            since, until = since[-1:], until[-1:]
        if since == until:
            return " ".join(since)
        is_in_one_year = self.first_day(first).year == self.last_day(last).year
        for shared in reversed(until):
            if is_in_one_year and len(since) > 1 and since[-1] == shared:
                since.pop()
            else:
                break
        return f"{' '.join(since)}-{' '.join(until)}"

    def tag(self, period: int) -> str:
        """A period as a part of a band's name in a formula, such as Aug, 2Mar, Feb2001 or t4."""
        return "".join(self._day_words(self.first_day(period))) if self.has_days else f"t{period + 1}"

    def __str__(self) -> str:
        if not self.has_days:
            return f"{self.count} steps"
        length = f"a {self.every}" if self.every in _MONTHS_IN else f"{self._days} day{'s' * (self._days > 1)}"
        ends = [self.first_day(0), self.last_day(self.count - 1)]
        since, until = (f"{day.day} {MONTHS[day.month - 1]}" + f" {day.year}" * self.has_years for day in ends)
        return f"{self.count} period{'s' * (self.count > 1)} of {length}, from {since} to {until}"
