"""Chooses how the values of a saved series are stored: as scaled 16-bit integers, unless that would lose too much."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.raster.engine import Job
from geneo.raster.lattice import Lattice
from geneo.raster.tiling import plan_tiles
from geneo.raster.window import Window
from geneo.scene.band import Band
from geneo.scene.scene import Scene, SceneReader

log = logging.getLogger(__name__)

_CODES = 2**16
_BYTE_STEPS = 64  # each step of an 8-bit band is divided into so many, to keep its medians and interpolated values
_SPARE_CODES = 4  # for nodata, and for rounding at both ends of a measured range
_SAMPLED_PIXELS = 4000
_USUAL_PERCENTILES = (2, 98)
_FEWEST_STEPS = 2000  # between those percentiles; outliers that would leave fewer call for floating-point numbers


class Scaling(NamedTuple):
    """A value is stored * scale + offset."""

    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Encoding:
    """The data type of a file, and the scaling of each of its bands. Floating-point numbers have none."""

    dtype: str = "float32"
    nodata: float = math.nan
    scalings: tuple[Scaling, ...] = ()

    def encode(self, values: Array) -> Array:
        if not self.scalings:
            return values
        limits = np.iinfo(self.dtype)
        lowest = limits.min + (self.nodata == limits.min)
        highest = limits.max - (self.nodata == limits.max)
        stored = np.empty(values.shape, self.dtype)
        for plane, (scale, offset), out in zip(values, self.scalings, stored, strict=True):
            codes = np.rint((plane.astype(np.float64) - offset) / scale).clip(lowest, highest)
            out[...] = np.where(np.isnan(plane), self.nodata, codes)
        return stored


class _Layer(NamedTuple):
    """One layer of a series, or an undated band: its bands in the scene, and those that they are read from."""

    numbers: Sequence[int]
    sources: Sequence[Band]

    @property
    def stored_dtype(self) -> np.dtype | None:
        """The integer type of up to 16 bits in which all sources store their values with one scaling, if any."""
        dtype = np.result_type(*{band.stored_dtype for band in self.sources})
        is_scaled_alike = len({(band.scale, band.offset) for band in self.sources}) == 1 and self.sources[0].scale > 0
        return dtype if is_scaled_alike and dtype.kind in "iu" and dtype.itemsize <= 2 else None

    def own_scaling(self, file_dtype: str) -> Scaling:
        """The scaling that keeps the sources' numbers. They are shifted if only one of the types is signed."""
        dtype = self.stored_dtype
        assert dtype
        band = self.sources[0]
        lowest = np.iinfo(dtype).min
        if dtype.itemsize == 1:  # its codes start above 0, which may be nodata
            return Scaling(band.scale / _BYTE_STEPS, band.offset + (lowest - 1) * band.scale)
        return Scaling(band.scale, band.offset + (lowest - np.iinfo(file_dtype).min) * band.scale)


def _layers(scene: Scene) -> list[_Layer]:
    series = scene.series
    assert series
    parts = [part for look in series.looks for part in look.parts]
    layers = [
        _Layer(series.timeline.bands_of(layer), [band for part in parts if (band := part[layer])])
        for layer in range(series.timeline.width)
    ]
    return layers + [_Layer([number], [band]) for number, band in enumerate(scene.bands) if isinstance(band, Band)]


class _Spread(NamedTuple):
    """The least and the greatest value of a layer, and the width of the range that holds most of its values."""

    low: float
    high: float
    usual_width: float

    @property
    def step(self) -> float:
        """The finest step at which 16 bits span the values. It is a power of two, which keeps whole numbers whole."""
        width = self.high - self.low
        return 2.0 ** math.ceil(math.log2(width / (_CODES - _SPARE_CODES))) if width else 1.0

    @property
    def fits(self) -> bool:
        return self.step * _FEWEST_STEPS <= (self.usual_width or self.high - self.low or math.inf)

    def scaling(self, file_dtype: str) -> Scaling:
        lowest = math.floor(self.low / self.step) * self.step if self.high > self.low else self.low
        return Scaling(self.step, lowest - (np.iinfo(file_dtype).min + 1) * self.step)


def _spreads(scene: Scene, layers: Sequence[_Layer], job: Job) -> list[_Spread]:
    """Measure some layers, which takes a pass over the whole scene."""
    numbers = [number for layer in layers for number in layer.numbers]
    reader = SceneReader(scene, numbers)
    lattice = Lattice.over(scene.grid.window, _SAMPLED_PIXELS, side=1)
    sample = np.full((len(numbers), *lattice.shape), np.nan, np.float32)

    def extremes(window: Window) -> tuple[Array, Array]:
        values = reader.read(window)
        lattice.copy_into(sample, window, values)
        return np.fmin.reduce(values, axis=(1, 2)), np.fmax.reduce(values, axis=(1, 2))

    tiling = plan_tiles(scene.grid, reader.rasters, work_bytes=reader.pixel_bytes, tile=job.tile)
    lows = highs = np.full(len(numbers), np.nan)
    for low, high in job.scan(extremes, tiling, "measuring"):
        lows, highs = np.fmin(lows, low), np.fmax(highs, high)

    spreads = []
    for layer in layers:
        rows = np.isin(numbers, layer.numbers)
        values = sample[rows][~np.isnan(sample[rows])]
        usual_width = float(np.ptp(np.percentile(values, _USUAL_PERCENTILES))) if len(values) else 0.0
        low, high = np.nan_to_num([np.fmin.reduce(lows[rows]), np.fmax.reduce(highs[rows])]).tolist()
        spreads.append(_Spread(low, high, usual_width))
    return spreads


def _type_and_nodata(layers: Sequence[_Layer]) -> tuple[str, int]:
    """The type of the first 16-bit layer, and a code at the end of its range that valid pixels are unlikely to have."""
    first = next((layer for layer in layers if layer.stored_dtype in (np.uint16, np.int16)), None)
    if first is None or first.stored_dtype == np.int16:
        return "int16", np.iinfo(np.int16).min
    unsigned = [band for layer in layers if layer.stored_dtype == np.uint16 for band in layer.sources]
    return "uint16", 0 if all(0 in band.nodata for band in unsigned) else np.iinfo(np.uint16).max


def choose_encoding(scene: Scene, job: Job) -> Encoding:
    """Keep the stored numbers of each layer that has them in 16 bits, and fit a scaling to the values of the others."""
    layers = _layers(scene)
    dtype, nodata = _type_and_nodata(layers)
    kept = [(layer, layer.own_scaling(dtype)) for layer in layers if layer.stored_dtype is not None]
    others = [layer for layer in layers if layer.stored_dtype is None]
    for layer, spread in zip(others, _spreads(scene, others, job) if others else (), strict=True):
        if not spread.fits:
            name = layer.sources[0].info.word or "one layer"
            log.info("%s reaches from %g to %g, too far for 16 bits, so float32 is written", name, *spread[:2])
            return Encoding()
        kept.append((layer, spread.scaling(dtype)))
    by_number = {number: scaling for layer, scaling in kept for number in layer.numbers}
    return Encoding(dtype, nodata, tuple(by_number[number] for number in range(len(scene.bands))))
