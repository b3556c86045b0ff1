"""Streams one scene through one model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from geneo import limits
from geneo.arrays import Array, is_all_invalid
from geneo.errors import UsageError
from geneo.kernels.classes import majority, tally
from geneo.legend import INDEX_COUNT, INVALID, Legend, class_named
from geneo.mapping.results import ClassCounts, Tallier, Tally
from geneo.methods.feature.genes import scratch_planes
from geneo.methods.feature.program import BackEnd, Extractor
from geneo.methods.planes import first_scratch_planes
from geneo.methods.program import Bands
from geneo.model.file import model_hash
from geneo.model.model import Model
from geneo.raster.categories import FEATURE_TAG, THRESHOLD_TAG, TRAINED_ON_TAG, legend_tag
from geneo.raster.engine import Job, TileResult
from geneo.raster.tiling import Tiling, plan_tiles
from geneo.raster.window import Window
from geneo.raster.writer import RasterSpec, class_map
from geneo.scene.area import only_inside
from geneo.scene.masks import Overlay
from geneo.scene.scene import Scene, SceneReader
from geneo.text.numbers import spell

_MODEL_TAG = "GENEO_MODEL"
_OUTPUT_COPIES = 3  # of a tile: as computed, as encoded, and waiting to be written


class OutputRasters(NamedTuple):
    """Where to write each of them, if at all."""

    map: Path | None
    answer: Path | None = None
    planes: Path | None = None


@dataclass(frozen=True)
class PostProcessing:
    """What is done to a model's classes. The last overlay lies on top."""

    smooth: int = 0
    overlays: Sequence[Overlay] = ()
    count_also: Callable[[Bands], Array] | None = None  # further indices to tally, where no overlay lies


@dataclass(frozen=True)
class MappedScene:
    legend: Legend
    counts: ClassCounts
    other_tally: Array  # of PostProcessing.count_also


class Observer(Protocol):
    """Follows a mapping."""

    def take(self, window: Window, values: Array) -> None:
        """A tile of the bands that the model reads. Any thread may call this."""

    def conclude(self, mapped: MappedScene) -> dict[str, str]:
        """After the last tile. It returns further tags for the outputs."""


class _TileFindings(NamedTuple):
    classes: Tally
    other_tally: Array


def model_tags(model: Model) -> dict[str, str]:
    return {_MODEL_TAG: model_hash(model)}


def map_spec(model: Model, legend: Legend) -> RasterSpec:
    """`legend` may have more classes than the model."""
    tags = model_tags(model)
    is_still_a_mask = not model.classes and len(legend) == 2
    if is_still_a_mask:
        tags[FEATURE_TAG] = legend_tag(model.feature)
    if model.trained_on:
        tags[TRAINED_ON_TAG] = " ".join(model.trained_on)
    return class_map(legend, tags)


def _with_overlay_classes(legend: Legend, overlays: Sequence[Overlay]) -> Legend:
    classes = list(legend)
    for overlay in overlays:
        entry = class_named(overlay.name, classes)
        if entry not in classes:
            classes.append(entry)
    if len(classes) > limits.CLASSES:
        raise UsageError(f"the overlays make {len(classes)} classes, over the limit of {limits.CLASSES}; use fewer")
    return tuple(classes)


def _scratch_extractor(model: Model) -> Extractor:
    """The model's genes with every scratch plane as their signature."""
    program = model.program
    if not isinstance(program, BackEnd) or not program.extractor.genes:
        raise UsageError("--planes needs a model with genes, and this one has none; leave it out")
    return replace(program.extractor, signature=scratch_planes(program.extractor.genes))


def _scratch_band_count(scratch: Extractor) -> int:
    """Plane Sn is band n, even if no gene writes some of the lower ones."""
    return scratch.signature[-1].number


class _TileMapper:
    def __init__(
        self, model: Model, scene: Scene, outputs: OutputRasters, post: PostProcessing, observer: Observer | None
    ) -> None:
        self._observer = observer
        self._model = model
        self._scene = scene
        self._outputs = outputs
        self._post = post
        self._tallier = Tallier(scene)
        self.legend = _with_overlay_classes(model.legend, post.overlays)
        self._overlay_indices = [self.legend.index(class_named(name, self.legend)) for name, _ in post.overlays]

        reads = set(model.program.reads)
        self._halo = model.program.halo + post.smooth
        self._scratch = None
        if outputs.planes:
            self._scratch = _scratch_extractor(model)
            reads.update(self._scratch.reads)
            self._halo = max(self._halo, self._scratch.halo)
        self.reads = sorted(reads)
        self._reader = SceneReader(scene.with_surroundings, self.reads, model.program.precision)

    def _answer_spec(self, tags: dict[str, str]) -> RasterSpec:
        threshold = self._model.program.threshold
        if threshold is not None:
            tags = tags | {THRESHOLD_TAG: spell(threshold)}
        return RasterSpec(tuple(entry.title for entry in self._model.answer_classes), tags=tags)

    @cached_property
    def specs(self) -> dict[Path, RasterSpec]:
        tags = model_tags(self._model)
        specs = {}
        if self._outputs.map:
            specs[self._outputs.map] = map_spec(self._model, self.legend)
        if self._outputs.answer:
            specs[self._outputs.answer] = self._answer_spec(tags)
        if self._outputs.planes and self._scratch:
            planes = first_scratch_planes(_scratch_band_count(self._scratch))
            specs[self._outputs.planes] = RasterSpec(tuple(map(str, planes)), self._scratch.precision, tags=tags)
        return specs

    def tiling(self, output_bytes: int, tile: int | None) -> Tiling:
        program = self._model.program
        plane_bytes = (len(self.reads) + program.planes_held) * np.dtype(program.precision).itemsize
        rasters = list(self._reader.rasters)
        for overlay in self._post.overlays:
            rasters += overlay.mask.rasters
        return plan_tiles(
            self._scene.grid,
            rasters,
            halo=self._halo,
            work_bytes=plane_bytes + _OUTPUT_COPIES * output_bytes,
            output_bytes=output_bytes,
            tile=tile,
        )

    def _lay_overlays(self, window: Window, classes: Array, others: Array | None) -> None:
        for overlay, index in zip(self._post.overlays, self._overlay_indices, strict=True):
            covered = overlay.mask.covers(window) & (classes != INVALID)
            classes[covered] = index
            if others is not None:
                others[covered] = INVALID

    def _read_by_the_model(self, values: Array) -> Array:
        own = self._model.program.reads
        if len(own) == len(self.reads):
            return values
        return values[[self.reads.index(band) for band in own]]

    def _nothing(self, window: Window, outside: Array | None) -> TileResult[_TileFindings]:
        """For a tile that is all outside the study area, or all invalid."""
        pixels = {}
        for path, spec in self.specs.items():
            blank = np.uint8(INVALID) if spec.legend else np.dtype(spec.dtype).type(np.nan)
            pixels[path] = np.full((len(spec.descriptions), *window.shape), blank)
        classes = self._tallier.of_tile(window, np.full(window.shape, INVALID, np.uint8), outside)
        return TileResult(pixels, _TileFindings(classes, np.zeros(INDEX_COUNT, np.int64)))

    def compute(self, window: Window) -> TileResult[_TileFindings]:
        outside = self._scene.outside.covers(window) if self._scene.outside else None
        if outside is not None and outside.all():
            return self._nothing(window, outside)
        padded = window.grow(self._halo).clip(self._scene.grid.reach)
        inner = window.within(padded)
        values = self._reader.read(padded)
        bands = dict(zip(self.reads, values, strict=True))

        if self._observer:
            self._observer.take(window, only_inside(self._read_by_the_model(values)[inner], outside, np.nan))

        if is_all_invalid(bands[self._model.program.reads[0]][inner]):
            return self._nothing(window, outside)
        classes, answers = self._model.program.run(bands, answers=self._outputs.answer is not None)
        if self._post.smooth:
            classes = majority(classes, self._post.smooth)
        classes = np.ascontiguousarray(only_inside(classes[inner], outside, INVALID))
        others = only_inside(self._post.count_also(bands)[inner], outside, INVALID) if self._post.count_also else None
        self._lay_overlays(window, classes, others)

        pixels = {}
        if self._outputs.map:
            pixels[self._outputs.map] = classes
        if self._outputs.answer and answers is not None:
            pixels[self._outputs.answer] = only_inside(answers[inner], outside, np.nan)
        if self._outputs.planes and self._scratch:
            planes = [plane[inner] for plane in self._scratch.planes(bands)]
            pixels[self._outputs.planes] = _scratch_bands(self._scratch, planes, is_valid=classes != INVALID)

        other_tally = np.zeros(INDEX_COUNT, np.int64) if others is None else tally(others)
        return TileResult(pixels, _TileFindings(self._tallier.of_tile(window, classes, outside), other_tally))


def _scratch_bands(scratch: Extractor, planes: Sequence[Array], is_valid: Array) -> Array:
    bands = np.full((_scratch_band_count(scratch), *is_valid.shape), np.nan, scratch.precision)
    for plane, values in zip(scratch.signature, planes, strict=True):
        np.copyto(bands[plane.number - 1], values, where=is_valid)
    return bands


def map_scene(
    model: Model,
    scene: Scene,
    outputs: OutputRasters,
    job: Job,
    post: PostProcessing | None = None,
    observer: Observer | None = None,
) -> MappedScene:
    """Write the drafts of `outputs`."""
    mapper = _TileMapper(model, scene, outputs, post or PostProcessing(), observer)
    specs = mapper.specs
    tiling = mapper.tiling(sum(spec.pixel_bytes for spec in specs.values()), job.tile)
    classes = Tally.empty()
    other_tally = np.zeros(INDEX_COUNT, np.int64)

    def mapped() -> MappedScene:
        return MappedScene(mapper.legend, Tallier(scene).counts(classes, mapper.legend), other_tally)

    def last_tags() -> dict[str, str]:
        return observer.conclude(mapped()) if observer else {}

    for findings in job.stream(tiling, mapper.compute, specs, last_tags=last_tags):
        classes.add(findings.classes)
        other_tally += findings.other_tally
    return mapped()
