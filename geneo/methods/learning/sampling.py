"""A seeded sample of a stream of pixels, which does not depend on how the stream is cut into tiles.

Each pixel's priority is a hash of its place, and the sample is the pixels of lowest priority.
"""

from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.methods.learning.examples import class_floor


def _hash(salt: int, rows: Array, columns: Array) -> Array:
    """Uniform numbers in [0, 1), by SplitMix64's mixing function."""
    state = (rows.astype(np.uint64) << 32 | columns.astype(np.uint64)) + np.uint64(salt * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        state ^= state >> shift
        state *= np.uint64(factor)
    return (state >> 11) * 2.0**-53


def priorities(seed: int, scene: int, rows: Array, columns: Array, cell: int = 1) -> Array:
    """With `cell` above 1, whole squares of that side enter a sample together."""
    salt = 1 + 2 * (seed * 100_003 + scene)
    own = _hash(salt, rows, columns)
    return own if cell == 1 else (_hash(salt + 1, rows // cell, columns // cell) + 1e-7 * own) / (1 + 1e-7)


class Pixels(NamedTuple):
    """Parallel arrays with one entry per pixel."""

    priority: Array
    code: Array
    weight: Array
    place: Array
    values: Array  # a row per pixel

    def take(self, keep: Array) -> "Pixels":
        return Pixels(*(field[keep] for field in self))

    def ranking(self, floor: int) -> Array:
        """Priorities, with each class's first `floor` pixels moved ahead of all others."""
        ranking = self.priority.copy()
        for code in np.unique(self.code):
            members = np.flatnonzero(self.code == code)
            first = members[np.argpartition(ranking[members], floor)[:floor]] if len(members) > floor else members
            ranking[first] -= 1
        return ranking

    def best(self, count: int) -> "Pixels":
        """The `count` pixels that a sample of that size keeps: some of every class, and then the lowest."""
        classes = len(np.unique(self.code))
        if len(self.code) <= max(count, classes):
            return self
        ranking = self.ranking(class_floor(count, classes))
        return self.take(np.sort(np.argpartition(ranking, max(count, classes))[: max(count, classes)]))


class Reservoir:
    """Keeps all that `Pixels.best` could want for a sample of up to `count`, or of a `fraction` of the stream."""

    def __init__(self, count: int, fraction: float = 1.0) -> None:
        self._count, self._floor = count, class_floor(count, 1)
        self._parts: list[Pixels] = []
        self._held = 0
        # A margin over the fraction lets the sample have exactly its share, whatever chance does.
        self._limit = min(1.0, 1.1 * fraction + 0.001)
        self._class_limits: dict[int, float] = {}

    def wanted(self, priority: Array, codes: Array, member: Array) -> Array:
        """Which pixels may still enter. `member` is each one's place in `codes`. Any thread may ask."""
        limits = np.array([max(self._limit, self._class_limits.get(code, 1.0)) for code in codes.tolist()])
        return priority <= limits[member]

    def add(self, pixels: Pixels) -> None:
        self._parts.append(pixels)
        self._held += len(pixels.code)
        if self._held > max(self._count // 2, min(2**16, 2**21 // max(1, pixels.values.shape[1]))):
            self.pixels()

    def pixels(self) -> Pixels:
        merged = Pixels(*map(np.concatenate, zip(*self._parts, strict=True)))
        if len(merged.code) > self._count:
            self._limit = min(self._limit, float(np.partition(merged.priority, self._count)[self._count]))
        first = merged.ranking(self._floor) < 0
        for code in np.unique(merged.code).tolist():
            leaders = merged.priority[first & (merged.code == code)]
            self._class_limits[code] = float(leaders.max()) if len(leaders) >= self._floor else 1.0
        self._parts, self._held = [merged.take(first | (merged.priority <= self._limit))], 0
        return self._parts[0]
