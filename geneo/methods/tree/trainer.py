"""The trainer behind `train-tree`."""

from dataclasses import dataclass, replace

import numpy as np

from geneo.kernels.splits import ENTROPY, GINI, TWOING
from geneo.methods.feature.breeding import MAX_RADIUS
from geneo.methods.feature.program import Extractor
from geneo.methods.feature.trainer import with_room_for
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.spectral import with_guessed_labels
from geneo.methods.learning.trainer import UNLABELLED_PIXELS, SampleBudget, SearchContext, Trainer
from geneo.methods.planes import first_data_planes
from geneo.methods.tree.genetic import Breeding, evolve_split
from geneo.methods.tree.growth import Stopping, grow
from geneo.methods.tree.nodes import Candidate, Hyperplane, Tree
from geneo.methods.tree.pixels import NodePixels
from geneo.methods.tree.program import TreeProgram
from geneo.methods.tree.refining import alternate, best_pruning
from geneo.methods.tree.sparse import sparse_split
from geneo.methods.tree.standardising import StandardPlanes
from geneo.options.search import BASE_LEAVES, LEAVES_PER_CLASS, SPLIT_TERMS, TreeOptions
from geneo.system.threads import Workers

_CRITERIA = {"gini": GINI, "entropy": ENTROPY, "twoing": TWOING}
_PIXELS = 400_000  # the most labelled pixels in memory: a little more than the paper's largest sample
_PAPER_SMALL_DATA = 10_000  # with fewer pixels, the paper's limit for small data holds
_PAPER_SMALL_MIN_SAMPLES = 30  # that limit: the fewest pixels in a node that may be split
_SPLITTABLE_PART = 50  # on small data, a node may be split if it has one in this many of the pixels
_SPLIT_PIXELS = 6000  # the default tree finds a split from at most this many of a node's pixels
_PIXELS_PER_BRED_WEIGHT = 200  # with fewer pixels per weight, the genetic algorithm would fit their noise
_REFITTING_PASSES = 3


def _leaf_price(pixels: NodePixels) -> float:
    """The weight that a leaf must correct to be kept: one part in 2,000, plus a pixel and a half for chance."""
    share = 5e-4 + 1.5 / max(len(pixels), 1000)
    return share * pixels.mass


def _default_split(pixels: NodePixels, breeding: Breeding, terms: int | None, rng: np.random.Generator) -> Candidate:
    """Find the default tree's split for a node: a sparse split, which the genetic algorithm tunes on large nodes.

    A search that begins at random weighs every plane, unless `terms` limits it to the planes of the sparse split.
    """
    sample = pixels.at_most(_SPLIT_PIXELS, rng)
    if sample.is_pure:
        return Candidate(Hyperplane(np.zeros(len(sample.table)), 0.0), gain=0.0)
    if not breeding.bayesian and terms is None:
        return evolve_split(sample, breeding, rng, Workers())
    sparse = sparse_split(sample, breeding.criterion, terms or SPLIT_TERMS)
    planes = np.flatnonzero(sparse.test.weights)
    if len(planes) < 2:
        return sparse
    if not breeding.bayesian:
        return evolve_split(sample, breeding, rng, Workers(), planes=planes)
    if breeding.generations and len(sample) >= _PIXELS_PER_BRED_WEIGHT * len(planes):
        return evolve_split(sample, breeding, rng, Workers(), start=sparse.test, planes=planes)
    return sparse


@dataclass(frozen=True)
class TreeTrainer(Trainer[TreeProgram]):
    """The trainer of trees: BTGA+ as published, or by default a sparse tree that is pruned and refitted.

    The splits can test the planes of `evolved` as well as the bands.
    """

    options: TreeOptions
    band_count: int
    evolved: Extractor | None

    step_name = "split"
    can_resume = False

    @property
    def budget(self) -> SampleBudget:
        unlabelled = 0 if self.options.paper else UNLABELLED_PIXELS
        if self.evolved is None:
            return SampleBudget(
                _PIXELS, precision="float64" if self.options.paper else "float32", unlabelled=unlabelled
            )
        budget = with_room_for(
            SampleBudget(_PIXELS, precision=self.evolved.precision, unlabelled=unlabelled), self.evolved
        )
        if budget.margin == 0:
            return budget
        return replace(budget, radius=max(budget.radius, MAX_RADIUS))

    def _planes(self, examples: Examples) -> StandardPlanes:
        """Standardise the planes that splits can test: all bands, and then any evolved planes."""
        extractor = self.evolved or Extractor(genes=(), signature=(), datascale=1.0, precision=self.budget.precision)
        signature = dict.fromkeys(first_data_planes(self.band_count) + extractor.signature)
        return StandardPlanes(replace(extractor, signature=tuple(signature)), examples)

    def _breeding(self) -> Breeding:
        setting = self.options.given_or_preset
        return Breeding(
            criterion=_CRITERIA[setting("criterion")],
            population=setting("population"),
            generations=setting("generations"),
            bayesian=self.options.init == "bayes",
        )

    def _min_samples(self, pixel_count: int) -> int:
        """The fewest pixels that a node needs in order to be split."""
        if self.options.min_samples:
            return self.options.min_samples
        preset: int = self.options.given_or_preset("min_samples")
        if not self.options.paper:
            return min(preset, 2 + pixel_count // _SPLITTABLE_PART)
        if pixel_count < _PAPER_SMALL_DATA:
            return _PAPER_SMALL_MIN_SAMPLES
        return preset

    def _stopping(self, examples: Examples) -> Stopping:
        max_leaves = self.options.max_leaves
        if max_leaves is None and not self.options.paper:
            max_leaves = BASE_LEAVES + LEAVES_PER_CLASS * examples.class_count
        return Stopping(self._min_samples(len(examples)), self.options.min_gain, self.options.max_depth, max_leaves)

    def _with_guesses(self, examples: Examples, context: SearchContext) -> Examples:
        """The examples, with guessed labels added if the real ones are few."""
        if self.evolved:  # evolved planes are more informative than a guess from single pixels
            return examples
        return with_guessed_labels(examples, context.workers)

    def _with_refitted_splits(self, tree: Tree, planes: StandardPlanes, context: SearchContext) -> Tree:
        return alternate(tree, planes.pixels, _REFITTING_PASSES, context.rng, self.options.terms or SPLIT_TERMS)

    def search(self, examples: Examples, context: SearchContext) -> TreeProgram:
        examples = self._with_guesses(examples, context)
        planes = self._planes(examples)
        breeding = self._breeding()

        def find_split(pixels: NodePixels) -> Candidate:
            if self.options.paper:
                return evolve_split(pixels, breeding, context.rng, context.workers)
            return _default_split(pixels, breeding, self.options.terms, context.rng)

        tree = grow(planes.pixels, find_split, self._stopping(examples), context.monitor)
        if not self.options.paper:
            tree = best_pruning(tree, planes.pixels, _leaf_price(planes.pixels)).tree
            if not context.monitor.stopped:
                tree = self._with_refitted_splits(tree, planes, context)
        return planes.to_program(tree)

    def refit(self, program: TreeProgram, examples: Examples, context: SearchContext) -> TreeProgram:
        planes = self._planes(self._with_guesses(examples, context))
        tree = planes.to_tree(program)
        if not self.options.paper:
            tree = self._with_refitted_splits(tree, planes, context)
        return planes.to_program(tree)
