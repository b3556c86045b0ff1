"""The task of mapping one scene of a batch, locally or on a worker, and its outcome."""

import logging
import traceback
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from geneo.errors import GeneoError, QualityError
from geneo.jobs.apply.one_scene import Application, ApplyResult
from geneo.jobs.apply.up_to_date import cache_key_of, cache_tags, warnings_if_up_to_date
from geneo.mapping.outputs import OutputRasters
from geneo.options.sources import Source
from geneo.scene.area import AreaMissed
from geneo.scene.series.request import TooFewDates
from geneo.system.logs import collected_warnings

log = logging.getLogger(__name__)

MAPPED = "mapped"
SKIPPED = "skipped"
FAILED = "failed"
OUTSIDE = "outside"
_WHOLE_SERIES = "--each takes a whole series in each argument, so give their folder, or a quoted pattern like '2022/*'"


@dataclass(frozen=True)
class SceneOutcome:
    """What happened to one scene of a batch.

    `status` is mapped, skipped, failed, or outside for a scene that misses the study area and so gets no map. `gated`
    is True if the scene failed only because of --strict.
    """

    scene: tuple[Source, ...]
    map: Path
    status: str
    result: ApplyResult | None = None
    error: str | None = None
    gated: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def subject(self) -> str:
        """What a listing says after the status: the error, or else the map, or the scene if it gets none."""
        return self.error or str(self.scene[0] if self.status == OUTSIDE else self.map)

    def to_dict(self) -> dict[str, Any]:
        about = {
            "scene": [str(path) for path in self.scene],
            "map": str(self.map),
            "status": self.status,
            "error": self.error,
            "warnings": list(self.warnings),
        }
        if self.result is None:
            return about
        return about | self.result.to_dict()


@dataclass(frozen=True)
class SceneTask:
    """One scene to map, with the model, the options and the output path. It can be sent to a Dask worker."""

    application: Application
    scene: tuple[Source, ...]
    output: Path
    probability: Path | None = None

    @property
    def outputs(self) -> list[Path]:
        return [self.output, self.probability] if self.probability else [self.output]

    def failure(self, cause: str) -> SceneOutcome:
        """A failed outcome, whose error is `cause` after the scene's name."""
        return SceneOutcome(self.scene, self.output, FAILED, error=f"{self.scene[0]}: {cause}")

    def _map_unless_up_to_date(self, warnings: list[str]) -> SceneOutcome:
        """Map the scene, or skip it and repeat its earlier warnings if its map is up to date.

        `warnings` is a list that grows as warnings are logged. Its final content is stored in the map's tags.
        """
        cache_key = cache_key_of(self.application, self.scene)
        earlier_warnings = warnings_if_up_to_date(self.output, cache_key)
        has_probability = not self.probability or warnings_if_up_to_date(self.probability, cache_key) is not None
        if earlier_warnings is not None and has_probability:
            for warning in earlier_warnings:
                log.warning("%s", warning)
            return SceneOutcome(self.scene, self.output, SKIPPED)
        tags = partial(cache_tags, cache_key, warnings)
        rasters = OutputRasters(self.output, probability=self.probability)
        with self.application.staged(self.scene, rasters, last_tags=tags) as staged_map:
            return SceneOutcome(self.scene, self.output, MAPPED, staged_map.result)

    def _outside(self) -> SceneOutcome:
        """The outcome for a scene that misses the study area. A map of it from an earlier run stays, with a warning."""
        if not self.output.exists():
            return SceneOutcome(self.scene, self.output, OUTSIDE)
        warning = f"{self.output}: is from an earlier run, as its scene misses this area; remove it if it is stale"
        log.warning("%s", warning)
        return SceneOutcome(self.scene, self.output, OUTSIDE, warnings=(warning,))

    def run(self) -> SceneOutcome:
        """Run the task. Any error becomes a failed outcome, so that the other scenes are still mapped."""
        try:
            with collected_warnings("geneo") as warnings:
                outcome = self._map_unless_up_to_date(warnings)
        except AreaMissed:
            return self._outside()
        except TooFewDates as error:
            return SceneOutcome(self.scene, self.output, FAILED, error=f"{error}. {_WHOLE_SERIES}")
        except GeneoError as error:
            gated = isinstance(error, QualityError)
            return SceneOutcome(self.scene, self.output, FAILED, error=str(error), gated=gated)
        except (OSError, MemoryError) as error:
            return self.failure(f"{error!r}; check the disk and the memory")
        except Exception as error:  # a bug in geneo must not stop the other scenes either
            log.debug("the fault was here:\n%s", traceback.format_exc())
            return self.failure(f"internal fault ({error!r}); please report it, with the output of a run with -v")
        return replace(outcome, warnings=tuple(warnings))
