"""Fills the gaps in the planes of a series, by linear interpolation through time."""

from collections.abc import Mapping

import numpy as np

from geneo.arrays import Array
from geneo.kernels.blocks import work_space
from geneo.kernels.jit import kernel
from geneo.kernels.lanes import LANES, any_of, array_at, is_nan, lanes_of, load, store, where
from geneo.kernels.lists import PlaneList, listed


@kernel
def _interpolate_gaps(planes: PlaneList, times: Array, earlier_values: Array, earlier_times: Array) -> None:
    """A pass forwards notes each plane's last valid value and its time. A pass backwards finds the next, and fills."""
    like = planes.first
    for start in range(0, len(like), LANES):
        value = lanes_of(np.nan, like.dtype)
        time = lanes_of(np.nan, like.dtype)
        has_gaps = False
        for index in range(len(times)):
            own = load(array_at(planes.addresses[index], like), start)
            has_gaps = has_gaps or any_of(is_nan(own))
            value = where(is_nan(own), value, own)
            time = where(is_nan(own), time, lanes_of(times[index], like.dtype))
            store(earlier_values, (index, 0), value)
            store(earlier_times, (index, 0), time)
        if not has_gaps:
            continue

        value = lanes_of(np.nan, like.dtype)
        for index in range(len(times) - 1, -1, -1):
            plane = array_at(planes.addresses[index], like)
            own = load(plane, start)
            now = lanes_of(times[index], like.dtype)
            value = where(is_nan(own), value, own)
            time = where(is_nan(own), time, now)
            if any_of(is_nan(own)):
                earlier = load(earlier_values, (index, 0))
                since = load(earlier_times, (index, 0))
                between = earlier + (value - earlier) * ((now - since) / (time - since))
                filled = where(is_nan(earlier), value, where(is_nan(value), earlier, between))
                store(plane, start, where(is_nan(own), filled, own))


def interpolate_gaps(planes: Mapping[int, Array]) -> None:
    """Fill the NaNs of contiguous planes, in place. The keys are their times.

    A gap is interpolated between its pixel's nearest valid values before and after it. With one on only one side, it
    takes that value.
    """
    times = sorted(planes)
    in_order = [planes[time] for time in times]
    assert all(plane.flags.c_contiguous for plane in in_order)
    if len(times) < 2 or not in_order[0].size:
        return
    dtype = in_order[0].dtype
    earlier_values, earlier_times = work_space(2 * len(times) * LANES, dtype).reshape(2, len(times), LANES)
    with listed(in_order) as plane_list:
        _interpolate_gaps(plane_list, np.array(times, dtype), earlier_values, earlier_times)
