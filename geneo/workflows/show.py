"""`geneo show`."""

from dataclasses import replace
from pathlib import Path

from geneo.errors import GeneoError
from geneo.mapping.checks.bands import check_bands
from geneo.mapping.checks.survey import Cells
from geneo.methods.evidence import Evidence, measure
from geneo.model.file import load_model, stored_evidence
from geneo.model.model import Model
from geneo.notebooks.door import takes
from geneo.options.show import ShowArguments
from geneo.raster.engine import open_files, start_job
from geneo.scene.stack import open_scene
from geneo.views.dot import dot_text
from geneo.views.explanation import Explanation, explain, explain_operators


def _evidence_on_the_scene(model: Model, arguments: ShowArguments) -> Evidence:
    """It also writes the report, if one is wanted."""
    with open_files() as cleanup:
        options = replace(arguments, qa=arguments.qa or model.qa)
        scene = open_scene(arguments.scene, options, cleanup, model.band_memory)
        check_bands(model.bands, scene.infos, model.program.reads, scene.name)
        job = start_job(arguments, cleanup, [arguments.report], [arguments.model, *scene.paths])
        cells = Cells(scene.grid, model.program.reads, model.program)
        cells.read(scene, job.workers)
        if not cells.mapped.any():
            raise GeneoError(f"{scene.name}: a sample of it has no valid pixel; check --nodata, --mask and --qa")
        evidence = measure(model.program, model.quantities, [cells.sample])
        if arguments.report:
            from geneo.views.model_report import model_report  # Pillow is slow to import

            page = model_report(model, Path(str(arguments.model)).name, scene, evidence, job.workers)
            job.staging.write(Path(arguments.report), page)
            job.staging.commit()
    return evidence


@takes(ShowArguments)
def show(arguments: ShowArguments) -> Explanation:
    """Explain a model file, in words or (`dot`) for Graphviz; or list the genes (`operators`)."""
    if arguments.model is None:
        return explain_operators()
    model = load_model(Path(arguments.model)).with_class_names(arguments.class_names)
    evidence = _evidence_on_the_scene(model, arguments) if arguments.scene else stored_evidence(model)
    explanation = explain(model, str(arguments.model), evidence)
    if not arguments.dot:
        return explanation
    text = dot_text(model)
    return Explanation(text, explanation.facts | {"dot": text})
