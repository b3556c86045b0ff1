"""Reads the ground around sampled pixels into one small image, for methods that look beyond a pixel."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.patches import Patch, cover, pack, total_area
from geneo.methods.learning.sampling import Pixels
from geneo.methods.learning.trainer import SampleBudget
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers

_SHRINKING_MARGIN = 0.95  # a sample that is too large is cut a little more than in proportion, so that it soon fits
_READING_ROWS = 512  # patches are read in bands of about a chunk's height, so that they share decoded chunks


class PixelImage(NamedTuple):
    """An image, and the flat places in it of the pixels that it was read for."""

    image: Array
    position: Array


def _patches(place: Array, scenes: Sequence[Scene], budget: SampleBudget) -> list[Patch]:
    """A rim of NaN beyond a scene's edge keeps windows from reaching the next patch. A lone patch needs none."""

    def patches_of(number: int, rim: int) -> list[Patch]:
        members = np.flatnonzero(place["scene"] == number)
        frame = scenes[number].grid.window.grow(rim)
        return cover(place["row"], place["column"], members, budget.margin, frame)

    if len(scenes) == 1:
        patches = patches_of(0, rim=0)
        if len(patches) == 1:
            return patches
    return [patch for number in np.unique(place["scene"]) for patch in patches_of(number, rim=budget.radius)]


def fitted_to_area(pixels: Pixels, scenes: Sequence[Scene], budget: SampleBudget, area: int) -> Pixels:
    """As many of the pixels as fit, with their margins, in an image of about `area`."""
    while True:
        excess = total_area(_patches(pixels.place, scenes, budget)) / area
        if excess <= 1:
            return pixels
        fewer = pixels.sample(int(_SHRINKING_MARGIN * pixels.size / excess))
        if fewer.size == pixels.size:  # one of each class is the least
            return pixels
        pixels = fewer


class _PackedPatch(NamedTuple):
    in_scene: Window
    in_image: Window

    @property
    def reading_order(self) -> tuple[int, int]:
        return self.in_scene.top // _READING_ROWS, self.in_scene.left


def _copy(reader: SceneReader, image: Array, patch: _PackedPatch) -> None:
    image[patch.in_image.slices] = reader.read(patch.in_scene)


def read_neighbourhoods(places: Array, scenes: Sequence[Scene], budget: SampleBudget, workers: Workers) -> PixelImage:
    """An image that holds each of the places with the budget's margin around it."""
    patches = _patches(places, scenes, budget)
    packing = pack(patches)
    image = np.full((len(scenes[0].bands), *packing.shape), np.nan, budget.precision)
    position = np.empty(len(places), np.int64)
    patches_by_scene: dict[int, list[_PackedPatch]] = {}
    for patch, in_image in zip(patches, packing.windows, strict=True):
        place = places[patch.members]
        rows = place["row"] - patch.window.top + in_image.top
        columns = place["column"] - patch.window.left + in_image.left
        position[patch.members] = np.ravel_multi_index((rows, columns), packing.shape)
        patches_by_scene.setdefault(place["scene"][0], []).append(_PackedPatch(patch.window, in_image))

    for number, packed in patches_by_scene.items():
        reader = SceneReader(scenes[number], dtype=budget.precision)
        in_order = sorted(packed, key=lambda patch: patch.reading_order)
        list(workers.map(partial(_copy, reader, image), in_order))
    return PixelImage(image, position)
