"""Writes the map of the year of each pixel's last change, and measures what `change --when` and `--lasting` report."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from geneo.arrays import INDEX_COUNT, INVALID, Array
from geneo.jobs.years.change.history import LastChange, last_change, undo_brief_changes
from geneo.jobs.years.change.maps import NO_CHANGE, MapSeries, total
from geneo.jobs.years.change.tables import History, HistoryAmounts
from geneo.legend.classes import Legend, MapClass
from geneo.legend.colours import ramp
from geneo.raster.areas import PixelAreas
from geneo.raster.engine import TileResult
from geneo.raster.window import Window
from geneo.raster.writer import class_map

_YEAR_BYTES = 2


def year_legend(years: Sequence[int]) -> Legend:
    """The classes of a map of years, whose codes are the years. A class's index is that of its map.

    No change can show in the first map, so its place goes to the ground without any.
    """
    later = years[1:]
    dated = (MapClass(year, f"changed in {year}", colour) for year, colour in zip(later, ramp(len(later)), strict=True))
    return NO_CHANGE, *dated


def _sums(last: LastChange, has_a_class: Array, undone: Array, weights: Array | None) -> HistoryAmounts:
    """Count one tile's pixels, which lie in one row, or sum their `weights` if those are given."""
    return HistoryAmounts(
        last_changed=np.bincount(last.map_index, weights, INDEX_COUNT)[: len(undone)].astype(np.int64),
        after_a_gap=total(last.follows_a_gap, weights),
        unconfirmed=total(last.is_unconfirmed, weights),
        undated=total(has_a_class & (last.map_index == INVALID), weights),
        undone=np.array([total(flags, weights) for flags in undone]),
        ever_undone=total(np.logical_or.reduce(undone), weights),
    )


def follow_pixels(series: MapSeries, years: Sequence[int], when: Path | None, tags: dict[str, str]) -> History:
    """Follow each pixel through the maps, and write the year of its last change to `when` if that is given.

    The file has these `tags`, and appears when the job's outputs are committed.
    """
    areas = PixelAreas(series.grid)
    legend = year_legend(years) if when else ()
    specs = {when: class_map(legend, tags)} if when else {}

    def of_tile(window: Window) -> TileResult[tuple[HistoryAmounts, HistoryAmounts]]:
        classes = series.read_as_mapped(window).reshape(len(series.maps), -1)
        undone = undo_brief_changes(classes) if series.lasting else np.zeros(classes.shape, bool)
        last = last_change(classes)
        has_a_class = classes.min(axis=0) != INVALID
        pixels = _sums(last, has_a_class, undone, None)
        measured = _sums(last, has_a_class, undone, areas.quanta(window).reshape(-1)) if areas.vary else pixels
        return TileResult(dict.fromkeys(specs, last.map_index.reshape(window.shape)), (pixels, measured))

    tiles = series.job.stream(series.tiling(_YEAR_BYTES), of_tile, specs, "dating change")
    pixels, measured = next(tiles)
    for more_pixels, more_measured in tiles:
        pixels = pixels.plus(more_pixels)
        measured = measured.plus(more_measured)
    hectares = measured.times(areas.uniform or areas.quantum) if areas.known else None
    return History(pixels, hectares, series.lasting, when, tuple(years), legend)
