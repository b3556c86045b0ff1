"""Neighbourhoods of labelled pixels, packed side by side into one small image."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array


class Patch(NamedTuple):
    """A window of a scene, which may reach beyond it, and the pixels that it is there for."""

    top: int
    left: int
    bottom: int
    right: int
    members: Array

    @property
    def area(self) -> int:
        return (self.bottom - self.top) * (self.right - self.left)


def cover(rows: Array, columns: Array, members: Array, margin: int, frame: tuple[int, int, int, int]) -> list[Patch]:
    """Patches of little total area that hold each member with `margin` pixels around it, clipped to `frame`."""
    down, across = rows[members], columns[members]
    top, left, bottom, right = int(down.min()), int(across.min()), int(down.max()) + 1, int(across.max()) + 1
    whole = Patch(
        max(top - margin, frame[0]), max(left - margin, frame[1]),
        min(bottom + margin, frame[2]), min(right + margin, frame[3]), members,
    )  # fmt: skip
    if max(bottom - top, right - left) <= max(2 * margin, 16) or whole.area < 1.5 * len(members):
        return [whole]
    axis, low = (down, top) if bottom - top >= right - left else (across, left)
    used = np.flatnonzero(np.bincount(axis - low))
    widest = int(np.diff(used).argmax())
    gap = used[widest + 1] - used[widest]
    cut = used[widest] if gap > max(2 * margin, used[-1] // 16) else used[-1] // 2
    first = axis - low <= cut
    parts = [patch for half in (first, ~first) for patch in cover(rows, columns, members[half], margin, frame)]
    return parts if sum(patch.area for patch in parts) < 0.9 * whole.area else [whole]


def pack(patches: Sequence[Patch]) -> tuple[tuple[int, int], list[tuple[int, int]]]:
    """The smallest of a few shelf layouts: the image's shape and each patch's corner in it."""
    sizes = [(patch.bottom - patch.top, patch.right - patch.left) for patch in patches]
    widest, side = max(width for _, width in sizes), math.isqrt(sum(patch.area for patch in patches))

    def shelves(limit: int) -> tuple[tuple[int, int], list[tuple[int, int]]]:
        corners, top, left, shelf, used = [(0, 0)] * len(sizes), 0, 0, 0, 0
        for index in sorted(range(len(sizes)), key=lambda index: -sizes[index][0]):
            height, width = sizes[index]
            if left + width > limit:
                top, left, shelf = top + shelf, 0, 0
            corners[index] = top, left
            left, shelf, used = left + width, max(shelf, height), max(used, left + width)
        return (top + shelf, used), corners

    layouts = [shelves(max(widest, limit)) for limit in (side // 2, side, side * 3 // 2, side * 3)]
    return min(layouts, key=lambda layout: math.prod(layout[0]))
