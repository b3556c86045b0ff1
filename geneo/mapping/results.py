"""What a command that writes a map reports."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geneo.arrays import Array
from geneo.legend import INVALID, Legend
from geneo.text.columns import align, percent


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
            "classes": [entry.code for entry in self.legend],
            "names": [entry.name for entry in self.legend],
            "counts": list(self.counts),
            "masked": self.masked,
            "masked_share": self.masked_share,
        }

    def __str__(self) -> str:
        total = self.masked + sum(self.counts)
        rows = zip([*map(str, self.legend), "nodata"], [*self.counts, self.masked], strict=True)
        return align(
            [[self.map, "pixels", "share"], *([f"  {name}", f"{n:,}", percent(n / total)] for name, n in rows)]
        )


def counted(path: Path, legend: Legend, counts: Array) -> tuple[Path, Legend, tuple[int, ...], int]:
    """The fields of a MapResult, from a tally of class indices."""
    return path, legend, tuple(counts[: len(legend)].tolist()), int(counts[INVALID])
