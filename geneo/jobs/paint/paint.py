"""The function behind `geneo paint`, and its result."""

import logging
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geneo.errors import GeneoError
from geneo.jobs.functions import public_function
from geneo.jobs.paint.label_file import LabelStore
from geneo.jobs.paint.options import PaintArguments
from geneo.jobs.paint.session import PaintSession
from geneo.jobs.train.result import TrainingResult
from geneo.jobs.train.trainers import evolve_feature
from geneo.labels.labels import Labels
from geneo.labels.opening import open_labels
from geneo.legend.classes import Legend, codes_of, names_of
from geneo.options.shared import PeriodOptions, SceneOptions
from geneo.options.values import as_words
from geneo.raster.engine import open_files, start_job
from geneo.scene.qa.bands import warn_of_qa_bands
from geneo.scene.scene import Scene
from geneo.scene.stack import open_scene
from geneo.system.folders import temporary_folder
from geneo.text.columns import align
from geneo.text.display import Displayed

log = logging.getLogger(__name__)

_GENERATIONS = 2  # the search is short, since a person is waiting and the bank of planes does nearly as well


@dataclass(frozen=True)
class PaintResult(Displayed):
    """The label file that was painted, and the model and map that were saved from the page.

    `counts` are the labelled pixels of each class, in the order of `legend`. `model` and `map` are None unless they
    were saved.
    """

    labels: Path
    legend: Legend
    counts: tuple[int, ...]
    model: Path | None
    map: Path | None = None

    def to_dict(self) -> dict[str, Any]:
        return {
            "labels": str(self.labels),
            "classes": codes_of(self.legend),
            "names": names_of(self.legend),
            "counts": list(self.counts),
            "model": str(self.model) if self.model else None,
            "map": str(self.map) if self.map else None,
        }

    def __str__(self) -> str:
        rows = [[f"  {entry}", f"{count:,}"] for entry, count in zip(self.legend, self.counts, strict=True)]
        saved = [f"the {what} is in {path}" for what, path in (("model", self.model), ("map", self.map)) if path]
        return "\n".join([align([[self.labels, "pixels"], *rows]), *saved])


def _starting_labels(arguments: PaintArguments, scene: Scene, cleanup: ExitStack) -> Labels | None:
    """Open the labels given with --labels. They are ignored, with a warning, if the label file already exists."""
    if arguments.labels is None:
        return None
    if Path(arguments.output).exists():
        log.warning(
            "%s exists, so painting continues on it and --labels is ignored; to use --labels, give -o a new name",
            arguments.output,
        )
        return None
    return open_labels(arguments.labels, scene.grid, arguments, cleanup)


@public_function(PaintArguments)
def paint(arguments: PaintArguments) -> PaintResult:
    """Serve the painting page until Ctrl-C."""
    try:
        from geneo.jobs.paint.server import serve
    except ImportError:
        raise GeneoError(
            "paint needs Flask and Waitress; install the extra with pip install '.[paint]' in geneo's folder"
        ) from None

    def train(labels: Path, model: Path, **options: Any) -> TrainingResult:
        options |= arguments.values_of(SceneOptions) | arguments.values_of(PeriodOptions)
        return evolve_feature(
            arguments.scene, labels, model, generations=_GENERATIONS, threads=arguments.threads, **options
        )

    label_path = Path(arguments.output)
    model_path = Path(arguments.model or label_path.with_name(f"{label_path.stem}-model.txt"))
    map_path = Path(arguments.map or label_path.with_name(f"{label_path.stem}-map.tif"))
    with open_files() as cleanup:
        scene = open_scene(arguments.scene, arguments, cleanup, periods=arguments)
        warn_of_qa_bands(scene, "shown and trained on")
        start = _starting_labels(arguments, scene, cleanup)
        inputs = [*scene.paths, *(start.paths if start else ())]
        # Starting a job checks that the outputs can be written, before any work goes into painting.
        job = start_job(arguments, cleanup, [label_path, model_path, map_path], inputs, own=label_path)
        store = LabelStore(
            label_path, scene.grid, as_words(arguments.classes), job.workers, start, arguments.class_names
        )
        store.save()
        folder = cleanup.enter_context(temporary_folder())
        session = PaintSession(scene, store, train, model_path, map_path, folder, job.workers)
        cleanup.callback(store.save)
        serve(session, arguments.port, arguments.ready)

    counts = store.counts()
    return PaintResult(label_path, tuple(counts), tuple(counts.values()), session.saved_model, session.saved_map)
