"""The default search.

Labels are noisy in patches, and a search that is judged on them picks planes that fit the patches. So only the first
generations are judged on the labels, to find large effects. The others look for few genes that give the probabilities
of the teacher (teacher.py).
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.bands import BandInfo
from geneo.methods.feature import seeds
from geneo.methods.feature.graph import Node, band_node, gene_count
from geneo.methods.feature.planewise import PlaneSearch, SearchRules
from geneo.methods.feature.store import PlaneStore
from geneo.methods.feature.teacher import Teacher
from geneo.methods.learning.examples import PERFECT_FITNESS, Examples, run_bounds
from geneo.methods.learning.holdout import folds
from geneo.methods.learning.linear import Linear
from geneo.methods.learning.logistic import Logistic, fit_table, label_problem
from geneo.methods.learning.trainer import SearchContext
from geneo.methods.learning.transfer import is_clearly_better, logistic_accuracies, threshold_accuracies

HALO = 14
# The search's time follows these.
_PIXELS = 36_000
_PIXELS_TIMES_CLASSES = 2_000_000
_FOLDS = 8
_LEAST_ROUNDS = 6  # a round adds only a few planes, so even the shortest search needs this many
_SOLVED = 999.5  # fitness
_NO_ACCIDENT = 500  # pixels on which a perfect fit by a few planes means something
_TOLERANCE = 3e-4  # of accuracy, given up for a shorter model
_EXPLORING = 0.25  # the share of the generations that is judged on the labels


@dataclass(frozen=True)
class SearchLimits:
    generations: int
    population: int
    genes: int
    planes: int


class Distillation:
    def __init__(
        self,
        examples: Examples,
        bands: Sequence[BandInfo],
        datascale: float,
        limits: SearchLimits,
        context: SearchContext,
    ) -> None:
        examples = examples.thinned(min(_PIXELS, _PIXELS_TIMES_CLASSES // examples.class_count), context.rng)
        fold = folds(examples, _FOLDS, context.rng)
        order = np.lexsort((examples.position, fold))
        self._examples = examples.subset(order)
        self._fold_bounds = run_bounds(fold[order], fold.max() + 1)
        self._store = PlaneStore(examples.image, self._examples.position, datascale)
        self._labels = label_problem(self._examples)
        self._soft_labels: Logistic | None = None
        self._bands = bands
        self._limits = limits
        self._context = context
        self._generations_done = 0
        self._indices = seeds.indices(bands, context.rng)

    def _fitness(self, search: PlaneSearch) -> float:
        is_right = search.predicted() == self._examples.target
        return PERFECT_FITNESS * float(np.average(is_right, weights=self._labels.weight))

    def _evolve(self, search: PlaneSearch, known: Sequence[Node], generations: int) -> None:
        """The first generation tries the `known` planes."""
        monitor = self._context.monitor
        for generation in range(generations):
            if generation == 0:
                search.try_seeds(known)
            else:
                search.try_offspring()
            self._generations_done = min(self._generations_done + 1, self._limits.generations)
            monitor.report("generation", self._generations_done, self._limits.generations, self._fitness(search))
            if monitor.stopped:
                break

    def _best_threshold_plane(self, planes: Sequence[Node]) -> tuple[Node, Array]:
        """The plane whose threshold carries over best between the scenes, and its accuracy on each."""

        def accuracies_of(plane: Node) -> Array:
            (row,) = self._store.table([plane])
            return threshold_accuracies(row, self._labels, self._examples.place["scene"])

        planes = [plane for plane in planes if gene_count([plane]) <= self._limits.genes]
        accuracies = np.array(list(self._context.workers.map(accuracies_of, planes)))
        best = int(accuracies.mean(axis=1).argmax())
        return planes[best], accuracies[best]

    def _single_index(self, teacher: Teacher) -> Node | None:
        """One index, unless the teacher is clearly better on training scenes that it is not fitted to.

        A few scenes cannot show which of many weights will carry over, so the teacher has to prove itself.
        """
        if not self._examples.is_mask or not self._examples.spans_scenes or self._limits.planes < 2:
            return None
        index, _ = self._best_threshold_plane(self._indices)
        index, accuracies = self._best_threshold_plane([index, *seeds.despeckled(index)])
        teachers = logistic_accuracies(teacher.problem, self._examples.place["scene"])
        if is_clearly_better(teachers, accuracies, standard_errors=1):
            return None
        return index

    def _exploring_rules(self) -> SearchRules:
        """On noisy labels, only what lowers the loss by a lot, and in most folds, is kept."""
        return SearchRules(
            population=self._limits.population,
            genes=self._limits.genes,
            planes=self._limits.planes,
            genes_per_plane=6,
            halo=HALO,
            relative_price=0.02,
            least_price=1e-3 * len(self._examples) + len(self._labels.truth),
            caution=1.0,
        )

    def _imitating_rules(self) -> SearchRules:
        """The teacher's probabilities hold little noise, so small gains are real."""
        return replace(
            self._exploring_rules(),
            genes_per_plane=4,
            halo=10,
            relative_price=1.5e-4,
            least_price=4e-5 * len(self._examples) + 0.03,
            caution=0.0,
        )

    def _is_solved(self, search: PlaneSearch) -> bool:
        if len(self._examples) < _NO_ACCIDENT or self._examples.spans_scenes:
            return False
        return self._fitness(search) >= _SOLVED

    def _imitate(self, teacher: Teacher, start: Sequence[Node], known: list[Node], generations: int) -> list[Node]:
        pixels = len(self._examples)
        self._soft_labels = replace(self._labels, truth=teacher.probabilities)
        fold_bounds = self._fold_bounds
        if len(fold_bounds) - 1 > _FOLDS // 2:  # with little noise, half the folds will do
            fold_bounds = np.r_[fold_bounds[:-1:2], pixels]
        search = PlaneSearch(self._soft_labels, fold_bounds, self._store, self._imitating_rules(), self._context, start)
        known = known + teacher.planes
        for _ in range(_LEAST_ROUNDS - generations):
            search.try_seeds(known)
        self._evolve(search, known, generations)
        return search.trimmed(_TOLERANCE * min(1, pixels / _PIXELS))  # on fewer pixels, equal accuracy proves less

    def planes(self, start: Sequence[Node]) -> list[Node]:
        """The signature planes."""
        known = [band_node(band) for band in range(len(self._bands))]
        known += self._indices
        known += [seeds.smoothed(index, 3) for index in self._indices]

        exploring = max(1, round(self._limits.generations * _EXPLORING))
        rules = self._exploring_rules()
        search = PlaneSearch(self._labels, self._fold_bounds, self._store, rules, self._context, start)
        self._evolve(search, known, exploring)
        if self._context.monitor.stopped or self._is_solved(search):
            return search.trimmed(0 if start else _TOLERANCE)

        teacher = Teacher(self._labels, self._store, self._bands, self._context.workers)
        adopted = teacher.consider(list(dict.fromkeys([*search.planes, *start])))
        if not start and (index := self._single_index(teacher)):
            self._context.notes.append("one index carried over between the training scenes as well as any larger model")
            return [index]
        remaining = max(1, self._limits.generations - exploring)
        return self._imitate(teacher, search.planes if adopted else start, known, remaining)

    def weights(self, planes: Sequence[Node]) -> Linear:
        """Weights that bring `planes` closest to the teacher, which is steadier than the labels are."""
        workers = self._context.workers
        if self._soft_labels is None and len(planes) > 1 and not self._context.monitor.stopped:
            teacher = Teacher(self._labels, self._store, self._bands, workers)
            teacher.consider(planes)
            self._soft_labels = replace(self._labels, truth=teacher.probabilities)
        table = np.array(list(workers.map(self._store.values, planes)))
        return fit_table(table, self._soft_labels or self._labels)
