"""The confusion matrix and the figures that follow from it. A figure that is undefined is None, never 0."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.legend import Legend
from geneo.text.columns import percent


def ratio(part: float, whole: float) -> float | None:
    return float(part / whole) if whole else None


def disagreements(matrix: Array) -> tuple[float, float]:
    """The shares of quantity and of allocation disagreement (Pontius and Millones)."""
    quantity = np.abs(matrix.sum(axis=0) - matrix.sum(axis=1)).sum() / 2
    return float(quantity / matrix.sum()), float(max(matrix.sum() - np.trace(matrix) - quantity, 0) / matrix.sum())


@dataclass(frozen=True)
class ClassAccuracy:
    producers_accuracy: float | None
    users_accuracy: float | None
    f1: float | None
    iou: float | None


@dataclass(frozen=True, eq=False)
class Confusion:
    """Pixel counts. Rows are the reference and columns the map, both in the order of `legend`."""

    legend: Legend
    matrix: Array

    @classmethod
    def of(cls, legend: Legend, reference: Array, mapped: Array) -> "Confusion":
        """From two arrays of class indices."""
        count = len(legend)
        return cls(
            legend, np.bincount(reference.astype(np.intp) * count + mapped, minlength=count**2).reshape(count, -1)
        )

    @property
    def pixels(self) -> int:
        return int(self.matrix.sum())

    @property
    def overall_accuracy(self) -> float:
        return float(np.trace(self.matrix) / self.pixels)

    @property
    def kappa(self) -> float | None:
        chance = float((self.matrix.sum(axis=0) / self.pixels) @ (self.matrix.sum(axis=1) / self.pixels))
        return ratio(self.overall_accuracy - chance, 1 - chance)

    @property
    def per_class(self) -> list[ClassAccuracy]:
        totals = zip(np.diag(self.matrix), self.matrix.sum(axis=1), self.matrix.sum(axis=0), strict=True)
        return [
            ClassAccuracy(
                ratio(hit, true), ratio(hit, said), ratio(2 * hit, true + said), ratio(hit, true + said - hit)
            )
            for hit, true, said in totals
        ]

    @property
    def row_shares(self) -> list[list[float | None]]:
        return [[ratio(count, row.sum()) for count in row] for row in self.matrix]

    def to_dict(self) -> dict[str, Any]:
        quantity, allocation = disagreements(self.matrix)
        return {
            "classes": [entry.code for entry in self.legend],
            "names": [entry.name for entry in self.legend],
            "matrix": self.matrix.tolist(),
            "pixels": self.pixels,
            "overall_accuracy": self.overall_accuracy,
            "kappa": self.kappa,
            "quantity_disagreement": quantity,
            "allocation_disagreement": allocation,
            **{key: [vars(row)[key] for row in self.per_class] for key in ClassAccuracy.__annotations__},
        }

    def class_rows(self) -> list[list[str]]:
        """The figures per class as a table with a header."""
        rows = [
            [str(entry), f"{count:,}", *map(percent, vars(figures).values())]
            for entry, count, figures in zip(self.legend, self.matrix.sum(axis=1), self.per_class, strict=True)
        ]
        return [["class", "pixels", "producer's", "user's", "F1", "IoU"], *rows]
