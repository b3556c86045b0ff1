"""Labels that a search never sees. They go by scene, polygon or block, since neighbouring pixels are near copies."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import Examples

_KEPT = 10  # pixels of every class that stay in training
_FEWEST = 20  # held-out pixels that make a score worth printing


class Split(NamedTuple):
    held: Array  # a flag per pixel
    by: str


def _numbered(*keys: Array) -> Array:
    combined = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        combined = combined * (int(key.max()) + 1) + key
    return np.unique(combined, return_inverse=True)[1]


def blocks(place: Array, wanted: int = 40) -> Array:
    """A block number per pixel, for the largest squares of which the labels occupy at least `wanted`."""
    probe = place[:: max(1, len(place) // 20_000)]
    side = int(max(np.ptp(probe["row"]), np.ptp(probe["column"]))) // 3 + 1

    def numbers(pixels: Array) -> Array:
        return _numbered(pixels["scene"], pixels["row"] // side, pixels["column"] // side)

    while side > 4 and numbers(probe).max() + 1 < wanted:
        side = max(4, side * 4 // 5)
    return numbers(place)


def _units(place: Array, fraction: float) -> Iterator[tuple[str, Array]]:
    if len(np.unique(place["scene"])) * fraction >= 0.98:
        yield "scene", _numbered(place["scene"])
    if place["shape"].all():
        yield "polygon", _numbered(place["scene"], place["shape"])
    yield "block", blocks(place)


def hold_out(examples: Examples, fraction: float, rng: np.random.Generator) -> Split | None:
    """About `fraction` of the pixels, in whole units that leave every class enough to train on; None if none do."""
    totals = np.diff(examples.bounds)
    for by, unit in _units(examples.place, fraction):
        counts = np.bincount(unit * examples.classes + examples.target, minlength=(unit.max() + 1) * examples.classes)
        counts = counts.reshape(-1, examples.classes)
        order, taken, held = rng.permutation(len(counts)), np.zeros(len(counts), bool), np.zeros_like(totals)
        # First keep every class near its share; then, if that gave too little, accept more lopsided units.
        for most, enough in ((min(1.5 * fraction, 0.95), fraction), (max(0.6, fraction), 0.6 * fraction)):
            allowed = np.maximum(np.minimum(most * totals, totals - _KEPT), 0)
            for candidate in order:
                if held.sum() >= enough * len(examples):
                    break
                if not taken[candidate] and (held + counts[candidate] <= allowed).all():
                    taken[candidate], held = True, held + counts[candidate]
        if held.sum() >= max(_FEWEST, 0.25 * fraction * len(examples)) and np.count_nonzero(held) >= 2:
            return Split(taken[unit], by)
    return None


def folds(examples: Examples, count: int, rng: np.random.Generator) -> Array:
    """A fold number per pixel, for validation inside a search: its scene if there are several, else by block."""
    place = examples.place
    unit = _numbered(place["scene"])
    if unit.max() == 0:
        polygons = place["shape"].all() and len(np.unique(place["shape"])) >= 3 * count
        unit = _numbered(place["shape"]) if polygons else blocks(place)
    if unit.max() == 0:  # all labels lie within a few pixels of each other
        unit = np.arange(len(unit))
    sizes = np.bincount(unit)
    commonest = np.bincount(unit * examples.classes + examples.target, minlength=len(sizes) * examples.classes)
    # Dealing the units out class by class spreads each class over the folds.
    order = np.lexsort((rng.random(len(sizes)), commonest.reshape(len(sizes), -1).argmax(axis=1)))
    return (np.argsort(order) % count)[unit]
