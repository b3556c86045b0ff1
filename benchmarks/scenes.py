"""Large scenes for benchmarks, made by mirroring the valid part of the North Carolina scene."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pixels
import rasterio
from PIL import Image
from rasterio.transform import Affine, from_origin
from rasterio.windows import Window

GRID = {"crs": "EPSG:32617", "transform": from_origin(500000, 4000000, 30, 30)}
TILED = {"tiled": True, "blockxsize": 256, "blockysize": 256}
_ROWS_AT_ONCE = 256
# A Landsat product as the USGS delivers it.
_PRODUCT_LAYOUT = {"compress": "deflate", "predictor": 2, "dtype": "uint16", "count": 1, "num_threads": 2, **TILED}
_BAND_FILES = ("SR_B2", "SR_B3", "SR_B4", "SR_B5", "SR_B6", "SR_B7")
_STEP = 64  # each of the source's values is spread over this many stored values, with noise
_DARKEST = 7300
_FILL, _CLEAR, _CLOUD = 1, 21824, 22280
_TILT = np.radians(13)
_FOOTPRINT = 0.82  # of each side, which leaves a third of the pixels as fill
_CLOUD_SIDE = 100  # pixels between independent values of the cloud field
_CLOUD_SHARE = 0.1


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
    """`count` indices that run back and forth along a side of `size` pixels."""
    index = np.arange(count) % (2 * size)
    return np.minimum(index, 2 * size - 1 - index)


def mirrored(path: Path, source: Sequence[np.ndarray], height: int, width: int, **layout: object) -> Path:
    """Write a compressed GeoTIFF of `source` reflected over and over. An existing file is kept."""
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


def _footprint(height: int, width: int) -> np.ndarray:
    y = np.linspace(-1, 1, height, dtype=np.float32)[:, None]
    x = np.linspace(-1, 1, width, dtype=np.float32)
    cos, sin = np.float32([np.cos(_TILT), np.sin(_TILT)])
    return (np.abs(x * cos + y * sin) < _FOOTPRINT) & (np.abs(y * cos - x * sin) < _FOOTPRINT)


def _quality(height: int, width: int, cloud_share: float, random: np.random.Generator) -> np.ndarray:
    coarse = random.standard_normal((height // _CLOUD_SIDE, width // _CLOUD_SIDE), np.float32)
    field = np.asarray(Image.fromarray(coarse).resize((width, height), Image.Resampling.BICUBIC))
    is_cloud = field > np.quantile(field[::9, ::9], 1 - cloud_share)
    return np.where(_footprint(height, width), np.where(is_cloud, np.uint16(_CLOUD), _CLEAR), _FILL)


def origin_on(day: int) -> tuple[int, int]:
    """The row and column of GRID at which the product of this day begins."""
    shift = 37 * (day - 1)
    return shift // 2, shift


def product(
    work: Path,
    source: np.ndarray,
    height: int,
    width: int,
    day: int = 1,
    cloud_share: float = _CLOUD_SHARE,
    **layout: object,
) -> Path:
    """Write a synthetic Landsat level-2 product folder from the bands in `source`.

    A product of the source's size is clear all over. Any other is mirrored or cropped, and has clouds and a tilted
    footprint. Each `day` has other clouds and another origin.
    """
    name = f"LC08_L2SP_016035_202007{day:02}_20200912_02_T1"
    folder = work / f"product{width}" / name
    if folder.exists():
        return folder

    random = np.random.default_rng(day)
    quality = np.full((height, width), _CLEAR, np.uint16)
    if (height, width) != source.shape[1:]:
        quality = _quality(height, width, cloud_share, random)
    top, left = origin_on(day)
    profile = _PRODUCT_LAYOUT | layout | GRID | {"transform": GRID["transform"] * Affine.translation(left, top)}
    draft = folder.with_suffix(".part")
    draft.mkdir(parents=True, exist_ok=True)

    def write(suffix: str, plane: np.ndarray, nodata: int) -> None:
        with rasterio.open(
            draft / f"{name}_{suffix}.TIF", "w", "GTiff", width, height, nodata=nodata, **profile
        ) as out:
            out.write(plane, 1)

    write("QA_PIXEL", quality, _FILL)
    for suffix, band in zip(_BAND_FILES, source, strict=True):
        plane = band[_reflected(height, band.shape[0])].take(_reflected(width, band.shape[1]), axis=1)
        stored = _DARKEST + _STEP * plane.astype(np.uint16) + random.integers(0, _STEP, plane.shape, np.uint16)
        write(suffix, stored * (quality != _FILL), 0)
    return draft.rename(folder)
