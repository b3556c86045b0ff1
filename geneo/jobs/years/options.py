"""The options of `update` and `change`."""

import itertools
import re

from geneo import limits
from geneo.errors import UsageError, excerpt
from geneo.options import types
from geneo.options.declaration import Options, option
from geneo.options.shared import (
    AreaOption,
    CheckOptions,
    ClassOption,
    JobOptions,
    LabelFileOptions,
    MapNodataOption,
    MinPatchOption,
    PreviewOption,
    ProbabilityOption,
    SceneOptions,
    SeedOption,
    SmoothOption,
)
from geneo.options.values import Input, PathLike, Paths, Words, as_paths, as_words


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


COMMANDS = {"update": UpdateArguments, "change": ChangeArguments}
