"""What a command that writes a map reports."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from geneo.arrays import Array
from geneo.legend import INVALID, Legend, codes_of, names_of
from geneo.text.columns import align, percent


class ClassCounts(NamedTuple):
    """A map's pixels per class, and those without one."""

    per_class: tuple[int, ...]
    masked: int

    @classmethod
    def of(cls, tally: Array, legend: Legend) -> "ClassCounts":
        """From the counts of all class indices."""
        return cls(tuple(tally[: len(legend)].tolist()), int(tally[INVALID]))


@dataclass(frozen=True)
class MapResult:
    """A map's pixels per class, in the order of `legend`, and those without a class."""

    map: Path
    legend: Legend
    counts: tuple[int, ...]
    masked: int

    @property
    def masked_share(self) -> float:
        return self.masked / (self.masked + sum(self.counts))

    def to_dict(self) -> dict[str, Any]:
        return {
            "map": str(self.map),
            "classes": codes_of(self.legend),
            "names": names_of(self.legend),
            "counts": list(self.counts),
            "masked": self.masked,
            "masked_share": self.masked_share,
        }

    def __str__(self) -> str:
        total = self.masked + sum(self.counts)
        rows: list[list[object]] = [[self.map, "pixels", "share"]]
        for name, count in zip([*self.legend, "nodata"], [*self.counts, self.masked], strict=True):
            rows.append([f"  {name}", f"{count:,}", percent(count / total)])
        return align(rows)
