"""Reading sampled pixels and their neighbourhoods into one small image, for methods that look beyond a pixel.

The pixels are covered with rectangular chips of their scenes, and the chips are packed side by side.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.sampling import Pixels
from geneo.methods.learning.trainer import SampleBudget
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.memory import MEGABYTE
from geneo.system.threads import Workers

# These decide whether a chip is cut in two, and where.
_SMALL_SIDE = 16  # pixels; cutting a smaller chip saves too little to pay for another read
_DENSE = 1.5  # a chip with less area than this per sampled pixel is not cut, since there is little to save
_GAP_PART = 16  # a chip is cut at an empty stretch if that is more than 1/16 of its length
_WORTH_CUTTING = 0.9  # a cut is kept if the parts have less than this share of the whole chip's area

_EXTRA_SHRINK = 0.95  # a sample that is too large shrinks by this further factor, so that it fits in a few tries
_READING_ROWS = 512  # chips are read in strips of about a chunk's height, so that they share decoded chunks
# A series is read a square at a time. Its side is that of a file's usual block, unless memory needs a smaller one.
_SQUARE_SIDE = 256  # pixels
_SQUARE_BYTES = 48 * MEGABYTE
_SQUARE_PART = 4  # a chip may reach a quarter of a side beyond its square


class Chip(NamedTuple):
    """A window of a scene that holds some of the sampled pixels. It may reach beyond the scene's edge."""

    window: Window
    members: Array  # the indices of those pixels in the sample


def total_area(chips: Sequence[Chip]) -> int:
    return sum(chip.window.area for chip in chips)


def _first_half(coordinates: Array, margin: int) -> Array:
    """Split pixels in two along one axis, and flag those in the first part.

    The split is at the widest empty stretch if that is wide enough, and otherwise in the middle.
    """
    offsets = coordinates - coordinates.min()
    occupied = np.flatnonzero(np.bincount(offsets))
    gaps = np.diff(occupied)
    length = occupied[-1]
    if gaps.max() > max(2 * margin, length // _GAP_PART):
        return offsets <= occupied[gaps.argmax()]
    return offsets <= length // 2


def cover(rows: Array, columns: Array, members: Array, margin: int, frame: Window) -> list[Chip]:
    """Cover the pixels at the indices `members` with chips of little total area.

    Each pixel has `margin` pixels around it in its chip, except where the chip is clipped to `frame`.
    """
    core = Window.around(rows[members], columns[members])
    whole = Chip(core.grow(margin).clip(frame), members)
    is_small = max(core.shape) <= max(2 * margin, _SMALL_SIDE)
    if is_small or whole.window.area < _DENSE * len(members):
        return [whole]

    height, width = core.shape
    longer_axis = rows if height >= width else columns
    first = _first_half(longer_axis[members], margin)
    parts = cover(rows, columns, members[first], margin, frame) + cover(rows, columns, members[~first], margin, frame)
    if total_area(parts) < _WORTH_CUTTING * whole.window.area:
        return parts
    return [whole]


def cover_by_square(rows: Array, columns: Array, side: int) -> list[Chip]:
    """Cover pixels with one chip for each square of a lattice that holds any."""
    square = rows // side * (columns.max() + 1) + columns // side
    groups = [np.flatnonzero(square == number) for number in np.unique(square)]
    return [Chip(Window.around(rows[members], columns[members]), members) for members in groups]


class Packing(NamedTuple):
    """A layout of chips in one image: the image's shape, and the window of each chip in it."""

    shape: tuple[int, int]
    windows: list[Window]


def _shelves(shapes: Sequence[tuple[int, int]], width_limit: int) -> Packing:
    """Lay out rectangles in rows no wider than `width_limit`, the tallest rectangles first."""
    windows: dict[int, Window] = {}
    shelf_top = 0
    shelf_bottom = 0
    left = 0
    for index in sorted(range(len(shapes)), key=lambda index: -shapes[index][0]):
        height, width = shapes[index]
        if left + width > width_limit:
            shelf_top = shelf_bottom
            left = 0
        windows[index] = Window(shelf_top, left, shelf_top + height, left + width)
        shelf_bottom = max(shelf_bottom, shelf_top + height)
        left += width
    image_width = max(window.right for window in windows.values())
    return Packing((shelf_bottom, image_width), [windows[index] for index in range(len(shapes))])


def pack(chips: Sequence[Chip]) -> Packing:
    """Lay out the chips in one image. Of a few layouts, from tall to wide, the smallest is returned."""
    shapes = [chip.window.shape for chip in chips]
    widest = max(width for _, width in shapes)
    side = math.isqrt(total_area(chips))
    width_limits = (side // 2, side, side * 3 // 2, side * 3)
    packings = [_shelves(shapes, max(widest, limit)) for limit in width_limits]
    return min(packings, key=lambda packing: math.prod(packing.shape))


class PixelImage(NamedTuple):
    """An image of packed chips, and the flat index in it of each pixel that it was read for."""

    image: Array
    position: Array


def _chips(origin: Array, scenes: Sequence[Scene], budget: SampleBudget) -> list[Chip]:
    """The chips that cover the pixels at these origins, in all scenes.

    A chip may have a rim of NaN beyond its scene's edge, which keeps an operator's window from reaching the next chip
    in the image. A lone chip needs no rim.
    """

    def chips_of(number: int, rim: int) -> list[Chip]:
        members = np.flatnonzero(origin["scene"] == number)
        frame = scenes[number].grid.window.grow(rim)
        return cover(origin["row"], origin["column"], members, budget.margin, frame)

    if len(scenes) == 1:
        chips = chips_of(0, rim=0)
        if len(chips) == 1:
            return chips
    return [chip for number in np.unique(origin["scene"]) for chip in chips_of(number, rim=budget.radius)]


def thinned_to_area(pixels: Pixels, scenes: Sequence[Scene], budget: SampleBudget, area: int) -> Pixels:
    """Thin a sample until its pixels, with their margins, fit in an image of about `area` pixels."""
    while True:
        excess = total_area(_chips(pixels.origin, scenes, budget)) / area
        if excess <= 1:
            return pixels
        fewer = pixels.sample(int(_EXTRA_SHRINK * pixels.size / excess))
        if fewer.size == pixels.size:  # a sample always keeps one pixel of each class
            return pixels
        pixels = fewer


class _PackedChip(NamedTuple):
    """A chip's window in its scene, and its window in the packed image."""

    in_scene: Window
    in_image: Window

    @property
    def reading_order(self) -> tuple[int, int]:
        return self.in_scene.top // _READING_ROWS, self.in_scene.left

    def within(self, window: Window) -> "_PackedChip":
        """The part of this chip that lies in a window of its scene."""
        part = self.in_scene.clip(window)
        return _PackedChip(part, part.relative_to(self.in_scene).shift(self.in_image.top, self.in_image.left))


def square_side(reader: SceneReader) -> int:
    """The side in pixels of the squares within which the scattered pixels of a series are read together.

    A series has too many files to cache, and a call to each of them for every pixel would cost more than the decoding.
    """
    side = _SQUARE_SIDE
    while side > _SMALL_SIDE and side**2 * reader.pixel_bytes > _SQUARE_BYTES:
        side //= 2
    return side


def _by_square(chips: Sequence[_PackedChip], side: int) -> list[list[_PackedChip]]:
    """Group the chips by the square of a lattice that they begin in. One that is not small is cut along the lattice."""
    parts: dict[Window, list[_PackedChip]] = {}
    for chip in chips:
        squares = list(chip.in_scene.cells(side, side))
        if max(chip.in_scene.shape) <= side // _SQUARE_PART:
            parts.setdefault(squares[0], []).append(chip)
        else:
            for square in squares:
                parts.setdefault(square, []).append(chip.within(square))
    return [parts[square] for square in sorted(parts)]


def _copy(reader: SceneReader, image: Array, chips: Sequence[_PackedChip]) -> None:
    """Copy some chips into the image, with one read."""
    window = Window.joined(*(chip.in_scene for chip in chips))
    values = reader.read(window)
    for chip in chips:
        image[chip.in_image.slices] = values[chip.in_scene.within(window)]


def read_neighbourhoods(origins: Array, scenes: Sequence[Scene], budget: SampleBudget, workers: Workers) -> PixelImage:
    """Read the pixels at `origins` into one image, each with `budget.margin` pixels around it."""
    chips = _chips(origins, scenes, budget)
    packing = pack(chips)
    image = np.full((len(scenes[0].bands), *packing.shape), np.nan, budget.precision)
    position = np.empty(len(origins), np.int64)
    chips_by_scene: dict[int, list[_PackedChip]] = {}
    for chip, in_image in zip(chips, packing.windows, strict=True):
        origin = origins[chip.members]
        rows = origin["row"] - chip.window.top + in_image.top
        columns = origin["column"] - chip.window.left + in_image.left
        position[chip.members] = np.ravel_multi_index((rows, columns), packing.shape)
        chips_by_scene.setdefault(origin["scene"][0], []).append(_PackedChip(chip.window, in_image))

    for number, packed in chips_by_scene.items():
        reader = SceneReader(scenes[number], dtype=budget.precision)
        if scenes[number].series:
            groups = _by_square(packed, square_side(reader.without_cache()))
        else:
            groups = [[chip] for chip in sorted(packed, key=lambda chip: chip.reading_order)]
        list(workers.map(partial(_copy, reader, image), groups))
    return PixelImage(image, position)
