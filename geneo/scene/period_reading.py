"""Computes the bands of a series from its looks, as windows are read."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from geneo.arrays import Array
from geneo.raster.window import Window
from geneo.scene.band import Band
from geneo.scene.looks import PeriodBand, Series


def read_periods(
    series: Series, wanted: Sequence[PeriodBand], read: Callable[[Sequence[Band], Window], Array], window: Window
) -> tuple[Array, Array]:
    """The wanted bands in a window, and a flag on each value that was filled in."""
    out = np.empty((len(wanted), *window.shape), np.float32)
    filled = np.zeros(out.shape, bool)
    periods = np.array(sorted({look.period for look in series.looks}))
    for layer in {band.layer for band in wanted}:
        values = read([each for look in series.looks if (each := look.parts[0][layer])], window)
        of_look = np.array([look.period for look in series.looks])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            groups = [values[of_look == period] for period in periods]
            medians = np.array([group[0] if len(group) == 1 else np.nanmedian(group, axis=0) for group in groups])
        index = np.arange(len(periods))[:, None, None]
        before = np.maximum.accumulate(np.where(np.isnan(medians), -1, index))
        after = np.minimum.accumulate(np.where(np.isnan(medians), len(periods), index)[::-1])[::-1]
        for row, band in enumerate(wanted):
            if band.layer != layer:
                continue
            low = before[max(0, int(np.searchsorted(periods, band.period, "right")) - 1)]
            high = after[min(len(periods) - 1, int(np.searchsorted(periods, band.period)))]
            low, high = np.where(low < 0, high, low), np.where(high == len(periods), low, high)
            low, high = low.clip(0, len(periods) - 1), high.clip(0, len(periods) - 1)
            first, second = (np.take_along_axis(medians, end[None], 0)[0] for end in (low, high))
            share = (band.period - periods[low]) / np.maximum(1, periods[high] - periods[low])
            out[row] = band.gain * (first + (second - first) * share) + band.offset
            filled[row] = (periods[low] != band.period) & ~np.isnan(out[row])
    return out, filled
