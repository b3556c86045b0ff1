"""Follows each pixel through a series of maps, to date its last change and to undo changes that do not last.

`classes` always has a plane of class indices for each map, in order of time. A pixel is *clear* in the maps in which it
has a class. The others tell nothing about it, and are passed over.
"""

from typing import NamedTuple

import numpy as np

from geneo.arrays import INVALID, Array


class LastChange(NamedTuple):
    """Each pixel's last change. All fields are planes."""

    map_index: Array  # of the first map with the new class; 0 for no change, and INVALID without two clear maps
    follows_a_gap: Array  # the map before that one is not clear, so the change may have come earlier
    is_unconfirmed: Array  # no later map is clear, so the change may not last


def _next_clear(classes: Array) -> Array:
    """For each map, the class in the next map in which the pixel is clear, or INVALID if there is none."""
    following = np.full_like(classes, INVALID)
    for index in reversed(range(len(classes) - 1)):
        later = classes[index + 1]
        following[index] = np.where(later == INVALID, following[index + 1], later)
    return following


def undo_brief_changes(classes: Array) -> Array:
    """Give a pixel its old class in a map if it has that class again in its next clear map, and flag where that was.

    `classes` is changed in place, from the earliest map on. So A B A B B becomes A A A B B, and the lasting change
    keeps its date. A pixel's first and last clear maps are never altered.
    """
    undone = np.zeros(classes.shape, bool)
    previous = np.full_like(classes[0], INVALID)
    for current, following, is_undone in zip(classes, _next_clear(classes), undone, strict=True):
        is_clear = current != INVALID
        returns = (following == previous) & (previous != INVALID)
        is_undone[...] = is_clear & returns & (current != previous)
        np.copyto(current, previous, where=is_undone)
        np.copyto(previous, current, where=is_clear)
    return undone


def last_change(classes: Array) -> LastChange:
    """Find the last map in which each pixel has another class than in its previous clear map."""
    previous = classes[0].copy()
    map_index = np.zeros(previous.shape, np.uint8)
    follows_a_gap, is_unconfirmed, was_compared = np.zeros((3, *previous.shape), bool)
    for index, current in enumerate(classes[1:], 1):
        is_clear = current != INVALID
        is_compared = is_clear & (previous != INVALID)
        has_changed = is_compared & (current != previous)
        map_index[has_changed] = index
        np.copyto(follows_a_gap, classes[index - 1] == INVALID, where=has_changed)
        np.copyto(is_unconfirmed, has_changed, where=is_clear)
        np.copyto(previous, current, where=is_clear)
        was_compared |= is_compared
    map_index[~was_compared] = INVALID
    return LastChange(map_index, follows_a_gap, is_unconfirmed)
