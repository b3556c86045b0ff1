"""The options of `apply`, for one scene and for many."""

from collections.abc import Iterable

from geneo import limits
from geneo.errors import UsageError
from geneo.options import kinds
from geneo.options.declaration import MORE_OUTPUTS, RUNNING, Options, option
from geneo.options.shared import (
    ClassNamesOption,
    ConfidenceOption,
    JobOptions,
    MinPatchOption,
    OverlayOption,
    PreviewOption,
    SceneOptions,
)
from geneo.options.values import PathLike, Paths


class CheckOptions(Options):
    strict: bool = option(
        kinds.FLAG, "Exit with status 3, and write nothing, if the scene or its map looks wrong.", default=False
    )
    force: bool = option(kinds.FLAG, "Map even if the bands' roles or units differ from the training's.", default=False)


class SmoothOption(Options):
    smooth: int = option(
        kinds.INTEGER,
        "Give each pixel the commonest class of the square around it.",
        default=0,
        least=0,
        most=limits.RADIUS,
        metavar="RADIUS",
    )


class ApplyOptions(
    SmoothOption, MinPatchOption, ClassNamesOption, CheckOptions, OverlayOption, SceneOptions, JobOptions
):
    """How a model is applied to any scene."""

    match: Paths | None = option(
        kinds.SCENE,
        "First bring the bands to this scene's radiometry, on the ground that both share; join its files with commas.",
        default=None,
        metavar="SCENE",
    )


class ModelFile(Options):
    model: PathLike = option(kinds.FILE, "The model file.", kw_only=False, on_command_line="argument", required=True)


class OneScene(ModelFile):
    scene: Paths = option(kinds.SCENE, "The scene's rasters or products.", kw_only=False, on_command_line="argument")
    output: PathLike | None = option(
        kinds.NEW_GEOTIFF, "The map to write.", default=None, kw_only=False, flags=("-o", "--output")
    )
    answer: PathLike | None = option(
        kinds.NEW_GEOTIFF,
        "Also write the answer planes: higher is more like the class.",
        default=None,
        heading=MORE_OUTPUTS,
    )
    planes: PathLike | None = option(
        kinds.NEW_GEOTIFF, "Also write the scratch planes' final values.", default=None, heading=MORE_OUTPUTS
    )


class ManyScenes(ModelFile):
    scenes: Iterable[Paths] = option(
        kinds.SCENES,
        "Each is a path, a list of paths, paths joined by commas, or a pattern.",
        kw_only=False,
        on_command_line="absent",
    )
    out_dir: PathLike = option(kinds.FILE, "Where --each writes its maps.", kw_only=False, metavar="DIR")
    scheduler: str | None = option(
        kinds.CLUSTER_ADDRESS, "Run --each on this Dask cluster.", default=None, heading=RUNNING
    )

    def check(self) -> None:
        super().check()
        if self.out_dir == "-":
            raise UsageError("-: maps cannot go to standard output; give --out-dir a folder")


class ApplyArguments(OneScene, PreviewOption, ConfidenceOption, ApplyOptions):
    """All that `apply` takes."""


class ApplyEachArguments(ManyScenes, ApplyOptions):
    """All that `apply_each` takes."""
