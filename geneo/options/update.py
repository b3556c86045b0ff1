"""The options of `update`."""

from geneo.options import kinds
from geneo.options.apply import CheckOptions, SmoothOption
from geneo.options.declaration import Options, option
from geneo.options.shared import JobOptions, MinPatchOption, PreviewOption, SceneOptions, SeedOption
from geneo.options.values import Input, PathLike, Paths


class UpdateFiles(Options):
    model: PathLike = option(
        kinds.FILE, "Last year's model.", kw_only=False, on_command_line="argument", flags=("old-model",), required=True
    )
    scene: Paths = option(kinds.SCENE, "This year's rasters or products.", kw_only=False, on_command_line="argument")
    output: PathLike | None = option(
        kinds.NEW_GEOTIFF,
        "This year's map, to write.",
        default=None,
        kw_only=False,
        flags=("-o", "--output"),
        required=True,
    )
    before: Paths = option(
        kinds.SCENE, "Last year's scene; join its files with commas.", metavar="SCENE", required=True
    )
    before_map: Input | None = option(
        kinds.FILE, "Last year's map, as kept or corrected. Default: the model's map of --before.", default=None
    )
    before_mask: Paths | None = option(kinds.FILES, "Like --mask, for last year's scene.", default=None)
    new_model: PathLike | None = option(
        kinds.NEW_MODEL, "Also write this year's model.", default=None, flags=("--model",)
    )
    changed: PathLike | None = option(
        kinds.NEW_GEOTIFF, "Also write a mask that is 1 where the ground changed.", default=None
    )


class UpdateArguments(
    UpdateFiles, PreviewOption, SmoothOption, MinPatchOption, CheckOptions, SceneOptions, SeedOption, JobOptions
):
    """All that `update` takes."""
