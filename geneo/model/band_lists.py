"""Short lists of the bands of a model of a series, which are grouped by layer and by runs of periods."""

from collections.abc import Iterable, Sequence

from geneo.model.model import Model
from geneo.periods import Calendar, runs_of

_MOST_RUNS = 3  # of a layer that are named one by one


def _periods_text(periods: Sequence[int], calendar: Calendar) -> str:
    if len(periods) == calendar.count:
        return "every period"
    runs = runs_of(periods)
    if len(runs) > _MOST_RUNS:
        return f"{len(periods)} periods"
    *earlier, last = (calendar.name(*run) for run in runs)
    return f"{', '.join(earlier)} and {last}" if earlier else last


def grouped_bands(model: Model, bands: Iterable[int]) -> list[str]:
    """An entry such as "nir in Mar and Jun-Aug" for each layer of these bands, and one for each band without a date."""
    timeline = model.timeline
    assert timeline is not None
    listed = set(bands)
    entries = []
    for layer in range(timeline.width):
        if periods := [period for period, band in enumerate(timeline.bands_of(layer)) if band in listed]:
            entries.append(f"{timeline.layer_name(layer)} in {_periods_text(periods, timeline.calendar)}")
    return entries + [model.band_name(band) for band in sorted(listed) if not timeline.is_dated(band)]
