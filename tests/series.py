"""A synthetic series, which can be written in each of the forms that geneo opens.

Its three classes are stripes that have the same mean over the year, and differ only in when they are green.
"""

import json
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from geneo.jobs.train.options import TrainingEntry
from geneo.model.file import load_model
from geneo.options.shared import PeriodOptions, SceneOptions
from geneo.scene.in_memory.arguments import as_temporary_files
from geneo.scene.scene import SceneReader
from geneo.scene.stack import open_scene
from tests.files import CRS, NORTH, WEST, write

LAYERS = ("B02", "B03", "B04", "B8A")
ROLES = ("blue", "green", "red", "nir")
CLEAR, CLOUD = 4, 9  # as SCL has them
CLOUD_VALUE = 9000


@dataclass(frozen=True)
class Synthetic:
    """`values` has the axes date, layer, row and column, and the last layer is SCL."""

    days: list[date]
    values: np.ndarray
    truth: np.ndarray
    names = (*LAYERS, "SCL")

    @classmethod
    def of(cls, count=6, first=date(2021, 3, 8), step=31, side=12, seed=0):
        """A series with a cloud over two other rows on each date."""
        days = [first + timedelta(step * number) for number in range(count)]
        truth = np.tile(np.arange(side) * 3 // side + 1, (side, 1)).astype(np.uint8)
        values = np.random.default_rng(seed).integers(1000, 1200, (count, len(cls.names), side, side))
        values[:, -1] = CLEAR
        for number in range(count):
            values[number, 3] += 2000 * (truth == number * 3 // count + 1)
            rows = slice(2 * number % side, 2 * number % side + 2)
            values[number, :-1, rows] = CLOUD_VALUE
            values[number, -1, rows] = CLOUD
        return cls(days, values.astype(np.uint16), truth)

    @property
    def clear(self):
        """The layers without SCL, with NaN under the clouds."""
        return np.where(self.values[:, -1:] == CLOUD, np.nan, self.values[:, :-1])

    def labels(self, path="labels.tif"):
        return write(path, self.truth, nodata=255)

    def stack(self, path="stack.tif", name="{layer}_{day:%Y%m%d}", by_layer=False, **profile):
        """One file. `name` may also use `step`; without it, the bands have no names."""
        cells = [(step, index) for step in range(len(self.days)) for index in range(len(self.names))]
        cells.sort(key=lambda cell: cell[::-1] if by_layer else cell)
        names = name and [name.format(layer=self.names[index], day=self.days[step], step=step) for step, index in cells]
        return write(path, [self.values[cell] for cell in cells], names, **profile)

    def date_files(self, name="s2_{day:%Y%m%d}.tif", are_named=True):
        return [
            write(_new(name.format(day=day, step=step)), values, self.names if are_named else None)
            for step, (day, values) in enumerate(zip(self.days, self.values, strict=True))
        ]

    def band_files(self, name="{day:%Y%m%d}_{layer}.tif"):
        return [
            write(_new(name.format(day=day, step=step, layer=layer)), plane)
            for step, (day, values) in enumerate(zip(self.days, self.values, strict=True))
            for layer, plane in zip(self.names, values, strict=True)
        ]

    def items(self, version=0, tile="17SNA", platform="S2A", **profile):
        """STAC items of Sentinel-2, whose reflectance is a ten-thousandth of `values`."""
        items = []
        for day, values in zip(self.days, self.values, strict=True):
            name = f"{platform}_{tile}_{day:%Y%m%d}_{version}_L2A"
            files = [
                write(f"{name}_{layer}.tif", plane, **profile) for layer, plane in zip(self.names, values, strict=True)
            ]
            assets = {layer: {"href": str(file)} for layer, file in zip(self.names, files, strict=True)}
            properties = {"datetime": f"{day}T16:00:00Z", "s2:processing_baseline": "03.00"}
            items.append({"type": "Feature", "id": name, "assets": assets, "properties": properties})
        return items

    def cube(self, shift=15):
        """A DataArray by time, band, y and x. With a shift of 0 its coordinates are corners, as stackstac's are."""
        import xarray

        steps = shift + 30.0 * np.arange(len(self.truth))
        times = np.array(self.days, "datetime64[ns]") + np.timedelta64(16, "h")
        coords = {"time": times, "band": list(self.names), "y": NORTH - steps, "x": WEST + steps}
        attrs = {"crs": CRS, "transform": (30, 0, WEST, 0, -30, NORTH)}
        return xarray.DataArray(self.values, coords, list(coords), attrs=attrs)


def _new(path):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    return path


def collection(items, path="search.json"):
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": items}))
    return Path(path)


def opened(paths, model=None, every=None, year_start=None, **options):
    """A scene as a trainer opens it, or as it is opened for a model file, with all of its values."""
    trained = load_model(Path(model)).training_bands if model else None
    periods = None if model else PeriodOptions(every=every, year_start=year_start)
    with ExitStack() as cleanup:
        paths = cleanup.enter_context(as_temporary_files({"scene": paths}, TrainingEntry))["scene"]
        scene = open_scene(paths, SceneOptions(**options), cleanup, trained, periods=periods)
        return scene, SceneReader(scene).read(scene.grid.window)
