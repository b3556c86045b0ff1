"""The classes of a map of change."""

from typing import NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.legend import BACKGROUND_COLOUR, INDEX_COUNT, INVALID, Legend, MapClass, colours

_NO_CHANGE = MapClass(0, "no change", BACKGROUND_COLOUR)
_MOST_TRANSITIONS = limits.CLASSES - 2  # beside no change, and the rarest lumped together


class Transitions(NamedTuple):
    legend: Legend
    table: Array  # of indices in that legend, by the class index in the first map and then in the last

    def of(self, classes: Array) -> Array:
        """From a plane of class indices per map. Ground that any map lacks is invalid."""
        transition = self.table[classes[0], classes[-1]]
        for between in classes[1:-1]:
            transition[between == INVALID] = INVALID
        return transition


def _code(source: int, target: int, class_count: int) -> int:
    """From 1, by the first class and then the second. It is the same whichever transitions occur."""
    return source * (class_count - 1) + target + int(target < source)


def _colours_apart_from(classes: Legend, transitions: list[MapClass]) -> list[str]:
    """A report shows both, and a colour is to mean one thing there."""
    return colours([*classes, *transitions])[len(classes) :]


def transitions_of(classes: Legend, pixels: Array) -> Transitions:
    """Those that occur in the from-to table `pixels`. The commonest get the clearest colours."""
    count = len(classes)
    pairs = [(source, target) for source, target in np.argwhere(pixels).tolist() if source != target]
    pairs.sort(key=lambda pair: -pixels[pair])
    named = [
        MapClass(_code(source, target, count), f"{classes[source].title} to {classes[target].title}")
        for source, target in pairs[:_MOST_TRANSITIONS]
    ]
    lumped = MapClass(count * (count - 1) + 1, "other change")
    if len(pairs) > len(named):
        named.append(lumped)
    entries = [
        MapClass(entry.code, entry.name, colour)
        for entry, colour in zip(named, _colours_apart_from(classes, named), strict=True)
    ]
    legend = (_NO_CHANGE, *sorted(entries, key=lambda entry: entry.code))

    table = np.full((INDEX_COUNT, INDEX_COUNT), INVALID, np.uint8)
    table[range(count), range(count)] = 0
    for rank, pair in enumerate(pairs):
        table[pair] = legend.index(entries[min(rank, _MOST_TRANSITIONS)])
    return Transitions(legend, table)
