"""`geneo apply` on one scene."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geneo import limits
from geneo.errors import QualityError, require_range
from geneo.legend import INVALID
from geneo.mapping.band_checks import check_bands
from geneo.mapping.drift import BandDrift, drift_message, measure_drift
from geneo.mapping.mapper import Finish, Products, map_scene
from geneo.mapping.results import MapResult, counted
from geneo.model.file import load_model
from geneo.model.model import Model
from geneo.options import Keywords, MapOptions, Named, PathLike, Paths, SceneOptions, as_pairs, as_path
from geneo.progress import Callback
from geneo.raster.job import resources
from geneo.scene.masks import open_overlays
from geneo.scene.stack import open_scene
from geneo.views.pictures import write_preview

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ApplyOptions:
    smooth: int = 0
    overlay: Named | None = None
    force: bool = False
    strict: bool = False

    def __post_init__(self) -> None:
        require_range("smooth", self.smooth, 0, limits.RADIUS)
        as_pairs(self.overlay, "--overlay")


APPLY_OPTIONS = (ApplyOptions, SceneOptions, MapOptions)


@dataclass(frozen=True)
class ApplyResult(MapResult):
    """`drift` compares each band that was read with the training data, where the model has its statistics."""

    drift: tuple[BandDrift, ...]

    @property
    def drifted(self) -> bool:
        return any(entry.problem for entry in self.drift)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"drifted": self.drifted, "drift": [entry.to_dict() for entry in self.drift]}


@dataclass(frozen=True)
class Application:
    """A model with the options to apply it with. `source` is its file."""

    model: Model
    source: Path
    keywords: Keywords
    progress: Callback | None = None

    def run(
        self, scene: Paths, products: Products, preview: Path | None = None, tags: dict[str, str] | None = None
    ) -> ApplyResult:
        model, settings, reading = self.model, self.keywords[ApplyOptions], self.keywords[SceneOptions]
        assert products.map is not None
        with resources(self.keywords[MapOptions], self.progress) as held:
            opened = open_scene(scene, replace(reading, qa=reading.qa or model.qa), held.stack, model.picked)
            doubt = check_bands(model.bands, opened.infos, model.program.reads, opened.name, settings.force)
            overlays = open_overlays(settings.overlay, opened.grid, held.stack)
            read = [self.source, *opened.paths, *(path for _, mask in overlays for path in mask.paths)]
            job = held.job([*products, preview], read)
            mapped = map_scene(
                model, opened, products, job, held.options.tile, Finish(settings.smooth, overlays, tags or {})
            )
            result = ApplyResult(
                *counted(products.map, mapped.legend, mapped.counts), measure_drift(model, mapped.samples)
            )
            problem = drift_message(model, result.drift)
            if not mapped.counts[:INVALID].any():
                problem = "has no valid pixel, so its map is all nodata; check --nodata, --mask and --qa"
            if settings.strict and (problem or doubt):
                raise QualityError(
                    f"{opened.name}: {problem or doubt}; no map was written, because of --strict", result
                )
            if problem:
                log.warning("%s: %s", opened.name, problem)
            write_preview(job, preview, products.map, mapped.legend)
            job.staging.commit()
        return result


def apply(
    model: PathLike, scene: Paths, output: PathLike, *, answer: PathLike | None = None, planes: PathLike | None = None,
    preview: PathLike | None = None, progress: Callback | None = None, **options: Any,
) -> ApplyResult:  # fmt: skip
    """Map a scene with a model file. `options` are the command's long options with `_` for `-`."""
    keywords = Keywords(options, *APPLY_OPTIONS)
    products = Products(Path(output), as_path(answer), as_path(planes))
    return Application(load_model(Path(model)), Path(model), keywords, progress).run(scene, products, as_path(preview))
