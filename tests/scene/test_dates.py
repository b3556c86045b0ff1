"""How many dates a scene has, as the model trained on it records."""

import re
from pathlib import Path

import numpy as np
import pytest

import geneo
from tests.files import write

SENTINEL_2 = "B2 B3 B4 B5 B6 B7 B8 B8A B11 B12"
RNG = np.random.default_rng(0)


def stack(path, count, names=None):
    return write(path, RNG.uniform(100, 200, (count, 12, 12)).astype(np.float32), names)


def dates_of(scene):
    geneo.cluster(scene, "map.tif", clusters=2, model="m.txt")
    return int(re.search(r"dates: (\d+)", Path("m.txt").read_text())[1])


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        (SENTINEL_2, 1),
        (f"{SENTINEL_2} {SENTINEL_2}", 2),
        ("blue green red nir", 1),
        ("red nir red nir red nir", 3),
        ("2019_red 2019_nir 2019_swir 2024_red 2024_nir 2024_swir", 2),
        ("B3_may B4_may B5_may B3_august B4_august B5_august", 2),
        ("swir1 swir2 thermal1 thermal2", 1),
    ],
)
def test_repeating_names_are_dates(names, expected):
    assert dates_of(stack("scene.tif", len(names.split()), names.split())) == expected


@pytest.mark.parametrize(
    ("sizes", "expected"), [([6], 1), ([10], 1), ([3, 3], 2), ([2, 2, 2], 3), ([4, 2], 1), ([1, 1, 1, 1], 1)]
)
def test_unnamed_bands_are_a_date_for_each_like_file(sizes, expected):
    files = [stack(f"{name}.tif", size) for name, size in zip("abcd", sizes, strict=False)]
    assert dates_of(files) == expected


def test_names_win_over_files():
    assert dates_of([stack("a.tif", 2, ["blue", "green"]), stack("b.tif", 2, ["red", "nir"])]) == 1


def test_unnamed_bands_take_their_dates_from_the_files_names():
    parts = ("visible_pre", "infrared_pre", "visible_post", "infrared_post")
    assert dates_of([stack(f"{part}.tif", 2) for part in parts]) == 2


def test_a_model_of_two_dates_reads_one_unnamed_file_as_two(cli):
    dates_of([stack("a.tif", 3), stack("b.tif", 3)])
    bands = RNG.uniform(100, 200, (6, 12, 12))
    bands[3:] += 120
    assert "date 2" in cli("apply", "m.txt", write("both.tif", bands), "-o", "new.tif").err


@pytest.mark.parametrize("train", [geneo.evolve_equation, geneo.evolve_feature])
def test_a_search_sees_six_unnamed_bands_as_it_sees_six_named_ones(train):
    bands = RNG.uniform(100, 200, (6, 30, 30)).astype(np.float32)
    change_of_index = (bands[0] - bands[1]) / (bands[0] + bands[1]) - (bands[3] - bands[4]) / (bands[3] + bands[4])
    write("labels.tif", (change_of_index > 0).astype(np.uint8), nodata=255)

    def program(scene):
        text = train(scene, "labels.tif", generations=2, holdout=0).text
        return re.sub(r"(?m)^#.*\n", "", text[: text.index("threshold")])  # the comments hold the bands' names

    as_one_date = program(write("named.tif", bands, [f"x{number}" for number in range(6)]))
    assert program(write("unnamed.tif", bands)) == as_one_date
    assert program([write("a.tif", bands[:3]), write("b.tif", bands[3:])]) != as_one_date
