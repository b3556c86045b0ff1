"""Accuracy, model size and training time of geneo and its peers: python benchmarks/accuracy.py TASKS.json

TASKS.json maps each task's name to {"class": true classes or null, "train": pairs, "test": pairs}, where a pair is
{"scene": [files], "labels": file} with paths relative to it. Accuracy is over the test pixels that are valid in every
band. Times are in one process, after a warm-up, and include reading and features.
"""

import argparse
import json
import logging
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import peers

import geneo

METHODS = {
    "feature": ("evolve_feature", "default"),
    "feature-paper": ("evolve_feature", "paper"),
    "tree": ("train_tree", "default"),
    "tree-paper": ("train_tree", "paper"),
    "equation": ("evolve_equation", "default"),
    "equation-paper": ("evolve_equation", "paper"),
}
ONE_FEATURE = ("equation", "equation-paper", "operon", "gplearn", "dnbr")
CONTEXT = ("feature", "feature-paper", "forest+context", "lightgbm+context")


def load_tasks(path: Path) -> dict[str, dict]:
    tasks = json.loads(path.read_text())
    for pair in (pair for task in tasks.values() for pair in task["train"] + task["test"]):
        pair["scene"], pair["labels"] = [path.parent / file for file in pair["scene"]], path.parent / pair["labels"]
    return tasks


def applies(method: str, name: str, task: dict) -> bool:
    """Statlog is a table without geometry, and the burn index needs a fire."""
    unsuited = (method in CONTEXT and "statlog" in name) or (method == "dnbr" and "fire" not in name)
    return not unsuited and (method not in ONE_FEATURE or bool(task["class"]))


def train(method: str, task: dict, seed: int, folder: Path, **options: object) -> tuple[Callable, str]:
    """A function from a test pair, its scene and its usable pixels to their classes, and the model's size."""
    if method in peers.PEERS:
        predict, size = peers.PEERS[method].train(task["train"], task["class"], seed)
        return lambda _, scene, usable: predict(scene, usable), size
    function, preset = METHODS[method]
    result = getattr(geneo, function)(
        training=task["train"], classes=task["class"], output=folder / "model.txt", preset=preset, seed=seed, **options
    )

    def mapped(pair: dict, _: np.ndarray, usable: np.ndarray) -> np.ndarray:
        return peers.read([geneo.apply(result.model, pair["scene"], folder / "map.tif").map])[0][usable]

    return mapped, f"{result.size} {result.size_unit}"


def measure(method: str, task: dict, seed: int, **options: object) -> tuple[float, str, float]:
    """Test accuracy in percent, size, and seconds of training."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        predict, size = train(method, task, seed, Path(folder), **options)
        seconds, right = time.perf_counter() - start, []
        for pair in task["test"]:
            scene = peers.read(pair["scene"])
            usable, labels = peers.truth(pair, scene, task["class"])
            right.append(predict(pair, scene, usable) == labels)
    return 100 * float(np.concatenate(right).mean()), size, seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("tasks", type=Path)
    parser.add_argument("--methods", nargs="+", default=[*METHODS, *peers.PEERS], choices=[*METHODS, *peers.PEERS])
    parser.add_argument("--only", nargs="+", metavar="TASK")
    parser.add_argument("--seeds", nargs="+", type=int, default=[1, 2, 3], help="peers use the first")
    arguments = parser.parse_args()
    logging.getLogger("geneo").setLevel(logging.ERROR)
    warm = set(peers.PEERS)
    print("| Task | Method | Accuracy, median | Range | Size | Seconds |\n|---|---|---|---|---|---|")
    for name, task in load_tasks(arguments.tasks).items():
        for method in arguments.methods:
            if name not in (arguments.only or [name]) or not applies(method, name, task):
                continue
            if method not in warm:
                measure(method, task, 0)
                warm.add(method)
            runs = sorted(
                measure(method, task, seed) for seed in arguments.seeds[: 1 if method in peers.PEERS else None]
            )
            accuracy, size, _ = runs[len(runs) // 2]
            spread = f"{runs[0][0]:.1f} to {runs[-1][0]:.1f}" if len(runs) > 1 else ""
            seconds = statistics.median(run[2] for run in runs)
            print(f"| {name} | {method} | {accuracy:.1f} | {spread} | {size} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
