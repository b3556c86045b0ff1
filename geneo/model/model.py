"""The model: a program, with all that is known about the bands it expects and the classes it maps."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.bands import BandInfo, PickedBands, Timeline, TrainingBands
from geneo.legend.classes import OTHER, Legend, MapClass, mask_legend
from geneo.legend.masks import renamed_mask
from geneo.legend.notation import only_renamed
from geneo.methods.descriptions import Rules, Vocabulary
from geneo.methods.feature.program import Extractor
from geneo.methods.program import Program
from geneo.model.band_words import band_words, layer_words
from geneo.model.calibration import Calibration
from geneo.model.kinds import ModelKind, kind_of
from geneo.model.training_summary import TrainingSummary
from geneo.options.values import Named
from geneo.text.numbers import rounded

PERCENTILES = (2, 50, 98)


@dataclass(frozen=True)
class BandStatistics:
    """The 2nd, 50th and 98th percentiles of a band's values."""

    low: float
    median: float
    high: float

    @classmethod
    def of(cls, values: Array) -> "BandStatistics":
        """Measure the percentiles of `values`, rounded to four significant digits for a model file."""
        return cls(*(rounded(value, 4) for value in np.percentile(values, PERCENTILES)))


@dataclass(frozen=True)
class Scores:
    """The fitness out of 1000 on the training labels, and the accuracy on labels that the search never saw."""

    fitness: float | None = None
    held_out: float | None = None  # the overall accuracy, from 0 to 1
    held_out_pixels: int | None = None
    held_out_by: str | None = None  # the unit in which labels were held out, such as polygon or scene
    # The share of each class's held-out pixels that were mapped as that class, by its code in the map. A class of which
    # no pixel was held out has no entry.
    held_out_per_class: dict[int, float] | None = None


@dataclass(frozen=True)
class Model:
    """A program, with its bands, its classes and the record of its training.

    A mask model has no `classes`. Its `feature` lists the label classes that count as true, if they are known,
    and `other` is its class 0.
    """

    program: Program
    bands: tuple[BandInfo, ...]
    classes: Legend = ()
    feature: Legend = ()
    other: MapClass = OTHER
    statistics: dict[int, BandStatistics] = field(default_factory=dict)  # by band, counted from 0
    picks: tuple[PickedBands, ...] = ()  # the training's --bands; several if its scenes had their own
    qa: tuple[str, ...] = ()  # the training's --qa
    qa_band: str = ""
    band_names: tuple[str, ...] = ()
    scores: Scores = Scores()
    trained_on: tuple[str, ...] = ()  # the fingerprint of each training scene's labels
    training_summary: TrainingSummary | None = None
    timeline: Timeline | None = None  # the calendar and the layers of a model that reads a series
    calibration: Calibration | None = None

    @property
    def kind(self) -> ModelKind[Any]:
        return kind_of(self.program)

    @property
    def clue_planes(self) -> Extractor:
        """The extractor of the planes in terms of which the model's classes are described in plain words."""
        return self.kind.describer.clue_planes(self.program)

    @property
    def training_bands(self) -> TrainingBands:
        """The record of how the training picked its bands, with which the same bands are picked from a new scene."""
        dates = self.training_summary.dates if self.training_summary else None
        has_zeros = sum(0 in (band.low, band.high) for band in self.statistics.values()) > 1
        return TrainingBands(
            self.picks, self.bands, self.band_names, self.qa_band, dates, self.timeline, has_zeros=has_zeros
        )

    @property
    def legend(self) -> Legend:
        """The classes of the model's map, in the order of their indices."""
        return self.classes or mask_legend(self.feature, self.other)

    @property
    def answer_classes(self) -> Legend:
        """The class that each answer plane scores: every class, or only the true class of a mask."""
        return self.classes or self.legend[1:]

    @property
    def vocabulary(self) -> Vocabulary:
        """The names of the model's bands and classes, for use in its formulas and phrases."""
        return Vocabulary(
            band_words=band_words(self.bands, self.timeline),
            legend=self.legend,
            answer_classes=self.answer_classes,
            timeline=self.timeline,
            layer_words=layer_words(self.bands, self.timeline) if self.timeline else (),
        )

    @property
    def rules(self) -> Rules:
        """The whole program, stated exactly in the model's own vocabulary."""
        return self.kind.describer.rules(self.program, self.vocabulary)

    def with_class_names(self, class_names: Named | None) -> "Model":
        """The model with its classes renamed as --class-names asks."""
        if self.classes:
            return replace(self, classes=only_renamed(self.classes, class_names))
        feature, other = renamed_mask(self.feature, self.other, class_names)
        return replace(self, feature=feature, other=other)

    def band_name(self, band: int) -> str:
        """The name of a band in messages, such as 'band 4 (nir)'. `band` counts from 0."""
        if self.timeline and self.timeline.is_dated(band):
            layer = self.timeline.layer_name(self.timeline.layer_of(band))
            return f"{layer} in {self.timeline.calendar.name(self.timeline.period_of(band))}"
        if title := self.bands[band].title:
            return f"band {band + 1} ({title})"
        return f"band {band + 1}"
