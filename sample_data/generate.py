"""Generates the synthetic sample scene: python sample_data/generate.py [FOLDER]

Nothing in it was observed. Covers are mixed pixel by pixel, so that one pixel's spectrum often misleads and its
neighbourhood does not.
"""

import json
import sys
from pathlib import Path

import numpy as np
import rasterio
from rasterio.features import shapes
from rasterio.transform import from_origin
from rasterio.warp import transform_geom
from scipy.ndimage import gaussian_filter, shift

SIZE, SCALE = 288, 0.004
GRID = {"crs": "EPSG:32613", "transform": from_origin(370000, 3975000, 30, 30), "height": SIZE, "width": SIZE}
BANDS = ("blue", "green", "red", "nir", "swir1", "swir2")
CLASSES = {
    1: ("forest", (17, 119, 51)),
    2: ("grass", (153, 204, 102)),
    3: ("bare", (221, 204, 119)),
    4: ("water", (0, 114, 178)),
    5: ("burn", (213, 94, 0)),
    6: ("cloud", (255, 255, 255)),
    7: ("shadow", (68, 68, 85)),
}
TREE, HERB, SOIL, WATER, CHAR, CLOUD = np.array([
    [0.025, 0.045, 0.030, 0.270, 0.120, 0.055],
    [0.055, 0.090, 0.090, 0.310, 0.250, 0.140],
    [0.120, 0.165, 0.210, 0.280, 0.350, 0.290],
    [0.040, 0.045, 0.035, 0.050, 0.035, 0.025],
    [0.045, 0.055, 0.065, 0.095, 0.165, 0.180],
    [0.520, 0.530, 0.540, 0.580, 0.460, 0.360],
])[..., None, None]  # fmt: skip


def simulate(rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Reflectance before and after the fire, the classes after it, and the fire's whole extent."""

    def noise(*scales: float) -> np.ndarray:
        layers = [gaussian_filter(rng.normal(size=(SIZE, SIZE)), scale, mode="wrap") for scale in scales]
        total = sum(layer / layer.std() / 2.5**rank for rank, layer in enumerate(layers))
        return total / total.std()

    height, (y, x) = noise(16, 5), np.mgrid[:SIZE, :SIZE] / SIZE
    cover = np.select([height < -1.7, height < -0.75, height < 0.15], [4, 3, 2], 1)
    fire = (np.hypot((x - 0.6) / 1.25, y - 0.58) + 0.03 * noise(9, 3) < 0.22) & (cover != 4)
    haze = np.clip((noise(9, 3) - 1.25) * 1.6, 0, 1)
    shade = shift(haze, (13, -17), order=0)
    trees = np.clip(np.choose(cover, [0, 0.72, 0.25, 0.05, 0]) + 0.27 * noise(0.6), 0, 1)
    soil = np.clip(np.choose(cover, [0, 0.20, 0.25, 0.72, 0]) + 0.27 * noise(0.6), 0, 1)
    ground = np.where(cover == 4, WATER, trees * TREE + (1 - trees) * (soil * SOIL + (1 - soil) * HERB))
    relief = 1 + 0.09 * noise(4)
    scorch = fire * np.clip(0.42 + 0.3 * noise(0.7, 3), 0, 1)
    drying = np.clip(0.12 + 0.13 * noise(0.7, 5), 0, 1) * (cover != 4)
    after = (ground + drying * (SOIL - ground)) * (1 - scorch) + scorch * CHAR
    after = after * relief * (1 - 0.7 * shade) * (1 - 0.8 * haze) + 0.8 * haze * CLOUD
    pre, post = (image + rng.normal(0, 0.012, image.shape) for image in (ground * relief, after))
    return pre, post, np.select([haze > 0.2, shade > 0.3, fire], [6, 7, 5], cover), fire


def write(path: Path, pixels: np.ndarray, nodata: int) -> rasterio.io.DatasetWriter:
    dataset = rasterio.open(
        path, "w", "GTiff", count=len(pixels), dtype="uint8", nodata=nodata, compress="deflate", **GRID
    )
    dataset.write(pixels.astype(np.uint8))
    dataset.update_tags(TIFFTAG_IMAGEDESCRIPTION="Synthetic data from geneo's sample_data/generate.py")
    return dataset


def main(folder: Path) -> None:
    pre, post, classes, fire = simulate(np.random.default_rng(4))
    for name, image in (("pre", pre), ("post", post)):
        with write(folder / f"{name}.tif", np.clip(np.round(image / SCALE), 1, 255), 0) as dataset:
            dataset.descriptions, dataset.scales = BANDS, [SCALE] * len(BANDS)
    (down, row), (across, column) = (np.divmod(axis, 36) for axis in np.mgrid[:SIZE, :SIZE])
    training = (down + across) % 2 == 0
    inner = (np.minimum(row, column) >= 3) & (np.maximum(row, column) < 33)
    for name, labelled in (("train", training), ("test", ~training & inner)):
        with write(folder / f"{name}.tif", np.where(labelled, classes, 255)[None], 255) as dataset:
            dataset.write_colormap(1, {code: colour for code, (_, colour) in CLASSES.items()})
            dataset.update_tags(GENEO_CLASSES=json.dumps([[code, name] for code, (name, _) in CLASSES.items()]))
    outlines = shapes(fire.astype(np.uint8), fire, transform=GRID["transform"])
    features = [
        {
            "type": "Feature",
            "properties": {"class": "burn"},
            "geometry": transform_geom(GRID["crs"], "EPSG:4326", shape, precision=6),
        }
        for shape, _ in outlines
    ]
    collection = {"type": "FeatureCollection", "name": "synthetic fire perimeter", "features": features}
    (folder / "perimeter.geojson").write_text(json.dumps(collection) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent)
