"""Streams one scene through one model."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from geneo import limits
from geneo.arrays import INDEX_COUNT, INVALID, Array, is_all_invalid
from geneo.errors import UsageError
from geneo.kernels.classes import majority, tally
from geneo.legend.classes import Legend, class_named, find_mapped_class
from geneo.mapping import outputs
from geneo.mapping.outputs import OutputRasters
from geneo.mapping.probability import Probabilities, meaning_of
from geneo.mapping.results import ClassCounts, Tallier, Tally
from geneo.mapping.sieve import sieving
from geneo.mapping.sieve.sieving import Sieve
from geneo.methods.program import Bands, Prediction
from geneo.model.model import Model
from geneo.raster.aligned import AlignedRaster
from geneo.raster.engine import Job, TileResult
from geneo.raster.tags import span_tags
from geneo.raster.tiling import Tiling, plan_tiles
from geneo.raster.window import Window
from geneo.raster.writer import RasterSpec
from geneo.scene.area import only_inside
from geneo.scene.masks import Overlay
from geneo.scene.scene import Scene, SceneReader
from geneo.system.memory import release_freed_memory

_OUTPUT_COPIES = 3  # a tile is held as computed, as encoded, and waiting to be written


@dataclass(frozen=True)
class PostProcessing:
    """The steps that follow a model's classes, in this order. The last overlay lies on top."""

    smooth: int = 0
    min_patch: float = 0.0  # hectares
    overlays: Sequence[Overlay] = ()
    cluster_of: Callable[[Bands], Array] | None = None  # gives each pixel's cluster, for counting


@dataclass(frozen=True)
class MappedScene:
    """The legend and the class counts of a finished map."""

    legend: Legend
    counts: ClassCounts
    cluster_sizes: Array  # the pixels of each cluster outside the overlays, with PostProcessing.cluster_of


class Observer(Protocol):
    """Is shown a scene's tiles as they are mapped, and then the result. The checks of `apply` are one."""

    @property
    def rasters(self) -> Sequence[AlignedRaster]:
        """The further rasters that it reads for each tile."""

    def take(self, window: Window, values: Array, filled: Array | None) -> None:
        """Receive a tile of the bands that the model reads. Any thread may call this.

        For a series, `filled` flags the values that were filled in.
        """

    def take_classes(self, window: Window, classes: Array) -> None:
        """Receive the model's class indices for a tile, before any post-processing."""

    def conclude(self, mapped: MappedScene) -> dict[str, str]:
        """Receive the result after the last tile, and return further tags for the outputs."""


class _TileFindings(NamedTuple):
    classes: Tally
    cluster_sizes: Array


class _Overlays:
    """Masks that are laid on a map as classes. `legend` has the model's classes, and then the overlays' new ones."""

    def __init__(self, overlays: Sequence[Overlay], legend: Legend) -> None:
        classes = list(legend)
        self._indices = []
        for overlay in overlays:
            entry = find_mapped_class(legend, overlay.name) or class_named(overlay.name, classes)
            if entry not in classes:
                classes.append(entry)
            self._indices.append((overlay.mask, classes.index(entry)))
        if len(classes) > limits.CLASSES:
            raise UsageError(f"the overlays make {len(classes)} classes, over the limit of {limits.CLASSES}; use fewer")
        self.legend = tuple(classes)

    def lay(self, window: Window, classes: Array, clusters: Array | None = None) -> None:
        for mask, index in self._indices:
            covered = mask.covers(window) & (classes != INVALID)
            classes[covered] = index
            if clusters is not None:
                clusters[covered] = INVALID


class _TileMapper:
    """Computes every output for one tile.

    With a sieve, the classes first go to the sieve's file, and `finish` lays the overlays on the sieved result.
    """

    def __init__(
        self,
        model: Model,
        scene: Scene,
        rasters: OutputRasters,
        post: PostProcessing,
        observer: Observer | None,
        sieve: Sieve | None,
    ) -> None:
        self._observer = observer
        self._model = model
        self._scene = scene
        self._rasters = rasters
        self._post = post
        self._sieve = sieve
        self._probabilities = Probabilities(model) if rasters.probability else None
        self._tallier = Tallier(scene)
        self.overlays = _Overlays(post.overlays, model.legend)

        reads = set(model.program.reads)
        self._halo = model.program.halo + post.smooth
        self._scratch = None
        if rasters.planes:
            self._scratch = outputs.scratch_extractor(model)
            reads.update(self._scratch.reads)
            self._halo = max(self._halo, self._scratch.halo)
        self._reads = sorted(reads)
        self._reader = SceneReader(scene.with_surroundings, self._reads, model.program.precision)
        self.specs = self._specs()

    def _specs(self) -> dict[Path, RasterSpec]:
        model = self._model
        rasters = self._rasters
        specs = {}
        if self._sieve:
            specs[self._sieve.unsieved] = sieving.INDEX_SPEC
        elif rasters.map:
            specs[rasters.map] = outputs.map_spec(model, self.overlays.legend)
        if rasters.answer:
            specs[rasters.answer] = outputs.answer_spec(model)
        if rasters.confidence:
            specs[rasters.confidence] = outputs.confidence_spec(model)
        if rasters.probability:
            specs[rasters.probability] = outputs.probability_spec(model, model.answer_classes, meaning_of(model))
        if rasters.planes and self._scratch:
            specs[rasters.planes] = outputs.scratch_spec(model, self._scratch)
        return specs

    def tiling(self, tile: int | None) -> Tiling:
        program = self._model.program
        output_bytes = sum(spec.pixel_bytes for spec in self.specs.values())
        plane_bytes = (len(self._reads) + program.planes_held) * np.dtype(program.precision).itemsize
        rasters = list(self._reader.rasters)
        for overlay in self._post.overlays:
            rasters += overlay.mask.rasters
        if self._observer:
            rasters += self._observer.rasters
        return plan_tiles(
            self._scene.grid,
            rasters,
            halo=self._halo,
            work_bytes=plane_bytes + self._reader.series_bytes + _OUTPUT_COPIES * output_bytes,
            output_bytes=output_bytes,
            tile=tile,
        )

    def free_inputs(self) -> None:
        """Give back the memory of the decoded inputs, once the last tile has been computed."""
        for raster in self._reader.rasters:
            raster.forget()
        release_freed_memory()

    def _read_by_the_model(self, values: Array) -> Array:
        own = self._model.program.reads
        if len(own) == len(self._reads):
            return values
        return values[[self._reads.index(band) for band in own]]

    def _outside(self, window: Window) -> Array | None:
        return self._scene.outside.covers(window) if self._scene.outside else None

    def _findings(self, window: Window, classes: Array, outside: Array | None, clusters: Array | None) -> _TileFindings:
        cluster_sizes = np.zeros(INDEX_COUNT, np.int64) if clusters is None else tally(clusters)
        return _TileFindings(self._tallier.of_tile(window, classes, outside), cluster_sizes)

    def _nothing(self, window: Window, outside: Array | None) -> TileResult[_TileFindings]:
        """The blank outputs of a tile that is all outside the study area, or all invalid."""
        pixels = {}
        for path, spec in self.specs.items():
            blank = np.dtype(spec.dtype).type(np.nan) if "float" in spec.dtype else np.uint8(INVALID)
            pixels[path] = np.full((len(spec.descriptions), *window.shape), blank)
        return TileResult(pixels, self._findings(window, np.full(window.shape, INVALID, np.uint8), outside, None))

    def _read(self, window: Window, padded: Window, outside: Array | None) -> Array:
        """Read a tile with its halo, and show the tile itself to the observer."""
        if self._observer is None:
            return self._reader.read(padded)
        inner = window.within(padded)
        if self._scene.series:
            values, flags = self._reader.read_with_gaps(padded)
            filled = self._read_by_the_model(flags)[inner]
        else:
            values, filled = self._reader.read(padded), None
        self._observer.take(window, only_inside(self._read_by_the_model(values)[inner], outside, np.nan), filled)
        return values

    def _smoothed(self, classes: Array) -> Array:
        return majority(classes, self._post.smooth) if self._post.smooth else classes

    def classifier(self) -> sieving.ClassReader:
        """A function that gives the smoothed classes of any window of the whole scene. No check sees them.

        Call this after the last tile, since it turns off the cache, which was planned for the tiles.
        """
        reader = self._reader.without_cache()

        def classify(window: Window) -> Array:
            padded = window.grow(self._halo).clip(self._scene.grid.reach)
            bands = dict(zip(self._reads, reader.read(padded), strict=True))
            return self._smoothed(self._model.program.run(bands).classes)[window.within(padded)]

        return classify

    def _from_answers(self, bands: Bands, prediction: Prediction) -> dict[Path, Array]:
        """A padded tile's pixels for the outputs that are made of the model's answers."""
        if prediction.answers is None:
            return {}
        model = self._model
        rasters = self._rasters
        pixels = {}
        if rasters.answer:
            pixels[rasters.answer] = prediction.answers
        if rasters.confidence:
            pixels[rasters.confidence] = outputs.margin(prediction.answers, model.program.threshold)
        if rasters.probability and self._probabilities:
            pixels[rasters.probability] = self._probabilities.of(bands, prediction)[-len(model.answer_classes) :]
        return pixels

    def compute(self, window: Window) -> TileResult[_TileFindings]:
        program = self._model.program
        rasters = self._rasters
        outside = self._outside(window)
        if outside is not None and outside.all():
            return self._nothing(window, outside)
        padded = window.grow(self._halo).clip(self._scene.grid.reach)
        inner = window.within(padded)
        bands = dict(zip(self._reads, self._read(window, padded, outside), strict=True))
        if is_all_invalid(bands[program.reads[0]][inner]):
            return self._nothing(window, outside)

        prediction = program.run(bands, answers=bool(rasters.answer or rasters.confidence or rasters.probability))
        padded_pixels = self._from_answers(bands, prediction)
        pixels = {path: only_inside(values[inner], outside, np.nan) for path, values in padded_pixels.items()}
        classes = prediction.classes
        if self._observer:
            self._observer.take_classes(window, only_inside(classes[inner], outside, INVALID))
        classes = np.ascontiguousarray(only_inside(self._smoothed(classes)[inner], outside, INVALID))
        clusters = only_inside(self._post.cluster_of(bands)[inner], outside, INVALID) if self._post.cluster_of else None

        if self._sieve:
            pixels[self._sieve.unsieved] = classes.copy()
        self.overlays.lay(window, classes, clusters)
        if rasters.map:
            pixels[rasters.map] = classes
        if rasters.planes and self._scratch:
            planes = [plane[inner] for plane in self._scratch.planes(bands)]
            pixels[rasters.planes] = outputs.scratch_bands(self._scratch, planes, is_valid=classes != INVALID)
        return TileResult(pixels, self._findings(window, classes, outside, clusters))

    def finish(self, window: Window, sieved: Array) -> TileResult[_TileFindings]:
        """Lay the overlays on a cell of the sieved map, and count its classes."""
        assert self._rasters.map is not None
        self.overlays.lay(window, sieved)
        return TileResult({self._rasters.map: sieved}, self._findings(window, sieved, self._outside(window), None))


def map_scene(
    model: Model,
    scene: Scene,
    rasters: OutputRasters,
    job: Job,
    post: PostProcessing | None = None,
    observer: Observer | None = None,
) -> MappedScene:
    """Map a scene into the job's staged copies of `rasters`. The caller commits them."""
    post = post or PostProcessing()
    sieve = Sieve.of(post.min_patch, scene, rasters.map, job)
    mapper = _TileMapper(model, scene, rasters, post, observer, sieve)
    legend = mapper.overlays.legend
    classes = Tally.empty()
    cluster_sizes = np.zeros(INDEX_COUNT, np.int64)

    def add_up(tiles: Iterable[_TileFindings], is_final: bool) -> None:
        for findings in tiles:
            cluster_sizes[:] += findings.cluster_sizes
            if is_final:
                classes.add(findings.classes)

    def mapped() -> MappedScene:
        return MappedScene(legend, Tallier(scene).counts(classes, legend), cluster_sizes)

    def last_tags() -> dict[str, str]:
        mapper.free_inputs()
        return span_tags(scene.span) | (observer.conclude(mapped()) if observer else {})

    tiling = mapper.tiling(job.tile)
    if sieve is None or rasters.map is None:
        add_up(job.stream(tiling, mapper.compute, mapper.specs, last_tags=last_tags), is_final=True)
        return mapped()

    add_up(job.stream(tiling, mapper.compute, mapper.specs, last_tags=lambda: span_tags(scene.span)), is_final=False)
    specs = {rasters.map: outputs.map_spec(model, legend)}
    with sieve.reader(mapper.classifier()) as read:
        cells = job.stream(sieve.tiling, lambda cell: mapper.finish(cell, read(cell)), specs, sieving.STAGE, last_tags)
        add_up(cells, is_final=True)
    return mapped()
