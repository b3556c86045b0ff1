"""How a stack of bands divides into dates."""

from collections.abc import Sequence

from geneo.bands import BandInfo

_TWO_DATES = range(4, 31, 2)  # band counts that could be two dates of one multispectral sensor


def bands_per_date(bands: Sequence[BandInfo]) -> int:
    """How many bands one date seems to have: by repeating names, or else half of an even stack without roles."""
    names = [info.word for info in bands]
    count = len(bands)
    if all(names):
        for period in range(1, count // 2 + 1):
            if count % period == 0 and names == names[:period] * (count // period):
                return period
    if count in _TWO_DATES and not any(info.role for info in bands):
        return count // 2
    return count
