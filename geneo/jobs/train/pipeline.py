"""The steps that all training commands share: open the inputs, gather examples, fit a model and write it."""

import itertools
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from geneo.errors import Interrupted, UsageError
from geneo.jobs.show.curves import with_curves
from geneo.jobs.train.fitting import Fitted, fit, warn_of_unmapped_classes
from geneo.jobs.train.gathering import Gathered, gather_examples
from geneo.jobs.train.labelled_scenes import LabelledScene, open_labelled_scenes
from geneo.jobs.train.options import TrainingArguments
from geneo.jobs.train.result import TrainingResult
from geneo.jobs.train.starts import warn_if_trained_on
from geneo.jobs.train.summarising import with_scene_options, with_training_summary
from geneo.mapping.filling import SeriesReport
from geneo.mapping.mapper import map_scene
from geneo.mapping.outputs import OutputRasters
from geneo.mapping.probability import ProbabilityResult, meaning_of
from geneo.methods.learning.trainer import SearchContext, Trainer
from geneo.model.band_lists import grouped_bands
from geneo.model.file import model_text, with_calibration
from geneo.model.model import Model
from geneo.options.search import SearchOptions
from geneo.options.values import PathLike, as_path
from geneo.pictures.previews import fitness_curve_png
from geneo.progress import Monitor
from geneo.raster.engine import Job, open_files, start_job
from geneo.scene.scene import Scene
from geneo.scene.series.coverage import with_coverage
from geneo.system.folders import output_path
from geneo.system.memory import release_freed_memory
from geneo.system.staging import write_whole

MakeTrainer = Callable[[Scene], Trainer[Any]]


@contextmanager
def _interruptible(monitor: Monitor) -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop the search. A second Ctrl-C ends the run at once."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    is_handled_outside_python = signal.getsignal(signal.SIGINT) is None
    if not is_main_thread or is_handled_outside_python:
        yield
        return

    def request_stop(*_: object) -> None:
        monitor.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    previous = signal.signal(signal.SIGINT, request_stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)


def _unused_name(output: Path) -> Path:
    """The first of model.interrupted.txt, model.interrupted2.txt and so on that does not exist, for model.txt."""
    endings = itertools.chain([""], map(str, itertools.count(2)))
    names = (output.with_stem(f"{output.stem}.interrupted{ending}") for ending in endings)
    return next(name for name in names if not name.exists())


def _save_interrupted(model: Model, output: Path, can_resume: bool) -> Interrupted:
    """Save an interrupted search's model under an unused name, and return the error that tells the user where."""
    path = _unused_name(output)
    write_whole(path, model_text(model))
    advice = f"go on from it with --start {path}" if can_resume else "apply it as it is"
    return Interrupted(f"interrupted; the best model so far is in {path}, and {output} is untouched; {advice}")


def search_context(arguments: SearchOptions, job: Job) -> SearchContext:
    """Create the random generator and the monitor for a search. Its time limit starts with this call."""
    deadline = None
    if arguments.time_limit is not None:
        deadline = time.monotonic() + arguments.time_limit
    monitor = Monitor(job.progress, deadline, arguments.target)
    return SearchContext(np.random.default_rng(arguments.seed), job.workers, monitor)


def _build_model(fitted: Fitted[Any], gathered: Gathered, sources: Sequence[LabelledScene], scene: Scene) -> Model:
    model = Model(
        program=fitted.program,
        bands=scene.infos,
        timeline=scene.timeline,
        classes=gathered.targets.classes,
        feature=gathered.targets.feature,
        other=gathered.targets.other,
        scores=fitted.scores,
        trained_on=tuple(gathered.counts.fingerprints),
    )
    model = with_calibration(model, fitted.calibration)
    return with_scene_options(model, *((source.options, source.scene) for source in sources))


def _build_result(
    output: Path, model: Model, fitted: Fitted[Any], gathered: Gathered, scene: Scene, context: SearchContext
) -> TrainingResult:
    validation = fitted.validation
    return TrainingResult(
        model=output,
        kind=model.kind.name,
        size=model.program.size.number,
        size_unit=model.program.size.unit,
        bands=tuple(band + 1 for band in model.program.uses),
        fitness=fitted.fitness,
        training=fitted.training,
        held_out=validation.confusion if validation else None,
        held_out_by=validation.by if validation else None,
        pixels=dict(sorted(gathered.counts.usable.items())),
        dropped={reason: count for reason, count in gathered.counts.dropped.items() if count},
        details=context.details,
        notes=tuple(context.notes),
        validation=validation,
        series=SeriesReport.of_coverage(scene.series) if scene.series else None,
        layers=tuple(grouped_bands(model, model.program.uses)) if model.timeline else (),
    )


def train(arguments: TrainingArguments, make_trainer: MakeTrainer, start_file: PathLike | None) -> TrainingResult:
    """Run a training command, from opening its scenes to writing its outputs.

    `make_trainer` is called with the first training scene. `start_file` is the file that the search starts from or
    builds on, if any. It counts as an input, so no output may overwrite it.
    """
    output = output_path(arguments.output, "model.txt")
    rasters = OutputRasters(
        map=as_path(arguments.map),
        answer=as_path(arguments.answer),
        confidence=as_path(arguments.confidence),
        probability=as_path(arguments.probability),
    )

    # One BLAS thread gives the same sums on any number of cores.
    with open_files() as cleanup, threadpool_limits(1, "blas"):
        sources = open_labelled_scenes(arguments, cleanup)
        if any(rasters) and len(sources) > 1:
            raise UsageError(
                "--map, --answer, --confidence and --probability need a single training scene; "
                "map each one with geneo apply"
            )
        inputs = [path for source in sources for path in source.paths]
        job = start_job(arguments, cleanup, [output, *rasters, arguments.preview], [start_file, *inputs])
        scene = with_coverage(sources[0].scene, job.workers)
        trainer = make_trainer(scene)

        gathered = gather_examples(sources, trainer.budget, arguments, job)
        release_freed_memory()
        context = search_context(arguments, job)
        with _interruptible(context.monitor):
            fitted = fit(trainer, gathered.examples, gathered.targets.legend, arguments, context)
        model = _build_model(fitted, gathered, sources, scene)
        model = with_training_summary(model, [source.scene for source in sources], gathered.examples, job.workers)
        model = with_curves(model, gathered.examples.image, gathered.examples.position, gathered.examples.target)
        if context.monitor.interrupted:
            raise _save_interrupted(model, output, trainer.can_resume)
        if start_file and fitted.validation:
            warn_if_trained_on(start_file, model.trained_on)

        job.staging.write(output, model_text(model))
        if any(rasters):
            map_scene(model, scene, rasters, job)
        if arguments.preview:
            curve = [*context.monitor.curve, fitted.fitness]
            job.staging.write(Path(arguments.preview), fitness_curve_png(curve, trainer.step_name))
        job.staging.commit()

    warn_of_unmapped_classes(fitted.training, arguments)
    trainer.describe(fitted.program, model.answer_classes, context)
    if rasters.probability:
        meaning_of(model).warn(output)
    result = _build_result(output, model, fitted, gathered, scene, context)
    return replace(result, probability=ProbabilityResult.of(model, rasters.probability))
