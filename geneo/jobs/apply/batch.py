"""`geneo apply --each`: maps many scenes into one folder, and skips those whose maps are up to date."""

import logging
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from geneo.errors import GeneoError, QualityError, UsageError
from geneo.jobs.apply.one_scene import Application
from geneo.jobs.apply.options import ApplyEachArguments, ApplyOptions
from geneo.jobs.apply.remote import run_remotely
from geneo.jobs.apply.tasks import FAILED, MAPPED, OUTSIDE, SKIPPED, SceneOutcome, SceneTask
from geneo.jobs.functions import public_function
from geneo.mapping.probability import meaning_of
from geneo.options.sources import Source, file_on_disk
from geneo.options.values import Paths, as_path, scene_files
from geneo.progress import Callback, tracked
from geneo.scene.folders import with_folders_listed
from geneo.scene.products import registry
from geneo.scene.qa.files import doubt_of_qa_files, with_qa_files_joined
from geneo.system.folders import sweep
from geneo.system.staging import refuse_clashes, writing
from geneo.text.display import Displayed

log = logging.getLogger(__name__)

_SUFFIX = re.compile(r"\.[a-z][a-z\d]{1,4}$", re.IGNORECASE)  # unlike Path.suffix, it leaves the end of v2.0 alone


@dataclass(frozen=True)
class BatchResult(Displayed):
    """The outcome for each scene of `apply_each`, in the order in which the scenes were given."""

    scenes: tuple[SceneOutcome, ...]

    def count(self, status: str) -> int:
        """The number of scenes whose status is `status`: mapped, skipped, failed or outside."""
        return sum(outcome.status == status for outcome in self.scenes)

    def to_dict(self) -> dict[str, Any]:
        totals = {status: self.count(status) for status in (MAPPED, SKIPPED, FAILED, OUTSIDE)}
        return {**totals, "scenes": [outcome.to_dict() for outcome in self.scenes]}

    def __str__(self) -> str:
        lines = [f"{outcome.status:8}{outcome.subject}" for outcome in self.scenes]
        lines.append(
            f"{self.count(MAPPED)} mapped, {self.count(SKIPPED)} skipped as up to date, {self.count(FAILED)} failed"
        )
        if self.count(OUTSIDE):
            lines[-1] += f", {self.count(OUTSIDE)} outside the study area"
        return "\n".join(lines)


def _map_name(first_file: Source) -> str:
    """The file name of a scene's map, from its product's name or else from that of its first file."""
    name = first_file.name or Path(os.path.abspath(first_file)).name  # which gives "." a name too
    if product_name := registry.scene_name(first_file):
        name = product_name
    elif not first_file.is_dir():
        name = _SUFFIX.sub("", name)
    return f"{name}.tif"


def _named_scenes(application: Application, scenes: Iterable[Paths]) -> Iterator[tuple[str, tuple[Source, ...]]]:
    """The name of each scene's map, and its files. For a model of a series, a collection or a folder is one scene."""
    model = application.model
    if model.timeline is None:
        each = registry.each_scene(scenes)
        if application.options.qa_band or model.qa_band:
            each = with_qa_files_joined(each)
        elif doubt := doubt_of_qa_files(each):
            log.warning("%s", doubt)
        yield from ((_map_name(files[0]), files) for files in each)
        return
    for files in map(scene_files, scenes):
        if not files:
            raise UsageError("one of the series has no files; name them, or leave it out")
        yield _map_name(files[0]), with_folders_listed(files)


def _plan_batch(
    application: Application, scenes: Iterable[Paths], folder: Path, probability_folder: Path | None
) -> list[SceneTask]:
    """Make a task for each scene. Refuse maps that would overwrite each other or an input."""
    tasks: dict[str, SceneTask] = {}
    for name, scene in _named_scenes(application, scenes):
        output = folder / name
        key = output.name.casefold()  # some file systems ignore the case
        if key in tasks:
            raise UsageError(
                f"{tasks[key].scene[0]} and {scene[0]} would both be mapped to {output}; rename one, or map it alone"
            )
        tasks[key] = SceneTask(application, scene, output, probability_folder / name if probability_folder else None)
    inputs = [file for task in tasks.values() for path in task.scene if (file := file_on_disk(path))]
    outputs = [path for task in tasks.values() for path in task.outputs]
    refuse_clashes(outputs, [application.model_file, *inputs])
    return list(tasks.values())


def _raise_if_any_failed(result: BatchResult) -> None:
    failed = [outcome for outcome in result.scenes if outcome.status == FAILED]
    if not failed:
        return
    message = f"{len(failed)} of {len(result.scenes)} scenes failed; the first was {failed[0].error}"
    if all(outcome.gated for outcome in failed):
        raise QualityError(message, result)
    raise GeneoError(message, result)


def _run_batch(
    tasks: Sequence[SceneTask], folders: Sequence[Path], scheduler: str | None, progress: Callback | None
) -> BatchResult:
    """Run every task, locally or on a Dask cluster, and then raise an error if any scene failed."""
    for folder in folders:
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
    outcomes = run_remotely(tasks, scheduler) if scheduler else map(SceneTask.run, tasks)
    by_output = {}
    for outcome in tracked(outcomes, "scenes", len(tasks), progress):
        log.info("%s %s", outcome.status, outcome.subject)
        by_output[outcome.map] = outcome
    for folder in folders:
        sweep(folder)  # a worker that died, or an earlier run, may have left temporary files
    result = BatchResult(tuple(by_output[task.output] for task in tasks))
    _raise_if_any_failed(result)
    return result


@public_function(ApplyEachArguments)
def apply_each(arguments: ApplyEachArguments) -> BatchResult:
    """Map each scene to `out_dir`/NAME.tif, unless that map is up to date.

    A scene that fails does not stop the others. An error is raised at the end if any failed, or if all
    miss the study area.
    """
    if not arguments.scenes:
        raise UsageError("--each needs a list of scenes; name them after it")
    per_scene = replace(arguments.only(ApplyOptions), progress=None)  # progress counts scenes, not their tiles
    folder = Path(arguments.out_dir)
    probability_folder = as_path(arguments.probability)
    if probability_folder and probability_folder.resolve() == folder.resolve():
        raise UsageError(f"{folder}: the probabilities take the names of the maps; give --probability another folder")
    application = Application.load(arguments.model, per_scene)
    tasks = _plan_batch(application, arguments.scenes, folder, probability_folder)
    folders = [folder]
    if probability_folder:
        folders.append(probability_folder)
        meaning_of(application.model).warn(application.model_file)
    result = _run_batch(tasks, folders, arguments.scheduler, arguments.progress)
    if tasks and result.count(OUTSIDE) == len(tasks):
        message = f"{arguments.area}: the area holds no pixel of any scene; check that it is right, and its CRS"
        raise GeneoError(message, result)
    return result
