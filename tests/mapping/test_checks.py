"""The checks that judge a map by the ground that its model remembers."""

import re
from pathlib import Path

import numpy as np
import pytest
from rasterio.transform import from_origin

import geneo
from geneo.model.file import load_model, model_text
from tests import synthetic
from tests.files import DATA, FORMATS, NORTH, PAIR, SAMPLE, WEST, floats, linear_model, read, write

ELSEWHERE = from_origin(WEST + 90_000, NORTH, 30, 30)


@pytest.fixture
def cover():
    cover = synthetic.landscape()
    synthetic.write_first_year(cover)
    geneo.train_tree("2020.tif", "labels.tif", "m.txt", holdout=0)
    return cover


def test_a_ruined_map_is_refused_with_its_remedy_and_a_matched_one_passes(cli, cover):
    write("2021.tif", synthetic.hazy(2021, cover))
    warned = cli("apply", "m.txt", "2021.tif", "-o", "map.tif", "--json")
    assert (read("map.tif", 1) == cover).mean() < 0.7
    assert warned.json["drifted"] and "--match" in warned.err and "geneo update" in warned.err
    assert warned.json["radiometry_share"] == pytest.approx((read("map.tif", 1) != cover).mean(), abs=0.05)
    assert cli("apply", "m.txt", "2021.tif", "-o", "map.tif", "--json", "--tile", 37).json == warned.json

    cli.refuses("apply", "m.txt", "2021.tif", "-o", "new.tif", "--strict", saying="radiometry", status=3)
    cli("apply", "m.txt", "2021.tif", "-o", "new.tif", "--strict", "--match", "2020.tif")
    assert (read("new.tif", 1) == cover).mean() > 0.98


def test_the_same_ground_is_known_on_another_grid(cover):
    finer = synthetic.hazy(2021, cover).repeat(2, axis=1).repeat(2, axis=2)[:, 40:, 60:]
    write("2021.tif", finer, transform=from_origin(WEST + 30 * 30, NORTH - 30 * 20, 15, 15))
    assert "radiometry" in geneo.apply("m.txt", "2021.tif", "map.tif").problems[0]


def test_good_maps_pass(cover):
    flooded = cover.copy()
    flooded[:50] = 4
    scenes = {
        "a slight difference": write("a.tif", synthetic.seen_in(2021, cover, gains=1.03, offsets=20)),
        "a flood": write("b.tif", synthetic.seen_in(2021, flooded)),
        "a corner": write("c.tif", synthetic.seen_in(2021, cover)[:, :40, :40]),
        "a city elsewhere": write("d.tif", synthetic.seen_in(2021, np.full_like(cover, 3)), transform=ELSEWHERE),
    }
    for name, scene in scenes.items():
        assert geneo.apply("m.txt", scene, "map.tif").problems == (), name


def test_a_class_that_takes_over_the_same_ground_is_reported(cover):
    write("2021.tif", synthetic.seen_in(2021, np.full_like(cover, 2)).swapaxes(1, 2))
    (problem,) = geneo.apply("m.txt", "2021.tif", "map.tif").problems
    assert re.match(r"class 2 fields covers (99|100).*, and covered 2\d", problem)


def test_unfamiliar_ground_is_reported_anywhere(cover):
    clouded = synthetic.seen_in(2021, cover)
    clouded[:, :60] = 9000
    result = geneo.apply("m.txt", write("2021.tif", clouded, transform=ELSEWHERE), "map.tif")
    assert result.to_dict()["unfamiliar_share"] == pytest.approx(0.4, abs=0.03)
    assert any("unlike anything" in problem for problem in result.problems)


def test_an_edited_model_is_not_held_to_its_old_shares(cover):
    geneo.evolve_equation("2020.tif", "labels.tif", "m.txt", classes="water", holdout=0)
    text = re.sub(r"threshold: .*", "threshold: -1e9", Path("m.txt").read_text())
    Path("m.txt").write_text(text)
    result = geneo.apply("m.txt", "2020.tif", "map.tif", strict=True)
    assert result.counts[0] == 0


def test_a_skipped_scene_repeats_its_warning(cli, cover):
    write("2021.tif", synthetic.hazy(2021, cover))
    first = cli("apply", "m.txt", "--each", "2021.tif", "--out-dir", "maps", "--cog", "--json", "-q")
    again = cli("apply", "m.txt", "--each", "2021.tif", "--out-dir", "maps", "--cog", "--json", "-q")
    assert again.json["skipped"] == 1 and "radiometry" in again.err and again.err == first.err
    assert again.json["scenes"][0]["warnings"] == first.json["scenes"][0]["warnings"]


def test_the_ground_reads_back_exactly():
    sample = FORMATS / "v1-feature-ground.txt"
    model = load_model(sample)
    assert model_text(model).split("ground:")[1] == sample.read_text().split("ground:")[1]
    assert model.training_summary.dates == 2
    assert geneo.apply(sample, PAIR, "map.tif", strict=True).to_dict()["radiometry_share"] < 0.01


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('crs: "EPSG', 'crs: "http://example.invalid/EPSG', "crs"),
        ("spots: [", "spots: [1", "a letter for each"),
        ("size: [", "size: [-", "size"),
        ("transform: [30", "transform: [0", "geotransform"),
    ],
)
def test_a_damaged_memory_is_refused(cli, old, new, words):
    Path("m.txt").write_text((FORMATS / "v1-feature-ground.txt").read_text().replace(old, new))
    cli.refuses("apply", "m.txt", *PAIR, "-o", "map.tif", saying=["m.txt: ground", words])


class TestTwoDates:
    """The files' names and bands say nothing of their dates."""

    @pytest.fixture(autouse=True)
    def dates(self):
        self.before, self.after = (floats(path).astype(np.float32) for path in PAIR)
        labels = write("labels.tif", read(SAMPLE / "train.tif"), nodata=255)
        geneo.evolve_equation([write("a.tif", self.before), write("b.tif", self.after)], labels, "m.txt", classes=5)

    @staticmethod
    def problems(first, second):
        files = [write("x.tif", first, transform=ELSEWHERE), write("y.tif", second, transform=ELSEWHERE)]
        return " ".join(geneo.apply("m.txt", files, "map.tif").problems)

    def test_swapped(self):
        assert "swapped" in self.problems(self.after, self.before)

    def test_one_date_shifted(self):
        assert "date 2 are shifted by about 0.1" in self.problems(self.before, self.after + 0.12)

    def test_a_fire_and_a_year_without_one_pass(self):
        assert self.problems(self.before, self.after) == ""
        assert self.problems(self.before, self.before * 1.02) == ""
        assert not geneo.apply("m.txt", ["a.tif", "a.tif"], "map.tif").drifted


@pytest.mark.real_data
def test_real_fires_pass_unless_their_dates_are_swapped_or_shifted():
    def dates(name):
        return [DATA / f"fires/{name}_{date}.tif" for date in ("pre", "post")]

    training = [{"scene": dates(name), "labels": DATA / f"fires/{name}_mask.tif"} for name in ("1-7", "5", "DOVE")]
    geneo.evolve_feature(training=training, output="m.txt", holdout=0)
    for name in ("10TH", "4-8", "LIDIA"):
        before, after = map(floats, dates(name))
        for first, second, words in [
            (before, after, ""),
            (before, before, ""),
            (after, before, "swapped"),
            (before, after + 1000, "shifted"),
        ]:
            problems = geneo.apply("m.txt", [write("a.tif", first), write("b.tif", second)], "map.tif").problems
            assert bool(problems) == bool(words) and words in " ".join(problems), name


def train_on_a_ramp(feature_share):
    """Band 1 is spread evenly from 1000 to 2000, in fields of 5 x 5 pixels. Its highest values are the feature."""
    rng = np.random.default_rng(0)
    ramp = rng.permutation(np.linspace(1000, 2000, 3600)).reshape(60, 60).repeat(5, axis=0).repeat(5, axis=1)
    labels = write("labels.tif", np.uint8(1 + (ramp > 2000 - 1000 * feature_share)))
    geneo.train_tree(write("2020.tif", ramp.astype(np.float32)), labels, "m.txt", classes=2, holdout=0)
    return ramp.astype(np.float32)


@pytest.mark.parametrize(
    ("feature_share", "moved", "warns"),
    [(0.5, 0.09, False), (0.5, 0.14, True), (0.03, 0.09, True), (0.12, -0.1, True), (0.01, 0.04, False)],
    ids=["9 points lost", "14 points lost", "a class quadruples", "a class all but goes", "a rare class grows"],
)
def test_radiometry_matters_from_twelve_points_or_a_tripled_class(feature_share, moved, warns):
    """The gain leaves the dark end where it was, and takes that share of the ground across the threshold."""
    ramp = train_on_a_ramp(feature_share)
    gain = (1 - feature_share) / (1 - feature_share - moved)
    result = geneo.apply("m.txt", write("2021.tif", 1000 + gain * (ramp - 1000)), "map.tif").to_dict()
    assert result["radiometry_share"] == pytest.approx(abs(moved), abs=0.02)
    assert ["radiometry" in problem for problem in result["problems"]] == [True] * warns


@pytest.mark.parametrize(("moved", "warns"), [(0.18, False), (0.32, True)])
def test_a_quarter_of_the_map_may_move_between_classes(moved, warns):
    """The fields are shuffled, so no gain and offset relate the two years."""
    train_on_a_ramp(0.5)
    is_high = np.random.default_rng(1).random((60, 60)) < 0.5 + moved
    fields = np.random.default_rng(2).uniform(1000, 1500, (60, 60)) + 500 * is_high
    scene = fields.repeat(5, axis=0).repeat(5, axis=1)
    assert geneo.apply("m.txt", write("2021.tif", scene), "map.tif").drifted == warns
    assert not geneo.apply("m.txt", write("part.tif", scene[:150]), "map.tif").drifted
    assert not geneo.apply("m.txt", write("wider.tif", np.tile(scene, 2)), "map.tif").drifted


@pytest.mark.parametrize(
    ("rows", "value", "share", "warns"),
    [(75, 3700, 0.25, False), (105, 3700, 0.35, True), (105, -700, 0.35, True), (105, 3300, 0, False)],
)
def test_unfamiliar_is_one_and_a_half_ranges_out_and_matters_from_30_percent(rows, value, share, warns):
    ramp = train_on_a_ramp(0.5)
    ramp[:rows] = value
    result = geneo.apply("m.txt", write("2021.tif", ramp, transform=ELSEWHERE), "map.tif").to_dict()
    assert result["unfamiliar_share"] == pytest.approx(share, abs=0.03)
    assert any("unlike anything" in problem for problem in result["problems"]) == warns


def test_a_scene_may_be_like_any_of_the_training_scenes_of_its_ground():
    brighter = 1.15 * train_on_a_ramp(0.5)
    training = [
        {"scene": "2020.tif", "labels": "labels.tif"},
        {"scene": write("2021.tif", brighter), "labels": write("later.tif", np.uint8(1 + (brighter > 1500)))},
    ]
    geneo.train_tree(training=training, output="m.txt", holdout=0)
    for scene in ("2020.tif", "2021.tif"):
        assert geneo.apply("m.txt", scene, "map.tif").to_dict()["radiometry_share"] < 0.02


def test_update_is_no_remedy_for_a_cluster_model(cover):
    geneo.cluster("2020.tif", "map.tif", clusters=4, model="m.txt")
    problems = geneo.apply("m.txt", write("2021.tif", synthetic.hazy(2021, cover)), "map.tif").problems
    assert "--match" in " ".join(problems) and "update" not in " ".join(problems)


def test_a_class_map_of_two_dates_knows_them_swapped():
    """Forest is cleared between the dates, and never grows back."""
    before = synthetic.landscape()
    is_cleared = (before == 1) & (np.indices(before.shape)[0] < 90)
    dates = [synthetic.seen_in(2020, before), synthetic.seen_in(2021, before)]
    dates[1][:, is_cleared] += np.float32([[0], [0], [0], [0], [2500], [2500]])
    labels = write("labels.tif", np.where(is_cleared, 5, before).astype(np.uint8))
    geneo.train_tree([write("a.tif", dates[0]), write("b.tif", dates[1])], labels, "m.txt", holdout=0)

    first, second = (write(f"{name}.tif", date, transform=ELSEWHERE) for name, date in zip("xy", dates, strict=True))
    assert "swapped" in " ".join(geneo.apply("m.txt", [second, first], "map.tif").problems)
    assert not geneo.apply("m.txt", [first, second], "map.tif").drifted
    assert not geneo.apply("m.txt", [first, first], "map.tif").drifted


def test_a_weak_model_loses_less_accuracy_by_the_same_change():
    ramp = train_on_a_ramp(0.5)
    Path("m.txt").write_text(re.sub(r"scores: .*(\n .*)*", "scores: {held-out: 0.75}", Path("m.txt").read_text()))
    for moved, warns in ((0.18, False), (0.27, True)):
        scene = write("2021.tif", 1000 + (ramp - 1000) * 0.5 / (0.5 - moved))
        assert ("radiometry" in " ".join(geneo.apply("m.txt", scene, "map.tif").problems)) == warns


def test_changed_spectra_explain_even_a_third_of_the_map(cover):
    ploughed = cover.copy()
    ploughed[np.cumsum(cover != 2).reshape(cover.shape) < 0.36 * cover.size] = 2
    assert geneo.apply("m.txt", write("2021.tif", synthetic.seen_in(2021, ploughed)), "map.tif").problems == ()


def test_dates_that_were_as_far_apart_in_training_pass():
    cover = synthetic.landscape()
    dates = [write("a.tif", synthetic.seen_in(2020, cover)), write("b.tif", synthetic.seen_in(2021, cover) + 1500)]
    geneo.train_tree(dates, write("labels.tif", cover), "m.txt", holdout=0)
    assert geneo.apply("m.txt", dates, "map.tif").problems == ()


def test_a_model_without_ground_still_knows_swapped_dates():
    text = (FORMATS / "v1-feature-ground.txt").read_text()
    Path("m.txt").write_text(text[: text.index("ground:")])
    dates = [write(f"{name}.tif", floats(path)) for name, path in zip("ab", PAIR, strict=True)]
    assert not geneo.apply("m.txt", dates, "map.tif").drifted
    assert "swapped" in " ".join(geneo.apply("m.txt", dates[::-1], "map.tif").problems)


def test_a_few_pixels_are_not_judged(cover):
    result = geneo.apply("m.txt", write("few.tif", np.full((6, 5, 5), 1e6, np.float32)), "map.tif")
    assert result.problems == () and result.to_dict()["unfamiliar_share"] is None


def test_strict_tells_every_problem(cli, cover):
    write("2021.tif", synthetic.seen_in(2021, cover, gains=100))
    outcome = cli.run("apply", "m.txt", "2021.tif", "-o", "map.tif", "--strict", "--json")
    problems = outcome.json["problems"]
    assert outcome.status == 3 and len(problems) > 1 and all(problem in outcome.err for problem in problems)


def test_an_event_may_shrink_or_be_absent_but_radiometry_must_not_swell_it():
    """Each date has two bands, and the event is the upper half of a ramp in the second date."""
    ramp = train_on_a_ramp(0.5)
    earlier = write("a.tif", [ramp.T, ramp[::-1]])
    geneo.train_tree([earlier, write("b.tif", [ramp, ramp[::-1]])], "labels.tif", "m.txt", classes=2, holdout=0)

    def suggests_matching(later):
        problems = geneo.apply("m.txt", [earlier, write("b.tif", [later, ramp[::-1]])], "map.tif").problems
        return "--match" in " ".join(problems)

    assert suggests_matching(ramp + 200)
    assert not suggests_matching(ramp - 200)
    assert not suggests_matching(500 + ramp[:, ::-1] / 2)


@pytest.mark.parametrize(
    "season",
    [{"gains": np.array([1, 1, 1, 1.5, 1, 1])}, {"offsets": np.array([3000, 2500, 2000, 0, 1000, 500])}],
    ids=["greener", "unlike shifts"],
)
def test_a_season_is_neither_swapped_dates_nor_an_offset(season):
    """The feature is a fall in the near infrared, which greening would show everywhere in reverse."""
    cover = synthetic.landscape().clip(max=3)
    dates = [write("a.tif", synthetic.seen_in(2020, cover)), write("b.tif", synthetic.seen_in(2021, cover, **season))]
    assert geneo.apply(linear_model("m.txt", 12, "D4 - D10", 500), dates, "map.tif").problems == ()


def test_a_flood_over_most_of_the_scene_is_no_swap_of_bands(cover):
    flooded = cover.copy()
    flooded[np.cumsum(cover != 4).reshape(cover.shape) < 0.36 * cover.size] = 4
    result = geneo.apply("m.txt", write("2021.tif", synthetic.seen_in(2021, flooded)), "map.tif")
    assert [band.problem for band in result.drift if band.problem] == []


def test_swapped_dates_are_found_in_bands_that_are_negative():
    """Radar scenes in decibels are. A wetter season lifts all of the second date."""
    rng = np.random.default_rng(0)
    before, after = rng.normal(-12, 0.5, (2, 2, 100, 100))
    after[:, :20] -= 6
    model = linear_model("m.txt", 4, "D1 - D3", 3)

    def problems(first, second):
        return " ".join(geneo.apply(model, [write("a.tif", first), write("b.tif", second)], "map.tif").problems)

    assert "swapped" not in problems(before, after + 4)
    assert "swapped" in problems(after + 4, before)
