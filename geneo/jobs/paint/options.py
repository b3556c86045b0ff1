"""The options of `paint`."""

from collections.abc import Callable

from geneo.options import types
from geneo.options.declaration import Options, option
from geneo.options.shared import JobOptions, LabelOptions, PeriodOptions, SceneOptions
from geneo.options.values import Input, PathLike, Paths, Words


class PaintOptions(Options):
    scene: Paths = option(types.SCENE, "The scene's rasters or products.", kw_only=False, on_command_line="argument")
    output: PathLike = option(
        types.NEW_GEOTIFF,
        "The label file to write. If it exists, painting continues on it.",
        kw_only=False,
        flags=("-o", "--output"),
        required=True,
    )
    classes: Words | None = option(
        types.WORDS, "The names of the classes to paint. Default: true and false.", default=None, metavar="NAME,..."
    )
    model: PathLike | None = option(
        types.NEW_MODEL, "Where 'Save model' writes. Default: the label file's name with -model.txt.", default=None
    )
    map: PathLike | None = option(
        types.NEW_GEOTIFF, "Where 'Save map' writes. Default: the label file's name with -map.tif.", default=None
    )
    labels: Input | None = option(
        types.FILE,
        "Start a new label file from these polygons, points or raster labels. Their file is not changed.",
        default=None,
    )
    port: int = option(
        types.INTEGER,
        "Serve the page on this port of 127.0.0.1; 0 picks any free port.",
        default=0,
        least=0,
        most=65535,
    )
    ready: Callable[[str], object] = option(
        types.FUNCTION,
        "A function to call with the page's address. Default: print.",
        default=print,
        on_command_line="absent",
    )


class PaintArguments(PaintOptions, SceneOptions, PeriodOptions, LabelOptions, JobOptions):
    """Paint labels in a web page, and evolve models from them as you go.

    Example:
      geneo paint pre.tif post.tif -o labels.tif
    """

    python_only = ("tile", "cog")


COMMANDS = {"paint": PaintArguments}
