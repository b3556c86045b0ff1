"""The options that all three trainers take."""

from collections.abc import Iterable, Mapping
from typing import Any

from geneo.errors import UsageError
from geneo.options import kinds
from geneo.options.declaration import LABELS, MORE_OUTPUTS, SEARCH, Options, option
from geneo.options.shared import ClassOption, ConfidenceOption, JobOptions, LabelOptions, SceneOptions, SeedOption
from geneo.options.values import Input, PathLike, Paths


class SceneWithLabels(Options):
    scene: Paths | None = option(
        kinds.SCENE, "The scene's rasters or products.", default=None, kw_only=False, on_command_line="argument"
    )
    labels: Input | None = option(
        kinds.FILE, "A raster of class codes, a vector file, or a CSV file of points.", default=None, kw_only=False
    )
    weights: Input | None = option(
        kinds.FILE, "A raster of weights for the labelled pixels.", default=None, heading=LABELS
    )


class TrainingEntry(SceneWithLabels, SceneOptions, LabelOptions):
    """What each entry of `training` may set."""


class TrainingFiles(SceneWithLabels):
    output: PathLike | None = option(
        kinds.NEW_MODEL,
        "The model file to write.",
        default=None,
        kw_only=False,
        flags=("-o", "--output"),
        required=True,
    )
    map: PathLike | None = option(kinds.NEW_GEOTIFF, "Also map the training scene.", default=None)
    answer: PathLike | None = option(
        kinds.NEW_GEOTIFF, "Also write the training scene's answer planes.", default=None, heading=MORE_OUTPUTS
    )
    preview: PathLike | None = option(
        kinds.NEW_PNG, "Also write a PNG picture of the fitness curve.", default=None, heading=MORE_OUTPUTS
    )
    training: Iterable[Mapping[str, Any]] | None = option(
        kinds.MAPPINGS,
        "Several scenes, each a mapping with its scene and labels, and any scene or label options of its own.",
        default=None,
        on_command_line="run file only",
    )


class PresetOption(Options, heading=SEARCH):
    preset: str = option(
        kinds.TEXT, "paper: the published method and settings.", default="default", choices=("default", "paper")
    )

    @property
    def paper(self) -> bool:
        return self.preset == "paper"

    def given_or_preset(self, name: str) -> Any:
        """The value of an option that has presets."""
        given = getattr(self, name)
        if given is not None:
            return given
        presets = self.declarations()[name].presets
        assert presets is not None
        return presets.paper if self.paper else presets.default


class SearchOptions(PresetOption, SeedOption, heading=SEARCH):
    """Which labels a search gets, how it weighs them, and when it stops."""

    fitness: str = option(
        kinds.TEXT, "balanced: all classes weigh the same.", default="plain", choices=("plain", "balanced")
    )
    holdout: float = option(
        kinds.SHARE,
        "Labels kept from a search, for an honest score. Few labels are all held out in turn.",
        default=0.2,
        least=0,
        most=0.9,
    )
    sample: float | None = option(
        kinds.SHARE, "How many labelled pixels to train on. Default: automatic.", default=None, metavar="N|SHARE"
    )
    target: float | None = option(
        kinds.NUMBER,
        "Stop at this fitness, out of 1000.",
        default=None,
        least=0,
        most=1000,
        flags=("--target", "--target-score"),
        metavar="FITNESS",
    )
    time_limit: float | None = option(
        kinds.NUMBER, "Stop the search after so many seconds.", default=None, least=0, metavar="SECONDS"
    )

    def check(self) -> None:
        super().check()
        if self.sample is None or self.sample_share is not None:
            return
        if not (self.sample > 1 and self.sample % 1 == 0):
            raise UsageError(f"--sample is {self.sample}; give a fraction up to 1, or a whole number of pixels")

    @property
    def sample_share(self) -> float | None:
        """--sample, if it is a share of the labels and not a count."""
        if self.sample is not None and 0 < self.sample <= 1:
            return self.sample
        return None

    @property
    def balanced(self) -> bool:
        return self.fitness == "balanced"


class TrainingArguments(
    TrainingFiles, ConfidenceOption, ClassOption, SearchOptions, SceneOptions, LabelOptions, JobOptions
):
    """What the steps that all trainers share are given."""
