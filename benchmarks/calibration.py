"""How well geneo's probabilities and a forest's are calibrated: python benchmarks/calibration.py [DATA_FOLDER]

The expected calibration error (ECE) is the mean distance, in points, between the probability that was given and how
often it came true, in 15 equally wide bins. Top-label ECE judges the likeliest class's probability. Class-wise ECE is
the mean over the classes of the same figure for each class's band. The Brier score also rewards telling the classes
apart, and lower is better. Tasks whose names end in -1, -2 and so on are draws of one task, and are averaged.
"""

import argparse
import logging
import re
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple

import drawing
import numpy as np
import pixels
from accuracy import METHODS, applies, chosen_tasks
from peers import PEERS
from processes import print_row
from tasks import Task

import geneo

_BINS = 15
_GENEO_METHODS = [name for name, method in METHODS.items() if not method.smooth]


class Trained(NamedTuple):
    codes: list[int]
    probabilities: Callable[[list[Path], np.ndarray], np.ndarray]  # by class, at the chosen pixels of a scene
    doubts: list[str]


def calibration_error(probability: np.ndarray, came_true: np.ndarray) -> float:
    bins = np.minimum((probability * _BINS).astype(int), _BINS - 1)
    return 100 * np.abs(np.bincount(bins, probability - came_true)).sum() / len(probability)


def train_forest(task: Task, seed: int) -> Trained:
    forest = PEERS["forest"].train(task, seed).model
    return Trained(list(forest.classes_), lambda scene, at: forest.predict_proba(pixels.read(scene)[:, at].T).T, [])


def train_geneo(method: str, task: Task, arguments: argparse.Namespace, folder: Path) -> Trained:
    chosen = METHODS[method]
    model = chosen.train(
        training=[asdict(labelled) for labelled in task.train],
        classes=task.true_classes,
        output=folder / "model.txt",
        preset=chosen.preset,
        fitness=arguments.fitness,
        seed=arguments.seed,
    )

    def probabilities(scene: list[Path], at: np.ndarray) -> np.ndarray:
        geneo.apply(model, scene, folder / "map.tif", probability=folder / "probability.tif")
        bands = pixels.read([folder / "probability.tif"])[:, at]
        return np.concatenate([1 - bands, bands]) if len(bands) == 1 else bands

    facts = geneo.show(model).to_dict()
    return Trained(facts["classes"], probabilities, facts["probability"]["doubts"])


def measure(trained: Trained, task: Task) -> list[float]:
    """The accuracy, the mean probability of the likeliest class, both calibration errors and the Brier score."""
    given = []
    truths = []
    for labelled in task.test:
        usable, truth = pixels.truth(labelled.labels, pixels.read(labelled.scene), task.true_classes)
        given.append(trained.probabilities(labelled.scene, usable))
        truths.append(truth)

    probabilities = np.concatenate(given, axis=1)
    is_true = np.array(trained.codes)[:, None] == np.concatenate(truths)
    is_right = np.take_along_axis(is_true, probabilities.argmax(axis=0)[None], axis=0)[0]
    sureness = probabilities.max(axis=0)
    return [
        100 * is_right.mean(),
        100 * sureness.mean(),
        calibration_error(sureness, is_right),
        np.mean(list(map(calibration_error, probabilities, is_true))),
        100 * ((probabilities - is_true) ** 2).sum(axis=0).mean(),
    ]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?", default=Path(__file__).parent.parent / "sample_data")
    parser.add_argument("--tasks", type=Path, metavar="FILE.json", help="tasks of your own: see tasks.py")
    usual = ["feature", "tree", "equation", "forest"]
    parser.add_argument("--methods", nargs="+", default=usual, choices=[*_GENEO_METHODS, "forest"])
    parser.add_argument("--only", nargs="+", metavar="TASK")
    parser.add_argument("--validate", action="store_true", help="score on part of the training labels, never the test")
    parser.add_argument("--fitness", choices=["plain", "balanced"], default="plain")
    parser.add_argument("--seed", type=int, default=1)
    return parser.parse_args()


def draws_by_task(arguments: argparse.Namespace, folder: Path) -> dict[str, list[Task]]:
    draws: dict[str, list[Task]] = {}
    for name, task in chosen_tasks(arguments).items():
        tasks = drawing.interleaved_tasks(task, folder / name) if arguments.validate else [task]
        draws.setdefault(re.sub(r"-\d+$", "", name), []).extend(tasks)
    return draws


def print_method(name: str, method: str, tasks: list[Task], arguments: argparse.Namespace, folder: Path) -> None:
    figures = []
    doubts = set()
    for task in tasks:
        if method == "forest":
            trained = train_forest(task, arguments.seed)
        else:
            trained = train_geneo(method, task, arguments, folder)
        figures.append(measure(trained, task))
        doubts.update(trained.doubts)
    print_row(name, method, *(f"{figure:.1f}" for figure in np.mean(figures, axis=0)), ", ".join(sorted(doubts)))


def main(arguments: argparse.Namespace, folder: Path) -> None:
    headings = ("Task", "Method", "Accuracy", "Mean probability", "Top-label ECE", "Class-wise ECE", "Brier", "Doubts")
    print_row(*headings)
    print("|---" * len(headings) + "|")
    for name, tasks in draws_by_task(arguments, folder).items():
        for method in arguments.methods:
            if applies(method, tasks[0]):
                print_method(name, method, tasks, arguments, folder)


if __name__ == "__main__":
    logging.getLogger("geneo").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as temporary:
        main(parse_arguments(), Path(temporary))
