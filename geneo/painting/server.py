"""The web application. It answers only its own page: on loopback, with this run's token, and with no other file."""

import hmac
import math
import secrets
from importlib.resources import files
from typing import Any

from flask import Flask, Response, abort, jsonify, request

from geneo.errors import GeneoError
from geneo.painting import canvas
from geneo.painting.session import Studio
from geneo.raster.grid import Window

_MOST_POINTS = 50_000


def _page(nonce: str) -> str:
    html, style, script = (
        files(__package__).joinpath(f"page.{kind}").read_text("utf-8") for kind in ("html", "css", "js")
    )
    html = html.replace("<style></style>", f'<style nonce="{nonce}">{style}</style>')
    return html.replace("<script></script>", f'<script nonce="{nonce}">{script}</script>')


def _stroke(body: dict[str, Any]) -> Any:
    points, size = [(float(x), float(y)) for x, y in body["points"]], float(body.get("size", 1))
    if not all(math.isfinite(value) and abs(value) < 1e7 for point in points for value in point):
        raise ValueError("a point is out of range")
    if not (3 if body["tool"] == "polygon" else 1) <= len(points) <= _MOST_POINTS or not 1 <= size <= 1000:
        raise ValueError("the points are too few or too many, or the brush is out of range")
    return canvas.polygon(points) if body["tool"] == "polygon" else canvas.brush(points, size)


def _code(body: dict[str, Any]) -> int | None:
    return None if body["code"] is None else int(body["code"])


def create_app(studio: Studio, token: str, port: int) -> Flask:
    app, store, nonce = Flask(__name__, static_folder=None), studio.store, secrets.token_urlsafe(16)
    app.config["MAX_CONTENT_LENGTH"] = 4 * 2**20

    @app.before_request
    def guard() -> None:
        # Host stops a page that points its own name at this address; Origin stops any other page's script.
        host, given = request.headers.get("Host", ""), request.args.get("token", "")
        own = host in (f"127.0.0.1:{port}", f"localhost:{port}") and request.headers.get("Origin") in (
            None,
            f"http://{host}",
        )
        if not own or not hmac.compare_digest(given.encode(), token.encode()):
            abort(403, "Open the whole address that geneo paint printed.")

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src data:; "
            "connect-src 'self'; frame-ancestors 'none'"
        )
        response.headers.update(
            {"Cache-Control": "no-store", "Referrer-Policy": "same-origin", "X-Content-Type-Options": "nosniff"}
        )
        return response

    @app.errorhandler(GeneoError)
    def refuse(error: GeneoError) -> tuple[Response, int]:
        return jsonify(error=str(error)), 409

    @app.errorhandler(KeyError)
    @app.errorhandler(TypeError)
    @app.errorhandler(ValueError)
    @app.errorhandler(OverflowError)
    def malformed(error: Exception) -> tuple[Response, int]:
        return jsonify(error=f"the request is malformed ({error})"), 400

    @app.get("/")
    def page() -> str:
        return _page(nonce)

    @app.get("/state")
    def state() -> Response:
        return jsonify(studio.state())

    @app.get("/view/<any(scene, labels, map):layer>")
    def view(layer: str) -> Response:
        window = Window(*map(int, request.args["window"].split(","))).clip(studio.frame)
        if not window.area:
            raise ValueError("the window misses the scene")
        if layer == "scene":
            picture = studio.scene_view(
                window, tuple(map(int, request.args["bands"].split(","))), float(request.args["clip"])
            )
        else:
            picture = (studio.label_view if layer == "labels" else studio.map_view)(window)
        return Response(picture, mimetype="image/png")

    @app.post("/<any(stroke, undo, name, evolve, save):action>")
    def act(action: str) -> Response:
        body = request.get_json()
        if action == "stroke":
            shape, index = _stroke(body), store.index_of(_code(body))
            store.change(lambda: store.canvas.paint(shape, index))
        elif action == "undo":
            store.change(store.canvas.undo)
        elif action == "name":
            store.change(lambda: store.name_class(_code(body), str(body["name"])))
        else:
            (studio.evolve if action == "evolve" else studio.save_model)()
        return state()

    return app
