"""What the page can ask for: views of the scene, the labels and the map, and a model from the strokes so far."""

import functools
import threading
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.labels.labels import RasterLabels
from geneo.legend import INVALID, Legend
from geneo.mapping.crosstab import class_indices
from geneo.model.file import load_model
from geneo.options import LabelOptions, Paths, SceneOptions
from geneo.painting.store import LabelStore
from geneo.raster.files import RasterFile
from geneo.raster.grid import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.staging import Staging
from geneo.system.threads import Workers
from geneo.text.columns import percent
from geneo.views import images
from geneo.views.explanation import explain
from geneo.views.pictures import Read, reduced, step_for
from geneo.workflows.evolve_feature import evolve_feature

VIEW_SIDE = 2048


@dataclass(frozen=True)
class _Evolved:
    number: int
    model: Path
    map: Path
    legend: Legend
    summary: str
    text: str


class Studio:
    """`folder` is temporary, and holds each evolved model with its map."""

    def __init__(
        self, paths: Paths, options: SceneOptions, scene: Scene, store: LabelStore, model_path: Path, folder: Path,
        workers: Workers,
    ) -> None:  # fmt: skip
        self.store, self.model_path, self.frame = store, model_path, scene.grid.window
        self._paths, self._options, self._scene, self._folder, self._workers = paths, options, scene, folder, workers
        self._evolved: _Evolved | None = None
        self._evolving = threading.Lock()
        self._overview = functools.lru_cache(4)(lambda bands: self._planes(bands, self.frame))
        self.saved_model: Path | None = None

    def state(self) -> dict[str, Any]:
        counts, evolved, infos = self.store.canvas.counts(), self._evolved, self._scene.infos
        return {
            "scene": Path(self._scene.name).name,
            "labels": str(self.store.path),
            "height": self.frame.bottom,
            "width": self.frame.right,
            "side": VIEW_SIDE,
            "bands": [f"{number} {info.title or ''}".strip() for number, info in enumerate(infos, 1)],
            "colours": images.false_colour_bands(infos),
            "classes": [
                vars(entry) | {"pixels": int(count)} for entry, count in zip(self.store.legend, counts, strict=False)
            ],
            "version": self.store.version,
            "undo": self.store.canvas.can_undo,
            "model": evolved and {"number": evolved.number, "summary": evolved.summary, "text": evolved.text},
            "model_path": str(self.model_path),
        }

    def _reduced(self, read: Read, window: Window, sparse: bool = False) -> Array:
        return reduced(read, window, window.split(512, 1024), step_for(window, VIEW_SIDE), self._workers, sparse)

    def _planes(self, bands: tuple[int, ...], window: Window) -> Array:
        return self._reduced(SceneReader(self._scene, bands).read, window)

    def scene_view(self, window: Window, bands: tuple[int, ...], clip: float) -> bytes:
        """The stretch comes from the whole scene, so that it stays the same while the view moves."""
        if len(bands) != 3 or not all(0 <= band < len(self._scene.bands) for band in bands) or not 0 <= clip < 50:
            raise ValueError("three bands and a stretch below 50% are needed")
        whole = self._overview(bands)
        planes = whole if window == self.frame else self._planes(bands, window)
        skip = 1 + max(whole.shape) // 700
        return images.png(images.colour_image(planes, images.stretch_limits(whole[:, ::skip, ::skip], clip)))

    def label_view(self, window: Window) -> bytes:
        def read(part: Window) -> Array:
            index = self.store.canvas.read(part)
            return np.where(index == INVALID, np.int16(-1), index)

        return images.png(images.class_image(self._reduced(read, window, sparse=True), self.store.legend))

    def map_view(self, window: Window) -> bytes:
        evolved = self._latest()
        with RasterFile(evolved.map) as file:
            mapped, index = (
                RasterLabels(file, file.grid, LabelOptions()),
                {c.code: i for i, c in enumerate(evolved.legend)},
            )
            return images.png(
                images.class_image(
                    self._reduced(lambda part: class_indices(mapped, part, index), window), evolved.legend
                )
            )

    def _latest(self) -> _Evolved:
        if self._evolved is None:
            raise GeneoError("there is no model yet; press Evolve first")
        return self._evolved

    def evolve(self) -> None:
        with self._evolving:
            if np.count_nonzero(self.store.canvas.counts()[:INVALID]) < 2:
                raise GeneoError("paint at least two classes first, such as the feature and some other ground")
            self.store.save()
            number = self._evolved.number + 1 if self._evolved else 1
            model, mapped = (self._folder / f"{number}.{suffix}" for suffix in ("txt", "tif"))
            result = evolve_feature(
                self._paths, self.store.path, model, map=mapped, generations=16, threads=self._workers.threads,
                **vars(self._options),
            )  # fmt: skip
            loaded = load_model(model)
            painted = {entry.code: entry for entry in self.store.legend}
            legend = tuple(replace(c, colour=painted[c.code].colour) for c in loaded.classes or loaded.legend[1:])
            score = (
                f"{percent(result.held_out.overall_accuracy)} right on held-out parts of the strokes"
                if result.held_out
                else "too few strokes to hold any out"
            )
            self._evolved = _Evolved(
                number, model, mapped, legend, f"{result.size} genes, {score}", explain(loaded, "The model").text
            )
            (self._folder / f"{number - 2}.tif").unlink(missing_ok=True)

    def save_model(self) -> None:
        with ExitStack() as stack:
            staging = Staging(stack, [self.model_path], [])
            staging.write(self.model_path, self._latest().model.read_bytes())
            staging.commit()
        self.saved_model = self.model_path
