"""The function behind `geneo combine`, and the rules by which it merges features into one map.

A feature claims a pixel where its answer is above its threshold. Its margin there is the answer minus the threshold.
"""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import INDEX_COUNT, INVALID, Array
from geneo.errors import GeneoError, UsageError, concerning, listing, suggest
from geneo.jobs.functions import public_function
from geneo.jobs.landcover.options import CombineArguments
from geneo.jobs.landcover.pixel_sample import sample_pixels
from geneo.kernels.classes import decide, tally
from geneo.legend.classes import BACKGROUND_COLOUR, Legend, MapClass, name_key
from geneo.legend.colours import hex_colour
from geneo.legend.notation import only_renamed
from geneo.mapping.caveats import caveat_lines, pass_on_caveats
from geneo.mapping.results import ClassCounts, MapResult, Tallier, Tally
from geneo.options.shared import SceneOptions
from geneo.options.values import Input, as_pairs
from geneo.pictures.previews import write_map_preview
from geneo.raster.engine import Job, TileResult, open_files, start_job
from geneo.raster.tags import THRESHOLD_TAG, caveat_tags, refuse_class_map, span_tags
from geneo.raster.tiling import plan_tiles
from geneo.raster.window import Window
from geneo.raster.writer import RasterSpec, class_map
from geneo.scene.scene import Scene, SceneReader
from geneo.scene.stack import open_scene
from geneo.system.folders import output_path
from geneo.text.columns import percent
from geneo.text.numbers import number

log = logging.getLogger(__name__)

_UNCLAIMED = "unclassified"  # the class name for pixels that no feature claims
_SPREAD_PIXELS = 200_000  # pixels that are sampled to estimate each answer's standard deviation
_BYTES_PER_FEATURE = 32  # the memory that a pixel needs for each feature: a few float64 copies


@dataclass(frozen=True)
class _MergeRule:
    """A way to turn the margins of several features into one class per pixel. --rule chooses one."""

    classes: Callable[[Array], Array]  # turns a plane of margins per feature into class indices
    legend: Callable[[Sequence[str]], Legend]  # makes the map's legend from the features' names
    feature_counts: range  # how many features the rule accepts
    feature_counts_in_words: str
    compares_margins: bool  # whether margins are compared with each other, and so need a common scale


def _strongest(margins: Array) -> Array:
    """The number, from 1, of the feature with the greatest margin at each pixel, or 0 where none claims it."""
    unclaimed = np.zeros_like(margins[:1])
    return decide(np.concatenate([unclaimed, margins]))


def _strongest_legend(names: Sequence[str]) -> Legend:
    features = [MapClass(code, name) for code, name in enumerate(names, 1)]
    return MapClass(0, _UNCLAIMED, BACKGROUND_COLOUR), *features


def _rgb(margins: Array) -> Array:
    """The sum of 1, 2 and 4 at each pixel, for the first, second and third feature if it claims the pixel."""
    return np.packbits(margins > 0, axis=0, bitorder="little")[0]


def _rgb_legend(names: Sequence[str]) -> Legend:
    """A class for each combination of the features, coloured by mixing red, green and blue."""
    legend = []
    for code in range(2 ** len(names)):
        bits = [(code >> index) & 1 for index in range(len(names))]
        claimants = [name for name, bit in zip(names, bits, strict=True) if bit]
        colour = hex_colour([255 * bit for bit in bits])
        legend.append(MapClass(code, " + ".join(claimants) or _UNCLAIMED, colour))
    return tuple(legend)


_MERGE_RULES = {
    "strongest": _MergeRule(
        classes=_strongest,
        legend=_strongest_legend,
        feature_counts=range(1, limits.CLASSES),
        feature_counts_in_words=f"1 to {limits.CLASSES - 1}",
        compares_margins=True,
    ),
    "rgb": _MergeRule(
        classes=_rgb,
        legend=_rgb_legend,
        feature_counts=range(3, 4),
        feature_counts_in_words="three",
        compares_margins=False,
    ),
}


class _Merged(NamedTuple):
    """The class counts of a merged map, and the shares of its valid pixels that several features, or none, claim."""

    counts: ClassCounts
    overlap_share: float
    unclaimed_share: float


def _open_answers(paths: Sequence[str], area: Input | None, cleanup: ExitStack) -> Scene:
    """Open the features' answers or masks as a scene with one band per feature."""
    # No value is treated as fill, since a mask is 0 wherever it claims nothing.
    scene = replace(open_scene(paths, SceneOptions(area=area), cleanup), fills=())
    for band in scene.stored_bands:
        if band.index > 1:
            raise GeneoError(f"{band.file.name}: has {len(band.file.indexes)} bands; give one feature's answer or mask")
    for band in scene.stored_bands:
        refuse_class_map(band.file)
    return scene


def _thresholds_of(answers: Scene, names: Sequence[str], given: Mapping[str, str]) -> Array:
    """The threshold of each feature.

    It comes from --threshold (`given`), or else from the tag that `apply` writes in an answer's file. Without either it
    is 0, which also suits a mask.
    """
    by_key = {name_key(name): text for name, text in given.items()}
    if unknown := by_key.keys() - set(map(name_key, names)):
        raise UsageError(f"--threshold names no feature '{min(unknown)}'; {suggest(min(unknown), names)}")
    thresholds = []
    for name, band in zip(names, answers.stored_bands, strict=True):
        text = by_key.get(name_key(name)) or band.file.tags.get(THRESHOLD_TAG)
        if text is None and band.stored_dtype.kind == "f":
            log.info("%s records no threshold, so it claims the pixels above 0; see --threshold", band.file.name)
        with concerning(f"the threshold of {name}"):
            thresholds.append(number(text or "0"))
    return np.array(thresholds)


def _spreads(answers: Scene, job: Job) -> Array:
    """Each answer's standard deviation. Dividing the margins by these puts them on one scale."""
    spreads = sample_pixels(answers, _SPREAD_PIXELS, seed=0, job=job).std(axis=1, dtype=np.float64)
    masks = [band.file.name for band in answers.stored_bands if band.stored_dtype.kind != "f"]
    if masks:
        log.warning(
            "%s looks like a mask, so it cannot show how strong its feature is; give the file from apply --answer",
            masks[0],
        )
    return np.where(spreads > 0, spreads, 1)


def _merge(answers: Scene, thresholds: Array, rule: _MergeRule, spec: RasterSpec, output: Path, job: Job) -> _Merged:
    """Write the merged map and count its pixels. It appears at `output` when the job's outputs are committed."""
    reader = SceneReader(answers, dtype="float64")
    tallier = Tallier(answers)
    spreads = _spreads(answers, job) if rule.compares_margins else np.ones(len(thresholds))

    def compute(window: Window) -> TileResult[tuple[Tally, Array]]:
        margins = (reader.read(window) - thresholds[:, None, None]) / spreads[:, None, None]
        invalid = np.isnan(margins).any(axis=0)
        classes = rule.classes(margins)
        classes[invalid] = INVALID
        claims = (margins > 0).sum(axis=0, dtype=np.uint8)
        claims[invalid] = INVALID
        outside = answers.outside.covers(window) if answers.outside else None
        return TileResult({output: classes}, (tallier.of_tile(window, classes, outside), tally(claims)))

    tiling = plan_tiles(answers.grid, reader.rasters, work_bytes=_BYTES_PER_FEATURE * len(thresholds), tile=job.tile)
    by_class = Tally.empty()
    by_claims = np.zeros(INDEX_COUNT, np.int64)
    for class_tally, claim_tally in job.stream(tiling, compute, {output: spec}):
        by_class.add(class_tally)
        by_claims += claim_tally

    valid = max(1, int(by_claims[:INVALID].sum()))
    return _Merged(
        counts=tallier.counts(by_class, spec.legend),
        overlap_share=int(by_claims[2:INVALID].sum()) / valid,
        unclaimed_share=int(by_claims[0]) / valid,
    )


@dataclass(frozen=True)
class CombineResult(MapResult):
    """A map that merges several features, with figures for how well they divide the scene.

    `overlap_share` is the share of the valid pixels that more than one feature claims, and `unclaimed_share` is the
    share that none does.
    """

    overlap_share: float
    unclaimed_share: float

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"overlap_share": self.overlap_share, "unclaimed_share": self.unclaimed_share}

    def __str__(self) -> str:
        shares = f"{percent(self.overlap_share)} of the valid pixels are claimed by more than one feature"
        shares += f", and {percent(self.unclaimed_share)} by none"
        return "\n".join([super().__str__(), shares, *caveat_lines(self.caveats)])


@public_function(CombineArguments)
def combine(arguments: CombineArguments) -> CombineResult:
    """Merge answers or masks, given as {name: file}, into one map."""
    features = as_pairs(arguments.features, "a feature")
    names = [name for name, _ in features]
    rule = _MERGE_RULES[arguments.rule]
    are_distinct = len(set(map(name_key, names))) == len(names)
    if len(names) not in rule.feature_counts or not are_distinct:
        raise UsageError(
            f"--rule {arguments.rule} needs {rule.feature_counts_in_words} features with different names, "
            f"not [{listing(names)}]"
        )

    output = output_path(arguments.output, "map.tif")
    legend = only_renamed(rule.legend(names), arguments.class_names, "the map")
    with open_files() as cleanup:
        answers = _open_answers([path for _, path in features], arguments.area, cleanup)
        thresholds = _thresholds_of(answers, names, dict(as_pairs(arguments.threshold, "--threshold", "forest=0.5")))
        job = start_job(arguments, cleanup, [output, arguments.preview], answers.paths)
        caveats = pass_on_caveats(band.file for band in answers.stored_bands)
        spec = class_map(legend, span_tags(answers.span) | caveat_tags(caveats))
        merged = _merge(answers, thresholds, rule, spec, output, job)
        if arguments.preview:
            write_map_preview(arguments.preview, output, legend, job)
        job.staging.commit()

    return CombineResult(
        map=output,
        legend=legend,
        counts=merged.counts.per_class,
        masked=merged.counts.masked,
        hectares=merged.counts.hectares,
        uncovered=merged.counts.uncovered,
        caveats=caveats,
        overlap_share=merged.overlap_share,
        unclaimed_share=merged.unclaimed_share,
    )
