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
from geneo.kernels.classes import decide
from geneo.methods.feature import seeds
from geneo.methods.feature.graph import Node, band_node, gene_count
from geneo.methods.feature.planewise import Rules, Search
from geneo.methods.feature.store import PlaneStore
from geneo.methods.feature.teacher import Teacher
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import folds
from geneo.methods.learning.logistic import Logistic, fit_table, label_problem
from geneo.methods.learning.trainer import Run
from geneo.methods.learning.transfer import threshold_accuracy, unseen_scene_accuracy

HALO = 14
_PIXELS = 36_000
_CELLS = 2_000_000  # pixels times answers
_FOLDS = 8
_LEAST_ROUNDS = 6  # a round adds only a few planes, so even the shortest search needs this many
_MANY = 500  # pixels on which a perfect fit by a few planes is no accident
_TOLERANCE = 3e-4  # of accuracy, given up for a shorter model
_EXPLORING = 0.25  # the share of the generations that is judged on the labels


@dataclass(frozen=True)
class Budget:
    generations: int
    population: int
    genes: int
    planes: int


class Distillation:
    def __init__(
        self, examples: Examples, bands: Sequence[BandInfo], datascale: float, budget: Budget, run: Run
    ) -> None:
        examples = examples.thinned(min(_PIXELS, _CELLS // examples.classes), run.rng)
        fold = folds(examples, _FOLDS, run.rng)
        order = np.lexsort((examples.position, fold))
        self._bounds = np.searchsorted(fold[order], np.arange(fold.max() + 2))
        self._target, self._scene = examples.target[order], examples.place["scene"][order]
        self._store = PlaneStore(examples.image, examples.position[order], datascale)
        self._labels = label_problem(examples.subset(order))
        self._lesson: Logistic | None = None
        self._bands, self._budget, self._run, self._done = bands, budget, run, 0
        self._several_scenes = len(np.unique(self._scene)) > 1
        self._indices = seeds.indices(bands, run.rng)

    def _fitness(self, search: Search) -> float:
        return 1000 * float(np.average(decide(search.answers) == self._target, weights=self._labels.weight))

    def _evolve(
        self,
        problem: Logistic,
        rules: Rules,
        start: Sequence[Node],
        known: Sequence[Node],
        generations: int,
        filling: int = 0,
    ) -> Search:
        """The first generation tries the `known` planes, after `filling` more rounds of them."""
        search = Search(problem, self._bounds, self._store, rules, len(self._bands), self._run)
        search.start(start)
        for _ in range(filling):
            search.generation(known)
        for generation in range(generations):
            search.generation(None if generation else known)
            self._done = min(self._done + 1, self._budget.generations)
            self._run.monitor.report("generation", self._done, self._budget.generations, self._fitness(search))
            if self._run.monitor.stopped:
                break
        return search

    def _best_threshold_plane(self, planes: Sequence[Node]) -> tuple[Node, Array]:
        """The plane whose threshold carries over best between the scenes, and its accuracy on each."""

        def score(plane: Node) -> Array:
            return threshold_accuracy(self._store.table([plane])[0], self._labels, self._scene)

        planes = [plane for plane in planes if gene_count([plane]) <= self._budget.genes]
        scores = np.array(list(self._run.workers.map(score, planes)))
        best = int(scores.mean(axis=1).argmax())
        return planes[best], scores[best]

    def _single_index(self, teacher: Logistic) -> Node | None:
        """One index, unless the teacher is clearly better on training scenes that it is not fitted to.

        A few scenes cannot show which of many weights will carry over, so the teacher has to prove itself.
        """
        if len(teacher.truth) > 1 or not self._several_scenes or self._budget.planes < 2:
            return None
        index, _ = self._best_threshold_plane(self._indices)
        index, accuracy = self._best_threshold_plane([index, *seeds.despeckled(index)])
        lead = unseen_scene_accuracy(teacher, self._scene) - accuracy
        return None if lead.mean() > lead.std(ddof=1) / np.sqrt(len(lead)) else index

    def planes(self, start: Sequence[Node]) -> list[Node]:
        """The signature planes."""
        budget, answers, pixels = self._budget, len(self._labels.truth), len(self._target)
        known = [*map(band_node, range(len(self._bands))), *self._indices]
        known += [seeds.smoothed(index, 3) for index in self._indices]
        exploring = Rules(
            budget.population, budget.genes, budget.planes, depth=6, halo=HALO, price=0.02,
            least_price=1e-3 * pixels + answers, caution=1.0,
        )  # fmt: skip
        first = max(1, round(budget.generations * _EXPLORING))
        search = self._evolve(self._labels, exploring, start, known, first)
        found, solved = search.planes, pixels >= _MANY and self._fitness(search) >= 999.5 and not self._several_scenes
        if self._run.monitor.stopped or solved:
            search.trim(0 if start else _TOLERANCE)
            return search.planes
        teacher = Teacher(self._labels, self._store, self._bands, self._run.workers)
        found = found if teacher.adopts(list(dict.fromkeys([*found, *start]))) else list(start)
        if not start and (index := self._single_index(teacher.problem)):
            self._run.notes.append("one index carried over between the training scenes as well as any larger model")
            return [index]
        self._lesson = replace(self._labels, truth=teacher.probabilities)
        learning = replace(exploring, depth=4, halo=10, price=1.5e-4, least_price=4e-5 * pixels + 0.03, caution=0.0)
        if len(self._bounds) > 5:  # the teacher's probabilities hold little noise, so fewer folds will do
            self._bounds = np.r_[self._bounds[:-1:2], pixels]
        rest = max(1, budget.generations - first)
        search = self._evolve(self._lesson, learning, found, known + teacher.planes, rest, _LEAST_ROUNDS - rest)
        search.trim(_TOLERANCE * min(1, pixels / _PIXELS))  # on fewer pixels, equal accuracy proves less
        return search.planes

    def weights(self, planes: Sequence[Node]) -> tuple[Array, Array]:
        """Weights and biases that bring `planes` closest to the teacher, which is steadier than the labels are."""
        if self._lesson is None and len(planes) > 1 and not self._run.monitor.stopped:
            teacher = Teacher(self._labels, self._store, self._bands, self._run.workers)
            teacher.adopts(planes)
            self._lesson = replace(self._labels, truth=teacher.probabilities)
        return fit_table(
            np.array(list(self._run.workers.map(self._store.values, planes))), self._lesson or self._labels
        )
