"""The result of a training command, as a Python object, as text and as JSON."""

import os
from dataclasses import dataclass, field
from html import escape
from pathlib import Path
from typing import Any

from geneo.errors import listing
from geneo.jobs.accuracy.matrix import Confusion
from geneo.jobs.train.validation import Validation
from geneo.mapping.filling import SeriesReport
from geneo.mapping.probability import ProbabilityResult
from geneo.options.output_formats import MODEL, require_format
from geneo.system.folders import shown_path
from geneo.system.staging import copy_whole
from geneo.text.columns import align, amount
from geneo.text.decode import read_text
from geneo.text.display import Displayed


@dataclass(frozen=True)
class TrainingResult(Displayed):
    """A trained model's file, size and scores. Any function that takes a model also takes this result.

    `fitness` is out of 1000, on the training labels. `held_out` scores labels that the search never saw, and
    `validation` says how they were held out and how certain that score is. `bands` are the bands that the model uses,
    counted from 1. `pixels` counts the usable labelled pixels by class code, and `dropped` counts the labels that were
    left out, by reason. `series` says how a series was read, and `layers` names the model's bands by layer and period.
    `probability` is the raster of that option, if it was given.
    """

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
    validation: Validation | None = None
    series: SeriesReport | None = None
    layers: tuple[str, ...] = ()
    probability: ProbabilityResult | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.model)

    @property
    def text(self) -> str:
        """The text of the model file."""
        return read_text(self.model)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Copy the model file to `path`."""
        require_format(path, MODEL)
        return copy_whole(self.model, Path(path))

    def _more_html(self) -> str:
        if not self.model.is_file():
            return ""
        return f"<details><summary>The model</summary><pre>{escape(self.text)}</pre></details>"

    def to_dict(self) -> dict[str, Any]:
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
            "held_out": self.validation.to_dict() if self.validation else None,
            "series": self.series.to_dict() if self.series else None,
            "probability": self.probability.to_dict() if self.probability else None,
            **self.details,
        }

    def _score_lines(self) -> list[str]:
        if self.validation:
            return [*self.validation.summary(), align(self.validation.class_rows())]
        caveat = "no labels were held out, so these figures are on the training labels and flatter the model"
        return [caveat, align(self.training.class_rows())]

    def __str__(self) -> str:
        bands = "; ".join(self.layers) or f"bands {listing(self.bands, most=40) or 'none'}"
        lines = [
            f"{shown_path(self.model)}: {amount(self.size, self.size_unit)}, using {bands}",
            *([str(self.series)] if self.series else []),
            *self.notes,
            f"training fitness {self.fitness:.1f} of 1000",
            *self._score_lines(),
            *([str(self.probability)] if self.probability else []),
        ]
        return "\n".join(lines)
