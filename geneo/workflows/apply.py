"""`geneo apply`, on one scene or with --each on many."""

from dataclasses import replace
from pathlib import Path

from geneo.errors import UsageError
from geneo.mapping.application import Application, ApplyResult
from geneo.mapping.batch import BatchResult, plan_batch, run_batch
from geneo.mapping.outputs import OutputRasters
from geneo.notebooks.door import takes
from geneo.options.apply import ApplyArguments, ApplyEachArguments, ApplyOptions
from geneo.options.values import as_path
from geneo.system.folders import output_path
from geneo.views.previews import write_map_preview


@takes(ApplyArguments)
def apply(arguments: ApplyArguments) -> ApplyResult:
    """Map a scene with a model file."""
    application = Application.load(arguments.model, arguments)
    output = output_path(arguments.output, "map.tif")
    rasters = OutputRasters(output, as_path(arguments.answer), as_path(arguments.planes), as_path(arguments.confidence))
    with application.drafted(arguments.scene, rasters, other_outputs=[arguments.preview]) as (result, job):
        if arguments.preview:
            write_map_preview(arguments.preview, result.map, result.legend, job)
    return result


@takes(ApplyEachArguments)
def apply_each(arguments: ApplyEachArguments) -> BatchResult:
    """Map each scene to `out_dir`/NAME.tif, unless that is up to date. Raises at the end if any scene failed."""
    if not arguments.scenes:
        raise UsageError("--each needs a list of scenes; name them after it")
    per_scene = replace(arguments.only(ApplyOptions), progress=None)  # progress counts scenes, not their tiles
    folder = Path(arguments.out_dir)
    tasks = plan_batch(Application.load(arguments.model, per_scene), arguments.scenes, folder)
    return run_batch(tasks, folder, arguments.scheduler, arguments.progress)
