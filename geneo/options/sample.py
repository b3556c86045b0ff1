"""The options of `sample`."""

from geneo.errors import UsageError
from geneo.options import kinds
from geneo.options.declaration import Options, option
from geneo.options.shared import AreaOption, MapNodataOption, SeedOption, WorkOptions
from geneo.options.values import Input, PathLike

STANDARD_ERROR = 0.01
_MOST_POINTS = 1_000_000


class SampleOptions(Options):
    map: Input = option(kinds.FILE, "The map to check.", kw_only=False, on_command_line="argument", required=True)
    output: PathLike | None = option(
        kinds.FILE,
        "The points to write: a .gpkg, .geojson or .csv file.",
        default=None,
        kw_only=False,
        flags=("-o", "--output"),
        required=True,
    )
    n: int | None = option(
        kinds.INTEGER,
        "How many points. Default: enough for --standard-error.",
        default=None,
        least=1,
        most=_MOST_POINTS,
        flags=("-n",),
    )
    standard_error: float | None = option(
        kinds.SHARE,
        f"The one to reach for overall accuracy. Default: {STANDARD_ERROR}.",
        default=None,
        least=0.0005,
        most=0.5,
    )
    expected_accuracy: float = option(
        kinds.SHARE, "The classes' likely user's accuracy, for that.", default=0.75, least=0.01, most=0.99
    )
    per_class: int = option(kinds.INTEGER, "The fewest points for a rare class.", default=50, least=2)

    def check(self) -> None:
        super().check()
        if self.n is not None and self.standard_error is not None:
            raise UsageError("-n and --standard-error both set the number of points; give one of them")


class SampleArguments(SampleOptions, AreaOption, MapNodataOption, SeedOption, WorkOptions):
    """All that `sample` takes."""
