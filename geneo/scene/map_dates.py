"""Gives each of a series of maps its year, from the dates in its tags and from its name.

Names are read together, because one name alone cannot tell its year from a tile's number or the day of an export.
"""

import logging
import re
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple

from geneo.options.sources import as_source
from geneo.raster.files import RasterFile
from geneo.raster.tags import tagged_span
from geneo.scene.folders import FOLDER_LEVELS
from geneo.scene.series.date_tags import band_date_tag, end_date_tag, file_date_tag
from geneo.scene.series.spanning import span_at
from geneo.scene.series.spellings import days_in, find_date
from geneo.spans import Span
from geneo.system.folders import is_unsaved

log = logging.getLogger(__name__)

_YEAR = r"(?:19[5-9]\d|20[0-6]\d)"
_LONE_YEAR = re.compile(rf"(?<!\d)({_YEAR})(?:0[1-9]|1[0-2])?(?!\d)")  # a month may follow, as in 202107
_TWO_YEARS = re.compile(rf"(?<!\d)({_YEAR})[-_]?({_YEAR}|\d\d)(?![a-z\d])", re.IGNORECASE)
_LEEWAY = timedelta(92)  # a scene of October may be named after the next year's harvest


class MapDate(NamedTuple):
    """A map's year, and the days that it shows, which are the whole year unless more is known.

    `doubt` says what was guessed, if the map's name and tags leave room for another year.
    """

    year: int
    span: Span
    doubt: str | None = None


def _span_in(text: str | None) -> Span | None:
    spelt = find_date(text or "")
    return span_at(spelt.day, spelt.grain) if spelt else None


def _recorded_span(file: RasterFile) -> Span | None:
    """The span in geneo's own tag, or else in the tags of other programs."""
    if span := tagged_span(file):
        return span
    year_tag = next((text for key, text in file.tags.items() if key.lower() == "year"), None)
    start = _span_in(year_tag or file_date_tag(file) or band_date_tag(file, 1))
    end = None if year_tag else _span_in(end_date_tag(file))
    return Span.covering([start, end or start]) if start else None


def _crop_years(text: str) -> list[re.Match[str]]:
    """The pairs of consecutive years in a name, such as 2020-2021 or 2020-21."""
    return [pair for pair in _TWO_YEARS.finditer(text) if str(int(pair[1]) + 1).endswith(pair[2])]


def _spans_in(text: str, has_crop_years: bool) -> list[Span]:
    """Each date and year in a name, from left to right. A crop year counts as the year in which it ends.

    A product's id has the day of its processing after that of its pass, so days after the first are left out.
    """
    found = [(pair.span(), Span.of_year(int(pair[1]) + 1)) for pair in _crop_years(text) if has_crop_years]
    for place, spelt in days_in(text):
        found.append((place, Span.of_year(spelt.day.year) if spelt.swapped else Span(spelt.day, spelt.day)))
    found += [(year.span(), Span.of_year(int(year[1]))) for year in _LONE_YEAR.finditer(text)]

    spans = []
    first_day = date.max
    position = 0
    for (start, end), span in sorted(found, key=lambda each: (each[0][0], -each[0][1])):
        if start < position:
            continue
        position = end
        if span.length or span.first < first_day:
            spans.append(span)
        if not span.length:
            first_day = min(first_day, span.first)
    return spans


def _without_shared(spans_of_each: list[list[Span]]) -> list[list[Span]]:
    """Leave out the dates that every name has, such as a tile's number, unless a name would then have none."""
    for shared in set(spans_of_each[0]).intersection(*spans_of_each):
        if len(spans_of_each) > 1 and all(len(spans) > 1 for spans in spans_of_each):
            for spans in spans_of_each:
                del spans[max(index for index, span in enumerate(spans) if span == shared)]
    return spans_of_each


def _spans_in_each(texts: Sequence[str]) -> list[list[Span]]:
    """The dates in each of a group of names. 2010-11 is a month, unless all the names have such a pair of years."""
    has_crop_years = all(_crop_years(text) for text in texts if _LONE_YEAR.search(text))
    return _without_shared([_spans_in(text, has_crop_years) for text in texts])


def _telling_folders(files: Sequence[RasterFile]) -> list[str]:
    """The names of each map's nearest folders, as one text.

    Many a project's folder is named after some other day. So one that all the maps share counts only if it is the
    nearest, and its name is a year and no more.
    """
    paths = [Path(str(as_source(file.name).absolute())) for file in files]
    folders = [() if is_unsaved(path) else path.parent.parts[::-1][:FOLDER_LEVELS] for path in paths]
    shared = set(folders[0]).intersection(*folders)
    texts = []
    for names in folders:
        bare_year = [name for name in names[:1] if re.fullmatch(_YEAR, name)]
        texts.append(" / ".join([name for name in names if name not in shared] or bare_year))
    return texts


def _count_years(spans: Sequence[Span]) -> int:
    return len({span.year for span in spans})


def _named_spans(files: Sequence[RasterFile]) -> list[list[Span]]:
    """The dates in each map's name or else its band's. Its folders' count if it has none, or they tell more apart."""
    in_files = _spans_in_each([as_source(file.name).stem for file in files])
    in_bands = _spans_in_each([file.descriptions[0] or "" for file in files])
    in_names = [own or band for own, band in zip(in_files, in_bands, strict=True)]
    in_folders = _spans_in_each(_telling_folders(files))
    names_first = [own or folder for own, folder in zip(in_names, in_folders, strict=True)]
    folders_first = [folder or own for own, folder in zip(in_names, in_folders, strict=True)]
    return max(names_first, folders_first, key=lambda reading: _count_years([spans[0] for spans in reading if spans]))


def _by_name(named: Sequence[Span]) -> MapDate | None:
    if not named:
        return None
    first, *others = named
    rival = next((span for span in others if span.length and span.year != first.year), None)
    doubt = f"its name has both {first.year} and {rival.year}, and the first is taken for its year" if rival else None
    return MapDate(first.year, first, doubt)


def _by_tag(recorded: Span, named: Sequence[Span]) -> MapDate:
    """The date of a map whose tags have one. Its name chooses among the years that the span reaches or nearly does."""
    years = [span.year for span in named]
    if not years or recorded.year in years:
        return MapDate(recorded.year, recorded)
    for year in years:
        if date(year, 1, 1) - _LEEWAY <= recorded.last and recorded.first <= date(year, 12, 31) + _LEEWAY:
            return MapDate(year, recorded)
    doubt = f"its name says {years[0]}, but its tags say {recorded}, so its year is taken to be {recorded.year}"
    return MapDate(recorded.year, recorded, doubt)


def map_dates(files: Sequence[RasterFile]) -> list[MapDate | None]:
    """The date of each map, or None for one that has none in its tags, its name or its folder's name.

    Tags win over a name that disagrees, unless the names tell more maps apart. Such tags are mostly an export's day.
    """
    recorded = list(map(_recorded_span, files))
    named = _named_spans(files)
    by_name = list(map(_by_name, named))
    by_tag = [
        _by_tag(span, spans) if span else fallback
        for span, spans, fallback in zip(recorded, named, by_name, strict=True)
    ]
    names_first = list(by_tag)
    for index, (of_tag, of_name) in enumerate(zip(by_tag, by_name, strict=True)):
        if recorded[index] and of_tag and of_tag.doubt and of_name:
            doubt = f"its tags say {of_tag.span}, but its year is taken to be {of_name.year}, as its name says"
            names_first[index] = of_name._replace(doubt=doubt)
    return max(by_tag, names_first, key=lambda dates: len({each.year for each in dates if each}))


def map_years(files: Sequence[RasterFile], remedy: str = "rename the map") -> list[int | None]:
    """The year of each map, or None for one that has none. A guess gets a warning that ends with `remedy`."""
    dates = map_dates(files)
    for file, dated in zip(files, dates, strict=True):
        if dated and dated.doubt:
            log.warning("%s: %s; if that is wrong, %s", file.name, dated.doubt, remedy)
    return [dated.year if dated else None for dated in dates]
