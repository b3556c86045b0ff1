"""The options of `evolve-feature`."""

from geneo import limits
from geneo.options import kinds
from geneo.options.declaration import SEARCH, Presets, option
from geneo.options.training import PresetOption, TrainingArguments
from geneo.options.values import PathLike, Words

CUBE_GENES = 80


class FeatureOptions(PresetOption, heading=SEARCH):
    start: PathLike | None = option(kinds.FILE, "Start from a model, or from a text file of genes.", default=None)
    generations: int | None = option(
        kinds.INTEGER,
        "0 with --start only refits the weights.",
        default=None,
        presets=Presets(default=36, paper=30),
        least=0,
    )
    population: int | None = option(
        kinds.INTEGER,
        "Candidates in a generation.",
        default=None,
        presets=Presets(default=96, paper=50),
        least=2,
        most=limits.POPULATION,
    )
    genes: int | None = option(
        kinds.INTEGER,
        f"The most genes in a chromosome; a cube gets {CUBE_GENES} by default.",
        default=None,
        presets=Presets(default=30, paper=20),
        least=1,
        most=limits.GENES,
    )
    scratch_planes: int | None = option(
        kinds.INTEGER,
        "The most scratch planes.",
        default=None,
        presets=Presets(default=48, paper=3),
        least=1,
        most=limits.GENES,
    )
    signature: Words | None = option(
        kinds.WORDS, "What the paper preset weighs: scratch, data, all or S1,D4.", default=None, metavar="PLANES"
    )


class FeatureArguments(TrainingArguments, FeatureOptions):
    """All that `evolve_feature` takes."""
