"""Whether a map is up to date. Each map of a batch carries a digest of all that decided it, and its warnings."""

import hashlib
import json
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from geneo.errors import GeneoError
from geneo.labels.formats import vector_files
from geneo.mapping.application import Application
from geneo.model.file import model_hash
from geneo.options.apply import ApplyOptions
from geneo.options.shared import SceneOptions
from geneo.options.sources import Source, file_on_disk
from geneo.options.values import as_paths, scene_files
from geneo.raster.files import NotARaster, RasterFile
from geneo.raster.gdal import gdal_environment
from geneo.raster.window import Window
from geneo.scene.products import registry
from geneo.system.staging import AUX_XML
from geneo.version import __version__

_RECIPE_TAG = "GENEO_RECIPE"
_WARNINGS_TAG = "GENEO_WARNINGS"
_VIEWERS_SIDECARS = (AUX_XML, ".ovr")  # a viewer adds statistics and overviews without changing a pixel


class _Unknown(Exception):
    """Nothing tells whether an input has changed, as for a URL."""


def _stamp(file: Path) -> tuple[object, ...]:
    """Copies and archives can keep a file's size and time of writing, but not the time of its last change."""
    status = file.stat()
    return os.path.realpath(file), status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _stamps(sources: Iterable[Source]) -> list[object]:
    stamps: list[object] = []
    for source in sources:
        file = file_on_disk(source)
        if file is None:
            raise _Unknown
        if not isinstance(source, Path):
            stamps.append(str(source.absolute()))
        if file.is_file():
            stamps.append(_stamp(file))
    return stamps


def _raster_stamps(source: Source, seen: set[str]) -> list[object]:
    """The files behind a VRT count too, at any depth."""
    seen.add(str(source))
    with RasterFile(source, alpha="data") as raster:
        files = [file for file in raster.paths if not file.name.endswith(_VIEWERS_SIDECARS)]
        # Whatever else an .aux.xml says shows in these.
        meaning = (
            raster.grid.transform,
            raster.grid.crs,
            raster.nodata,
            raster.scales,
            raster.offsets,
            raster.descriptions,
        )
        stamps = [*_stamps([source, *files]), repr(meaning)]
    for file in files:
        if file.suffix.lower() == ".vrt" and str(file) not in seen:
            stamps += _raster_stamps(file, seen)
    return stamps


def _input_stamps(source: Source) -> list[object]:
    """Of all whose change would change this input."""
    try:
        if product_format := registry.format_of(source):
            return _stamps(product_format.files(source))
        if file_on_disk(source) is None:
            raise _Unknown
        with gdal_environment(), suppress(NotARaster):
            return _raster_stamps(source, seen=set())
        return _stamps(vector_files(source))
    except (GeneoError, OSError):  # which mapping will report
        raise _Unknown from None


def _options_text(options: ApplyOptions) -> str:
    """Those that change a map, without paths."""
    applying = (options.smooth, float(options.min_patch), options.force, options.strict)
    overlay_names = [name for name, _ in options.overlays]
    reading = replace(options.only(SceneOptions), mask=None, area="given" if options.area else None)
    return f"({applying}, {overlay_names}, {reading}, {options.cog})"


def recipe_of(application: Application, scene: Sequence[Source]) -> str:
    """A digest of the release, the model, the options and the input files. Empty if some input is not on a disk."""
    options = application.options
    overlays = as_paths([path for _, path in options.overlays])
    inputs = [*scene, *as_paths(options.mask), *overlays, *as_paths(options.area), *scene_files(options.match)]
    try:
        stamps = [_input_stamps(source) for source in inputs]
    except _Unknown:
        return ""
    text = f"({__version__!r}, {model_hash(application.model)!r}, {_options_text(options)}, {len(scene)}, {stamps})"
    return hashlib.sha256(text.encode()).hexdigest()


def recipe_tags(recipe: str, warnings: Sequence[str]) -> dict[str, str]:
    return {_RECIPE_TAG: recipe, _WARNINGS_TAG: json.dumps(warnings)}


def warnings_if_up_to_date(output: Path, recipe: str) -> list[str] | None:
    """Those that were given when the map was made. None if it has to be made again."""
    try:
        with gdal_environment(), RasterFile(output) as file:
            grid = file.grid
            last_pixel = Window(grid.height - 1, grid.width - 1, grid.height, grid.width)
            file.read(last_pixel, [1])  # which fails if the file was cut
            if not recipe or file.tags.get(_RECIPE_TAG) != recipe:
                return None
            return [str(warning) for warning in json.loads(file.tags[_WARNINGS_TAG])]
    except (GeneoError, KeyError, ValueError, TypeError):
        return None
