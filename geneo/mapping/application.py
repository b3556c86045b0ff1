"""Applies a stored model to one scene: open it, check its bands, map it, check its values."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from geneo.errors import QualityError
from geneo.mapping.band_checks import check_bands
from geneo.mapping.drift import BandDrift, drift_message, measure_drift
from geneo.mapping.mapper import OutputRasters, PostProcessing, map_scene
from geneo.mapping.results import MapResult
from geneo.model.file import load_model
from geneo.model.model import Model
from geneo.options.apply import ApplyOptions
from geneo.options.values import PathLike, Paths
from geneo.raster.engine import Job, open_files, start_job
from geneo.scene.masks import open_overlays, overlay_paths
from geneo.scene.stack import open_scene

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ApplyResult(MapResult):
    """`drift` compares each band that was read with the training data, where the model has its statistics."""

    drift: tuple[BandDrift, ...]

    @property
    def drifted(self) -> bool:
        return any(entry.problem for entry in self.drift)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"drifted": self.drifted, "drift": [entry.to_dict() for entry in self.drift]}


class Draft(NamedTuple):
    """A map that has passed its checks, and the job that is yet to put it in place."""

    result: ApplyResult
    job: Job


@dataclass(frozen=True)
class Application:
    """A model with the options to apply it with."""

    model: Model
    model_file: Path
    options: ApplyOptions

    @classmethod
    def load(cls, model_file: PathLike, options: ApplyOptions) -> "Application":
        return cls(load_model(Path(model_file)), Path(model_file), options)

    def _problem_with(self, result: ApplyResult) -> str | None:
        if not any(result.counts):
            return "has no valid pixel, so its map is all nodata; check --nodata, --mask and --qa"
        return drift_message(self.model, result.drift)

    @contextmanager
    def drafted(
        self,
        scene_paths: Paths,
        rasters: OutputRasters,
        other_outputs: Sequence[PathLike | None] = (),
        tags: dict[str, str] | None = None,
    ) -> Iterator[Draft]:
        """Map the scene. The block may draft `other_outputs`; when it ends, all outputs are put in place."""
        assert rasters.map is not None
        model = self.model
        options = replace(self.options, qa=self.options.qa or model.qa)
        with open_files() as cleanup:
            scene = open_scene(scene_paths, options, cleanup, model.picked)
            doubt = check_bands(model.bands, scene.infos, model.program.reads, scene.name, options.force)
            overlays = open_overlays(options, scene.grid, cleanup)
            inputs = [self.model_file, *scene.paths, *overlay_paths(overlays)]
            job = start_job(options, cleanup, [*rasters, *other_outputs], inputs)

            mapped = map_scene(model, scene, rasters, job, PostProcessing(options.smooth, overlays, tags or {}))
            result = ApplyResult(
                map=rasters.map,
                legend=mapped.legend,
                counts=mapped.counts.per_class,
                masked=mapped.counts.masked,
                drift=measure_drift(model, mapped.samples),
            )

            problem = self._problem_with(result)
            if options.strict and (problem or doubt):
                raise QualityError(f"{scene.name}: {problem or doubt}; no map was written, because of --strict", result)
            if problem:
                log.warning("%s: %s", scene.name, problem)
            yield Draft(result, job)
            job.staging.commit()
