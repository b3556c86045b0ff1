"""The parts of a series: its looks, which are single passes of a sensor, and the bands that are computed from them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from statistics import fmean
from typing import NamedTuple

from geneo.bands import BandInfo, Timeline
from geneo.raster.files import RasterFile
from geneo.raster.tags import tagged_clear_share
from geneo.scene.band import Band


class Origin(NamedTuple):
    """When a scene of one date was taken, and by which platform if that is known."""

    day: date
    is_exact: bool  # False if the day stands for a month or a year, or was read in doubt
    platform: str
    version: str  # of two versions of one pass, the newer sorts last


@dataclass(frozen=True)
class Look:
    """One pass of a sensor over the ground.

    A pass may come in several parts, as adjacent tiles or as a reprocessed twin. A pixel takes its value from the first
    part in which it is valid. Each part has a band for each layer of the series, or None for a layer that it lacks.
    """

    period: int  # may lie outside the calendar, and then the look only helps to fill gaps
    day: date | None  # None in a series of steps
    parts: tuple[tuple[Band | None, ...], ...]


@dataclass(frozen=True)
class Series:
    """The looks of a scene, in order of time, and the periods that they fall into.

    `doubts` are the warnings, given as it was opened, which mean that a model's map of it may be wrong.
    """

    timeline: Timeline
    looks: tuple[Look, ...]
    doubts: tuple[str, ...] = ()

    @property
    def bands(self) -> list[Band]:
        """Every band of every look."""
        return [band for look in self.looks for part in look.parts for band in part if band]

    @property
    def observed_shares(self) -> list[float]:
        """For each period, the share of its looks' valid values that were observed. It is 0 without a look.

        It is otherwise 1, but for a series that was saved with its gaps filled in.
        """
        shares = [0.0] * self.timeline.calendar.count
        for look in self.looks:
            if 0 <= look.period < len(shares):
                bands = [band for part in look.parts for band in part if band]
                observed = fmean(tagged_clear_share(band.file, band.index) for band in bands)
                shares[look.period] = max(shares[look.period], observed)
        return shares

    def with_each_band(self, change: Callable[[Band], Band]) -> "Series":
        """A copy of this series with `change` applied to every band of every look."""

        def changed(look: Look) -> Look:
            return replace(look, parts=tuple(tuple(band and change(band) for band in part) for part in look.parts))

        return replace(self, looks=tuple(map(changed, self.looks)))


@dataclass(frozen=True)
class PeriodBand:
    """One layer of a series in one period.

    A pixel's value is the median of the period's clear looks. Without any, it is interpolated between the nearest
    periods that have some, or is that of the nearest if there are none on one side. Last, it is multiplied by `gain`,
    and `offset` is added.
    """

    info: BandInfo
    layer: int
    period: int
    file: RasterFile  # one of the series' files, for messages and for its grid
    gain: float = 1.0
    offset: float = 0.0

    def rescaled(self, gain: float, offset: float) -> "PeriodBand":
        """A copy of this band whose values are gain * this band's + offset."""
        return replace(self, gain=gain * self.gain, offset=gain * self.offset + offset)


def period_bands(series: Series) -> list[PeriodBand]:
    """The bands of a series: every layer of the first period, then every layer of the second, and so on."""
    timeline = series.timeline
    file = series.bands[0].file
    return [
        PeriodBand(info, timeline.layer_of(band), timeline.period_of(band), file)
        for band, info in enumerate(timeline.infos)
    ]
