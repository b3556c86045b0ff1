"""Measures how well `apply --strict` tells poor maps of a series from good ones.

Models of single years of the series `tura` map other years, and their own with some dates hidden. All are scored on the
training labels. The pair of the task `tura-year` is left out.

    python benchmarks/series_checks.py DATA_FOLDER
"""

import itertools
import logging
import sys
import tempfile
from collections.abc import Iterator
from contextlib import chdir, suppress
from pathlib import Path

import numpy as np
import rasterio

import geneo

YEARS = range(2002, 2013)
TRAINING_YEARS = (2003, 2005, 2007, 2009, 2010, 2011)
MATCHED_YEARS = (2004, 2007, 2010)
LEFT_OUT = (2010, 2012)
CLOUDS = [(1, 1), (1, 1), (2, 1), (2, 1), (3, 1), (4, 1), (2, 0.3), (4, 0.3), (4, 0.6)]  # dates, and the share hidden
LOSS_LIMITS = (-100, 5, 10, 15, 20, 100)  # points
UNLABELLED = 255


def cut_years(series: Path) -> None:
    with rasterio.open(series) as source:
        for year in YEARS:
            bands = [band for band, name in enumerate(source.descriptions, 1) if f"_{year}" in name]
            with rasterio.open(f"{year}.tif", "w", **source.profile | {"count": len(bands)}) as target:
                target.write(source.read(bands))
                target.descriptions = [source.descriptions[band - 1] for band in bands]


def with_clouds(year: int, dates: int, share: float, rng: np.random.Generator) -> str:
    """Write a year with a strip hidden on some of its dates, and return the file's name."""
    with rasterio.open(f"{year}.tif") as source, rasterio.open("cloudy.tif", "w", **source.profile) as target:
        values = source.read()
        strip = np.arange(source.width) < share * source.width
        for band in rng.choice(source.count, dates, replace=False):
            values[band][:, np.roll(strip, rng.integers(source.width))] = source.nodata
        target.write(values)
        target.descriptions = source.descriptions
    return "cloudy.tif"


def other_maps(year: int) -> Iterator[geneo.ApplyResult]:
    """Yield each map that the model of this year makes of another series."""
    for other in YEARS:
        if other == year or (year, other) == LEFT_OUT:
            continue
        yield geneo.apply("model.txt", f"{other}.tif", "map.tif")
        if other in MATCHED_YEARS:
            with suppress(geneo.GeneoError):  # the two years are too unlike to be matched
                yield geneo.apply("model.txt", f"{other}.tif", "map.tif", match=f"{year}.tif")
    rng = np.random.default_rng(year)
    for dates, share in CLOUDS:
        yield geneo.apply("model.txt", with_clouds(year, dates, share, rng), "map.tif")


def outcomes(labels_file: Path) -> Iterator[tuple[float, bool]]:
    """Yield the points of accuracy that each map has lost, and whether --strict would refuse it."""
    with rasterio.open(labels_file) as source:
        labels = source.read(1)

    def accuracy(result: geneo.ApplyResult) -> float:
        return 100 * float((result.to_array() == labels)[labels != UNLABELLED].mean())

    for year, train in itertools.product(TRAINING_YEARS, (geneo.evolve_feature, geneo.train_tree)):
        train(f"{year}.tif", labels_file, "model.txt")
        at_first = accuracy(geneo.apply("model.txt", f"{year}.tif", "map.tif"))
        for result in other_maps(year):
            yield at_first - accuracy(result), bool(result.problems)


def main(data: Path) -> None:
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        cut_years(data / "series/tura/ndvi.tif")
        found = list(outcomes(data / "series/tura/train.tif"))
    for low, high in itertools.pairwise(LOSS_LIMITS):
        refusals = [is_refused for loss, is_refused in found if low <= loss < high]
        print(f"{low} to {high} points lost: {sum(refusals)} of {len(refusals)} refused")


if __name__ == "__main__":
    main(Path(sys.argv[1]).absolute())
