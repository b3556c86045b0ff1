"""All checks of a scene's values and of its map, made on samples of the tiles as they pass."""

import logging
import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.errors import QualityError
from geneo.mapping.checks import dates, gaps, other_year
from geneo.mapping.checks.drift import BandDrift, Witness, drift_message, measure_drift, statistics_of
from geneo.mapping.checks.novelty import novelty_problem, unfamiliar_share
from geneo.mapping.checks.same_area import SameArea
from geneo.mapping.checks.survey import Cells, Spots
from geneo.mapping.filling import FillCounter, SeriesReport
from geneo.mapping.matching import Match
from geneo.model.file import program_digest
from geneo.model.model import Model
from geneo.model.training_summary import TrainingSummary
from geneo.raster.lattice import Lattice
from geneo.raster.window import Window
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers

log = logging.getLogger(__name__)
_FEWEST_PIXELS = 30
# Drift is measured on this many single pixels, or on fewer if they have several times so many bands.
_DRIFT_PIXELS = 40_000
_DRIFT_BANDS = 20
# The whole scene around a study area is sampled with this many cells, of this many pixels along a side.
_SURROUNDING_CELLS = 64
_SURROUNDING_SIDE = 16


@dataclass(frozen=True)
class Verdict:
    """What the checks found. Each of `problems` names its remedy. A share is None if it could not be measured."""

    drift: tuple[BandDrift, ...] = ()
    problems: tuple[str, ...] = ()
    unfamiliar_share: float | None = None
    radiometry_share: float | None = None
    # Only a series has these.
    series: SeriesReport | None = None
    gap_loss: float | None = None  # the share of the map that the gaps which the training lacked are likely to change
    map_difference: float | None = None  # the share of a training scene's ground that has another class now
    class_shift: float | None = None  # of the classes' means since training, in standard deviations of the planes

    def to_dict(self) -> dict[str, Any]:
        return {
            "drifted": bool(self.problems),
            "drift": [entry.to_dict() for entry in self.drift],
            "problems": list(self.problems),
            "unfamiliar_share": self.unfamiliar_share,
            "radiometry_share": self.radiometry_share,
            "series": self.series.to_dict() if self.series else None,
            "gap_loss": self.gap_loss,
            "map_difference": self.map_difference,
            "class_shift": self.class_shift,
        }


def _given(problems: list[str | None]) -> tuple[str, ...]:
    return tuple(problem for problem in problems if problem)


class Inspection(ABC):
    """Samples a scene's tiles as they are mapped, and then runs every check on the samples.

    Any thread may give `take` a tile of `bands`, and `take_classes` the model's classes for it. `remedy` ends the
    warning for a scene that covers a training scene's area but differs from it.
    """

    def __init__(self, model: Model, scene: Scene, remedy: str) -> None:
        self._model = model
        self.scene = scene
        self._remedy = remedy
        self._summary = model.training_summary or TrainingSummary()
        self._is_as_trained = self._summary.program == program_digest(model)

        self.bands = model.program.reads
        thinning = max(1, len(self.bands) // _DRIFT_BANDS)
        self._pixel_lattice = Lattice.over(scene.grid.window, _DRIFT_PIXELS / thinning, side=1)
        self._pixels = np.full((len(self.bands), *self._pixel_lattice.shape), np.nan, model.program.precision)
        self._cells = Cells(scene.grid, self.bands, model.program)

    def take(self, window: Window, values: Array, filled: Array | None) -> None:
        self._pixel_lattice.copy_into(self._pixels, window, values)
        self._cells.take(window, values)

    def take_classes(self, window: Window, classes: Array) -> None:  # noqa: B027
        """Only a series has its map compared with the training's."""

    @abstractmethod
    def _judge(self, workers: Workers) -> Verdict:
        """Run the checks that suit this kind of scene."""

    def _unfamiliar_share(self) -> float | None:
        return unfamiliar_share(self._cells.planes(), self._summary.planes) if self._is_as_trained else None

    def _witnesses(self, workers: Workers) -> Iterator[Witness]:
        """Yield other ground that can vouch for the band order: the rest of the scene, if there is a study area."""
        if outside := self.scene.outside:
            whole = self.scene.with_surroundings
            lattice = Lattice.over(whole.grid.reach, whole.affordable_cells(_SURROUNDING_CELLS), _SURROUNDING_SIDE)
            read = SceneReader(whole, self.bands).for_lattice(lattice)
            image = lattice.read(lambda window: np.where(outside.covers(window), read(window), np.nan), workers)
            yield Witness(statistics_of(self._model, dict(zip(self.bands, image, strict=True))), then={})

    def verdict(self, workers: Workers) -> Verdict:
        """Run the checks. Call this once all tiles have passed."""
        drift = measure_drift(self._model, dict(zip(self.bands, self._pixels, strict=True)), self._witnesses(workers))
        verdict = self._judge(workers)
        problems = [*self.scene.doubts, drift_message(self._model, drift), *verdict.problems]
        return replace(verdict, drift=drift, problems=_given(problems))


class _StackInspection(Inspection):
    """The checks of one date, or of a few, such as before and after a fire."""

    def __init__(self, model: Model, scene: Scene, remedy: str) -> None:
        super().__init__(model, scene, remedy)
        self._dates = scene.dates
        self._same_areas = [
            SameArea(training_scene, Spots.of(training_scene, scene.grid, len(self.bands)), self._cells, model)
            for training_scene in self._summary.scenes
        ]

    def take(self, window: Window, values: Array, filled: Array | None) -> None:
        super().take(window, values, filled)
        for area in self._same_areas:
            area.spots.take(window, values)

    def _witnesses(self, workers: Workers) -> Iterator[Witness]:
        yield from filter(None, (area.witness for area in self._same_areas))
        yield from super()._witnesses(workers)

    def _date_problems(self, workers: Workers) -> list[str | None]:
        if self._dates == 1:
            return []
        ranges = self._summary.planes if self._is_as_trained else {}
        return [
            dates.offset_problem(self._model, self.scene, self._dates, workers),
            dates.order_problem(self._model, self.scene, self._cells, self._dates, ranges, workers),
        ]

    def _nearest_training_scene(self) -> SameArea | None:
        """Among the training scenes that this one overlaps, the one whose radiometry changes the map least."""
        overlapping = [area for area in self._same_areas if len(area.shared)]
        return min(overlapping, key=lambda area: math.inf if area.effect is None else area.effect, default=None)

    def _same_area_problem(self, area: SameArea) -> str | None:
        maps_an_event = self._dates > 1 and not self._model.classes
        problem = area.radiometry_problem(maps_an_event)
        if problem is None and self._is_as_trained and not maps_an_event:
            problem = area.share_problem()
        return f"{problem}; {self._remedy}" if problem else None

    def _judge(self, workers: Workers) -> Verdict:
        if self._cells.mapped.sum() < _FEWEST_PIXELS:
            return Verdict()
        problems = self._date_problems(workers)
        area = self._nearest_training_scene()
        if area:
            problems.append(self._same_area_problem(area))
        unfamiliar = self._unfamiliar_share()
        return Verdict(
            problems=_given([*problems, novelty_problem(unfamiliar)]),
            unfamiliar_share=unfamiliar,
            radiometry_share=area.effect if area else None,
        )


class _SeriesInspection(Inspection):
    """The checks of a series. They read nothing beyond the tiles that they are given."""

    def __init__(self, model: Model, scene: Scene, remedy: str, changed_ground: float | None) -> None:
        super().__init__(model, scene, remedy)
        assert scene.series is not None
        self._series = scene.series
        self._changed_ground = changed_ground
        self._fill_counter = FillCounter(scene.series, self.bands)
        training_scenes = self._summary.scenes if self._is_as_trained else ()
        self._maps = [(trained.map, Spots.of(trained, scene.grid, band_count=1)) for trained in training_scenes]

    def take(self, window: Window, values: Array, filled: Array | None) -> None:
        assert filled is not None
        super().take(window, values, filled)
        self._fill_counter.take(values, filled)

    def take_classes(self, window: Window, classes: Array) -> None:
        for _, spots in self._maps:
            spots.take(window, classes[None])

    def _nearest_training_map(self) -> other_year.SharedMap | None:
        """Among the maps of the training scenes that this one overlaps, the one that is most like its own."""
        overlapping = [shared for letters, spots in self._maps if (shared := other_year.SharedMap.of(letters, spots))]
        return min(overlapping, key=lambda shared: shared.difference, default=None)

    def _judge_the_year(self) -> Verdict:
        if not self._is_as_trained or self._cells.mapped.sum() < _FEWEST_PIXELS:
            return Verdict()
        shift = other_year.class_shift(self._summary.class_means, self._cells.planes(), self._cells.classes())
        shared = self._nearest_training_map()
        if shared is None:
            problem = other_year.shift_problem(shift)
        elif problem := other_year.map_problem(self._model, shared, shift, self._changed_ground):
            problem += f"; {self._remedy}"
        unfamiliar = self._unfamiliar_share()
        return Verdict(
            problems=_given([problem or novelty_problem(unfamiliar)]),
            unfamiliar_share=unfamiliar,
            class_shift=shift,
            map_difference=shared.difference if shared else None,
        )

    def _judge(self, workers: Workers) -> Verdict:
        report = self._fill_counter.report()
        losses = self._summary.gap_losses if self._is_as_trained else None
        loss, periods = gaps.gap_loss(self._model.timeline or self._series.timeline, losses, self._series, report)
        verdict = self._judge_the_year()
        problems = [gaps.calendar_problem(self._series), gaps.gap_problem(loss, periods, report), *verdict.problems]
        return replace(verdict, problems=_given(problems), series=report, gap_loss=loss)


def inspection_of(model: Model, scene: Scene, remedy: str, match: Match | None = None) -> Inspection:
    """The inspection that suits a scene. `match` is the one that was applied to it, if any."""
    if scene.series is None:
        return _StackInspection(model, scene, remedy)
    return _SeriesInspection(model, scene, remedy, 1 - match.unchanged_share if match else None)


def warn_or_refuse(
    subject: str, problems: Sequence[str], strict: bool, result: Any = None, known: Sequence[str] = ()
) -> None:
    """Warn of each problem but those that are `known` from an earlier warning, or with `strict` refuse."""
    for problem in problems[1:] if strict else problems:
        if problem not in known:
            log.warning("%s: %s", subject, problem)
    if problems and strict:
        raise QualityError(f"{subject}: {problems[0]}; no map was written, because of --strict", result)
