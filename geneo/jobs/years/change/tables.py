"""The figures that `change` reports, and their forms as text, CSV rows and JSON."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.legend.classes import Legend, codes_of, names_of
from geneo.mapping.caveats import caveat_lines
from geneo.options.sources import Source
from geneo.text.columns import align, percent

_CORNER = "from \\ to"  # the top left cell of the from-to table
_CSV_DECIMALS = 4  # enough to give hectares to a square metre


class Amounts(NamedTuple):
    """The areas of classes and of transitions, in pixels or in hectares, on the ground that is valid in all maps."""

    by_map: Array  # a row per map and a column per class
    matrix: Array  # the first map's classes are the rows, and the last one's the columns
    left_out: float  # the area that only some of the maps cover
    nodata: float = 0  # the part of a study area where no map has a class, or that lies beyond the first map

    @property
    def gain(self) -> Array:
        return self.matrix.sum(axis=0) - np.diag(self.matrix)

    @property
    def loss(self) -> Array:
        return self.matrix.sum(axis=1) - np.diag(self.matrix)

    @property
    def net(self) -> Array:
        return self.gain - self.loss

    def plus(self, other: "Amounts") -> "Amounts":
        return Amounts(*map(operator.add, self, other))

    def times(self, factor: float) -> "Amounts":
        return Amounts(
            self.by_map * factor, self.matrix * factor, float(self.left_out * factor), float(self.nodata * factor)
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "by_map": self.by_map.tolist(),
            "gain": self.gain.tolist(),
            "loss": self.loss.tolist(),
            "net": self.net.tolist(),
            "matrix": self.matrix.tolist(),
            "counted": self.matrix.sum().item(),
            "changed": self.gain.sum().item(),
            "left_out": self.left_out,
            "nodata": self.nodata,
        }


class HistoryAmounts(NamedTuple):
    """The areas that come of following each pixel through the maps in which it has a class, in pixels or hectares."""

    last_changed: Array  # by the map that first shows the last change; the first entry is the ground without any
    after_a_gap: float  # changed ground that has no class in the map before, so that it may have changed earlier
    unconfirmed: float  # changed ground that has no class in any later map, so that its change may not last
    undated: float  # the ground that has a class in only one map
    undone: Array  # the ground whose class --lasting put back, in each map
    ever_undone: float  # the ground where it did so in any map

    def plus(self, other: "HistoryAmounts") -> "HistoryAmounts":
        return HistoryAmounts(*map(operator.add, self, other))

    def times(self, factor: float) -> "HistoryAmounts":
        return HistoryAmounts._make(area * float(factor) for area in self)

    def of_dates(self) -> dict[str, Any]:
        unchanged, *by_year = self.last_changed.tolist()
        return {
            "by_year": by_year,
            "changed": sum(by_year),
            "unchanged": unchanged,
            "after_a_gap": self.after_a_gap,
            "unconfirmed": self.unconfirmed,
            "undated": self.undated,
        }

    def of_undoing(self) -> dict[str, Any]:
        return {"by_map": self.undone.tolist(), "ground": self.ever_undone}


@dataclass(frozen=True, eq=False)
class History:
    """What --when and --lasting found. `years` has each map's, and `legend` is that of the map of years, `when`."""

    pixels: HistoryAmounts
    hectares: HistoryAmounts | None
    lasting: bool
    when: Path | None
    years: tuple[int, ...]
    legend: Legend

    @property
    def amounts(self) -> HistoryAmounts:
        """The areas in hectares if those are known, and otherwise in pixels."""
        return self.hectares or self.pixels

    @property
    def undone_changes(self) -> int:
        """The number of changes that were undone. A pixel may have several."""
        return int(self.pixels.undone.sum())

    def to_dict(self) -> dict[str, Any]:
        content: dict[str, Any] = {}
        if self.when:
            content["when"] = {
                "map": str(self.when),
                "map_years": list(self.years),
                "years": list(self.years[1:]),
                "pixels": self.pixels.of_dates(),
                "hectares": self.hectares.of_dates() if self.hectares else None,
            }
        if self.lasting:
            content["undone"] = {
                "changes": self.undone_changes,
                "pixels": self.pixels.of_undoing(),
                "hectares": self.hectares.of_undoing() if self.hectares else None,
            }
        return content


@dataclass(frozen=True, eq=False)
class ChangeTables:
    """The area of each class in a series of maps and the change between them, with methods that format the figures.

    Gain, loss and the from-to matrix compare the first map with the last. `hectares` is None for maps without a CRS.
    `transitions` is the legend of the map of change. `history` is None without --when and --lasting.
    """

    maps: tuple[Source, ...]
    legend: Legend
    pixels: Amounts
    hectares: Amounts | None
    transitions: Legend
    map: Path | None = None
    history: History | None = field(default=None, kw_only=True)
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def amounts(self) -> Amounts:
        """The areas in hectares if those are known, and otherwise in pixels."""
        return self.hectares or self.pixels

    @property
    def unit(self) -> str:
        return "ha" if self.hectares else "pixels"

    @property
    def map_names(self) -> list[str]:
        """A name for each map: its file's stem, or its path if any two maps have the same stem."""
        names = [path.stem for path in self.maps]
        return names if len(set(names)) == len(names) else [str(path) for path in self.maps]

    def to_dict(self) -> dict[str, Any]:
        return {
            "maps": [str(path) for path in self.maps],
            "classes": codes_of(self.legend),
            "names": names_of(self.legend),
            "pixels": self.pixels.to_dict(),
            "hectares": self.hectares.to_dict() if self.hectares else None,
            "map": str(self.map) if self.map else None,
            "transitions": {"classes": codes_of(self.transitions), "names": names_of(self.transitions)},
            **(self.history.to_dict() if self.history else {}),
            "caveats": list(self.caveats),
        }

    def _text(self, value: float, sign: str = "") -> str:
        """Format an area. Adding 0 turns -0.0 into 0.0."""
        decimals = 2 if self.hectares else 0
        return f"{round(value, decimals) + 0:{sign},.{decimals}f}"

    def class_rows(self) -> list[list[str]]:
        """The table of each class's area in each map, with its gain, loss and net change, under a header row."""
        amounts = self.amounts
        rows = [[f"class ({self.unit})", *self.map_names, "gain", "loss", "net"]]
        for index, entry in enumerate(self.legend):
            areas = [*amounts.by_map[:, index], amounts.gain[index], amounts.loss[index]]
            rows.append([str(entry), *map(self._text, areas), self._text(amounts.net[index], sign="+")])
        return rows

    def _matrix_with_totals(self) -> Array:
        matrix = self.amounts.matrix
        with_row_totals = np.column_stack([matrix, matrix.sum(axis=1)])
        return np.vstack([with_row_totals, with_row_totals.sum(axis=0)])

    def matrix_rows(self) -> list[list[str]]:
        """The from-to table with its totals. The first row is the header."""
        rows = [[f"{_CORNER} ({self.unit})", *(entry.title for entry in self.legend), "total"]]
        for title, cells in zip([*map(str, self.legend), "total"], self._matrix_with_totals(), strict=True):
            rows.append([title, *map(self._text, cells)])
        return rows

    def summary(self) -> list[str]:
        """The lines of text that say how much changed class, and how much was left out."""
        amounts = self.amounts
        counted = amounts.matrix.sum()
        changed = amounts.gain.sum()
        first, *_, last = self.map_names
        if not counted:
            return ["no ground has a class in every map, so only the years of change were measured"]
        lines = [
            f"from {first} to {last}, {self._text(changed)} {self.unit} changed class: {percent(changed / counted)} "
            f"of the {self._text(counted)} {self.unit} that every map covers",
            f"left out: {self._text(amounts.left_out)} {self.unit} that only some of the maps cover",
        ]
        if amounts.nodata:
            lines.append(
                f"nodata: {self._text(amounts.nodata)} {self.unit} of the study area that have no class in any map, "
                f"or lie beyond {first}"
            )
        return lines

    def undoing_summary(self) -> list[str]:
        """The line of text that says how many changes --lasting undid, if it was given."""
        history = self.history
        if history is None or not history.lasting:
            return []
        return [
            f"changes of a single year that were undone: {history.undone_changes:,}, on "
            f"{self._text(history.amounts.ever_undone)} {self.unit}; all figures are without them"
        ]

    def year_rows(self) -> list[list[str]]:
        """The table of the area that last changed in each year, under a header row. It is empty without --when."""
        history = self.history
        if history is None or history.when is None:
            return []
        amounts = history.amounts
        rows = [["last change", self.unit, "share"]]
        for title, area in zip(["none", *map(str, history.years[1:])], amounts.last_changed, strict=True):
            rows.append([title, self._text(area), percent(area / amounts.last_changed.sum())])
        if history.lasting:
            for row, cell in zip(
                rows, [f"undone ({self.unit})", "", *map(self._text, amounts.undone[1:])], strict=True
            ):
                row.append(cell)
        return rows

    def dating_summary(self) -> list[str]:
        """The lines of text that say how much ground --when dated, and how much of that is in doubt."""
        assert self.history
        amounts = self.history.amounts
        doubts = [
            (amounts.after_a_gap, "changed just after a map without a class there, and so perhaps earlier"),
            (amounts.unconfirmed, "changed in the last map with a class there, so the change may not last"),
            (amounts.undated, "have a class in only one map, and are nodata"),
        ]
        return [
            f"{self._text(amounts.last_changed[1:].sum())} {self.unit} changed in some year after "
            f"{self.history.years[0]}, of the {self._text(amounts.last_changed.sum())} {self.unit} that two maps or "
            "more cover",
            *(f"{self._text(area)} {self.unit} {doubt}" for area, doubt in doubts if area),
        ]

    def __str__(self) -> str:
        parts = [align(self.class_rows()), align(self.matrix_rows())] if self.pixels.matrix.any() else []
        parts.append("\n".join([*self.summary(), *self.undoing_summary()]))
        if rows := self.year_rows():
            parts += [align(rows), "\n".join(self.dating_summary())]
        if self.caveats:
            parts.append("\n".join(caveat_lines(self.caveats)))
        return "\n\n".join(parts)

    def csv_rows(self) -> Iterator[list[Any]]:
        """The from-to table with its totals, and to its right each class's area per map, gain, loss and net."""
        amounts = self.amounts
        titles = [entry.name or entry.code for entry in self.legend]
        yield [f"{_CORNER} ({self.unit})", *titles, "total", *self.map_names, "gain", "loss", "net"]
        areas = np.column_stack([*amounts.by_map, amounts.gain, amounts.loss, amounts.net])
        cells = np.hstack([self._matrix_with_totals(), np.vstack([areas, areas.sum(axis=0)])])
        for title, row in zip([*titles, "total"], cells.round(_CSV_DECIMALS) + 0, strict=True):
            yield [title, *row.tolist()]
