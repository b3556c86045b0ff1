"""A stored model keeps giving the map that it gave in the release that wrote it."""

import zlib
from pathlib import Path

import numpy as np
import pytest
import rasterio

import geneo
from geneo.model.file import load_model, model_hash, model_text, program_digest
from tests.files import FORMATS, PAIR, read, write

POST = PAIR[1]
# Each model's scene, and the CRC-32 of its map's pixels. Never change one of these: add a model.
STORED_MAPS = {
    "v1-cluster.txt": (POST, 0x5C679AB8),
    "v1-equation-calibrated.txt": (POST, 0x12D4EF3F),
    "v1-equation-classes.txt": (POST, 0xC2E8FB36),
    "v1-equation-ndvi.txt": (POST, 0xCBA6AA75),
    "v1-feature-classes.txt": (POST, 0x8EE9EDDA),
    "v1-feature-ground.txt": (PAIR, 0xCA0C42D6),
    "v1-feature-mask.txt": (POST, 0xAA8ADD21),
    "v1-feature-paper.txt": (POST, 0x8C93AFB9),
    "v1-feature-series.txt": (FORMATS / "v1-series.tif", 0xABC9455A),
    "v1-feature-sparse.txt": (PAIR, 0x7044A227),
    "v1-tree-export.txt": ("export.tif", 0xD6B941F9),
    "v1-tree.txt": (POST, 0x6E5C81A8),
}
# Each model's program digest, and the start of the hash that its maps are tagged with. These never change either.
DIGESTS = {
    "v1-cluster.txt": ("x06bc0d03", "7b71eaa855940cc1"),
    "v1-equation-calibrated.txt": ("x662e3e75", "74e3c59f25e86b9f"),
    "v1-equation-classes.txt": ("x6c6941c2", "1ddf0381f362b87f"),
    "v1-equation-ndvi.txt": ("xe02c7e4d", "188571d58b97d017"),
    "v1-feature-classes.txt": ("xef741024", "72dd1b02094260b8"),
    "v1-feature-ground.txt": ("xbdca9ee5", "88e037bb917dc608"),
    "v1-feature-mask.txt": ("xc0ac598c", "da8a5fde2617821a"),
    "v1-feature-paper.txt": ("x66aad48f", "f0ca9be4cfae4378"),
    "v1-feature-series.txt": ("x6a26fe65", "155a2592e2661b41"),
    "v1-feature-sparse.txt": ("xaf915b6c", "381d6df2a8fec6ad"),
    "v1-tree-export.txt": ("xdaf9c3ee", "4181294bb3bdb836"),
    "v1-tree.txt": ("x59958276", "adffc05fa82afa8c"),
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
def test_a_stored_model_keeps_its_map_and_its_digests_even_if_it_is_written_again(path):
    scene, checksum = STORED_MAPS[path.name]
    Path("rewritten.txt").write_text(model_text(load_model(path)))
    for model in (path, Path("rewritten.txt")):
        geneo.apply(model, scene, "map.tif")
        assert zlib.crc32(read("map.tif").tobytes()) == checksum
        assert (program_digest(load_model(model)), model_hash(load_model(model))[:16]) == DIGESTS[path.name]
