"""Gives each band of a scene its date, from its product, its tags, or the name of the band, its file or its folder."""

import itertools
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from geneo.bands import BandInfo
from geneo.periods import YearStart
from geneo.scene.inputs import InputBand, SceneInput
from geneo.scene.raster_input import RasterInput
from geneo.scene.series.date_tags import band_date_tag, file_date_tag
from geneo.scene.series.naming import platform_in, quantity_in, without_product_id
from geneo.scene.series.spellings import DAY, UNKNOWN_YEAR, Reading, Spelt, find_date, read_dates

Time = date | int  # a day, or the number of a step in a series without dates
_FOLDER_LEVELS = 4  # a date may be spread over several, as in 2021/06/08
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
    """Every band of a scene with its time. `doubt` says why the dates cannot be relied on, if they cannot."""

    bands: list[TimedBand]
    grain: str = DAY
    doubt: str | None = None

    @property
    def times(self) -> set[Time]:
        return {band.time for band in self.bands if band.time is not None}

    @property
    def days(self) -> set[date]:
        return {time for time in self.times if isinstance(time, date)}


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
    folders = [_folder_source(bands, levels + 1) for levels in range(_FOLDER_LEVELS)]
    best = max([*usual, *folders], key=lambda source: source.count_in(bands))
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
    kinds = {(spelt.grain, spelt.has_year) for spelt in sources[0].reading.dates.values()}
    for band, source in itertools.product(of_one_date, sources):
        spelt = source.date_of(band)
        if spelt and (spelt.grain, spelt.has_year) in kinds:
            chosen.setdefault(band, source)
    return chosen


def _undated_text(band: TimedBand, source: _Source) -> str:
    """The band's text in a source, without its date and its product's id."""
    spelt = source.date_of(band)
    return without_product_id(spelt.rest) if spelt else source.texts[band]


def _tell_like_files_apart(bands: Sequence[TimedBand], rests: dict[TimedBand, str]) -> None:
    """Name layers after their files where files of one date and one grid would otherwise pass for one layer.

    ndvi_mean and ndvi_max are two layers if each has several dates. So are files that differ only in their folders.
    """
    twins = defaultdict(list)
    for band in bands:
        assert band.raster
        if band.raster.is_band_file or not band.layer.name:
            twins[band.layer.name, band.band.number, band.time, band.platform, band.raster.file.grid].append(band)
    folders = {band: Path(str(band.band.owner.path.absolute())).parent.name for band in bands}
    for words in (rests, folders):
        times_of = defaultdict(set)
        for group in twins.values():
            for band in group if len({words[band] for band in group}) > 1 else ():
                times_of[band.layer.name, words[band]].add(band.time)
        recurring = {key for key, times in times_of.items() if len(times) > 1}
        for band in bands:
            if (band.layer.name, words[band]) in recurring and (words is rests or not band.layer.name):
                is_alone = band.raster and band.raster.is_band_file
                band.layer = replace(band.layer, name=words[band] if is_alone else f"{words[band]}_{band.band.number}")


def _name_layers(bands: Sequence[TimedBand], names: _Source, stems: _Source) -> None:
    """Take the dates out of the names of dated raster bands, or name them after their files."""
    rests = {band: without_product_id(_undated_text(band, stems)) for band in bands}
    after_files = [band for band in bands if band.raster and band.raster.is_named_after_file]
    for band in bands:
        band.layer = replace(band.layer, name=_undated_text(band, names) or None)
    # A serial number or a scene's id makes every file's name differ, and names no layer.
    numbered = {rests[band] for band in after_files if re.search(r"\d", rests[band])}
    are_serial = len(after_files) == len(numbered) == len({band.time for band in after_files})
    for band in after_files:
        name = quantity_in(rests[band]) or (None if are_serial else rests[band])
        band.layer = replace(band.layer, name=name or None)
    _tell_like_files_apart(bands, rests)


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
