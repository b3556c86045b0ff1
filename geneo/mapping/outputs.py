"""The rasters that a mapping can write, and what each holds."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import UsageError
from geneo.legend.classes import OTHER, Legend
from geneo.mapping.probability import Meaning
from geneo.methods.feature.genes import scratch_planes
from geneo.methods.feature.program import BackEnd, Extractor
from geneo.methods.planes import first_scratch_planes
from geneo.model.file import model_hash
from geneo.model.model import Model
from geneo.raster.tags import ABOUT_TAG, FEATURE_TAG, MODEL_TAG, OTHER_TAG, THRESHOLD_TAG, TRAINED_ON_TAG, legend_tag
from geneo.raster.writer import RasterSpec, class_map
from geneo.text.columns import amount, percent
from geneo.text.numbers import spell


class OutputRasters(NamedTuple):
    """The path of each raster to write, or None for one that is not wanted."""

    map: Path | None
    answer: Path | None = None
    planes: Path | None = None
    confidence: Path | None = None
    probability: Path | None = None


def _model_tags(model: Model) -> dict[str, str]:
    return {MODEL_TAG: model_hash(model)}


def _about(model: Model) -> str:
    about = f"{model.kind.name}, {amount(*model.program.size)}"
    if model.scores.held_out is not None:
        about += f", held-out accuracy {percent(model.scores.held_out)}"
    return about


def map_spec(model: Model, legend: Legend) -> RasterSpec:
    """The type, colours and tags of a model's map. With overlays, `legend` has more classes than the model."""
    tags = _model_tags(model) | {ABOUT_TAG: _about(model)}
    is_still_a_mask = not model.classes and len(legend) == 2
    if is_still_a_mask:
        tags[FEATURE_TAG] = legend_tag(model.feature)
    if model.other.name != OTHER.name:
        tags[OTHER_TAG] = model.other.title
    if model.trained_on:
        tags[TRAINED_ON_TAG] = " ".join(model.trained_on)
    return class_map(legend, tags)


def answer_spec(model: Model) -> RasterSpec:
    tags = _model_tags(model)
    if model.program.threshold is not None:
        tags[THRESHOLD_TAG] = spell(model.program.threshold)
    return RasterSpec(tuple(entry.title for entry in model.answer_classes), tags=tags)


def confidence_spec(model: Model) -> RasterSpec:
    return RasterSpec(("margin",), tags=_model_tags(model))


def probability_spec(model: Model, classes: Legend, meaning: Meaning) -> RasterSpec:
    return RasterSpec(tuple(entry.title for entry in classes), tags=_model_tags(model) | meaning.tags)


def margin(answers: Array, threshold: float | None) -> Array:
    """The amount by which the winning answer beats the next, or a mask's answer differs from its threshold."""
    if len(answers) == 1:
        return np.abs(answers[0] - (threshold or 0.0))
    best = answers[0]
    second = np.full_like(best, -np.inf)
    for rival in answers[1:]:
        second = np.maximum(second, np.minimum(best, rival))
        best = np.maximum(best, rival)
    return best - second


def scratch_extractor(model: Model) -> Extractor:
    """An extractor that gives every scratch plane of the model's genes, for --planes."""
    program = model.program
    if not isinstance(program, BackEnd) or not program.extractor.genes:
        raise UsageError("--planes needs a model with genes, and this one has none; leave it out")
    return replace(program.extractor, signature=scratch_planes(program.extractor.genes))


def _scratch_band_count(scratch: Extractor) -> int:
    """The bands that --planes writes. Plane Sn is band n, even if no gene writes some of the lower ones."""
    return scratch.signature[-1].number


def scratch_spec(model: Model, scratch: Extractor) -> RasterSpec:
    planes = first_scratch_planes(_scratch_band_count(scratch))
    return RasterSpec(tuple(map(str, planes)), scratch.precision, tags=_model_tags(model))


def scratch_bands(scratch: Extractor, planes: Sequence[Array], is_valid: Array) -> Array:
    """The scratch planes as the bands of --planes, with NaN where the map has no class."""
    bands = np.full((_scratch_band_count(scratch), *is_valid.shape), np.nan, scratch.precision)
    for plane, values in zip(scratch.signature, planes, strict=True):
        np.copyto(bands[plane.number - 1], values, where=is_valid)
    return bands
