"""All checks of a scene's values and of its map, made on samples of the tiles as they pass."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.mapping.checks import dates
from geneo.mapping.checks.drift import BandDrift, drift_message, measure_drift
from geneo.mapping.checks.novelty import novelty_problem, unfamiliar_share
from geneo.mapping.checks.same_ground import SameGround
from geneo.mapping.checks.survey import Cells, Spots
from geneo.model.file import program_digest
from geneo.model.ground import TrainingGround
from geneo.model.model import Model
from geneo.raster.lattice import Lattice
from geneo.raster.window import Window
from geneo.scene.scene import Scene
from geneo.system.threads import Workers

_FEWEST_PIXELS = 30
# Drift is measured on this many single pixels, or on fewer if they have several times so many bands.
_DRIFT_PIXELS = 40_000
_DRIFT_BANDS = 20


@dataclass(frozen=True)
class Verdict:
    """Each of `problems` names its remedy. The shares are None where the model or the scene cannot give them."""

    drift: tuple[BandDrift, ...] = ()
    problems: tuple[str, ...] = ()
    unfamiliar_share: float | None = None
    radiometry_share: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "drifted": bool(self.problems),
            "drift": [entry.to_dict() for entry in self.drift],
            "problems": list(self.problems),
            "unfamiliar_share": self.unfamiliar_share,
            "radiometry_share": self.radiometry_share,
        }


def _given(problems: list[str | None]) -> tuple[str, ...]:
    return tuple(problem for problem in problems if problem)


class Inspection:
    """It takes tiles of `bands`, from any thread. `remedy` is for a scene that differs from the same ground's."""

    def __init__(self, model: Model, scene: Scene, remedy: str) -> None:
        self._model = model
        self.scene = scene
        self._remedy = remedy
        self._ground = model.ground or TrainingGround()
        self._is_as_trained = self._ground.program == program_digest(model)
        self._dates = dates.date_count(model, scene)

        self.bands = model.program.reads
        thinning = max(1, len(self.bands) // _DRIFT_BANDS)
        self._pixel_lattice = Lattice.over(scene.grid.window, _DRIFT_PIXELS / thinning, side=1)
        self._pixels = np.full((len(self.bands), *self._pixel_lattice.shape), np.nan, model.program.precision)
        self._cells = Cells(scene.grid, self.bands, model.program)
        self._same_grounds = [
            SameGround(remembered, Spots.of(remembered, scene.grid, len(self.bands)), self._cells, model)
            for remembered in self._ground.scenes
        ]

    def take(self, window: Window, values: Array) -> None:
        self._pixel_lattice.copy_into(self._pixels, window, values)
        self._cells.take(window, values)
        for ground in self._same_grounds:
            ground.spots.take(window, values)

    def _date_problems(self, workers: Workers) -> list[str | None]:
        if self._dates == 1:
            return []
        ranges = self._ground.planes if self._is_as_trained else {}
        return [
            dates.offset_problem(self._model, self.scene, self._dates, workers),
            dates.order_problem(self._model, self.scene, self._cells, self._dates, ranges, workers),
        ]

    def _nearest_ground(self) -> SameGround | None:
        """Of several training scenes of this ground, the one whose radiometry matters least."""
        overlapping = [ground for ground in self._same_grounds if len(ground.shared)]
        return min(overlapping, key=lambda ground: math.inf if ground.effect is None else ground.effect, default=None)

    def _same_ground_problem(self, ground: SameGround) -> str | None:
        maps_an_event = self._dates > 1 and not self._model.classes
        problem = ground.radiometry_problem(maps_an_event)
        if problem is None and self._is_as_trained and not maps_an_event:
            problem = ground.share_problem()
        return f"{problem}; {self._remedy}" if problem else None

    def verdict(self, workers: Workers) -> Verdict:
        """Once all tiles have passed."""
        drift = measure_drift(self._model, dict(zip(self.bands, self._pixels, strict=True)))
        problems = [drift_message(self._model, drift)]
        if self._cells.mapped.sum() < _FEWEST_PIXELS:
            return Verdict(drift, _given(problems))

        problems += self._date_problems(workers)
        ground = self._nearest_ground()
        if ground:
            problems.append(self._same_ground_problem(ground))
        unfamiliar = None
        if self._is_as_trained:
            unfamiliar = unfamiliar_share(self._cells.planes(), self._ground.planes)
        problems.append(novelty_problem(unfamiliar))
        return Verdict(
            drift=drift,
            problems=_given(problems),
            unfamiliar_share=unfamiliar,
            radiometry_share=ground.effect if ground else None,
        )
