"""Opens a stack with dated bands as a series."""

import re
from dataclasses import replace
from datetime import date, timedelta

from geneo.bands import Timeline, TrainingBands
from geneo.options.shared import PeriodOptions
from geneo.periods import FEWEST_DATES, NO_PERIODS, NO_YEAR, STEP, Calendar
from geneo.scene.band import Band
from geneo.scene.looks import Look, Series, period_bands
from geneo.scene.scene import Scene

_DATED = re.compile(r"(?P<layer>.+)_(?P<time>\d{8}|doy\d+|t\d+)")


def _days(times: list[str]) -> list[date]:
    if not times[0].startswith("doy"):
        return [date(int(time[:4]), int(time[4:6]), int(time[6:])) for time in times]
    numbers = [int(time[3:]) for time in times]
    return [date(NO_YEAR + 1 + (number < numbers[0]), 1, 1) + timedelta(number - 1) for number in numbers]


def as_series(scene: Scene, trained: TrainingBands, periods: PeriodOptions | None) -> Scene:
    """The scene as a series, if it is one."""
    matches = [_DATED.fullmatch(info.name or "") for info in scene.infos]
    if not all(matches) or not (trained.timeline or (periods and periods.period != NO_PERIODS)):
        return scene
    by_time: dict[str, list[Band | None]] = {}
    for band, match in zip(scene.bands, matches, strict=True):
        assert match and isinstance(band, Band)
        by_time.setdefault(match["time"], []).append(replace(band, info=replace(band.info, name=match["layer"])))
    times = list(by_time)
    if not trained.timeline and periods and not periods.period and len(times) < FEWEST_DATES:
        return scene
    if times[0].startswith("t"):
        calendar = Calendar(STEP, len(times))
        days = []
        looks = [Look(step, None, (tuple(by_time[time]),)) for step, time in enumerate(times)]
    else:
        days = _days(times)
        if trained.timeline:
            calendar = trained.timeline.calendar.moved_to(days)
        else:
            assert periods
            calendar = Calendar.over(days, periods.period, periods.first_day)
        looks = [Look(calendar.period_of(day), day, (tuple(by_time[t]),)) for day, t in zip(days, times, strict=True)]
    layers = tuple(band.info for band in by_time[times[0]] if band)
    series = Series(Timeline(calendar, layers, tuple(days)), tuple(looks))
    return replace(scene, bands=tuple(period_bands(series)), dates=calendar.count, series=series)
