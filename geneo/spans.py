"""The span of days on which a scene was taken, and the year and the season that it stands for."""

from collections.abc import Iterable
from datetime import date, timedelta
from typing import NamedTuple, Self

from geneo.periods import MONTHS

_DAYS_IN_A_YEAR = 365
_ABOUT_A_YEAR = timedelta(455)  # a span of up to 15 months stands for one year
_LONGEST_SEASON = timedelta(200)


def _day_words(day: date) -> str:
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


class Span(NamedTuple):
    """The days from `first` to `last`, with both included. They are one day for a single pass of a sensor."""

    first: date
    last: date

    @classmethod
    def of_year(cls, year: int) -> Self:
        return cls(date(year, 1, 1), date(year, 12, 31))

    @classmethod
    def covering(cls, spans: Iterable["Span"]) -> Self | None:
        """The shortest span that holds all of these, or None if there are none."""
        days = [day for span in spans for day in span]
        return cls(min(days), max(days)) if days else None

    @classmethod
    def parse(cls, text: str) -> Self | None:
        """Read what `isoformat` wrote. None if the text is anything else."""
        first, _, last = text.strip().partition("/")
        try:
            span = cls(date.fromisoformat(first), date.fromisoformat(last or first))
        except ValueError:
            return None
        return span if span.first <= span.last else None

    def isoformat(self) -> str:
        """The span as ISO 8601 writes it: 2021-07-04, or 2020-09-01/2021-08-31."""
        return "/".join(day.isoformat() for day in dict.fromkeys(self))

    @property
    def length(self) -> timedelta:
        return self.last - self.first

    @property
    def year(self) -> int:
        """The year in which the span ends, as a crop year is named after its harvest.

        A span of about a year or less keeps the year before, if under a quarter of it lies after New Year.
        """
        if self.length > _ABOUT_A_YEAR:
            return self.last.year
        return (self.last - self.length / 4).year

    @property
    def has_a_season(self) -> bool:
        """Whether the span is short enough to show one part of the year."""
        return self.length <= _LONGEST_SEASON

    def days_apart_in_the_year(self, other: "Span") -> int:
        """The days between the middles of two spans if they were of one year, counted the shorter way round it."""
        own, others = ((span.first + span.length / 2).timetuple().tm_yday for span in (self, other))
        forward = (own - others) % _DAYS_IN_A_YEAR
        return min(forward, _DAYS_IN_A_YEAR - forward)

    def __str__(self) -> str:
        if self == self.of_year(self.first.year):
            return str(self.first.year)
        return " to ".join(map(_day_words, dict.fromkeys(self)))
