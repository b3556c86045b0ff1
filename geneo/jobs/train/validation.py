"""A model's accuracy on labels that it was not fitted to, with a confidence interval for that figure."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import listing
from geneo.jobs.accuracy.matrix import Confusion
from geneo.legend.classes import Legend, codes_of
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import Units
from geneo.text.columns import percent

_Z = 1.96  # standard deviations on each side of a 95% interval
# Labels with this many pixels per independent observation count as drawn areas. Labels with fewer count as single
# points, which may well be a fair sample of the map, edges included.
_DRAWN_PIXELS = 4

_INSIDE_PATCHES = "the labels lie inside patches, so that figure holds for such ground; the whole map will score lower"
_PLURALS = {"patch": "patches"}
_UNKNOWN_IF_UNTESTED = ("users_accuracy", "f1", "iou")  # JSON figures that are null for a class with no held-out pixel


class Interval(NamedTuple):
    low: float
    high: float


def _wilson(share: float, count: float) -> Interval:
    """Wilson's 95% interval for a share that was measured on `count` independent observations."""
    spread = _Z**2 / count
    centre = (share + spread / 2) / (1 + spread)
    half_width = np.sqrt(share * (1 - share) * spread + spread**2 / 4) / (1 + spread)
    return Interval(max(0.0, float(centre - half_width)), min(1.0, float(centre + half_width)))


def clustered_interval(is_right: Array, cluster: Array, most_observations: float) -> Interval:
    """A 95% interval for the accuracy of pixels that come in clusters, such as polygons.

    It is Wilson's interval, for the number of independent pixels that would give the same variance as the clusters do.
    That number is capped at `most_observations`, because a few clusters that all happen to be right would otherwise
    seem to prove the model perfect.
    """
    accuracy = float(is_right.mean())
    clusters = len(np.unique(cluster))
    excess = np.bincount(cluster, is_right - accuracy) / len(is_right)
    variance = float(excess @ excess) * clusters / max(1, clusters - 1)

    observations = most_observations
    if clusters == 1:
        observations = 1
    elif variance > 0:
        observations = min(observations, accuracy * (1 - accuracy) / variance)
    return _wilson(accuracy, observations)


def _evenness(units: Units) -> float:
    """How even the units are in size: Kish's effective number of units, divided by their actual number.

    It is 1 for units of one size, and smaller the more that a few large units decide the score.
    """
    _, sizes = np.unique(units.number, return_counts=True)
    return float(sizes.mean() ** 2 / (sizes**2).mean())


def has_areas(examples: Examples, units: Units) -> bool:
    """Whether labels that were drawn in these units are areas, and not single points."""
    return units.kind == "polygon" or len(examples) >= _DRAWN_PIXELS * examples.effective_size


def interval_text(interval: Interval) -> str:
    """An interval as text, in percent."""
    return f"{percent(interval.low)} to {percent(interval.high)}"


@dataclass(frozen=True)
class Validation:
    """A model's score on held-out labels, and how those labels were held out.

    `by` is the kind of unit that was held out whole: scene, polygon, patch, point or block. `units` is how many were
    held out. With several `folds`, the units were held out in turn. `interval` is the 95% interval of the overall
    accuracy.
    """

    confusion: Confusion
    by: str
    units: int
    folds: int
    interval: Interval
    inside_patches: bool  # whether the labels avoid the edges between classes
    mapped_shares: list[Interval] | None  # each class's least and greatest share of the map, over the folds

    @classmethod
    def of(
        cls, legend: Legend, unseen: Examples, predicted: Array, units: Units, shares_by_fold: list[Array]
    ) -> "Validation":
        """Score the classes that were `predicted` for the `unseen` pixels, which were held out in `units`.

        `shares_by_fold` holds each fold's share of the map for each class. It is empty for a single holdout.
        """
        mapped_shares = None
        if len(shares_by_fold) > 1 and np.sum(shares_by_fold):
            mapped_shares = [Interval(min(shares), max(shares)) for shares in np.transpose(shares_by_fold).tolist()]
        is_drawn = len(shares_by_fold) > 1 and has_areas(unseen, units)
        return cls(
            confusion=Confusion.of(legend, unseen.target, predicted),
            by=units.kind,
            units=len(np.unique(units.number)),
            folds=max(1, len(shares_by_fold)),
            interval=clustered_interval(
                predicted == unseen.target, units.number, unseen.effective_size * _evenness(units)
            ),
            inside_patches=is_drawn and not unseen.is_full_of_edges,
            mapped_shares=mapped_shares,
        )

    @property
    def _untested(self) -> list[int]:
        """The indices of the classes of which no pixel was held out."""
        return np.flatnonzero(self.confusion.matrix.sum(axis=1) == 0).tolist()

    def to_dict(self) -> dict[str, Any]:
        figures = self.confusion.to_dict()
        for name in _UNKNOWN_IF_UNTESTED:
            for index in self._untested:
                figures[name][index] = None
        codes = codes_of(self.confusion.legend)
        return {
            "by": self.by,
            **figures,
            "interval": list(self.interval),
            "units": self.units,
            "folds": self.folds,
            "untested": [codes[index] for index in self._untested],
            "inside_patches": self.inside_patches,
            "mapped_share_range": self.mapped_shares and [list(shares) for shares in self.mapped_shares],
        }

    def summary(self) -> list[str]:
        """The lines of text that state the held-out accuracy and its caveats."""
        accuracy = f"{percent(self.confusion.overall_accuracy)} (95% interval: {interval_text(self.interval)})"
        units = _PLURALS.get(self.by, f"{self.by}s")
        method = f"in {units} that the search never saw"
        if self.folds > 1:
            method = f"by {self.folds}-fold cross-validation over {self.units:,} {units}"
        lines = [f"held-out accuracy {accuracy} on {self.confusion.pixels:,} pixels, {method}"]
        if self.inside_patches:
            lines.append(_INSIDE_PATCHES)
        if untested := [self.confusion.legend[index] for index in self._untested]:
            lines.append(f"class {listing(untested)} could not be tested; label it in more places")
        return lines

    def class_rows(self) -> list[list[str]]:
        """The table of accuracy per class, as a header and then a row for each class."""
        header, *rows = self.confusion.class_rows()
        for index in self._untested:
            rows[index][1:] = ["untested"] + ["-"] * (len(header) - 2)
        if self.mapped_shares:
            header.append("of the map, by fold")
            for row, shares in zip(rows, self.mapped_shares, strict=True):
                row.append(interval_text(shares))
        return [header, *rows]
