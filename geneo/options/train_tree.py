"""The options of `train-tree`."""

from geneo import limits
from geneo.options import kinds
from geneo.options.declaration import SEARCH, Presets, option
from geneo.options.training import PresetOption, TrainingArguments
from geneo.options.values import PathLike

CRITERIA = ("gini", "entropy", "twoing")
# About a screen of text, with room for each class to have a few leaves.
BASE_LEAVES = 24
LEAVES_PER_CLASS = 4


class TreeOptions(PresetOption, heading=SEARCH):
    features: PathLike | None = option(
        kinds.FILE, "A feature model whose planes join the bands, which gives the tree spatial context.", default=None
    )
    criterion: str | None = option(
        kinds.TEXT,
        "What a split lowers.",
        default=None,
        presets=Presets(default="entropy", paper="gini"),
        choices=CRITERIA,
        flags=("--criterion", "--impurity"),
    )
    init: str = option(kinds.TEXT, "How each node's search starts.", default="bayes", choices=("bayes", "random"))
    population: int | None = option(
        kinds.INTEGER,
        "Candidate splits per node.",
        default=None,
        presets=Presets(default=30, paper=60),
        least=2,
        most=limits.POPULATION,
    )
    generations: int | None = option(
        kinds.INTEGER, "The most generations per node.", default=None, presets=Presets(default=4, paper=20), least=0
    )
    min_samples: int | None = option(
        kinds.INTEGER,
        "A node with fewer pixels is a leaf. Small data lowers the presets.",
        default=None,
        presets=Presets(default=20, paper=300),
        least=2,
    )
    min_gain: float = option(kinds.NUMBER, "The least impurity reduction of a split.", default=0.001, least=0, most=1)
    max_depth: int = option(
        kinds.INTEGER, "The most splits on the way to a leaf.", default=40, least=1, most=limits.TREE_DEPTH
    )
    max_leaves: int | None = option(
        kinds.INTEGER,
        f"Leaves before pruning. Default: {BASE_LEAVES} plus {LEAVES_PER_CLASS} per class. Paper: no limit.",
        default=None,
        least=2,
    )


class TreeArguments(TrainingArguments, TreeOptions):
    """All that `train_tree` takes."""
