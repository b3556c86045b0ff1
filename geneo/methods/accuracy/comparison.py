"""The result of comparing a map with a reference, as text, CSV rows and JSON."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from geneo.arrays import Array
from geneo.methods.accuracy.matrix import Confusion, disagreements
from geneo.methods.accuracy.stratified import Stratified
from geneo.text.columns import align, percent

UNITS = ("counts", "percent", "hectares")
_CORNER = "reference \\ map"


@dataclass(frozen=True, eq=False)
class Comparison(Confusion):
    """A confusion matrix over the pixels valid in both. Hectares are None for a map without a CRS."""

    left_out: int  # labelled pixels on which the map has no class
    dropped: dict[str, int]
    mapped_pixels: list[int]  # over the whole map, labelled or not
    mapped_hectares: list[float] | None
    matrix_hectares: Array | None
    stratified: Stratified | None
    units: str = "counts"

    def to_dict(self) -> dict[str, Any]:
        return {
            **super().to_dict(),
            "matrix_percent": self.cells("percent"),
            "matrix_hectares": None if self.matrix_hectares is None else self.matrix_hectares.tolist(),
            "left_out": self.left_out,
            "dropped": self.dropped,
            "mapped_pixels": self.mapped_pixels,
            "mapped_hectares": self.mapped_hectares,
            **(self.stratified.to_dict() if self.stratified else {}),
        }

    def cells(self, units: str) -> list[list[Any]]:
        if units == "percent":
            return [[None if share is None else 100 * share for share in row] for row in self.row_shares]
        return (
            self.matrix_hectares if units == "hectares" and self.matrix_hectares is not None else self.matrix
        ).tolist()

    def matrix_rows(self) -> list[list[str]]:
        form = {"counts": "{:,}", "percent": "{:.1f}%", "hectares": "{:,.2f}"}[self.units]
        body = [["-" if cell is None else form.format(cell) for cell in row] for row in self.cells(self.units)]
        header = [_CORNER + " (ha)" * (self.units == "hectares"), *(str(entry.code) for entry in self.legend)]
        return [header, *([str(entry), *row] for entry, row in zip(self.legend, body, strict=True))]

    def class_rows(self) -> list[list[str]]:
        rows = super().class_rows()
        if self.mapped_hectares is None:
            return rows
        areas = ["mapped ha", *(f"{area:,.2f}" for area in self.mapped_hectares)]
        return [[*row, area] for row, area in zip(rows, areas, strict=True)]

    def summary(self) -> list[str]:
        kappa = "-" if self.kappa is None else f"{self.kappa:.3f}"
        quantity, allocation = disagreements(self.matrix)
        return [
            f"overall accuracy {percent(self.overall_accuracy)} on {self.pixels:,} pixels, kappa {kappa}",
            f"disagreement: {percent(quantity)} of quantity, {percent(allocation)} of allocation",
            f"the map left out {self.left_out:,} labelled pixels",
            *(f"not compared: {count:,} {reason}" for reason, count in self.dropped.items()),
        ]

    def __str__(self) -> str:
        parts = [align(self.matrix_rows()), align(self.class_rows()), "\n".join(self.summary())]
        return "\n\n".join(parts + ([str(self.stratified)] if self.stratified else []))

    def csv_rows(self) -> Iterator[list[Any]]:
        """The matrix, with each class's figures to its right and the overall ones below."""
        titles, count = [entry.name or entry.code for entry in self.legend], len(self.legend)
        columns = {key: self.to_dict()[key] for key in ("producers_accuracy", "users_accuracy", "f1", "iou")}
        columns["mapped_hectares"] = self.mapped_hectares or [None] * count
        totals = {"overall_accuracy": self.overall_accuracy, "kappa": self.kappa}
        if self.stratified:
            for key in ("hectares", "producers_accuracy", "users_accuracy"):
                columns[f"stratified_{key}"] = [part.value for part in getattr(self.stratified, key)]
                columns[f"stratified_{key}_ci95"] = [part.ci95 for part in getattr(self.stratified, key)]
            overall = self.stratified.overall_accuracy
            totals |= {"stratified_overall_accuracy": overall.value, "stratified_overall_accuracy_ci95": overall.ci95}

        def short(values: list[Any]) -> list[Any]:
            return [round(value, 6) if isinstance(value, float) else value for value in values]

        yield [_CORNER, *titles, *columns]
        for i, row in enumerate(self.cells(self.units)):
            yield short([titles[i], *row, *(column[i] for column in columns.values())])
        for key, value in totals.items():
            yield short([key, value, *[None] * (count + len(columns) - 1)])
