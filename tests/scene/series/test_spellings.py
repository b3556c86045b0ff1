"""Dates in names."""

from datetime import date

import pytest
from hypothesis import given, strategies as st

from geneo.scene.series.naming import platform_in, without_product_id
from geneo.scene.series.spellings import find_date, read_dates

SPELLINGS = [
    "%Y%m%d",
    "%Y-%m-%d",
    "%Y_%m_%d",
    "%Y.%m.%d",
    "X%Y.%m.%d",
    "%Y%m%dT112708",
    "%Y-%m-%d_12-27-08",
    "%Y-%m-%dT12:27:08.5Z",
    "A%Y%j",
    "%Y%jT173909",
    "doy%Y%j",
    "%Y_doy%j",
    "%d%b%Y",
    "%d-%B-%Y",
    "%B %d, %Y",
]


@given(
    st.dates(date(1972, 1, 1), date(2060, 12, 31)),
    st.sampled_from(SPELLINGS),
    st.sampled_from(["B04", "B8A", "ndvi", "swir1", "SR_B4", "QA_PIXEL"]),
    st.sampled_from(["{layer}_{day}", "{day}_{layer}", "{layer}.{day}"]),
)
def test_a_date_is_found_and_taken_out(day, spelling, layer, form):
    spelt = find_date(form.format(layer=layer, day=day.strftime(spelling)))
    assert (spelt.day, spelt.rest) == (day, layer)


@given(st.lists(st.text("0123456789-_.TABdoyjunq ", max_size=24), max_size=4))
def test_any_text_can_be_read(texts):
    assert read_dates(texts).dates.keys() <= set(texts)


@pytest.mark.parametrize(
    ("name", "day", "layer", "platform"),
    [
        ("LC08_L2SP_201012_20210608_20210615_02_T1_SR_B4", "2021-06-08", "SR_B4", "landsat8"),
        ("1_LE07_044034_20140318_B4", "2014-03-18", "B4", "landsat7"),
        ("LT50440342011159PAC01_B4", "2011-06-08", "B4", "landsat5"),
        ("S2B_MSIL2A_20210608T112119_N0500_R037_T29TNE_20230101T120000_ndvi", "2021-06-08", "ndvi", "sentinel2b"),
        ("HLS.S30.T13RCN.2024128T173909.v2.0.Fmask", "2024-05-07", "Fmask", "hlss30"),
        ("MOD13Q1.A2021161.h12v10.061.2021178123456_NDVI", "2021-06-10", "NDVI", ""),
        ("S1A_IW_GRDH_1SDV_20210608T054321_20210608T054346_038245_048362_A1B2_VV", "2021-06-08", "VV", "sentinel1a"),
        ("red_2021-06", "2021-06-01", "red", ""),
        ("red_202106", "2021-06-01", "red", ""),
        ("2021_June_red", "2021-06-01", "red", ""),
        ("red_2021Q3", "2021-07-01", "red", ""),
        ("ndvi2021", "2021-01-01", "ndvi", ""),
        ("ndvi_2021_250m", "2021-01-01", "ndvi_250m", ""),
    ],
)
def test_the_names_that_tools_give(name, day, layer, platform):
    spelt = find_date(name)
    assert (str(spelt.day), without_product_id(spelt.rest), platform_in(name)) == (day, layer, platform)


@pytest.mark.parametrize(
    "names", ["band_1 band_200", "A00 A63", "1990nm 2000nm", "1940 2000 2010 2100", "2001.5 2011.5", "marsh decade"]
)
def test_names_without_dates(names):
    assert not read_dates(names.split()).dates


@pytest.mark.parametrize(("other", "day"), [("25-04-2021", date(2021, 4, 3)), ("04-25-2021", date(2021, 3, 4))])
def test_the_other_dates_show_whether_the_day_comes_first(other, day):
    reading = read_dates(["03-04-2021", other])
    assert reading.dates["03-04-2021"].day == day and not reading.doubt


@pytest.mark.parametrize(
    ("names", "doubt"),
    [
        ("03-04-2021 05-05-2021", "3 Apr or 4 Mar"),
        ("25-04-2021 04-26-2021", "some the month"),
        ("a_20210601 a_20210611 a_20210631", "a_20210631"),
    ],
)
def test_doubtful_dates(names, doubt):
    assert doubt in read_dates(names.split()).doubt
