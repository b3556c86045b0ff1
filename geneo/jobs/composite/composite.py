"""`geneo composite`: opens the scenes, chooses a grid that covers them all, and writes the composite."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geneo.bands import BandInfo
from geneo.errors import UsageError, listing
from geneo.jobs.composite.common_bands import common_bands
from geneo.jobs.composite.compositor import Compositor
from geneo.jobs.composite.options import CompositeArguments
from geneo.jobs.functions import public_function
from geneo.mapping.results import RasterResult
from geneo.options.shared import SceneOptions
from geneo.options.values import as_path, as_paths
from geneo.raster.engine import open_files, start_job
from geneo.scene.area import open_area
from geneo.scene.extent import Footprint, covering_grid
from geneo.scene.masks import open_mask
from geneo.scene.products import registry
from geneo.scene.qa_bands import warn_of_qa_bands
from geneo.scene.scene import Scene
from geneo.scene.stack import open_scene
from geneo.system.folders import output_path, shown_path
from geneo.text.columns import amount, percent

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CompositeResult(RasterResult):
    """The scene that `composite` wrote, and how much of it is empty.

    `empty` counts those of its `pixels` that have no clear look: no valid observation in any input scene. With --area,
    both count only the pixels inside the area.
    """

    scene: Path
    scenes: tuple[str, ...]
    rule: str
    bands: tuple[BandInfo, ...]
    width: int
    height: int
    pixels: int
    empty: int

    def __fspath__(self) -> str:
        return os.fspath(self.scene)

    @property
    def empty_share(self) -> float:
        return self.empty / self.pixels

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
        }

    def __str__(self) -> str:
        names = listing(info.word or f"band {number}" for number, info in enumerate(self.bands, 1))
        return (
            f"{shown_path(self.scene)}: {self.width:,} x {self.height:,} pixels of {names}, "
            f"the {self.rule} of {amount(len(self.scenes), 'scenes')}\n"
            f"{percent(self.empty_share)} of the pixels have no clear look"
        )


def _warn_of_repeats(scenes: Sequence[Scene]) -> None:
    seen = set()
    for scene in scenes:
        identity = scene.bands[0].file.location
        if identity in seen:
            log.warning("%s is given more than once, and counts each time; leave the repeats out", scene.name)
        seen.add(identity)


def _open_scenes(arguments: CompositeArguments, cleanup: ExitStack) -> list[Scene]:
    """Open each scene on its own grid, without --mask and --area, which apply to the composite."""
    options = replace(arguments.only(SceneOptions), mask=None, area=None)
    scenes = [open_scene(files, options, cleanup) for files in registry.each_scene(arguments.scenes)]
    if not scenes:
        raise UsageError("no scene is given; name them, or put 'scenes' in the run file")
    _warn_of_repeats(scenes)
    return scenes


@public_function(CompositeArguments)
def composite(arguments: CompositeArguments) -> CompositeResult:
    """Combine several scenes into one, on the first scene's grid extended to cover them all."""
    output = output_path(arguments.output, "scene.tif")
    with open_files() as cleanup:
        scenes = _open_scenes(arguments, cleanup)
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
        if coverage.empty == coverage.total:
            log.warning("%s has no valid pixel; check --qa, --mask and --area, or add clearer dates", output)
        job.staging.commit()

    return CompositeResult(
        scene=output,
        scenes=tuple(scene.name for scene in scenes),
        rule=arguments.rule,
        bands=tuple(infos),
        width=grid.width,
        height=grid.height,
        pixels=coverage.total,
        empty=coverage.empty,
    )
