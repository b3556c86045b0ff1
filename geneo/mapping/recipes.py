"""Whether a map is up to date. Each map of a batch carries a digest of all that decided it, and its warnings."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from geneo.errors import GeneoError
from geneo.mapping.application import Application
from geneo.model.file import model_hash
from geneo.options.apply import ApplyOptions
from geneo.options.shared import SceneOptions
from geneo.options.values import as_paths, scene_files
from geneo.raster.files import RasterFile
from geneo.raster.gdal import gdal_environment
from geneo.raster.window import Window
from geneo.scene.products import registry
from geneo.system.staging import AUX_XML
from geneo.version import __version__

_RECIPE_TAG = "GENEO_RECIPE"
_WARNINGS_TAG = "GENEO_WARNINGS"
_VIEWERS_SIDECARS = (AUX_XML, ".ovr")  # a viewer adds statistics and overviews without changing a pixel


def _files_behind(path: Path) -> list[Path]:
    """The files whose change would change this input. Those behind a VRT count too."""
    try:
        if product_format := registry.format_of(path):
            return product_format.files(path)
        with gdal_environment(), RasterFile(path) as raster:
            return [file for file in raster.paths if file.exists() and not file.name.endswith(_VIEWERS_SIDECARS)]
    except (GeneoError, OSError):
        return [path] if path.exists() else []


def _stamp(file: Path) -> tuple[str, int, int]:
    status = file.stat()
    return file.name, status.st_size, status.st_mtime_ns


def _options_text(options: ApplyOptions) -> str:
    """Those that change a map, without paths. Another wording would make every stored map look out of date."""
    applying = f"ApplyOptions(smooth={options.smooth}, overlay=None, force={options.force}, strict={options.strict})"
    overlay_names = [name for name, _ in options.overlays]
    reading = replace(options.only(SceneOptions), mask=None)
    return f"({applying}, {overlay_names}, {reading}, {options.cog})"


def recipe_of(application: Application, scene: Sequence[Path]) -> str:
    """A digest of the release, the model, the options, and each input file's size and time."""
    options = application.options
    inputs = [*scene, *as_paths(options.mask), *(Path(path) for _, path in options.overlays)]
    inputs += scene_files(options.match)
    stamps = [_stamp(file) for path in inputs for file in _files_behind(path)]
    text = f"({__version__!r}, {model_hash(application.model)!r}, {_options_text(options)}, {stamps})"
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
            if file.tags.get(_RECIPE_TAG) != recipe:
                return None
            return [str(warning) for warning in json.loads(file.tags[_WARNINGS_TAG])]
    except (GeneoError, KeyError, ValueError, TypeError):
        return None
