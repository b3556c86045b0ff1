"""The options of `apply`, for one scene and for many."""

from collections.abc import Iterable

from geneo.errors import UsageError
from geneo.options import types
from geneo.options.declaration import MORE_OUTPUTS, RUNNING, Options, option
from geneo.options.shared import (
    CheckOptions,
    ClassNamesOption,
    ConfidenceOption,
    JobOptions,
    MinPatchOption,
    OverlayOption,
    PreviewOption,
    ProbabilityOption,
    SceneOptions,
    SmoothOption,
)
from geneo.options.values import PathLike, Paths


class ApplyOptions(
    SmoothOption, MinPatchOption, ClassNamesOption, CheckOptions, OverlayOption, SceneOptions, JobOptions
):
    """The options that say how a model is applied, to one scene or to many."""

    match: Paths | None = option(
        types.SCENE,
        "First match the bands' radiometry to this scene's, using the area that both cover. It may be several files.",
        default=None,
        metavar="SCENE",
    )


class ModelFile(Options):
    model: PathLike = option(types.FILE, "The model file.", kw_only=False, on_command_line="argument", required=True)


class OneScene(ModelFile):
    """The scene and the outputs of `apply` without --each."""

    scene: Paths = option(types.SCENE, "The scene's rasters or products.", kw_only=False, on_command_line="argument")
    output: PathLike | None = option(
        types.NEW_GEOTIFF, "The map to write.", default=None, kw_only=False, flags=("-o", "--output")
    )
    answer: PathLike | None = option(
        types.NEW_GEOTIFF,
        "Also write the answer planes: each pixel's score for each class. Higher is more like the class.",
        default=None,
        heading=MORE_OUTPUTS,
    )
    planes: PathLike | None = option(
        types.NEW_GEOTIFF,
        "Also write the scratch planes: the images that the model computes from the bands.",
        default=None,
        heading=MORE_OUTPUTS,
    )


class ManyScenes(ModelFile):
    """The scenes, the output folder and the cluster of `apply --each`."""

    scenes: Iterable[Paths] = option(
        types.SCENES,
        "The scenes to map. Each is a path, a list of paths, paths joined by commas, or a glob pattern.",
        kw_only=False,
        on_command_line="absent",
    )
    out_dir: PathLike = option(types.FILE, "The folder in which --each writes its maps.", kw_only=False, metavar="DIR")
    scheduler: str | None = option(
        types.CLUSTER_ADDRESS, "Run --each on this Dask cluster.", default=None, heading=RUNNING
    )

    probability: PathLike | None = option(
        types.FILE, "Also write each scene's probabilities, into this folder.", default=None, on_command_line="absent"
    )

    def check(self) -> None:
        super().check()
        if self.out_dir == "-":
            raise UsageError("-: maps cannot go to standard output; give --out-dir a folder")
        if self.probability and (self.probability == "-" or str(self.probability).lower().endswith((".tif", ".tiff"))):
            raise UsageError(f"{self.probability}: --each writes a raster for each scene; give --probability a folder")


class ApplyArguments(OneScene, PreviewOption, ProbabilityOption, ConfidenceOption, ApplyOptions):
    """Map a scene, or many, with a model.

    With --each, a map that is up to date with its model, options and files is skipped, and --probability names a
    folder.

    Example:
      geneo apply burn.txt pre.tif post.tif -o burn.tif
      geneo apply burn.txt --each pre.tif,post.tif --out-dir maps
    """


class ApplyEachArguments(ManyScenes, ApplyOptions):
    """The arguments of `apply_each`, which is `apply --each` on the command line."""


COMMANDS = {"apply": ApplyArguments}
