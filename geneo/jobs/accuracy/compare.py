"""`geneo compare`: scores a map against a reference, and warns of the common mistakes in doing so."""

import logging
from collections import Counter
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from geneo.arrays import Array
from geneo.bands import TrainingBands
from geneo.errors import GeneoError, QualityError, listing
from geneo.jobs.accuracy.comparison import Comparison
from geneo.jobs.accuracy.crosstab import CodePair, Crosstab, MapPair
from geneo.jobs.accuracy.options import CompareArguments
from geneo.jobs.accuracy.records import Design
from geneo.jobs.accuracy.stratified import Stratified, Tally, estimate
from geneo.jobs.functions import public_function
from geneo.labels.amounts import warn_of_amounts
from geneo.labels.codes import UNKNOWN
from geneo.labels.fingerprint import fingerprint_text
from geneo.labels.formats import is_vector
from geneo.labels.labels import OVERLAPPING, PIXELS_OUTSIDE, Labels
from geneo.labels.map_classes import class_set_of, zero_looks_like_nodata
from geneo.labels.opening import open_labels
from geneo.labels.rasters import RasterLabels, open_map
from geneo.legend.classes import OTHER, Legend, find_class
from geneo.legend.crosswalk import Matching, match_classes
from geneo.legend.masks import other_class
from geneo.legend.notation import described_by_code
from geneo.options.shared import SceneOptions
from geneo.options.sources import Source
from geneo.options.values import Input, PathLike, as_numbers, as_texts, source_of
from geneo.raster.aligned import require_overlap
from geneo.raster.areas import PixelAreas
from geneo.raster.engine import open_files, start_job
from geneo.raster.grid import Grid
from geneo.raster.tags import MODEL_TAG, TRAINED_ON_TAG
from geneo.scene.area import open_area, within_area
from geneo.scene.scene import Scene
from geneo.scene.stack import open_for_a_picture
from geneo.system.logs import collected_warnings
from geneo.text.table import csv_text

if TYPE_CHECKING:
    from geneo.jobs.accuracy.checked_sample import CheckedSample
    from geneo.model.model import Model

log = logging.getLogger(__name__)

# The reasons why a map leaves out a labelled pixel, as the result gives them.
_ON_NODATA = "where it is nodata, as under a cloud, a mask or the scene's fill"
_BEYOND_THE_MAP = "beyond its edge"


class _Sums(NamedTuple):
    """Totals of pixels or hectares, over the part of the map that has a class."""

    labelled: Array  # a row for each reference class, and a column for each map class or stratum
    whole: Array  # the total of each column, including unlabelled pixels


def _sums(amounts: Counter[CodePair], matching: Matching, column_of: Mapping[int, int], columns: int) -> _Sums:
    """Add up the amounts of each code pair into a table. `column_of` gives the column for each code of the map."""
    unlabelled_row = len(matching.legend)
    table = np.zeros((unlabelled_row + 1, columns))
    for pair, amount in amounts.items():
        if pair.mapped != UNKNOWN:
            row = matching.reference_index.get(pair.reference, unlabelled_row)
            table[row, column_of[pair.mapped]] += amount
    return _Sums(table[:unlabelled_row], table.sum(axis=0))


def _require_a_sample_in_each(strata: list[int], sampled: Array, reference: Labels) -> None:
    if empty := [code for code, count in zip(strata, sampled, strict=True) if count == 0]:
        raise GeneoError(
            f"{reference.path}: has no sample in map class {listing(empty)}; --stratified needs some in each"
        )
    if single := [code for code, count in zip(strata, sampled, strict=True) if count == 1]:
        log.warning("map class %s has one sample only, so some intervals are undefined", listing(single))


def _compared_ground(crosstab: Crosstab, pair: MapPair, area: Input | None) -> Design:
    sizes = dict.fromkeys(sorted(crosstab.map_codes), 0.0)
    for codes, size in (crosstab.hectares if pair.areas.known else crosstab.pixels).items():
        if codes.mapped != UNKNOWN:
            sizes[codes.mapped] += size
    return Design(sizes, sum(sizes.values()), source_of(area).name if area else None)


def _stratified(crosstab: Crosstab, matching: Matching, pair: MapPair, ground: Design) -> Stratified:
    """Estimate accuracy and area on the `ground` that the sample stands for."""
    strata = sorted(ground.sizes)
    column_of = {code: column for column, code in enumerate(sorted(crosstab.map_codes))}

    def by_stratum(amounts: Counter[CodePair]) -> Array:
        return _sums(amounts, matching, column_of, len(column_of)).labelled.T[[column_of[code] for code in strata]]

    points = by_stratum(crosstab.pixels)
    _require_a_sample_in_each(strata, points.sum(axis=1), pair.reference)
    tally = Tally(points, points, points)
    if pair.areas.vary:
        log.info("the map's pixels differ in area, so each point is weighed by that of its pixel")
        tally = Tally(points, by_stratum(crosstab.hectares), by_stratum(crosstab.squared_hectares))
    sizes = np.array([ground.sizes[code] for code in strata])
    mapped_as = np.array([matching.map_index[code] for code in strata])
    estimates = estimate(matching.legend, tally, sizes, mapped_as, ground.total if pair.areas.known else None)
    return replace(estimates, area=ground.area)


def _require_shared_pixels(crosstab: Crosstab, pair: MapPair) -> None:
    if not crosstab.reference_codes:
        raise pair.reference.missed("map")
    if all(UNKNOWN in codes for codes in crosstab.pixels):
        raise GeneoError(
            f"{pair.mapped.path}: is nodata under every label of {pair.reference.path}; check that they belong together"
        )


def _warn_of_blank_zero(crosstab: Crosstab, reference: Labels) -> None:
    """Warn if the reference's 0 probably means unlabelled.

    That is likely if the map never has a 0, and the reference has two or more other classes.
    """
    codes = crosstab.reference_codes
    if reference.zero_may_be_blank and 0 in codes and 0 not in crosstab.map_codes and len(codes) > 2:
        reference.warn_of_zero()


def _without_blank_zero(crosstab: Crosstab, pair: MapPair) -> Crosstab:
    """Treat the map's 0 as nodata, with a warning, if it probably marks masked pixels.

    It stays a class if the reference has that class too, by code or by name.
    """
    own_name = pair.mapped.legend([0])[0].name
    has_namesake = own_name and find_class(pair.reference.known.values(), own_name)
    if not zero_looks_like_nodata(pair.mapped, crosstab.map_codes) or 0 in crosstab.reference_codes or has_namesake:
        return crosstab
    log.warning(
        "%s has no nodata value, and its 0 was left out as masked pixels; "
        "--map-nodata 0 confirms that, and --map-nodata none makes it a class",
        pair.mapped.path,
    )
    return crosstab.with_map_code_unknown(0)


def _warn_of_untagged_blanks(crosstab: Crosstab, pair: MapPair) -> None:
    """Warn of classes whose codes are common nodata values, such as 255.

    Codes that the map and the reference share are exempt if there are at most two in all, as in masks of 0 and 255.
    """
    codes = crosstab.reference_codes | crosstab.map_codes
    exempt = crosstab.reference_codes & crosstab.map_codes if len(codes) <= 2 else set()
    pair.reference.warn_of_usual_blanks(crosstab.reference_codes - exempt)
    pair.mapped.warn_of_usual_blanks(crosstab.map_codes - exempt, "--map-nodata")


def _ground_of_estimates(
    crosstab: Crosstab, pair: MapPair, sample: "CheckedSample | None", arguments: CompareArguments
) -> Design | None:
    """The ground to give estimates for. Without --stratified it is None, and a stratified sample gets a warning."""
    if not arguments.stratified:
        if pair.reference.by_stratum() or (sample and sample.designs):
            log.warning("%s is a stratified sample, so raw counts are biased; add --stratified", pair.reference.path)
        return None
    compared = _compared_ground(crosstab, pair, arguments.area)
    if sample is None:
        return compared
    from geneo.jobs.accuracy.sampled_ground import ground_to_estimate  # its libraries are slow to import

    return ground_to_estimate(compared, sample, pair)


def _warn_of_classes_not_in(reference: Labels, matrix: Array, legend: Legend) -> None:
    is_absent = ~matrix.any(axis=1)
    if matrix[:, is_absent].sum() > matrix.sum() / 3:
        absent = [legend[index] for index in np.flatnonzero(is_absent)]
        log.warning(
            "over a third of the compared pixels are mapped as class %s, which %s lacks; see --class and --background",
            listing(absent),
            reference.path,
        )


def _warn_of_training_labels(crosstab: Crosstab, pair: MapPair) -> None:
    trained_on = pair.mapped.file.tags.get(TRAINED_ON_TAG, "").split()
    if fingerprint_text(crosstab.fingerprint) in trained_on:
        log.warning(
            "%s holds the labels that the model of %s was trained on, so these figures flatter the map; "
            "compare it with other labels",
            pair.reference.path,
            pair.mapped.path,
        )


def _labelled_on_nodata(crosstab: Crosstab) -> int:
    return sum(count for pair, count in crosstab.pixels.items() if pair.mapped == UNKNOWN and pair.reference != UNKNOWN)


def _matching(crosstab: Crosstab, pair: MapPair, options: CompareArguments) -> Matching:
    """Match the classes of the map and the reference. If they are compared as masks, --class-names may name their 0."""
    reference = class_set_of(pair.reference, crosstab.reference_codes)
    matching = match_classes(class_set_of(pair.mapped, crosstab.map_codes), reference, as_texts(options.classes))
    if matching.feature is None or not described_by_code(0, options.class_names):
        return matching
    false_classes = tuple(entry for entry in reference.legend if matching.reference_index.get(entry.code) == 0)
    other = other_class(matching.feature, false_classes, options.class_names)
    return matching if other == OTHER else replace(matching, legend=(other, *matching.legend[1:]))


def score(pair: MapPair, sample: "CheckedSample | None", options: CompareArguments) -> tuple[Comparison, Matching]:
    """Cross-tabulate a map and its reference, match their classes, and compute the figures."""
    crosstab = _without_blank_zero(pair.crosstab(), pair)
    _require_shared_pixels(crosstab, pair)
    _warn_of_blank_zero(crosstab, pair.reference)
    _warn_of_untagged_blanks(crosstab, pair)
    warn_of_amounts(pair.mapped, crosstab.map_codes)
    warn_of_amounts(pair.reference, crosstab.reference_codes)
    ground = _ground_of_estimates(crosstab, pair, sample, options)
    _warn_of_training_labels(crosstab, pair)
    matching = _matching(crosstab, pair, options)
    pixels = _sums(crosstab.pixels, matching, matching.map_index, len(matching.legend))
    hectares = _sums(crosstab.hectares, matching, matching.map_index, len(matching.legend))
    _warn_of_classes_not_in(pair.reference, pixels.labelled, matching.legend)

    dropped = pair.reference.dropped() | {OVERLAPPING: crosstab.conflicts}
    left_out = {_ON_NODATA: _labelled_on_nodata(crosstab), _BEYOND_THE_MAP: dropped.pop(PIXELS_OUTSIDE, 0)}
    comparison = Comparison(
        legend=matching.legend,
        matrix=pixels.labelled.astype(np.int64),
        left_out=sum(left_out.values()),
        left_out_why={reason: count for reason, count in left_out.items() if count},
        dropped={reason: count for reason, count in dropped.items() if count},
        mapped_pixels=pixels.whole.astype(np.int64).tolist(),
        mapped_hectares=hectares.whole.tolist() if pair.areas.known else None,
        matrix_hectares=hectares.labelled if pair.areas.known else None,
        stratified=_stratified(crosstab, matching, pair, ground) if ground else None,
        units=options.matrix,
    )
    return comparison, matching


def _open_reference(
    arguments: CompareArguments, mapped: RasterLabels, cleanup: ExitStack
) -> tuple[Labels, "CheckedSample | None"]:
    """Open the reference on the map's grid. If it is a stratified sample, that comes with it."""
    path = source_of(arguments.reference)
    if not is_vector(path):
        return open_labels(path, mapped.grid, arguments, cleanup), None
    from geneo.jobs.accuracy.checked_sample import checked_sample  # their libraries are slow to import
    from geneo.labels.shape_files import read_shapes
    from geneo.labels.vectors import VectorLabels

    shapes = read_shapes(path, arguments)
    sample = checked_sample(shapes, mapped, arguments)
    classes = mapped.legend(mapped.known)
    return VectorLabels(path, sample.shapes if sample else shapes, mapped.grid, arguments, classes), sample


def _load_model(path: PathLike | None) -> "Model | None":
    if path is None:
        return None
    from geneo.model.file import load_model  # slow to import, and seldom needed

    return load_model(Path(path))


def _open_pictured_scene(
    arguments: CompareArguments, model: "Model | None", grid: Grid, cleanup: ExitStack
) -> Scene | None:
    """Open --scene with its clouds, which explain a map's gaps. Those of a series are masked and filled in."""
    if not arguments.scene:
        return None
    from geneo.pictures.scene_panel import named_as_trained  # Pillow is slow to import

    trained = model.training_bands if model else TrainingBands()
    with_its_clouds = SceneOptions(bands=arguments.bands, qa="fill")
    scene = open_for_a_picture(arguments.scene, with_its_clouds, cleanup, trained)
    if scene.series and any(band.quality for band in scene.stored_bands):
        scene = open_for_a_picture(arguments.scene, SceneOptions(bands=arguments.bands), cleanup, trained)
    require_overlap(scene.bands[0].file, grid, "the map")
    return scene if arguments.bands or trained.picks else named_as_trained(scene, trained.infos)


def _explanation(path: PathLike | None, model: "Model | None", mapped: RasterLabels) -> str | None:
    """The text that explains the model from `path`, for the report. Warn if that model did not make the map."""
    if path is None or model is None:
        return None
    from geneo.jobs.show.explanation import explain
    from geneo.model.file import model_hash, stored_importance

    if mapped.file.tags.get(MODEL_TAG) != model_hash(model):
        log.warning("%s may not be the model that made %s, since the map's tag differs", path, mapped.path)
    return explain(model, Path(path).name, stored_importance(model)).text


def _require_accuracy(result: Comparison, least: float, map_path: Source) -> None:
    accuracy = result.overall_accuracy
    if result.stratified:
        accuracy = result.stratified.overall_accuracy.value or 0.0
    if accuracy < least:
        raise QualityError(f"{map_path}: overall accuracy {accuracy:.4f} is below --min-accuracy {least}", result)


@public_function(CompareArguments)
def compare(arguments: CompareArguments) -> Comparison:
    """Score a map against reference labels, on the map's grid."""
    with open_files() as cleanup, collected_warnings("geneo") as warnings:
        mapped = open_map(arguments.map, cleanup, as_numbers(arguments.map_nodata))
        if arguments.area:
            mapped = within_area(mapped, open_area(arguments.area, mapped.grid, arguments.map, cleanup))
        areas = PixelAreas(mapped.grid)
        if arguments.matrix == "hectares" and not areas.known:
            raise GeneoError(f"{arguments.map}: has no CRS, so its pixels have no known area; use --matrix counts")
        reference, sample = _open_reference(arguments, mapped, cleanup)
        reference.outside = mapped.outside
        model = _load_model(arguments.model)
        scene = _open_pictured_scene(arguments, model, mapped.grid, cleanup)
        explanation = _explanation(arguments.model, model, mapped)
        inputs = [*mapped.paths, *reference.paths, arguments.model]
        if scene:
            inputs += scene.paths
        job = start_job(arguments, cleanup, [arguments.output, arguments.errors, arguments.report], inputs)

        pair = MapPair(mapped, reference, areas, job)
        result, matching = score(pair, sample, arguments)
        if arguments.output:
            job.staging.write(Path(arguments.output), csv_text(result.csv_rows()))
        if arguments.errors:
            pair.write_errors(Path(arguments.errors), matching)
        if arguments.report:
            from geneo.jobs.accuracy.report import accuracy_report  # Pillow is slow to import

            page = accuracy_report(pair, matching, result, scene, bool(arguments.bands), explanation, warnings)
            job.staging.write(Path(arguments.report), page)
        job.staging.commit()

    if arguments.min_accuracy is not None:
        _require_accuracy(result, arguments.min_accuracy, mapped.path)
    return result
