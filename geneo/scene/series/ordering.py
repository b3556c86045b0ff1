"""Decides whether the numbers in the names of undated files or bands count their steps. If not, the order is kept."""

import itertools
import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from geneo.scene.series.spellings import shape_of

_MOST_DIGITS = 3  # of a counter with gaps; a longer number may be a day and a month
_SHORT_DATE = re.compile(r"(?<!\d)(\d\d)[-_.]?(\d\d)[-_.]?(\d\d)(?!\d)")
_SHORT_DATE_FORMATS = ("%d %m %y", "%m %d %y", "%y %m %d")


class OrderNote(NamedTuple):
    """A warning about the order of the steps. `is_grave` if the names suggest that the order is wrong."""

    text: str
    is_grave: bool = False


def are_counters(numbers: Sequence[str]) -> bool:
    """Whether these numbers, in the order given, surely count steps.

    They do if they leave no gap, or if they are short and were sorted as text, as by a shell. Numbers that rise but for
    one fall to below the first may be months or days of the year that run through New Year.
    """
    values = [int(number) for number in numbers]
    falls = sum(later < earlier for earlier, later in itertools.pairwise(values))
    if len(set(values)) < len(values) or (falls == 1 and values[-1] < values[0]):
        return False
    has_no_gap = max(values) - min(values) == len(values) - 1
    is_sorted_as_text = list(numbers) in (sorted(numbers), sorted(numbers, key=lambda number: f"{number}_"))
    return has_no_gap or (is_sorted_as_text and max(map(len, numbers)) <= _MOST_DIGITS)


def counters_in(names: Sequence[str]) -> list[int] | None:
    """The step counter in each name, if the names differ only in that. Otherwise None."""
    if len(set(map(shape_of, names))) > 1:
        return None
    columns = zip(*(re.findall(r"\d+", name) for name in names), strict=True)
    varying = {column for column in columns if len(set(column)) > 1}  # a folder may repeat its file's number
    if len(varying) != 1 or not are_counters(numbers := varying.pop()):
        return None
    return [int(number) for number in numbers]


def _short_date_readings(names: Sequence[str]) -> list[list[datetime]]:
    """Each way to read all the names as different dates with years of two digits."""
    texts = [" ".join(found[-1]) for name in names if (found := _SHORT_DATE.findall(name))]
    if len(set(texts)) < len(names):
        return []
    readings = []
    for date_format in _SHORT_DATE_FORMATS:
        try:
            readings.append([datetime.strptime(text, date_format) for text in texts])
        except ValueError:
            continue
    return readings


def note_on_given_order(names: Sequence[str]) -> OrderNote | None:
    """The warning for steps that are taken in the order of these names. None if nothing speaks against that order."""
    kept = f"its steps are taken in the order given, from {names[0]} to {names[-1]}"
    if readings := _short_date_readings(names):
        # The wrong readings scatter the dates over many years.
        likeliest = min(readings, key=lambda days: max(days) - min(days))
        is_in_order = likeliest == sorted(likeliest)
        seem = "which geneo does not read" if is_in_order else "and not to be in order of time"
        text = f"{kept}; the names seem to hold dates with two-digit years, {seem}; give the dates with --dates"
        return OrderNote(text, is_grave=not is_in_order)
    numbers = [[int(number) for number in re.findall(r"\d+", name)] for name in names]
    if len(set(map(shape_of, names))) == 1 and numbers != sorted(numbers):
        return OrderNote(
            f"{kept}, and not in that of their numbers; if that is wrong, list them in order of time, or give --dates"
        )
    return None
