"""Streams one scene through one model."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import UsageError
from geneo.kernels.classes import majority, tally
from geneo.legend import INVALID, Legend, class_named
from geneo.methods.feature.genes import Plane, scratch_planes
from geneo.methods.feature.program import Extractor
from geneo.methods.program import Bands
from geneo.model.file import model_hash
from geneo.model.model import Model
from geneo.raster.categories import FEATURE_TAG, THRESHOLD_TAG, legend_tag
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.grid import Window
from geneo.raster.writer import RasterSpec, class_map
from geneo.scene.masks import Mask
from geneo.scene.scene import Scene, SceneReader
from geneo.text.numbers import spell

_SAMPLE = 40_000  # pixels kept to measure drift


class Products(NamedTuple):
    """The rasters to write."""

    map: Path | None
    answer: Path | None = None
    planes: Path | None = None


@dataclass(frozen=True)
class Finish:
    """What is done to a model's classes. Overlays are named masks; the last lies on top."""

    smooth: int = 0
    overlays: Sequence[tuple[str, Mask]] = ()
    tags: dict[str, str] = field(default_factory=dict)
    census: Callable[[Bands], Array] | None = None  # further indices to count, where no overlay lies


class Mapped(NamedTuple):
    legend: Legend
    counts: Array  # by class index
    census: Array
    samples: dict[int, Array]  # some values of each band that the model reads


def with_overlays(legend: Legend, names: Sequence[str]) -> tuple[Legend, list[int]]:
    """The legend with a class for each name, and their indices in it."""
    classes = list(legend)
    for name in names:
        classes += [entry] if (entry := class_named(name, classes)) not in classes else []
    if len(classes) > limits.CLASSES:
        raise UsageError(f"the overlays make {len(classes)} classes, over the limit of {limits.CLASSES}; use fewer")
    return tuple(classes), [classes.index(class_named(name, classes)) for name in names]


def _scratch(model: Model) -> Extractor:
    """The model's genes with every scratch plane as their signature."""
    extractor: Extractor | None = getattr(model.program, "extractor", None)
    if extractor is None or not extractor.genes:
        raise UsageError("--planes needs a model with genes, and this one has none; leave it out")
    return replace(extractor, signature=scratch_planes(extractor.genes))


class _TileMapper:
    def __init__(self, model: Model, scene: Scene, products: Products, finish: Finish) -> None:
        self.model, self.products, self.finish, program = model, products, finish, model.program
        self.legend, self.overlay_indices = with_overlays(model.legend, [name for name, _ in finish.overlays])
        self.scratch = _scratch(model) if products.planes else None
        self.reads = sorted({*program.reads, *(self.scratch.reads if self.scratch else ())})
        self.halo = max(program.halo + finish.smooth, self.scratch.halo if self.scratch else 0)
        self.reader = SceneReader(scene, self.reads, program.precision)
        self.stride = 1 + math.isqrt(scene.grid.window.area * max(1, len(self.reads) // 20) // _SAMPLE)

    def specs(self) -> dict[Path, RasterSpec]:
        model, products, specs = self.model, self.products, {}
        tags = {"GENEO_MODEL": model_hash(model), **self.finish.tags}
        if products.map:
            is_mask = not model.classes and len(self.legend) == 2
            specs[products.map] = class_map(
                self.legend, tags | ({FEATURE_TAG: legend_tag(model.feature)} if is_mask else {})
            )
        if products.answer:
            threshold = {} if model.program.threshold is None else {THRESHOLD_TAG: spell(model.program.threshold)}
            names = tuple(entry.title for entry in model.classes or model.legend[1:])
            specs[products.answer] = RasterSpec(names, tags=tags | threshold)
        if products.planes and self.scratch:
            names = tuple(str(Plane("S", number + 1)) for number in range(self.scratch.signature[-1].number))
            specs[products.planes] = RasterSpec(names, self.scratch.precision, tags=tags)
        return specs

    def __call__(self, window: Window) -> tuple[dict[Path, Array], tuple[Array, Array, Array]]:
        products, finish = self.products, self.finish
        padded = window.grow(self.halo).clip(self.reader.scene.grid.window)
        inner, stack = window.within(padded), self.reader.read(padded)
        bands = dict(zip(self.reads, stack, strict=True))
        index, answers = self.model.program.run(bands, products.answer is not None)
        index = np.ascontiguousarray((majority(index, finish.smooth) if finish.smooth else index)[inner])
        census = finish.census(bands)[inner] if finish.census else np.zeros(0, np.uint8)
        for (_, mask), overlay in zip(finish.overlays, self.overlay_indices, strict=True):
            covered = mask.covers(window) & (index != INVALID)
            index[covered] = overlay
            if finish.census:
                census[covered] = INVALID
        pixels = {products.map: index} if products.map else {}
        if products.answer and answers is not None:
            pixels[products.answer] = answers[inner]
        if products.planes and self.scratch:
            planes = np.full((self.scratch.signature[-1].number, *window.shape), np.nan, self.scratch.precision)
            for plane, values in zip(self.scratch.signature, self.scratch.planes(bands), strict=True):
                np.copyto(planes[plane.number - 1], values[inner], where=index != INVALID)
            pixels[products.planes] = planes
        # One lattice over the whole scene makes the sample the same at any tile size.
        sample = stack[inner][:, -window.top % self.stride :: self.stride, -window.left % self.stride :: self.stride]
        return pixels, (tally(index), tally(census), sample.copy().reshape(len(stack), -1))


def map_scene(
    model: Model, scene: Scene, products: Products, job: Job, tile: int | None = None, finish: Finish | None = None
) -> Mapped:
    """Write the drafts of `products`."""
    mapper, program = _TileMapper(model, scene, products, finish or Finish()), model.program
    specs = mapper.specs()
    output_bytes = sum(spec.pixel_bytes for spec in specs.values())
    work_bytes = (len(mapper.reads) + program.planes_held) * np.dtype(program.precision).itemsize + 3 * output_bytes
    layers = [*mapper.reader.layers, *(layer for _, mask in mapper.finish.overlays for layer in mask.layers)]
    tiling = plan_tiles(scene.grid, layers, mapper.halo, work_bytes, output_bytes, tile)
    totals, samples = np.zeros((2, INVALID + 1), np.int64), []
    for counts, census, sample in job.stream(tiling, mapper, specs):
        totals += counts, census
        samples += [sample] if sample.size else []
    rows = dict(zip(mapper.reads, np.hstack(samples), strict=True))
    return Mapped(mapper.legend, totals[0], totals[1], {band: rows[band] for band in program.reads})
