"""How the outputs look in QGIS, which opens them all in one process, without a screen."""

import json
import os
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest
import rasterio
import shapely
from PIL import Image

import geneo
from geneo.jobs.paint.label_file import LabelStore
from geneo.legend.colours import hex_colour
from geneo.raster.files import RasterFile
from geneo.system.threads import Workers
from tests.files import QGIS_PYTHON, linear_model, read, write

SCRIPT = Path(__file__).with_name("open_in_qgis.py")
ODD_NAMES = {11: 'open "water"', 42: "forêt & <bois>", 95: "湿地"}


def open_in_qgis(paths):
    """Draw the files, and return the legend of each. GDAL must have nothing to say about them."""
    environment = {"PATH": os.environ["PATH"], "HOME": os.getcwd(), "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run([QGIS_PYTHON, SCRIPT, *paths], env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0 and not re.search(r"^(Warning|ERROR) \d", done.stderr, re.MULTILINE), done.stderr
    return json.loads(done.stdout)


def class_model(path, names):
    """A model that maps the brightest of the first three bands."""
    answers = {code: f"D{band}" for band, code in enumerate(names, 1)}
    model = {"kind": "feature", "bands": 6, "answer": answers, "classes": names}
    Path(path).write_text("geneo: 1\n" + "".join(f"{key}: {json.dumps(value)}\n" for key, value in model.items()))
    return path


def paint(path):
    with RasterFile(Path("scene.tif")) as scene:
        store = LabelStore(Path(path), scene.grid, ["rock", "sand"], Workers())
    store.change(lambda: store.paint(shapely.box(0, 0, 9, 9), 2))


def write_class_rasters(cli, scene):
    """Write one class raster of each kind, and return the names that each should list."""
    scene[:, :5, :5] = 0
    write("scene.tif", scene, nodata=0)
    write("later.tif", scene[:, ::-1], nodata=0)
    mask = linear_model("mask.txt", 6, "D1", threshold=100)
    sparse = class_model("sparse.txt", ODD_NAMES)
    cli("apply", mask, "scene.tif", "-o", "mask.tif", "--answer", "answer.tif", "--class-names", "1=burn")
    cli("apply", sparse, "scene.tif", "-o", "sparse.tif", "--cog")
    cli("apply", class_model("wide.txt", {7: "a", 300: "b", 60000: "c"}), "scene.tif", "-o", "wide.tif")
    geneo.apply(mask, "later.tif", class_names="1=burn").save("saved.tif")
    cli("change", "mask.tif", "saved.tif", "-o", "change.tif", "--when", "when.tif", "--years", "2020,2021")
    cli("update", mask, "scene.tif", "--before", "scene.tif", "-o", "updated.tif", "--changed", "changed.tif")
    cli("cluster", "scene.tif", "-k", 2, "-o", "clusters.tif")
    cli("combine", "burn=answer.tif", "-o", "combined.tif")
    cli("composite", "sparse.tif", "-o", "mosaic.tif")
    paint("painted.tif")
    return {
        "mask.tif": ["other", "burn"],
        "sparse.tif": list(ODD_NAMES.values()),
        "wide.tif": ["a", "b", "c"],
        "saved.tif": ["other", "burn"],
        "change.tif": ["no change", "other to burn", "burn to other"],
        "when.tif": ["no change", "changed in 2021"],
        "updated.tif": ["other", "feature"],
        "changed.tif": ["unchanged", "changed"],
        "clusters.tif": ["cluster 1", "cluster 2"],
        "combined.tif": ["unclassified", "burn"],
        "mosaic.tif": list(ODD_NAMES.values()),
        "painted.tif": ["rock", "sand"],
    }


@pytest.mark.qgis
def test_a_legend_lists_just_the_classes_and_the_map_has_their_colours(cli, toy):
    names = write_class_rasters(cli, toy[0])
    cli("sample", "mask.tif", "-n", 100, "-o", "mask.gpkg")  # QGIS tries the style of mask.tif on it too
    legends = open_in_qgis([*names, "mask.gpkg"])
    assert len(legends.pop("mask.gpkg")) == 1 and Image.open("mask.gpkg.png").getbbox()
    for path, legend in legends.items():
        with rasterio.open(path) as dataset:
            palette = dataset.colormap(1)
            codes = [code for code, _ in json.loads(dataset.tags()["GENEO_CLASSES"])]
            is_nodata = dataset.read_masks(1) == 0
        assert sorted(label for label, _ in legend) == sorted(names[path]), path
        assert [colour for _, colour in legend] == [hex_colour(palette[code]) for code in codes], path
        drawn = np.array(Image.open(f"{path}.png").convert("RGBA"))
        assert is_nodata.any() and not drawn[is_nodata, 3].any(), path
        assert drawn[~is_nodata].tolist() == [list(palette[code]) for code in read(path, 1)[~is_nodata]], path
