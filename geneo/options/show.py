"""The options of `show`."""

from geneo.errors import UsageError
from geneo.options import kinds
from geneo.options.declaration import option
from geneo.options.shared import ProgressOption
from geneo.options.values import PathLike


class ShowArguments(ProgressOption):
    """All that `show` takes."""

    model: PathLike | None = option(
        kinds.FILE, "The model file.", default=None, kw_only=False, on_command_line="argument"
    )
    dot: bool = option(kinds.FLAG, "Print the gene graph or the tree for Graphviz.", default=False)
    operators: bool = option(kinds.FLAG, "List the genes that a chromosome can hold.", default=False)

    def check(self) -> None:
        super().check()
        about_a_model = self.model is not None and not self.operators
        about_operators = self.operators and self.model is None and not self.dot
        if not (about_a_model or about_operators):
            raise UsageError("give either a model file, perhaps with --dot, or --operators")
