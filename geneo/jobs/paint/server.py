"""The web server of the painting page.

It listens only on the loopback address, answers only requests from its own page that carry this run's token, and serves
no other file.
"""

import hmac
import logging
import re
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from importlib.resources import files
from typing import Any

import shapely
import waitress
from flask import Flask, Response, abort, jsonify, request

from geneo.errors import GeneoError
from geneo.jobs.paint import canvas
from geneo.jobs.paint.session import PaintSession
from geneo.raster.window import Window
from geneo.system.memory import MEGABYTE

log = logging.getLogger(__name__)

_HOST = "127.0.0.1"
# The Host headers that are accepted. Any port will do, since the far end of a tunnel may use another one.
_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?")
_SCRIPTS = (
    "server",
    "layers",
    "drawing",
    "panel",
    "periods",
    "input",
    "start",
)  # joined into one script, in this order
_THREADS = 6  # as many requests as a browser makes at once

# The limits on a request.
_MOST_REQUEST_BYTES = 4 * MEGABYTE
_MOST_POINTS = 50_000  # points in one stroke
_FURTHEST_POINT = 1e7  # pixels from the scene's top left corner, along either axis
_WIDEST_BRUSH = 1000  # pixels


def _page(nonce: str) -> str:
    """The page's HTML with its style and scripts inlined, and marked with the content security policy's nonce."""

    def part(name: str) -> str:
        return files(__package__).joinpath("page", name).read_text("utf-8")

    script = "\n".join(part(f"{name}.js") for name in _SCRIPTS)
    html = part("page.html").replace("<style></style>", f'<style nonce="{nonce}">{part("page.css")}</style>')
    return html.replace("<script></script>", f'<script nonce="{nonce}">{script}</script>')


def _stroke_shape(body: dict[str, Any]) -> shapely.Geometry:
    """The shape of the brush stroke or polygon in a request's body, once its points and size have been checked."""
    points = [(float(x), float(y)) for x, y in body["points"]]
    size = float(body.get("size", 1))
    is_polygon = body["tool"] == "polygon"
    if not all(abs(value) < _FURTHEST_POINT for point in points for value in point):  # NaN fails this too
        raise ValueError("a point is out of range")
    fewest = 3 if is_polygon else 1
    if not fewest <= len(points) <= _MOST_POINTS or not 1 <= size <= _WIDEST_BRUSH:
        raise ValueError("the points are too few or too many, or the brush is out of range")
    return canvas.polygon(points) if is_polygon else canvas.brush(points, size)


def _class_code(body: dict[str, Any]) -> int | None:
    return None if body["code"] is None else int(body["code"])


def _integers(name: str) -> tuple[int, ...]:
    """Parse the query argument of this name as a list of integers, such as 4,3,2."""
    return tuple(int(word) for word in request.args[name].split(","))


def _guard(app: Flask, token: str, nonce: str) -> None:
    """Make the app refuse requests that are not from its own page, and add security headers to its responses."""

    @app.before_request
    def require_own_page() -> None:
        # Checking Host stops a site that points its name at this address (DNS rebinding).
        # Checking Origin stops the scripts of any other page.
        host = request.headers.get("Host", "")
        is_own_host = _OWN_HOST.fullmatch(host)
        is_own_origin = request.headers.get("Origin") in (None, f"http://{host}")
        has_token = hmac.compare_digest(request.args.get("token", "").encode(), token.encode())
        if not (is_own_host and is_own_origin and has_token):
            abort(403, "Open the whole address that geneo paint printed.")

    @app.after_request
    def harden(response: Response) -> Response:
        response.headers["Content-Security-Policy"] = (
            f"default-src 'none'; script-src 'nonce-{nonce}'; style-src 'nonce-{nonce}'; img-src data:; "
            "connect-src 'self'; frame-ancestors 'none'"
        )
        response.headers["Cache-Control"] = "no-store"
        response.headers["Referrer-Policy"] = "same-origin"
        response.headers["X-Content-Type-Options"] = "nosniff"
        return response


def _explain_errors(app: Flask) -> None:
    """Make the app report errors as JSON: 409 for an action that geneo refuses, and 400 for a malformed request."""

    @app.errorhandler(GeneoError)
    def refuse(error: GeneoError) -> tuple[Response, int]:
        return jsonify(error=str(error)), 409

    @app.errorhandler(KeyError)
    @app.errorhandler(TypeError)
    @app.errorhandler(ValueError)
    @app.errorhandler(OverflowError)
    def malformed(error: Exception) -> tuple[Response, int]:
        return jsonify(error=f"the request is malformed ({error})"), 400


def _picture(session: PaintSession, layer: str) -> bytes:
    """The PNG picture of one layer, in the window that the request asks for."""
    window = Window(*_integers("window")).clip(session.frame)
    if not window.area:
        raise ValueError("the window misses the scene")
    if layer == "scene":
        shows_gaps = request.args.get("gaps") == "shown"
        return session.scene_view(window, _integers("bands"), float(request.args["clip"]), shows_gaps)
    if layer == "labels":
        return session.label_view(window)
    return session.uncertainty_view(window) if layer == "doubt" else session.map_view(window)


def _actions(session: PaintSession) -> dict[str, Callable[[dict[str, Any]], None]]:
    """The function that handles each POST route. Each is called with the request's JSON body."""
    store = session.store

    def changing(change: Callable[[dict[str, Any]], None]) -> Callable[[dict[str, Any]], None]:
        return lambda body: store.change(lambda: change(body))

    return {
        "stroke": changing(lambda body: store.paint(_stroke_shape(body), _class_code(body))),
        "undo": changing(lambda body: store.undo()),
        "redo": changing(lambda body: store.redo()),
        "name": changing(lambda body: store.name_class(_class_code(body), str(body["name"]))),
        "colour": changing(lambda body: store.colour_class(int(body["code"]), str(body["colour"]))),
        "delete": changing(lambda body: store.delete_class(int(body["code"]))),
        "evolve": lambda body: session.rounds.evolve(),
        "score": lambda body: session.rounds.score(),
        "save": lambda body: session.save_model(),
        "save-map": lambda body: session.save_map(),
    }


def create_app(session: PaintSession, token: str) -> Flask:
    """Create the Flask app for a session. Every request to it must carry `token`."""
    app = Flask(__name__, static_folder=None)
    app.config["MAX_CONTENT_LENGTH"] = _MOST_REQUEST_BYTES
    nonce = secrets.token_urlsafe(16)
    _guard(app, token, nonce)
    _explain_errors(app)

    @app.get("/")
    def page() -> str:
        return _page(nonce)

    @app.get("/state")
    def state() -> Response:
        return jsonify(session.state())

    @app.get("/view/<any(scene, labels, map, doubt):layer>")
    def view(layer: str) -> Response:
        return Response(_picture(session, layer), mimetype="image/png")

    @app.get("/pixel")
    def pixel() -> Response:
        row, column = _integers("at")
        return jsonify(session.pixel(row, column, _integers("bands") if "bands" in request.args else ()))

    actions = _actions(session)

    @app.post(f"/<any({', '.join(map(repr, actions))}):action>")
    def act(action: str) -> Response:
        actions[action](request.get_json())
        return state()

    return app


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server((_HOST, port))
    except OSError as error:
        raise GeneoError(f"port {port} cannot be used ({error.strerror}); give another with --port") from None


def serve(session: PaintSession, port: int, ready: Callable[[str], object]) -> None:
    """Serve the page until Ctrl-C. `ready` is called with the page's address once the port is open."""
    token = secrets.token_urlsafe(24)
    logging.getLogger("waitress").setLevel(logging.ERROR)
    with _listen(port) as listener:
        _, port = listener.getsockname()
        server = waitress.create_server(create_app(session, token), sockets=[listener], threads=_THREADS)
        with suppress(KeyboardInterrupt):
            ready(f"http://{_HOST}:{port}/?token={token}")
            log.info("paint in a browser at that address; every stroke is saved, and Ctrl-C stops")
            server.run()
