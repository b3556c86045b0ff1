"""Finds the spans of days that a scene's bands were taken on, which its maps record."""

from collections import Counter
from collections.abc import Collection
from datetime import date

from geneo.periods import Calendar
from geneo.raster.tags import tagged_span
from geneo.scene.inputs import InputBand
from geneo.scene.series.dating import Dating, TimedBand, by_input, count_times
from geneo.scene.series.spellings import DAY
from geneo.spans import Span


def span_at(day: date, grain: str) -> Span | None:
    """The day itself, or the month, season or year that it begins. None for a date that names no year."""
    calendar = Calendar("1d" if grain == DAY else grain, 1, day)
    if not calendar.has_years:
        return None
    return Span(day, day if grain == DAY else calendar.last_day(0))


def _span_of(band: TimedBand, dating: Dating) -> Span | None:
    """The span of a band's date. If its day and month are in doubt, only its year is known."""
    span = span_at(band.time, dating.grain) if isinstance(band.time, date) else None
    return Span.of_year(span.year) if span and dating.doubt else span


def spans_of(
    dating: Dating, picked: Collection[InputBand], are_dates_given: bool, is_one_date: bool
) -> tuple[Span, ...]:
    """The different spans of the picked bands, in the order of the stack.

    A file of one date that geneo wrote, such as a composite, records its span. That wins over its name, though not
    over --dates. A scene of one date has the span of most of its bands, and not that of a DEM beside them.
    """
    wanted = set(picked)
    spans = []
    for bands in by_input(dating.bands).values():
        raster = bands[0].raster
        recorded = None
        if raster and count_times(bands) <= 1 and not are_dates_given:
            recorded = tagged_span(raster.file)
        spans += [recorded or _span_of(band, dating) for band in bands if band.band in wanted]
    if is_one_date:
        spans = [span for span, _ in Counter(spans).most_common(1)]
    return tuple(dict.fromkeys(filter(None, spans)))
