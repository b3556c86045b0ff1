"""Finds dates in the names of files and bands, in the usual spellings.

Names are read together, because one name alone often cannot tell a year from a wavelength, or a day from a month.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, timedelta

from geneo.periods import FEWEST_DATES, MONTHS, NO_YEAR

# A date's grain is the length of time that it names.
DAY = "day"
MONTH = "month"
SEASON = "season"
YEAR = "year"
_GRAINS = (DAY, MONTH, SEASON, YEAR)

UNKNOWN_YEAR = NO_YEAR + 1  # the year of a date that names none; it is not a leap year
_LAST_DAY_NUMBER = 366

_YEAR = r"(?:(?<![a-z])x)?(?<!\d)(?P<year>(?:19|20)\d\d)"  # R puts an X before a name that begins with a digit
_LONE_YEAR = r"(?:(?<![a-z])[xy])?(?<!\d)(?<!\d\.)(?P<year>19[5-9]\d|20[0-6]\d)"
_NO_WAVELENGTH = r"(?![.,]?\d|[ _]?(?:nm|nano))"
_MONTH_NAME = (
    r"(?P<name>jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?|sep(?:t|tember)?"
    r"|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)(?![a-z])"
)
_WORD_START = r"(?<![a-z\d])"
_GAP = r"[-_. ]?"
_CLOCK = r"(?:[t_ ]?\d\d[-:.]?\d\d[-:.]?\d\d(?:\.\d+)?z?|t\d\d:?\d\dz?)?(?!\d)"

# Each spelling with its grain. `first` and `second` are a day and a month in an unknown order.
_SPELLINGS = [
    (grain, re.compile(pattern, re.IGNORECASE))
    for grain, pattern in (
        (DAY, rf"{_YEAR}(?P<gap>[_ ]?)(?P<month>\d\d)(?P=gap)(?P<day>\d\d){_CLOCK}"),
        (DAY, rf"{_YEAR}(?P<gap>[-./])(?P<month>\d\d?)(?P=gap)(?P<day>\d\d?){_CLOCK}"),
        (DAY, r"(?<!\d)(?P<year>00\d\d)-(?P<month>\d\d)-(?P<day>\d\d)(?!\d)"),  # as geneo writes dates without a year
        (DAY, rf"(?:(?<![a-z])(?:a|doy))?{_YEAR}[-_]?(?P<number>\d{{3}}){_CLOCK}(?![a-z])"),
        (DAY, r"(?<=l[cotem]\d{7})(?P<year>(?:19|20)\d\d)(?P<number>\d{3})[a-z]{3}\d\d"),  # Landsat's old scene ids
        (DAY, rf"{_WORD_START}(?P<first>\d\d)(?P<gap>_?)(?P<second>\d\d)(?P=gap)(?P<year>(?:19|20)\d\d){_CLOCK}"),
        (DAY, rf"{_WORD_START}(?P<first>\d\d?)(?P<gap>[-./])(?P<second>\d\d?)(?P=gap){_YEAR}{_CLOCK}"),
        (DAY, rf"{_WORD_START}(?P<day>\d\d?){_GAP}{_MONTH_NAME}{_GAP}{_YEAR}(?!\d)"),
        (DAY, rf"(?<![a-z]){_MONTH_NAME}{_GAP}(?P<day>\d\d?),?[-_. ]{_YEAR}(?!\d)"),
        (DAY, rf"{_YEAR}{_GAP}{_MONTH_NAME}{_GAP}(?P<day>\d\d?)(?![a-z\d])"),
        (DAY, rf"(?<![a-z])doy{_GAP}(?P<number>\d{{1,3}})(?!\d)"),
        (DAY, rf"{_WORD_START}(?P<day>\d\d?){_MONTH_NAME}"),
        (MONTH, rf"{_LONE_YEAR}[-_.m]?(?P<month>\d\d){_NO_WAVELENGTH}(?![a-z])"),
        (MONTH, rf"{_LONE_YEAR}-(?P<month>\d){_NO_WAVELENGTH}(?![a-z])"),
        (MONTH, rf"{_WORD_START}(?<!band[_ ])(?P<month>\d\d)[-_/]{_LONE_YEAR}{_NO_WAVELENGTH}"),
        (MONTH, rf"(?:{_WORD_START}\d\d[-_ ])?(?<![a-z]){_MONTH_NAME}"),
        (SEASON, rf"{_LONE_YEAR}{_GAP}q(?P<quarter>[1-4])(?!\d)"),
        (YEAR, rf"{_LONE_YEAR}(?:[-_]\d{{4}})?{_NO_WAVELENGTH}"),
    )
]
_YEAR_ELSEWHERE = re.compile(rf"{_LONE_YEAR}(?!\d)", re.IGNORECASE)


@dataclass(frozen=True)
class Spelt:
    """The date in a name, and the `rest` of the name. A month, a season or a year is given by its first day.

    `swapped` is the other reading of a date such as 03-04-2021.
    """

    day: date
    grain: str
    rest: str
    has_year: bool = True
    swapped: date | None = None
    day_comes_first: bool | None = None  # known for a date such as 25-04-2021 or 04-25-2021


@dataclass(frozen=True)
class Reading:
    """The dates in a group of names, by name. `doubt` says why they cannot be relied on, if they cannot."""

    dates: dict[str, Spelt] = field(default_factory=dict)
    doubt: str | None = None

    @property
    def count(self) -> int:
        """The number of different dates."""
        return len({spelt.day for spelt in self.dates.values()})


def _valid_day(year: int, month: int, day: int) -> date | None:
    try:
        return date(year, month, day)
    except ValueError:
        return None


def _numbered_day(year: int, number: int) -> date | None:
    if not 1 <= number <= _LAST_DAY_NUMBER:
        return None
    return min(date(year, 1, 1) + timedelta(number - 1), date(year, 12, 31))


def _in_either_order(year: int, first: int, second: int) -> Spelt | None:
    day_first = _valid_day(year, second, first)
    month_first = _valid_day(year, first, second)
    if day_first and month_first:
        return Spelt(day_first, DAY, "", swapped=None if first == second else month_first)
    day = day_first or month_first
    return Spelt(day, DAY, "", day_comes_first=bool(day_first)) if day else None


def _month_of(parts: dict[str, str]) -> int:
    if "name" in parts:
        return MONTHS.index(parts["name"][:3].title()) + 1
    if "quarter" in parts:
        return 3 * int(parts["quarter"]) - 2
    return int(parts.get("month", 1))


def _spelt_by(match: re.Match[str], grain: str) -> Spelt | None:
    """The date that a match stands for, or None if there is no such day. Its year may stand elsewhere in the name."""
    parts = match.groupdict()
    year_match = match if "year" in parts else _YEAR_ELSEWHERE.search(match.string)
    year = int(year_match["year"]) if year_match else UNKNOWN_YEAR
    if "first" in parts:
        return _in_either_order(year, int(parts["first"]), int(parts["second"]))
    if "number" in parts:
        day = _numbered_day(year, int(parts["number"]))
    else:
        day = _valid_day(year, _month_of(parts), int(parts.get("day", 1)))
    return Spelt(day, grain, "", has_year=bool(year_match)) if day and year >= UNKNOWN_YEAR - 1 else None


def _dates_in(text: str, grain: str) -> Iterator[tuple[re.Match[str], Spelt]]:
    for its_grain, pattern in _SPELLINGS:
        for match in pattern.finditer(text) if its_grain == grain else ():
            if spelt := _spelt_by(match, grain):
                yield match, spelt


def days_in(text: str) -> list[tuple[tuple[int, int], Spelt]]:
    """Every whole date in a text, with the start and the end of its spelling. Spellings may overlap."""
    return [(match.span(), spelt) for match, spelt in _dates_in(text, DAY) if spelt.day.year > UNKNOWN_YEAR]


def without_spans(text: str, spans: Iterable[tuple[int, int]]) -> str:
    """The text without these parts of it, and without the separators that are then left over."""
    kept = []
    position = 0
    for start, end in sorted(spans):
        kept.append(text[position:start])
        position = max(position, end)
    kept.append(text[position:])
    pieces = [piece.strip("-_.,:/ ") for piece in kept]
    return "_".join(piece for piece in pieces if piece.strip("()[]"))


def find_date(text: str, last: bool = False) -> Spelt | None:
    """The first of the finest dates in a text, or the `last`. A product's id has its acquisition first."""
    for grain in _GRAINS:
        if found := list(_dates_in(text, grain)):
            match, spelt = min(found, key=lambda each: (each[0].start(), -each[0].end()))
            later = [each for each in found if each[0].start() >= match.end()]
            if last and later:
                match, spelt = max(later, key=lambda each: (each[0].end(), -each[0].start()))
            spans = [other.span() for other, _ in found]
            if "year" not in match.groupdict():
                spans += [year.span() for year in _YEAR_ELSEWHERE.finditer(text)]
            return replace(spelt, rest=without_spans(text, spans))
    return None


def shape_of(text: str) -> str:
    """The text with each of its numbers replaced by a mark, which is equal for names that differ only in numbers."""
    return re.sub(r"\d+", "#", text)


def _with_day_and_month_settled(dates: dict[str, Spelt]) -> Reading:
    """Read dates such as 03-04-2021 in the order that the other dates show."""
    orders = {spelt.day_comes_first for spelt in dates.values()} - {None}
    if len(orders) > 1:
        return Reading(dates, "some dates have the day first, and some the month")
    unsettled = {text: spelt for text, spelt in dates.items() if spelt.swapped}
    if unsettled and not orders:
        text, spelt = next(iter(unsettled.items()))
        readings = " or ".join(f"{day.day} {MONTHS[day.month - 1]}" for day in (spelt.day, spelt.swapped) if day)
        return Reading(dates, f"the date in '{text}' is ambiguous, as it may be {readings}")
    if orders == {False}:
        dates = dates | {text: replace(spelt, day=spelt.swapped or spelt.day) for text, spelt in unsettled.items()}
    return Reading(dates)


def _reading_at(grain: str, found: dict[str, Spelt | None]) -> Reading:
    """The dates of one grain.

    A name that is spelt like them, but has no date, shows that short numbers are something else, such as wavelengths.
    Among whole dates it is a mistake.
    """
    dates = {text: spelt for text, spelt in found.items() if spelt and spelt.grain == grain}
    shapes = set(map(shape_of, dates))
    misfits = [text for text in found if text not in dates and shape_of(text) in shapes]
    if not misfits:
        return _with_day_and_month_settled(dates)
    if grain == DAY and len(misfits) < len(dates):
        return Reading(dates, f"'{misfits[0]}' holds no valid date")
    return Reading()


def _best_reading(texts: Sequence[str], last: bool) -> Reading:
    found = {text: find_date(text, last) for text in texts}
    return max((_reading_at(grain, found) for grain in _GRAINS), key=lambda reading: reading.count)


def read_dates(texts: Iterable[str]) -> Reading:
    """Find the dates in a group of names. They are all of one grain: that which tells most of the names apart.

    Of two dates in a name, the last counts if it tells more names apart and is not that of a reprocessing. That would
    come after the first date, and make only a few versions of it.
    """
    names = [text for text in dict.fromkeys(texts) if text]
    first = _best_reading(names, last=False)
    if not 0 < first.count < len(first.dates):
        return first
    last = _best_reading(names, last=True)
    is_earlier = all(spelt.day <= first.dates.get(text, spelt).day for text, spelt in last.dates.items())
    are_many = first.count == 1 and last.count >= FEWEST_DATES
    return last if last.count > first.count and (is_earlier or are_many) else first
