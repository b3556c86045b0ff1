"""`geneo composite`: opens the scenes, chooses a grid that covers them all, and writes the composite."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.bands import BandInfo
from geneo.errors import UsageError, listing
from geneo.jobs.composite.class_maps import (
    Legends,
    are_class_maps,
    doubt_of_codes,
    find_legends,
    require_no_median_of_classes,
)
from geneo.jobs.composite.class_mosaic import ClassMosaic
from geneo.jobs.composite.common_bands import check_units, common_bands, warn_unless_forced
from geneo.jobs.composite.compositor import Compositor, Frame
from geneo.jobs.composite.options import CompositeArguments
from geneo.jobs.composite.passes import as_one_scene, parts_of
from geneo.jobs.composite.preview import write_draft_preview, write_scene_preview
from geneo.jobs.composite.series_writing import write_series
from geneo.jobs.composite.sources import open_sources
from geneo.jobs.functions import public_function
from geneo.mapping.caveats import caveat_lines
from geneo.mapping.filling import SeriesReport
from geneo.mapping.results import MapResult, RasterResult
from geneo.options.values import as_path, as_paths, scene_files
from geneo.pictures.previews import map_html, write_map_preview
from geneo.raster.engine import Job, open_files, start_job
from geneo.raster.files import RasterFile
from geneo.raster.gdal import gdal_environment
from geneo.scene.area import open_area
from geneo.scene.extent import Footprint, covering_grid
from geneo.scene.masks import open_mask
from geneo.scene.qa.bands import warn_of_qa_bands
from geneo.scene.scene import Scene
from geneo.scene.stack import open_unchecked_series
from geneo.system.folders import output_path, shown_path
from geneo.text.columns import amount, percent

log = logging.getLogger(__name__)

_NO_SCENE = "no scene is given; name them, or put 'scenes' in the run file"


@dataclass(frozen=True)
class CompositeResult(RasterResult):
    """The scene that `composite` wrote, and how much of it is empty.

    `empty` counts those of its `pixels` that have no clear look: no valid observation in any input scene. With --area,
    both count all of that area and no more. `looks` counts each pass once. With --every, `bands` has each layer once
    and then the undated bands, and `series` says how much of each period was filled in. A mosaic of class maps has
    `classes`, with its legend and each class's pixels.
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
    classes: MapResult | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.scene)

    def _more_html(self) -> str:
        return map_html(self.scene, self.classes.legend) if self.classes else ""

    @property
    def empty_share(self) -> float:
        return self.empty / self.pixels

    def to_array(self, masked: bool = False) -> Array:
        """Read the values, bands first, with NaN for nodata. `masked` hides that. For a map's codes, use `classes`."""
        with gdal_environment(), RasterFile(self.scene, alpha="data") as file, file.handle() as dataset:
            stored = dataset.read(masked=True)
        values = np.empty(stored.shape, np.float32)
        for band, scale, offset, out in zip(stored, file.scales, file.offsets, values, strict=True):
            out[...] = band.astype(np.float64).filled(np.nan) * scale + offset
        return np.ma.masked_invalid(values, copy=False) if masked else values

    def to_xarray(self, masked: bool = False) -> Any:
        """Read the values as a DataArray with their coordinates. A mosaic of class maps is read as any map is."""
        return self.classes.to_xarray(masked) if self.classes else super().to_xarray(masked)

    def to_dict(self) -> dict[str, Any]:
        classes = self.classes.to_dict() if self.classes else {}
        return classes | {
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

    def _sources(self, kind: str) -> str:
        sources = amount(len(self.scenes), kind)
        return sources if self.looks == len(self.scenes) else f"{amount(self.looks, 'looks')} in {sources}"

    def __str__(self) -> str:
        size = f"{shown_path(self.scene)}: {self.width:,} x {self.height:,} pixels"
        if self.classes:
            rule = "first" if self.rule == "first" else "commonest"
            title = f"{size}, the {rule} class of {self._sources('maps')}"
            return "\n".join([title, str(self.classes), *caveat_lines(self.classes.caveats)])
        names = listing(info.word or f"band {number}" for number, info in enumerate(self.bands, 1))
        empty = f"{percent(self.empty_share)} of the pixels have no clear look"
        if self.series:
            return f"{size} of {names}\n{self.series}\n{empty}"
        return f"{size} of {names}, the {self.rule} of {self._sources('scenes')}\n{empty}"


def _class_band(maps: Sequence[Scene]) -> BandInfo:
    """The band of a mosaic of maps. It keeps a name that they share, by which a model may pick it."""
    names = {scene.infos[0].name for scene in maps}
    shared_name = names.pop() if len(names) == 1 else None
    return BandInfo(shared_name or "class")


def _check_values(looks: Scene, legends: Legends, arguments: CompositeArguments) -> None:
    """Check that the looks of scenes hold values of one kind and one unit, which the rule may mix."""
    warn_of_qa_bands(looks, "composited")
    if arguments.rule == "median":
        require_no_median_of_classes(looks, legends, "join the maps by themselves, or give --rule first")
        if doubt := doubt_of_codes(looks):
            warn_unless_forced(doubt, arguments.force)
            return
    check_units(looks, arguments.force)


def _over_time(arguments: CompositeArguments, output: Path, cleanup: ExitStack) -> tuple[CompositeResult, Job]:
    """Reduce all looks to one scene or map, on the first one's grid extended to cover them all."""
    scenes = open_sources(arguments, cleanup)
    if not scenes:
        raise UsageError(_NO_SCENE)
    whole = covering_grid([Footprint.of(scene) for scene in scenes], has_area=arguments.area is not None)
    area = open_area(arguments.area, whole, "any scene", cleanup) if arguments.area else None
    grid = area.grid if area else whole
    masks = [open_mask(path, grid, cleanup) for path in as_paths(arguments.mask)]
    frame = Frame(grid, masks, area)
    inputs = [path for part in (*scenes, *masks, area) if part for path in part.paths]
    job = start_job(arguments, cleanup, [output, arguments.count, arguments.preview], inputs)

    legends = find_legends(band for scene in scenes for band in scene.stored_bands)
    joins_classes = are_class_maps(scenes, legends, arguments.rule)
    infos = [_class_band(scenes)] if joins_classes else common_bands(scenes, arguments.force)
    placed = [scene.on(grid) for scene in scenes]
    parts = parts_of(placed)
    looks = as_one_scene(placed, parts, infos)
    count_path = as_path(arguments.count)
    rule = arguments.rule
    classes = None
    if joins_classes:
        mosaic = ClassMosaic(parts, looks, whole, legends, arguments, job)
        rule = mosaic.rule
        coverage, classes = mosaic.write(frame, output, count_path)
        if arguments.preview:
            write_map_preview(arguments.preview, output, classes.legend, job)
    else:
        _check_values(looks, legends, arguments)
        coverage = Compositor(parts, looks, frame, rule).write(output, count_path, job)
        if arguments.preview:
            write_draft_preview(output, arguments, job)
    result = CompositeResult(
        scene=output,
        scenes=tuple(scene.name for scene in scenes),
        rule=rule,
        bands=tuple(infos),
        width=grid.width,
        height=grid.height,
        pixels=coverage.total,
        empty=coverage.empty,
        looks=len({part.pass_key for part in parts}),
        classes=classes,
    )
    return result, job


def _by_period(arguments: CompositeArguments, output: Path, cleanup: ExitStack) -> tuple[CompositeResult, Job]:
    """Save the series that all the files make together."""
    files = [file for scene in arguments.scenes for file in scene_files(scene)]
    if not files:
        raise UsageError(_NO_SCENE)
    scene = open_unchecked_series(files, arguments, cleanup, periods=arguments)
    assert scene.timeline and scene.series
    warn_of_qa_bands(scene, "composited")
    job = start_job(arguments, cleanup, [output, arguments.count, arguments.preview], scene.paths)
    remedy = "leave out --every to join the maps, or compare their years with geneo change"
    require_no_median_of_classes(scene, find_legends(scene.series.bands), remedy)
    check_units(scene, arguments.force)

    coverage, report = write_series(scene, output, as_path(arguments.count), job)
    if arguments.preview:
        write_scene_preview(scene, arguments, job)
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
    """Combine the looks of several scenes, or of a cube, into one scene, or with `every` into a series of periods.

    Class maps are joined into one map.
    """
    output = output_path(arguments.output, "scene.tif")
    write = _by_period if arguments.writes_a_series else _over_time
    with open_files() as cleanup:
        result, job = write(arguments, output, cleanup)
        if result.empty == result.pixels:
            log.warning("%s has no valid pixel; check --qa, --mask and --area, or add clearer dates", output)
        job.staging.commit()
    return result
