"""The `series` section of a model file, which holds the calendar and the layers of a model that reads a series."""

import re
from contextlib import suppress
from dataclasses import asdict
from datetime import date
from typing import Any

from geneo import limits
from geneo.bands import BY_DATE, BY_LAYER, IN_NO_ORDER, BandInfo, Timeline
from geneo.errors import GeneoError, excerpt, suggest
from geneo.periods import STEP, Calendar, YearStart, parse_every
from geneo.text.columns import indented, wrap_list
from geneo.text.numbers import integer, number
from geneo.text.sections import Section, as_list, scalar, sequence
from geneo.text.yaml_lines import inline

_KEYS = ("every", "periods", "from", "year-start", "layers", "looks", "stacked", "clear")
_LAYER_KEYS = ("name", "role", "unit")
_LIST_WIDTH = 100  # characters per line, which leaves room for the key
_YEARS = range(2, 9000)  # a calendar can be moved through these without leaving the dates that Python has


def _list_lines(key: str, entries: list[str]) -> list[str]:
    return (f"{key}: [" + "\n  ".join(wrap_list(entries, _LIST_WIDTH)) + "]").split("\n") if entries else []


def series_lines(timeline: Timeline) -> list[str]:
    calendar = timeline.calendar
    lines = [f"every: {calendar.every}", f"periods: {calendar.count}"]
    if calendar.has_days:
        lines += [f"from: {calendar.start}", f"year-start: {calendar.year_start}"]
    lines += _list_lines("layers", [inline(asdict(layer)) for layer in timeline.layers])
    lines += _list_lines("looks", [str(day) for day in timeline.days])
    if timeline.order != BY_DATE:
        lines.append(f"stacked: {timeline.order}")
    lines += _list_lines("clear", [inline(share) for share in timeline.clear])
    return ["series:", *indented(lines)]


def _parse_day(text: str) -> date:
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text) and (day := date.fromisoformat(text)).year in _YEARS:
            return day
    raise GeneoError(f"'{excerpt(text)}' is no date; write it like 2021-09-01")


def _parse_order(text: str) -> str:
    orders = (BY_DATE, BY_LAYER, IN_NO_ORDER)
    if text.lower() not in orders:
        raise GeneoError(f"'{excerpt(text)}' is no order; {suggest(text, orders)}")
    return text.lower()


def _parse_layer(value: Any) -> BandInfo:
    section = Section({"name": value} if isinstance(value, str) else value, _LAYER_KEYS)
    return BandInfo(
        name=section.optional("name", scalar(str)),
        role=section.optional("role", scalar(str.lower)),
        unit=section.optional("unit", scalar(str.lower)),
    )


def _parse_calendar(section: Section) -> Calendar:
    every = section.required("every", scalar(parse_every))
    count = section.required("periods", scalar(integer))
    if not 1 <= count <= limits.BANDS:
        raise GeneoError(f"periods: {count} is beyond the limits; use 1 to {limits.BANDS:,}")
    if every == STEP:
        return Calendar(every, count)
    start = section.required("from", scalar(_parse_day))
    return Calendar(every, count, start, section.optional("year-start", scalar(YearStart.of)) or YearStart(start.month))


def parse_series(value: Any, band_count: int) -> Timeline:
    """Read the section, for a model with this many bands."""
    section = Section(value, _KEYS)
    timeline = Timeline(
        calendar=_parse_calendar(section),
        layers=section.required("layers", lambda layers: tuple(map(_parse_layer, as_list(layers)))),
        days=section.optional("looks", sequence(_parse_day)) or (),
        clear=section.optional("clear", sequence(number)) or (),
        order=section.optional("stacked", scalar(_parse_order)) or BY_DATE,
    )
    count = timeline.calendar.count
    if not 0 < timeline.band_count <= band_count:
        raise GeneoError(
            f"{count} periods of {timeline.width} layers do not fit the model's {band_count} bands; correct them"
        )
    if len(timeline.clear) not in (0, count):
        raise GeneoError(f"clear: needs a share for each of the {count} periods; correct or remove it")
    if not all(0 <= share <= 1 for share in timeline.clear):
        raise GeneoError("clear: needs shares from 0 to 1; correct or remove it")
    return timeline
