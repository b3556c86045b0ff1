"""Evolving models from the painted labels, and finding where they are least sure.

Each press of Evolve is a round. A round makes its model and map first. Its held-out score takes longer, and is computed
when the page asks for it. A pixel's margin is the model's confidence there, as --confidence writes it.
"""

import math
import shutil
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np
from PIL import Image

from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.jobs.paint.label_file import LabelStore
from geneo.jobs.show.explanation import explain
from geneo.jobs.show.table import Row, table_lines, table_rows
from geneo.jobs.train.result import TrainingResult
from geneo.jobs.train.validation import interval_text
from geneo.kernels.gaussian import gaussian
from geneo.labels.copying import copy_raster
from geneo.legend.classes import Legend
from geneo.model.file import load_model, stored_importance
from geneo.model.model import Model
from geneo.progress import Progress
from geneo.system.staging import copy_whole
from geneo.text.columns import amount, percent

# The files in a round's folder.
_LABELS = "labels.tif"
_MODEL = "model.txt"
MAP = "map.tif"
MARGINS = "margins.tif"

# The page's "Unsure" layer, and the summary's figure for it.
_SHOWN_PERCENTILE = 15  # the layer marks this percentage of the scene, however sure the model is
_COLOUR = (0, 255, 255)  # cyan, which few scenes have in false colour
_UNSURE_MARGIN = 1.0  # log-odds; the summary counts a pixel as unsure below this, at odds of about three to one

# The places that the page suggests painting next.
_PLACES = 20  # the most that are suggested
_PLACES_ACROSS = 12  # they lie at least 1/12 of the scene's longer side apart
_PATCH_RADIUS = 4  # pixels of smoothing, since an unsure patch teaches more than the thin unsure line along an edge


class Uncertainty(NamedTuple):
    """A summary of where a model is least sure of its map."""

    limit: float  # the page marks the pixels whose margin is below this
    unsure_share: float  # the share of the valid pixels whose margin is below _UNSURE_MARGIN
    places: list[tuple[int, int]]  # the row and column of each place to paint next, the least sure first


def _level(margins: Array, limit: float) -> Array:
    """How unsure the model is at each pixel, from 1 where two classes tie to 0 at a margin of `limit` or more."""
    return np.nan_to_num(1 - margins / limit).clip(0, 1).astype(np.float32)


def find_uncertainty(margins: Array, is_painted: Array, step: int) -> Uncertainty:
    """Measure how unsure a model is, and find well-separated, unpainted places where it is least sure.

    `margins` and `is_painted` hold every `step`-th row and column of the scene.
    """
    valid = margins[~np.isnan(margins)]
    limit = max(float(np.percentile(valid, _SHOWN_PERCENTILE)), 1e-30)
    level = gaussian(_level(margins, limit), _PATCH_RADIUS)
    level[is_painted | np.isnan(margins)] = 0

    apart = math.ceil(max(level.shape) / _PLACES_ACROSS)
    places: list[tuple[int, int]] = []
    while len(places) < _PLACES and level.any():
        row, column = map(int, np.unravel_index(level.argmax(), level.shape))
        places.append((row * step, column * step))
        level[max(0, row - apart) : row + apart, max(0, column - apart) : column + apart] = 0
    return Uncertainty(limit, float((valid < _UNSURE_MARGIN).mean()), places)


def uncertainty_image(margins: Array, limit: float) -> Image.Image:
    """Draw the "Unsure" layer: cyan that is more opaque where the margin is smaller, and clear from `limit` up."""
    pixels = np.empty((*margins.shape, 4), np.uint8)
    pixels[..., :3] = _COLOUR
    pixels[..., 3] = 255 * np.sqrt(_level(margins, limit))
    return Image.fromarray(pixels)


class Shown(NamedTuple):
    """A model as `show` explains it: the rows of its table, which the page lays out, and the text below that."""

    table: list[Row]
    text: str

    @classmethod
    def of(cls, model: Model) -> "Shown":
        rules = model.rules
        lines = explain(model, "The model", stored_importance(model)).text.split("\n")
        below_the_table = lines[len(table_lines(model, rules)) :]
        return cls(table_rows(model, rules), "\n".join(below_the_table).strip())


class Train(Protocol):
    """A function that trains a model on the scene that is being painted."""

    def __call__(self, labels: Path, model: Path, **options: Any) -> TrainingResult:
        """Train on the file `labels` and write the file `model`. `options` are passed on to the trainer."""


@dataclass(frozen=True)
class Round:
    """The model from one press of Evolve, with what the page shows of it."""

    number: int
    folder: Path  # holds the round's labels, model, map and margins
    painted: Legend  # the classes that had strokes, as they were named and coloured then
    classes: Legend  # the classes that the model has an answer plane for
    size: str  # such as "12 genes"
    shown: Shown
    uncertainty: Uncertainty
    score: str | None = None  # the end of the summary, once the held-out accuracy is known

    @property
    def summary(self) -> str:
        return f"{self.size}, unsure of {percent(self.uncertainty.unsure_share)} of the scene" + (self.score or "")


def _score_text(result: TrainingResult) -> str:
    """The sentence on held-out accuracy that ends a round's summary. It starts with the full stop before it."""
    validation = result.validation
    if validation is None:
        return ". The strokes are too few to hold any out"
    unseen = "held-out strokes" if validation.folds > 1 else "held-out parts of the strokes"
    accuracy = percent(validation.confusion.overall_accuracy)
    score = f". {accuracy} right on {unseen} ({interval_text(validation.interval)})"
    return f"{score}; the whole map will score lower" if validation.inside_patches else score


class Rounds:
    """The latest round, and the actions that evolve, score and save it. Several threads may call them at once.

    Each round's files go in a subfolder of the temporary `folder`. `uncertainty_of` is called with the path of a
    round's raster of margins.
    """

    def __init__(
        self, store: LabelStore, train: Train, folder: Path, uncertainty_of: Callable[[Path], Uncertainty]
    ) -> None:
        self._store = store
        self._train = train
        self._folder = folder
        self._uncertainty_of = uncertainty_of
        self._evolving = threading.Lock()
        self._scoring = threading.Lock()
        self._replacing = threading.Lock()
        self.current: Round | None = None

    @property
    def latest(self) -> Round:
        """The current round. It is an error if nothing has been evolved yet."""
        if self.current is None:
            raise GeneoError("there is no model yet; press Evolve first")
        return self.current

    def evolve(self) -> None:
        """Start a new round: train a model on the labels as they are now, and map the scene with it."""
        with self._evolving:
            painted = tuple(entry for entry, pixels in self._store.counts().items() if pixels)
            if len(painted) < 2:
                raise GeneoError("paint at least two classes first, such as the feature and some other ground")
            self._store.save()
            number = self.current.number + 1 if self.current else 1
            folder = self._folder / str(number)
            folder.mkdir(exist_ok=True)
            shutil.copyfile(self._store.path, folder / _LABELS)  # a copy, since painting goes on during training
            self._train(folder / _LABELS, folder / _MODEL, holdout=0, map=folder / MAP, confidence=folder / MARGINS)

            model = load_model(folder / _MODEL)
            uncertainty = self._uncertainty_of(folder / MARGINS)
            size = amount(*model.program.size)
            with self._replacing:
                self.current = Round(number, folder, painted, model.answer_classes, size, Shown.of(model), uncertainty)
            # Delete the rasters of two rounds ago. The page may still be reading those of the previous round.
            for name in (MAP, MARGINS):
                (self._folder / str(number - 2) / name).unlink(missing_ok=True)

    def score(self) -> None:
        """Score the latest round by repeating its search with some strokes held out. A newer round cancels this."""

        def stop_if_outdated(progress: Progress) -> None:
            if self._evolving.locked() or self.current is not scored:
                raise GeneoError("a newer model has replaced this one; ask for its score")

        with self._scoring:
            scored = self.latest
            if scored.score is not None:
                return
            result = self._train(scored.folder / _LABELS, scored.folder / f"scored-{_MODEL}", progress=stop_if_outdated)
            model = load_model(scored.folder / _MODEL)
            scores = replace(load_model(result.model).scores, fitness=model.scores.fitness)
            shown = Shown.of(replace(model, scores=scores))
            with self._replacing:
                if self.current is scored:
                    self.current = replace(scored, shown=shown, score=_score_text(result))

    def _folder_to_save(self) -> Path:
        """The latest round's folder. It is an error if one of its classes has since been changed or deleted."""
        latest = self.latest
        if not set(latest.painted) <= set(self._store.legend):
            raise GeneoError("a class was renamed, coloured or deleted after this model; press Evolve, and then save")
        return latest.folder

    def save_model(self, path: Path) -> None:
        copy_whole(self._folder_to_save() / _MODEL, path)

    def save_map(self, path: Path) -> None:
        copy_raster(self._folder_to_save() / MAP, path)
