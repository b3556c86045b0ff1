"""Which scenes are series, with what calendar and layers, and how a model or a first scene decides that for others."""

import itertools
from datetime import date, datetime
from pathlib import Path

import numpy as np
import pytest
from rasterio.transform import from_origin

import geneo
from geneo.model.file import load_model
from geneo.periods import MONTHS
from tests.files import NORTH, QUICK, WEST, linear_model, read, write
from tests.series import Synthetic, collection, opened

SERIES = Synthetic.of()
DATES = ",".join(map(str, SERIES.days))
NAMES = ",".join(SERIES.names)


def counting(names, path="a.tif", first=1, **profile):
    """A stack of one pixel, in which each band holds its number."""
    count = names if isinstance(names, int) else len(names)
    values = np.arange(first, first + count, dtype=np.float32).reshape(-1, 1, 1)
    return write(path, values, None if isinstance(names, int) else list(names), **profile)


def curve(paths, **options):
    return opened(paths, **options)[1].ravel().tolist()


def each(form, numbers, layers="red nir"):
    return [form.format(layer=layer, number=number) for number in numbers for layer in layers.split()]


@pytest.mark.parametrize(
    "names",
    [
        ["nir", "red"] * 5,
        ["ndvi"] * 5,
        each("{layer}_t{number:03}", range(1, 6), "a b"),
        each("{number}_{layer}", range(5), "B4 B8"),
        each("{layer}.{number}", range(1, 6), "NDVI"),
        ["B4", "B8", *each("{layer}_{number}", range(1, 5), "B4 B8")],
    ],
)
def test_names_that_repeat_are_steps(names):
    scene, values = opened(counting(names))
    assert str(scene.timeline.calendar) == "5 steps" and values.ravel().tolist() == list(range(1, len(names) + 1))


@pytest.mark.parametrize(
    "names",
    [
        each("band_{number}", range(1, 201), "x"),
        each("{number}", range(400, 2500, 10), "x"),
        each("{number} nm", range(1980, 2060, 10), "x"),
        each("A{number:02}", range(64), "x"),
        each("B{number}", range(1, 13), "x"),
        each("{layer}_{number}", range(1, 7), "pre post"),
        [f"image_{year}_{number}" for year in (2019, 2024) for number in range(1, 7)],
        [f"band_{number:02}_{year}" for year in (2019, 2024) for number in range(1, 7)],
        each("B{number}_{layer}", range(2, 5), "mean min max p10 p90"),
        each("B{number}_20210608", range(1, 13), "x"),
        each("{layer}_2021060{number}", range(1, 5)),
        ["reflectance"] * 30,
        ["nir", "red"] * 4,
        30,
    ],
)
def test_stacks_that_are_no_series(names, caplog):
    assert opened(counting(names))[0].series is None and not caplog.text


def test_band_files_of_one_date_are_no_series(caplog):
    assert opened([counting(1, f"S2_20210608_B{number}.tif") for number in range(2, 9)])[0].series is None
    assert opened([counting(["value"], f"{name}.tif") for name in "abcdef"])[0].series is None
    assert not caplog.text


def test_like_files_without_dates_are_steps_in_the_order_of_their_numbers():
    files = [counting(2, f"image{number}.tif", first=number) for number in (1, 10, 2, 3, 4)]
    assert curve(files)[::2] == [1, 2, 3, 4, 10]


def test_like_files_that_lie_side_by_side_are_still_refused():
    files = [counting(2, f"{n}.tif", transform=from_origin(WEST + 30 * n, NORTH, 30, 30)) for n in range(5)]
    with pytest.raises(geneo.GeneoError, match="tiles of one area"):
        opened(files)


def test_every_makes_a_series_of_few_dates_and_none_keeps_a_stack():
    assert opened(Synthetic.of(count=2).stack(), every="month")[0].timeline.calendar.count == 2
    assert opened(SERIES.stack(), every="none")[0].series is None
    assert str(opened(SERIES.stack(), every="step")[0].timeline.calendar) == "6 steps"


@pytest.mark.parametrize("names", [6, ["nir", "red"] * 5, ["red_20210608", "nir_20210608"]])
def test_every_needs_dates(names):
    with pytest.raises(geneo.GeneoError, match=r"a\.tif: has (no dates|only one date).*--dates"):
        opened(counting(names), every="month")


@pytest.mark.parametrize(
    ("names", "calendar"),
    [
        (each("ndvi_{number}", range(2016, 2021), "x"), "5 periods of a year, from 1 Jan 2016 to 31 Dec 2020"),
        (each("ndvi_2021-0{number}", range(1, 6), "x"), "5 periods of a month, from 1 Jan 2021 to 31 May 2021"),
        (each("ndvi_{number}", MONTHS[9:] + MONTHS[:3], "x"), "6 periods of a month, from 1 Oct to 31 Mar"),
        (each("ndvi_doy{number}", [321, 337, 353, 1, 17, 33], "x"), "5 periods of 16 days, from 17 Nov to 4 Feb"),
    ],
)
def test_the_periods_suit_the_names(names, calendar):
    scene, _ = opened(counting(names))
    assert str(scene.timeline.calendar) == calendar and list(scene.timeline.days) == sorted(scene.timeline.days)


def test_files_named_after_months_come_in_any_order():
    files = sorted(counting(1, f"ndvi_{month}.tif", first=number) for number, month in enumerate(MONTHS, 1))
    assert curve(files) == list(range(1, 13))
    assert curve(files, year_start="09-01") == [*range(9, 13), *range(1, 9)]


def test_stacks_of_months_take_the_years_of_their_files():
    files = [counting(MONTHS, "ndvi_2020.tif", first=13), counting(MONTHS, "ndvi_2019.tif")]
    assert curve(files, every="month") == list(range(1, 25))


def test_files_of_one_date_that_differ_in_a_word_are_different_layers():
    files = [
        counting(1, f"ndvi_{kind}_{day}.tif", first) for day in SERIES.days for kind, first in (("min", 1), ("max", 2))
    ]
    scene, values = opened(files)
    assert [layer.name for layer in scene.timeline.layers] == ["ndvi_max", "ndvi_min"]
    assert values.ravel().tolist() == [2, 1] * 6
    halves = [counting(2, f"{kind}_{day}.tif", first) for day in SERIES.days for kind, first in (("a", 1), ("b", 3))]
    assert curve(halves) == [1, 2, 3, 4] * 6


def test_layers_that_differ_in_a_short_number_stay_apart():
    names = each("S2A_2021-0{number}-05_{layer}", range(1, 6), "ndvi_10 ndvi_90") + each(
        "{layer}_2021-0{number}-05", range(1, 6), "red_10pct red_90pct"
    )
    assert opened(counting(names))[0].bands_per_date == 4


def test_tiles_of_one_day_are_one_date():
    one_day = Synthetic.of(count=1)
    with pytest.raises(geneo.GeneoError, match="only one date"):
        opened(collection(one_day.items() + one_day.items(tile="17SPA")), every="month")


def test_serial_numbers_name_no_layers():
    assert curve([counting(1, f"scene{n}_{day}.tif", n) for n, day in enumerate(SERIES.days, 1)]) == [1, 2, 3, 4, 5, 6]


def test_a_date_that_lacks_a_band_keeps_the_roles_of_the_others():
    names = each("{layer}_2021-0{number}-05", range(1, 6), "B02 B03 B04 B08 B8A")
    scene, values = opened(counting(names[:9] + names[10:]), every="month", bands="nir")
    assert scene.timeline.layers[0].name == "B8A" and values.ravel().tolist() == [5, 9.5, 14, 19, 24]


PROBLEMS = {
    "ambiguous": (lambda: [counting(2, f"0{month}-04-2021.tif") for month in range(1, 6)], "ambiguous.*--dates"),
    "missing": (
        lambda: [*SERIES.date_files(), write("late.tif", SERIES.values[0], SERIES.names)],
        "late.tif has no date",
    ),
    "missing, unnamed": (
        lambda: [*SERIES.date_files(are_named=False), write("x.tif", SERIES.values[0])],
        "x.tif has no",
    ),
    "missing band file": (lambda: [*SERIES.band_files(), write("late_B04.tif", SERIES.values[0, 2])], "B04.tif has no"),
    "unlike bands": (lambda: [counting(n + 2, f"{day}.tif") for n, day in enumerate(SERIES.days)], "the same bands"),
    "unlike values": (
        lambda: [*SERIES.date_files(), write("2021-09-09.tif", SERIES.values[0] / 1e4, SERIES.names)],
        "units differ",
    ),
}


@pytest.mark.parametrize("problem", PROBLEMS)
def test_a_problem_is_an_error_with_every_and_otherwise_leaves_a_stack(problem, caplog):
    make, saying = PROBLEMS[problem]
    with pytest.raises(geneo.GeneoError, match=saying):
        opened(make(), every="month")
    assert opened(make())[0].series is None and "plain stack" in caplog.text


def test_products_of_two_levels_are_refused():
    items = SERIES.items()
    items[0]["properties"]["s2:product_type"] = "S2MSI1C"
    with pytest.raises(geneo.GeneoError, match=r"toa reflectance.*give products of one level"):
        opened(collection(items), every="month")


def test_dates_that_lie_decades_apart_stay_a_stack(caplog):
    stack = counting(each("{layer}_{number}0608", [1985, 1995, 2005, 2015, 2024]))
    assert opened(stack)[0].series is None and "--every" in caplog.text


def test_the_periods_keep_within_the_limit_of_bands(monkeypatch):
    stack = Synthetic.of(count=23, step=16).stack()
    monkeypatch.setattr("geneo.limits.BANDS", 70)
    assert opened(stack)[0].timeline.calendar.every == "month"
    with pytest.raises(geneo.GeneoError, match="longer periods with --every"):
        opened(stack, every="16d")


def test_a_layer_of_one_date_stands_beside_the_series():
    scene, values = opened([write("srtm_20000211.tif", SERIES.truth), *SERIES.date_files()], qa_band="SCL")
    assert scene.dates == 6 and np.array_equal(values[24:], [SERIES.truth])


def test_a_dem_stands_beside_files_that_are_named_by_their_dates_alone():
    files = [counting(1, f"{day}.tif", number) for number, day in enumerate(SERIES.days, 1)]
    assert curve([counting(1, "dem.tif", 99), *files]) == [1, 2, 3, 4, 5, 6, 99]


def test_bands_picks_layers_by_name_and_the_stack_by_number():
    files = [counting(each("{layer}_2021-0{number}-05", range(1, 8))), counting(1, "dem.tif", first=99)]
    assert curve(files, bands="nir,dem") == [2, 4, 6, 8, 10, 12, 14, 99]
    scene, values = opened(files, bands="3-12", every="month")
    assert scene.dates == 5 and values.ravel().tolist() == list(range(3, 13))
    assert opened(files, bands="1-4")[0].series is None and curve(files, bands="2") == [2]
    assert curve(files, bands="2", every="season") == [4, 10, 14]
    with pytest.raises(geneo.GeneoError, match="has no band 'nirr'; did you mean 'nir'"):
        opened(files, bands="nirr")


UNDATED = {
    "stack": lambda: ([SERIES.stack(name=None)], {"dates": DATES, "band_names": NAMES}),
    "steps": lambda: ([SERIES.stack(name="{layer}_t{step}", by_layer=True)], {"dates": SERIES.days}),
    "files": lambda: (SERIES.date_files("{step}.tif")[::-1], {"dates": np.array(SERIES.days[::-1], "datetime64[ns]")}),
    "ambiguous files": lambda: (SERIES.date_files("{day:%m}-04-2021.tif"), {"dates": DATES}),
    "band files": lambda: (SERIES.band_files("{layer}_{step}x.tif"), {"dates": DATES}),
    "each band file": lambda: (SERIES.band_files("{layer}_{step}x.tif"), {"dates": np.repeat(SERIES.days, 5)}),
    "unnamed files": lambda: (SERIES.date_files(are_named=False), {"band_names": NAMES}),
    "unnamed dated bands": lambda: ([SERIES.stack(name="{day}")], {"band_names": NAMES}),
    "numbered QA": lambda: ([SERIES.stack(name=None)], {"dates": DATES, "qa_band": "5:values=9"}),
}


@pytest.mark.parametrize("form", UNDATED)
def test_options_supply_the_dates_and_the_names(form):
    expected = opened(SERIES.stack(), qa_band="SCL")[1]
    files, options = UNDATED[form]()
    dem = write("dem.tif", SERIES.truth)
    if form == "each band file":
        options["dates"] = [*options["dates"], None]
    scene, values = opened([*files, dem], **({"qa_band": "SCL"} | options))
    assert sorted(scene.timeline.days) == SERIES.days and np.array_equal(values, [*expected, SERIES.truth])


def test_dates_from_a_file_and_from_a_run_file(cli):
    Path("job").mkdir()
    Path("job/dates.csv").write_text("# the passes\ndate\n" + "\n".join(f"{day:%d %b %Y}" for day in SERIES.days))
    SERIES.stack("job/a.tif", name="{layer}")
    SERIES.labels("job/labels.tif")
    for dates in ("dates.csv", f"[{DATES}]"):
        Path("job/run.yaml").write_text(f"scene: a.tif\nlabels: labels.tif\nqa-band: SCL\ndates: {dates}\n")
        cli("train-tree", "-c", "job/run.yaml", "-o", "m.txt", "--holdout", 0)
        assert list(load_model(Path("m.txt")).timeline.days) == SERIES.days


@pytest.mark.parametrize(
    ("dates", "saying"),
    [
        ("2021-01-01,2021-02-01,2021-03-01,2021-04-01", "has 4 dates, for 1 file with 30 bands"),
        ("03-04-2021,05-04-2021", "ambiguous"),
        ("2021-01-01,soon", "'soon' is no date"),
        ("b.tif 2021-01-01,a.tif 2021-02-01", "more than a date"),
        ("2021-02-30,2021-04-31", "is no"),
        ([datetime(2021, 1, 1), 2.5], "give a list of dates"),
    ],
)
def test_mistaken_dates(dates, saying):
    with pytest.raises(geneo.GeneoError, match=saying):
        opened(SERIES.stack(name=None), dates=dates)


def trained(scene, **options):
    return geneo.train_tree(scene, SERIES.labels(), "m.txt", holdout=0, **({"qa_band": "SCL"} | options)).model


def test_a_model_moves_its_calendar_to_the_scenes_year():
    model = trained(SERIES.stack())
    later = Synthetic.of(count=9, first=date(2024, 2, 20), step=25)
    scene, _ = opened(later.date_files(), model)
    assert str(scene.timeline.calendar) == "6 periods of a month, from 1 Mar 2024 to 31 Aug 2024"
    assert [look.period for look in scene.series.looks] == [-1, 0, 1, 2, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("by_layer", [False, True])
@pytest.mark.parametrize("name", [None, "{layer}", "band_{step}{layer}x"])
def test_a_like_stack_without_dates_takes_the_trainings(name, by_layer, caplog):
    newest_first = Synthetic(SERIES.days[::-1], SERIES.values[::-1], SERIES.truth)
    model = trained(newest_first.stack(by_layer=by_layer), qa_band=None)
    expected = opened("stack.tif", model)[1]
    assert np.array_equal(opened(newest_first.stack("like.tif", name, by_layer), model)[1], expected)
    assert "taken to hold the training's 6" in caplog.text


def test_a_model_that_was_given_dates_and_names_needs_neither_again():
    for options in ({"band_names": NAMES}, {"qa_band": "5:values=9"}):
        model = trained(SERIES.stack(name=None), dates=DATES, **options)
        assert np.array_equal(opened("stack.tif", model)[1], opened("stack.tif", dates=DATES, qa_band="5:values=9")[1])


def test_a_model_picks_the_same_positions_from_a_like_stack():
    long = Synthetic.of(count=30)
    model = trained(long.stack(), qa_band=None, bands="1-30")
    expected = opened("stack.tif", bands="1-30")[1]
    assert np.array_equal(opened("stack.tif", model)[1], expected)
    assert np.array_equal(opened(long.stack(name=None), model)[1], expected)
    assert np.array_equal(opened(long.stack(name="{layer}"), model)[1], expected)


def test_steps_that_are_picked_in_another_order_are_not_given_the_trainings_dates():
    model = trained(SERIES.stack(), qa_band=None, bands="29,24,19,14,9,4")
    with pytest.raises(geneo.GeneoError, match=r"without dates.*--dates"):
        opened(SERIES.stack(name="{layer}"), model)


def test_single_bands_that_are_picked_from_many_dates_stay_a_stack():
    stack = counting(each("{layer}_2021-0{number}-05", range(1, 7)))
    assert curve(stack, bands="1,2,4,6,8,10,11") == [1, 2, 4, 6, 8, 10, 11]
    assert opened(stack, bands="1,2,4,6,8,10,11", every="month")[0].dates == 6


def test_layers_that_were_reordered_by_name_are_not_taken_by_their_order():
    model = trained(SERIES.date_files(), qa_band=None, bands="SCL,B8A,B04,B03,B02")
    expected = opened(SERIES.stack(), model)[1]
    unnamed = SERIES.stack(name=None)
    with pytest.raises(geneo.GeneoError, match=r"lacks the model's.*--band-names"):
        opened(unnamed, model)
    assert np.array_equal(opened(unnamed, model, band_names=NAMES)[1], expected)


@pytest.mark.parametrize(
    ("scene", "saying"),
    [
        (lambda: SERIES.date_files()[0], "only one date, but the model reads 6 periods"),
        (lambda: Synthetic.of(count=7).stack(name="{layer}"), "7 steps without dates.*--dates"),
        (lambda: counting(23), "no dates.*--dates"),
        (lambda: SERIES.band_files()[1::5], "lacks the model's blue, red, nir"),
    ],
)
def test_scenes_that_a_model_of_a_series_cannot_read(scene, saying):
    model = trained(SERIES.stack())
    with pytest.raises(geneo.GeneoError, match=saying):
        opened(scene(), model)


def test_a_model_needs_its_undated_bands():
    model = trained([SERIES.stack(), write("dem.tif", SERIES.truth)])
    assert len(opened([write("height.tif", SERIES.truth), "stack.tif"], model)[1]) == 25
    with pytest.raises(geneo.GeneoError, match="lacks the model's dem"):
        opened("stack.tif", model)


def test_a_model_of_steps_needs_as_many():
    model = trained(SERIES.stack(name="{layer}"))
    assert opened(SERIES.stack(), model)[0].dates == 6
    with pytest.raises(geneo.GeneoError, match="has 7 dates, but the model was trained on 6 steps"):
        opened(Synthetic.of(count=7).stack(name="{layer}"), model)


def test_a_model_of_a_stack_opens_a_stack():
    assert opened(SERIES.stack(), linear_model("m.txt", 30, "D1"))[0].series is None


def test_a_file_that_states_its_calendar(caplog):
    names = each("{layer}_{number}", ["2021-02-15", "2021-05-15", "2021-08-15"], "B02 B03 B04 B8A")
    path = counting([*names, "dem"], tags={"GENEO_CALENDAR": "every=season year-start=11-15"})
    scene, values = opened(path)
    assert str(scene.timeline.calendar) == "3 periods of a season, from 15 Feb 2021 to 14 Nov 2021"
    assert values.ravel().tolist() == list(range(1, 14)) and not caplog.text
    opened(path, trained(SERIES.stack()))
    assert "written with other periods" in caplog.text


def test_several_scenes_share_the_first_ones_calendar():
    later = Synthetic.of(count=12, first=date(2023, 3, 2), step=15).stack("later.tif", by_layer=True)
    entries = [{"scene": scene, "labels": SERIES.labels()} for scene in (SERIES.stack(), later)]
    result = geneo.train_tree(training=entries, output="m.txt", qa_band="SCL", holdout=0)
    assert sum(result.pixels.values()) == 288 and load_model(result.model).timeline.calendar.start.year == 2021


def test_a_search_follows_the_model_that_it_starts_from(cli):
    common = (SERIES.stack(), "--labels", SERIES.labels(), "--holdout", 0)
    for every in ("season", "none"):
        cli("evolve-equation", *common, *QUICK[2:], "--class", 1, "--every", every, "-o", "first.txt")
        cli("evolve-equation", *common, *QUICK[2:], "--class", 1, "--start", "first.txt", "-o", "second.txt")
        first, second = (load_model(Path(path)).timeline for path in ("first.txt", "second.txt"))
        assert (first and first.calendar) == (second and second.calendar)
    cli("evolve-equation", *common, *QUICK[2:], "--class", 1, "--start", "d4 - d24", "-o", "m.txt", "--map", "map.tif")
    assert load_model(Path("m.txt")).timeline is None and read("map.tif").any()


def test_an_undated_file_takes_no_date_from_the_projects_folder_or_from_a_year():
    forms = [SERIES.date_files("run_20240101/{day}.tif"), [SERIES.stack("run_20240101/stack.tif")]]
    for files, name in itertools.product(forms, ("late", "late_2021")):
        with pytest.raises(geneo.GeneoError, match=f"{name}.tif has no date"):
            opened([*files, write(f"run_20240101/{name}.tif", SERIES.values[0], SERIES.names)], every="month")


def test_shuffled_files_without_years_stay_within_a_year():
    files = [counting(1, f"ndvi_doy{number}.tif", number) for number in (10, 300, 40, 330, 70)]
    assert curve(files, every="step") == [10, 40, 70, 300, 330]


def test_bands_in_alphabetical_order_of_their_months_stay_within_a_year():
    assert opened(counting(sorted(MONTHS)))[0].dates == 12


def test_a_model_counts_dates_without_years_from_its_own_first_month():
    model = trained(Synthetic.of(first=date(2021, 10, 8)).stack())
    files = Synthetic.of(first=date(2021, 10, 8)).date_files("{day:%m_%b}.tif")
    assert np.array_equal(opened(sorted(files), model)[1], opened("stack.tif", model)[1])


def test_layers_that_share_a_band_number_stay_apart():
    assert curve(counting(each("{layer}_2021-0{number}", range(1, 6), "B4_mean B4_max"))) == list(range(1, 11))


def test_unnamed_files_are_layers_by_their_folders():
    files = [path for path in SERIES.band_files("{layer}x/{day}.tif") if "B0" in str(path)]
    assert [layer.name for layer in opened(files)[0].timeline.layers] == ["B02x", "B03x", "B04x"]


def test_a_catalogues_nir_is_the_broad_band_beside_nir08():
    scene, _ = opened(counting(each("{layer}_2021-0{number}", range(1, 6), "nir nir08")))
    assert [layer.role for layer in scene.timeline.layers] == ["nir_broad", "nir"]


def test_a_sensor_whose_numbers_are_among_anothers_keeps_its_roles():
    names = each("SR_B{number}_2011-0{layer}", [1, 2, 3, 4, 5, 7], "1 2 3")
    names += each("SR_B{number}_2011-0{layer}", range(1, 8), "4 5")
    assert curve(counting(names), bands="red") == [7, 8, 9, 25, 26]


def test_band_names_repeat_along_a_long_stack_only():
    assert opened(counting(10), band_names="red,nir")[0].dates == 5
    with pytest.raises(geneo.UsageError, match="2 names, for 8 bands"):
        opened(counting(8), band_names="red,nir")


def test_a_dated_file_with_other_bands_is_reported(caplog):
    opened([*SERIES.date_files(are_named=False), write("odd_20210909.tif", SERIES.values[0, :3])])
    assert "odd_20210909.tif has other bands" in caplog.text


def test_a_model_takes_either_nir_and_warns_of_another_name(caplog):
    model = trained(SERIES.stack(), bands="nir")
    assert curve(counting(each("{layer}_2021-0{number}", range(3, 9), "red nirbroad")), model=model, qa="none")[0] == 2
    assert not caplog.text
    opened(counting(each("ndvi_2021-0{number}", range(3, 9), "x")), model, qa="none")
    assert "its layer ndvi is taken for the model's nir" in caplog.text


def test_one_date_or_a_stack_in_an_unknown_order_is_not_taken_for_the_trainings():
    model = trained(SERIES.stack(), bands="nir")
    with pytest.raises(geneo.GeneoError, match="has no dates"):
        opened(counting(["blue", "green", "red", "nir", "swir1", "swir2"]), model, qa="none")
    model = trained(SERIES.stack(), bands="nir,red")
    with pytest.raises(geneo.GeneoError, match="has no dates"):
        opened(counting(12), model, qa="none")


def test_dates_are_for_the_main_scene_and_not_for_the_one_it_is_matched_to(cli):
    model = trained(SERIES.stack())
    clearer = Synthetic.of(first=date(2023, 3, 1), step=36)
    like = clearer.stack("like.tif", name="{layer}")
    dates = ",".join(map(str, clearer.days))
    outcome = cli.run("apply", model, like, "--dates", dates, "--match", "stack.tif", "-o", "map.tif")
    assert (
        "stack.tif is a series of 6 looks at blue, green, red, nir, in 6 periods of a month, from 1 Mar 2021"
        in outcome.err
    )
