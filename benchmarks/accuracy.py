"""Accuracy, model size and training time of geneo and its peers: python benchmarks/accuracy.py [DATA_FOLDER]

Accuracy is over the test pixels that are valid in every band. Times are in one process, after a warm-up, and include
reading and features. A task whose files are missing is skipped, with a message.
"""

import argparse
import logging
import statistics
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
import pixels
from peers import PEERS
from tasks import TASKS, Task, read_tasks

import geneo

METHODS = {
    "feature": (geneo.evolve_feature, "default"),
    "feature-paper": (geneo.evolve_feature, "paper"),
    "tree": (geneo.train_tree, "default"),
    "tree-paper": (geneo.train_tree, "paper"),
    "equation": (geneo.evolve_equation, "default"),
    "equation-paper": (geneo.evolve_equation, "paper"),
}
FIND_ONE_FEATURE = ("equation", "equation-paper", "operon", "gplearn", "dnbr")
USE_CONTEXT = ("feature", "feature-paper", "forest+context", "lightgbm+context")


@dataclass(frozen=True)
class Trained:
    map: Callable[[list[Path]], np.ndarray]  # from a scene's files to its classes
    size: str


@dataclass(frozen=True, order=True)
class Run:
    accuracy: float  # in percent
    size: str
    seconds: float


def applies(method: str, task: Task) -> bool:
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

    function, preset = METHODS[method]
    training = [asdict(labelled) for labelled in task.train]
    result = function(
        training=training, classes=task.true_classes, output=folder / "model.txt", preset=preset, seed=seed
    )

    def mapped(scene: list[Path]) -> np.ndarray:
        applied = geneo.apply(result.model, scene, folder / "map.tif")
        return pixels.read([applied.map])[0]

    return Trained(mapped, f"{result.size} {result.size_unit}")


def measure(method: str, task: Task, seed: int) -> Run:
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        trained = train(method, task, seed, Path(folder))
        seconds = time.perf_counter() - start

        right = []
        for labelled in task.test:
            usable, truth = pixels.truth(labelled.labels, pixels.read(labelled.scene), task.true_classes)
            right.append(trained.map(labelled.scene)[usable] == truth)
    return Run(100 * float(np.concatenate(right).mean()), trained.size, seconds)


def table_row(name: str, method: str, runs: list[Run]) -> str:
    runs = sorted(runs)
    median = runs[len(runs) // 2]
    spread = ""
    if len(runs) > 1:
        spread = f"{runs[0].accuracy:.1f} to {runs[-1].accuracy:.1f}"
    seconds = statistics.median(run.seconds for run in runs)
    return f"| {name} | {method} | {median.accuracy:.1f} | {spread} | {median.size} | {seconds:.2f} |"


def parse_arguments() -> argparse.Namespace:
    every_method = [*METHODS, *PEERS]
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?", default=Path(__file__).parent.parent / "sample_data")
    parser.add_argument("--tasks", type=Path, metavar="FILE.json", help="tasks of your own: see tasks.py")
    parser.add_argument("--methods", nargs="+", default=every_method, choices=every_method)
    parser.add_argument("--only", nargs="+", metavar="TASK")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], help="peers use the first")
    return parser.parse_args()


def chosen_tasks(arguments: argparse.Namespace) -> dict[str, Task]:
    tasks = read_tasks(arguments.tasks) if arguments.tasks else TASKS
    chosen = {}
    for name in arguments.only or tasks:
        task = tasks[name].within(arguments.data)
        if missing := task.missing_files():
            print(f"skipping {name}: {missing[0]} is missing; see docs/benchmarks.md", file=sys.stderr)
        else:
            chosen[name] = task
    return chosen


def main() -> None:
    arguments = parse_arguments()
    logging.getLogger("geneo").setLevel(logging.ERROR)
    tasks = chosen_tasks(arguments)
    compiled = set(PEERS)

    print("| Task | Method | Accuracy, median | Range | Size | Seconds |\n|---|---|---|---|---|---|")
    for name, task in tasks.items():
        for method in arguments.methods:
            if not applies(method, task):
                continue
            if method not in compiled:
                measure(method, task, seed=0)
                compiled.add(method)

            seeds = arguments.seeds[:1] if method in PEERS else arguments.seeds
            runs = [measure(method, task, seed) for seed in seeds]
            print(table_row(name, method, runs), flush=True)


if __name__ == "__main__":
    main()
