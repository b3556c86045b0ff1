"""The steps that all trainers share: open, gather, fit, write."""

import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from geneo.bands import BandInfo
from geneo.errors import UsageError
from geneo.mapping.mapper import map_scene
from geneo.mapping.outputs import OutputRasters
from geneo.methods.learning.trainer import SearchContext, Trainer
from geneo.model.file import model_text
from geneo.model.model import Model
from geneo.options.training import SearchOptions, TrainingArguments
from geneo.options.values import PathLike, as_path
from geneo.progress import Monitor
from geneo.raster.engine import Job, open_files, start_job
from geneo.system.folders import output_path
from geneo.system.memory import release_freed_memory
from geneo.training.fitting import Fitted, fit, warn_of_unmapped_classes
from geneo.training.gathering import Gathered, gather_examples
from geneo.training.interruption import interruptible, rescue
from geneo.training.remembering import with_ground, with_reading
from geneo.training.result import TrainingResult
from geneo.training.sources import LabelledScene, open_sources
from geneo.training.starts import warn_if_trained_on

MakeTrainer = Callable[[Sequence[BandInfo]], Trainer[Any]]
DrawCurve = Callable[[Sequence[float], str], bytes]  # from the fitness at each step, and a step's name, to a PNG


def search_context(arguments: SearchOptions, job: Job) -> SearchContext:
    """The time limit counts from here."""
    deadline = None
    if arguments.time_limit is not None:
        deadline = time.monotonic() + arguments.time_limit
    monitor = Monitor(job.progress, deadline, arguments.target)
    return SearchContext(np.random.default_rng(arguments.seed), job.workers, monitor)


def _model(fitted: Fitted[Any], gathered: Gathered, sources: Sequence[LabelledScene]) -> Model:
    model = Model(
        program=fitted.program,
        bands=sources[0].scene.infos,
        classes=gathered.targets.classes,
        feature=gathered.targets.feature,
        scores=fitted.scores,
        trained_on=tuple(gathered.counts.fingerprints),
    )
    return with_reading(model, *((source.options, source.scene) for source in sources))


def _result(
    output: Path, model: Model, fitted: Fitted[Any], gathered: Gathered, context: SearchContext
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
    )


def train(
    arguments: TrainingArguments, make_trainer: MakeTrainer, *, start_file: PathLike | None, draw_curve: DrawCurve
) -> TrainingResult:
    """`make_trainer` is given the scene's bands. `start_file` is a further input, which no output may replace."""
    output = output_path(arguments.output, "model.txt")
    rasters = OutputRasters(
        map=as_path(arguments.map), answer=as_path(arguments.answer), confidence=as_path(arguments.confidence)
    )

    # One BLAS thread gives the same sums on any number of cores.
    with open_files() as cleanup, threadpool_limits(1, "blas"):
        sources = open_sources(arguments, cleanup)
        if any(rasters) and len(sources) > 1:
            raise UsageError(
                "--map, --answer and --confidence need a single training scene; map each one with geneo apply"
            )
        scene = sources[0].scene
        trainer = make_trainer(scene.infos)
        inputs = [path for source in sources for path in source.paths]
        job = start_job(arguments, cleanup, [output, *rasters, arguments.preview], [start_file, *inputs])

        gathered = gather_examples(sources, trainer.budget, arguments, job)
        release_freed_memory()
        context = search_context(arguments, job)
        with interruptible(context.monitor):
            fitted = fit(trainer, gathered.examples, gathered.targets.legend, arguments, context)
        model = _model(fitted, gathered, sources)
        model = with_ground(model, [source.scene for source in sources], gathered.examples, job.workers)
        if context.monitor.interrupted:
            raise rescue(model, output, trainer.can_resume)
        if start_file and fitted.validation:
            warn_if_trained_on(start_file, model.trained_on)

        job.staging.write(output, model_text(model))
        if any(rasters):
            map_scene(model, scene, rasters, job)
        if arguments.preview:
            curve = [*context.monitor.curve, fitted.fitness]
            job.staging.write(Path(arguments.preview), draw_curve(curve, trainer.step_name))
        job.staging.commit()

    warn_of_unmapped_classes(fitted.training, arguments)
    trainer.describe(fitted.program, model.answer_classes, context)
    return _result(output, model, fitted, gathered, context)
