"""The trainer behind `train-tree`."""

from dataclasses import dataclass, replace

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import require_choice, require_range
from geneo.kernels.fisher import gather
from geneo.methods.feature.breeding import MAX_RADIUS
from geneo.methods.feature.genes import Plane
from geneo.methods.feature.program import Extractor
from geneo.methods.feature.trainer import widened
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.logistic import standardise
from geneo.methods.learning.trainer import Appetite, Run
from geneo.methods.tree import refining
from geneo.methods.tree.cases import Cases
from geneo.methods.tree.genetic import Breeding, evolve_split
from geneo.methods.tree.growth import Splitter, Stopping, grow
from geneo.methods.tree.nodes import Leaf, Split, Tree
from geneo.methods.tree.program import TreeProgram, trimmed
from geneo.methods.tree.sparse import sparse_split
from geneo.system.threads import Workers
from geneo.text.numbers import rounded

CRITERIA = ("gini", "entropy", "twoing")  # in the order of the kernels' numbers
_SMALL_DATA = 10_000
_SPLIT_CASES = 6000  # the default tree finds a split from at most this many of a node's pixels
_PASSES = 3


@dataclass(frozen=True)
class TreeOptions:
    """None leaves a setting to the preset."""

    criterion: str | None = None
    init: str = "bayes"
    population: int | None = None
    generations: int | None = None
    min_samples: int | None = None
    min_gain: float = 0.001
    max_depth: int = 40
    max_leaves: int | None = None

    def __post_init__(self) -> None:
        require_choice("criterion", self.criterion, CRITERIA)
        require_choice("init", self.init, ("bayes", "random"))
        require_range("population", self.population, 2, limits.POPULATION)
        require_range("generations", self.generations, 0)
        require_range("min-samples", self.min_samples, 2)
        require_range("min-gain", self.min_gain, 0, 1)
        require_range("max-depth", self.max_depth, 1, limits.TREE_DEPTH)
        require_range("max-leaves", self.max_leaves, 2)


class _Space:
    """The examples' planes, standardised, and the way between trees over those and trees over the planes themselves."""

    def __init__(self, extractor: Extractor, examples: Examples) -> None:
        self.extractor, self.mask = extractor, examples.mask
        table = gather(extractor.planes(examples.bands), examples.position, examples.image.dtype.type)
        self.centre, self.factor = standardise(table)
        weight = examples.weight.astype(np.float32)
        self.cases = Cases(table.astype(np.float32, copy=False), examples.target, weight, examples.classes)
        self.spread = np.divide(1, self.factor, where=self.factor > 0, out=np.zeros(len(table)))

    def _standard(self, weights: Array, limit: float) -> tuple[Array, float]:
        return weights * self.spread, limit - float(weights @ self.centre)

    def _written(self, weights: Array, limit: float, cases: Cases) -> tuple[Array, float]:
        """A test in the planes' units, with its largest weight 1 and as few digits as leave its pixels in place."""
        raw = weights * self.factor
        scale = np.abs(raw).max() or 1.0
        probe = cases.where(np.arange(0, len(cases), 1 + len(cases) // 2000))
        sides, middle = probe.sums(weights) <= limit, probe.table.mean(axis=1) * self.spread + self.centre
        for digits in range(2, 12):
            short = np.array([rounded(weight, digits) if weight else 0.0 for weight in raw / scale])
            test = short, rounded((limit + raw @ self.centre) / scale + (short - raw / scale) @ middle, digits + 2)
            again, bar = self._standard(*test)
            if ((probe.sums(again) <= bar) != sides).mean() <= 0.002:
                break
        return test

    def program(self, tree: Tree) -> TreeProgram:
        def convert(node: Tree, cases: Cases) -> Tree:
            if isinstance(node, Leaf):
                leaf = cases.leaf if len(cases) else node
                return Leaf(leaf.label, _thousandths(leaf.shares))
            test = self._written(node.weights, node.limit, cases if len(cases) else self.cases)
            return Split(*test, *map(convert, (node.left, node.right), cases.parted(*self._standard(*test))))

        return trimmed(TreeProgram(self.extractor, convert(tree, self.cases), self.mask))

    def tree(self, program: TreeProgram) -> Tree:
        rows = [self.extractor.signature.index(plane) for plane in program.extractor.signature]

        def convert(node: Tree) -> Tree:
            if isinstance(node, Leaf):
                return node
            weights = np.bincount(rows, node.weights, len(self.centre))
            return Split(*self._standard(weights, node.limit), convert(node.left), convert(node.right))

        return convert(program.root)


def _thousandths(shares: Array) -> Array:
    """Rounded shares that still add up to 1 and keep their order."""
    whole = np.floor(shares * 1000)
    whole[np.argsort(whole - shares * 1000, kind="stable")[: round(1000 - whole.sum())]] += 1
    return whole / 1000


@dataclass(frozen=True)
class TreeTrainer:
    """BTGA+ as published, or a sparse, pruned and refitted tree. `features` adds an evolved model's planes."""

    options: TreeOptions
    bands: int
    features: Extractor | None
    paper: bool

    @property
    def appetite(self) -> Appetite:
        precision = self.features.precision if self.features else "float64" if self.paper else "float32"
        appetite = widened(Appetite(400_000, precision=precision), self.features)
        return appetite._replace(radius=max(appetite.radius, MAX_RADIUS)) if appetite.margin else appetite

    def _space(self, examples: Examples) -> _Space:
        base = self.features or Extractor((), (), 1.0, self.appetite.precision)
        signature = dict.fromkeys([*(Plane("D", band + 1) for band in range(self.bands)), *base.signature])
        return _Space(replace(base, signature=tuple(signature)), examples)

    def _splitter(self, rng: np.random.Generator, workers: Workers) -> Splitter:
        options = self.options
        criterion = CRITERIA.index(options.criterion or ("gini" if self.paper else "entropy"))
        generations = options.generations if options.generations is not None else 20 if self.paper else 4
        breeding = Breeding(
            criterion, options.population or (60 if self.paper else 30), generations, options.init == "bayes"
        )

        def default(cases: Cases) -> tuple[Array, float, float]:
            cases = cases.at_most(_SPLIT_CASES, rng)
            if cases.target[0] == cases.target[-1]:
                return np.zeros(len(cases.table)), 0.0, 0.0
            if not breeding.bayesian:
                return evolve_split(cases, breeding, rng, Workers())
            weights, limit, gain = sparse_split(cases, criterion)
            used = np.count_nonzero(weights)
            if generations and used > 1 and len(cases) >= 200 * used:  # on fewer pixels it would fit their noise
                return evolve_split(cases, breeding, rng, Workers(), (weights, limit))
            return weights, limit, gain

        return (lambda cases: evolve_split(cases, breeding, rng, workers)) if self.paper else default

    def _stopping(self, examples: Examples) -> Stopping:
        options = self.options
        if self.paper:
            fewest, most = 300 if len(examples) >= _SMALL_DATA else 30, options.max_leaves
        else:
            fewest, most = (
                min(20, 2 + len(examples) // 50),
                options.max_leaves or 24 + 4 * examples.classes,
            )
        return Stopping(options.min_samples or fewest, options.min_gain, options.max_depth, most)

    def search(self, examples: Examples, run: Run) -> TreeProgram:
        space, stopping = self._space(examples), self._stopping(examples)

        def report(leaves: int, fitness: float) -> None:
            run.monitor.report("leaves", leaves, stopping.max_leaves or 0, fitness)

        tree = grow(space.cases, self._splitter(run.rng, run.workers), stopping, run.monitor, report)
        if not self.paper:
            price = 5e-4 + 1.5 / max(len(examples), 1000)  # the share of the pixels that a leaf has to put right
            tree = refining.pruned(tree, space.cases, price * space.cases.mass)[1]
            tree = refining.alternate(tree, space.cases, 0 if run.monitor.stopped else _PASSES, run.rng)
        return space.program(tree)

    def refit(self, program: TreeProgram, examples: Examples, run: Run) -> TreeProgram:
        space = self._space(examples)
        if self.paper:
            return space.program(space.tree(program))
        return space.program(refining.alternate(space.tree(program), space.cases, _PASSES, run.rng))
