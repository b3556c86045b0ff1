"""The options of `change`."""

from geneo.errors import UsageError
from geneo.options import kinds
from geneo.options.declaration import Options, option
from geneo.options.shared import AreaOption, ClassOption, JobOptions, MapNodataOption, PreviewOption
from geneo.options.values import PathLike, Paths, as_paths


class ChangeFiles(Options):
    maps: Paths = option(
        kinds.SCENE,
        "Two or more maps, the earliest first.",
        kw_only=False,
        on_command_line="argument",
        metavar="MAP...",
    )
    output: PathLike | None = option(
        kinds.NEW_GEOTIFF,
        "Write a map of the first against the last, with a class per transition.",
        default=None,
        kw_only=False,
        flags=("-o", "--output"),
    )
    table: PathLike | None = option(kinds.NEW_CSV, "Write the from-to table and the areas as CSV.", default=None)
    report: PathLike | None = option(
        kinds.NEW_HTML, "Write a self-contained HTML page with maps and a chart.", default=None
    )


class ChangeArguments(ChangeFiles, PreviewOption, ClassOption, AreaOption, MapNodataOption, JobOptions):
    """All that `change` takes."""

    def check(self) -> None:
        super().check()
        if len(as_paths(self.maps)) < 2:
            raise UsageError("change needs two maps or more; give them in order of time, the earliest first")
        if self.preview and not self.output:
            raise UsageError("--preview pictures the map of change; name that with -o")
