"""The options of `evolve-equation`."""

from geneo import limits
from geneo.options import kinds
from geneo.options.declaration import SEARCH, Presets, option
from geneo.options.training import SearchOptions, TrainingArguments
from geneo.options.values import PathLike

CUBE_EFFORT = 2  # a cube has many more terms to choose from
_ON_A_CUBE = f"A cube gets {CUBE_EFFORT} times the default."


class EquationOptions(SearchOptions, heading=SEARCH):
    start: PathLike | None = option(
        kinds.FILE_OR_TEXT, "Start from a formula, such as 'b4 / b3', or a model.", default=None
    )
    generations: int | None = option(
        kinds.INTEGER,
        f"0 with --start only fits the threshold. {_ON_A_CUBE}",
        default=None,
        presets=Presets(default=16, paper=100),
        least=0,
    )
    population: int | None = option(
        kinds.INTEGER,
        f"New candidates in a generation. {_ON_A_CUBE}",
        default=None,
        presets=Presets(default=40, paper=100),
        least=2,
        most=limits.POPULATION,
    )
    runs: int = option(
        kinds.INTEGER,
        "Independent runs. The best is kept, and their choices of bands are counted.",
        default=1,
        least=1,
        most=10_000,
    )
    per_class: int | None = option(
        kinds.INTEGER,
        "Train on this many pixels of each labelled class.",
        default=None,
        presets=Presets(default=None, paper=10),
        least=1,
    )
    normalize: str | None = option(
        kinds.TEXT,
        "Scale each pixel's spectrum to [-1, 1] first; auto decides by validation.",
        default=None,
        presets=Presets(default="auto", paper="pixel"),
        choices=("auto", "pixel", "none"),
        flags=("--normalize", "--normalise"),
    )
    max_size: int | None = option(
        kinds.INTEGER,
        "The most nodes in an equation.",
        default=None,
        presets=Presets(default=30, paper=2000),
        least=3,
        most=limits.EXPRESSION_NODES,
    )
    max_bands: int | None = option(kinds.INTEGER, "The most bands in an equation.", default=None, least=1)


class EquationArguments(TrainingArguments, EquationOptions):
    """All that `evolve_equation` takes."""
