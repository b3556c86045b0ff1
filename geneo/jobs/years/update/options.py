"""The options of `update`."""

from geneo.errors import UsageError
from geneo.options import types
from geneo.options.declaration import Options, option
from geneo.options.shared import (
    CheckOptions,
    JobOptions,
    LabelFileOptions,
    MinPatchOption,
    PreviewOption,
    ProbabilityOption,
    SceneOptions,
    SeedOption,
    SmoothOption,
)
from geneo.options.values import Input, PathLike, Paths


class UpdateFiles(Options):
    """The files that `update` reads and writes."""

    model: PathLike = option(
        types.FILE, "Last year's model.", kw_only=False, on_command_line="argument", flags=("old-model",), required=True
    )
    scene: Paths = option(types.SCENE, "This year's rasters or products.", kw_only=False, on_command_line="argument")
    output: PathLike | None = option(
        types.NEW_GEOTIFF,
        "Write this year's map to this file.",
        default=None,
        kw_only=False,
        flags=("-o", "--output"),
        required=True,
    )
    before: Paths = option(
        types.SCENE, "Last year's scene or series. It may be several files.", metavar="SCENE", required=True
    )
    before_map: Input | None = option(
        types.FILE, "Last year's map, with any corrections. Default: the model's map of --before.", default=None
    )
    before_mask: Paths | None = option(types.FILES, "Mask last year's scene, as --mask does this year's.", default=None)
    labels: Input | None = option(
        types.FILE, "A few labels for this year. They win over last year's map, and may add a class.", default=None
    )
    new_model: PathLike | None = option(
        types.NEW_MODEL, "Also write this year's model.", default=None, flags=("--model",)
    )
    changed: PathLike | None = option(
        types.NEW_GEOTIFF, "Also write a mask that is 1 where the ground changed.", default=None
    )


class UpdateArguments(
    UpdateFiles,
    PreviewOption,
    ProbabilityOption,
    SmoothOption,
    MinPatchOption,
    CheckOptions,
    SceneOptions,
    LabelFileOptions,
    SeedOption,
    JobOptions,
):
    """Map this year's scene from last year's model and scene. It needs no new labels, but takes a few.

    Unchanged ground keeps last year's class. A new model is trained on that ground, and maps the rest.

    Example:
      geneo update last-year.txt post.tif --before pre.tif --model this-year.txt -o this-year.tif
    """

    def check(self) -> None:
        super().check()
        given = [key for key, value in self.values_of(LabelFileOptions).items() if value is not None]
        if given and self.labels is None:
            raise UsageError(f"--{given[0].replace('_', '-')} describes this year's labels; give them with --labels")


COMMANDS = {"update": UpdateArguments}
