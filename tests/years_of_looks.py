"""Synthetic years of NDVI over fields of forest and two crops, with any days and clouds."""

from datetime import date
from pathlib import Path

import numpy as np

from tests.files import write

FOREST, EARLY_CROP, LATE_CROP = 1, 2, 3
ALL_MONTHS = range(1, 13)
_PEAKS = {EARLY_CROP: 4, LATE_CROP: 9}  # months


def fields(seed=0, side=90):
    """A class for each pixel, in square fields."""
    classes = np.random.default_rng(seed).integers(FOREST, LATE_CROP + 1, (side // 10, side // 10))
    return np.kron(classes, np.ones((10, 10), int)).astype(np.uint8)


def looks(year, cover, months=ALL_MONTHS, clouds=None, day=15, gain=1.0, offset=0.0):
    """A plane for each date. `clouds` gives, by month, the share of the columns that is hidden."""
    noise = np.random.default_rng(year)
    soil = np.kron(np.random.default_rng(1).normal(0, 0.03, np.array(cover.shape) // 5), np.ones((5, 5)))
    planes = {}
    for month in months:
        ndvi = np.full(cover.shape, 0.75)
        for crop, peak in _PEAKS.items():
            ndvi[cover == crop] = 0.25 + 0.55 * np.exp(-(((month - peak) / 1.2) ** 2))
        ndvi = gain * (ndvi + soil + noise.normal(0, 0.02, cover.shape)) + offset
        ndvi[:, : round((clouds or {}).get(month, 0) * cover.shape[1])] = np.nan
        planes[date(year, month, day)] = ndvi.astype(np.float32)
    return planes


def stack(path, planes, **profile):
    return write(path, list(planes.values()), [f"ndvi_{day:%Y%m%d}" for day in planes], nodata=np.nan, **profile)


def files(folder, planes):
    """Write a file for each date."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    return [write(f"{folder}/ndvi_{day:%Y%m%d}.tif", plane, ["ndvi"], nodata=np.nan) for day, plane in planes.items()]
