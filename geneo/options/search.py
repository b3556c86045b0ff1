"""The options that steer the searches of `evolve-feature`, `train-tree` and `evolve-equation`."""

from typing import Any

from geneo import limits
from geneo.errors import UsageError
from geneo.options import types
from geneo.options.declaration import SEARCH, Options, Presets, option
from geneo.options.shared import SeedOption
from geneo.options.values import PathLike, Words

DEFAULT_RADIUS = 10  # of evolve-feature, in pixels

# A hyperspectral cube has many more bands to choose from, so an equation search gets this factor on its generations
# and population.
CUBE_EFFORT = 2
_ON_A_CUBE = f"A hyperspectral cube gets {CUBE_EFFORT} times the default."

# The default of --max-leaves gives about a screen of text, with room for each class to have a few leaves.
BASE_LEAVES = 24
LEAVES_PER_CLASS = 4
SPLIT_TERMS = 16  # the default of a tree's --terms, with which a split still fits on a line or two

_CRITERIA = ("gini", "entropy", "twoing")


class PresetOption(Options, heading=SEARCH):
    preset: str = option(
        types.TEXT,
        "Use geneo's method and settings, or those of the published paper.",
        default="default",
        choices=("default", "paper"),
    )

    @property
    def paper(self) -> bool:
        return self.preset == "paper"

    def given_or_preset(self, name: str) -> Any:
        """The value given for the option `name`, or else its value under the chosen preset."""
        given = getattr(self, name)
        if given is not None:
            return given
        presets = self.declarations()[name].presets
        assert presets is not None
        return presets.paper if self.paper else presets.default


class SearchOptions(PresetOption, SeedOption, heading=SEARCH):
    """The options of every search: which labels it trains on, how it weighs them, and when it stops."""

    fitness: str = option(
        types.TEXT,
        "Weigh every pixel the same (plain), or every class (balanced).",
        default="plain",
        choices=("plain", "balanced"),
    )
    holdout: float = option(
        types.SHARE,
        "Hold this share of the labels out of the search, to score the model on. If labels are few, all are held out "
        "in turn.",
        default=0.2,
        least=0,
        most=0.9,
    )
    sample: float | None = option(
        types.SHARE,
        "Train on this many labelled pixels, or on this share of them. Default: automatic.",
        default=None,
        metavar="N|SHARE",
    )
    target: float | None = option(
        types.NUMBER,
        "Stop the search at this fitness, out of 1000.",
        default=None,
        least=0,
        most=1000,
        flags=("--target", "--target-score"),
        metavar="FITNESS",
    )
    time_limit: float | None = option(
        types.NUMBER, "Stop the search after this many seconds.", default=None, least=0, metavar="SECONDS"
    )

    def check(self) -> None:
        super().check()
        if self.sample is None or self.sample_share is not None:
            return
        if not (self.sample > 1 and self.sample % 1 == 0):
            raise UsageError(f"--sample is {self.sample}; give a fraction up to 1, or a whole number of pixels")

    @property
    def sample_share(self) -> float | None:
        """The value of --sample if it is a share of the labels, or None if it is a count or was not given."""
        if self.sample is not None and 0 < self.sample <= 1:
            return self.sample
        return None

    @property
    def balanced(self) -> bool:
        return self.fitness == "balanced"


class FeatureOptions(PresetOption, heading=SEARCH):
    """The search options of `evolve-feature`."""

    terms: int | None = option(
        types.INTEGER,
        "The most weights per class; a mask's one sum gets twice as many. Default: as few as keep the accuracy, "
        "and at most 4 unless the bands are many.",
        default=None,
        least=1,
        most=limits.TERMS,
        metavar="N",
    )
    radius: int | None = option(
        types.INTEGER,
        f"How many pixels away the model may look; 0 for single pixels. Default: {DEFAULT_RADIUS}, or 0 if "
        "neighbouring pixels are unrelated, as in a table.",
        default=None,
        least=0,
        most=limits.RADIUS,
        metavar="N",
    )
    start: PathLike | None = option(types.FILE, "Start from a model, or from a text file of genes.", default=None)
    generations: int | None = option(
        types.INTEGER,
        "The number of generations. With --start, 0 only refits the weights.",
        default=None,
        presets=Presets(default=6, paper=30),
        least=0,
    )
    population: int | None = option(
        types.INTEGER,
        "The number of candidates in a generation.",
        default=None,
        presets=Presets(default=64, paper=50),
        least=2,
        most=limits.POPULATION,
    )
    genes: int | None = option(
        types.INTEGER,
        "The most genes (image operators) in a model. Default: as many as its terms need.",
        default=None,
        presets=Presets(default=None, paper=20),
        least=1,
        most=limits.GENES,
    )
    scratch_planes: int | None = option(
        types.INTEGER,
        "The most scratch planes, which hold the images that genes compute. Default: as many as its genes need.",
        default=None,
        presets=Presets(default=None, paper=3),
        least=1,
        most=limits.GENES,
    )
    signature: Words | None = option(
        types.WORDS,
        "The planes that the paper preset's classifier combines: scratch, data, all, or a list such as S1,D4.",
        default=None,
        metavar="PLANES",
    )


class TreeOptions(PresetOption, heading=SEARCH):
    """The search options of `train-tree`."""

    features: PathLike | None = option(
        types.FILE, "Add this feature model's planes to the bands, to give the tree spatial context.", default=None
    )
    criterion: str | None = option(
        types.TEXT,
        "The measure of impurity by which splits are chosen.",
        default=None,
        presets=Presets(default="entropy", paper="gini"),
        choices=_CRITERIA,
        flags=("--criterion", "--impurity"),
    )
    init: str = option(
        types.TEXT,
        "Start each node's search from the Bayes rule, or at random.",
        default="bayes",
        choices=("bayes", "random"),
    )
    population: int | None = option(
        types.INTEGER,
        "The number of candidate splits at each node.",
        default=None,
        presets=Presets(default=30, paper=60),
        least=2,
        most=limits.POPULATION,
    )
    generations: int | None = option(
        types.INTEGER, "The most generations per node.", default=None, presets=Presets(default=4, paper=20), least=0
    )
    min_samples: int | None = option(
        types.INTEGER,
        "Do not split a node with fewer pixels than this. The default is lower for a small training set.",
        default=None,
        presets=Presets(default=20, paper=300),
        least=2,
    )
    min_gain: float = option(
        types.NUMBER, "Make a split only if it lowers impurity by at least this much.", default=0.001, least=0, most=1
    )
    max_depth: int = option(
        types.INTEGER, "The most splits on the way to a leaf.", default=40, least=1, most=limits.TREE_DEPTH
    )
    max_leaves: int | None = option(
        types.INTEGER,
        f"The most leaves before pruning. Default: {BASE_LEAVES} plus {LEAVES_PER_CLASS} per class. Paper preset: no "
        "limit.",
        default=None,
        least=2,
    )
    terms: int | None = option(
        types.INTEGER, f"The most weights in a split. Default: {SPLIT_TERMS}.", default=None, least=1, metavar="N"
    )

    def check(self) -> None:
        super().check()
        if self.terms is not None and self.paper:
            raise UsageError("--terms does not go with --preset paper, whose splits weigh every band; drop one of them")


class EquationOptions(SearchOptions, heading=SEARCH):
    """The search options of `evolve-equation`."""

    start: PathLike | None = option(
        types.FILE_OR_TEXT, "Start from a formula, such as 'b4 / b3', or a model.", default=None
    )
    generations: int | None = option(
        types.INTEGER,
        f"The number of generations. With --start, 0 only fits the threshold. {_ON_A_CUBE}",
        default=None,
        presets=Presets(default=16, paper=100),
        least=0,
    )
    population: int | None = option(
        types.INTEGER,
        f"The number of new candidates in a generation. {_ON_A_CUBE}",
        default=None,
        presets=Presets(default=40, paper=100),
        least=2,
        most=limits.POPULATION,
    )
    runs: int = option(
        types.INTEGER,
        "Run this many independent searches, keep the best, and count how often each band is chosen.",
        default=1,
        least=1,
        most=10_000,
    )
    per_class: int | None = option(
        types.INTEGER,
        "Train on this many pixels of each labelled class.",
        default=None,
        presets=Presets(default=None, paper=10),
        least=1,
    )
    normalize: str | None = option(
        types.TEXT,
        "Scale each pixel's spectrum to [-1, 1] first; auto decides by validation, and leaves a series as it is.",
        default=None,
        presets=Presets(default="auto", paper="pixel"),
        choices=("auto", "pixel", "none"),
        flags=("--normalize", "--normalise"),
    )
    max_size: int | None = option(
        types.INTEGER,
        "The most nodes in an equation.",
        default=None,
        presets=Presets(default=30, paper=2000),
        least=3,
        most=limits.EXPRESSION_NODES,
    )
    max_bands: int | None = option(types.INTEGER, "The most bands in an equation.", default=None, least=1)
