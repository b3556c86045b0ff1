"""Streams one scene through one model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.errors import UsageError
from geneo.feature.genes import Plane, scratch_planes
from geneo.feature.program import Extractor
from geneo.kernels.classes import majority, tally
from geneo.legend import INVALID
from geneo.model.file import model_hash
from geneo.model.model import Model
from geneo.raster.categories import FEATURE_TAG, legend_tag
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.grid import Window
from geneo.raster.scene import Scene, SceneReader
from geneo.raster.writer import RasterSpec, class_map
from geneo.text.decode import spell

THRESHOLD_TAG = "GENEO_THRESHOLD"


class Products(NamedTuple):
    """The rasters to write."""

    map: Path | None
    answer: Path | None = None
    planes: Path | None = None


def _scratch(model: Model) -> Extractor:
    """The model's genes with every scratch plane as their signature."""
    extractor: Extractor | None = getattr(model.program, "extractor", None)
    if extractor is None or not extractor.genes:
        raise UsageError("--planes needs a model with genes, and this one has none; leave it out")
    return replace(extractor, signature=scratch_planes(extractor.genes))


def _specs(model: Model, products: Products, tags: dict[str, str]) -> dict[Path, RasterSpec]:
    tags, specs = {"GENEO_MODEL": model_hash(model), **tags}, {}
    if products.map:
        specs[products.map] = class_map(
            model.legend, tags | ({} if model.classes else {FEATURE_TAG: legend_tag(model.feature)})
        )
    if products.answer:
        threshold = model.program.threshold
        names = tuple(entry.title for entry in model.classes or model.legend[1:])
        specs[products.answer] = RasterSpec(
            names, tags=tags | ({} if threshold is None else {THRESHOLD_TAG: spell(threshold)})
        )
    if products.planes:
        scratch = _scratch(model)
        names = tuple(str(Plane("S", number + 1)) for number in range(scratch.signature[-1].number))
        specs[products.planes] = RasterSpec(names, scratch.precision, tags=tags)
    return specs


@dataclass(frozen=True)
class _TileMapper:
    model: Model
    products: Products
    reader: SceneReader
    reads: Sequence[int]
    halo: int
    scratch: Extractor | None
    smooth: int

    def __call__(self, window: Window) -> tuple[dict[Path, Array], Array]:
        products, padded = self.products, window.grow(self.halo).clip(self.reader.scene.grid.window)
        inner = window.within(padded)
        bands = dict(zip(self.reads, self.reader.read(padded), strict=True))
        index, answers = self.model.program.run(bands, products.answer is not None)
        index = np.ascontiguousarray((majority(index, self.smooth) if self.smooth else index)[inner])
        pixels = {products.map: index} if products.map else {}
        if products.answer and answers is not None:
            pixels[products.answer] = answers[inner]
        if products.planes and self.scratch:
            planes = np.full((self.scratch.signature[-1].number, *window.shape), np.nan, self.scratch.precision)
            for plane, values in zip(self.scratch.signature, self.scratch.planes(bands), strict=True):
                np.copyto(planes[plane.number - 1], values[inner], where=index != INVALID)
            pixels[products.planes] = planes
        return pixels, tally(index)


def map_scene(
    model: Model, scene: Scene, products: Products, job: Job, tile: int | None = None, smooth: int = 0,
    tags: dict[str, str] | None = None,
) -> Array:  # fmt: skip
    """Write the drafts of `products`. Returns the number of pixels with each class index."""
    program, specs = model.program, _specs(model, products, tags or {})
    scratch = _scratch(model) if products.planes else None
    reads = sorted({*program.reads, *(scratch.reads if scratch else ())})
    halo = max(program.halo + smooth, scratch.halo if scratch else 0)
    reader = SceneReader(scene, reads, program.precision)
    output_bytes = sum(spec.pixel_bytes for spec in specs.values())
    work_bytes = (len(reads) + program.planes_held) * np.dtype(program.precision).itemsize + 3 * output_bytes
    tiling = plan_tiles(scene.grid, reader.layers, halo, work_bytes, output_bytes, tile)
    mapper = _TileMapper(model, products, reader, reads, halo, scratch, smooth)
    return sum(job.stream(tiling, mapper, specs), np.zeros(INVALID + 1, np.int64))
