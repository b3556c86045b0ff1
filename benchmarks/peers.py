"""The classifiers that geneo is measured against."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pixels
from scipy.ndimage import uniform_filter
from tasks import Task

from geneo.system.threads import usable_cores

MOST_PIXELS = 40_000
MOST_PIXELS_FOR_GP = 10_000


@dataclass(frozen=True)
class Fitted:
    predict: Callable[[np.ndarray], np.ndarray]
    size: str
    model: Any = None  # a forest's estimator, which also gives probabilities


def with_context(scene: np.ndarray) -> np.ndarray:
    """The bands, and each one's mean and standard deviation in windows of 3, 7 and 15 pixels."""
    band_means = np.nanmean(scene, axis=(1, 2), keepdims=True)
    filled = np.where(np.isnan(scene), band_means, scene)
    planes = [filled]
    for side in (3, 7, 15):
        mean = uniform_filter(filled, (1, side, side))
        mean_square = uniform_filter(filled * filled, (1, side, side))
        deviation = np.sqrt(np.maximum(mean_square - mean * mean, 0))
        planes += [mean, deviation]
    return np.concatenate(planes)


def commonest_nearby(classes: np.ndarray, side: int) -> np.ndarray:
    """Apply a majority filter with a square window of `side` pixels."""
    valid = ~np.isnan(classes)
    codes = np.unique(classes[valid])
    votes = [uniform_filter((classes == code).astype(float), side, mode="constant").round(6) for code in codes]
    return np.where(valid, codes[np.argmax(votes, axis=0)], np.nan)


def dnbr(scene: np.ndarray) -> np.ndarray:
    """The differenced normalised burn ratio, for two dates whose last two bands are NIR and SWIR2."""

    def burn_ratio(date: np.ndarray) -> np.ndarray:
        nir, swir = date[-2:]
        return (nir - swir) / np.maximum(nir + swir, 1e-9)

    before, after = np.split(scene, 2)
    return (burn_ratio(before) - burn_ratio(after))[None]


def forest(x: np.ndarray, y: np.ndarray, seed: int) -> Fitted:
    from sklearn.ensemble import RandomForestClassifier

    model = RandomForestClassifier(100, min_samples_leaf=2, n_jobs=-1, random_state=seed).fit(x, y)
    leaves = sum(tree.get_n_leaves() for tree in model.estimators_)
    return Fitted(model.predict, f"{leaves} leaves", model)


def boosting(x: np.ndarray, y: np.ndarray, seed: int) -> Fitted:
    from lightgbm import LGBMClassifier

    model = LGBMClassifier(random_state=seed, verbose=-1, reg_lambda=1).fit(x, y)
    return Fitted(model.predict, f"{model.booster_.num_trees()} trees")


def threshold(x: np.ndarray, y: np.ndarray, seed: int) -> Fitted:
    order = np.argsort(x[:, 0])
    errors_below = np.cumsum(2 * y[order] - 1)
    cut = x[order[errors_below.argmin()], 0]
    return Fitted(lambda values: values[:, 0] > cut, "1 threshold")


def cart(x: np.ndarray, y: np.ndarray, seed: int) -> Fitted:
    from sklearn.model_selection import GridSearchCV
    from sklearn.tree import DecisionTreeClassifier

    search = GridSearchCV(DecisionTreeClassifier(random_state=seed), {"max_leaf_nodes": [16, 64, 256]}, cv=3)
    search.fit(x, y)
    return Fitted(search.predict, f"{search.best_estimator_.get_n_leaves()} leaves")


def operon(x: np.ndarray, y: np.ndarray, seed: int) -> Fitted:
    from pyoperon.sklearn import SymbolicRegressor

    model = SymbolicRegressor(
        allowed_symbols="add,sub,mul,div,constant,variable",
        max_length=30,
        max_evaluations=200_000,
        n_threads=usable_cores(),
        random_state=seed,
    )
    model.fit(x[:MOST_PIXELS_FOR_GP].astype(float), y[:MOST_PIXELS_FOR_GP].astype(float))
    return Fitted(lambda values: model.predict(values.astype(float)) > 0.5, f"{model.model_.Length} nodes")


def gplearn(x: np.ndarray, y: np.ndarray, seed: int) -> Fitted:
    from gplearn.genetic import SymbolicClassifier

    model = SymbolicClassifier(population_size=500, generations=20, random_state=seed)
    model.fit(x[:MOST_PIXELS_FOR_GP], y[:MOST_PIXELS_FOR_GP])
    return Fitted(model.predict, f"{model._program.length_} nodes")


@dataclass(frozen=True)
class Peer:
    fit: Callable[[np.ndarray, np.ndarray, int], Fitted]
    features: Callable[[np.ndarray], np.ndarray] = np.asarray
    majority: int = 0  # the side of a majority filter over its map

    def train(self, task: Task, seed: int) -> Fitted:
        tables = []
        classes = []
        for labelled in task.train:
            scene = pixels.read(labelled.scene)
            usable, truth = pixels.truth(labelled.labels, scene, task.true_classes)
            tables.append(self.features(scene)[:, usable].T)
            classes.append(truth)

        x = np.concatenate(tables)
        y = np.concatenate(classes)
        sample = np.random.default_rng(seed).permutation(len(y))[:MOST_PIXELS]
        with warnings.catch_warnings(action="ignore"):
            return self.fit(x[sample], y[sample], seed)

    def map(self, fitted: Fitted, scene: np.ndarray) -> np.ndarray:
        """Classify a whole scene. A pixel is NaN where any band is invalid."""
        valid = ~np.isnan(scene).any(axis=0)
        classes = np.full(valid.shape, np.nan)
        with warnings.catch_warnings(action="ignore"):
            classes[valid] = fitted.predict(self.features(scene)[:, valid].T)
        if self.majority:
            return commonest_nearby(classes, self.majority)
        return classes


PEERS = {
    "forest": Peer(forest),
    "forest+majority": Peer(forest, majority=5),
    "forest+context": Peer(forest, with_context),
    "lightgbm+context": Peer(boosting, with_context),
    "dnbr": Peer(threshold, dnbr),
    "cart": Peer(cart),
    "operon": Peer(operon),
    "gplearn": Peer(gplearn),
}
