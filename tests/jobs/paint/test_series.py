"""Painting on a series: its periods, its pictures and the plots of a pixel."""

from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect

from geneo.model.file import load_model
from tests.fields import CLOUD, write_fields
from tests.files import write
from tests.jobs.paint.test_paint import Painter, browser, serving  # noqa: F401
from tests.jobs.paint.test_requests import page  # noqa: F401

# ruff: noqa: F811


def test_the_menus_list_layers_and_the_periods_have_names(page):
    write_fields()
    state = page.open(every="month").get("/state").json
    assert [state["bands"][entry] for entry in state["colours"]] == ["nir", "red", "green"]
    assert state["series"]["periods"][2:4] == ["Mar", "Apr"] and state["series"]["clear"][2:4] == [1, 0.88]


def test_the_first_period_shown_has_neither_gaps_nor_an_unmasked_cloud(page):
    values = np.random.default_rng(0).normal(0.5, 0.01, (6, 40, 60)).astype(np.float32) + np.linspace(0, 0.3, 60)
    values[:2, :20] = np.nan
    values[2, 20:] = values[4, :20] = values[5, 20:] = 0
    write("scene.tif", values, names=[f"ndvi_2021{month:02}15" for month in range(1, 7)], nodata=np.nan)
    assert page.open(every="month").get("/state").json["series"]["first_shown"] == 3


def test_a_value_has_one_colour_in_every_period_and_greenness_is_green(page):
    write_fields(layers=["ndvi"])
    page.open(every="month")
    january, may = (page.picture("scene", bands=f"{band},{band},{band}", clip=2).astype(int) for band in (0, 4))
    assert np.abs(january[:, 40:].mean(axis=(0, 1)) - may[:, 40:].mean(axis=(0, 1))).max() < 3
    red, green, _, _ = may[:, 20:40].mean(axis=(0, 1))
    bare_red, bare_green, _, _ = january[:, 20:40].mean(axis=(0, 1))
    assert green > red + 30 and bare_red > bare_green + 30


def test_the_stretch_is_that_of_the_whole_year(page):
    values = np.arange(1, 7, dtype=np.float32)[:, None, None] + np.linspace(0, 0.1, 60) * np.ones((40, 1))
    write("scene.tif", values, names=[f"nir_2021{month:02}15" for month in range(1, 7)])
    page.open(every="month")
    greys = [page.picture("scene", bands=f"{band},{band},{band}", clip=0)[0, 0, 0] for band in range(6)]
    np.testing.assert_allclose(greys, 50 * np.arange(6), atol=1)


def test_gaps_are_filled_unless_they_are_to_be_shown(page):
    write_fields()
    april = {"bands": "11,10,9", "clip": 2}
    assert page.open(every="month").picture("scene", **april)[..., 3].all()
    is_clear = page.picture("scene", gaps="shown", **april)[..., 3] > 0
    assert not is_clear[CLOUD].any() and (~is_clear).sum() == 300


def test_a_pixel_has_curves_of_its_greenness_and_the_layers_in_view(page):
    values, _ = write_fields()
    ndvi, nir, red = page.open(every="month").get("/pixel", at="5,25", bands="8,8,7").json["curves"]
    assert [curve["name"] for curve in (ndvi, nir, red)] == ["NDVI", "nir", "red"]
    assert np.flatnonzero(ndvi["filled"]).tolist() == np.flatnonzero(nir["filled"]).tolist() == [3]
    _, reds, nirs = values[:, :, 5, 25].T
    assert nir["values"][3] == pytest.approx((nirs[2] + nirs[4]) / 2)
    assert ndvi["values"][4] == pytest.approx((nirs[4] - reds[4]) / (nirs[4] + reds[4]))


def test_a_round_trains_with_the_calendar_that_is_shown(page):
    write_fields()
    shown = page.open(every="season", year_start="12-01").get("/state").json["series"]["calendar"]
    page.evolve()
    page.post("/save")
    assert str(load_model(Path("painted-model.txt")).timeline.calendar) == shown
    assert shown.startswith("5 periods of a season, from 1 Dec 2020")


def test_a_round_trains_with_the_dates_that_were_given(page):
    values, _ = write_fields(layers=["ndvi"])
    write("scene.tif", values[:, 0], nodata=np.nan)
    shown = page.open(dates=[f"2020-{month:02}-10" for month in range(1, 13)]).get("/state").json["series"]
    page.evolve()
    page.post("/save")
    assert str(load_model(Path("painted-model.txt")).timeline.calendar) == shown["calendar"]


def test_every_none_paints_on_the_plain_stack(page):
    write_fields()
    state = page.open(every="none").get("/state").json
    assert state["series"] is None and len(state["bands"]) == 36


@pytest.mark.browser
def test_stepping_through_the_periods_and_plotting_a_pixel(browser):
    values, _ = write_fields("fields.tif")
    Path("labels.tif").unlink()
    with serving("fields.tif", "--every", "month") as (_, address):
        painter = Painter(browser, address)
        page = painter.page

        def show(name):
            expect(page.locator("#period-name")).to_have_text(name)
            page.evaluate("() => refresh()")

        page.locator("#period").fill("0")
        page.keyboard.press("ArrowRight")  # the slider has the focus, and moves only once
        show("Feb")
        bare = painter.colour(30, 30)
        page.click("#later")
        page.keyboard.press("ArrowRight")
        show("Apr")
        assert any(painter.colour(30, 30) != bare for _ in range(100))

        page.mouse.move(*painter.at(5, 25))
        expect(page.locator("#plots .title")).to_have_text(["NDVI", "nir", "red", "green"])
        expect(page.locator("#plots svg:first-child circle.seen")).to_have_count(11)
        expect(page.locator("#plots svg:first-child circle.filled")).to_have_count(1)
        expect(page.locator("#pixel")).to_contain_text("(filled in)")
        page.keyboard.press("ArrowLeft")
        expect(page.locator("#pixel")).to_contain_text(f"nir: {values[2, 2, 5, 25]:.4g}")
        page.locator("#plots svg:first-child circle").nth(7).click()
        show("Aug")
        assert not painter.errors


@pytest.mark.browser
def test_a_band_without_a_date_is_in_the_menus_and_the_same_in_every_period(browser):
    _, labels = write_fields("fields.tif")
    Path("labels.tif").unlink()
    with serving("fields.tif", write("dem.tif", labels * np.float32(100), names=["dem"])) as (_, address):
        painter = Painter(browser, address)
        painter.page.locator(".band").first.select_option(label="dem")
        painter.page.mouse.move(*painter.at(30, 50))
        for period in ("0", "5"):
            painter.page.locator("#period").fill(period)
            expect(painter.page.locator("#pixel")).to_contain_text("dem: 300")
        expect(painter.page.locator("#plots .title")).to_have_text(["NDVI", "red", "green"])
        assert not painter.errors
