"""The least that mapping can cost: read every band on two threads and write a one-comparison mask.

python benchmarks/floor.py SCENE MASK
"""

import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import rasterio
from rasterio.windows import Window

local = threading.local()


def mask(window: Window) -> object:
    if not hasattr(local, "dataset"):
        local.dataset = rasterio.open(sys.argv[1])
    bands = local.dataset.read(window=window)
    return (bands[3] > bands[2]).view("uint8")


with rasterio.Env(GDAL_CACHEMAX=64 * 2**20), rasterio.open(sys.argv[1]) as scene:
    windows = [
        Window(left, top, min(1024, scene.width - left), min(1024, scene.height - top))
        for top in range(0, scene.height, 1024)
        for left in range(0, scene.width, 1024)
    ]
    profile = scene.profile | {"count": 1, "dtype": "uint8", "nodata": 255, "zlevel": 1}
    with rasterio.open(sys.argv[2], "w", **profile) as out, ThreadPoolExecutor(2) as pool:
        for window, values in zip(windows, pool.map(mask, windows), strict=True):
            out.write(values, 1, window=window)
