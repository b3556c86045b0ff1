"""The function behind `geneo zones`, and its result."""

import logging
import os
from collections.abc import Sequence
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

import numpy as np

from geneo.errors import GeneoError, UsageError, listing
from geneo.jobs.accuracy.zones.counting import Counts, PlacedZones
from geneo.jobs.accuracy.zones.figures import ZoneAreas, ZoneFigures
from geneo.jobs.accuracy.zones.options import ZonesArguments
from geneo.jobs.accuracy.zones.shapes import Zones, read_zones
from geneo.jobs.accuracy.zones.table_files import long_table, require_replaceable, rows_of, table_content
from geneo.jobs.functions import public_function
from geneo.labels.amounts import warn_of_amounts
from geneo.labels.formats import is_vector
from geneo.labels.map_classes import class_set_of, match_series, warn_of_untagged_zero
from geneo.labels.rasters import RasterLabels, open_map
from geneo.legend.classes import Legend, codes_of
from geneo.mapping.caveats import pass_on_caveats
from geneo.options.output_formats import TABLE, require_format
from geneo.options.values import as_numbers, as_path, as_paths, as_texts, source_of
from geneo.raster.engine import Job, open_files, start_job
from geneo.scene.map_dates import map_years
from geneo.system.staging import refuse_clashes, write_whole
from geneo.text.columns import amount
from geneo.text.display import Displayed

log = logging.getLogger(__name__)
_USUAL_SLIVERS = 0.1  # as a share of the zones
_REMEDY_FOR_A_MISS = (
    "check that they belong to it, and name their CRS with --zones-crs if the file's is wrong or missing"
)


class ZonesResult(ZoneFigures, Displayed):
    """The area of each class of `legend` in each of the `zones`, for each of the `maps`.

    `hectares` is None unless every map has a CRS. `caveats` are those that the maps record, and `table` is the file
    that was written, if any.
    """

    def __fspath__(self) -> str:
        if self.table is None:
            raise UsageError("no table was written; give zones an output, or call save")
        return os.fspath(self.table)

    def rows(self) -> list[dict[str, Any]]:
        """The rows of the CSV table, which `pandas.DataFrame` takes as they are."""
        table = long_table(self, self._zones)
        return [dict(zip(table, row, strict=True)) for row in rows_of(table)]

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the table to a .csv file, or with the shapes to a .gpkg file."""
        output = Path(path)
        require_format(output, TABLE)
        refuse_clashes([output], [file for file in self._zones.features.paths if isinstance(file, Path)])
        require_replaceable(output)
        write_whole(output, table_content(output, self, self._zones))
        return output


def _count(maps: Sequence[RasterLabels], zones: Zones, job: Job) -> list[Counts]:
    """Count each map on its own grid. Zones that miss every map are refused before anything is measured."""
    placed_on = lru_cache(maxsize=1)(partial(PlacedZones, zones))  # the maps of a series mostly share their grid
    if not any(placed_on(mapped.grid).touch_the_grid for mapped in maps):
        paths = listing((mapped.path for mapped in maps), 4)
        raise GeneoError(f"{zones.path}: no zone lies on {paths}; {_REMEDY_FOR_A_MISS}")
    counts = []
    for mapped in maps:
        if not placed_on(mapped.grid).touch_the_grid:
            log.warning("%s: no zone lies on %s; check that it is the right map", zones.path, mapped.path)
        counts.append(placed_on(mapped.grid).count(mapped, job))
    return counts


def _common_classes(
    maps: Sequence[RasterLabels], counts: Sequence[Counts], requested: Sequence[str]
) -> tuple[Legend, list[dict[int, int]]]:
    """One legend for all the maps and, for each map, the index in it of each code.

    All of a map's named classes take part in the matching. Those that no zone holds are then left out, unless the map
    is geneo's, since other programs' legends may be long.
    """
    found = [each.class_codes for each in counts]
    sides = [class_set_of(mapped, {*codes, *mapped.named_codes}) for mapped, codes in zip(maps, found, strict=True)]
    if requested and len(sides) == 1:
        legend, (indices, _) = match_series(sides * 2, requested)
        return legend, [indices]
    legend, by_map = match_series(sides, requested, are_whole_maps=False)
    if requested:
        return legend, by_map

    listed = [codes_of(class_set_of(mapped, codes).legend) for mapped, codes in zip(maps, found, strict=True)]
    kept = sorted({index_of[code] for index_of, codes in zip(by_map, listed, strict=True) for code in codes})
    by_map = [{code: kept.index(old[code]) for code in codes} for old, codes in zip(by_map, listed, strict=True)]
    return tuple(legend[index] for index in kept), by_map


def _warn_of_maps(maps: Sequence[RasterLabels], counts: Sequence[Counts]) -> None:
    for mapped, counted in zip(maps, counts, strict=True):
        if counted.hectares is None:
            log.info("%s has no CRS that is on the Earth, so areas are in pixels", mapped.path)
        warn_of_untagged_zero(mapped, counted.class_codes)
        mapped.warn_of_usual_blanks(counted.class_codes, "--map-nodata")
        warn_of_amounts(mapped, counted.class_codes)


def _report_slivers(zones: Zones, pixels: ZoneAreas) -> None:
    """Name the polygons that hold no pixel's centre. A few are usual among fields, so only many get a warning."""
    slivers = np.intersect1d(np.flatnonzero((pixels.total == 0).any(axis=0)), zones.polygons.owners)
    if len(slivers):
        log.log(
            logging.WARNING if len(slivers) > _USUAL_SLIVERS * len(zones) else logging.INFO,
            "%s has %s without a pixel's centre, and so without an area or a class (%s); they need a finer map",
            zones.path,
            amount(len(slivers), "zones"),
            zones.listed(slivers),
        )


@public_function(ZonesArguments)
def zones(arguments: ZonesArguments) -> ZonesResult:
    """Measure the area of each class in each polygon, for one map or a series."""
    paths = as_paths(arguments.maps)
    output = as_path(arguments.output)
    if misplaced := list(filter(is_vector, paths)):
        raise UsageError(f"{misplaced[0]}: is not a map; give the maps first, and one file of zones last")
    with open_files() as cleanup:
        maps = [open_map(path, cleanup, as_numbers(arguments.map_nodata)) for path in paths]
        shapes = read_zones(source_of(arguments.zones), arguments.field, arguments.zones_crs, maps[0].grid.crs)
        inputs = [*(path for mapped in maps for path in mapped.paths), *shapes.features.paths]
        job = start_job(arguments, cleanup, [output], inputs, own=output)
        if output:
            require_replaceable(output)

        counts = _count(maps, shapes, job)
        _warn_of_maps(maps, counts)
        legend, indices = _common_classes(maps, counts, as_texts(arguments.classes))
        pixels = ZoneAreas.of([each.pixels for each in counts], indices, len(legend))
        known = [each.hectares for each in counts if each.hectares]
        hectares = ZoneAreas.of(known, indices, len(legend)) if len(known) == len(maps) else None
        _report_slivers(shapes, pixels)

        years = tuple(map_years([mapped.file for mapped in maps])) if len(maps) > 1 else (None,)
        caveats = pass_on_caveats(mapped.file for mapped in maps)
        result = ZonesResult(tuple(paths), years, legend, pixels, hectares, caveats, output, shapes)
        if output:
            job.staging.write(output, table_content(output, result, shapes))
            job.staging.commit()
    return result
