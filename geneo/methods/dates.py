"""How a stack of bands divides into dates."""

import itertools
from collections.abc import Sequence

from geneo.bands import BandInfo

_TWO_DATES = range(4, 31, 2)  # band counts that could be two dates of one multispectral sensor
_FEWEST_BANDS = 3  # with fewer, parts of names repeat by chance, as in swir1, swir2, thermal1, thermal2


def _without_common_start(names: Sequence[str]) -> list[str]:
    shared = itertools.takewhile(lambda letters: len(set(letters)) == 1, zip(*names, strict=False))
    length = len(list(shared))
    return [name[length:] for name in names]


def _distinguishing_parts(names: Sequence[str]) -> list[str]:
    """The names, backwards, without the start and the end that they all share, such as a date."""
    return _without_common_start([name[::-1] for name in _without_common_start(names)])


def _repeats(names: Sequence[str], period: int) -> bool:
    dates = [names[first : first + period] for first in range(0, len(names), period)]
    if period >= _FEWEST_BANDS:
        dates = [_distinguishing_parts(date) for date in dates]
    return all(date == dates[0] for date in dates)


def bands_per_date(bands: Sequence[BandInfo]) -> int:
    """How many bands one date has, by their repeating names. An even stack without names may be two dates."""
    names = [info.word for info in bands]
    count = len(bands)
    if all(names):
        periods = [period for period in range(1, count + 1) if count % period == 0]
        return next(period for period in periods if _repeats(names, period))
    if count in _TWO_DATES and not any(info.role for info in bands):
        return count // 2
    return count
