"""One index in place of a sum, for a mask. A few scenes cannot show which of many weights will carry over to others.

Each candidate is scored on each scene in turn, with a threshold that was fitted to the other scenes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geneo.arrays import Array
from geneo.kernels.threshold import best_threshold
from geneo.kernels.window_shapes import CIRCLE
from geneo.methods.feature.bank import Bank, smoothed
from geneo.methods.feature.graph import Node, make_node
from geneo.methods.feature.soft_labels import by_kind
from geneo.methods.feature.store import PlaneStore
from geneo.methods.feature.teacher import Teacher
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.rarity import best_f1_cut, f1, rare_class
from geneo.methods.learning.transfer import few_groups, is_clearly_better
from geneo.system.threads import Workers

_PRICE = 0.003  # the score that an index must gain for each step of its complexity, so that a named one wins a tie


def _despeckled(plane: Node) -> list[Node]:
    """Ways to clean a plane before it is thresholded. The median and the closing leave its edges in place."""
    filters = [make_node(name, plane, parameters=(radius, CIRCLE)) for name in ("MEDIAN", "CLOSE") for radius in (2, 3)]
    return [*filters, smoothed(plane, 2), smoothed(plane, 4)]


@dataclass(frozen=True)
class SceneTrial:
    """A comparison of classifiers on scenes that they never saw, by accuracy or else by a rare class's F1."""

    examples: Examples  # on the teacher's pixels
    store: PlaneStore  # at the examples' pixels
    workers: Workers

    @cached_property
    def _rare(self) -> int | None:
        return rare_class(self.examples)

    @cached_property
    def _is_wanted(self) -> Array:
        """A flag on the pixels of the rare class, or else of the true class."""
        return self.examples.target == (1 if self._rare is None else self._rare)

    @cached_property
    def scenes(self) -> list[Array]:
        """Flags for each group of scenes that can be left out, because the others have both classes."""
        groups = few_groups(self.examples.origin["scene"])
        return [unseen for unseen in groups if self.examples.subset(~unseen).masses.all()]

    def _score(self, values: Array, unseen: Array) -> float:
        """The score on the unseen pixels of the best threshold for the others. High values mean the wanted class."""
        is_wanted = self._is_wanted
        weight = self.examples.weight
        if self._rare is None:
            threshold, _ = best_threshold(values[~unseen], np.where(is_wanted, weight, -weight)[~unseen])
            return float(np.average((values[unseen] > threshold) == is_wanted[unseen], weights=weight[unseen]))
        threshold, _ = best_f1_cut(values[~unseen], is_wanted[~unseen], weight[~unseen])
        return f1(values[unseen] > threshold, is_wanted[unseen], weight[unseen])

    def _scores_of(self, plane: Node) -> Array:
        values = self.store.values(plane).astype(np.float64)
        if values[self._is_wanted].mean() < values[~self._is_wanted].mean():
            values = -values
        return np.array([self._score(values, unseen) for unseen in self.scenes])

    def _scores_of_teacher(self, teacher: Teacher) -> Array:
        scores = []
        for unseen in self.scenes:
            seen = self.examples.subset(~unseen)
            kinds, class_of_kind = by_kind(seen)
            of_kinds = teacher.probabilities(kinds, seen.effective_size, self.examples.position, self.workers)
            wanted = class_of_kind == self.examples.target[self._is_wanted][0]
            scores.append(self._score(of_kinds[wanted].sum(axis=0).astype(np.float64), unseen))
        return np.array(scores)

    def best_index(self, bank: Bank, teacher: Teacher, is_affordable: Callable[[Sequence[Node]], bool]) -> Node | None:
        """The best quantity of the bank, cleaned by a filter, unless the teacher carries over clearly better."""

        def allowed(planes: Sequence[Node]) -> list[Node]:
            return [plane for plane in planes if bank.grammar.allows(plane) and is_affordable([plane])]

        def merit(quantity: Node) -> float:
            # A noisy quantity shows its worth only once it is smoothed.
            scores = [self._scores_of(plane) for plane in allowed([quantity, smoothed(quantity, 2)])]
            return float(np.mean(scores)) - _PRICE * bank.grammar.complexity(quantity)

        quantities = allowed(bank.quantities)
        quantity = quantities[int(np.argmax(list(self.workers.map(merit, quantities))))]
        scores = {plane: self._scores_of(plane) for plane in allowed([quantity, *_despeckled(quantity)])}
        index = max(scores, key=lambda plane: scores[plane].mean())
        if is_clearly_better(self._scores_of_teacher(teacher), scores[index], standard_errors=1):
            return None
        return index
