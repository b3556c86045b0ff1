"""The picture of a series in the report of `compare`."""

import base64
import io
import re
from pathlib import Path

import numpy as np
from PIL import Image

import geneo
from tests.fields import write_fields
from tests.files import write
from tests.series import Synthetic, collection


def caption(**options):
    geneo.compare("labels.tif", "labels.tif", report="report.html", **options)
    return re.search("Scene: ([^<]*)", Path("report.html").read_text())[1]


def test_a_series_is_pictured_in_one_period_and_not_in_three_dates_of_one_band():
    write_fields()
    assert re.fullmatch("nir, red, green in (Jan|Feb|Nov|Dec)", caption(scene="scene.tif"))
    assert caption(scene="scene.tif", bands="red,green,nir").startswith("red, green, nir in ")
    assert caption(scene="scene.tif", bands="9,8,7") == "nir_20210315, red_20210315, green_20210315"


def test_the_clouds_of_a_series_of_products_are_filled_in():
    series = Synthetic.of()
    series.labels()
    assert " in " in caption(scene=collection(series.items()))
    data = re.search('alt="Scene[^>]*base64,([^"]*)', Path("report.html").read_text())[1]
    picture = np.array(Image.open(io.BytesIO(base64.b64decode(data))))
    assert picture[..., 3].all() and np.median(picture[..., 2]) > 50  # a cloud would leave all else black


def test_a_scene_that_makes_no_series_is_pictured_without_advice_on_options_that_compare_lacks(caplog):
    series = Synthetic.of()
    series.labels()
    assert " in " not in caption(scene=series.date_files("{day:%m}-04-2021.tif"))
    assert " in " in caption(scene=[*series.date_files(), write("2021-09-09.tif", series.values[0, :2], ["a", "b"])])
    assert "--" not in caplog.text
