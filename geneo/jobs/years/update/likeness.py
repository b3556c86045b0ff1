"""Tells which groups of pixels look alike in one year, by the distances between their spectra."""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array

_PROTOTYPES = 300  # the most pixels that stand for a group
_NEIGHBOUR = 5  # how crowded a spectrum is, is measured by the distance to this nearest prototype
_TYPICAL_SHARE = 0.75  # of a group's own pixels, which count as typical of it
_CROWDING = 2  # how many times as common as among all ground a spectrum must be in a group, to count as the group's
_WIDEST_REACH = 0.05  # of all ground, which a handful of pixels may claim around them
_RIDGE = 1e-4  # of a plane's variance, so that planes which repeat each other can be whitened
_CHUNK = 4096  # pixels whose distances are held at once


def prototypes(position: Array) -> Array:
    """An even choice of a few of these pixels, to stand for them all."""
    steps = np.linspace(0, len(position), min(_PROTOTYPES, len(position)), endpoint=False)
    return position[steps.astype(int)]


def table_of(image: Array, position: Array) -> Array:
    """The prototypes of these pixels of an image, with a row per plane."""
    return image.reshape(len(image), -1)[:, prototypes(position)].astype(np.float64)


def _whitening(tables: Sequence[Array]) -> Array:
    """The matrix that makes the pooled scatter within these groups 1 in every direction."""
    deviations = np.hstack([table - table.mean(axis=1, keepdims=True) for table in tables])
    variance = np.hstack(tables).var(axis=1)
    scatter = deviations @ deviations.T / deviations.shape[1] + np.diag(np.where(variance, _RIDGE * variance, 1))
    return np.linalg.inv(np.linalg.cholesky(scatter))


def separation(image: Array, first: Array, second: Array) -> float:
    """The Mahalanobis distance between the means of two groups of pixels, which are given by their flat indices."""
    tables = (table_of(image, first), table_of(image, second))
    return float(np.linalg.norm(_whitening(tables) @ (tables[0].mean(axis=1) - tables[1].mean(axis=1))))


class Spectra:
    """The pixels of an image, in units in which the usual scatter within a class is 1 in every direction.

    Pixels are given by their flat indices. `classes` holds those of each class, from which the scatter is measured.
    """

    def __init__(self, image: Array, classes: Sequence[Array]) -> None:
        self._values = image.reshape(len(image), -1)
        tables = [table_of(image, members) for members in classes]
        self._whitening = _whitening(tables)
        self._centre = np.hstack(tables).mean(axis=1, keepdims=True)

    def _points(self, position: Array) -> Array:
        return (self._whitening @ (self._values[:, position] - self._centre)).T

    def distances(self, position: Array, group: Array, rank: int = 0) -> Array:
        """The distance from each pixel to the nearest of a group's prototypes, or to the next nearest, and so on."""
        others = self._points(prototypes(group))
        rank = min(rank, len(others) - 1)
        result = np.empty(len(position))
        for first in range(0, len(position), _CHUNK):
            points = self._points(position[first : first + _CHUNK])
            squares = (points**2).sum(axis=1)[:, None] - 2 * points @ others.T + (others**2).sum(axis=1)
            result[first : first + _CHUNK] = np.partition(squares, rank, axis=1)[:, rank]
        return np.sqrt(result.clip(0))

    def are_typical(self, position: Array, group: Array) -> Array:
        """Flag the pixels that lie as deep among a group's pixels as most of its own do."""
        own = self.distances(prototypes(group), group, _NEIGHBOUR)  # the nearest to each is itself
        return self.distances(position, group, _NEIGHBOUR - 1) <= np.quantile(own, _TYPICAL_SHARE)

    def are_peculiar_to(self, position: Array, group: Array) -> Array:
        """Flag the pixels whose spectra are far commoner in a group than among all of these pixels.

        The ball around such a pixel that holds a share of the group holds a much smaller share of all.
        """
        group_size = len(prototypes(group))
        of_the_group = min(_NEIGHBOUR, (group_size + 1) // 2)
        share_of_all = min(_WIDEST_REACH, of_the_group / group_size / _CROWDING)
        of_all = max(1, round(share_of_all * len(prototypes(position))))
        return self.distances(position, group, of_the_group - 1) < self.distances(position, position, of_all)
