"""Accuracy, model size and training time of geneo and its peers: python benchmarks/accuracy.py [DATA_FOLDER]

Accuracy is over the test pixels that are valid in every band. Tasks whose names end in -1, -2 and so on are draws of
one task, and are averaged. Times are in one process, after a warm-up, and include reading and features. A task whose
files are missing is skipped, with a message.
"""

import argparse
import logging
import re
import statistics
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import drawing
import numpy as np
import pixels
from peers import PEERS
from processes import print_row
from sklearn.metrics import f1_score, recall_score
from tasks import TASKS, Task, present, read_tasks

import geneo
from geneo.model.file import load_model


@dataclass(frozen=True)
class Method:
    train: Callable[..., geneo.TrainingResult]
    preset: str = "default"
    smooth: int = 0


METHODS = {
    "feature": Method(geneo.evolve_feature),
    "feature-paper": Method(geneo.evolve_feature, "paper"),
    "tree": Method(geneo.train_tree),
    "tree+smooth": Method(geneo.train_tree, smooth=2),
    "tree-paper": Method(geneo.train_tree, "paper"),
    "equation": Method(geneo.evolve_equation),
    "equation+smooth": Method(geneo.evolve_equation, smooth=2),
    "equation-paper": Method(geneo.evolve_equation, "paper"),
}
FIND_ONE_FEATURE = ("equation-paper", "operon", "gplearn", "dnbr")
USE_CONTEXT = (
    "feature-paper",
    "tree+smooth",
    "equation+smooth",
    "forest+majority",
    "forest+context",
    "lightgbm+context",
)


@dataclass(frozen=True)
class Trained:
    map: Callable[[list[Path]], np.ndarray]  # from a scene's files to its classes
    size: str


@dataclass(frozen=True)
class Run:
    accuracy: float  # in percent
    mean_f1: float
    recalls: np.ndarray  # each class's, in percent
    f1s: np.ndarray
    size: str
    seconds: float
    mapped: np.ndarray  # the valid pixels of the test scenes


def applies(method: str, task: Task) -> bool:
    """Whether a method can be run on a task."""
    if method in USE_CONTEXT and not task.has_geometry:
        return False
    if method in FIND_ONE_FEATURE and not task.true_classes:
        return False
    return method != "dnbr" or task.is_fire


def train(method: str, task: Task, seed: int, folder: Path) -> Trained:
    if method in PEERS:
        peer = PEERS[method]
        fitted = peer.train(task, seed)
        return Trained(lambda scene: peer.map(fitted, pixels.read(scene)), fitted.size)

    chosen = METHODS[method]
    training = [asdict(labelled) for labelled in task.train]
    output = folder / "model.txt"
    result = chosen.train(training=training, classes=task.true_classes, output=output, preset=chosen.preset, seed=seed)

    def mapped(scene: list[Path]) -> np.ndarray:
        applied = geneo.apply(result.model, scene, folder / "map.tif", smooth=chosen.smooth)
        return pixels.read([applied.map])[0]

    size = f"{result.size} {result.size_unit}"
    if method == "feature":
        model = load_model(result.model)
        size += f", {np.count_nonzero(model.program.weights) / len(model.legend):.1f} weights a class"
    return Trained(mapped, size)


def measure(method: str, task: Task, seed: int) -> Run:
    truths = []
    predictions = []
    maps = []
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        trained = train(method, task, seed, Path(folder))
        seconds = time.perf_counter() - start

        for labelled in task.test:
            scene = pixels.read(labelled.scene)
            usable, truth = pixels.truth(labelled.labels, scene, task.true_classes)
            classes = trained.map(labelled.scene)
            truths.append(truth)
            predictions.append(classes[usable])
            maps.append(classes[~np.isnan(scene).any(axis=0)])

    truth = np.concatenate(truths)
    predicted = np.concatenate(predictions)
    f1s = 100 * f1_score(truth, predicted, labels=np.unique(truth), average=None)
    recalls = 100 * recall_score(truth, predicted, labels=np.unique(truth), average=None)
    accuracy = 100 * np.mean(truth == predicted)
    return Run(accuracy, f1s.mean(), recalls, f1s, trained.size, seconds, np.concatenate(maps))


def disagreement(seeds: list[Run]) -> float:
    """The percentage of the scene's pixels on which the seeds' maps do not all agree."""
    maps = np.array([run.mapped for run in seeds])
    return 100 * (maps != maps[0]).any(axis=0).mean()


def by_class(draws: list[np.ndarray]) -> str:
    """Each class's mean figure over the draws, or nothing if their test labels have different numbers of classes."""
    if len({len(figures) for figures in draws}) > 1:
        return ""
    return " ".join(f"{figure:.0f}" for figure in np.mean(draws, axis=0))


def print_runs(name: str, method: str, draws: list[list[Run]]) -> None:
    """Print one method's row for a task. Each draw has a run per seed, and the run of median accuracy counts."""
    medians = [sorted(seeds, key=lambda run: run.accuracy)[len(seeds) // 2] for seeds in draws]
    accuracy = statistics.mean(run.accuracy for run in medians)
    mean_f1 = statistics.mean(run.mean_f1 for run in medians)
    seconds = statistics.median(run.seconds for seeds in draws for run in seeds)
    unstable = ""
    if len(draws[0]) > 1:
        unstable = f"{max(map(disagreement, draws)):.1f}"
    recalls = by_class([run.recalls for run in medians])
    f1s = by_class([run.f1s for run in medians])
    scores = (f"{accuracy:.1f}", f"{mean_f1:.1f}", recalls, f1s)
    print_row(name, method, *scores, unstable, medians[0].size, f"{seconds:.2f}")


def parse_arguments() -> argparse.Namespace:
    every_method = [*METHODS, *PEERS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?", default=Path(__file__).parent.parent / "sample_data")
    parser.add_argument("--tasks", type=Path, metavar="FILE.json", help="tasks of your own: see tasks.py")
    parser.add_argument("--methods", nargs="+", default=every_method, choices=every_method)
    parser.add_argument("--only", nargs="+", metavar="TASK")
    parser.add_argument("--sparse", nargs="+", choices=drawing.DRAWINGS, help="train on labels drawn in these ways")
    parser.add_argument("--validate", action="store_true", help="score on part of the training labels, never the test")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], help="peers use the first")
    return parser.parse_args()


def chosen_tasks(arguments: argparse.Namespace) -> dict[str, Task]:
    tasks = read_tasks(arguments.tasks) if arguments.tasks else TASKS
    return present({name: tasks[name] for name in arguments.only or tasks}, arguments.data)


def draws_by_task(arguments: argparse.Namespace, folder: Path) -> dict[str, list[Task]]:
    """The tasks to run, grouped under the name of the row in which they are averaged."""
    draws: dict[str, list[Task]] = {}
    for name, task in chosen_tasks(arguments).items():
        if arguments.sparse and (len(task.train) > 1 or not task.has_geometry):
            continue
        for kind in arguments.sparse or ():
            draws[f"{name}-{kind}"] = drawing.sparse_tasks(task, kind, arguments.validate, folder / f"{name}-{kind}")
        if arguments.sparse:
            continue
        tasks = drawing.validation_tasks(task, folder / name) if arguments.validate else [task]
        draws.setdefault(re.sub(r"-\d+$", "", name), []).extend(tasks)
    return draws


def main(arguments: argparse.Namespace, folder: Path) -> None:
    compiled = set(PEERS)
    headings = ("Task", "Method", "Accuracy", "Mean F1", "Recalls", "F1s", "Seeds disagree, %", "Size", "Seconds")
    print_row(*headings)
    print("|---" * len(headings) + "|")
    for name, tasks in draws_by_task(arguments, folder).items():
        for method in arguments.methods:
            if not applies(method, tasks[0]):
                continue
            if method not in compiled:
                measure(method, tasks[0], seed=0)
                compiled.add(method)

            seeds = arguments.seeds[:1] if method in PEERS else arguments.seeds
            print_runs(name, method, [[measure(method, task, seed) for seed in seeds] for task in tasks])


if __name__ == "__main__":
    logging.getLogger("geneo").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as temporary:
        main(parse_arguments(), Path(temporary))
