"""`geneo apply` on one scene."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geneo import limits
from geneo.errors import UsageError, require_range
from geneo.legend import INVALID, Legend
from geneo.model.agreement import check_bands
from geneo.model.file import load_model
from geneo.options import Keywords, MapOptions, PathLike, Paths, SceneOptions, as_path
from geneo.progress import Callback
from geneo.raster.stack import open_scene
from geneo.text.columns import align, percent
from geneo.workflows.mapping import Products, map_scene
from geneo.workflows.resources import resources

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ApplyOptions:
    smooth: int = 0
    force: bool = False

    def __post_init__(self) -> None:
        require_range("smooth", self.smooth, 0, limits.RADIUS)


@dataclass(frozen=True)
class MapResult:
    """A map's pixels per class, in the order of `legend`, and those without a class."""

    map: Path
    legend: Legend
    counts: tuple[int, ...]
    masked: int

    @property
    def masked_share(self) -> float:
        return self.masked / (self.masked + sum(self.counts))

    def to_dict(self) -> dict[str, Any]:
        return {
            "map": str(self.map),
            "classes": [entry.code for entry in self.legend],
            "names": [entry.name for entry in self.legend],
            "counts": list(self.counts),
            "masked": self.masked,
            "masked_share": self.masked_share,
        }

    def __str__(self) -> str:
        total = self.masked + sum(self.counts)
        rows = zip([*map(str, self.legend), "nodata"], [*self.counts, self.masked], strict=True)
        return align(
            [[self.map, "pixels", "share"], *([f"  {name}", f"{n:,}", percent(n / total)] for name, n in rows)]
        )


def apply(
    model: PathLike, scene: Paths, output: PathLike, *, answer: PathLike | None = None, planes: PathLike | None = None,
    progress: Callback | None = None, **options: Any,
) -> MapResult:  # fmt: skip
    """Map a scene with a model file. `options` are the command's long options with `_` for `-`."""
    keywords = Keywords(options, ApplyOptions, SceneOptions, MapOptions)
    settings, reading = keywords[ApplyOptions], keywords[SceneOptions]
    if output is None:
        raise UsageError("no map is named; give one with -o")
    loaded, products = load_model(Path(model)), Products(Path(output), as_path(answer), as_path(planes))
    with resources(keywords[MapOptions], progress) as held:
        opened = open_scene(scene, replace(reading, qa=reading.qa or loaded.qa), held.stack, loaded.picked)
        check_bands(loaded.bands, opened.infos, loaded.program.reads, opened.name, settings.force)
        job = held.job(products, [Path(model), *opened.paths])
        counts = map_scene(loaded, opened, products, job, held.options.tile, settings.smooth)
        job.staging.commit()
    if not counts[:INVALID].any():
        log.warning("%s has no valid pixel, so the map is all nodata; check --nodata, --mask and --qa", opened.name)
    return MapResult(Path(output), loaded.legend, tuple(counts[: len(loaded.legend)].tolist()), int(counts[INVALID]))
