"""`geneo composite`: opens the scenes, chooses a grid that covers them all, and writes the composite."""

import logging
import os
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.bands import BandInfo
from geneo.errors import UsageError, listing
from geneo.jobs.composite.common_bands import common_bands
from geneo.jobs.composite.compositor import Compositor
from geneo.jobs.composite.options import CompositeArguments
from geneo.jobs.composite.series_writing import write_series
from geneo.jobs.composite.sources import open_sources
from geneo.jobs.functions import public_function
from geneo.mapping.filling import SeriesReport
from geneo.mapping.results import RasterResult
from geneo.options.values import as_path, as_paths, scene_files
from geneo.raster.engine import Job, open_files, start_job
from geneo.raster.files import RasterFile
from geneo.raster.gdal import gdal_environment
from geneo.scene.area import open_area
from geneo.scene.extent import Footprint, covering_grid
from geneo.scene.masks import open_mask
from geneo.scene.qa_bands import warn_of_qa_bands
from geneo.scene.stack import open_scene
from geneo.system.folders import output_path, shown_path
from geneo.text.columns import amount, percent

log = logging.getLogger(__name__)

_NO_SCENE = "no scene is given; name them, or put 'scenes' in the run file"


@dataclass(frozen=True)
class CompositeResult(RasterResult):
    """The scene that `composite` wrote, and how much of it is empty.

    `empty` counts those of its `pixels` that have no clear look: no valid observation in any input scene. With --area,
    both count only the pixels inside the area. `looks` counts each pass once. With --every, `bands` has each layer once
    and then the undated bands, and `series` says how much of each period was filled in.
    """

    scene: Path
    scenes: tuple[str, ...]
    rule: str
    bands: tuple[BandInfo, ...]
    width: int
    height: int
    pixels: int
    empty: int
    looks: int
    series: SeriesReport | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.scene)

    @property
    def empty_share(self) -> float:
        return self.empty / self.pixels

    def to_array(self, masked: bool = False) -> Array:
        """Read the values, bands first, with NaN for nodata. `masked` hides that."""
        with gdal_environment(), RasterFile(self.scene, alpha="data") as file, file.handle() as dataset:
            stored = dataset.read(masked=True)
        values = np.empty(stored.shape, np.float32)
        for band, scale, offset, out in zip(stored, file.scales, file.offsets, values, strict=True):
            out[...] = band.astype(np.float64).filled(np.nan) * scale + offset
        return np.ma.masked_invalid(values, copy=False) if masked else values

    def to_dict(self) -> dict[str, Any]:
        return {
            "scene": str(self.scene),
            "scenes": list(self.scenes),
            "rule": self.rule,
            "bands": [{"name": info.name, "role": info.role, "unit": info.unit} for info in self.bands],
            "width": self.width,
            "height": self.height,
            "pixels": self.pixels,
            "empty": self.empty,
            "empty_share": self.empty_share,
            "looks": self.looks,
            "series": self.series.to_dict() if self.series else None,
        }

    def __str__(self) -> str:
        names = listing(info.word or f"band {number}" for number, info in enumerate(self.bands, 1))
        size = f"{shown_path(self.scene)}: {self.width:,} x {self.height:,} pixels of {names}"
        empty = f"{percent(self.empty_share)} of the pixels have no clear look"
        if self.series:
            return f"{size}\n{self.series}\n{empty}"
        sources = amount(len(self.scenes), "scenes")
        if self.looks != len(self.scenes):
            sources = f"{amount(self.looks, 'looks')} in {sources}"
        return f"{size}, the {self.rule} of {sources}\n{empty}"


def _over_time(arguments: CompositeArguments, output: Path, cleanup: ExitStack) -> tuple[CompositeResult, Job]:
    """Reduce all looks to one scene, on the first scene's grid extended to cover them all."""
    scenes = open_sources(arguments, cleanup)
    if not scenes:
        raise UsageError(_NO_SCENE)
    warn_of_qa_bands(scenes[0], "composited")
    grid = covering_grid([Footprint.of(scene) for scene in scenes], has_area=arguments.area is not None)
    area = open_area(arguments.area, grid, "any scene", cleanup) if arguments.area else None
    if area:
        grid = area.grid
    masks = [open_mask(path, grid, cleanup) for path in as_paths(arguments.mask)]
    inputs = [path for part in (*scenes, *masks, area) if part for path in part.paths]
    job = start_job(arguments, cleanup, [output, arguments.count], inputs)

    infos = common_bands(scenes, job.workers)
    compositor = Compositor([scene.on(grid) for scene in scenes], grid, arguments.rule, masks, area)
    coverage = compositor.write(infos, output, as_path(arguments.count), job)
    result = CompositeResult(
        scene=output,
        scenes=tuple(scene.name for scene in scenes),
        rule=arguments.rule,
        bands=tuple(infos),
        width=grid.width,
        height=grid.height,
        pixels=coverage.total,
        empty=coverage.empty,
        looks=compositor.look_count,
    )
    return result, job


def _by_period(arguments: CompositeArguments, output: Path, cleanup: ExitStack) -> tuple[CompositeResult, Job]:
    """Save the series that all the files make together."""
    files = [file for scene in arguments.scenes for file in scene_files(scene)]
    if not files:
        raise UsageError(_NO_SCENE)
    scene = open_scene(files, arguments, cleanup, periods=arguments)
    assert scene.timeline
    warn_of_qa_bands(scene, "composited")
    job = start_job(arguments, cleanup, [output, arguments.count], scene.paths)

    coverage, report = write_series(scene, output, as_path(arguments.count), job)
    result = CompositeResult(
        scene=output,
        scenes=tuple(map(str, files)),
        rule=arguments.rule,
        bands=(*scene.timeline.layers, *scene.infos[scene.timeline.band_count :]),
        width=scene.grid.width,
        height=scene.grid.height,
        pixels=coverage.total,
        empty=coverage.empty,
        looks=report.looks,
        series=report,
    )
    return result, job


@public_function(CompositeArguments)
def composite(arguments: CompositeArguments) -> CompositeResult:
    """Combine the looks of several scenes, or of a cube, into one scene, or with `every` into a series of periods."""
    output = output_path(arguments.output, "scene.tif")
    write = _by_period if arguments.writes_a_series else _over_time
    with open_files() as cleanup:
        result, job = write(arguments, output, cleanup)
        if result.empty == result.pixels:
            log.warning("%s has no valid pixel; check --qa, --mask and --area, or add clearer dates", output)
        job.staging.commit()
    return result
