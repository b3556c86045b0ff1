"""Synthetic examples and training scenes with a known answer."""

import numpy as np
from scipy.ndimage import gaussian_filter, minimum_filter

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


def patchy_scene(side=160, noise=6.0):
    """Three covers in patches, in scene.tif. Returns their codes. Single pixels are noisy enough to mislead."""
    rng = np.random.default_rng(0)
    truth = gaussian_filter(rng.normal(size=(3, side, side)), (0, 9, 9)).argmax(axis=0)
    spectra = np.array([[40, 50, 90], [50, 60, 80], [60, 55, 70]])
    bands = spectra[truth].transpose(2, 0, 1) + rng.normal(0, noise, (3, side, side))
    write("scene.tif", bands.astype(np.float32))
    return (truth + 1).astype(np.uint8)


def drawn_squares(truth, per_class=6, side=5):
    """The (top, left, code) of squares well inside each class's patches, and apart from each other."""
    rng = np.random.default_rng(0)
    squares = []
    for code in np.unique(truth).tolist():
        has_room = minimum_filter(truth == code, side + 8, mode="constant")
        on_lattice = [place for place in np.argwhere(has_room) if not (place % (side + 2)).any()]
        for row, column in rng.permutation(on_lattice)[:per_class].tolist():
            squares.append((row - side // 2, column - side // 2, code))
    return squares


def write_squares(path, squares, shape, side=5):
    labels = np.full(shape, 255, np.uint8)
    for top, left, code in squares:
        labels[top : top + side, left : left + side] = code
    return write(path, labels, nodata=255)
