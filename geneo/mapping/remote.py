"""Scene tasks on a Dask distributed cluster whose workers see the same files."""

import logging
import os
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

from geneo.errors import GeneoError, excerpt
from geneo.mapping.application import Application
from geneo.mapping.tasks import SceneOutcome, SceneTask
from geneo.options.values import as_paths, scene_files
from geneo.version import __version__

log = logging.getLogger(__name__)
# Seconds.
_SCHEDULER_WAIT = 20
_WORKER_WAIT = 120


def _for_a_worker(task: SceneTask) -> SceneTask:
    """With absolute paths, as workers have another working folder, and one thread, as Dask runs a task on each core."""
    options = task.application.options
    portable = replace(
        options,
        mask=[path.absolute() for path in as_paths(options.mask)],
        overlay=[f"{name}={os.path.abspath(path)}" for name, path in options.overlays],
        match=[path.absolute() for path in scene_files(options.match)],
        threads=options.threads or 1,
    )
    application = Application(task.application.model, task.application.model_file.absolute(), portable)
    return SceneTask(application, tuple(path.absolute() for path in task.scene), task.output.absolute())


def _work(task: SceneTask, clients_version: str) -> SceneOutcome:
    if clients_version != __version__:
        return task.failure(f"a worker has geneo {__version__}; install {clients_version} there")
    return task.run()


def _import_dask() -> Any:
    try:
        import distributed
    except ImportError:
        raise GeneoError(
            "--scheduler needs Dask; install the extra with pip install '.[cluster]' in geneo's folder"
        ) from None
    return distributed


def _connect(address: str) -> Any:
    try:
        return _import_dask().Client(address, timeout=_SCHEDULER_WAIT, set_as_default=False)
    except (OSError, ValueError) as error:
        cause = excerpt(str(error), 100)
        raise GeneoError(f"{address}: no Dask scheduler answers ({cause}); check the address") from None


def _wait_for_some(client: Any, futures: list[Any], address: str) -> Collection[Any]:
    """Those that have finished, which may be none while the workers are busy."""
    try:
        return list(_import_dask().wait(futures, _WORKER_WAIT, "FIRST_COMPLETED").done)
    except TimeoutError:
        if client.nthreads():
            return []
        raise GeneoError(f"{address}: has no workers; start some and run again, which skips finished maps") from None
    except Exception:  # the scheduler is gone, which cancels every task
        return futures


def _collect(future: Any, task: SceneTask) -> SceneOutcome:
    """The outcome with the paths as the user gave them."""
    try:
        outcome: SceneOutcome = future.result(timeout=_WORKER_WAIT)
    except Exception as error:
        return task.failure(f"the cluster lost it ({excerpt(repr(error), 100)})")
    for warning in outcome.warnings:
        log.warning("%s", warning)
    if outcome.result:
        outcome = replace(outcome, result=replace(outcome.result, map=task.output))
    return replace(outcome, scene=task.scene, map=task.output)


def run_remotely(tasks: Sequence[SceneTask], address: str) -> Iterator[SceneOutcome]:
    """Outcomes as they finish. Dask gives a dead worker's scenes to the others."""
    with _connect(address) as client:
        pending = {client.submit(_work, _for_a_worker(task), __version__, pure=False): task for task in tasks}
        while pending:
            for future in _wait_for_some(client, list(pending), address):
                yield _collect(future, pending.pop(future))
