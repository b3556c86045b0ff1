"""Gives each band of a scene its date, from its product, its tags, or the name of the band, its file or its folder."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from geneo.bands import BandInfo
from geneo.periods import YearStart
from geneo.scene.folders import FOLDER_LEVELS
from geneo.scene.inputs import InputBand, SceneInput
from geneo.scene.looks import Origin
from geneo.scene.raster_input import RasterInput
from geneo.scene.series.date_tags import band_date_tag, file_date_tag
from geneo.scene.series.naming import platform_in, quantity_in, without_product_id
from geneo.scene.series.ordering import OrderNote
from geneo.scene.series.spellings import DAY, UNKNOWN_YEAR, Reading, Spelt, find_date, read_dates

Time = date | int  # a day, or the number of a step in a series without dates
_HALF_A_YEAR = 182  # days


@dataclass(eq=False)
class TimedBand:
    """A band with its place in time, if it has one. `layer` describes the band without its date."""

    band: InputBand
    layer: BandInfo
    time: Time | None = None
    platform: str = ""
    version: str = ""  # of two versions of one pass, the newer sorts last

    @property
    def raster(self) -> RasterInput | None:
        owner = self.band.owner
        return owner if isinstance(owner, RasterInput) else None


@dataclass
class Dating:
    """Every band of a scene with its time. `doubt` says why the dates cannot be relied on, if they cannot.

    `order_note` is the warning to give if steps were numbered in an order that their names do not bear out.
    """

    bands: list[TimedBand]
    grain: str = DAY
    doubt: str | None = None
    order_note: OrderNote | None = None

    @property
    def times(self) -> set[Time]:
        return {band.time for band in self.bands if band.time is not None}

    @property
    def days(self) -> set[date]:
        return {time for time in self.times if isinstance(time, date)}

    @property
    def has_a_time_axis(self) -> bool:
        """Whether some raster tags its bands with several dates, as a cube does. Dates in names do not count."""
        tags = defaultdict(set)
        for band in self.bands:
            if band.raster and isinstance(band.time, date):
                tags[band.raster].add(band_date_tag(band.raster.file, band.band.number))
        return any(len(its_tags) > 1 for its_tags in tags.values())

    @property
    def origin(self) -> Origin | None:
        """Where the bands come from, if they have one date."""
        if len(self.times) != 1 or not self.days:
            return None
        first = next(band for band in self.bands if band.time is not None)
        return Origin(min(self.days), self.grain == DAY and not self.doubt, first.platform, first.version)


def count_times(bands: Sequence[TimedBand]) -> int:
    return len({band.time for band in bands} - {None})


def by_input(bands: Sequence[TimedBand]) -> dict[SceneInput, list[TimedBand]]:
    groups = defaultdict(list)
    for band in bands:
        groups[band.band.owner].append(band)
    return groups


@dataclass(frozen=True)
class _Source:
    """One place in which dates may be written: the text that it has for each band, and the dates in those texts."""

    texts: dict[TimedBand, str]
    reading: Reading

    @classmethod
    def of(cls, bands: Sequence[TimedBand], text_of: Callable[[RasterInput, InputBand], str | None]) -> "_Source":
        texts = {band: text_of(band.raster, band.band) or "" for band in bands if band.raster}
        return cls(texts, read_dates(texts.values()))

    def date_of(self, band: TimedBand) -> Spelt | None:
        return self.reading.dates.get(self.texts.get(band, ""))

    def count_in(self, bands: Sequence[TimedBand]) -> int:
        """The number of different dates that these bands have."""
        return len({spelt.day for band in bands if (spelt := self.date_of(band))})


def _own_name(raster: RasterInput, band: InputBand) -> str | None:
    if raster.is_named_after_file:
        return None
    return band.info.name or raster.file.band_tags[band.number - 1].get("NETCDF_VARNAME")


def _folder_source(bands: Sequence[TimedBand], levels: int) -> _Source:
    def text_of(raster: RasterInput, _: InputBand) -> str:
        return "_".join([*Path(str(raster.path.absolute())).parent.parts[-levels:], raster.path.stem])

    return _Source.of(bands, text_of)


def _file_sources(bands: Sequence[TimedBand], usual: Sequence[_Source]) -> list[_Source]:
    """The sources from which whole files take their dates. The one that tells most files apart comes first.

    A folder counts only if it is that one, since many a project's folder is named after some other day.
    """
    folders = [_folder_source(bands, levels + 1) for levels in range(FOLDER_LEVELS)]
    telling_folders = [source for source in folders if source.count_in(bands) > 1]
    best = max([*usual, *telling_folders], key=lambda source: (source.count_in(bands), not source.reading.doubt))
    return [best, *usual]


def _source_of_each(bands: Sequence[TimedBand], names: _Source, stems: _Source) -> dict[TimedBand, _Source]:
    """The source of each raster band's date, for those that have one.

    A raster whose bands have several dates keeps them. Any other has one date, of the same grain as the other files'.
    """
    of_bands = [
        _Source.of(bands, lambda raster, band: band_date_tag(raster.file, band.number)),
        names,
        _Source.of(bands, lambda raster, band: raster.file.descriptions[band.number - 1]),
    ]
    chosen: dict[TimedBand, _Source] = {}
    of_one_date = []
    for its_bands in by_input(bands).values():
        source = max(of_bands, key=lambda source: source.count_in(its_bands))
        if source.count_in(its_bands) > 1:
            chosen |= {band: source for band in its_bands if source.date_of(band)}
        else:
            of_one_date += its_bands

    file_tags = _Source.of(bands, lambda raster, _: file_date_tag(raster.file))
    sources = _file_sources(of_one_date, [*of_bands, file_tags, stems])
    leading = next(iter(chosen.values()), sources[0])
    kinds = {(spelt.grain, spelt.has_year) for spelt in leading.reading.dates.values()}
    for band, source in itertools.product(of_one_date, sources):
        spelt = source.date_of(band)
        if spelt and (spelt.grain, spelt.has_year) in kinds:
            chosen.setdefault(band, source)
    return chosen


def _undated_text(band: TimedBand, source: _Source) -> str:
    """The band's text in a source, without its date and its product's id."""
    spelt = source.date_of(band)
    return without_product_id(spelt.rest) if spelt else source.texts[band]


def _by_look(bands: Sequence[TimedBand]) -> list[list[TimedBand]]:
    """The bands that each input has of each date."""
    groups = defaultdict(list)
    for band in bands:
        groups[band.band.owner, band.time].append(band)
    return list(groups.values())


def _tell_like_files_apart(bands: Sequence[TimedBand], word_of: Mapping[SceneInput, str]) -> None:
    """Name layers after a word for their files, where files of one date and one grid would pass for one layer.

    ndvi_mean and ndvi_max are two layers if each has several dates. A word on just one date marks a twin of a pass.
    """
    looks = [look for look in _by_look(bands) if len(look) == 1 or not any(band.layer.name for band in look)]
    twins = defaultdict(set)
    for first, *others in looks:
        assert first.raster
        twins[first.layer.name, first.time, first.platform, first.raster.file.grid, len(others)].add(
            word_of[first.raster]
        )
    times_of = defaultdict(set)
    for (name, time, *_), words in twins.items():
        for word in words if len(words) > 1 else ():
            times_of[name, word].add(time)
    for look in looks:
        word = word_of[look[0].band.owner]
        if len(times_of[look[0].layer.name, word]) > 1:
            for number, band in enumerate(look, 1):
                band.layer = replace(band.layer, name=word if len(look) == 1 else f"{word} {number}")


def _name_layers(bands: Sequence[TimedBand], names: _Source, stems: _Source) -> None:
    """Take the dates out of the names of dated raster bands. A file of one unnamed layer gives it its own name."""
    for band in bands:
        band.layer = replace(band.layer, name=_undated_text(band, names) or None)
    rests = {band.band.owner: without_product_id(_undated_text(band, stems)) for band in bands}
    alone = [look[0] for look in _by_look(bands) if len(look) == 1 and not look[0].layer.name]
    band_files = [band for band in alone if band.raster and band.raster.is_named_after_file]
    # A serial number or a scene's id makes every file's name differ, and names no layer.
    numbered = {rests[band.band.owner] for band in band_files if re.search(r"\d", rests[band.band.owner])}
    are_serial = len(band_files) == len(numbered) == len({band.time for band in band_files})
    for band in alone:
        rest = rests[band.band.owner]
        band.layer = replace(band.layer, name=quantity_in(rest) or (None if are_serial else rest) or None)
    _tell_like_files_apart(bands, rests)

    folders = {item: without_product_id(Path(str(item.path.absolute())).parent.name) for item in rests}
    _tell_like_files_apart([band for band in bands if not band.layer.name], folders)


def _years_in_order(days: Sequence[date], may_be_shuffled: bool) -> list[int] | None:
    """The number of New Years before each of these days, or None if they do not seem to be in order of time."""
    drops = [(earlier - later).days for earlier, later in itertools.pairwise(days)]
    if any(0 < drop < _HALF_A_YEAR for drop in drops):
        return None
    years = list(itertools.accumulate((drop > 0 for drop in drops), initial=0))
    is_over_a_year = (years[-1], days[-1]) > (1, days[0])
    return None if may_be_shuffled and is_over_a_year else years


def _give_years(dates: dict[TimedBand, date], stems: _Source, year_start: YearStart | None) -> None:
    """Put dates that name no year into years. They run through New Year in band order, or else from `year_start`.

    Stacks whose files are named after different years begin in those years.
    """
    stacks = [band for bands in by_input(list(dates)).values() if len(set(map(dates.get, bands))) > 1 for band in bands]
    are_named_after_years = stems.count_in(stacks) > 1
    runs = defaultdict(list)
    for band in dates:
        named = stems.date_of(band) if are_named_after_years else None
        layer = band.layer.name or (None if stacks else band.band.number)
        runs[named.day.year if named else UNKNOWN_YEAR, layer].append(band)
    for (first_year, _), run in runs.items():
        days = [dates[band] for band in run]
        years = _years_in_order(days, may_be_shuffled=not stacks)
        if years is None or not any(years):
            years = [(day.month, day.day) < (year_start or YearStart()) for day in days]
        for band, day, year in zip(run, days, years, strict=True):
            band.time = day.replace(year=first_year + year)


def _timed(item: SceneInput, band: InputBand) -> TimedBand:
    """A band with what its input states about it. Only a product states a date."""
    if not isinstance(item, RasterInput):
        spelt = find_date(item.date or "")
        platform, version = item.origin
        return TimedBand(band, band.info, spelt.day if spelt else None, platform_in(platform), version)
    tags = item.file.tags | item.file.band_tags[band.number - 1]
    texts = [tags.get("platform"), tags.get("id"), band.info.name, item.path.name]
    platform = platform_in(" ".join(filter(None, texts)))
    layer = BandInfo(band.info.name, item.stated_role(band), band.info.unit)
    return TimedBand(band, layer, None, platform, tags.get("id") or item.path.name)


def date_bands(inputs: Sequence[SceneInput], year_start: YearStart | None) -> Dating:
    """Find the date of every band that has one. `year_start` orders dates that name no year."""
    every_band = [_timed(item, band) for item in inputs for band in item.default_bands + item.extra_bands]
    bands = [band for band in every_band if band.raster]
    names = _Source.of(bands, _own_name)
    stems = _Source.of(bands, lambda raster, _: raster.path.stem)
    sources = _source_of_each(bands, names, stems)
    dates = {band: spelt for band in bands if band in sources and (spelt := sources[band].date_of(band))}
    for band, spelt in dates.items():
        band.time = spelt.day
    _name_layers(list(dates), names, stems)
    _give_years({band: spelt.day for band, spelt in dates.items() if not spelt.has_year}, stems, year_start)

    grains = {spelt.grain for spelt in dates.values()}
    doubt = next((source.reading.doubt for source in sources.values() if source.reading.doubt), None)
    return Dating(every_band, grains.pop() if len(grains) == 1 else DAY, doubt)
