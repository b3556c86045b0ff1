"""`geneo show`: explains a model, draws it for Graphviz, or lists the genes."""

from dataclasses import replace
from pathlib import Path

from geneo.errors import GeneoError, UsageError
from geneo.jobs.functions import public_function
from geneo.jobs.show.curves import mapped_curves, recorded_curves
from geneo.jobs.show.explanation import Explanation, explain, explain_operators
from geneo.jobs.show.options import ShowArguments
from geneo.mapping.checks.band_names import check_bands
from geneo.mapping.checks.survey import Cells
from geneo.methods.importance import Importance, measure
from geneo.model.file import load_model, stored_importance
from geneo.model.model import Model
from geneo.raster.engine import open_files, start_job
from geneo.scene.stack import open_scene
from geneo.text.columns import indented

_FILL = {"band": "#cfe6f5", "step": "#ffffff", "result": "#fbe3b8"}


def _quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'"{escaped}"'


def _dot_text(model: Model) -> str:
    """The model's diagram in Graphviz's DOT language."""
    diagram = model.kind.describer.draw(model.program, model.vocabulary)
    lines = [
        "rankdir=TB;" if diagram.downwards else "rankdir=LR;",
        'node [shape=box, style="rounded,filled", fontname="sans-serif", fontsize=11];',
        'edge [fontname="sans-serif", fontsize=10];',
    ]
    for number, box in enumerate(diagram.boxes, 1):
        lines.append(f'n{number} [label={_quoted(box.label)}, fillcolor="{_FILL[box.role]}"];')
        lines += [f"n{arrow.source} -> n{number} [label={_quoted(arrow.label)}];" for arrow in box.arrows]
    return "\n".join(["digraph model {", *indented(lines), "}"])


def _importance_on_the_scene(model: Model, arguments: ShowArguments) -> Importance:
    """Measure the importance of the model's planes and bands on --scene, and write --report if it was given."""
    with open_files() as cleanup:
        options = replace(arguments, qa=arguments.qa or model.qa)
        scene = open_scene(arguments.scene, options, cleanup, model.training_bands)
        check_bands(model.bands, scene.infos, model.program.reads, scene.name)
        job = start_job(arguments, cleanup, [arguments.report], [arguments.model, *scene.paths])
        bands = model.program.reads
        if model.timeline and arguments.report:  # whose curves run through all periods
            bands = tuple(model.timeline.through_time(bands))
        cells = Cells(scene.grid, bands, model.program)
        cells.read(scene, job.workers)
        if not cells.mapped.any():
            raise GeneoError(f"{scene.name}: a sample of it has no valid pixel; check --nodata, --mask and --qa")
        importance = measure(model.program, model.clue_planes, [cells.sample], by_band=not model.timeline)
        if arguments.report:
            from geneo.jobs.show.report import scene_report  # Pillow is slow to import

            name = Path(str(arguments.model)).name
            page = scene_report(model, name, scene, importance, mapped_curves(model, cells), job.workers)
            job.staging.write(Path(arguments.report), page)
            job.staging.commit()
    return importance


def _write_training_report(model: Model, report: Path, arguments: ShowArguments) -> None:
    """Write the report of a model of a series from what its file records."""
    from geneo.jobs.show.report import training_report  # Pillow is slow to import

    curves = recorded_curves(model)
    if not any(curves.values()):
        raise UsageError("--report pictures the planes on a scene; name that with --scene")
    with open_files() as cleanup:
        job = start_job(arguments, cleanup, [report], [arguments.model])
        job.staging.write(report, training_report(model, Path(str(arguments.model)).name, curves))
        job.staging.commit()


@public_function(ShowArguments)
def show(arguments: ShowArguments) -> Explanation:
    """Explain a model file in words and formulas.

    With `dot`, the text is a diagram for Graphviz. With `operators`, it is a list of the genes, and no model is needed.
    """
    if arguments.model is None:
        return explain_operators()
    model = load_model(Path(arguments.model)).with_class_names(arguments.class_names)
    importance = _importance_on_the_scene(model, arguments) if arguments.scene else stored_importance(model)
    if arguments.report and not arguments.scene:
        _write_training_report(model, Path(arguments.report), arguments)
    explanation = explain(model, str(arguments.model), importance)
    if not arguments.dot:
        return explanation
    text = _dot_text(model)
    return Explanation(text, explanation.facts | {"dot": text})
