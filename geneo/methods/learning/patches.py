"""Neighbourhoods of labelled pixels, packed side by side into one small image."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.raster.window import Window

_SMALL_SIDE = 16  # pixels; cutting a smaller group saves too little to pay for another read
_DENSE = 1.5  # pixels of patch per member, below which there is little left to save
_GAP_PART = 16  # an empty stretch is the place to cut if it is over one part in so many of the group's length
_WORTH_CUTTING = 0.9  # the parts' area as a share of the whole's


class Patch(NamedTuple):
    """A window of a scene, which may reach beyond it, and the pixels that it is there for."""

    window: Window
    members: Array


def total_area(patches: Sequence[Patch]) -> int:
    return sum(patch.window.area for patch in patches)


def _first_half(coordinates: Array, margin: int) -> Array:
    """Which pixels lie before the widest empty stretch along an axis, or else before the middle."""
    offsets = coordinates - coordinates.min()
    occupied = np.flatnonzero(np.bincount(offsets))
    gaps = np.diff(occupied)
    length = occupied[-1]
    if gaps.max() > max(2 * margin, length // _GAP_PART):
        return offsets <= occupied[gaps.argmax()]
    return offsets <= length // 2


def cover(rows: Array, columns: Array, members: Array, margin: int, frame: Window) -> list[Patch]:
    """Patches of little total area that hold each member with `margin` pixels around it, clipped to `frame`."""
    core = Window.around(rows[members], columns[members])
    whole = Patch(core.grow(margin).clip(frame), members)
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


class Packing(NamedTuple):
    """An image's shape, and where each patch lies in it."""

    shape: tuple[int, int]
    windows: list[Window]


def _shelves(shapes: Sequence[tuple[int, int]], width_limit: int) -> Packing:
    """Rows of patches, the tallest first."""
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


def pack(patches: Sequence[Patch]) -> Packing:
    """The smallest of a few layouts, from tall to wide."""
    shapes = [patch.window.shape for patch in patches]
    widest = max(width for _, width in shapes)
    side = math.isqrt(total_area(patches))
    width_limits = (side // 2, side, side * 3 // 2, side * 3)
    packings = [_shelves(shapes, max(widest, limit)) for limit in width_limits]
    return min(packings, key=lambda packing: math.prod(packing.shape))
