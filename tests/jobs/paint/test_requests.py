"""What the page's requests do to the label file, the model and the map. No browser is needed."""

import io
import socket
import threading
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
import rasterio
import waitress
from PIL import Image
from rasterio.transform import from_origin

import geneo
from tests.files import NORTH, WEST, box, geojson, named, read, write

WHOLE = "0,0,40,60"


class Page:
    """Runs `geneo.paint` on a thread. It stands in for Waitress, and hands its requests straight to the application."""

    def __init__(self, pool):
        self._pool = pool
        self._stop = threading.Event()

    def create_server(self, app, sockets, **_):
        self.client = app.test_client()
        self.listening_on = sockets[0].getsockname()
        return SimpleNamespace(run=self._stop.wait)

    def open(self, **options):
        address = Future()
        self._stop.clear()
        self._run = self._pool.submit(geneo.paint, "scene.tif", "painted.tif", ready=address.set_result, **options)
        wait([address, self._run], return_when=FIRST_COMPLETED)
        if self._run.done():
            raise self._run.exception()
        self.address = urlsplit(address.result())
        self.token = dict(parse_qsl(self.address.query))
        return self

    def stop(self):
        self._stop.set()

    def close(self):
        self.stop()
        return self._run.result()

    def get(self, route, **query):
        return self.client.get(route, query_string=self.token | query)

    def post(self, route, **body):
        return self.client.post(route, query_string=self.token, json=body)

    def picture(self, layer, window=WHOLE, **query):
        return np.array(Image.open(io.BytesIO(self.get(f"/view/{layer}", window=window, **query).data)))

    def fill(self, code, top, left, bottom, right):
        corners = [[left, top], [right, top], [right, bottom], [left, bottom]]
        return self.post("/stroke", tool="polygon", points=corners, code=code).json

    def evolve(self):
        """From two strokes of each class: true on the toy's bright half."""
        for top in (5, 30):
            self.fill(0, top, 5, top + 5, 15)
            self.fill(1, top, 45, top + 5, 55)
        return self.post("/evolve").json["model"]

    @property
    def classes(self):
        return {entry["name"]: entry["pixels"] for entry in self.get("/state").json["classes"]}


@pytest.fixture
def page(toy, monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        page = Page(pool)
        monkeypatch.setattr(waitress, "create_server", page.create_server)
        yield page
        page.stop()


def painted(code):
    return int((read("painted.tif") == code).sum())


def test_it_listens_on_loopback_with_a_new_token_in_every_run(page):
    first = page.open().token
    assert page.listening_on == ("127.0.0.1", page.address.port)
    page.close()
    assert page.open().token != first


def test_a_port_that_is_taken_is_named(page):
    with socket.create_server(("127.0.0.1", 0)) as taken, pytest.raises(geneo.GeneoError, match="--port"):
        page.open(port=taken.getsockname()[1])


def test_the_page_may_load_nothing_from_elsewhere_and_is_never_cached(page):
    headers = page.open().get("/").headers
    assert "default-src 'none'" in headers["Content-Security-Policy"]
    assert (headers["Cache-Control"], headers["Referrer-Policy"]) == ("no-store", "same-origin")


def test_a_stroke_without_the_token_paints_nothing(page):
    page.open().token = {}
    assert page.post("/stroke", tool="brush", points=[[5, 5]], code=1).status_code == 403
    assert not Path("painted.tif").exists()


def test_classes_are_true_and_false_unless_they_are_named(page):
    assert page.open().close().to_dict()["classes"] == [1, 0]
    assert page.open(classes="forest,water").classes == {"forest": 0, "water": 0}


def test_a_brush_is_round_and_as_wide_as_asked(page):
    page.open().post("/stroke", tool="brush", points=[[20.9, 10.1]], size=7, code=1)
    rows, columns = np.indices((40, 60))
    np.testing.assert_array_equal(read("painted.tif", 1) == 1, np.hypot(rows - 10, columns - 20) <= 3.5)


def test_a_polygon_paints_the_pixels_whose_centres_it_holds_and_none_off_the_scene(page):
    page.open().fill(1, 1.6, -9, 4.4, 2.6)
    assert np.argwhere(read("painted.tif", 1) == 1).tolist() == [[row, column] for row in (2, 3) for column in range(3)]


def test_a_later_stroke_covers_an_earlier_one_and_the_eraser_clears_both(page):
    page.open().fill(1, 0, 0, 10, 10)
    page.fill(0, 0, 6, 10, 20)
    page.fill(None, 0, 0, 1, 60)
    assert (painted(1), painted(0)) == (9 * 6, 9 * 14)
    assert page.close().counts == (9 * 6, 9 * 14)


def test_undo_and_redo_reach_the_file_and_a_new_stroke_ends_redo(page):
    page.open().fill(1, 0, 0, 1, 1)
    page.fill(1, 0, 0, 1, 5)
    for route, pixels in [("/undo", 1), ("/undo", 0), ("/undo", 0), ("/redo", 1), ("/redo", 5), ("/undo", 1)]:
        assert page.post(route).status_code == 200
        assert painted(1) == pixels
    page.fill(1, 0, 0, 1, 3)
    assert not page.post("/redo").json["redo"]
    assert painted(1) == 3


def test_a_long_series_of_strokes_can_be_undone(page):
    page.open()
    for number in range(25):
        page.post("/stroke", tool="brush", points=[divmod(number, 40)], code=1)
    for _ in range(24):
        page.post("/undo")
    assert painted(1) == 1


def test_a_deleted_class_leaves_the_others_their_codes_and_comes_back_by_undo(page):
    page.open(classes="forest,water").fill(1, 0, 0, 1, 4)
    page.fill(2, 5, 0, 6, 7)
    page.post("/delete", code=1)
    assert (page.classes, painted(1), painted(2)) == ({"water": 7}, 0, 7)
    assert page.post("/delete", code=2).status_code == 409
    page.post("/undo")
    assert (page.classes, painted(1)) == ({"forest": 4, "water": 7}, 4)


def test_a_deleted_classes_name_can_be_used_again_without_a_clash_on_undo(page):
    page.open(classes="forest,water").post("/delete", code=1)
    page.post("/name", code=None, name="forest")
    page.post("/undo")
    assert len(page.classes) == 3


@pytest.mark.parametrize("name", [" ", "7", "WATER"])
def test_a_name_must_be_a_word_of_its_own(page, name):
    assert page.open(classes="forest,water").post("/name", code=1, name=name).status_code == 409


def test_names_and_colours_are_in_the_file_for_the_next_run(page):
    page.open(classes="forest,water").post("/name", code=1, name=" old  wood ")
    page.post("/colour", code=2, colour="#ABCDEF")
    assert page.post("/colour", code=2, colour="blue-ish").status_code == 409
    page.close()
    wood, water, town = page.open(classes="water,town").get("/state").json["classes"]
    assert (wood["name"], water["colour"], town["code"]) == ("old wood", "#abcdef", 3)


def test_labels_start_a_new_file_with_the_usual_options_and_stay_as_they_are(page):
    drawn = geojson("drawn.geojson", (box(0, 0, 2, 3), {"class": 4}), (box(5, 5, 9, 9), {"class": 9}))
    before = drawn.read_bytes()
    page.open(labels=drawn, unlabelled=9)
    assert (painted(4), painted(9)) == (6, 0)
    page.fill(4, 20, 20, 21, 21)
    assert drawn.read_bytes() == before


def test_an_existing_file_wins_over_labels(page, caplog):
    write("painted.tif", np.ones((40, 60), np.uint8), tags=named("rock"))
    assert page.open(labels="labels.tif").classes == {"rock": 2400}
    assert "--labels" in caplog.text


def test_the_starting_labels_are_never_written_over(page):
    with pytest.raises(geneo.UsageError, match="also an input"):
        page.open(labels="labels.tif", map="labels.tif")


@pytest.mark.parametrize(
    ("value", "west", "words"), [(1, WEST + 30, "scene's grid"), (-5, WEST, "not class codes")], ids=["moved", "codes"]
)
def test_a_file_that_painting_would_spoil_is_refused(page, value, west, words):
    write("painted.tif", np.full((40, 60), value, np.int16), transform=from_origin(west, NORTH, 30, 30))
    with pytest.raises(geneo.GeneoError, match=words):
        page.open()


def test_once_a_changed_file_is_moved_aside_the_next_stroke_saves_all(page):
    page.open().fill(1, 0, 0, 1, 1)
    write("other.tif", np.zeros((40, 60), np.uint8)).replace("painted.tif")
    assert "error" in page.fill(1, 1, 0, 2, 1)
    Path("painted.tif").rename("aside.tif")
    page.fill(1, 2, 0, 3, 1)
    assert painted(1) == 3


def test_a_pixel_has_its_values_and_its_centres_coordinates(page, toy):
    toy[0][2, 7, 9] = 0
    write("scene.tif", toy[0], nodata=0)
    pixel = page.open().get("/pixel", at="7,9").json
    assert pixel["values"] == [value or None for value in toy[0][:, 7, 9].tolist()]
    assert (pixel["x"], pixel["y"]) == (WEST + 9.5 * 30, NORTH - 7.5 * 30)
    assert (pixel["longitude"], pixel["latitude"]) == pytest.approx((-81, 36.14), abs=0.01)
    assert page.get("/pixel", at="40,0").status_code == 400


def test_a_view_has_the_bands_asked_for_in_the_stretch_of_the_whole_scene(page, toy):
    whole = page.open().picture("scene", bands="4,0,2", clip=10)
    low, high = np.percentile(toy[0][4], [10, 90])
    np.testing.assert_allclose(whole[..., 0], 255 * ((toy[0][4] - low) / (high - low)).clip(0, 1), atol=1.01)
    np.testing.assert_array_equal(page.picture("scene", "5,10,15,25", bands="4,0,2", clip=10), whole[5:15, 10:25])


@pytest.mark.parametrize("wrong", [{"bands": "0,1,6"}, {"bands": "0,1"}, {"clip": 50}, {"window": "50,0,60,9"}])
def test_a_view_that_cannot_be_is_refused(page, wrong):
    query = {"window": WHOLE, "bands": "0,1,2", "clip": 2} | wrong
    assert page.open().get("/view/scene", **query).status_code == 400


def test_a_lone_label_stays_in_sight_on_a_wide_scene(page):
    write("scene.tif", np.ones((4, 5000), np.uint8))
    page.open().post("/stroke", tool="brush", points=[[4000, 1]], code=1)
    assert np.count_nonzero(page.picture("labels", "0,0,4,5000")[..., 3]) == 1


def test_evolving_needs_strokes_of_two_classes(page):
    page.open().fill(1, 0, 0, 9, 9)
    assert "two classes" in page.post("/evolve").json["error"]


def test_the_saved_model_gives_the_saved_map_and_the_one_that_was_shown(page, toy):
    page.open(bands="2,3").evolve()
    shown = page.picture("map")
    page.post("/save")
    page.post("/save-map")
    result = page.close()
    geneo.apply("painted-model.txt", "scene.tif", "applied.tif")

    assert (result.model, result.map) == (Path("painted-model.txt"), Path("painted-map.tif"))
    assert "bands: 2\n" in result.model.read_text()
    assert (read("painted-map.tif", 1) == (toy[1] == 2)).mean() > 0.95
    np.testing.assert_array_equal(read("applied.tif"), read("painted-map.tif"))
    np.testing.assert_array_equal(shown[..., 3] > 0, read("painted-map.tif", 1) == 1)


def test_after_renaming_nothing_is_saved_until_the_next_model(page):
    page.open(model="m.txt", map="map.tif").evolve()
    page.post("/name", code=1, name="sand")
    assert [page.post(route).status_code for route in ("/save", "/save-map")] == [409, 409]
    assert page.post("/evolve").json["model"]["number"] == 2
    page.post("/save")
    page.post("/save-map")
    assert "sand" in Path("m.txt").read_text()
    with rasterio.open("map.tif") as dataset:
        assert "sand" in str(dataset.tags())


def test_cyan_marks_the_least_sure_15_percent_and_the_places_to_paint_lie_apart(page):
    model = page.open().evolve()
    doubt = page.picture("doubt")
    page.post("/save")
    geneo.apply("painted-model.txt", "scene.tif", "map.tif", confidence="margins.tif")
    margins = read("margins.tif", 1)

    assert doubt[0, 0, :3].tolist() == [0, 255, 255]
    assert ((doubt[..., 3] > 0) == (margins < np.percentile(margins, 15))).mean() > 0.995
    assert f"{(margins < 1).mean():.1%}" in model["summary"]
    assert abs(model["places"][0][1] - 29.5) < 3
    assert np.abs(np.subtract(*model["places"][:2])).max() >= 5


def test_no_place_to_paint_is_painted_already(page):
    page.open().fill(0, 0, 20, 40, 30)
    page.fill(1, 0, 30, 40, 40)
    rows, columns = np.transpose(page.post("/evolve").json["model"]["places"])
    assert (read("painted.tif", 1)[rows, columns] == 255).all()


def test_the_score_on_held_out_strokes_follows_the_map(page):
    assert not page.open().evolve()["scored"]
    model = page.post("/score").json["model"]
    assert model["scored"]
    assert "100.0% right on held-out strokes" in model["summary"]


def test_the_models_table_gains_each_classes_accuracy_with_the_score(page):
    before = page.open().evolve()["table"]
    after = page.post("/score").json["model"]["table"]
    assert [row["cells"] for row in after] == [["class", "held out"], ["feature", "100.0%"], ["other", "100.0%"]]
    assert [row["pieces"] for row in after] == [row["pieces"] for row in before]
