"""Runs scene tasks on a Dask distributed cluster, whose workers must see the same files as the client."""

import logging
import pkgutil
import time
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from functools import partial
from typing import Any

from geneo.errors import GeneoError, excerpt
from geneo.jobs.apply.one_scene import Application
from geneo.jobs.apply.tasks import SceneOutcome, SceneTask
from geneo.mapping.probability import ProbabilityResult
from geneo.scene.products import registry
from geneo.system.once import one_command
from geneo.version import __version__

log = logging.getLogger(__name__)

_SCHEDULER_WAIT = 20  # seconds to wait for a connection to the scheduler
_WORKER_WAIT = 120  # seconds between checks that the cluster still has workers
_POLLING_STEP = 0.05  # seconds between checks for finished tasks


def _for_a_worker(task: SceneTask) -> SceneTask:
    """A copy of a task that can run on a worker.

    Its paths are absolute, because workers have another working folder. It uses one thread unless --threads was given,
    because Dask runs a task on each core.
    """
    options = task.application.options
    absolute_paths = options.converted_inputs(lambda file: file.absolute())
    portable = replace(options, **absolute_paths, threads=options.threads or 1)
    application = Application(task.application.model, task.application.model_file.absolute(), portable)
    scene = tuple(path.absolute() for path in task.scene)
    return SceneTask(application, scene, *(path.absolute() for path in task.outputs))


def _work(task: SceneTask, clients_version: str, fetched: Mapping[Hashable, Any]) -> SceneOutcome:
    if clients_version != __version__:
        return task.failure(f"a worker has geneo {__version__}; install {clients_version} there")
    with one_command(fetched):
        return task.run()


def _submit(client: Any, task: SceneTask) -> Any:
    work = partial(_work, fetched=registry.fetched_for(task.scene))  # as an argument, Dask would take it apart
    return client.submit(work, _for_a_worker(task), __version__, pure=False)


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


def _problem_with(version: object) -> str | None:
    """What is wrong with a process's answer when it was asked for geneo's version, or None if it is this version."""
    if isinstance(version, BaseException):
        return f"cannot import geneo ({excerpt(repr(version), 100)})"
    return None if version == __version__ else f"has geneo {version}"


def _require_this_geneo(client: Any, address: str) -> None:
    """Check that the scheduler and every worker have this version of geneo.

    The check runs a function from the standard library, since they may not be able to import one of geneo's.
    """
    question = (pkgutil.resolve_name, "geneo.version:__version__")
    answers = {f"the worker {name}": answer for name, answer in client.run(*question, on_error="return").items()}
    try:
        answers["the scheduler"] = client.run_on_scheduler(*question)
    except (ImportError, AttributeError) as error:
        answers["the scheduler"] = error
    for process, answer in reversed(answers.items()):
        if problem := _problem_with(answer):
            raise GeneoError(f"{address}: {process} {problem}; install geneo {__version__} there")


def _wait_for_some(client: Any, futures: Collection[Any], address: str) -> list[Any]:
    """Wait until at least one future is done, and return all that are.

    There is no time limit, as long as the cluster has workers.
    """
    deadline = time.monotonic() + _WORKER_WAIT
    while not (finished := [future for future in futures if future.done()]):
        if client.status != "running":
            raise GeneoError(f"{address}: the scheduler has gone; start it and run again, which skips finished maps")
        if time.monotonic() > deadline:
            if not client.nthreads():
                raise GeneoError(f"{address}: has no workers; start some and run again, which skips finished maps")
            deadline = time.monotonic() + _WORKER_WAIT
        time.sleep(_POLLING_STEP)
    return finished


def _collect(future: Any, task: SceneTask) -> SceneOutcome:
    """The outcome of a finished task, with the paths as the user gave them."""
    if future.status != "finished":
        cause = future.exception() if future.status == "error" else future.status
        if isinstance(cause, ImportError):
            return task.failure(f"a worker {_problem_with(cause)}; install geneo {__version__} there")
        return task.failure(f"the cluster lost it ({excerpt(repr(cause), 100)})")
    try:
        outcome: SceneOutcome = future.result()
    except (OSError, CancelledError, _import_dask().KilledWorker) as error:
        return task.failure(f"the cluster lost it ({excerpt(repr(error), 100)})")
    for warning in outcome.warnings:
        log.warning("%s", warning)
    if outcome.result:
        probability = ProbabilityResult.of(task.application.model, task.probability)
        outcome = replace(outcome, result=replace(outcome.result, map=task.output, probability=probability))
    return replace(outcome, scene=task.scene, map=task.output)


def run_remotely(tasks: Sequence[SceneTask], address: str) -> Iterator[SceneOutcome]:
    """Yield each task's outcome as it finishes. If a worker dies, Dask gives its scenes to the others."""
    with _connect(address) as client:
        _require_this_geneo(client, address)
        pending = {_submit(client, task): task for task in tasks}
        while pending:
            for future in _wait_for_some(client, pending, address):
                yield _collect(future, pending.pop(future))
