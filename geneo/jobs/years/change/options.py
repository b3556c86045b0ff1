"""The options of `change`."""

import itertools
import re

from geneo import limits
from geneo.errors import UsageError, excerpt
from geneo.options import types
from geneo.options.declaration import Options, option
from geneo.options.shared import (
    AreaOption,
    ClassOption,
    JobOptions,
    MapNodataOption,
    PreviewOption,
)
from geneo.options.values import PathLike, Paths, Words, as_paths, as_words


class ChangeFiles(Options):
    """The files that `change` reads and writes."""

    maps: Paths = option(
        types.SCENE,
        "Two or more maps, the earliest first.",
        kw_only=False,
        on_command_line="argument",
        metavar="MAP...",
    )
    output: PathLike | None = option(
        types.NEW_GEOTIFF,
        "Write a map of the change from the first map to the last, with a class for each transition.",
        default=None,
        kw_only=False,
        flags=("-o", "--output"),
    )
    table: PathLike | None = option(types.NEW_CSV, "Write the from-to table and the areas as CSV.", default=None)
    report: PathLike | None = option(
        types.NEW_HTML, "Write a self-contained HTML page with maps and a chart.", default=None
    )


def _years_in(word: str) -> range:
    """The years that one entry of --years stands for: a year, or a run of them."""
    ends = re.fullmatch(r"([1-9]\d{3})(?:-([1-9]\d{3}))?", word)
    years = range(int(ends[1]), int(ends[2] or ends[1]) + 1) if ends else range(0)
    if not years:
        raise UsageError(f"--years has '{excerpt(word)}', which is no year; write them as in 2015,2018-2021")
    return years


class HistoryOptions(Options):
    """The options that follow each pixel through all the maps."""

    when: PathLike | None = option(
        types.NEW_GEOTIFF, "Write the year of each pixel's last change, and 0 where there was none.", default=None
    )
    years: Words | None = option(
        types.WORDS,
        "The maps' years, as in 2015,2018-2021. Default: by their dates or their names.",
        default=None,
        metavar="LIST",
    )
    lasting: bool = option(
        types.FLAG, "Undo changes that last a single year, as in forest, crop, forest, and count them.", default=False
    )

    @property
    def given_years(self) -> list[int]:
        return [year for word in as_words(self.years) for year in _years_in(word)]

    def _check_history(self, map_count: int) -> None:
        years = self.given_years
        if years and len(years) != map_count:
            raise UsageError(f"--years needs one year for each of the {map_count} maps, but has {len(years)}")
        for earlier, later in itertools.pairwise(years):
            if later <= earlier:
                raise UsageError(f"--years has {later} after {earlier}; give one map a year, with the earliest first")
        if (self.when or self.lasting) and map_count > limits.DATED_MAPS:
            raise UsageError(f"--when and --lasting take up to {limits.DATED_MAPS} maps, not {map_count}; give fewer")


class ChangeArguments(ChangeFiles, HistoryOptions, PreviewOption, ClassOption, AreaOption, MapNodataOption, JobOptions):
    """Measure what changed between maps, given in order of time.

    Example:
      geneo change last-year.tif this-year.tif -o change.tif --table change.csv --report change.html
      geneo change last-year.tif this-year.tif --years 2020,2021 --when when.tif
    """

    def check(self) -> None:
        super().check()
        if len(as_paths(self.maps)) < 2:
            raise UsageError("change needs two maps or more; give them in order of time, the earliest first")
        self._check_history(len(as_paths(self.maps)))
        if self.preview and not (self.output or self.when):
            raise UsageError("--preview draws the map of change, so that map must be written too; add -o FILE")


COMMANDS = {"change": ChangeArguments}
