"""What `show` says and draws of a model of a series."""

import re
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given, strategies as st
from hypothesis.extra.numpy import arrays

import geneo
from geneo.model.curves import RecordedCurves, curve_lines, parse_curves
from geneo.model.file import load_model
from geneo.periods import Calendar, YearStart
from geneo.pictures.period_charts import Line, Mark, period_chart
from geneo.text.document import parse_document
from tests.fields import GREENNESS, write_fields

# The layers are green, red and nir, so D11 and D12 are April's red and nir.
SERIES = "series: {every: month, periods: 12, from: 2021-01-01, layers: [green, red, nir]}"
WHEAT = f"""geneo: 1
kind: feature
bands: 36
chromosome: "[CONTRAST rD12 rD11 wS1][TMAX rS1 wS1 2 3][TMEAN rD21 wS2 3 3]"
answer: S1 - 3*S2
threshold: 0.1
{SERIES}
"""


def charts(page):
    """The SVG element of each chart, by its title."""
    found = re.findall(r"<h3>([^<]*)</h3>(<svg.*?</svg>)", page)
    return {title: ElementTree.fromstring(svg) for title, svg in found}


def heights(chart):
    """How high each line of a chart is drawn in each period."""
    points = {line.find("title").text: line.get("points").split()[1:] for line in chart.iter("polyline")}
    return {name: np.array([-float(point.split(",")[1]) for point in row]) for name, row in points.items()}


def marked(chart):
    """The periods whose points lie over each mark's bars, by the mark's label."""
    along = [float(point.split(",")[0]) for point in chart.find("polyline").get("points").split()[1:]]
    found = {}
    for mark in chart.iter("g"):
        bars = [(float(bar.get("x")), float(bar.get("width"))) for bar in mark.iter("rect")]
        found[mark.find("text").text] = [n for n, x in enumerate(along) if any(0 < x - at < w for at, w in bars)]
    return found


def report(*arguments, **options):
    geneo.show(*arguments, report="report.html", **options)
    return Path("report.html").read_text()


def test_the_report_draws_the_mapped_classes_of_a_scene_and_marks_each_window():
    write_fields()
    Path("m.txt").write_text(WHEAT)
    page = report("m.txt", scene="scene.tif")
    drawn = charts(page)
    assert marked(drawn["NDVI"]) == {"highest NDVI in Apr-May": [3, 4]}
    assert list(marked(drawn["nir"]).values()) == [[6, 7, 8]] and len(drawn) == 2
    assert np.corrcoef(heights(drawn["NDVI"])["feature"], GREENNESS["wheat"])[0, 1] > 0.99
    assert len(drawn["NDVI"].findall("polygon")) == 2 and "Scene: nir, red, green in " in page


@pytest.mark.parametrize("train", [geneo.evolve_feature, geneo.train_tree, geneo.evolve_equation])
def test_a_trained_model_draws_its_labelled_classes_without_a_scene(train):
    write_fields(layers=["ndvi"])
    train("scene.tif", "labels.tif", "m.txt", every="month", generations=1, holdout=0)
    (recorded,) = load_model(Path("m.txt")).training_summary.curves
    np.testing.assert_allclose(list(recorded.medians.values()), list(GREENNESS.values()), atol=0.03)
    (chart,) = charts(report("m.txt")).values()
    assert list(heights(chart)) == list(GREENNESS) and chart.find("polygon") is None
    periods = {period for each in marked(chart).values() for period in each}
    assert periods >= {band - 1 for band in geneo.show("m.txt").facts["bands"]}


def test_clusters_have_curves_whose_many_periods_share_a_mark():
    write_fields(layers=["ndvi"])
    geneo.cluster("scene.tif", "map.tif", clusters=3, labels="labels.tif", model="m.txt", every="month")
    (chart,) = charts(report("m.txt")).values()
    assert marked(chart) == {"12 single periods": list(range(12))}
    assert heights(chart)["maize"].argmax() in (7, 8)


def test_a_model_without_recorded_curves_needs_a_scene(cli):
    Path("m.txt").write_text(WHEAT)
    cli.refuses("show", "m.txt", "--report", "r.html", saying="--scene", status=2)
    Path("m.txt").write_text(WHEAT + "ground: {curves: [{of: NDVI, low: 0, high: 1, medians: {1: abc}}]}")
    cli.refuses("show", "m.txt", "--report", "r.html", saying="--scene", status=2)
    Path("m.txt").write_text(WHEAT + "ground: {curves: [{of: NDVI, low: 0, high: 1, medians: {1: a_c}}]}")
    cli.refuses("show", "m.txt", saying=["m.txt", "remove 'curves'"])


@given(arrays(float, (3, 5), elements=st.floats(-1e4, 1e4, width=32)), st.sampled_from(["NDVI", "a, b: {c}", "no"]))
def test_recorded_curves_are_read_back_to_within_a_step(values, name):
    lines = curve_lines((RecordedCurves.of(name, dict(enumerate(values))),))
    (again,) = parse_curves(parse_document("\n".join(lines), Path("m.txt"), ["curves"])["curves"])
    error = np.abs(list(again.medians.values()) - values).max()
    assert again.name == name and error <= np.ptp(values) / 69 + np.abs(values).max() / 1000


def test_marks_that_would_overlap_get_rows_of_their_own_and_a_level_line_is_drawn():
    marks = [Mark("a", [(0, 3)]), Mark("<b>", [(2, 5)]), Mark("c", [(7, 8)])]
    (chart,) = charts(period_chart("x", list("abcdefghi"), [Line("one", "#000000", np.zeros(9))], marks)).values()
    rows = {mark.find("text").text: mark.find("text").get("y") for mark in chart.iter("g")}
    assert rows["a"] == rows["c"] != rows["<b>"]


def test_show_states_the_calendar_and_groups_the_bands():
    used = [2, 5, 8, 14, 3, 9, 15, 21, *range(1, 36, 3), 37]
    answer = " + ".join(f"D{number}" for number in used)
    model = f"geneo: 1\nkind: feature\nbands: 37\nanswer: {answer}\nthreshold: 0\ninputs: {{37: dem}}\n{SERIES}"
    Path("m.txt").write_text(model)
    shown = geneo.show("m.txt")
    uses = ["green in every period", "red in Jan-Mar and May", "nir in 4 periods", "band 37 (dem)"]
    assert f"It uses 21 bands of 37: {'; '.join(uses)}." in shown.text and "and 9 more with up to 4.8%" in shown.text
    series = shown.facts["series"]
    assert series["calendar"] == "12 periods of a month, from 1 Jan 2021 to 31 Dec 2021" and series["uses"] == uses
    assert f"It reads a series of 3 layers in {series['calendar']}." in shown.text


def test_a_run_that_ends_in_the_month_of_its_start_names_the_month_twice():
    calendar = Calendar("16d", 23, date(2013, 8, 17), YearStart(8, 17))
    assert (calendar.name(0, 22), calendar.name(1)) == ("17 Aug-16 Aug", "2-17 Sep")


def test_a_tree_names_a_band_by_its_layer_and_its_period():
    tree = "tree: |\n  if D12 - D11 <= 4\n    class 1\n  else\n    class 2\n"
    Path("m.txt").write_text(f"geneo: 1\nkind: tree\nbands: 36\n{tree}{SERIES}")
    assert geneo.show("m.txt").facts["rule_notes"][0] == "if -red_Apr + nir_Apr <= 4"


def test_a_scene_measures_no_loss_for_single_periods():
    write_fields()
    Path("m.txt").write_text(WHEAT)
    facts = geneo.show("m.txt", scene="scene.tif").facts
    assert facts["clues"] and facts["band_shares"] and not facts["band_losses"]
