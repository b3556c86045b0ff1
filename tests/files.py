"""Small files for tests, and the places of the sample and the real data."""

import json
import os
import shutil
import sys
from pathlib import Path

import numpy as np
import rasterio
from rasterio.transform import from_origin

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "sample_data"
PAIR = [SAMPLE / "pre.tif", SAMPLE / "post.tif"]
FORMATS = ROOT / "tests" / "formats"
PAPER_MODEL = FORMATS / "v1-feature-paper.txt"
WANTS_REAL_DATA = bool(os.environ.get("GENEO_TEST_DATA"))
DATA = Path(os.environ.get("GENEO_TEST_DATA") or ROOT / "GENEO_TEST_DATA-is-not-set").absolute()
NC = sorted(DATA.glob("nc/lsat7_2000_?0.tif"))
GENEO = [sys.executable, "-m", "geneo"]
CRS, WEST, NORTH = "EPSG:32617", 500000, 4000000
QUICK = ("--preset", "paper", "--generations", 2, "--population", 8)
BROWSERS = (
    "google-chrome",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    "chromium",
    "chromium-browser",
)
CHROMIUM = os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, BROWSERS)), None)
# The Python that QGIS was built for. Debian and Ubuntu build it for the system's.
HAS_DEBIANS_QGIS = Path("/usr/lib/python3/dist-packages/qgis").is_dir()
QGIS_PYTHON = os.environ.get("QGIS_PYTHON") or ("/usr/bin/python3" if HAS_DEBIANS_QGIS else None)


def write(path, pixels, names=None, tags=None, scales=None, offsets=None, **profile):
    pixels = np.asarray(pixels)
    pixels = pixels[None] if pixels.ndim == 2 else pixels
    count, height, width = pixels.shape
    profile = {"driver": "GTiff", "crs": CRS, "transform": from_origin(WEST, NORTH, 30, 30)} | profile
    with rasterio.open(path, "w", count=count, height=height, width=width, dtype=pixels.dtype, **profile) as dataset:
        dataset.write(pixels)
        dataset.update_tags(**(tags or {}))
        for key, value in (("descriptions", names), ("scales", scales), ("offsets", offsets)):
            if value:
                setattr(dataset, key, value)
    return Path(path)


def read(path, band=None):
    with rasterio.open(path) as dataset:
        return dataset.read(band)


def floats(path):
    """All bands in float64, scaled, with NaN for nodata."""
    with rasterio.open(path) as dataset:
        values = dataset.read(masked=True).astype(float).filled(np.nan)
        return values * np.array(dataset.scales)[:, None, None] + np.array(dataset.offsets)[:, None, None]


def named(*names):
    """Tags that name the classes 1, 2, ..."""
    return {"GENEO_CLASSES": json.dumps(list(enumerate(names, 1)))}


def linear_model(path, bands, answer, threshold=0, extra=""):
    Path(path).write_text(f"geneo: 1\nkind: feature\nbands: {bands}\nanswer: {answer}\nthreshold: {threshold}\n{extra}")
    return path


def box(top, left, bottom, right):
    """A GeoJSON polygon along pixel edges of the default grid."""
    (x0, x1), (y0, y1) = (WEST + 30 * left, WEST + 30 * right), (NORTH - 30 * top, NORTH - 30 * bottom)
    return {"type": "Polygon", "coordinates": [[[x0, y0], [x1, y0], [x1, y1], [x0, y1], [x0, y0]]]}


def geojson(path, *features, crs=CRS):
    content = {
        "type": "FeatureCollection",
        "crs": {"type": "name", "properties": {"name": crs}},
        "features": [{"type": "Feature", "geometry": shape, "properties": fields} for shape, fields in features],
    }
    Path(path).write_text(json.dumps(content))
    return Path(path)
