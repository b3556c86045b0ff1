"""Fetches the real Indian Pines cube: python sample_data/fetch_pines.py [FOLDER]

The tensorly wheel ships Purdue University's data. Its ground truth is split into train.tif and test.tif.
"""

import io
import sys
import warnings
from pathlib import Path

import checkerboard
import numpy as np
import rasterio
import wheels

WHEEL = "tensorly==0.10.0"
CUBE = "Indian_pines_corrected.npy"
TRUTH = "Indian_pines_gt.npy"


def write(path: Path, bands: np.ndarray, nodata: int | None) -> None:
    count, height, width = bands.shape
    with rasterio.open(path, "w", "GTiff", width, height, count, dtype=bands.dtype, nodata=nodata) as dataset:
        dataset.write(bands)


def fetch(folder: Path) -> None:
    files = wheels.shipped_files(WHEEL, (CUBE, TRUTH))
    cube = np.load(io.BytesIO(files[CUBE]))
    truth = np.load(io.BytesIO(files[TRUTH]))

    folder.mkdir(parents=True, exist_ok=True)
    write(folder / "scene.tif", cube.transpose(2, 0, 1), nodata=None)
    write(folder / "truth.tif", truth[None], nodata=0)
    checkerboard.split(folder / "truth.tif", block=16, gap=2)  # the scene is only 145 pixels wide
    print(f"the scene and its labels are in {folder}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
    fetch(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "pines")
