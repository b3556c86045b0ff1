"""`geneo paint`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geneo.errors import GeneoError
from geneo.legend import Legend, codes_of, names_of
from geneo.options.functions import takes
from geneo.options.paint import PaintArguments
from geneo.options.shared import SceneOptions
from geneo.options.values import as_words
from geneo.painting.session import PaintSession
from geneo.painting.store import LabelStore
from geneo.raster.engine import open_files, start_job
from geneo.scene.qa_bands import warn_of_qa_bands
from geneo.scene.stack import open_scene
from geneo.system.folders import temporary_folder
from geneo.text.columns import align
from geneo.training.result import TrainingResult
from geneo.workflows.evolve_feature import evolve_feature

_GENERATIONS = 16  # a person is waiting


@dataclass(frozen=True)
class PaintResult:
    """The labelled pixels per class, in the order of `legend`, and the model's file if one was saved."""

    labels: Path
    legend: Legend
    counts: tuple[int, ...]
    model: Path | None

    def to_dict(self) -> dict[str, Any]:
        return {
            "labels": str(self.labels),
            "classes": codes_of(self.legend),
            "names": names_of(self.legend),
            "counts": list(self.counts),
            "model": str(self.model) if self.model else None,
        }

    def __str__(self) -> str:
        rows = [[f"  {entry}", f"{count:,}"] for entry, count in zip(self.legend, self.counts, strict=True)]
        table = align([[self.labels, "pixels"], *rows])
        if self.model:
            return f"{table}\nthe model is in {self.model}"
        return table


@takes(PaintArguments)
def paint(arguments: PaintArguments) -> PaintResult:
    """Serve the painting page until Ctrl-C."""
    try:
        from geneo.painting.server import serve
    except ImportError:
        raise GeneoError(
            "paint needs Flask and Waitress; install the extra with pip install '.[paint]' in geneo's folder"
        ) from None

    def train(labels: Path, model: Path, map_path: Path) -> TrainingResult:
        reading = arguments.values_of(SceneOptions)
        return evolve_feature(
            arguments.scene, labels, model, map=map_path, generations=_GENERATIONS, threads=arguments.threads, **reading
        )

    label_path = Path(arguments.output)
    model_path = Path(arguments.model or label_path.with_name(f"{label_path.stem}-model.txt"))
    with open_files() as cleanup:
        scene = open_scene(arguments.scene, arguments, cleanup)
        warn_of_qa_bands(scene, "offered for the picture, and trained on")
        job = start_job(arguments, cleanup, [label_path, model_path], scene.paths)  # proves that both can be written
        store = LabelStore(label_path, scene.grid, as_words(arguments.classes), job.workers)
        folder = cleanup.enter_context(temporary_folder())
        session = PaintSession(scene, store, train, model_path, folder, job.workers)
        cleanup.callback(store.save)
        serve(session, arguments.port, arguments.ready)

    counts = store.canvas.counts()[: len(store.legend)]
    return PaintResult(label_path, store.legend, tuple(counts.tolist()), session.saved_model)
