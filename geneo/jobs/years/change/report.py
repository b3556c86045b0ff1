"""The HTML report that `change --report` writes."""

from html import escape

from geneo.arrays import Array
from geneo.jobs.years.change.history import last_change
from geneo.jobs.years.change.maps import MapSeries, Transitions
from geneo.jobs.years.change.tables import ChangeTables
from geneo.pictures import html
from geneo.pictures.charts import area_chart, year_chart
from geneo.pictures.images import class_image
from geneo.pictures.overviews import overview
from geneo.scene.in_memory.renaming import short_name


def _areas(result: ChangeTables) -> list[str]:
    """The chart and the tables of the classes' areas, as HTML."""
    first, *_, last = result.map_names
    return [
        f"<h2>Area over time</h2>{html.colour_key(result.legend)}",
        area_chart(result.amounts.by_map, result.map_names, result.legend, result.unit),
        html.table(result.class_rows()),
        f"<h2>From and to</h2><p>Rows are {escape(first)} and columns {escape(last)}.</p>",
        html.table(result.matrix_rows()),
    ]


def _transitions(small: Array, scale: str, transitions: Transitions) -> list[str]:
    """The picture of the map of change, as HTML. `small` has each map at the size of a picture."""
    change = class_image(transitions.of(small), transitions.legend)
    return [
        f'<h2>Change, first to last</h2><div class="panels">{html.figure("Transitions", change, scale)}</div>',
        html.colour_key(transitions.legend, lambda entry: f"{entry.title} (code {entry.code})"),
    ]


def _years(small: Array, scale: str, result: ChangeTables) -> list[str]:
    """The chart, the table and the picture of the years of change, as HTML. There are none without --when."""
    history = result.history
    if history is None or history.when is None:
        return []
    by_year = history.amounts.last_changed[1:]
    picture = html.figure(
        "The year of the last change", class_image(last_change(small).map_index, history.legend), scale
    )
    return [
        f"<h2>When it changed</h2><p>{escape('. '.join(result.dating_summary()))}.</p>",
        year_chart(by_year, history.legend[1:], result.unit) if by_year.any() else "",
        html.table(result.year_rows()),
        f'<br><div class="panels">{picture}</div>',
        html.colour_key(history.legend, lambda entry: entry.title),
    ]


def _maps(small: Array, scale: str, result: ChangeTables) -> list[str]:
    """The picture of each input map, as HTML."""
    figures = [
        html.figure(short_name(path), class_image(plane, result.legend), scale)
        for path, plane in zip(result.maps, small, strict=True)
    ]
    return [
        f'<h2>Maps</h2>{html.colour_key(result.legend)}<div class="panels">{"".join(figures)}</div>',
        "<p>Hatched areas have no data.</p>",
    ]


def change_report(series: MapSeries, transitions: Transitions, result: ChangeTables) -> str:
    """The report as one HTML page. Its caveats stand between the summary and the charts, tables and maps."""
    first, *_, last = result.map_names
    title = f"Change from {first} to {last}"
    small = overview(series.read, series.grid, series.rasters, series.job.workers)
    scale = html.scale_bar(series.grid)
    body = [
        html.heading(title, [*result.summary(), *result.undoing_summary()]),
        *html.warnings(result.caveats, "Caveat"),
    ]
    if result.pixels.matrix.any():
        body += [*_areas(result), *_transitions(small, scale, transitions)]
    return html.page(title, [*body, *_years(small, scale, result), *_maps(small, scale, result)])
