"""Speed and memory with a year of synthetic Landsat products: python benchmarks/series_mapping.py WORK_FOLDER [PART...]

The parts are products, striped, stack and training. WORK_FOLDER keeps the scenes, about 1 GB. The 24 products are hard
links to three distinct ones, each with its own season, origin and clouds.
"""

import json
import os
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import rasterio
import scenes
from processes import GENEO, print_row, run
from rasterio.windows import Window

FULL_SIZE = (7700, 7800)
FULL_WIDTH = (1024, 7800)  # memory does not depend on the height, so the other layouts are measured on fewer rows
SMALL_SIZE = (500, 500)
DAYS = [date(2021, 1, 5) + timedelta(16 * number) for number in range(24)]
SEASONS = (1, 4, 6)  # as the `day` of scenes.product
CLOUD_SHARE = 0.3
LAYERS = ("blue", "green", "red", "nir", "swir1", "swir2")
CLASSES = 5
FIELD_SIDE = 40  # pixels
LABELLED_PIXELS = 300
FEW_PLACES = 30
MARGIN = 256  # pixels of ground beyond a product, since the origins differ

# This model reads every period of every layer, and has a halo of 4 pixels.
GREEDY_MODEL = """geneo: 1
kind: feature
bands: 144
series:
  every: 16d
  periods: 24
  from: 2021-01-01
  layers: [{layers}]
chromosome: |
  [CONTRAST rD4 rD3 wS1][TMAX rS1 wS1 24 6][GAUSS rS1 wS1 4]
  [TMEAN rD1 wS2 24 6][TMIN rD2 wS3 24 6][TSD rD5 wS4 24 6][TDROP rD6 wS5 24 6]
answer: S1 + S2 - S3 + S4 - S5
threshold: 0.2
""".format(layers=", ".join(f"{{role: {layer}}}" for layer in LAYERS))


def cover(size: tuple[int, int]) -> np.ndarray:
    """The class index of each pixel of the ground, in square fields."""
    height, width = (side + MARGIN for side in size)
    fields = np.random.default_rng(0).integers(
        0, CLASSES, (height // FIELD_SIDE + 1, width // FIELD_SIDE + 1), np.uint8
    )
    return fields.repeat(FIELD_SIDE, axis=0).repeat(FIELD_SIDE, axis=1)[:height, :width]


def year_of_products(folder: Path, size: tuple[int, int], **layout: object) -> list[Path]:
    classes = cover(size)

    def distinct(season: int) -> Path:
        spectra = np.random.default_rng(season).integers(20, 120, (len(LAYERS), CLASSES), np.uint8)
        top, left = scenes.origin_on(season)
        return scenes.product(folder, spectra[:, classes[top:, left:]], *size, season, CLOUD_SHARE, **layout)

    originals = [distinct(season) for season in SEASONS]
    products = []
    for number, day in enumerate(DAYS):
        original = originals[number % len(originals)]
        product = folder / f"LC08_L2SP_016035_{day:%Y%m%d}_20220912_02_T1"
        if not product.exists():
            product.mkdir()
            for file in original.iterdir():
                os.link(file, product / file.name.replace(original.name, product.name))
        products.append(product)
    return products


def as_one_stack(products: list[Path], path: Path) -> Path:
    """The products' bands in one file with GDAL's default interleaving, by pixel, and with their clouds as nodata."""
    if path.exists():
        return path
    planes = []
    for product in products[: len(SEASONS)]:
        quality, *bands = (read_whole(file) for file in sorted(product.iterdir()))
        planes += [band * (quality & 0b11111 == 0) for band in bands]
    stack = np.tile(planes, (len(products) // len(SEASONS), 1, 1))
    scenes.mirrored(path, stack, *stack.shape[1:], zlevel=1, **scenes.TILED)
    with rasterio.open(path, "r+") as dataset:
        dataset.descriptions = [f"{layer}_{day}" for day in DAYS for layer in LAYERS]
    return path


def read_whole(file: Path) -> np.ndarray:
    with rasterio.open(file) as dataset:
        return dataset.read(1)


def seconds_to_read(inputs: list[Path]) -> float:
    """The time that two threads take to decode every block of every file once."""

    def read(task: tuple[Path, int]) -> None:
        file, half = task
        with rasterio.Env(GDAL_CACHEMAX=64 * 2**20), rasterio.open(file) as dataset:
            for top in range(256 * half, dataset.height, 512):
                dataset.read(window=Window(0, top, dataset.width, min(256, dataset.height - top)))

    files = [file for path in inputs for file in (sorted(path.iterdir()) if path.is_dir() else [path])]
    start = time.perf_counter()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(read, [(file, half) for file in files for half in (0, 1)]))
    return time.perf_counter() - start


def labelled_points(path: Path, size: tuple[int, int], places: int = LABELLED_PIXELS) -> Path:
    """Pixels in short rows at so many places. Each place costs a block of every file, so single pixels cost most."""
    random = np.random.default_rng(0)
    length = LABELLED_PIXELS // places
    tops, lefts = (random.integers(side // 6, side * 5 // 6, places) for side in size)
    rows = tops.repeat(length)
    columns = (lefts[:, None] + np.arange(length)).reshape(-1)
    points = zip(*(scenes.GRID["transform"] * (columns + 0.5, rows + 0.5)), cover(size)[rows, columns], strict=True)
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [x, y]},
            "properties": {"class": int(code) + 1},
        }
        for x, y, code in points
    ]
    crs = {"type": "name", "properties": {"name": scenes.GRID["crs"]}}
    path.write_text(json.dumps({"type": "FeatureCollection", "crs": crs, "features": features}))
    return path


class Bench:
    def __init__(self, work: Path) -> None:
        self.work = work
        self.model = work / "greedy.txt"
        self.small = year_of_products(work / "small", SMALL_SIZE)
        self.model.write_text(GREEDY_MODEL)
        run(*GENEO, "apply", self.model, *self.small, "-o", work / "map.tif")  # compiles the kernels

    def _apply(self, title: str, inputs: list[Path]) -> None:
        floor = seconds_to_read(inputs)
        cost = run(*GENEO, "apply", self.model, *inputs, "--threads", 2, "-o", self.work / "map.tif")
        print_row(f"apply, {title}", cost, f"{cost.seconds / floor:.2f} times the {floor:.1f} s of reading the files")

    def products(self) -> None:
        self._apply("24 full-size products", year_of_products(self.work / "full", FULL_SIZE))

    def _striped_products(self) -> list[Path]:
        return year_of_products(self.work / "striped", FULL_WIDTH, tiled=False, blockysize=1)

    def striped(self) -> None:
        self._apply("24 striped products of 1,024 rows", self._striped_products())

    def stack(self) -> None:
        self._apply(
            "a stack of 144 bands and 1,024 rows", [as_one_stack(self._striped_products(), self.work / "stack.tif")]
        )

    def _train(self, title: str, products: list[Path], size: tuple[int, int], places: int, repeat: int = 1) -> None:
        labels = labelled_points(self.work / "labels.geojson", size, places)
        command = ("evolve-feature", *products, "--labels", labels, "--threads", 2, "-o", self.work / "model.txt")
        cost = run(*GENEO, *command, repeat=repeat)
        print_row(f"evolve-feature, {title}, {LABELLED_PIXELS} labelled pixels in {places} places", cost, "")

    def training(self) -> None:
        self._train("24 products of 500 x 500", self.small, SMALL_SIZE, LABELLED_PIXELS, repeat=2)  # the first compiles
        for places in (FEW_PLACES, LABELLED_PIXELS):
            self._train("24 full-size products", year_of_products(self.work / "full", FULL_SIZE), FULL_SIZE, places)


if __name__ == "__main__":
    bench = Bench(Path(sys.argv[1]))
    for part in sys.argv[2:] or ("products", "striped", "stack", "training"):
        getattr(bench, part)()
