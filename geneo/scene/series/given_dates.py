"""Dates that do not come from the scene itself: those of --dates, and those of a model's training."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from geneo.bands import BY_DATE, IN_NO_ORDER, Timeline, band_number
from geneo.errors import GeneoError, UsageError, concerning, excerpt
from geneo.options.values import Dates, as_texts, as_words, names_a_file
from geneo.scene.series.dating import Dating, Time, TimedBand, by_input
from geneo.scene.series.naming import is_quantity, quantity_in
from geneo.scene.series.spellings import DAY, Spelt, read_dates
from geneo.scene.series.steps import repeats_of, strip_counters
from geneo.text.columns import amount
from geneo.text.decode import read_text

log = logging.getLogger(__name__)

_NO_DATE = "none"
_CLOCK_WORDS = r"utc|gmt|[ap]m"


def _entries_in_file(path: Path) -> list[str]:
    """The entries of a file with a date on each line, or with one line of dates. Titles above them are skipped."""
    lines = [line.partition("#")[0].strip(' \t,;"') for line in read_text(path).split("\n")]
    lines = [line for line in lines if line]
    dates = read_dates(lines).dates
    while len(lines) > 1 and lines[0] not in dates and lines[0].lower() != _NO_DATE:
        lines.pop(0)
    return list(as_words(lines[0].replace("\t", ","))) if len(lines) == 1 else lines


def _parsed(entries: Sequence[str]) -> list[Spelt | None]:
    reading = read_dates(entries)
    for entry in entries:
        spelt = reading.dates.get(entry)
        if entry.lower() != _NO_DATE and not (spelt and spelt.has_year):
            raise UsageError(f"'{excerpt(entry)}' is no date like the others; write each like 2021-06-08")
        if spelt and spelt.grain != DAY and re.search(r"\d", spelt.rest):
            raise UsageError(f"'{excerpt(entry)}' is no valid date; correct it")
        if spelt and re.search(r"[a-z]", re.sub(_CLOCK_WORDS, "", spelt.rest.lower())):
            raise UsageError(f"'{excerpt(entry)}' holds more than a date; list just the dates, in the files' order")
    if reading.doubt or not entries:
        raise UsageError(f"{reading.doubt or 'holds no date'}; write each like 2021-06-08")
    return [reading.dates.get(entry) for entry in entries]


def parse_dates(given: Dates) -> list[Spelt | None]:
    """The dates of --dates, with None for each file that is said to have none."""
    dates = []
    for text in as_texts(given):
        if names_a_file(text):
            entries = _entries_in_file(Path(text))
            with concerning(text):
                dates += _parsed(entries)
    with concerning("--dates"):
        return dates or _parsed(as_words(given))


def _date_repeats(bands: Sequence[TimedBand], times: Sequence[Time | None]) -> bool:
    """Give each repeat of the bands' names its time, and return whether there is one time for each repeat."""
    groups = repeats_of(bands).values()
    if {len(group) for group in groups} != {len(times)}:
        return False
    for group in groups:
        for band, time in zip(group, times, strict=True):
            band.time = time
    return True


def _date_files(bands: Sequence[TimedBand], times: Sequence[Time | None]) -> bool:
    """Give each input its time, and return whether there is one time for each input."""
    inputs = by_input(bands)
    if len(inputs) != len(times):
        return False
    for its_bands, time in zip(inputs.values(), times, strict=True):
        for band in its_bands:
            band.time = time
            if time and band.raster and band.raster.is_named_after_file:
                name = band.layer.name if times.count(time) > 1 else None
                band.layer = replace(band.layer, name=quantity_in(band.layer.name or "") or name)
    return True


def _date_runs(bands: Sequence[TimedBand], times: Sequence[Time | None]) -> bool:
    """Cut each raster that allows it into one run of bands for each time, and return whether any does.

    The bands' own names do not repeat, so they cannot name layers. A file with one band for each time is one layer.
    """
    stacks = [each for each in by_input(bands).values() if each[0].raster and len(each) % len(times) == 0]
    for its_bands in stacks:
        width = len(its_bands) // len(times)
        stem = its_bands[0].band.owner.path.stem
        for position, band in enumerate(its_bands):
            name = quantity_in(stem) or stem if width == 1 else f"{stem} {position % width + 1}"
            band.layer = replace(band.layer, name=name if len(stacks) > 1 else None)
            band.time = times[position // width]
    return bool(stacks)


def use_dates(dating: Dating, dates: Sequence[Spelt | None]) -> None:
    """Replace the scene's own dates with those of --dates: one for each repeat of the bands, or for each file."""
    bands = dating.bands
    if len(dating.days) < 2:
        strip_counters(bands)
    for band in bands:
        band.time = None
    times = [spelt.day if spelt else None for spelt in dates]
    if not any(date_them(bands, times) for date_them in (_date_repeats, _date_files, _date_runs)):
        raise GeneoError(
            f"--dates has {amount(len(times), 'dates')}, for {amount(len(by_input(bands)), 'files')} with "
            f"{amount(len(bands), 'bands')}; give one for each file, with '{_NO_DATE}' for a file such as a DEM, "
            "or one for each repeat of the bands"
        )
    dating.grain = next((spelt.grain for spelt in dates if spelt), DAY)
    dating.doubt = None


def _date_by_position(
    bands: Sequence[TimedBand], times: Sequence[Time], timeline: Timeline, has_other_layers: bool
) -> bool:
    """Lay out bands as the training's stack was, and return whether they are as many, and are not those of one date."""
    width, remainder = divmod(len(bands), len(times) or len(bands) + 1)
    is_as_wide = width == timeline.width or (has_other_layers and width > timeline.width)
    named = [band.band.info for band in bands if not band.band.info.is_only_counted]
    is_one_date = any(info.role or (is_quantity(info.word) and not band_number(info.word)) for info in named)
    if remainder or not is_as_wide or is_one_date or timeline.order == IN_NO_ORDER:
        return False
    for position, band in enumerate(bands):
        date_index, layer = divmod(position, width) if timeline.order == BY_DATE else divmod(position, len(times))[::-1]
        band.time = times[date_index]
        band.layer = replace(band.layer, name=f"band {layer + 1}")
    return True


def _are_reordered(picked: Sequence[TimedBand], dating: Dating) -> bool:
    """Whether the picked bands have their steps in another order than the scene has."""
    steps = list(dict.fromkeys(band.time for band in picked if band.time is not None))
    return steps != list(dict.fromkeys(band.time for band in dating.bands if band.time in steps))


def use_training_dates(
    dating: Dating,
    bands: Sequence[TimedBand],
    timeline: Timeline,
    undated_count: int,
    has_other_layers: bool,
    name: str,
) -> None:
    """Take a stack without dates for one like the training's, if it has as many steps or as many bands.

    `bands` are those of the scene's that are picked, and their last `undated_count` stand beside the series. With
    `has_other_layers`, a date may have more bands than the model reads, such as a QA band.
    """
    calendar = timeline.calendar
    times: Sequence[Time] = timeline.days if calendar.has_days else range(calendar.count)
    steps = sorted({band.time for band in bands if isinstance(band.time, int)})
    if steps and calendar.has_days and _are_reordered(bands, dating):  # the training's dates may be in either order
        return
    if len(steps) == len(times) > 0:
        time_of_step: dict[Time | None, Time] = dict(zip(steps, times, strict=True))
        for band in dating.bands:
            band.time = time_of_step.get(band.time)
    elif steps or not _date_by_position(bands[: len(bands) - undated_count], times, timeline, has_other_layers):
        return
    if calendar.has_days:
        log.warning(
            "%s has no dates, and is taken to hold the training's %d, in that order; if not, give them with --dates",
            name,
            len(times),
        )
