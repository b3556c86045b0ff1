"""Replaces the data in memory among a call's arguments with temporary files, so that both give the same results."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from geneo.errors import GeneoError, concerning
from geneo.options import types
from geneo.options.declaration import Options
from geneo.options.sources import Source
from geneo.system.folders import temporary_folder
from geneo.text.display import Displayed

# How deeply lists of files may nest in each type of option.
_LIST_DEPTH = {types.FILE: 0, types.FILE_OR_TEXT: 0, types.FILES: 1, types.SCENE: 1, types.SCENES: 2}
_LIBRARIES = ("numpy", "xarray", "rasterio", "pandas", "geopandas", "dask")


def _library_of(value: object) -> str | None:
    """The name of the data library that a value's type comes from, if any.

    Types are matched by their module's name, so that no library has to be installed or imported.
    """
    modules = (kind.__module__.partition(".")[0] for kind in type(value).__mro__)
    return next((module for module in modules if module in _LIBRARIES), None)


class _Files:
    """The temporary files that one call creates."""

    def __init__(self, cleanup: ExitStack, is_read_elsewhere: bool) -> None:
        self._is_read_elsewhere = is_read_elsewhere  # by other processes, which need whole files
        self._cleanup = cleanup
        self._count = 0
        self.folder: Path | None = None

    def _new_stem(self, name: str) -> Path:
        self.folder = self.folder or self._cleanup.enter_context(temporary_folder())
        self._count += 1
        return self.folder / f"{name}-in-memory-{self._count}"

    def _cube_paths(self, cube: Any, name: str) -> list[Source]:
        from geneo.scene.in_memory import writing

        if self._is_read_elsewhere:
            return writing.as_files(cube, "xarray", lambda: self._new_stem(name), one_file=False)
        return writing.as_cubes(cube, lambda: self._new_stem(name), self._cleanup)

    def paths(self, value: Any, name: str, depth: int, in_list: bool = False, is_scene: bool = False) -> Any:
        """Replace data in memory with paths, in a value and in lists nested up to `depth` deep.

        Anything else is left as it is, for the options' checks.
        """
        if isinstance(value, Displayed) and isinstance(value, os.PathLike):
            return Path(value)
        if library := _library_of(value):
            from geneo.scene.in_memory import writing, xarrays  # most calls never need them

            if is_scene and library == "xarray" and xarrays.has_time_axis(value):
                with concerning(name):
                    files = self._cube_paths(value, name)
                return [files] if depth > 1 else files  # in a list of scenes, a cube is one
            one_file = depth == 0 and not in_list
            with concerning(name):
                files = writing.as_files(value, library, lambda: self._new_stem(name), one_file)
            if files:
                return files if len(files) > 1 else files[0]
        if depth == 0 or isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            return value
        items = [self.paths(item, name, depth - 1, in_list=True, is_scene=is_scene) for item in value]
        if depth > 1:
            return items
        return [path for item in items for path in (item if isinstance(item, list) else [item])]

    def of_options(self, given: Mapping[str, Any], options: type[Options]) -> dict[str, Any]:
        """Replace data in memory with paths, in every argument whose option takes files."""
        declarations = options.declarations()
        values = dict(given)
        for name, value in given.items():
            declared = declarations.get(name)
            if declared is None:
                continue
            if declared.value_type in _LIST_DEPTH:
                is_scene = declared.value_type in (types.SCENE, types.SCENES)
                values[name] = self.paths(value, name, _LIST_DEPTH[declared.value_type], is_scene=is_scene)
            elif declared.value_type is types.NAMED_FILES and isinstance(value, Mapping):
                values[name] = {key: self.paths(item, name, depth=0) for key, item in value.items()}
            elif declared.entries and isinstance(value, Iterable) and not isinstance(value, str | Mapping):
                values[name] = [
                    self.of_options(entry, declared.entries) if isinstance(entry, Mapping) else entry for entry in value
                ]
        return values


@contextmanager
def as_temporary_files(given: Mapping[str, Any], options: type[Options]) -> Iterator[dict[str, Any]]:
    """Yield a call's arguments, with a temporary file in place of any data in memory. The files last for the block."""
    with ExitStack() as cleanup:
        files = _Files(cleanup, is_read_elsewhere=bool(given.get("scheduler")))
        try:
            yield files.of_options(given, options)
        except GeneoError as error:
            if files.folder:
                error.args = (str(error).replace(f"{files.folder}{os.sep}", ""),)
            raise
