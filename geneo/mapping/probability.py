"""The raster that --probability writes, and the account of what its values mean."""

import logging
import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geneo.arrays import Array
from geneo.errors import listing
from geneo.legend.classes import Legend
from geneo.mapping.results import RasterResult
from geneo.methods.calibration.curve import Curve, softened
from geneo.methods.program import Bands, Prediction
from geneo.model.calibration import FEW, HELD_OUT, INSIDE_PATCHES, OLD_MAP, TRAINING
from geneo.model.file import program_digest
from geneo.model.model import Model
from geneo.raster.tags import CALIBRATED_TAG, PROBABILITY_TAG
from geneo.system.folders import shown_path

log = logging.getLogger(__name__)

_RETRAIN = "train it anew with a --holdout above 0 to calibrate it"
_DOUBTS = {
    FEW: "are too few to tell the probabilities within 4 points",
    INSIDE_PATCHES: "lie inside patches, so the probabilities are likely too sure at edges and on other ground",
}
_BETTER_LABELS = "several hundred random points would calibrate it for the whole map"
_WITHOUT_HELD_OUT = {
    TRAINING: "fitted to the training labels, as none were held out, so they are likely too sure",
    OLD_MAP: "fitted to an earlier map by geneo update, and not to true labels",
    None: "from a curve that does not say what it was fitted to",
}
_SOFTMAX = "the softmax of its answers, which ranks pixels but gives no true chances"
_WITHOUT_CURVE = {
    "tree": "the class shares of the training pixels in each leaf, which are too sure in small leaves",
    "cluster": "the softmax of minus the distances to the centres, which ranks pixels but gives no true chances",
}
_LOGISTIC = "the logistic function of its answer less its threshold, which ranks pixels but gives no true chances"


@dataclass(frozen=True)
class Meaning:
    """What a model's probabilities are.

    `about` says so in words that follow 'the probabilities are'. `remedy` is given if they should not be relied on.
    """

    calibrated: bool
    about: str
    remedy: str | None = None
    doubts: tuple[str, ...] = ()

    @property
    def sentence(self) -> str:
        return f"the probabilities are {self.about}" + (f"; {self.remedy}" if self.remedy else "")

    @property
    def tags(self) -> dict[str, str]:
        state = "doubtful" if self.doubts else "yes"
        return {CALIBRATED_TAG: state if self.calibrated else "no", PROBABILITY_TAG: self.sentence}

    def to_dict(self) -> dict[str, Any]:
        return {"calibrated": self.calibrated, "doubts": list(self.doubts), "meaning": self.sentence}

    def warn(self, subject: object) -> None:
        """Warn if the probabilities should not be relied on."""
        if self.remedy:
            log.warning("%s: %s", subject, self.sentence)


def _without_calibration(model: Model) -> Meaning:
    instead = _WITHOUT_CURVE.get(model.kind.name, _SOFTMAX if model.classes else _LOGISTIC)
    remedy = _RETRAIN if model.kind.can_be_updated else "train a model on labels to get calibrated ones"
    return Meaning(False, f"not calibrated, as the model has no calibration: they are {instead}", remedy)


def _untested_classes(model: Model) -> Legend:
    tested = model.scores.held_out_per_class
    return tuple(entry for entry in model.legend if tested and entry.code not in tested)


def meaning_of(model: Model) -> Meaning:
    """Say what the model's probabilities rest on."""
    calibration = model.calibration
    if calibration is None:
        return _without_calibration(model)
    if calibration.program not in (None, program_digest(model)):
        about = "not calibrated, as the model was edited after training: they follow its curve from before the edit"
        return Meaning(False, about, _RETRAIN)
    if calibration.fitted_to != HELD_OUT:
        return Meaning(False, f"not calibrated: they are {_WITHOUT_HELD_OUT[calibration.fitted_to]}", _RETRAIN)

    clauses = ["calibrated on held-out labels"]
    if calibration.doubts:
        clauses[0] += ", but those " + ", and ".join(_DOUBTS[doubt] for doubt in calibration.doubts)
    if untested := _untested_classes(model):
        clauses.append(f"no label of class {listing(untested)} was held out")
    if calibration.offsets:
        clauses.append("the map favours rare classes, so its class is not always the likeliest")
    return Meaning(True, "; ".join(clauses), _BETTER_LABELS if calibration.doubts else None, calibration.doubts)


class Probabilities:
    """Computes a model's probabilities: a plane for each class, and so two for a mask."""

    def __init__(self, model: Model) -> None:
        self._curve = model.calibration.curve(model.legend) if model.calibration else Curve()
        self._program = softened(model.program, self._curve.small_leaves)
        self._reads_own_answers = self._program is model.program

    def of(self, bands: Bands, prediction: Prediction | None = None) -> Array:
        """The probabilities in a padded tile. The model's own `prediction`, with its answers, may save running it."""
        if prediction is None or not self._reads_own_answers:
            prediction = self._program.run(bands, answers=True)
        return self._curve.probabilities(self._program, prediction)


@dataclass(frozen=True)
class ProbabilityResult(RasterResult):
    """The raster that --probability wrote. It has a band for each class of `legend`."""

    path: Path
    legend: Legend
    meaning: Meaning

    @classmethod
    def of(cls, model: Model, path: Path | None) -> "ProbabilityResult | None":
        return cls(path, model.answer_classes, meaning_of(model)) if path else None

    def on_an_unlike_scene(self) -> "ProbabilityResult":
        """This result for a scene in which the checks found a problem, so that no calibration holds for it."""
        if not self.meaning.calibrated:
            return self
        about = "not calibrated for this scene, since the checks found a problem with it"
        return replace(self, meaning=replace(self.meaning, calibrated=False, about=about))

    @property
    def calibrated(self) -> bool:
        """Whether the probabilities were calibrated on held-out labels."""
        return self.meaning.calibrated

    def __fspath__(self) -> str:
        return os.fspath(self.path)

    def to_dict(self) -> dict[str, Any]:
        return {"path": str(self.path), "classes": [entry.code for entry in self.legend], **self.meaning.to_dict()}

    def __str__(self) -> str:
        return f"{shown_path(self.path)}: the probabilities are {self.meaning.about}"
