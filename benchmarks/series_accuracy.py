"""Accuracy on series of many dates, beside random forests: python benchmarks/series_accuracy.py DATA_FOLDER [TASK...]

Every labelled test pixel counts, so one that is not mapped is wrong. The forests see the same periods as geneo, with
their gaps filled. geneo's figures are those of the seed with the median accuracy.
"""

import logging
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pixels
from peers import commonest_nearby, forest
from processes import print_row
from sklearn.metrics import f1_score, recall_score
from tasks import SERIES_TASKS, LabelledScene, Task, present

import geneo
from geneo.model.file import load_model
from geneo.model.model import Model
from geneo.options.shared import SceneOptions
from geneo.scene.scene import SceneReader
from geneo.scene.stack import open_scene

SEEDS = (1, 2, 3)
PERCENTILES = (0, 25, 50, 75, 100)


class Run(NamedTuple):
    accuracy: float
    seconds: float
    model: Path
    applied: geneo.ApplyResult


def truth_of(labelled: LabelledScene, task: Task) -> tuple[np.ndarray, np.ndarray]:
    """A mask of the labelled pixels, and their classes."""
    return pixels.truth(labelled.labels, np.zeros((1, 1, 1)), task.true_classes)


def accuracy_of(classes: np.ndarray, task: Task) -> float:
    is_labelled, truth = truth_of(task.test[0], task)
    return 100 * float(np.mean(classes[is_labelled] == truth))


def run_geneo(task: Task, seed: int, folder: Path) -> Run:
    (train,), (test,) = task.train, task.test
    model = folder / f"model-{seed}.txt"
    start = time.perf_counter()
    geneo.evolve_feature(train.scene, train.labels, model, classes=task.true_classes, seed=seed)
    seconds = time.perf_counter() - start
    applied = geneo.apply(model, test.scene, folder / f"map-{seed}.tif")
    return Run(accuracy_of(pixels.read([applied.map])[0], task), seconds, model, applied)


def cube_of(labelled: LabelledScene, model: Model) -> np.ndarray:
    """A scene in the model's calendar, by period, layer, row and column."""
    with ExitStack() as cleanup:
        scene = open_scene(labelled.scene, SceneOptions(), cleanup, model.training_bands)
        values = SceneReader(scene).read(scene.grid.window)
    return np.nan_to_num(values).reshape(scene.dates, scene.bands_per_date, *values.shape[1:])


def forest_accuracies(task: Task, model: Model) -> tuple[float, float]:
    """The accuracy of the best forest on all periods, and that of a forest on each layer's median."""
    cubes = [cube_of(labelled, model) for labelled in (task.train[0], task.test[0])]
    is_labelled, truth = truth_of(task.train[0], task)

    def mapped(features: list[np.ndarray]) -> np.ndarray:
        trained, tested = (cube.reshape(-1, *cube.shape[2:]) for cube in features)
        fitted = forest(trained[:, is_labelled].T, truth, SEEDS[0])
        return fitted.predict(tested.reshape(len(tested), -1).T).reshape(tested.shape[1:]).astype(float)

    maps = [mapped(cubes), mapped([np.vstack([cube, np.percentile(cube, PERCENTILES, axis=0)]) for cube in cubes])]
    if task.has_geometry:
        maps += [commonest_nearby(classes, 5) for classes in maps]
    on_the_median = mapped([np.median(cube, axis=0, keepdims=True) for cube in cubes])
    return max(accuracy_of(classes, task) for classes in maps), accuracy_of(on_the_median, task)


def print_task(name: str, task: Task, folder: Path) -> None:
    runs = sorted((run_geneo(task, seed, folder) for seed in SEEDS), key=lambda run: run.accuracy)
    run = runs[len(runs) // 2]
    model = load_model(run.model)
    is_labelled, truth = truth_of(task.test[0], task)
    predicted = np.nan_to_num(pixels.read([run.applied.map])[0][is_labelled], nan=-1)
    mean_f1 = 100 * f1_score(truth, predicted, labels=np.unique(truth), average="macro")
    recalls = 100 * recall_score(truth, predicted, labels=np.unique(truth), average=None)
    print_row(
        name,
        f"{run.accuracy:.1f} ({mean_f1:.1f})",
        ", ".join(f"{each.accuracy:.1f}" + " refused" * each.applied.drifted for each in runs),
        f"{np.count_nonzero(model.program.weights) / len(model.legend):.1f}",
        f"{run.seconds:.1f} s",
        *(f"{accuracy:.1f}" for accuracy in forest_accuracies(task, model)),
        " ".join(f"{recall:.0f}" for recall in recalls),
    )
    if name == "tura-year":
        (train,), (test,) = task.train, task.test
        matched = geneo.apply(run.model, test.scene, folder / "matched.tif", match=train.scene)
        updated = geneo.update(run.model, test.scene, folder / "updated.tif", before=train.scene)
        for way, result in (("--match", matched), ("update", updated)):
            print_row(f"{name}, {way}", f"{accuracy_of(pixels.read([result.map])[0], task):.1f}", *[""] * 6)


if __name__ == "__main__":
    logging.getLogger("geneo").setLevel(logging.ERROR)
    data, *names = sys.argv[1:] or sys.exit(__doc__)
    tasks = present({key: SERIES_TASKS[key] for key in names or SERIES_TASKS}, Path(data))
    headings = ("Task", "geneo", "By seed", "Weights a class", "Time", "Best forest", "On the median", "Recalls")
    print_row(*headings)
    print("|---" * len(headings) + "|")
    with tempfile.TemporaryDirectory() as work:
        for task_name, each_task in tasks.items():
            print_task(task_name, each_task, Path(work))
