"""Accuracy and area from a reference sample stratified by map class (Olofsson and others, 2014)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.legend import Legend
from geneo.methods.accuracy.matrix import disagreements
from geneo.text.columns import align, percent

_Z = 1.96


@dataclass(frozen=True)
class Estimate:
    """A value and the half-width of its 95% interval."""

    value: float | None
    ci95: float | None

    @classmethod
    def of(cls, value: float, variance: float, scale: float | None = 1.0) -> "Estimate":
        if scale is None:
            return cls(None, None)
        return cls(*(float(x * scale) if np.isfinite(x) else None for x in (value, _Z * np.sqrt(variance))))

    def as_percent(self) -> str:
        return percent(self.value) + ("" if self.ci95 is None else f" +/- {100 * self.ci95:.1f}")

    def as_hectares(self) -> str:
        return (
            "-"
            if self.value is None
            else f"{self.value:,.1f}" + ("" if self.ci95 is None else f" +/- {self.ci95:,.1f}")
        )


@dataclass(frozen=True)
class Stratified:
    """Estimates for the whole map. The lists follow `legend`."""

    legend: Legend
    overall_accuracy: Estimate
    users_accuracy: list[Estimate]
    producers_accuracy: list[Estimate]
    share: list[Estimate]
    hectares: list[Estimate]
    quantity_disagreement: float
    allocation_disagreement: float

    def to_dict(self) -> dict[str, Any]:
        figures: dict[str, Any] = {
            "overall_accuracy": self.overall_accuracy.value,
            "overall_accuracy_ci95": self.overall_accuracy.ci95,
            "quantity_disagreement": self.quantity_disagreement,
            "allocation_disagreement": self.allocation_disagreement,
        }
        for key in ("users_accuracy", "producers_accuracy", "share"):
            figures[key] = [estimate.value for estimate in getattr(self, key)]
            figures[f"{key}_ci95"] = [estimate.ci95 for estimate in getattr(self, key)]
        areas = [
            {"class": entry.code, "name": entry.name, "hectares": area.value, "ci95": area.ci95}
            for entry, area in zip(self.legend, self.hectares, strict=True)
        ]
        return {"stratified": figures, "areas": areas}

    def rows(self) -> list[list[str]]:
        columns = zip(self.legend, self.hectares, self.share, self.producers_accuracy, self.users_accuracy, strict=True)
        body = [
            [str(entry), area.as_hectares(), *(part.as_percent() for part in rest)] for entry, area, *rest in columns
        ]
        return [["class", "hectares", "share", "producer's", "user's"], *body]

    def __str__(self) -> str:
        return "\n".join([
            "stratified estimates for the whole map, with 95% intervals (the figures above are raw counts)",
            align(self.rows()),
            f"estimated overall accuracy {self.overall_accuracy.as_percent()}",
        ])  # fmt: skip


def estimate(legend: Legend, counts: Array, sizes: Array, mapped_as: Array, hectares: float | None) -> Stratified:
    """`counts` has a row per stratum and a column per reference class; `sizes` are the strata's areas.

    A stratum is one code of the map, and `mapped_as` is its class: --class merges classes, but not their strata.
    """
    share, sampled = (sizes / sizes.sum())[:, None], counts.sum(axis=1, keepdims=True)
    own = mapped_as[:, None] == np.arange(len(legend))
    with np.errstate(divide="ignore", invalid="ignore"):
        q = counts / sampled
        cells, terms = share * q, share**2 * q * (1 - q) / (sampled - 1)
        area, mapped, right = cells.sum(axis=0), (share * own).sum(axis=0), (cells * own).sum(axis=0)
        inside, outside = np.where(own, terms, 0).sum(axis=0), np.where(own, 0, terms).sum(axis=0)
        producers = right / area
        spread = ((1 - producers) ** 2 * inside + producers**2 * outside) / area**2
        users = list(map(Estimate.of, right / mapped, inside / mapped**2))
    return Stratified(
        legend,
        Estimate.of(right.sum(), inside.sum()),
        users,
        list(map(Estimate.of, producers, spread)),
        list(map(Estimate.of, area, inside + outside)),
        [Estimate.of(value, variance, hectares) for value, variance in zip(area, inside + outside, strict=True)],
        *disagreements(own.T @ cells),
    )
