"""The options of `evolve-feature`, `train-tree` and `evolve-equation`."""

from collections.abc import Iterable, Mapping
from typing import Any

from geneo.options import types
from geneo.options.declaration import LABELS, MORE_OUTPUTS, Options, option
from geneo.options.search import EquationOptions, FeatureOptions, SearchOptions, TreeOptions
from geneo.options.shared import (
    ClassOption,
    ConfidenceOption,
    JobOptions,
    LabelOptions,
    PeriodOptions,
    ProbabilityOption,
    SceneOptions,
)
from geneo.options.values import Input, PathLike, Paths


class SceneWithLabels(Options):
    """The files of one training scene: its rasters, its labels and their weights."""

    scene: Paths | None = option(
        types.SCENE, "The scene's rasters or products.", default=None, kw_only=False, on_command_line="argument"
    )
    labels: Input | None = option(
        types.FILE, "A raster of class codes, a vector file, or a CSV file of points.", default=None, kw_only=False
    )
    weights: Input | None = option(
        types.FILE, "Weight each labelled pixel by its value in this raster.", default=None, heading=LABELS
    )


class TrainingEntry(SceneWithLabels, SceneOptions, LabelOptions):
    """The options that one scene in the `training` list may set for itself."""


class TrainingFiles(SceneWithLabels):
    """The files that a training command reads and writes."""

    output: PathLike | None = option(
        types.NEW_MODEL,
        "The model file to write.",
        default=None,
        kw_only=False,
        flags=("-o", "--output"),
        required=True,
    )
    map: PathLike | None = option(types.NEW_GEOTIFF, "Also map the training scene.", default=None)
    answer: PathLike | None = option(
        types.NEW_GEOTIFF,
        "Also write the training scene's answer planes: the model's scores before they become classes.",
        default=None,
        heading=MORE_OUTPUTS,
    )
    preview: PathLike | None = option(
        types.NEW_PNG, "Also write a PNG picture of the fitness curve.", default=None, heading=MORE_OUTPUTS
    )
    training: Iterable[Mapping[str, Any]] | None = option(
        types.MAPPINGS,
        "Train on several scenes. Each entry gives a scene and its labels, and may set scene or label options for it.",
        default=None,
        on_command_line="run file only",
        entries=TrainingEntry,
    )


class TrainingArguments(
    TrainingFiles,
    ProbabilityOption,
    ConfidenceOption,
    ClassOption,
    SearchOptions,
    SceneOptions,
    PeriodOptions,
    LabelOptions,
    JobOptions,
):
    """The arguments that all three training commands share."""

    @property
    def builds_on(self) -> PathLike | None:
        """The model, genes or formula that the search starts from or builds on, if any."""
        return None


class FeatureArguments(TrainingArguments, FeatureOptions):
    """Evolve image operators that map one feature, or every class.

    Example:
      geneo evolve-feature pre.tif post.tif --labels train.tif --class burn -o burn.txt
    """

    @property
    def builds_on(self) -> PathLike | None:
        return self.start


class TreeArguments(TrainingArguments, TreeOptions):
    """Grow a decision tree with oblique splits (BTGA+).

    Example:
      geneo train-tree pre.tif post.tif --labels train.tif -o tree.txt
    """

    @property
    def builds_on(self) -> PathLike | None:
        return self.features


class EquationArguments(TrainingArguments, EquationOptions):
    """Evolve an equation over the bands, for one feature or for each class.

    Example:
      geneo evolve-equation pre.tif post.tif --labels train.tif --class burn -o burn.txt
    """

    @property
    def builds_on(self) -> PathLike | None:
        return self.start


COMMANDS = {"evolve-feature": FeatureArguments, "train-tree": TreeArguments, "evolve-equation": EquationArguments}
