"""The probabilities of `update`, which has no true labels of this year to calibrate them on.

They follow the map's sources. Ground that keeps its class keeps last year's model's probabilities. The rest gets those
of this year's model, which is taken to be no more often right than the model that it learnt from.
"""

from pathlib import Path
from typing import Any

import numpy as np

from geneo.arrays import INVALID, Array
from geneo.jobs.train.fitting import Fitted
from geneo.jobs.years.update.year_pair import DateImage, YearPair
from geneo.mapping.outputs import probability_spec
from geneo.mapping.probability import Meaning, Probabilities, ProbabilityResult, meaning_of
from geneo.methods.calibration.fitting import no_surer_than
from geneo.methods.learning.examples import Examples
from geneo.model.calibration import OLD_MAP, Calibration
from geneo.model.file import with_calibration
from geneo.model.model import Model

_LEAD = np.float32(1.0001)  # the least ratio of the mapped class's probability to any other's


def with_inherited_calibration(model: Model, fitted: Fitted[Any], old: Model, examples: Examples) -> Model:
    """This year's model, with a curve that claims no more than the held-out accuracy of the `old` one."""
    curve = fitted.calibration.curve(model.legend)
    if old.scores.held_out is not None:
        curve = no_surer_than(old.scores.held_out, curve, model.program, examples)
    return with_calibration(model, Calibration.of(curve, model.legend, OLD_MAP))


def _meaning(years: YearPair) -> Meaning:
    """Say what the probabilities are. A remedy, and so a warning, is passed on only from last year's model."""
    sources = "this year's model's, fitted to last year's map"
    if not years.before_map:
        sources = f"last year's model's where the class was kept, and elsewhere {sources}"
    about = f"not calibrated on this year's ground: they are {sources}"
    inherited = meaning_of(years.model)
    if inherited.remedy and not years.before_map:
        about += f"; those of last year's model are {inherited.about}"
        return Meaning(False, about, inherited.remedy, inherited.doubts)
    return Meaning(False, about)


def probability_result(years: YearPair, path: Path | None) -> ProbabilityResult | None:
    """The account of the raster at `path`, if one is wanted."""
    if path is None:
        return None
    return ProbabilityResult(path, years.legend[1:] if years.is_mask else years.legend, _meaning(years))


def _with_likeliest(probabilities: Array, classes: Array) -> Array:
    """Raise each pixel's class just enough to be the likeliest, and make the sums 1, or NaN where there is no class."""
    rival = np.zeros(classes.shape, np.float32)
    for index, plane in enumerate(probabilities):
        np.maximum(rival, plane, out=rival, where=classes != index)
    least = np.maximum(_LEAD * rival, np.finfo(np.float32).eps)

    total = np.where(classes == INVALID, np.float32(np.nan), np.float32(0))
    for index, plane in enumerate(probabilities):
        np.maximum(plane, least, out=plane, where=classes == index)
        total += plane
    probabilities /= total
    return probabilities


class UpdateProbabilities:
    """Computes the raster of --probability, one tile at a time.

    `legend_index` has the index in the map's legend of each class of this year's `model`.
    """

    def __init__(self, result: ProbabilityResult, years: YearPair, model: Model, legend_index: Array) -> None:
        self._years = years
        self._model = model
        self._new_indices = legend_index[: len(model.legend)]
        self._old_indices = years.in_legend(np.arange(len(years.model.legend), dtype=np.uint8))
        self._this_years = Probabilities(model)
        self._last_years = None if years.before_map else Probabilities(years.model)
        self.result = result
        self.spec = probability_spec(model, result.legend, result.meaning)

    def blank(self, shape: tuple[int, int]) -> Array:
        return np.full((len(self.result.legend), *shape), np.nan, np.float32)

    def of_tile(self, now: DateImage, then: DateImage, inner: tuple[Any, ...], classes: Array, is_kept: Array) -> Array:
        """The bands of a tile, which is the part `inner` of both years' images.

        `classes` are those of this year's map, and `is_kept` flags the pixels that have them from last year.
        """
        probabilities = np.zeros((len(self._years.legend), *classes.shape), np.float32)
        probabilities[self._new_indices] = self._this_years.of(now.inputs(self._model.program))[inner]
        if self._last_years:
            last_years = self._last_years.of(then.inputs(self._years.model.program))[inner]
            probabilities[:, is_kept] = 0
            for index, plane in zip(self._old_indices, last_years, strict=True):
                np.copyto(probabilities[index], plane, where=is_kept)
        np.nan_to_num(probabilities, copy=False)
        return _with_likeliest(probabilities, classes)[-len(self.result.legend) :]
