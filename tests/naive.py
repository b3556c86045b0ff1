"""Slow, obvious versions of the kernels, sharing no code with them."""

import itertools
import warnings

import numpy as np

MEMBER = [
    lambda y, x, r: True,
    lambda y, x, r: x * x + y * y <= r * r,
    lambda y, x, r: abs(x) + abs(y) <= r,
    lambda y, x, r: x == 0 or y == 0,
    lambda y, x, r: abs(x) == abs(y),
    lambda y, x, r: y == 0,
    lambda y, x, r: x == y,
    lambda y, x, r: x == 0,
    lambda y, x, r: x == -y,
]


def shifted(plane, dy, dx):
    pad = max(abs(dy), abs(dx))
    padded = np.pad(plane.astype(float), pad, constant_values=np.nan)
    return padded[pad + dy : pad + dy + plane.shape[0], pad + dx : pad + dx + plane.shape[1]]


def window(reduce, plane, radius, shape):
    span = range(-radius, radius + 1)
    stack = [shifted(plane, y, x) for y in span for x in span if MEMBER[shape](y, x, radius)]
    with warnings.catch_warnings(action="ignore"):
        return np.where(np.isnan(plane), np.nan, reduce(stack, axis=0))


def erode(plane, radius, shape):
    return window(np.nanmin, plane, radius, shape)


def dilate(plane, radius, shape):
    return window(np.nanmax, plane, radius, shape)


def opening(plane, radius, shape):
    return dilate(erode(plane, radius, shape), radius, shape)


def closing(plane, radius, shape):
    return erode(dilate(plane, radius, shape), radius, shape)


def gaussian(plane, radius):
    total, mass = np.zeros(plane.shape), np.zeros(plane.shape)
    for y in range(-radius, radius + 1):
        for x in range(-radius, radius + 1):
            weight, values = np.exp(-(x * x + y * y) / (2 * (radius / 2) ** 2)), shifted(plane, y, x)
            total += weight * np.nan_to_num(values)
            mass += weight * ~np.isnan(values)
    return total / np.where(np.isnan(plane), np.nan, mass)


def convolve3(plane, weights):
    total = np.zeros(plane.shape)
    for (y, x), weight in np.ndenumerate(np.array(weights)):
        values = shifted(plane, y - 1, x - 1)
        total += weight * np.where(np.isnan(values), plane, values)
    return total


def sobel(plane):
    across = np.array([[-1, 0, 1], [-2, 0, 2], [-1, 0, 1]])
    return np.hypot(convolve3(plane, across), convolve3(plane, across.T))


def laplacian(plane):
    return convolve3(plane, [[0, 1, 0], [1, -4, 1], [0, 1, 0]])


def majority(index, radius, nodata=255):
    out = index.copy()
    for (y, x), own in np.ndenumerate(index):
        if own != nodata:
            near = index[max(y - radius, 0) : y + radius + 1, max(x - radius, 0) : x + radius + 1]
            votes = np.bincount(near[near != nodata])
            out[y, x] = own if votes[own] == votes.max() else votes.argmax()
    return out


def best_agreement(answer, gain):
    """The most weight that any threshold gets right."""
    cuts = [-np.inf, *np.unique(answer)]
    return max(np.abs(gain)[(answer > cut) == (gain > 0)].sum() for cut in cuts)


def interpolated(planes, times, wanted):
    """The planes at the `wanted` times, with each pixel interpolated by itself between its valid values."""
    out = np.full((len(wanted), *planes[0].shape), np.nan)
    for y, x in np.ndindex(planes[0].shape):
        valid = sorted(
            (time, plane[y, x]) for time, plane in zip(times, planes, strict=True) if plane[y, x] == plane[y, x]
        )
        if valid:
            out[:, y, x] = np.interp(wanted, *zip(*valid, strict=True))
    return out


def period_values(looks, count):
    """One layer in each of `count` periods, and its clear looks. A look is a period and its parts' planes."""
    by_period = {}
    for period, parts in looks:
        mosaic = parts[-1]
        for part in reversed(parts):
            mosaic = np.where(np.isnan(part), mosaic, part)
        by_period.setdefault(period, []).append(mosaic)
    with warnings.catch_warnings(action="ignore"):
        medians = [np.nanmedian(planes, axis=0) for planes in by_period.values()]
    nothing = [np.full(medians[0].shape, np.nan)]
    counts = [np.isfinite(by_period.get(period, nothing)).sum(axis=0) for period in range(count)]
    return interpolated(medians, list(by_period), range(count)), np.array(counts)


def pixel_history(classes, years, lasting):
    """One pixel's classes without brief changes, and the year of its last change. None stands for nodata."""
    classes = list(classes)
    clear = [index for index, value in enumerate(classes) if value is not None]
    if lasting:
        for before, index, after in zip(clear, clear[1:], clear[2:], strict=False):
            if classes[before] == classes[after]:
                classes[index] = classes[before]
    if len(clear) < 2:
        return classes, None
    changes = [years[index] for before, index in itertools.pairwise(clear) if classes[index] != classes[before]]
    return classes, max(changes, default=0)
