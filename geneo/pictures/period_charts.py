"""A chart of curves through the periods of a series, with runs of periods marked below it, as inline SVG."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.pictures.charts import grid_step, line_colour, text_at

# The chart's layout, in pixels.
_WIDTH = 560
_PLOT_LEFT = 52
_PLOT_TOP = 10
_PLOT_RIGHT = 550
_PLOT_BOTTOM = 190
_MARKS_TOP = 220
_LANE = 25  # the height of a row of marks, each of which is a label above a bar
_BAR = 5
_DOT = 10  # the room for one dot before a label
_LETTER = 6.6  # the width of a letter, or a little more
_GAP = 10  # between two labels

_BAR_COLOUR = "#4a5560"


class Line(NamedTuple):
    """A curve with a value for each period, and perhaps the lower and upper edge of a shade around it."""

    name: str
    colour: str
    values: Array
    spread: tuple[Array, Array] | None = None


class Mark(NamedTuple):
    """Runs of periods, each as its first and its last, with one label and some named dots of colour before that."""

    label: str
    runs: Sequence[tuple[int, int]]
    dots: Sequence[tuple[str, str]] = ()


@dataclass(frozen=True)
class _Axes:
    """Where periods and values lie in the chart. A period begins at its own number and ends at the next."""

    periods: int
    levels: Array  # the values that have a grid line, from the lowest up

    @classmethod
    def around(cls, lines: Sequence[Line]) -> "_Axes":
        values = np.array([edge for line in lines for edge in line.spread or [line.values]], np.float64)
        step = grid_step(float(np.ptp(values) or np.abs(values).max() or 1.0))
        lowest = math.floor(values.min() / step)
        highest = max(math.ceil(values.max() / step), lowest + 1)
        return cls(values.shape[1], step * (lowest + np.arange(highest - lowest + 1)))

    def x(self, period: float) -> float:
        return _PLOT_LEFT + (_PLOT_RIGHT - _PLOT_LEFT) * period / self.periods

    def y(self, value: float) -> float:
        return float(np.interp(value, self.levels[[0, -1]], [_PLOT_BOTTOM, _PLOT_TOP]))

    def points(self, values: Array) -> list[str]:
        return [f"{self.x(period + 0.5):.1f},{self.y(value):.1f}" for period, value in enumerate(values)]


def _grid(axes: _Axes, periods: Sequence[str]) -> list[str]:
    """The grid lines with their values, and the names of as many periods as have room."""
    parts = []
    for level in axes.levels:
        parts.append(f'<path d="M{_PLOT_LEFT} {axes.y(level):.1f}H{_PLOT_RIGHT}" stroke="#ddd"/>')
        parts.append(text_at(_PLOT_LEFT - 6, axes.y(level) + 4, f"{level:.6g}", "end"))
    room = _LETTER * max(map(len, periods))
    stride = math.ceil((room + _GAP) / (axes.x(1) - axes.x(0)))
    for period in range(0, len(periods), stride):
        x = axes.x(period + 0.5)
        if x + room / 2 <= _WIDTH:
            parts.append(f'<path d="M{x:.1f} {_PLOT_TOP}V{_PLOT_BOTTOM + 4}" stroke="#e8e8e8"/>')
            parts.append(text_at(max(x, room / 2), _PLOT_BOTTOM + 17, periods[period], "middle"))
    return parts


def _shade(axes: _Axes, line: Line) -> str:
    if line.spread is None:
        return ""
    lower, upper = map(axes.points, line.spread)
    outline = " ".join([*lower, *reversed(upper)])
    return f'<polygon points="{outline}" fill="{escape(line_colour(line.colour))}" opacity=".15"/>'


def _curve(axes: _Axes, line: Line) -> str:
    points = axes.points(line.values)
    path = " ".join([points[0], *points])  # so that a single period shows as a dot
    style = f'fill="none" stroke="{escape(line_colour(line.colour))}" stroke-width="2" stroke-linecap="round"'
    return f'<polyline points="{path}" {style}><title>{escape(line.name)}</title></polyline>'


class _Placed(NamedTuple):
    """A mark with the place of its label, and the ends of all that it covers in its lane."""

    mark: Mark
    label_left: float
    left: float
    right: float

    @classmethod
    def of(cls, mark: Mark, axes: _Axes) -> "_Placed":
        start = axes.x(min(first for first, _ in mark.runs))
        end = axes.x(max(last for _, last in mark.runs) + 1)
        width = _DOT * len(mark.dots) + _LETTER * len(mark.label)
        label_left = max(0.0, min(start, _WIDTH - width))
        return cls(mark, label_left, min(start, label_left), max(end, label_left + width))


def _lanes(marks: Sequence[Mark], axes: _Axes) -> list[list[_Placed]]:
    """Deal the marks into rows in which none overlap, each into the first row that has room."""
    lanes: list[list[_Placed]] = []
    for placed in sorted((_Placed.of(mark, axes) for mark in marks), key=lambda placed: placed.left):
        for lane in lanes:
            if lane[-1].right + _GAP <= placed.left:
                lane.append(placed)
                break
        else:
            lanes.append([placed])
    return lanes


def _mark(placed: _Placed, top: float, axes: _Axes) -> str:
    """A mark's label and bars. Its runs are shaded in the plot while the pointer is on it."""
    mark = placed.mark
    parts = []
    for first, last in mark.runs:
        across = f'x="{axes.x(first):.1f}" width="{axes.x(last + 1) - axes.x(first):.1f}"'
        parts.append(f'<rect class="window" {across} y="{_PLOT_TOP}" height="{_PLOT_BOTTOM - _PLOT_TOP}"/>')
        parts.append(f'<rect {across} y="{top + 15}" height="{_BAR}" fill="{_BAR_COLOUR}"/>')
    for number, (name, colour) in enumerate(mark.dots):
        place = f'cx="{placed.label_left + _DOT * number + 4:.1f}" cy="{top + 7}" r="4"'
        parts.append(f'<circle {place} fill="{escape(line_colour(colour))}"><title>{escape(name)}</title></circle>')
    parts.append(text_at(placed.label_left + _DOT * len(mark.dots) + 1, top + 11, mark.label, "start"))
    return f'<g class="mark">{"".join(parts)}</g>'


def period_chart(title: str, periods: Sequence[str], lines: Sequence[Line], marks: Sequence[Mark]) -> str:
    """A figure of one line or more through the named `periods`, with the marks below them on the same axis."""
    axes = _Axes.around(lines)
    lanes = _lanes(marks, axes)
    parts = _grid(axes, periods)
    for number, lane in enumerate(lanes):
        parts += [_mark(placed, _MARKS_TOP + _LANE * number, axes) for placed in lane]
    parts += [_shade(axes, line) for line in lines]
    parts += [_curve(axes, line) for line in lines]
    height = _MARKS_TOP + _LANE * len(lanes)
    label = f'role="img" aria-label="{escape(title)} through the periods"'
    return (
        f'<figure><h3>{escape(title)}</h3><svg viewBox="0 0 {_WIDTH} {height}" {label}>{"".join(parts)}</svg></figure>'
    )
