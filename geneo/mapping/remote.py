"""Scene tasks on a Dask distributed cluster whose workers see the same files."""

import logging
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from geneo.errors import GeneoError, excerpt
from geneo.mapping.batch import SceneOutcome, SceneTask
from geneo.options import Keywords, MapOptions, SceneOptions, as_pairs, as_paths
from geneo.version import __version__
from geneo.workflows.apply import APPLY_OPTIONS, ApplyOptions

log = logging.getLogger(__name__)
_WORKER_WAIT = 120  # seconds without any worker


def _portable(task: SceneTask) -> SceneTask:
    """With absolute paths, as workers have another working folder, and one thread, as Dask runs a task on each core."""
    keywords = task.application.keywords
    settings, reading, mapping = keywords[ApplyOptions], keywords[SceneOptions], keywords[MapOptions]
    changes = {
        "mask": [path.absolute() for path in as_paths(reading.mask)],
        "overlay": [f"{name}={os.path.abspath(path)}" for name, path in as_pairs(settings.overlay, "--overlay")],
        "threads": mapping.threads or 1,
    }
    options = Keywords(vars(settings) | vars(reading) | vars(mapping) | changes, *APPLY_OPTIONS)
    application = replace(task.application, source=task.application.source.absolute(), keywords=options)
    return SceneTask(application, tuple(map(Path.absolute, task.scene)), task.output.absolute())


def _work(task: SceneTask, version: str) -> SceneOutcome:
    if version != __version__:
        return task.outcome(
            "failed", error=f"{task.scene[0]}: a worker has geneo {__version__}; install {version} there"
        )
    return task.run()


def run_remotely(tasks: Sequence[SceneTask], address: str) -> Iterator[SceneOutcome]:
    """Outcomes as they finish. Dask gives a dead worker's scenes to the others."""
    try:
        import distributed
    except ImportError:
        raise GeneoError(
            "--scheduler needs Dask; install the extra with pip install '.[cluster]' in geneo's folder"
        ) from None
    try:
        client = distributed.Client(address, timeout=20, set_as_default=False)
    except (OSError, ValueError) as error:
        raise GeneoError(
            f"{address}: no Dask scheduler answers ({excerpt(str(error), 100)}); check the address"
        ) from None
    with client:
        pending = {client.submit(_work, _portable(task), __version__, pure=False): task for task in tasks}
        while pending:
            try:
                done = distributed.wait(list(pending), _WORKER_WAIT, "FIRST_COMPLETED").done
            except TimeoutError:
                if client.nthreads():
                    continue
                raise GeneoError(
                    f"{address}: has no workers; start some and run again, which skips finished maps"
                ) from None
            except Exception:  # the scheduler is gone, which cancels every task
                done = set(pending)
            for future in done:
                task = pending.pop(future)
                try:
                    outcome = future.result(timeout=_WORKER_WAIT)
                except Exception as error:
                    outcome = task.outcome(
                        "failed", error=f"{task.scene[0]}: the cluster lost it ({excerpt(repr(error), 100)})"
                    )
                for warning in outcome.warnings:
                    log.warning("%s", warning)
                result = outcome.result and replace(outcome.result, map=task.output)
                yield replace(outcome, scene=task.scene, map=task.output, result=result)
