"""What the page can ask for: views of the scene, the labels and the map, and a model from the strokes so far."""

import functools
import threading
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.labels.labels import NO_CLASS
from geneo.labels.rasters import map_labels
from geneo.legend import INVALID, Legend, index_by_code
from geneo.model.file import load_model
from geneo.painting.store import LabelStore
from geneo.raster.files import RasterFile
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.staging import write_whole
from geneo.system.threads import Workers
from geneo.text.columns import percent
from geneo.training.result import TrainingResult
from geneo.training.validation import span
from geneo.views import images
from geneo.views.explanation import explain
from geneo.views.overviews import Read, reduced, step_for

VIEW_SIDE = 2048
_TILE = (512, 1024)
_KEPT_OVERVIEWS = 4  # choices of bands
_STRETCH_SIDE = 700  # the overview is thinned to about this before its percentiles are taken

# Is given the label file, and where to write a model and its map.
Train = Callable[[Path, Path, Path], TrainingResult]


@dataclass(frozen=True)
class _Evolved:
    number: int
    model: Path
    map: Path
    legend: Legend  # the classes to show, in the colours that they are painted in
    summary: str
    text: str


def _summary(result: TrainingResult) -> str:
    score = "too few strokes to hold any out"
    if validation := result.validation:
        unseen = "held-out strokes" if validation.folds > 1 else "held-out parts of the strokes"
        score = f"{percent(validation.confusion.overall_accuracy)} right on {unseen} ({span(validation.interval)})"
        if validation.inside_patches:
            score += "; the whole map will score lower"
    return f"{result.size} {result.size_unit}, {score}"


class PaintSession:
    """`folder` is temporary, and holds each evolved model with its map. `model_path` is where one is saved."""

    def __init__(
        self, scene: Scene, store: LabelStore, train: Train, model_path: Path, folder: Path, workers: Workers
    ) -> None:
        self.store = store
        self.frame = scene.grid.window
        self.saved_model: Path | None = None
        self._scene = scene
        self._train = train
        self._model_path = model_path
        self._folder = folder
        self._workers = workers
        self._evolved: _Evolved | None = None
        self._evolving = threading.Lock()
        self._overview = functools.lru_cache(_KEPT_OVERVIEWS)(functools.partial(self._planes, self.frame))

    def state(self) -> dict[str, Any]:
        infos = self._scene.infos
        counts = self.store.canvas.counts().tolist()
        model = None
        if evolved := self._evolved:
            model = {"number": evolved.number, "summary": evolved.summary, "text": evolved.text}
        return {
            "scene": Path(self._scene.name).name,
            "labels": str(self.store.path),
            "height": self.frame.height,
            "width": self.frame.width,
            "side": VIEW_SIDE,
            "bands": [f"{number} {info.title or ''}".strip() for number, info in enumerate(infos, 1)],
            "colours": images.false_colour_bands(infos),
            "classes": [asdict(entry) | {"pixels": counts[index]} for index, entry in enumerate(self.store.legend)],
            "version": self.store.version,
            "undo": self.store.canvas.can_undo,
            "model": model,
            "model_path": str(self._model_path),
        }

    def _reduced(self, read: Read, window: Window, sparse: bool = False) -> Array:
        return reduced(read, window, window.split(*_TILE), step_for(window, VIEW_SIDE), self._workers, sparse)

    def _planes(self, window: Window, bands: tuple[int, ...]) -> Array:
        return self._reduced(SceneReader(self._scene, bands).read, window)

    def scene_view(self, window: Window, bands: tuple[int, ...], clip: float) -> bytes:
        """The stretch comes from the whole scene, so that it stays the same while the view moves."""
        are_bands = len(bands) == 3 and all(0 <= band < len(self._scene.bands) for band in bands)
        if not are_bands or not 0 <= clip < 50:
            raise ValueError("three bands and a stretch below 50% are needed")
        whole = self._overview(bands)
        stride = 1 + max(whole.shape) // _STRETCH_SIDE
        limits = images.stretch_limits(whole[:, ::stride, ::stride], clip)
        planes = whole if window == self.frame else self._planes(window, bands)
        return images.png(images.colour_image(planes, limits))

    def label_view(self, window: Window) -> bytes:
        def read(part: Window) -> Array:
            index = self.store.canvas.read(part)
            return np.where(index == INVALID, np.int16(NO_CLASS), index)

        index = self._reduced(read, window, sparse=True)
        return images.png(images.class_image(index, self.store.legend))

    def map_view(self, window: Window) -> bytes:
        evolved = self._latest()
        with RasterFile(evolved.map) as file:
            read = functools.partial(map_labels(file).indices, index_of=index_by_code(evolved.legend))
            index = self._reduced(read, window)
        return images.png(images.class_image(index, evolved.legend))

    def _latest(self) -> _Evolved:
        if self._evolved is None:
            raise GeneoError("there is no model yet; press Evolve first")
        return self._evolved

    def _map_path(self, number: int) -> Path:
        return self._folder / f"{number}.tif"

    def evolve(self) -> None:
        with self._evolving:
            if np.count_nonzero(self.store.canvas.counts()) < 2:
                raise GeneoError("paint at least two classes first, such as the feature and some other ground")
            self.store.save()
            number = self._evolved.number + 1 if self._evolved else 1
            result = self._train(self.store.path, self._folder / f"{number}.txt", self._map_path(number))

            model = load_model(result.model)
            colour_of = {entry.code: entry.colour for entry in self.store.legend}
            self._evolved = _Evolved(
                number=number,
                model=result.model,
                map=self._map_path(number),
                legend=tuple(replace(entry, colour=colour_of[entry.code]) for entry in model.answer_classes),
                summary=_summary(result),
                text=explain(model, "The model").text,
            )
            self._map_path(number - 2).unlink(missing_ok=True)  # the one before this may still be being read

    def save_model(self) -> None:
        write_whole(self._model_path, self._latest().model.read_bytes())
        self.saved_model = self._model_path
