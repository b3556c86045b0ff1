"""Decides whether a scene is a series, and plans its looks: which band of which input is which layer of which pass."""

import itertools
import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from geneo import limits
from geneo.bands import BY_DATE, BY_LAYER, IN_NO_ORDER, Timeline, band_key
from geneo.errors import GeneoError, concerning, listing
from geneo.options.shared import SceneOptions
from geneo.options.values import as_words
from geneo.periods import Calendar
from geneo.scene.band import Band
from geneo.scene.inputs import InputBand
from geneo.scene.looks import Look, Series
from geneo.scene.picking import Picker
from geneo.scene.series.calendars import GIVE_DATES, choose_calendar
from geneo.scene.series.date_tags import tagged_periods
from geneo.scene.series.dating import Dating, Time, TimedBand, by_input
from geneo.scene.series.layers import Choice, Layers, as_trained, is_taken_for_another, recorded_words
from geneo.scene.series.naming import quantity_in
from geneo.scene.series.passes import Pass
from geneo.scene.series.request import NotASeries, Request
from geneo.scene.series.units import require_one_unit

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SeriesPlan:
    """The looks of a series before any band is opened. Of each pass, only the layers in `keys` are read."""

    timeline: Timeline
    passes: list[Pass]
    keys: list[str]
    undated: list[InputBand]

    @property
    def has_days(self) -> bool:
        return isinstance(self.passes[0].time, date)

    @property
    def dated(self) -> list[InputBand]:
        """The bands of every look, in order of time."""
        return [part[key].band for each in self.passes for part in each.parts for key in self.keys if key in part]

    @property
    def fill_groups(self) -> list[list[list[InputBand]]]:
        """The bands in which untagged fill is looked for together: those of each part of each look, input by input.

        One layer alone cannot show fill on one date, so a stack of just that layer is taken as a whole too.
        """
        parts = [list(part.values()) for each in self.passes for part in each.parts]
        groups = [[[band.band for band in bands] for bands in by_input(part).values()] for part in parts]
        stacks = by_input([part[0] for part in parts if len(part) == 1]).values()
        return groups + [[[band.band for band in bands]] for bands in stacks if len(bands) > 1]

    def series(self, band_of: Mapping[InputBand, Band]) -> Series:
        calendar = self.timeline.calendar
        times = list(dict.fromkeys(each.time for each in self.passes))
        layers = list(zip(self.keys, self.timeline.layers, strict=True))
        looks = []
        for each in self.passes:
            parts = tuple(
                tuple(replace(band_of[part[key].band], info=info) if key in part else None for key, info in layers)
                for part in each.parts
                if not part.keys().isdisjoint(self.keys)
            )
            if isinstance(each.time, date) and calendar.has_days:
                looks.append(Look(calendar.period_of(each.time), each.time, parts))
            else:
                looks.append(Look(times.index(each.time), None, parts))
        return Series(self.timeline, tuple(looks))


def _count_times(bands: Sequence[TimedBand]) -> int:
    return len({band.time for band in bands} - {None})


def _with_tagged_periods(request: Request, bands: Sequence[TimedBand], name: str) -> Request:
    """The request, with the calendar in the tags of the scene's files in place of options that are not given."""
    inputs = by_input([band for band in bands if band.time is not None]).values()
    tagged = {tagged_periods(raster.file) if (raster := each[0].raster) else None for each in inputs}
    periods = tagged.pop() if len(tagged) == 1 else None
    if periods is None:
        return request
    every, year_start = periods
    if request.timeline is None:
        return replace(
            request, every=request.every or every, year_start=request.year_start or year_start, fewest_dates=2
        )
    calendar = request.timeline.calendar
    own = Calendar(every, calendar.count, calendar.start, year_start)
    compared = range(calendar.count + 1) if own.has_days and calendar.has_days else ()
    if any(own.first_day(period) != calendar.first_day(period) for period in compared):
        log.warning(
            "%s was written with other periods (--every %s --year-start %s) than the model's (--every %s --year-start "
            "%s), so its values may fall into the wrong ones; map its looks themselves, or composite them again",
            *(name, every, year_start, calendar.every, calendar.year_start),
        )
    return request


def _choose(dating: Dating, picker: Picker, given: Sequence[str], request: Request) -> tuple[Layers, Choice] | None:
    """Pick the layers by --bands, or for a model. None if --bands picks too few dates from the stack.

    Words that name layers pick those. Others, such as 1-30, pick from the stack as they do in any scene. If that leaves
    one date of a scene that has to be a series, they count its layers.
    """
    timed = {band.band: band for band in dating.bands}
    fewest = min(2, request.fewest_dates)
    layers = Layers([timed[band] for band in picker.reachable], fewest)
    stacked = set(picker.stacked)
    words = given or recorded_words(request.trained, len(stacked))
    if not all(any(layers.named(word)) for word in words):
        picked = []
        with suppress(GeneoError):
            picked = [timed[band] for band in dict.fromkeys(picker.pick(words))]
        if _count_times(picked) > 1:
            layers = Layers(picked, fewest)
            stacked = {band.band for band in picked}
            words = given = ()
        elif picked and not request.is_required:
            return None

    everything = Choice(layers.dated_keys, layers.undated)
    usual = Choice(
        [key for key in everything.keys if any(band.band in stacked for band in layers.bands_of[key])],
        [band for band in everything.undated if band.band in stacked],
    )
    if not usual.keys:
        return layers, usual
    if request.timeline is None:
        return layers, layers.picked(given, usual)
    if given:
        usual = everything = layers.picked(given, usual)
    elif len(usual.keys) > request.timeline.width and request.trained.picks:
        with suppress(GeneoError):
            usual = layers.picked(request.trained.picks[0].words, usual)
    return layers, as_trained(layers, usual, everything, request.trained)


def _require_no_missing_date(layers: Layers, choice: Choice) -> None:
    """Refuse an input that has the bands of the dated ones, but no date."""
    names = {band_key(band.layer.name or key) for key in choice.keys for band in layers.bands_of[key]} | {*choice.keys}
    for item, bands in by_input([band for band in layers.undated if band.time is None]).items():
        for band in bands:
            info = band.band.info
            is_file_name = band.raster and band.raster.is_named_after_file
            name = quantity_in(item.path.stem) if is_file_name else info.name
            if not names.isdisjoint([info.role, name and band_key(name), name or f"band 1 of {len(bands)}"]):
                raise NotASeries(
                    f"{item.path} has no date, but has bands like those of the dated files; put its date in its name, "
                    "or give --dates, with 'none' for a file that is to stand beside the series"
                )


def _require_enough_dates(dating: Dating, request: Request) -> None:
    """Explain why a scene is no series, if it was to be one or has the dates for one."""
    count = len(dating.times)
    if count >= max(2, request.fewest_dates):
        raise NotASeries(
            f"has {count} dates, but too few of them have the same bands; name the bands alike with --band-names"
        )
    if request.is_required:
        found = "only one date" if count else "no dates"
        need = f"the model reads {request.timeline.calendar}" if request.timeline else "--every needs two or more"
        raise NotASeries(f"has {found}, but {need}; give all of its files, or {GIVE_DATES}")


def _stacking(layers: Layers, keys: Sequence[str], passes: Sequence[Pass]) -> tuple[list[Time], str]:
    """The looks' times in the order of the stack, and how its bands are ordered.

    Files of one date each may be given in any order, so they count as being in order of time.
    """
    times = [each.time for each in passes]
    bands = [band for band in layers.bands if layers.key_of.get(band) in keys]
    if all(_count_times(its_bands) == 1 for its_bands in by_input(bands).values()):
        return times, BY_DATE
    cells = [(band.time, layers.key_of[band]) for band in bands]
    times.sort(key=[time for time, _ in cells].index)
    if cells == list(itertools.product(times, keys)):
        return times, BY_DATE
    return times, BY_LAYER if cells == [(time, key) for key in keys for time in times] else IN_NO_ORDER


def _report(plan: SeriesPlan, layers: Layers, request: Request, name: str) -> None:
    """Say what was made of the scene, and warn of what its user may not expect."""
    words = [info.word or f"band {number}" for number, info in enumerate(plan.timeline.layers, 1)]
    beside = listing(band.info.word or band.owner.path.name for band in plan.undated)
    log.info(
        "%s is a series of %d looks at %s, in %s%s",
        *(name, len(plan.passes), listing(words), plan.timeline.calendar, beside and f", with {beside} beside it"),
    )
    count = len({each.time for each in plan.passes})
    partial = [
        f"{word} ({own})"
        for word, key in zip(words, plan.keys, strict=True)
        if (own := layers.count_dates(key)) < count
    ]
    if partial:
        log.info("%s: only some of its %d dates have %s; the gaps are filled from those", name, count, listing(partial))
    strays = [band for band in layers.undated if band.time is not None and band.band in plan.undated]
    for item, bands in by_input(strays).items():
        if len(bands) == len(item.default_bands) > 1 and not request.timeline:
            log.warning(
                "%s has other bands than the other dates, so it stands beside the series; "
                "if it is one of its dates, name the bands alike with --band-names",
                item.path,
            )
    for trained, found in zip(request.timeline.layers if request.timeline else (), plan.timeline.layers, strict=False):
        if is_taken_for_another(trained, found):
            log.warning(
                "%s: its layer %s is taken for the model's %s; check that it is", name, found.word, trained.word
            )


def _plan(dating: Dating, picker: Picker, options: SceneOptions, request: Request, name: str) -> SeriesPlan | None:
    words = as_words(options.bands)
    if request.needs_days and not dating.days:
        return None
    if len(dating.times) < request.fewest_dates:
        _require_enough_dates(dating, request)
        return None
    chosen = _choose(dating, picker, words, request)
    if chosen is None:
        return None
    layers, choice = chosen
    if max(map(layers.count_dates, choice.keys), default=0) < request.fewest_dates:
        if request.is_required or not words:
            _require_enough_dates(dating, request)
        return None
    if dating.doubt:
        raise NotASeries(f"{dating.doubt}; {GIVE_DATES}")
    if dating.days and not options.dates:
        _require_no_missing_date(layers, choice)
    infos = tuple(map(layers.info, choice.keys))
    for key, info in zip(choice.keys, infos, strict=True):
        require_one_unit(layers.bands_of[key], info.word or key)

    passes = [each for each in layers.passes if any(key in part for part in each.parts for key in choice.keys)]
    most_periods = (limits.BANDS - len(choice.undated)) // len(choice.keys)
    calendar = choose_calendar(list(dict.fromkeys(each.time for each in passes)), dating.grain, most_periods, request)
    times, order = _stacking(layers, choice.keys, passes)
    days = tuple(time for time in times if isinstance(time, date) and calendar.has_days)
    plan = SeriesPlan(
        Timeline(calendar, infos, days, order=order), passes, choice.keys, [band.band for band in choice.undated]
    )
    _report(plan, layers, request, name)
    return plan


def plan_series(
    dating: Dating, picker: Picker, options: SceneOptions, request: Request, name: str
) -> SeriesPlan | None:
    """Plan the series that a scene is, or return None if it is a plain stack.

    A scene of many dates that cannot be a series is an error if one was asked for, and otherwise a stack.
    """
    request = _with_tagged_periods(request, dating.bands, name)
    try:
        with concerning(name):
            return _plan(dating, picker, options, request, name)
    except NotASeries as error:
        if request.is_required:
            raise
        log.warning("%s. Until then it is a plain stack, and no series", error)
        return None
