import io
import select
import signal
import socket
import socketserver
import subprocess
import threading
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
import rasterio
from PIL import Image
from playwright.sync_api import expect, sync_playwright

import geneo
from geneo.jobs.paint.label_file import LabelStore
from geneo.jobs.paint.server import create_app
from geneo.jobs.paint.session import PaintSession
from geneo.options.shared import SceneOptions
from geneo.scene.stack import open_scene
from geneo.system.threads import Workers
from tests.files import CHROMIUM, GENEO, NORTH, PAIR, SAMPLE, WEST, box, floats, geojson, read, write

HOME = "http://127.0.0.1:8000"


@contextmanager
def serving(*scene):
    process = subprocess.Popen([*GENEO, "paint", *scene, "-o", "labels.tif", "-q"], stdout=subprocess.PIPE, text=True)
    try:
        yield process, process.stdout.readline().strip()
    finally:
        process.kill()
        process.communicate()


@contextmanager
def tunnel(address):
    """The same server on another port of this machine."""
    port = urlsplit(address).port

    class Forward(socketserver.BaseRequestHandler):
        def handle(self):
            with socket.create_connection(("127.0.0.1", port)) as server, suppress(OSError):
                other_end = {server: self.request, self.request: server}
                while data := (ready := select.select(list(other_end), [], [])[0][0]).recv(65536):
                    other_end[ready].sendall(data)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Forward) as forwarder:
        forwarder.daemon_threads = True
        threading.Thread(target=forwarder.serve_forever, daemon=True).start()
        yield address.replace(f":{port}/", f":{forwarder.server_address[1]}/")
        forwarder.shutdown()


@pytest.fixture
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-background-networking"])


class Painter:
    def __init__(self, browser, address):
        self.page, self.errors = browser.new_page(viewport={"width": 1300, "height": 860}), []
        self.page.on("pageerror", lambda error: self.errors.append(error))
        self.page.goto(address)
        self.wait("Every stroke is saved")

    def wait(self, words):
        expect(self.page.locator("#status")).to_contain_text(words, timeout=180_000)

    def at(self, row, column):
        """Where a pixel's centre is on the screen."""
        box, view = self.page.locator("#view").bounding_box(), self.page.evaluate("() => JSON.stringify(view)")
        left, top, zoom = (float(part.split(":")[1]) for part in view.strip("{}").split(","))
        return box["x"] + (column + 0.5 - left) * zoom, box["y"] + (row + 0.5 - top) * zoom

    def drag(self, start, end, button="left"):
        start, end = self.at(*start), self.at(*end)
        self.page.mouse.move(*start)
        self.page.mouse.down(button=button)
        self.page.mouse.move(*end, steps=5)
        self.page.mouse.up(button=button)

    def colour(self, row, column):
        return Image.open(io.BytesIO(self.page.screenshot())).convert("RGB").getpixel(self.at(row, column))


@pytest.mark.browser
def test_paint_evolve_save_and_reload(browser):
    with serving(*PAIR) as (process, address):
        painter = Painter(browser, address)
        page = painter.page
        painter.drag((170, 130), (170, 220))
        page.keyboard.press("2")
        for row in (95, 270):
            painter.drag((row, 10), (row, 280))
        page.get_by_text("Polygon").click()
        for corner in ((10, 10), (10, 60), (50, 60), (50, 10)):
            page.mouse.click(*painter.at(corner[0] - 0.5, corner[1] - 0.5))
        page.keyboard.press("Enter")
        page.get_by_text("Eraser").click()
        painter.drag((170, 175), (170, 175))
        painter.drag((30, 30), (30, 40))
        page.get_by_text("Undo").click()
        painter.wait("Saved to")
        labels = read("labels.tif", 1)
        assert (labels[167:174, 130:170] == 1).all() and labels[170, 175] == labels[166, 150] == labels[174, 150] == 255
        assert (labels[10:50, 10:60] == 0).all() and (labels[:60] == 0).sum() == 2000
        before = painter.colour(190, 170)
        page.click("#evolve")
        painter.wait("The map is ready")
        assert painter.colour(190, 170) != before
        page.click("#save")
        painter.wait("Model saved")
        page.reload()
        painter.wait("Every stroke is saved")
        expect(page.locator("#classes")).to_contain_text(f"{(labels == 1).sum():,} px")
        assert np.abs(np.subtract(painter.colour(170, 150), (230, 159, 0))).max() < 30 and not painter.errors
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0 and not list(Path().glob(".geneo*"))
    geneo.apply("labels-model.txt", PAIR, "map.tif")
    assert geneo.compare("map.tif", SAMPLE / "test.tif", classes="burn").overall_accuracy > 0.85
    for train in (geneo.train_tree, geneo.evolve_equation):
        assert train(PAIR, "labels.tif", "other.txt").pixels == {0: (labels == 0).sum(), 1: (labels == 1).sum()}


@pytest.mark.browser
def test_a_large_scene_zoomed_in_and_nothing_lost(browser):
    scene = np.zeros((2500, 4300), np.uint8)
    scene[1801, 3333] = 255
    scene[::8, :500] = 255
    write("scene.tif", scene, tiled=True, compress="deflate")
    with serving("scene.tif") as (_, address):
        painter = Painter(browser, address)
        painter.page.mouse.move(*painter.at(1801, 3333))
        painter.page.mouse.wheel(0, -2000)
        painter.page.wait_for_timeout(100)
        painter.drag((1801, 3333), (1806, 3325), "right")
        painter.page.evaluate("() => refresh()")
        expect(painter.page.locator("#place")).to_contain_text("row 180")
        painter.page.mouse.move(0, 0)
        for _ in range(100):
            if painter.colour(1801, 3333) == (255, 255, 255):
                break
        assert (painter.colour(1801, 3333), painter.colour(1801, 3334)) == ((255, 255, 255), (0, 0, 0))
        painter.page.fill("#name", "<b>lake</b>")
        painter.page.click("#add")
        expect(painter.page.locator("[aria-checked=true]")).to_contain_text("<b>lake</b>")
        painter.page.locator("#size").fill("1")
        painter.drag((1801, 3333), (1801, 3333))
        painter.drag((1803, 3333), (1803, 3334))
        painter.page.goto("about:blank")
        for _ in range(300):
            if (read("labels.tif") == 2).sum() == 3:
                break
    with serving("scene.tif") as (_, address):  # the first was killed
        expect(Painter(browser, address).page.locator("#classes")).to_contain_text("<b>lake</b>3 px")
    assert np.argwhere(read("labels.tif", 1) != 255).tolist() == [[1801, 3333], [1803, 3333], [1803, 3334]]
    with rasterio.open("labels.tif") as labels, rasterio.open("scene.tif") as source:
        assert (labels.crs, labels.transform) == (source.crs, source.transform)


@pytest.fixture
def client(toy):
    with ExitStack() as stack:
        scene = open_scene("scene.tif", SceneOptions(), stack)
        store = LabelStore(Path("labels.tif"), scene.grid, ["rock"], Workers())
        session = PaintSession(scene, store, None, Path("m.txt"), Path("map.tif"), Path(), Workers())
        yield create_app(session, "secret").test_client()


def test_only_its_own_page_is_answered(client):
    assert client.get("/state?token=secret", base_url=HOME, headers={"Origin": HOME}).status_code == 200
    for path, base, headers in (
        ("/", HOME, {}),
        ("/state?token=wrong", HOME, {}),
        ("/state?token=secret", "http://localhost.elsewhere.example:8000", {}),
        ("/state?token=secret", HOME, {"Origin": "http://127.0.0.1:9000"}),
        ("/state?token=secret", "http://elsewhere.example:8000", {}),
        ("/state?token=secret", HOME, {"Origin": "http://elsewhere.example"}),
    ):
        assert client.get(path, base_url=base, headers=headers).status_code == 403
    for path in ("/scene.tif", "/static/page.js", "/view/../labels.tif"):
        assert client.get(f"{path}?token=secret", base_url=HOME).status_code == 404


def test_older_labels_stay_whole_and_bad_requests_change_nothing(client, toy):
    def post(action, **body):
        return client.post(f"/{action}?token=secret", base_url=HOME, json=body)

    dab = {"tool": "brush", "points": [[3.9, 5.1]], "code": 3}
    for wrong in ({"points": []}, {"points": [["nan", 1]]}, {"size": 1e9}, {"code": 9}, {"tool": "polygon"}):
        assert post("stroke", **dab | wrong).status_code in (400, 409)
    assert "Evolve first" in post("save").json["error"] and post("stroke", **dab).json["classes"][2]["name"] == "rock"
    assert np.argwhere(read("labels.tif", 1) != toy[1]).tolist() == [[5, 3]]
    write("labels.tif", toy[1] * 0)
    assert "another program" in post("stroke", **dab).json["error"] and not read("labels.tif").any()


def test_a_file_on_another_grid_is_not_painted_over(cli, toy):
    cli.refuses("paint", "scene.tif", "-o", write("small.tif", toy[1][:9]), saying="not on the scene's grid")


@pytest.mark.browser
def test_guidance_and_editing_behind_a_tunnel(browser):
    polygons = ((box(160, 130, 175, 220), {"class": "burn"}), (box(88, 10, 100, 280), {"class": "forest"}))
    scene = write("scene.tif", np.concatenate([floats(path) for path in PAIR]).astype(np.float32))
    with serving(scene, "--labels", geojson("drawn.geojson", *polygons)) as (_, address), tunnel(address) as far_end:
        painter = Painter(browser, far_end)
        page = painter.page
        expect(page.locator("#classes")).to_contain_text("burn1,350 px")

        page.mouse.move(*painter.at(20, 30))
        expect(page.locator("#pixel")).to_contain_text(f"x {WEST + 30 * 30 + 15}, y {NORTH - 20 * 30 - 15}")
        expect(page.locator("#pixel")).to_contain_text(f"\n4: {floats(scene)[3, 20, 30]:.4g}")

        page.locator("#colour").fill("#123456")
        painter.wait("Saved to")
        with rasterio.open("labels.tif") as dataset:
            assert dataset.colormap(1)[1][:3] == (0x12, 0x34, 0x56)
        for button, pixels in (("#delete", 0), ("#undo", 1350), ("#redo", 0), ("#undo", 1350)):
            page.click(button)
            expect(page.locator("#classes button")).to_have_count(2 if pixels else 1)
            painter.wait("Saved to")
            assert (read("labels.tif") == 1).sum() == pixels and (read("labels.tif") == 2).sum() == 3240

        page.click("#evolve")
        painter.wait("The map is ready")
        page.keyboard.press("n")
        painter.wait("Least sure place 1 of")
        row, column = page.evaluate("() => state.model.places[0]")
        frame = page.locator("#view").bounding_box()
        assert painter.at(row, column)[1] == pytest.approx(frame["y"] + frame["height"] / 2, abs=2)
        with_doubt = painter.colour(row, column)
        page.keyboard.press("u")
        assert painter.colour(row, column) != with_doubt
        expect(page.locator("#summary")).to_contain_text("strokes", timeout=120_000)

        page.click("#details summary")
        page.set_viewport_size({"width": 800, "height": 860})
        expect(page.locator("#rules tr > :first-child")).to_have_text(["class", "burn", "forest"])
        expect(page.locator("#explanation")).to_contain_text("Training fitness")
        for part in ("#model", "#rules", "#explanation"):  # no line is cut off
            assert page.locator(part).evaluate("(part) => part.scrollWidth <= part.clientWidth")

        page.click("#save")
        painter.wait("Model saved")
        page.click("#save-map")
        painter.wait("Map saved")
        assert not painter.errors
        page.locator("#colour").fill("#654321")
        painter.wait("Saved to")
        page.click("#save-map")
        painter.wait("press Evolve, and then save")
    geneo.apply("labels-model.txt", scene, "map.tif", confidence="margins.tif")
    assert np.array_equal(read("map.tif"), read("labels-map.tif"))
    margins = read("margins.tif", 1)
    assert margins[row, column] < np.nanpercentile(margins, 15) and read("labels.tif", 1)[row, column] == 255
