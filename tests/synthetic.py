"""Synthetic examples and training scenes with a known answer."""

import numpy as np

from geneo.methods.learning.examples import PLACE, Examples
from tests.files import write


def examples_of(target, shapes=0, scenes=0, image=None, is_mask=False):
    """Every pixel of a plane of class indices, as examples."""
    place = np.zeros(target.shape, PLACE)
    place["row"], place["column"] = np.indices(target.shape)
    place["shape"] = shapes
    place["scene"] = scenes
    order = np.argsort(target.ravel(), kind="stable")
    return Examples(
        np.zeros((1, *target.shape)) if image is None else image,
        order,
        target.ravel()[order].astype(np.uint8),
        np.ones(target.size),
        place.ravel()[order],
        int(target.max()) + 1,
        is_mask,
    )


def _training_entry(number, bands, truth):
    return {
        "scene": write(f"scene{number}.tif", bands.astype(np.float32)),
        "labels": write(f"labels{number}.tif", truth.astype(np.uint8)),
    }


def scenes_with_local_cues():
    """Three scenes in which b1 against b2 tells the class.

    Each also has a band of its own, from b3 to b5, that tells the class there and nowhere else.
    """
    rng = np.random.default_rng(0)
    entries = []
    for number in range(3):
        truth = rng.random((50, 50)) < 0.5
        bands = rng.normal(100, 3, (5, 50, 50))
        bands[0] += 10 * truth
        bands[:2] *= rng.uniform(0.5, 1.5, truth.shape)
        bands[2:] += np.where(truth, -2, 2)
        bands[2 + number] += np.where(truth, 14, -14)
        entries.append(_training_entry(number, bands, truth))
    return entries


def scenes_that_need_every_band():
    """Three like scenes in which only the sum of all five bands tells the class."""
    rng = np.random.default_rng(0)
    stacks = rng.normal(100, 10, (3, 5, 50, 50))
    return [_training_entry(number, bands, bands.sum(axis=0) > 500) for number, bands in enumerate(stacks)]
