"""`geneo combine`."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, UsageError, concerning, listing, require_choice, suggest
from geneo.kernels.classes import tally
from geneo.legend import INVALID, name_key
from geneo.mapping.results import MapResult, counted
from geneo.mapping.samples import sample_pixels
from geneo.methods.clustering import rules
from geneo.options import Keywords, MapOptions, Named, PathLike, SceneOptions, as_pairs, as_path
from geneo.progress import Callback
from geneo.raster.categories import THRESHOLD_TAG, refuse_class_map
from geneo.raster.engine import plan_tiles
from geneo.raster.grid import Window
from geneo.raster.job import resources
from geneo.raster.writer import class_map
from geneo.scene.scene import Scene, SceneReader
from geneo.scene.stack import open_scene
from geneo.text.columns import percent
from geneo.text.numbers import number
from geneo.views.pictures import write_preview

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CombineOptions:
    rule: str = "strongest"
    threshold: Named | None = None
    preview: PathLike | None = None

    def __post_init__(self) -> None:
        require_choice("rule", self.rule, ("strongest", "rgb"))


@dataclass(frozen=True)
class CombineResult(MapResult):
    """The shares of the valid pixels that several features claim, and that none does."""

    overlap_share: float
    unclaimed_share: float

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"overlap_share": self.overlap_share, "unclaimed_share": self.unclaimed_share}

    def __str__(self) -> str:
        shares = f"{percent(self.overlap_share)} of the valid pixels are claimed by more than one feature"
        return f"{super().__str__()}\n{shares}, and {percent(self.unclaimed_share)} by none"


def _open(features: list[tuple[str, str]], stack: ExitStack) -> Scene:
    scene = open_scene([path for _, path in features], SceneOptions(), stack)
    if wide := [band.file for band in scene.bands if band.index > 1]:
        raise GeneoError(f"{wide[0].name}: has {len(wide[0].indexes)} bands; give one feature's answer or mask")
    for band in scene.bands:
        refuse_class_map(band.file)
    return scene


def _thresholds(scene: Scene, names: list[str], given: Named | None) -> Array:
    """From --threshold, or else from the tag that `apply` leaves on an answer, or else 0, which also suits a mask."""
    chosen = {name_key(name): value for name, value in as_pairs(given, "--threshold")}
    if strays := chosen.keys() - set(map(name_key, names)):
        raise UsageError(f"--threshold names no feature '{min(strays)}'; {suggest(min(strays), names)}")
    thresholds = []
    for name, band in zip(names, scene.bands, strict=True):
        text = chosen.get(name_key(name)) or band.file.tags.get(THRESHOLD_TAG)
        if text is None and "float" in band.file.dtypes[0]:
            log.info("%s records no threshold, so it claims the pixels above 0; see --threshold", band.file.name)
        with concerning(f"the threshold of {name}"):
            thresholds.append(number(text or "0"))
    return np.array(thresholds)


def combine(features: Named, output: PathLike, *, progress: Callback | None = None, **options: Any) -> CombineResult:
    """Merge answers or masks, given as {name: file}, into one map. `options` are the command's long options."""
    keywords, pairs, target = (
        Keywords(options, CombineOptions, MapOptions),
        as_pairs(features, "a feature"),
        Path(output),
    )
    settings, names = keywords[CombineOptions], [name for name, _ in pairs]
    by_colour = settings.rule == "rgb"
    if (len(names) != 3 if by_colour else not 1 <= len(names) < limits.CLASSES) or len(set(map(name_key, names))) < len(
        names
    ):
        wanted = "three" if by_colour else f"1 to {limits.CLASSES - 1}"
        raise UsageError(f"--rule {settings.rule} needs {wanted} features with different names, not [{listing(names)}]")
    legend, rule = (
        (rules.rgb_legend(names), rules.rgb) if by_colour else (rules.strongest_legend(names), rules.strongest)
    )
    with resources(keywords[MapOptions], progress) as held:
        scene = _open(pairs, held.stack)
        thresholds, spreads = _thresholds(scene, names, settings.threshold), np.ones(len(names))
        job, reader = held.job([target, as_path(settings.preview)], scene.paths), SceneReader(scene, dtype="float64")
        if not by_colour:
            spreads = sample_pixels(scene, 200_000, 0, job).std(axis=1, dtype=np.float64)
            if masks := [band.file.name for band in scene.bands if "int" in band.file.dtypes[0]]:
                log.warning("%s looks like a mask, which has no strength; give the file from apply --answer", masks[0])

        def compute(window: Window) -> tuple[dict[Path, Array], Array]:
            margins = (reader.read(window) - thresholds[:, None, None]) / np.where(spreads > 0, spreads, 1)[
                :, None, None
            ]
            invalid = np.isnan(margins).any(axis=0)
            index, claims = rule(margins), (margins > 0).sum(axis=0, dtype=np.uint8)
            index[invalid] = claims[invalid] = INVALID
            return {target: index}, np.array([tally(index), tally(claims)])

        tiling = plan_tiles(scene.grid, reader.layers, work_bytes=32 * len(names), tile=held.options.tile)
        counts, claims = sum(job.stream(tiling, compute, {target: class_map(legend)}), np.zeros((2, INVALID + 1), int))
        write_preview(job, as_path(settings.preview), target, legend)
        job.staging.commit()
    valid = max(1, int(claims[:INVALID].sum()))
    return CombineResult(*counted(target, legend, counts), int(claims[2:INVALID].sum()) / valid, int(claims[0]) / valid)
