"""Rectangles of pixels, and the arithmetic of tiles and halos."""

import math
from collections.abc import Iterator
from types import EllipsisType
from typing import NamedTuple

from geneo.arrays import Array


class Window(NamedTuple):
    """A rectangle of pixels.

    `bottom` and `right` are the first row and column beyond it. It is empty unless they exceed `top` and `left`.
    """

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def around(cls, rows: Array, columns: Array) -> "Window":
        """The smallest window that holds these positions."""
        return cls(
            top=math.floor(rows.min()),
            left=math.floor(columns.min()),
            bottom=math.floor(rows.max()) + 1,
            right=math.floor(columns.max()) + 1,
        )

    @property
    def height(self) -> int:
        return max(self.bottom - self.top, 0)

    @property
    def width(self) -> int:
        return max(self.right - self.left, 0)

    @property
    def shape(self) -> tuple[int, int]:
        return self.height, self.width

    @property
    def area(self) -> int:
        top, left, bottom, right = self
        return (bottom - top) * (right - left) if bottom > top and right > left else 0

    def grow(self, margin: int) -> "Window":
        return Window(self.top - margin, self.left - margin, self.bottom + margin, self.right + margin)

    def shift(self, rows: int, columns: int) -> "Window":
        return Window(self.top + rows, self.left + columns, self.bottom + rows, self.right + columns)

    def clip(self, other: "Window") -> "Window":
        return Window(
            max(self.top, other.top),
            max(self.left, other.left),
            min(self.bottom, other.bottom),
            min(self.right, other.right),
        )

    def joined(self, *others: "Window") -> "Window":
        """The smallest window that holds this one and the others."""
        tops, lefts, bottoms, rights = zip(self, *others, strict=True)
        return Window(min(tops), min(lefts), max(bottoms), max(rights))

    def overlaps(self, other: "Window") -> bool:
        return self.clip(other).area > 0

    def relative_to(self, outer: "Window") -> "Window":
        """This window, with its rows and columns counted from the first pixel of `outer`."""
        return self.shift(-outer.top, -outer.left)

    @property
    def slices(self) -> tuple[EllipsisType, slice, slice]:
        """The slices that select this window in an array of any number of bands."""
        return ..., slice(self.top, self.bottom), slice(self.left, self.right)

    def within(self, outer: "Window") -> tuple[EllipsisType, slice, slice]:
        """The slices that select this window in an array that holds the pixels of `outer`."""
        top, left, _, _ = outer
        return ..., slice(self.top - top, self.bottom - top), slice(self.left - left, self.right - left)

    def cells(self, height: int, width: int) -> Iterator["Window"]:
        """Yield the whole cells that this window touches, row by row, from a lattice that starts at (0, 0)."""
        if not self.area:
            return
        first_top = self.top - self.top % height
        first_left = self.left - self.left % width
        for top in range(first_top, self.bottom, height):
            for left in range(first_left, self.right, width):
                yield Window(top, left, top + height, left + width)

    def split(self, height: int, width: int) -> Iterator["Window"]:
        """Cut this window along a lattice of `height` x `width` cells that starts at (0, 0)."""
        return (cell.clip(self) for cell in self.cells(height, width))


EMPTY = Window(0, 0, 0, 0)
