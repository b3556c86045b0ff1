"""The options of `cluster`."""

from geneo import limits
from geneo.options import kinds
from geneo.options.declaration import Options, option, require_range
from geneo.options.shared import (
    JobOptions,
    LabelOptions,
    MinPatchOption,
    OverlayOption,
    PreviewOption,
    SceneOptions,
    SeedOption,
)
from geneo.options.values import Input, Named, PathLike, Paths

SAMPLE_PIXELS = 200_000
SAMPLE_PLANES = 30  # with more planes the sample shrinks, to hold no more values


class ClusterOptions(Options):
    planes: Paths = option(
        kinds.SCENE, "Answer planes, or any rasters.", kw_only=False, on_command_line="argument", required=True
    )
    output: PathLike | None = option(
        kinds.NEW_GEOTIFF, "The map to write.", default=None, kw_only=False, flags=("-o", "--output"), required=True
    )
    clusters: int = option(
        kinds.INTEGER, "How many clusters.", default=12, least=1, most=limits.CLASSES, flags=("-k", "--clusters")
    )
    labels: Input | None = option(kinds.FILE, "Name each cluster by the majority of these labels.", default=None)
    names: Named | None = option(kinds.NAMED_TEXTS, "Name clusters by hand.", default=None, metavar="NAME=1,2")
    model: PathLike | None = option(kinds.NEW_MODEL, "Save the centres and names, for geneo apply.", default=None)
    iterations: int = option(kinds.INTEGER, "The most iterations.", default=200, least=1)
    standardize: bool = option(
        kinds.FLAG,
        "Divide each plane by its standard deviation.",
        default=True,
        flags=("--standardize/--no-standardize", "--standardise/--no-standardise"),
    )
    sample: int | None = option(
        kinds.INTEGER,
        f"Pixels to fit the centres to. Default: {SAMPLE_PIXELS}, or fewer with over {SAMPLE_PLANES} planes.",
        default=None,
    )

    def check(self) -> None:
        super().check()
        if self.sample is not None:
            require_range("sample", self.sample, least=self.clusters)


class ClusterArguments(
    ClusterOptions, MinPatchOption, SeedOption, OverlayOption, PreviewOption, SceneOptions, LabelOptions, JobOptions
):
    """All that `cluster` takes."""
