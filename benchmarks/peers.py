"""The classifiers that geneo is measured against."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from scipy.ndimage import uniform_filter

Pair = dict[str, Any]  # scene: a list of paths; labels: a path
PIXELS, GP_PIXELS = 40_000, 10_000


def read(paths: Sequence[Path]) -> np.ndarray:
    """A stack of bands, with NaN for nodata."""
    bands = []
    for path in paths:
        with warnings.catch_warnings(action="ignore"), rasterio.open(path) as dataset:
            bands.append(dataset.read(masked=True).astype(np.float32).filled(np.nan))
    return np.concatenate(bands)


def truth(pair: Pair, scene: np.ndarray, true_classes: list[int] | None) -> tuple[np.ndarray, np.ndarray]:
    """Which pixels are labelled and valid in every band, and their classes."""
    labels = read([pair["labels"]])[0]
    usable = ~np.isnan(labels) & ~np.isnan(scene).any(axis=0)
    return usable, (np.isin(labels[usable], true_classes) if true_classes else labels[usable]).astype(int)


def with_context(scene: np.ndarray) -> np.ndarray:
    """The bands, and each one's mean and standard deviation in windows of 3, 7 and 15 pixels."""
    filled = np.where(np.isnan(scene), np.nanmean(scene, axis=(1, 2), keepdims=True), scene)
    planes = [filled]
    for side in (3, 7, 15):
        mean, square = (uniform_filter(values, (1, side, side)) for values in (filled, filled * filled))
        planes += [mean, np.sqrt(np.maximum(square - mean * mean, 0))]
    return np.concatenate(planes)


def dnbr(scene: np.ndarray) -> np.ndarray:
    """The burn index, for two dates whose last two bands are near infrared and the longer short-wave infrared."""
    before, after = ((date[-2] - date[-1]) / np.maximum(date[-2] + date[-1], 1e-9) for date in np.split(scene, 2))
    return (before - after)[None]


def forest(x: np.ndarray, y: np.ndarray, seed: int) -> tuple[Callable, str]:
    from sklearn.ensemble import RandomForestClassifier

    model = RandomForestClassifier(100, min_samples_leaf=2, n_jobs=-1, random_state=seed).fit(x, y)
    return model.predict, f"{sum(tree.get_n_leaves() for tree in model.estimators_)} leaves"


def boosting(x: np.ndarray, y: np.ndarray, seed: int) -> tuple[Callable, str]:
    from lightgbm import LGBMClassifier

    model = LGBMClassifier(random_state=seed, verbose=-1, reg_lambda=1).fit(x, y)
    return model.predict, f"{model.booster_.num_trees()} trees"


def threshold(x: np.ndarray, y: np.ndarray, seed: int) -> tuple[Callable, str]:
    order = np.argsort(x[:, 0])
    cut = x[order[np.cumsum(2 * y[order] - 1).argmin()], 0]
    return lambda values: values[:, 0] > cut, "1 threshold"


def cart(x: np.ndarray, y: np.ndarray, seed: int) -> tuple[Callable, str]:
    from sklearn.model_selection import GridSearchCV
    from sklearn.tree import DecisionTreeClassifier

    search = GridSearchCV(DecisionTreeClassifier(random_state=seed), {"max_leaf_nodes": [16, 64, 256]}, cv=3).fit(x, y)
    return search.predict, f"{search.best_estimator_.get_n_leaves()} leaves"


def operon(x: np.ndarray, y: np.ndarray, seed: int) -> tuple[Callable, str]:
    from pyoperon.sklearn import SymbolicRegressor

    from geneo.system.threads import usable_cores

    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable", max_length=30, max_evaluations=200_000,
        n_threads=usable_cores(), random_state=seed,
    ).fit(x[:GP_PIXELS].astype(float), y[:GP_PIXELS].astype(float))  # fmt: skip
    return lambda values: model.predict(values.astype(float)) > 0.5, f"{model.model_.Length} nodes"


def gplearn(x: np.ndarray, y: np.ndarray, seed: int) -> tuple[Callable, str]:
    from gplearn.genetic import SymbolicClassifier

    model = SymbolicClassifier(population_size=500, generations=20, random_state=seed).fit(x[:GP_PIXELS], y[:GP_PIXELS])
    return model.predict, f"{model._program.length_} nodes"


@dataclass(frozen=True)
class Peer:
    fit: Callable[[np.ndarray, np.ndarray, int], tuple[Callable, str]]
    features: Callable[[np.ndarray], np.ndarray] = np.asarray

    def train(self, pairs: Sequence[Pair], true_classes: list[int] | None, seed: int) -> tuple[Callable, str]:
        """A function from a scene and a mask of pixels to their classes, and the model's size."""
        rows, classes = [], []
        for pair in pairs:
            scene = read(pair["scene"])
            usable, labels = truth(pair, scene, true_classes)
            rows.append(self.features(scene)[:, usable].T)
            classes.append(labels)
        x, y = np.concatenate(rows), np.concatenate(classes)
        sample = np.random.default_rng(seed).permutation(len(y))[:PIXELS]
        with warnings.catch_warnings(action="ignore"):
            predict, size = self.fit(x[sample], y[sample], seed)
        return lambda scene, pixels: predict(self.features(scene)[:, pixels].T), size


PEERS = {
    "forest": Peer(forest),
    "forest+context": Peer(forest, with_context),
    "lightgbm+context": Peer(boosting, with_context),
    "dnbr": Peer(threshold, dnbr),
    "cart": Peer(cart),
    "operon": Peer(operon),
    "gplearn": Peer(gplearn),
}
