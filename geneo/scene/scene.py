"""A scene: bands from any mix of files on one grid, read as floating-point planes with NaN where invalid."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geneo.arrays import Array, ceiling
from geneo.bands import BandInfo
from geneo.raster.aligned import Layer
from geneo.raster.files import RasterFile, is_missing
from geneo.raster.grid import Grid, Window
from geneo.scene.masks import Mask


@dataclass(frozen=True)
class Band:
    """One band of one file. Its value is stored * scale + offset, unless it is nodata or `flags` cover it."""

    file: RasterFile
    index: int
    info: BandInfo
    nodata: tuple[float | None, ...] = (None,)
    scale: float = 1.0
    offset: float = 0.0
    flags: Mask | None = None

    def decode(self, raw: Array, hidden: Array | None, out: Array) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            if self.scale == 1 and self.offset == 0:
                out[...] = raw
            else:
                np.add(np.multiply(raw, self.scale, dtype=np.float64), self.offset, out=out)
        stored = out if raw.dtype == out.dtype and self.scale == 1 and self.offset == 0 else raw
        gaps = [hidden, *(is_missing(stored, nodata) for nodata in self.nodata)]
        if raw.dtype.kind == "f" and not -ceiling(out) <= out.min() <= out.max() <= ceiling(out):
            np.clip(out, -ceiling(out), ceiling(out), out=out)
        for gap in gaps:
            if gap is not None:
                np.copyto(out, np.nan, where=gap)


@dataclass(frozen=True)
class Scene:
    """`bands` were picked from a stack of `stacked`. `paths` are all the files behind it."""

    name: str
    grid: Grid
    bands: tuple[Band, ...]
    stacked: int
    masks: tuple[Mask, ...]
    paths: tuple[Path, ...]

    @property
    def infos(self) -> tuple[BandInfo, ...]:
        return tuple(band.info for band in self.bands)


class SceneReader:
    """Reads some of a scene's bands (counted from 0; all by default). Any thread may call `read`."""

    def __init__(self, scene: Scene, wanted: Sequence[int] | None = None, dtype: str = "float32") -> None:
        self.scene, self.dtype = scene, dtype
        self.bands = list(scene.bands) if wanted is None else [scene.bands[number] for number in wanted]
        by_file: dict[RasterFile, list[int]] = {}
        self._masks: dict[Mask, list[int]] = {mask: list(range(len(self.bands))) for mask in scene.masks}
        for row, band in enumerate(self.bands):
            by_file.setdefault(band.file, []).append(row)
            if band.flags:
                self._masks.setdefault(band.flags, []).append(row)
        self._sources = [
            (Layer(file, [self.bands[row].index for row in rows], scene.grid), rows) for file, rows in by_file.items()
        ]
        self.layers = [layer for layer, _ in self._sources] + [layer for mask in self._masks for layer in mask.layers]

    def read(self, window: Window) -> Array:
        """The bands in `window`, which may reach beyond the scene."""
        out = np.empty((len(self.bands), *window.shape), self.dtype)
        inside = window.clip(self.scene.grid.window)
        for layer, rows in self._sources:
            part, raw, hidden = layer.read(window)
            if part != window:
                out[rows] = np.nan
            for i, row in enumerate(rows if part.area else ()):
                self.bands[row].decode(raw[i], None if hidden is None else hidden[i], out[row][part.within(window)])
        for mask, rows in self._masks.items() if inside.area else ():
            covered = mask.covers(inside)
            for row in rows if covered.any() else ():
                np.copyto(out[row][inside.within(window)], np.nan, where=covered)
        return out
