"""Lists the files of a series that is given as a folder."""

import re
from collections.abc import Iterable
from pathlib import Path

from geneo.options.sources import Source
from geneo.raster.files import RASTER_SUFFIXES
from geneo.scene.products import registry

FOLDER_LEVELS = 4  # a date may be spread over several, as in 2021/06/08


def _files_in(folder: Path, levels: int) -> list[Path]:
    """The rasters and products in a folder and its subfolders, by name.

    Subfolders beside a product may hold its assets, and are left out. Beside rasters, only those with a number in their
    names can be dates.
    """
    entries = sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    products = {entry for entry in entries if registry.format_of(entry)}
    rasters = {entry for entry in entries if entry.suffix.lower() in RASTER_SUFFIXES}
    files = []
    for entry in entries:
        if entry in products or entry in rasters:
            files.append(entry)
        elif entry.is_dir() and levels and not products and (not rasters or re.search(r"\d", entry.name)):
            files += _files_in(entry, levels - 1)
    return files


def _stands_for(path: Source) -> list[Source]:
    try:
        is_plain_folder = isinstance(path, Path) and path.is_dir() and not registry.format_of(path)
        files = _files_in(Path(path), FOLDER_LEVELS) if is_plain_folder else []
    except OSError:  # opening the scene will report it
        return [path]
    return [*files] or [path]


def with_folders_listed(paths: Iterable[Source]) -> tuple[Source, ...]:
    """The paths, with each folder that is no product replaced by the rasters and products in it, if it has any."""
    return tuple(file for path in paths for file in _stands_for(path))
