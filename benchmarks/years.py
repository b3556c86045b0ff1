"""Accuracy on another date of the same place: python benchmarks/years.py [DATA_FOLDER] [--parts pairs weather]

`pairs` trains on one real date and scores another, by accuracy and mean F1. `weather` scores each dense task's own
scene under synthetic differences of gain, offset and haze, and prints the percentage points of accuracy that they cost.
"""

import argparse
import logging
import tempfile
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np
import pixels
from peers import PEERS
from processes import print_row
from sklearn.metrics import f1_score
from tasks import TASKS, YEAR_TASKS, Task, present, read_tasks

import geneo

Mapper = Callable[[np.ndarray], np.ndarray]  # from a scene's bands to its classes
TRAINERS = {"feature": geneo.evolve_feature, "tree": geneo.train_tree, "equation": geneo.evolve_equation}
FORESTS = ("forest", "forest+majority")
WEATHER_TASKS = ("nc-forest", "nc-developed", "nc-cover", "zion-cover", "sky")


def accuracy(classes: np.ndarray, scene: np.ndarray, labels: Path, true_classes: list[int] | None = None) -> float:
    usable, truth = pixels.truth(labels, scene, true_classes)
    return 100 * float(np.mean(classes[usable] == truth))


def scores(classes: np.ndarray, scene: np.ndarray, labels: Path) -> tuple[float, float]:
    """The accuracy and the mean F1 of the classes that the labels have, in percent."""
    usable, truth = pixels.truth(labels, scene, None)
    mean_f1 = f1_score(truth, np.nan_to_num(classes[usable], nan=-1), labels=np.unique(truth), average="macro")
    return accuracy(classes, scene, labels), 100 * float(mean_f1)


def both(pair: tuple[float, float]) -> str:
    return "{:.1f} ({:.1f})".format(*pair)


def train(method: str, task: Task, folder: Path) -> Path:
    training = [asdict(labelled) for labelled in task.train]
    return TRAINERS[method](training=training, classes=task.true_classes, output=folder / "model.txt").model


def with_mean_and_spread_of(reference: np.ndarray, scene: np.ndarray) -> np.ndarray:
    def of_each_band(statistic: Callable[..., np.ndarray], bands: np.ndarray) -> np.ndarray:
        return statistic(bands, axis=(1, 2), keepdims=True)

    standard = (scene - of_each_band(np.nanmean, scene)) / of_each_band(np.nanstd, scene)
    return standard * of_each_band(np.nanstd, reference) + of_each_band(np.nanmean, reference)


def score_pair(name: str, task: Task, folder: Path) -> None:
    (trained,), (tested,) = task.train, task.test
    scene = pixels.read(tested.scene)
    score = partial(scores, scene=scene, labels=tested.labels)

    matched_scene = with_mean_and_spread_of(pixels.read(trained.scene), scene)
    forest = PEERS["forest"].train(task, seed=1)
    plain_forest = score(PEERS["forest"].map(forest, scene))
    matched_forest = max(score(PEERS[peer].map(forest, matched_scene)) for peer in FORESTS)

    def of_map(result: geneo.ApplyResult | geneo.UpdateResult) -> str:
        refused = ", refused" if result.problems else ""
        return both(score(pixels.read([result.map])[0])) + refused

    model = train("feature", task, folder)
    output = folder / "map.tif"
    plain = of_map(geneo.apply(model, tested.scene, output))
    matched = of_map(geneo.apply(model, tested.scene, output, match=trained.scene))
    updated = of_map(geneo.update(model, tested.scene, output, before=trained.scene, changed=folder / "changed.tif"))

    change_labels = tested.scene[0].with_name("change.tif")
    found = ""
    if change_labels.exists():
        found = f"{accuracy(pixels.read([folder / 'changed.tif'])[0], scene, change_labels):.1f}"
    print_row(name, plain, matched, updated, both(plain_forest), both(matched_forest), found)


def weathers(scene: np.ndarray) -> dict[str, list[np.ndarray]]:
    """Versions of a scene with synthetic gains, offsets and haze, each applied in both directions."""
    means = np.nanmean(scene, axis=(1, 2), keepdims=True)
    own_gains = np.random.default_rng(1).normal(0, 0.02, (2, len(scene), 1, 1))
    veil = 0.05 * np.linspace(1, 0.1, len(scene))[:, None, None] ** 2
    signs = (1, -1)
    return {
        "5% gain": [scene * (1 + sign * 0.05) for sign in signs],
        "2% gain per band": [scene * (1 + sign * gains) for gains in own_gains for sign in signs],
        "3% offset": [scene + sign * 0.03 * means for sign in signs],
        "5% haze": [scene + sign * veil * (3 * means - scene) for sign in signs],
    }


def mapper_of(method: str, task: Task, folder: Path) -> Mapper:
    if method in PEERS:
        return partial(PEERS[method].map, PEERS[method].train(task, seed=1))
    model = train(method, task, folder)

    def mapped(scene: np.ndarray) -> np.ndarray:
        pixels.write_scene(folder / "scene.tif", scene, like=task.test[0].scene[0])
        return pixels.read([geneo.apply(model, folder / "scene.tif", folder / "map.tif").map])[0]

    return mapped


def weather_costs(method: str, task: Task, folder: Path) -> list[float]:
    (tested,) = task.test
    scene = pixels.read(tested.scene)
    mapper = mapper_of(method, task, folder)

    def score(bands: np.ndarray) -> float:
        return accuracy(mapper(bands), scene, tested.labels, task.true_classes)

    clear = score(scene)
    return [clear - np.mean([score(version) for version in versions]) for versions in weathers(scene).values()]


def pairs(arguments: argparse.Namespace, folder: Path) -> None:
    tasks = read_tasks(arguments.tasks) if arguments.tasks else YEAR_TASKS
    print(
        "| Task | apply | apply --match | update | forest | matched forest | --changed |\n|---|---|---|---|---|---|---|"
    )
    for name, task in present(tasks, arguments.data).items():
        score_pair(name, task, folder)


def weather(arguments: argparse.Namespace, folder: Path) -> None:
    tasks = present({name: TASKS[name] for name in WEATHER_TASKS}, arguments.data)
    print_row("Mean (and worst) loss", *weathers(np.ones((2, 1, 1))))
    print("|---|---|---|---|---|")
    for method in (*TRAINERS, *FORESTS):
        costs = np.array([weather_costs(method, task, folder) for task in tasks.values()])
        print_row(method, *(f"{column.mean():.1f} ({column.max():.1f})" for column in costs.T))


if __name__ == "__main__":
    parts = {"pairs": pairs, "weather": weather}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path, nargs="?", default=Path(__file__).parent.parent / "sample_data")
    parser.add_argument("--tasks", type=Path, metavar="FILE.json", help="pairs of your own: see tasks.py")
    parser.add_argument("--parts", nargs="+", default=list(parts), choices=list(parts))
    given = parser.parse_args()
    logging.getLogger("geneo").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as temporary:
        for part in given.parts:
            parts[part](given, Path(temporary))
