"""The options of `cluster` and `combine`."""

from geneo import limits
from geneo.options import types
from geneo.options.declaration import Options, option, require_range
from geneo.options.shared import (
    AreaOption,
    ClassNamesOption,
    JobOptions,
    LabelOptions,
    MinPatchOption,
    OverlayOption,
    PeriodOptions,
    PreviewOption,
    SceneOptions,
    SeedOption,
)
from geneo.options.values import Input, Named, PathLike, Paths

SAMPLE_PIXELS = 200_000  # the default number of pixels that cluster centres are fitted to
SAMPLE_PLANES = 30  # with more planes than this, the default sample shrinks so that its memory does not grow


class ClusterOptions(Options):
    planes: Paths = option(
        types.SCENE,
        "The answer planes, or any other rasters, to cluster.",
        kw_only=False,
        on_command_line="argument",
        required=True,
    )
    output: PathLike | None = option(
        types.NEW_GEOTIFF, "The map to write.", default=None, kw_only=False, flags=("-o", "--output"), required=True
    )
    clusters: int = option(
        types.INTEGER, "The number of clusters.", default=12, least=1, most=limits.CLASSES, flags=("-k", "--clusters")
    )
    labels: Input | None = option(types.FILE, "Give each cluster its commonest class in these labels.", default=None)
    names: Named | None = option(
        types.NAMED_TEXTS,
        "Name clusters by their numbers. These names override --labels.",
        default=None,
        metavar="NAME=1,2",
    )
    model: PathLike | None = option(types.NEW_MODEL, "Save the centres and names, for geneo apply.", default=None)
    iterations: int = option(types.INTEGER, "Stop k-means after this many iterations.", default=200, least=1)
    standardize: bool = option(
        types.FLAG,
        "Divide each plane by its standard deviation.",
        default=True,
        flags=("--standardize/--no-standardize", "--standardise/--no-standardise"),
    )
    sample: int | None = option(
        types.INTEGER,
        f"Fit the centres to this many pixels. Default: {SAMPLE_PIXELS}, or fewer with over {SAMPLE_PLANES} planes.",
        default=None,
    )

    def check(self) -> None:
        super().check()
        if self.sample is not None:
            require_range("sample", self.sample, least=self.clusters)


class ClusterArguments(
    ClusterOptions,
    MinPatchOption,
    SeedOption,
    OverlayOption,
    PreviewOption,
    SceneOptions,
    PeriodOptions,
    LabelOptions,
    JobOptions,
):
    """Map the k-means clusters of answer planes, or of any rasters.

    Example:
      geneo cluster pre.tif post.tif -k 12 --labels train.tif -o cover.tif
    """


class CombineOptions(Options):
    features: Named = option(
        types.NAMED_FILES,
        "Each feature's name, with its answer plane or mask.",
        kw_only=False,
        on_command_line="argument",
        metavar="NAME=FILE...",
        required=True,
    )
    output: PathLike | None = option(
        types.NEW_GEOTIFF, "The map to write.", default=None, kw_only=False, flags=("-o", "--output"), required=True
    )
    rule: str = option(
        types.TEXT,
        "How to merge: 'strongest' gives each pixel to the feature that is furthest above its threshold, "
        "and 'rgb' shows three features as red, green and blue.",
        default="strongest",
        choices=("strongest", "rgb"),
    )
    threshold: Named | None = option(
        types.NAMED_TEXTS,
        "Use this threshold for a feature, instead of the one that its file records.",
        default=None,
        metavar="NAME=X",
    )


class CombineArguments(CombineOptions, ClassNamesOption, AreaOption, PreviewOption, JobOptions):
    """Merge several features' answers or masks into one map.

    Example:
      geneo combine forest=forest-answer.tif burn=burn-answer.tif -o merged.tif
    """


COMMANDS = {"cluster": ClusterArguments, "combine": CombineArguments}
