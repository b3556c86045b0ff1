"""Large scenes for benchmarks, made by mirroring the valid part of the North Carolina scene."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pixels
import rasterio
from rasterio.transform import from_origin
from rasterio.windows import Window

GRID = {"crs": "EPSG:32617", "transform": from_origin(500000, 4000000, 30, 30)}
TILED = {"tiled": True, "blockxsize": 256, "blockysize": 256}
_ROWS_AT_ONCE = 256


def band_files(nc: Path) -> list[Path]:
    return sorted(nc.glob("lsat7_2000_?0.tif"))


def valid_part(nc: Path) -> tuple[np.ndarray, np.ndarray]:
    """The six bands and the land-cover map, cropped until no pixel is nodata."""
    stack = pixels.read([*band_files(nc), nc / "strata.tif"])
    while (gaps := np.isnan(stack).any(axis=0)).any():
        edges = [gaps[0], gaps[-1], gaps[:, 0], gaps[:, -1]]
        without_edge = [stack[:, 1:], stack[:, :-1], stack[:, :, 1:], stack[:, :, :-1]]
        stack = without_edge[np.argmax([edge.mean() for edge in edges])]
    return stack[:6].astype(np.uint8), stack[6:].astype(np.uint8)


def _reflected(count: int, size: int) -> np.ndarray:
    """Indices that run up and down a side of `size` pixels."""
    index = np.arange(count) % (2 * size)
    return np.minimum(index, 2 * size - 1 - index)


def mirrored(path: Path, source: Sequence[np.ndarray], height: int, width: int, **layout: object) -> Path:
    """A deflated GeoTIFF of `source` reflected over and over. An existing file is kept."""
    if path.exists():
        return path

    bands = np.asarray(source)
    rows = _reflected(height, bands.shape[1])
    columns = _reflected(width, bands.shape[2])
    profile = {"count": len(bands), "dtype": bands.dtype, "nodata": 0, "compress": "deflate", **GRID, **layout}
    draft = path.with_suffix(".part")
    with rasterio.open(draft, "w", "GTiff", width, height, bigtiff="if_safer", num_threads=2, **profile) as out:
        for top in range(0, height, _ROWS_AT_ONCE):
            strip = bands[:, rows[top : top + _ROWS_AT_ONCE]].take(columns, axis=2)
            out.write(strip, window=Window(0, top, width, strip.shape[1]))
    return draft.rename(path)
