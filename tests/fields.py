"""A synthetic year of three fields, which only their seasons tell apart."""

import numpy as np

from tests.files import named, write

# Each class's NDVI by month. The two crops have the same values, in different months.
GREENNESS = {
    "forest": [0.8] * 12,
    "wheat": [0.2, 0.2, 0.5, 0.8, 0.8, 0.5, 0.2, 0.2, 0.2, 0.2, 0.2, 0.2],
    "maize": [0.2, 0.2, 0.2, 0.2, 0.2, 0.2, 0.5, 0.8, 0.8, 0.5, 0.2, 0.2],
}
CLOUD = np.s_[:10, :30]  # in April


def write_fields(path="scene.tif", layers=("green", "red", "nir"), year=2021):
    """Write a stack with a look in each month, and labels.tif. Return its values by month and layer, and the labels."""
    labels = np.repeat(np.arange(1, 4, dtype=np.uint8), 20) * np.ones((40, 1), np.uint8)
    rng = np.random.default_rng(year)
    ndvi = np.transpose(list(GREENNESS.values()))[:, labels - 1] + rng.normal(0, 0.02, (12, *labels.shape))
    brightness = rng.uniform(0.15, 0.25, ndvi.shape)
    planes = {"ndvi": ndvi, "nir": brightness * (1 + ndvi), "red": brightness * (1 - ndvi), "green": brightness / 2}
    values = np.stack([planes[layer] for layer in layers], axis=1).astype(np.float32)
    values[3, :, *CLOUD] = np.nan
    names = [f"{layer}_{year}{month:02}15" for month in range(1, 13) for layer in layers]
    write(path, values.reshape(-1, *labels.shape), names=names, nodata=np.nan)
    write("labels.tif", labels, tags=named(*GREENNESS), nodata=255)
    return values, labels
