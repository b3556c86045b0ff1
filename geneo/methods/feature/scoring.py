"""The fitness that signature planes reach with Fisher's discriminant and the best threshold."""

from collections.abc import Sequence

import numpy as np

from geneo.arrays import Array
from geneo.kernels.fisher import FEW_ROWS, Members, gather
from geneo.kernels.sums import decide_by_sums, weighted_sums
from geneo.kernels.threshold import best_threshold
from geneo.methods.learning.examples import PERFECT_FITNESS, Examples
from geneo.methods.learning.linear import fisher

_DENSE = 0.4  # of an image. Where more is labelled, passing over the rest costs less than gathering the labelled.


class Scorer:
    """It scores a mask with dense labels on whole planes, in which unlabelled pixels weigh nothing."""

    def __init__(self, examples: Examples, plane_count: int) -> None:
        self._examples = examples
        self._members = examples.members
        self._signed_weight = examples.signed_weight
        size = examples.image[0].size
        self.gathers = not examples.is_mask or plane_count > FEW_ROWS or len(examples) < _DENSE * size
        if not self.gathers:
            self._signed_weight = np.bincount(examples.position, examples.signed_weight, size).astype(np.float32)
            self._members = [self._over_the_image(members, size) for members in examples.members]

    def _over_the_image(self, members: Members, size: int) -> Members:
        if not len(members.weight):
            return members
        position = self._examples.position
        weight = np.bincount(position[members.span], members.weight, size).astype(np.float32)
        return Members(slice(None), weight, int(position[members.example]))

    def row(self, plane: Array) -> Array:
        """A plane as `fitness` takes it."""
        if self.gathers:
            return gather([plane], self._examples.position, plane.dtype.type)[0]
        return plane.reshape(-1)

    def fitness(self, rows: Sequence[Array]) -> float:
        linear = fisher(rows, self._members)
        if not self._examples.is_mask:
            return self._examples.fitness(decide_by_sums(rows, *linear))
        (answer,) = weighted_sums(rows, *linear.as_one_answer())
        _, left_out = best_threshold(answer, self._signed_weight)
        false_mass, true_mass = self._examples.masses
        return float(PERFECT_FITNESS * (true_mass - left_out) / (false_mass + true_mass))
