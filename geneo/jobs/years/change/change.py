"""The function behind `geneo change`, and its result."""

import logging
import os
from collections.abc import Sequence
from pathlib import Path

from geneo.errors import GeneoError, UsageError, listing
from geneo.jobs.functions import public_function
from geneo.jobs.years.change.dates import warn_of_long_steps, warn_of_seasons_between, warn_of_the_order, years_of
from geneo.jobs.years.change.maps import MapSeries, transitions_of
from geneo.jobs.years.change.options import ChangeArguments
from geneo.jobs.years.change.tables import ChangeTables
from geneo.jobs.years.change.when import follow_pixels
from geneo.labels.rasters import open_map
from geneo.legend.classes import Legend
from geneo.mapping.caveats import pass_on_caveats
from geneo.mapping.results import RasterResult
from geneo.options.values import as_numbers, as_path, as_paths, as_texts
from geneo.pictures.previews import map_html, write_map_preview
from geneo.raster.engine import open_files, start_job
from geneo.raster.files import RasterFile
from geneo.raster.tags import caveat_tags
from geneo.scene.area import open_area, within_area
from geneo.text.table import csv_text

log = logging.getLogger(__name__)


class ChangeResult(ChangeTables, RasterResult):
    """The area of each class in a series of maps, and what changed from the first map to the last.

    Gain, loss and the from-to matrix compare the first map with the last. `hectares` is None for maps without a CRS.
    `map` is the map of change, if one was written, and `transitions` is its legend. `history` has the figures of `when`
    and `lasting`. `caveats` are those of the maps, and any of their seasons.
    """

    @property
    def raster(self) -> tuple[Path, Legend] | None:
        """The raster that this result stands for, and its legend: the map of change, or else the map of years."""
        if self.map:
            return self.map, self.transitions
        if self.history and self.history.when:
            return self.history.when, self.history.legend
        return None

    def __fspath__(self) -> str:
        if self.raster is None:
            raise UsageError("no map of change was written; give change an output")
        return os.fspath(self.raster[0])

    def _more_html(self) -> str:
        return map_html(*self.raster) if self.raster else ""


def _checked_years(files: Sequence[RasterFile], arguments: ChangeArguments) -> list[int]:
    """The maps' years, if they are given or --when needs them. Otherwise a wrong order only gets a warning."""
    years = arguments.given_years
    if arguments.when and not years:
        years = years_of(files)
    if not years:
        warn_of_the_order(files)
    if arguments.lasting and len(files) > 2:
        warn_of_long_steps(files, years)
    return years


def _require_shared_ground(result: ChangeResult) -> None:
    """Refuse maps that leave nothing to measure. The years of change need only two maps of any pixel."""
    if result.pixels.matrix.any():
        return
    problem = f"{listing(result.maps, 4)}: no pixel has a class in all of them"
    history = result.history
    if not (history and history.when and history.pixels.last_changed.any()):
        raise GeneoError(f"{problem}; leave out the emptiest map")
    log.warning("%s, so only --when has results; leave out the emptiest maps for the areas of classes", problem)


@public_function(ChangeArguments)
def change(arguments: ChangeArguments) -> ChangeResult:
    """Measure what changed between maps, on the first map's grid."""
    paths = as_paths(arguments.maps)
    output = as_path(arguments.output)
    with open_files() as cleanup:
        nodata = as_numbers(arguments.map_nodata)
        maps = [open_map(paths[0], cleanup, nodata)]
        maps += [open_map(path, cleanup, nodata, onto=maps[0].grid, owner="the first map") for path in paths[1:]]
        area = open_area(arguments.area, maps[0].grid, paths[0], cleanup) if arguments.area else None
        if area:
            maps = [within_area(labels, area) for labels in maps]
        inputs = [path for labels in maps for path in labels.paths]
        when = as_path(arguments.when)
        outputs = [output, when, arguments.table, arguments.report, arguments.preview]
        job = start_job(arguments, cleanup, outputs, inputs)

        files = [labels.file for labels in maps]
        years = _checked_years(files, arguments)
        caveats = pass_on_caveats(files)
        caveats += warn_of_seasons_between(files, known=caveats)
        tags = caveat_tags(caveats)

        series = MapSeries.matched(maps, as_texts(arguments.classes), job, arguments.lasting)
        pixels, hectares = series.amounts(area)
        history = follow_pixels(series, years, when, tags) if when or arguments.lasting else None
        transitions = transitions_of(series.legend, pixels.matrix)
        result = ChangeResult(
            tuple(paths), series.legend, pixels, hectares, transitions.legend, output, history=history, caveats=caveats
        )
        _require_shared_ground(result)

        if output:
            series.write(output, transitions, tags)
        if arguments.preview and result.raster:
            write_map_preview(arguments.preview, *result.raster, job)
        if arguments.table:
            job.staging.write(Path(arguments.table), csv_text(result.csv_rows()))
        if arguments.report:
            from geneo.jobs.years.change.report import change_report  # Pillow is slow to import

            job.staging.write(Path(arguments.report), change_report(series, transitions, result))
        job.staging.commit()
    return result
