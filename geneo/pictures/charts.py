"""Charts of areas over time, as inline SVG."""

import math
from collections.abc import Callable, Sequence
from html import escape

from geneo.arrays import Array
from geneo.legend.classes import BACKGROUND_COLOUR, Legend
from geneo.legend.colours import colours

# The chart's layout, in pixels.
_WIDTH = 900
_HEIGHT = 380
_PLOT_LEFT = 90
_PLOT_TOP = 30
_PLOT_RIGHT = 820
_PLOT_BOTTOM = 330
_WIDEST_BAR = 90

_BAR_SHARE = 0.8  # of the room that a year has
_GRID_LINES = 5  # the most horizontal grid lines above 0
_MOST_LABELS = 8  # along the time axis
_LONGEST_LABEL = 16  # letters
_VISIBLE_GREY = "#8a8a8a"  # replaces the background class's colour, which is too pale for a line


def grid_step(highest: float) -> float:
    """The smallest round step that reaches `highest` within the allowed number of grid lines."""
    power = 10 ** math.floor(math.log10(highest / _GRID_LINES))
    return float(next(step * power for step in (1, 2, 5, 10) if highest <= _GRID_LINES * step * power))


def text_at(x: float, y: float, words: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def line_colour(colour: str) -> str:
    """The colour in which to draw a line for a class of this colour."""
    return _VISIBLE_GREY if colour == BACKGROUND_COLOUR else colour


def _line(name: str, points: Sequence[tuple[float, float]], colour: str) -> str:
    colour = line_colour(colour)
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    line = f'<polyline points="{path}" fill="none" stroke="{escape(colour)}" stroke-width="2.5"/>'
    dots = "".join(f'<circle cx="{x:.1f}" cy="{y:.1f}" r="4"/>' for x, y in points)
    return f'<g fill="{escape(colour)}"><title>{escape(name)}</title>{line}{dots}</g>'


def _area_axis(highest: float, unit: str) -> tuple[Callable[[float], float], list[str]]:
    """A function that gives the y of an area up to `highest`, and the SVG of that axis' labels and grid lines."""
    step = grid_step(highest)
    steps = math.ceil(highest / step)

    def y_of(area: float) -> float:
        return _PLOT_BOTTOM - (_PLOT_BOTTOM - _PLOT_TOP) * area / (steps * step)

    parts = [text_at(_PLOT_LEFT - 10, _PLOT_TOP - 16, unit, "end")]
    for number in range(steps + 1):
        y = y_of(number * step)
        parts.append(f'<path d="M{_PLOT_LEFT} {y:.1f}H{_PLOT_RIGHT}" stroke="#ddd"/>')
        parts.append(text_at(_PLOT_LEFT - 10, y + 5, f"{number * step:,.10g}", "end"))
    return y_of, parts


def _time_labels(times: Sequence[str], x_of: Callable[[int], float]) -> list[str]:
    labelled = range(0, len(times), math.ceil(len(times) / _MOST_LABELS))
    return [text_at(x_of(time), _PLOT_BOTTOM + 26, times[time][-_LONGEST_LABEL:], "middle") for time in labelled]


def _chart(title: str, parts: Sequence[str]) -> str:
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{escape(title)}">{"".join(parts)}</svg>'


def area_chart(areas: Array, times: Sequence[str], legend: Legend, unit: str) -> str:
    """Draw each class's area over time as an SVG line chart.

    `areas` has a row for each of `times` and a column for each class. At least one area must be above 0.
    """

    def x_of(time: int) -> float:
        return _PLOT_LEFT + (_PLOT_RIGHT - _PLOT_LEFT) * time / (len(times) - 1)

    y_of, parts = _area_axis(float(areas.max()), unit)
    parts += _time_labels(times, x_of)
    for entry, colour, column in zip(legend, colours(legend), areas.T, strict=True):
        parts.append(_line(entry.title, [(x_of(time), y_of(area)) for time, area in enumerate(column)], colour))
    return _chart("Area over time", parts)


def year_chart(areas: Array, years: Legend, unit: str) -> str:
    """Draw a bar for the area of each of `years`, whose codes are the years. At least one area must be above 0."""
    first = years[0].code
    every_year = [str(year) for year in range(first, years[-1].code + 1)]
    slot = (_PLOT_RIGHT - _PLOT_LEFT) / len(every_year)
    width = min(_WIDEST_BAR, _BAR_SHARE * slot)

    def x_of(time: int) -> float:
        return _PLOT_LEFT + slot * (time + 0.5)

    y_of, parts = _area_axis(float(areas.max()), unit)
    parts += _time_labels(every_year, x_of)
    for entry, colour, area in zip(years, colours(years), areas, strict=True):
        left = x_of(entry.code - first) - width / 2
        top = y_of(area)
        box = f'x="{left:.1f}" y="{top:.1f}" width="{width:.1f}" height="{_PLOT_BOTTOM - top:.1f}"'
        parts.append(f'<rect {box} fill="{escape(colour)}"><title>{escape(entry.title)}</title></rect>')
    return _chart("Area by year", parts)
