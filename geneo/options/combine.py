"""The options of `combine`."""

from geneo.options import kinds
from geneo.options.declaration import Options, option
from geneo.options.shared import AreaOption, JobOptions, PreviewOption
from geneo.options.values import Named, PathLike


class CombineOptions(Options):
    features: Named = option(
        kinds.NAMED_FILES,
        "Each feature's name, with its answer plane or mask.",
        kw_only=False,
        on_command_line="argument",
        metavar="NAME=FILE...",
        required=True,
    )
    output: PathLike | None = option(
        kinds.NEW_GEOTIFF, "The map to write.", default=None, kw_only=False, flags=("-o", "--output"), required=True
    )
    rule: str = option(
        kinds.TEXT,
        "The strongest answer wins, or three masks make colours.",
        default="strongest",
        choices=("strongest", "rgb"),
    )
    threshold: Named | None = option(
        kinds.NAMED_TEXTS, "In place of the one that a file records.", default=None, metavar="NAME=X"
    )


class CombineArguments(CombineOptions, AreaOption, PreviewOption, JobOptions):
    """All that `combine` takes."""
