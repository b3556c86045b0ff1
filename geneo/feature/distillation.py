"""The default search.

Labels are noisy in patches, and a search that is judged on them picks planes that fit the patches. So the labels only
pick a few planes with large effects. Those join a broad, fixed bank in a strongly shrunk model, the teacher, which
generalises well but is far too long to read. Evolution then looks for few genes that give the teacher's probabilities.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.bands import BandInfo
from geneo.feature import seeds
from geneo.feature.graph import Node, band_node, gene_count
from geneo.feature.planewise import Rules, Search
from geneo.feature.store import PlaneStore
from geneo.kernels.classes import decide
from geneo.learning.examples import Examples
from geneo.learning.holdout import folds
from geneo.learning.logistic import Logistic, indicators, ridge_for, with_ones
from geneo.learning.trainer import Run
from geneo.learning.transfer import threshold_accuracy, unseen_scene_accuracy

HALO = 14
_PIXELS = 30_000
_CELLS = 2_000_000  # pixels times answers
_FOLDS = 8
_EXPLORING = 0.25  # the share of the generations that is judged on the labels
_TEACHER_RIDGE = 10  # times the usual
_TEACHER_SHARE = 0.9  # of the truth that the later generations are judged on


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
        truth, weight = indicators(self._target, examples.classes, examples.mask), examples.weight[order]
        self._labels = Logistic(truth[:0], truth, (weight / weight.mean()).astype(np.float32), ridge_for(len(order)))
        self._bands, self._budget, self._run, self._done = bands, budget, run, 0
        self._indices = seeds.indices(bands, run.rng)

    def _evolve(
        self, problem: Logistic, rules: Rules, start: Sequence[Node], known: Sequence[Node], generations: int
    ) -> list[Node]:
        search = Search(problem, self._bounds, self._store, rules, len(self._bands), self._run)
        search.start(start)
        for generation in range(generations):
            search.generation(None if generation else known)
            self._done += 1
            fitness = 1000 * float(np.average(decide(search.answers) == self._target, weights=self._labels.weight))
            self._run.monitor.report("generation", self._done, self._budget.generations, fitness)
            if self._run.monitor.stopped:
                break
        return search.planes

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
        if len(teacher.truth) > 1 or len(np.unique(self._scene)) < 2 or self._budget.planes < 2:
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
        found = self._evolve(self._labels, exploring, start, known, first)
        if self._run.monitor.stopped or budget.generations <= first:
            return found
        groups = [*seeds.bank(self._bands, self._store.values), list(dict.fromkeys([*found, *start]))]
        table = with_ones(np.vstack(list(self._run.workers.map(self._store.table, groups))))
        teacher = replace(self._labels, table=table, ridge=_TEACHER_RIDGE * self._labels.ridge)
        if not start and (index := self._single_index(teacher)):
            self._run.notes.append("one index carried over between the training scenes as well as any larger model")
            return [index]
        taught = teacher.predict(teacher.fit(None, 60, 1e-4))[1]
        lesson = replace(self._labels, truth=_TEACHER_SHARE * taught + (1 - _TEACHER_SHARE) * self._labels.truth)
        learning = replace(exploring, depth=4, halo=10, price=1.5e-4, least_price=4e-5 * pixels + 0.03, caution=0.0)
        bank = [plane for group in groups for plane in group]
        return self._evolve(lesson, learning, found, known + bank, budget.generations - first)
