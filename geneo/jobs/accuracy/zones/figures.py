"""The figures that `zones` reports, and their forms as text and JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import excerpt
from geneo.jobs.accuracy.zones.counting import UNCOVERED
from geneo.jobs.accuracy.zones.shapes import Zones
from geneo.labels.codes import UNKNOWN
from geneo.labels.labels import NO_CLASS
from geneo.legend.classes import Legend, codes_of, names_of
from geneo.mapping.caveats import caveat_lines
from geneo.options.sources import Source
from geneo.text.columns import align, amount, percent

_MOST_ROWS = 60  # a longer table is not printed whole,
_FIRST_ROWS = 10  # but only about this many rows
_MOST_CLASSES = 8  # printed side by side
_LONGEST_CAPTION = 32  # characters


class ZoneAreas(NamedTuple):
    """Areas in pixels or in hectares. The axes are the map and the zone, and for `by_class` the class."""

    by_class: Array
    nodata: Array
    uncovered: Array  # the ground beyond the map

    @classmethod
    def of(cls, by_map: Sequence[Mapping[int, Array]], indices: Sequence[Mapping[int, int]], count: int) -> "ZoneAreas":
        """Gather each map's areas by code into `count` classes. `indices` has the class of each map's codes."""
        uncovered = np.array([by_code[UNCOVERED] for by_code in by_map])
        areas = cls(np.zeros((*uncovered.shape, count), uncovered.dtype), np.zeros_like(uncovered), uncovered)
        for number, (by_code, index_of) in enumerate(zip(by_map, indices, strict=True)):
            areas.nodata[number] = by_code.get(UNKNOWN, 0)
            for code in sorted(by_code.keys() & index_of.keys()):
                areas.by_class[number, :, index_of[code]] += by_code[code]
        return areas

    @property
    def total(self) -> Array:
        return np.asarray(self.by_class.sum(axis=2) + self.nodata + self.uncovered)

    def to_dict(self) -> dict[str, Any]:
        return {name: areas.tolist() for name, areas in (self._asdict() | {"total": self.total}).items()}


@dataclass(frozen=True, eq=False)
class ZoneFigures:
    """The area of each class in each zone and map, with methods that format the figures."""

    maps: tuple[Source, ...]
    years: tuple[int | None, ...]
    legend: Legend
    pixels: ZoneAreas
    hectares: ZoneAreas | None
    caveats: tuple[str, ...]
    table: Path | None
    _zones: Zones

    @property
    def zones(self) -> list[Any]:
        """Each zone's value of `field`, or else its number, which counts from 1."""
        return self._zones.names

    @property
    def areas(self) -> ZoneAreas:
        """The areas in hectares if those are known, and otherwise in pixels."""
        return self.hectares or self.pixels

    @property
    def unit(self) -> str:
        return "ha" if self.hectares else "pixels"

    @property
    def map_names(self) -> list[str]:
        """What tells the maps apart: their years, or else their files' stems, their paths, or their numbers."""
        for names in (self.years, [path.stem for path in self.maps], self.maps):
            if None not in names and len(set(names)) == len(self.maps):
                return list(map(str, names))
        return [str(number + 1) for number in range(len(self.maps))]

    @cached_property
    def _largest(self) -> Array:
        return np.asarray(self.areas.by_class.max(axis=2, initial=0))

    @cached_property
    def commonest(self) -> Array:
        """For each map and zone, the index in `legend` of the class with the most ground, or -1 if it has no class.

        A tie goes to the lowest code.
        """
        if not self.legend:
            return np.full(self._largest.shape, NO_CLASS)
        return np.where(self._largest > 0, self.areas.by_class.argmax(axis=2), NO_CLASS)

    @property
    def commonest_share(self) -> Array:
        """The share of each whole zone that its commonest class has, or NaN."""
        return np.asarray(self._largest / np.where(self._largest > 0, self.areas.total, np.nan))

    def of_commonest(self, values: Sequence[Any]) -> Array:
        """For each map and zone, the one of these values that stands for its commonest class, or None."""
        return np.asarray(np.array([*values, None], object)[self.commonest])

    def to_dict(self) -> dict[str, Any]:
        return {
            "maps": [str(path) for path in self.maps],
            "years": list(self.years),
            "field": self._zones.field,
            "zones": self.zones,
            "classes": codes_of(self.legend),
            "names": names_of(self.legend),
            "pixels": self.pixels.to_dict(),
            "hectares": self.hectares.to_dict() if self.hectares else None,
            "commonest": self.of_commonest(codes_of(self.legend)).tolist(),
            "commonest_share": np.ma.masked_invalid(self.commonest_share).tolist(),
            "caveats": list(self.caveats),
            "table": str(self.table) if self.table else None,
        }

    def _printed_areas(self, zones: Array) -> list[tuple[str, Array]]:
        """The heading and the areas of each printed column. Where there are many classes, the smallest share one."""
        areas = ZoneAreas(*(each[:, zones] for each in self.areas))
        by_size = np.argsort(-areas.by_class.sum(axis=(0, 1)), kind="stable")
        shown = len(by_size) if len(by_size) <= _MOST_CLASSES else _MOST_CLASSES - 1
        columns = [(str(self.legend[index]), areas.by_class[..., index]) for index in sorted(by_size[:shown])]
        if len(rest := by_size[shown:]):
            columns.append((f"{len(rest)} more", areas.by_class[..., rest].sum(axis=2)))
        return [*columns, ("nodata", areas.nodata), ("uncovered", areas.uncovered), ("total", areas.total)]

    def _printed_table(self, zones: Array) -> str:
        heading, captions = self._zones.captions()
        columns = self._printed_areas(zones)
        commonest = self.of_commonest([entry.title for entry in self.legend])
        shares = self.commonest_share
        is_series = len(self.maps) > 1
        decimals = 2 if self.hectares else 0
        headings = [excerpt(name, _LONGEST_CAPTION) for name, _ in columns]
        rows = [[f"{heading} ({self.unit})", *["map"] * is_series, *headings, "commonest", "share"]]
        for position, zone in enumerate(zones):
            caption = captions[zone]
            for number, map_name in enumerate(self.map_names):
                title = commonest[number, zone]
                row = ["-" if caption is None else excerpt(str(caption), _LONGEST_CAPTION), *[map_name] * is_series]
                row += [f"{areas[number, position]:,.{decimals}f}" for _, areas in columns]
                rows.append([*row, title or "-", percent(shares[number, zone] if title else None)])
        return align(rows, left=1 + is_series)

    def _summary(self) -> str:
        """A line that counts the zones, and those whose figures need a second look in any map."""
        is_beyond = self.pixels.uncovered > 0
        is_on_the_map = self.pixels.total > self.pixels.uncovered
        leaders = (self.areas.by_class == self._largest[..., None]).sum(axis=2)
        remarks = {
            "partly beyond the map": is_beyond & is_on_the_map,
            "wholly beyond the map": is_beyond & ~is_on_the_map,
            "with only nodata": is_on_the_map & (self.commonest == NO_CLASS),
            "without a pixel": self.pixels.total == 0,
            "with a tie for the commonest class": (leaders > 1) & (self.commonest != NO_CLASS),
        }
        counts = [f"{flags.any(axis=0).sum()} {remark}" for remark, flags in remarks.items() if flags.any()]
        return "; ".join([amount(len(self._zones), "zones"), *counts])

    def _printed_zones(self) -> Array:
        """The indices of all zones if they are few, and otherwise of the first few that have a class."""
        if self.commonest.size <= _MOST_ROWS:
            return np.arange(len(self._zones))
        lacks_class = (self.commonest == NO_CLASS).all(axis=0)
        return np.sort(np.argsort(lacks_class, kind="stable")[: max(1, _FIRST_ROWS // len(self.maps))])

    def __str__(self) -> str:
        shown = self._printed_zones()
        lines = [self._printed_table(shown)]
        if hidden := len(self._zones) - len(shown):
            lines.append(f"and {hidden} more" + ("" if self.table else "; -o FILE.csv writes them all"))
        lines += [self._summary(), *caveat_lines(self.caveats)]
        if self.table:
            lines.append(f"wrote {self.table}")
        return "\n".join(lines)
