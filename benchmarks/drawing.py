"""Makes sparse-label tasks and validation splits from a dense task's training labels.

A script draws the sparse labels in the ways that people draw them. NaN means unlabelled.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pixels
from scipy.ndimage import maximum_filter, minimum_filter
from tasks import LabelledScene, Task

_RIM = 2  # pixels that a person leaves between a polygon and the edge of its patch
_RANDOM_POINTS = 200
_DRAWS = 3
_SQUARES_ACROSS = 14  # of a square scene, in interleaved validation

Drawing = Callable[[np.ndarray, np.random.Generator], np.ndarray]


def _square_centres(is_class: np.ndarray, radius: int, count: int) -> tuple[np.ndarray, int]:
    """The centres of squares that fit well inside the class, and their radius. Narrow classes get smaller squares."""
    for reach in range(radius + _RIM, 0, -1):
        fits = minimum_filter(is_class, 2 * reach + 1, mode="constant")
        if fits.sum() >= count:
            return np.argwhere(fits), max(0, reach - _RIM)
    return np.argwhere(is_class), 0


def squares(reference: np.ndarray, rng: np.random.Generator, count: int, radius: int) -> np.ndarray:
    """Label `count` squares of each class, well inside its patches."""
    labels = np.full_like(reference, np.nan)
    for code in np.unique(reference[~np.isnan(reference)]):
        centres, half = _square_centres(reference == code, radius, count)
        for row, column in rng.permutation(centres)[:count]:
            labels[row - half : row + half + 1, column - half : column + half + 1] = code
    return labels


def random_points(reference: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    chosen = rng.choice(np.flatnonzero(~np.isnan(reference)), _RANDOM_POINTS, replace=False)
    labels = np.full_like(reference, np.nan)
    labels.flat[chosen] = reference.flat[chosen]
    return labels


DRAWINGS: dict[str, Drawing] = {
    "drawn": partial(squares, count=8, radius=3),
    "large": partial(squares, count=4, radius=6),
    "clicked": partial(squares, count=12, radius=0),
    "points": random_points,
}


def _relabelled(labelled: LabelledScene, codes: np.ndarray, path: Path) -> list[LabelledScene]:
    pixels.write_labels(path, codes, like=labelled.labels)
    return [replace(labelled, labels=path)]


def _reference(task: Task) -> np.ndarray:
    """The training labels on valid pixels.

    A task with one feature gets just two codes: that of the feature's first class, and one for everything else.
    """
    (labelled,) = task.train
    scene = pixels.read(labelled.scene)
    usable, classes = pixels.truth(labelled.labels, scene, task.true_classes)
    if task.true_classes:
        classes = np.where(classes, task.true_classes[0], max(task.true_classes) + 1)
    reference = np.full(usable.shape, np.nan)
    reference[usable] = classes
    return reference


def _split(task: Task, reference: np.ndarray, training: np.ndarray, folder: Path) -> Task:
    """A task that trains on `training`, and is scored on the rest of the reference, apart from the pixels nearby."""
    near = maximum_filter(~np.isnan(training), 2 * _RIM + 1)
    train = _relabelled(task.train[0], training, folder / "train.tif")
    rest = _relabelled(task.train[0], np.where(near, np.nan, reference), folder / "rest.tif")
    return replace(task, train=train, test=rest)


def sparse_tasks(task: Task, kind: str, validate: bool, folder: Path) -> list[Task]:
    reference = _reference(task)
    tasks = []
    for draw in range(1, _DRAWS + 1):
        labels = DRAWINGS[kind](reference, np.random.default_rng(draw))
        sparse = _split(task, reference, labels, folder / str(draw))
        tasks.append(sparse if validate else replace(sparse, test=task.test))
    return tasks


def validation_tasks(task: Task, folder: Path) -> list[Task]:
    """Cross-validation tasks, each of which leaves out one training scene, or else a third of the labelled rows."""
    if len(task.train) > 1:
        return [
            replace(task, train=[other for other in task.train if other != unseen], test=[unseen])
            for unseen in task.train
        ]

    reference = _reference(task)
    tasks = []
    labelled_rows = np.flatnonzero(~np.isnan(reference).all(axis=1))
    for number, rows in enumerate(np.array_split(labelled_rows, _DRAWS)):
        training = reference.copy()
        training[rows] = np.nan
        tasks.append(_split(task, reference, training, folder / str(number)))
    return tasks


def interleaved_tasks(task: Task, folder: Path) -> list[Task]:
    """Cross-validation tasks that each leave out every third square, which lie among the rest like test blocks."""
    if len(task.train) > 1:
        return validation_tasks(task, folder)
    reference = _reference(task)
    rows, columns = np.indices(reference.shape) // max(6, int(np.sqrt(reference.size) / _SQUARES_ACROSS))
    turn = (rows + columns) % _DRAWS
    trainings = (np.where(turn == number, np.nan, reference) for number in range(_DRAWS))
    return [_split(task, reference, training, folder / str(number)) for number, training in enumerate(trainings)]
