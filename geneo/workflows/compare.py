"""`geneo compare`."""

import logging
from contextlib import ExitStack
from pathlib import Path

from geneo.errors import GeneoError, QualityError
from geneo.labels.opening import open_labels
from geneo.labels.rasters import RasterLabels, open_map
from geneo.mapping.crosstab import MapPair
from geneo.mapping.scoring import score
from geneo.methods.accuracy.comparison import Comparison
from geneo.notebooks.door import takes
from geneo.options.compare import CompareArguments
from geneo.options.shared import SceneOptions
from geneo.options.sources import Source
from geneo.options.values import PathLike, as_numbers
from geneo.raster.aligned import require_overlap
from geneo.raster.areas import PixelAreas
from geneo.raster.categories import MODEL_TAG
from geneo.raster.engine import open_files, start_job
from geneo.raster.grid import Grid
from geneo.scene.area import open_area, within_area
from geneo.scene.scene import Scene
from geneo.scene.stack import open_scene
from geneo.system.logs import collected_warnings
from geneo.text.table import csv_text

log = logging.getLogger(__name__)


def _open_pictured_scene(arguments: CompareArguments, grid: Grid, cleanup: ExitStack) -> Scene | None:
    if not arguments.scene:
        return None
    with_its_clouds = SceneOptions(bands=arguments.bands, qa="fill")
    scene = open_scene(arguments.scene, with_its_clouds, cleanup)
    require_overlap(scene.bands[0].file, grid, "the map")
    return scene


def _explanation(path: PathLike | None, mapped: RasterLabels) -> str | None:
    if path is None:
        return None
    from geneo.model.file import load_model, model_hash, stored_evidence  # few comparisons need the methods
    from geneo.views.explanation import explain

    model = load_model(Path(path))
    if mapped.file.tags.get(MODEL_TAG) != model_hash(model):
        log.warning("%s may not be the model that made %s, since the map's tag differs", path, mapped.path)
    return explain(model, Path(path).name, stored_evidence(model)).text


def _require_accuracy(result: Comparison, least: float, map_path: Source) -> None:
    accuracy = result.overall_accuracy
    if result.stratified:
        accuracy = result.stratified.overall_accuracy.value or 0.0
    if accuracy < least:
        raise QualityError(f"{map_path}: overall accuracy {accuracy:.4f} is below --min-accuracy {least}", result)


@takes(CompareArguments)
def compare(arguments: CompareArguments) -> Comparison:
    """Score a map against reference labels, on the map's grid."""
    with open_files() as cleanup, collected_warnings("geneo") as warnings:
        mapped = open_map(arguments.map, cleanup, as_numbers(arguments.map_nodata))
        if arguments.area:
            mapped = within_area(mapped, open_area(arguments.area, mapped.grid, arguments.map, cleanup))
        areas = PixelAreas(mapped.grid)
        if arguments.matrix == "hectares" and not areas.known:
            raise GeneoError(f"{arguments.map}: has no CRS, so its pixels have no known area; use --matrix counts")
        reference = open_labels(arguments.reference, mapped.grid, arguments, cleanup, mapped.legend(mapped.known))
        reference.outside = mapped.outside
        scene = _open_pictured_scene(arguments, mapped.grid, cleanup)
        explanation = _explanation(arguments.model, mapped)
        inputs = [*mapped.paths, *reference.paths, arguments.model]
        if scene:
            inputs += scene.paths
        job = start_job(arguments, cleanup, [arguments.output, arguments.errors, arguments.report], inputs)

        pair = MapPair(mapped, reference, areas, job)
        result, matching = score(pair, arguments)
        if arguments.output:
            job.staging.write(Path(arguments.output), csv_text(result.csv_rows()))
        if arguments.errors:
            pair.write_errors(Path(arguments.errors), matching)
        if arguments.report:
            from geneo.views.report import accuracy_report  # Pillow is slow to import

            page = accuracy_report(pair, matching, result, scene, bool(arguments.bands), explanation, warnings)
            job.staging.write(Path(arguments.report), page)
        job.staging.commit()

    if arguments.min_accuracy is not None:
        _require_accuracy(result, arguments.min_accuracy, mapped.path)
    return result
