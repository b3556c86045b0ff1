"""The options of `show`."""

from geneo.errors import UsageError
from geneo.options import types
from geneo.options.declaration import Options, option
from geneo.options.shared import ClassNamesOption, SceneOptions, WorkOptions
from geneo.options.values import PathLike, Paths


class ShowOptions(Options):
    model: PathLike | None = option(
        types.FILE, "The model file.", default=None, kw_only=False, on_command_line="argument"
    )
    scene: Paths | None = option(
        types.SCENE,
        "Measure the importance of bands and planes on this scene. Default: as measured in training.",
        default=None,
    )
    report: PathLike | None = option(
        types.NEW_HTML,
        "Write an HTML page with pictures of the model's main planes on --scene, and for a series with each class's "
        "curve through the periods.",
        default=None,
    )
    dot: bool = option(types.FLAG, "Print the gene graph or the tree for Graphviz.", default=False)
    operators: bool = option(
        types.FLAG, "List the genes (image operators) that a feature model can use.", default=False
    )

    def check(self) -> None:
        super().check()
        about_a_model = self.model is not None and not self.operators
        about_operators = self.operators and self.model is None and not (self.dot or self.scene or self.report)
        if not (about_a_model or about_operators):
            raise UsageError("give either a model file, perhaps with --dot, or --operators")


class ShowArguments(ShowOptions, ClassNamesOption, SceneOptions, WorkOptions):
    """Explain a model in words and formulas.

    Example:
      geneo show burn.txt
      geneo show burn.txt --report burn.html --scene pre.tif post.tif
    """

    python_only = ("tile", "cog")


COMMANDS = {"show": ShowArguments}
