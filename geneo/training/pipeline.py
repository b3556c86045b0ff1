"""The steps that all trainers share: gather, hold out, search, score, refit, write."""

import logging
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from geneo.bands import FEW_BANDS, BandInfo
from geneo.errors import Interrupted, UsageError, listing
from geneo.legend import Legend, mask_legend
from geneo.mapping.mapper import Products, map_scene
from geneo.methods.accuracy.matrix import Confusion
from geneo.methods.learning.examples import Examples
from geneo.methods.learning.holdout import hold_out
from geneo.methods.learning.trainer import Run, Trainer
from geneo.methods.program import Program
from geneo.model.file import model_text
from geneo.model.model import BandStatistics, Model, Scores
from geneo.options import Keywords, LabelOptions, MapOptions, PathLike, SceneOptions, TrainingOptions, as_path
from geneo.progress import Callback, Monitor
from geneo.raster.job import resources
from geneo.system.staging import Staging
from geneo.text.columns import align, amount, percent
from geneo.training.gathering import gather_examples
from geneo.training.sources import TrainingInputs, open_sources

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class TrainingOutputs:
    output: PathLike | None = None
    map: PathLike | None = None
    answer: PathLike | None = None
    preview: PathLike | None = None


SHARED_OPTIONS = (TrainingInputs, TrainingOutputs, TrainingOptions, SceneOptions, LabelOptions, MapOptions)


@dataclass(frozen=True)
class TrainingResult:
    """`fitness` is out of 1000 on the training labels. `held_out` scores labels that the search never saw."""

    model: Path
    kind: str
    size: int
    size_unit: str
    bands: tuple[int, ...]
    fitness: float
    training: Confusion
    held_out: Confusion | None
    held_out_by: str | None
    pixels: dict[int, int]
    dropped: dict[str, int]
    details: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        plain = {key: getattr(self, key) for key in ("kind", "size", "size_unit", "fitness", "dropped")}
        return {
            "model": str(self.model),
            **plain,
            "bands": list(self.bands),
            "pixels": {str(code): count for code, count in self.pixels.items()},
            "training": self.training.to_dict(),
            "held_out": self.held_out and {"by": self.held_out_by, **self.held_out.to_dict()},
            **self.details,
        }

    def __str__(self) -> str:
        lines = [
            f"{self.model}: {amount(self.size, self.size_unit)}, using bands {listing(self.bands, 40) or 'none'}",
            *self.notes,
        ]
        lines.append(f"training fitness {self.fitness:.1f} of 1000")
        if self.held_out:
            lines.append(
                f"held-out accuracy {percent(self.held_out.overall_accuracy)} on {self.held_out.pixels:,} pixels "
                f"in {self.held_out_by}s that the search never saw"
            )
        else:
            lines.append("no labels were held out, so these figures are on the training labels and flatter the model")
        return "\n".join([*lines, align((self.held_out or self.training).class_rows())])


@contextmanager
def _interruptible(monitor: Monitor) -> Iterator[None]:
    """Turn the first Ctrl-C into a request to stop. A second one ends the run at once."""
    if threading.current_thread() is not threading.main_thread() or signal.getsignal(signal.SIGINT) is None:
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


def _fit(
    trainer: Trainer, examples: Examples, legend: Legend, options: TrainingOptions, run: Run
) -> tuple[Program, Confusion | None, str | None]:
    """The final program, and how its forerunner did on held-out labels."""

    def weighted(part: Examples) -> Examples:
        return part.balanced() if options.fitness == "balanced" else part

    split = hold_out(examples, options.holdout, run.rng) if options.holdout else None
    if split is None:
        if options.holdout:
            remedy = "raise --sample" if options.sample else "label more places"
            log.info("the labels are too few to hold any out; %s to get an honest score", remedy)
        return trainer.search(weighted(examples), run), None, None
    program, unseen = trainer.search(weighted(examples.subset(~split.held)), run), examples.subset(split.held)
    confusion = Confusion.of(legend, unseen.target, unseen.predicted(program))
    return trainer.refit(program, weighted(examples), run), confusion, split.by


def _statistics(examples: Examples, reads: Sequence[int]) -> dict[int, BandStatistics]:
    probe = examples.position[:: max(1, len(examples) // 50_000)]
    bands = range(len(examples.image)) if len(examples.image) <= FEW_BANDS else reads
    return {band: BandStatistics.of(examples.image[band].reshape(-1)[probe]) for band in bands}


def _warn_of_unmapped(training: Confusion, balanced: bool) -> None:
    never = [entry for entry, count in zip(training.legend, training.matrix.sum(axis=0), strict=True) if not count]
    if never:
        remedy = (
            "even with --fitness balanced, so check the labels or search longer"
            if balanced
            else "--fitness balanced favours rare classes"
        )
        log.warning("labelled but never mapped: class %s; %s", listing(never), remedy)


def train(
    keywords: Keywords, make_trainer: Callable[[Sequence[BandInfo]], Trainer], also_read: PathLike | None,
    progress: Callback | None,
) -> TrainingResult:  # fmt: skip
    """Train with the trainer that `make_trainer` gives for the scene's bands. `also_read` is a further input file."""
    inputs, outputs, options = keywords[TrainingInputs], keywords[TrainingOutputs], keywords[TrainingOptions]
    reading, output = keywords[SceneOptions], as_path(outputs.output)
    if output is None:
        raise UsageError("no model file is named; give one with -o")
    products = Products(as_path(outputs.map), as_path(outputs.answer))
    # One BLAS thread gives the same sums on any number of cores.
    with resources(keywords[MapOptions], progress) as held, threadpool_limits(1, "blas"):
        sources = open_sources(inputs, reading, keywords[LabelOptions], held.stack)
        scene, read = sources[0].scene, [as_path(also_read), *(path for source in sources for path in source.paths)]
        if any(products) and len(sources) > 1:
            raise UsageError("--map and --answer need a single training scene; map each one with geneo apply")
        trainer, job = make_trainer(scene.infos), held.job([output, *products, as_path(outputs.preview)], read)
        gathered = gather_examples(sources, inputs.classes, trainer.appetite, options, job)
        examples, legend = gathered.examples, gathered.classes or mask_legend(gathered.feature)
        deadline = None if options.time_limit is None else time.monotonic() + options.time_limit
        run = Run(np.random.default_rng(options.seed), job.workers, Monitor(progress, deadline, options.target))
        with _interruptible(run.monitor):
            program, unseen, by = _fit(trainer, examples, legend, options, run)
            predicted = examples.predicted(program)
        fitness = (examples.balanced() if options.fitness == "balanced" else examples).fitness(predicted)
        model = Model(
            program, scene.infos, gathered.classes, gathered.feature, _statistics(examples, program.reads),
            *reading.remembered(scene.stacked),
            Scores(round(fitness, 1), *((round(unseen.overall_accuracy, 4), unseen.pixels, by) if unseen else ())),
        )  # fmt: skip
        if run.monitor.interrupted:
            raise Interrupted(_rescue(model, output, held.stack))
        if run.monitor.late:
            log.info("the time limit ended the search, so another run may give another model")
        job.staging.write(output, model_text(model))
        if any(products):
            map_scene(model, scene, products, job, held.options.tile)
        if outputs.preview:
            from geneo.views import images

            picture = images.curve_picture(
                run.monitor.curve or [fitness], "split" if program.kind == "tree" else "generation"
            )
            job.staging.write(Path(outputs.preview), images.png(picture))
        job.staging.commit()
    training = Confusion.of(legend, examples.target, predicted)
    _warn_of_unmapped(training, options.fitness == "balanced")
    census = gathered.census
    return TrainingResult(
        output, program.kind, *program.size, tuple(band + 1 for band in program.uses), fitness, training, unseen, by,
        dict(sorted(census.pixels.items())), dict(+census.dropped), run.details, tuple(run.notes),
    )  # fmt: skip


def _rescue(model: Model, output: Path, stack: ExitStack) -> str:
    """Save an interrupted search's model under a name that nothing else has, and say so."""
    path, attempt = output.with_stem(f"{output.stem}.interrupted"), 1
    while path.exists():
        attempt += 1
        path = output.with_stem(f"{output.stem}.interrupted{attempt}")
    staging = Staging(stack, [path], [])
    staging.write(path, model_text(model))
    staging.commit()
    resume = "apply it as it is" if model.program.kind == "tree" else f"go on from it with --start {path}"
    return f"interrupted; the best model so far is in {path}, and {output} is untouched; {resume}"
