"""Splits a reference map into train.tif and test.tif beside it: python sample_data/checkerboard.py REFERENCE

The two take alternate blocks. Test blocks lose a rim, so that no test pixel touches a training pixel.
"""

import sys
from pathlib import Path

import numpy as np
import rasterio
from numpy.lib.stride_tricks import sliding_window_view

UNLABELLED = 255


def split(reference: Path, block: int = 64, gap: int = 4) -> None:
    with rasterio.open(reference) as dataset:
        classes = dataset.read(1, masked=True).astype(np.float32).filled(UNLABELLED)
        profile = dataset.profile | {"dtype": "uint8", "nodata": UNLABELLED, "compress": "deflate"}

    block_rows, block_columns = np.indices(classes.shape) // block
    training = (block_rows + block_columns) % 2 == 0
    side = 2 * gap + 1
    near_training = sliding_window_view(np.pad(training, gap), (side, side)).any(axis=(2, 3))

    for name, labelled in (("train.tif", training), ("test.tif", ~near_training)):
        with rasterio.open(reference.with_name(name), "w", **profile) as dataset:
            dataset.write(np.where(labelled, classes, UNLABELLED).astype(np.uint8), 1)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    split(Path(sys.argv[1]))
