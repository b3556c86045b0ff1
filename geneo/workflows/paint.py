"""`geneo paint`."""

import logging
import secrets
import socket
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geneo.errors import GeneoError, require_range
from geneo.legend import Legend
from geneo.options import Keywords, MapOptions, PathLike, Paths, SceneOptions, Words, as_words
from geneo.painting.session import Studio
from geneo.painting.store import LabelStore
from geneo.progress import Callback
from geneo.raster.job import resources
from geneo.scene.stack import open_scene
from geneo.system.folders import temporary_folder
from geneo.text.columns import align

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class PaintOptions:
    classes: Words | None = None
    model: PathLike | None = None
    port: int = 0

    def __post_init__(self) -> None:
        require_range("port", self.port, 0, 65535)


@dataclass(frozen=True)
class PaintResult:
    """The labelled pixels per class, in the order of `legend`, and the model's file if one was saved."""

    labels: Path
    legend: Legend
    counts: tuple[int, ...]
    model: Path | None

    def to_dict(self) -> dict[str, Any]:
        classes = {"classes": [entry.code for entry in self.legend], "names": [entry.name for entry in self.legend]}
        return {
            "labels": str(self.labels),
            **classes,
            "counts": list(self.counts),
            "model": self.model and str(self.model),
        }

    def __str__(self) -> str:
        rows = [[f"  {entry}", f"{count:,}"] for entry, count in zip(self.legend, self.counts, strict=True)]
        return align([[self.labels, "pixels"], *rows]) + (f"\nthe model is in {self.model}" if self.model else "")


def _listen(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise GeneoError(f"port {port} cannot be used ({error.strerror}); give another with --port") from None


def paint(
    scene: Paths, output: PathLike, *, ready: Callable[[str], object] = print, progress: Callback | None = None,
    **options: Any,
) -> PaintResult:  # fmt: skip
    """Serve the painting page until Ctrl-C. `ready` is given its address. `options` are the command's long options."""
    try:
        import waitress

        from geneo.painting.server import create_app
    except ImportError:
        raise GeneoError(
            "paint needs Flask and Waitress; install the extra with pip install '.[paint]' in geneo's folder"
        ) from None
    keywords, labels = Keywords(options, PaintOptions, SceneOptions, MapOptions), Path(output)
    settings, reading = keywords[PaintOptions], keywords[SceneOptions]
    model = Path(settings.model or labels.with_name(f"{labels.stem}-model.txt"))
    with resources(keywords[MapOptions], progress) as held:
        opened = open_scene(scene, reading, held.stack)
        workers = held.job([labels, model], opened.paths).workers  # which also proves that both can be written
        store = LabelStore(labels, opened.grid, as_words(settings.classes), workers)
        studio = Studio(scene, reading, opened, store, model, held.stack.enter_context(temporary_folder()), workers)
        listener, token = held.stack.enter_context(_listen(settings.port)), secrets.token_urlsafe(24)
        port = listener.getsockname()[1]
        logging.getLogger("waitress").setLevel(logging.ERROR)
        server = waitress.create_server(create_app(studio, token, port), sockets=[listener], threads=6)
        held.stack.callback(store.save)
        with suppress(KeyboardInterrupt):
            ready(f"http://127.0.0.1:{port}/?token={token}")
            log.info("paint in a browser at that address; every stroke is saved, and Ctrl-C stops")
            server.run()
    counts = tuple(store.canvas.counts()[: len(store.legend)].tolist())
    return PaintResult(labels, store.legend, counts, studio.saved_model)
