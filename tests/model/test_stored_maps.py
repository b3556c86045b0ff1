"""A stored model keeps giving the map that it gave in the release that wrote it."""

import zlib

import numpy as np
import pytest
import rasterio

import geneo
from tests.files import FORMATS, PAIR, read, write

POST = PAIR[1]
# Each model's scene, and the CRC-32 of its map's pixels. Never change one of these: add a model.
STORED_MAPS = {
    "v1-cluster.txt": (POST, 0x5C679AB8),
    "v1-equation-classes.txt": (POST, 0xC2E8FB36),
    "v1-equation-ndvi.txt": (POST, 0xCBA6AA75),
    "v1-feature-classes.txt": (POST, 0x8EE9EDDA),
    "v1-feature-ground.txt": (PAIR, 0xCA0C42D6),
    "v1-feature-mask.txt": (POST, 0xAA8ADD21),
    "v1-feature-paper.txt": (POST, 0x8C93AFB9),
    "v1-tree-export.txt": ("export.tif", 0xD6B941F9),
    "v1-tree.txt": (POST, 0x6E5C81A8),
}


@pytest.fixture(autouse=True)
def export():
    """The later date without its bands' names, and with an Fmask band that has cloud in the first 20 rows."""
    bands = read(POST)
    fmask = np.full_like(bands[:1], 64)
    fmask[:, :20] = 66
    with rasterio.open(POST) as dataset:
        write("export.tif", np.concatenate([bands, fmask]), crs=dataset.crs, transform=dataset.transform)


@pytest.mark.parametrize("path", sorted(FORMATS.glob("v*.txt")), ids=lambda path: path.name)
def test_a_stored_model_gives_the_same_map(path):
    scene, checksum = STORED_MAPS[path.name]
    geneo.apply(path, scene, "map.tif")
    assert zlib.crc32(read("map.tif").tobytes()) == checksum
