"""Streams several features' answers or masks into one map."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError, UsageError, concerning, suggest
from geneo.kernels.classes import tally
from geneo.legend import INDEX_COUNT, INVALID, Legend, name_key
from geneo.mapping.results import ClassCounts, Tallier, Tally
from geneo.mapping.samples import sample_pixels
from geneo.methods.clustering.rules import MergeRule
from geneo.options.shared import SceneOptions
from geneo.options.values import Input
from geneo.raster.categories import THRESHOLD_TAG, refuse_class_map
from geneo.raster.engine import Job, TileResult
from geneo.raster.tiling import plan_tiles
from geneo.raster.window import Window
from geneo.raster.writer import class_map
from geneo.scene.scene import Scene, SceneReader
from geneo.scene.stack import open_scene
from geneo.text.numbers import number

log = logging.getLogger(__name__)
_SPREAD_PIXELS = 200_000
_BYTES_PER_FEATURE = 32  # a few float64 copies


class Merged(NamedTuple):
    """With the shares of the valid pixels that several features claim, and that none does."""

    counts: ClassCounts
    overlap_share: float
    unclaimed_share: float


def open_answers(paths: Sequence[str], area: Input | None, cleanup: ExitStack) -> Scene:
    """A scene with one band per feature."""
    scene = replace(
        open_scene(paths, SceneOptions(area=area), cleanup), fills=()
    )  # masks are 0 where they claim nothing
    for band in scene.bands:
        if band.index > 1:
            raise GeneoError(f"{band.file.name}: has {len(band.file.indexes)} bands; give one feature's answer or mask")
    for band in scene.bands:
        refuse_class_map(band.file)
    return scene


def thresholds_of(answers: Scene, names: Sequence[str], given: Mapping[str, str]) -> Array:
    """From --threshold, or else from the tag that `apply` leaves on an answer, or else 0, which also suits a mask."""
    by_key = {name_key(name): text for name, text in given.items()}
    if strays := by_key.keys() - set(map(name_key, names)):
        raise UsageError(f"--threshold names no feature '{min(strays)}'; {suggest(min(strays), names)}")
    thresholds = []
    for name, band in zip(names, answers.bands, strict=True):
        text = by_key.get(name_key(name)) or band.file.tags.get(THRESHOLD_TAG)
        if text is None and band.stored_dtype.kind == "f":
            log.info("%s records no threshold, so it claims the pixels above 0; see --threshold", band.file.name)
        with concerning(f"the threshold of {name}"):
            thresholds.append(number(text or "0"))
    return np.array(thresholds)


def _spreads(answers: Scene, job: Job) -> Array:
    """Each answer's standard deviation, which puts their margins on one scale."""
    spreads = sample_pixels(answers, _SPREAD_PIXELS, seed=0, job=job).std(axis=1, dtype=np.float64)
    masks = [band.file.name for band in answers.bands if band.stored_dtype.kind != "f"]
    if masks:
        log.warning("%s looks like a mask, which has no strength; give the file from apply --answer", masks[0])
    return np.where(spreads > 0, spreads, 1)


def merge(answers: Scene, thresholds: Array, rule: MergeRule, legend: Legend, output: Path, job: Job) -> Merged:
    """Write the draft of the map."""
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
    for class_tally, claim_tally in job.stream(tiling, compute, {output: class_map(legend)}):
        by_class.add(class_tally)
        by_claims += claim_tally

    valid = max(1, int(by_claims[:INVALID].sum()))
    return Merged(
        counts=tallier.counts(by_class, legend),
        overlap_share=int(by_claims[2:INVALID].sum()) / valid,
        unclaimed_share=int(by_claims[0]) / valid,
    )
