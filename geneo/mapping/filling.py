"""What is reported of a series: its calendar, its looks, and how many of its values were filled in."""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.errors import listing
from geneo.periods import Calendar, runs_of
from geneo.scene.looks import Series
from geneo.text.columns import amount, percent

_MOSTLY = 0.5  # a period is named in the report if more than this share of it was filled in
_NAMED_RUNS = 6


def run_names(calendar: Calendar, periods: Sequence[int]) -> str:
    """Rising periods in words, with neighbours joined, such as "Feb, Jun-Aug"."""
    return listing((calendar.name(*run) for run in runs_of(periods)), _NAMED_RUNS)


def looks_outside(series: Series) -> int:
    """The number of looks that lie in none of the periods."""
    return sum(not 0 <= look.period < series.timeline.calendar.count for look in series.looks)


@dataclass(frozen=True)
class SeriesReport:
    """How a series was read.

    `filled_share` is the part of the values that the model read for which their period had no clear look. `filled` has
    the same share for each period, or None for a period that the model does not read.
    """

    calendar: Calendar
    looks: int
    looks_outside: int  # of the looks, those that lie in none of the periods
    filled_share: float
    filled: tuple[float | None, ...]

    @classmethod
    def of_coverage(cls, series: Series) -> "SeriesReport":
        """The report on all periods of a series whose timeline has their shares of clear ground."""
        filled = tuple(round(1 - share, 2) for share in series.timeline.clear)
        return cls(series.timeline.calendar, len(series.looks), looks_outside(series), float(np.mean(filled)), filled)

    def to_dict(self) -> dict[str, Any]:
        calendar = self.calendar
        return {
            "every": calendar.every,
            "from": str(calendar.first_day(0)) if calendar.has_years else None,
            "to": str(calendar.last_day(calendar.count - 1)) if calendar.has_years else None,
            "periods": [calendar.name(period) for period in range(calendar.count)],
            "looks": self.looks,
            "looks_outside": self.looks_outside,
            "filled_share": self.filled_share,
            "filled": list(self.filled),
        }

    def __str__(self) -> str:
        looks = f"{amount(self.looks - self.looks_outside, 'looks')} in {self.calendar}"
        if self.looks_outside:
            looks += f", and {self.looks_outside} outside them"
        filled = f"{percent(self.filled_share)} of the values read were filled in"
        if mostly := [period for period, share in enumerate(self.filled) if (share or 0) > _MOSTLY]:
            filled += f", including most of {run_names(self.calendar, mostly)}"
        return f"{looks}\n{filled}"


class FillCounter:
    """Counts the valid and the filled values in each period, over tiles of some `bands`. Any thread may call `take`."""

    def __init__(self, series: Series, bands: Sequence[int]) -> None:
        self._series = series
        self._bands = bands
        self._valid = np.zeros(series.timeline.calendar.count, np.int64)
        self._filled = np.zeros_like(self._valid)
        self._lock = threading.Lock()

    def take(self, values: Array, filled: Array) -> None:
        """Count one tile. Pixels that are invalid in the first band, as those outside the study area are, stay out."""
        timeline = self._series.timeline
        is_valid = ~np.isnan(values[0])
        valid_count = np.count_nonzero(is_valid)
        for band, flags in zip(self._bands, filled, strict=True):
            if timeline.is_dated(band):
                filled_count = np.count_nonzero(flags & is_valid)
                with self._lock:
                    self._valid[timeline.period_of(band)] += valid_count
                    self._filled[timeline.period_of(band)] += filled_count

    def report(self) -> SeriesReport:
        calendar = self._series.timeline.calendar
        filled_before = (self._valid - self._filled) * (1 - np.array(self._series.observed_shares))
        all_filled = self._filled + filled_before
        counts = zip(all_filled.tolist(), self._valid.tolist(), strict=True)
        return SeriesReport(
            calendar=calendar,
            looks=len(self._series.looks),
            looks_outside=looks_outside(self._series),
            filled_share=float(all_filled.sum()) / max(1, int(self._valid.sum())),
            filled=tuple(filled / valid if valid else None for filled, valid in counts),
        )
