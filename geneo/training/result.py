"""What a trainer reports."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from geneo.errors import listing
from geneo.methods.accuracy.matrix import Confusion
from geneo.text.columns import align, amount, percent


@dataclass(frozen=True)
class TrainingResult:
    """`fitness` is out of 1000 on the training labels. `held_out` scores labels that the search never saw."""

    model: Path
    kind: str
    size: int
    size_unit: str
    bands: tuple[int, ...]
    fitness: float
    training: Confusion
    held_out: Confusion | None
    held_out_by: str | None
    pixels: dict[int, int]
    dropped: dict[str, int]
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        held_out = None
        if self.held_out:
            held_out = {"by": self.held_out_by, **self.held_out.to_dict()}
        return {
            "model": str(self.model),
            "kind": self.kind,
            "size": self.size,
            "size_unit": self.size_unit,
            "fitness": self.fitness,
            "dropped": self.dropped,
            "bands": list(self.bands),
            "pixels": {str(code): count for code, count in self.pixels.items()},
            "training": self.training.to_dict(),
            "held_out": held_out,
            **self.details,
        }

    def _held_out_line(self) -> str:
        if self.held_out is None:
            return "no labels were held out, so these figures are on the training labels and flatter the model"
        return (
            f"held-out accuracy {percent(self.held_out.overall_accuracy)} on {self.held_out.pixels:,} pixels "
            f"in {self.held_out_by}s that the search never saw"
        )

    def __str__(self) -> str:
        bands = listing(self.bands, most=40) or "none"
        lines = [
            f"{self.model}: {amount(self.size, self.size_unit)}, using bands {bands}",
            *self.notes,
            f"training fitness {self.fitness:.1f} of 1000",
            self._held_out_line(),
            align((self.held_out or self.training).class_rows()),
        ]
        return "\n".join(lines)
