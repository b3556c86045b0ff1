"""`geneo apply --each`: many scenes in one process start, here or on a Dask cluster."""

import glob
import hashlib
import logging
import os
import re
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geneo.errors import GeneoError, QualityError, UsageError, unwritable
from geneo.mapping.mapper import Products
from geneo.model.file import load_model, model_hash
from geneo.options import Keywords, MapOptions, PathLike, Paths, SceneOptions, as_pairs, as_paths
from geneo.progress import Callback, tracked
from geneo.raster.files import RasterFile, gdal_environment
from geneo.scene.products import landsat
from geneo.system.folders import sweep
from geneo.system.staging import refuse_clashes
from geneo.version import __version__
from geneo.workflows.apply import APPLY_OPTIONS, Application, ApplyOptions, ApplyResult

log = logging.getLogger(__name__)
_RECIPE_TAG = "GENEO_RECIPE"
_STATUSES = ("mapped", "skipped", "failed")
_ENDING = re.compile(r"(_mtl\.\w+|\.tar\.\w+|\.[a-z][a-z\d]{1,4})$", re.IGNORECASE)


@dataclass(frozen=True)
class SceneOutcome:
    """`status` is mapped, skipped or failed. `gated` says that only --strict failed it."""

    scene: tuple[Path, ...]
    map: Path
    status: str
    result: ApplyResult | None = None
    error: str | None = None
    gated: bool = False
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        about = {"scene": list(map(str, self.scene)), "map": str(self.map), "status": self.status, "error": self.error}
        return about | {"warnings": list(self.warnings)} | (self.result.to_dict() if self.result else {})


@dataclass(frozen=True)
class BatchResult:
    scenes: tuple[SceneOutcome, ...]

    def count(self, status: str) -> int:
        return sum(outcome.status == status for outcome in self.scenes)

    def to_dict(self) -> dict[str, Any]:
        totals = {status: self.count(status) for status in _STATUSES}
        return totals | {"scenes": [outcome.to_dict() for outcome in self.scenes]}

    def __str__(self) -> str:
        lines = [f"{outcome.status:8}{outcome.error or outcome.map}" for outcome in self.scenes]
        summary = "{} mapped, {} skipped as up to date, {} failed".format(*map(self.count, _STATUSES))
        return "\n".join([*lines, summary])


@dataclass(frozen=True)
class SceneTask:
    application: Application
    scene: tuple[Path, ...]
    output: Path

    def outcome(self, status: str, **fields: Any) -> SceneOutcome:
        return SceneOutcome(self.scene, self.output, status, **fields)

    def _recipe(self) -> str:
        """A digest of all that decides the map: the model, the options, and each input file's size and time."""
        keywords = self.application.keywords
        settings, reading = keywords[ApplyOptions], keywords[SceneOptions]
        overlays = as_pairs(settings.overlay, "--overlay")
        inputs = [*self.scene, *as_paths(reading.mask), *(Path(path) for _, path in overlays)]
        files = [
            (file.name, status.st_size, status.st_mtime_ns)
            for path in inputs
            for file in _files(path)
            for status in [file.stat()]
        ]
        options = (
            replace(settings, overlay=None),
            [name for name, _ in overlays],
            replace(reading, mask=None),
            keywords[MapOptions].cog,
        )
        return hashlib.sha256(
            repr((__version__, model_hash(self.application.model), options, files)).encode()
        ).hexdigest()

    def _is_done(self, recipe: str) -> bool:
        try:
            with gdal_environment(), RasterFile(self.output) as file:
                file.read(file.grid.window.shift(file.grid.height - 1, file.grid.width - 1).clip(file.grid.window), [1])
                return bool(file.tags.get(_RECIPE_TAG) == recipe)
        except GeneoError:
            return False

    def run(self) -> SceneOutcome:
        """Whatever is wrong with this scene, the others go on."""
        with _warnings() as warnings:
            try:
                if self._is_done(recipe := self._recipe()):
                    return self.outcome("skipped")
                result = self.application.run(self.scene, Products(self.output), tags={_RECIPE_TAG: recipe})
                return self.outcome("mapped", result=result, warnings=tuple(warnings))
            except GeneoError as error:
                return self.outcome("failed", error=str(error), gated=isinstance(error, QualityError))
            except Exception as error:
                return self.outcome("failed", error=f"{self.scene[0]}: {error!r}")


def _files(path: Path) -> list[Path]:
    """The files whose change would change this input. Those behind a VRT count too."""
    try:
        if landsat.is_product(path):
            return landsat.product_files(path)
        with gdal_environment(), RasterFile(path) as file:
            # A viewer adds statistics and overviews without changing a pixel.
            return [each for each in file.paths if each.exists() and not each.name.endswith((".aux.xml", ".ovr"))]
    except (GeneoError, OSError):
        return [path] if path.exists() else []


@contextmanager
def _warnings() -> Iterator[list[str]]:
    """Collects this thread's warnings."""
    found: list[str] = []
    thread = threading.get_ident()

    class Collector(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            found.extend([record.getMessage()] * (record.thread == thread))

    logging.getLogger("geneo").addHandler(handler := Collector(logging.WARNING))
    try:
        yield found
    finally:
        logging.getLogger("geneo").removeHandler(handler)


def _scene_files(scene: Paths) -> tuple[Path, ...]:
    """A stack may be given as a list, as paths joined by commas, or as a pattern."""
    if not isinstance(scene, str | os.PathLike) or os.path.exists(scene):
        return tuple(as_paths(scene))
    return tuple(Path(path) for part in os.fspath(scene).split(",") for path in sorted(glob.glob(part)) or [part])


def _tasks(application: Application, scenes: Sequence[Paths], folder: Path) -> list[SceneTask]:
    tasks: dict[str, SceneTask] = {}
    for scene in map(_scene_files, scenes):
        first = Path(os.path.abspath(scene[0]))
        output = folder / f"{first.name if first.is_dir() else _ENDING.sub('', first.name)}.tif"
        if other := tasks.get(output.name.casefold()):
            raise UsageError(
                f"{other.scene[0]} and {scene[0]} would both be mapped to {output}; rename one, or map it apart"
            )
        tasks[output.name.casefold()] = SceneTask(application, scene, output)
    inputs = [application.source, *(path for task in tasks.values() for path in task.scene)]
    refuse_clashes([task.output for task in tasks.values()], inputs)
    return list(tasks.values())


def apply_each(
    model: PathLike, scenes: Sequence[Paths], out_dir: PathLike, *, scheduler: str | None = None,
    progress: Callback | None = None, **options: Any,
) -> BatchResult:  # fmt: skip
    """Map each scene to `out_dir`/NAME.tif, unless that is up to date. Raises at the end if any scene failed."""
    keywords, folder = Keywords(options, *APPLY_OPTIONS), Path(out_dir)
    if isinstance(scenes, str | os.PathLike) or not scenes:
        raise UsageError("--each needs a list of scenes; name them after it")
    tasks = _tasks(Application(load_model(Path(model)), Path(model), keywords), scenes, folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from None
    if scheduler:
        from geneo.mapping.remote import run_remotely

        outcomes = run_remotely(tasks, scheduler)
    else:
        outcomes = map(SceneTask.run, tasks)
    finished = {}
    for outcome in tracked(outcomes, "scenes", len(tasks), progress):
        log.info("%s %s", outcome.status, outcome.error or outcome.map)
        finished[outcome.map] = outcome
    sweep(folder)  # a worker that died, or an earlier run, may have left a draft
    result = BatchResult(tuple(finished[task.output] for task in tasks))
    if failed := [outcome for outcome in result.scenes if outcome.status == "failed"]:
        kind = QualityError if all(outcome.gated for outcome in failed) else GeneoError
        raise kind(f"{len(failed)} of {len(tasks)} scenes failed; the first was {failed[0].error}", result)
    return result
