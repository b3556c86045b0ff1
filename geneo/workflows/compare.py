"""`geneo compare`."""

import logging
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError, QualityError, UsageError, listing, require_choice, require_range
from geneo.labels.labels import UNKNOWN, Labels, RasterLabels, open_labels
from geneo.mapping.crosstab import Crosstab, MapPair
from geneo.methods.accuracy.comparison import UNITS, Comparison
from geneo.methods.accuracy.matching import Matching, Side, match_classes
from geneo.methods.accuracy.stratified import Stratified, estimate
from geneo.options import Keywords, LabelOptions, MapOptions, PathLike, Paths, SceneOptions, Words, as_path, as_words
from geneo.progress import Callback
from geneo.raster.areas import PixelAreas
from geneo.raster.categories import CLASSES_TAG, FEATURE_TAG, THRESHOLD_TAG, tagged_legend
from geneo.raster.files import RasterFile
from geneo.raster.job import resources
from geneo.scene.stack import open_scene, require_overlap
from geneo.text.table import csv_text
from geneo.views.pictures import write_report

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class CompareOptions:
    classes: Words | None = None
    matrix: str = "counts"
    stratified: bool = False
    min_accuracy: float | None = None
    errors: PathLike | None = None
    report: PathLike | None = None
    scene: Paths | None = None
    bands: Words | None = None

    def __post_init__(self) -> None:
        require_choice("matrix", self.matrix, UNITS)
        require_range("min-accuracy", self.min_accuracy, 0, 1)
        if (self.scene or self.bands) and not (self.scene and self.report):
            raise UsageError("--scene and --bands only add a picture to a report; give --report and --scene together")


def _side(labels: Labels, codes: set[int]) -> Side:
    """A geneo map keeps all its classes, even those that this scene lacks."""
    if not isinstance(labels, RasterLabels):
        return Side(str(labels.path), labels.legend(codes), None, labels.coded)
    declared = {entry.code for entry in tagged_legend(labels.file, CLASSES_TAG) or ()}
    feature = tagged_legend(labels.file, FEATURE_TAG) if codes <= {0, 1} else None
    return Side(str(labels.path), labels.legend(codes | declared), feature)


def _table(sums: Counter[tuple[int, int]], rows: dict[int, int], columns: dict[int, int], count: int) -> Array:
    """Sums by reference class and map column. A last row holds the unlabelled pixels."""
    table = np.zeros((count + 1, max(count, *(column + 1 for column in columns.values()))))
    for (true, mapped), amount in sums.items():
        if mapped != UNKNOWN:
            table[rows.get(true, count), columns[mapped]] += amount
    return table


def _stratified(counts: Crosstab, matching: Matching, pair: MapPair) -> Stratified:
    strata = {code: row for row, code in enumerate(sorted(counts.codes(1)))}
    pixels, hectares = (
        _table(sums, matching.reference_index, strata, len(matching.legend)).T[: len(strata)]
        for sums in (counts.pixels, counts.hectares)
    )
    sampled = dict(zip(strata, pixels[:, :-1].sum(axis=1), strict=True))
    if empty := [code for code, count in sampled.items() if count == 0]:
        raise GeneoError(
            f"{pair.reference.path}: has no sample in map class {listing(empty)}; --stratified needs some in each"
        )
    if single := [code for code, count in sampled.items() if count == 1]:
        log.warning("map class %s has one sample only, so some intervals are undefined", listing(single))
    sizes = (hectares if pair.areas.known else pixels).sum(axis=1)
    mapped_as = np.array([matching.map_index[code] for code in strata])
    return estimate(matching.legend, pixels[:, :-1], sizes, mapped_as, float(sizes.sum()) if pair.areas.known else None)


def _score(pair: MapPair, settings: CompareOptions) -> tuple[Comparison, Matching]:
    mapped, reference, counts = pair.mapped, pair.reference, pair.crosstab()
    if not counts.codes(0):
        raise reference.missed("map")
    if all(UNKNOWN in codes for codes in counts.pixels):
        raise GeneoError(
            f"{mapped.path}: is nodata under every label of {reference.path}; check that they belong together"
        )
    sides = _side(mapped, counts.codes(1)), _side(reference, counts.codes(0))
    if reference.zero_may_be_blank and 0 in counts.codes(0) - counts.codes(1) and len(counts.codes(0)) > 2:
        reference.warn_of_zero()
    matching = match_classes(*sides, as_words(settings.classes, split=False))
    pixels, hectares = (
        _table(sums, matching.reference_index, matching.map_index, len(matching.legend))
        for sums in (counts.pixels, counts.hectares)
    )
    strangers = [entry for entry, row in zip(matching.legend, pixels, strict=False) if not row.any()]
    if pixels[:-1, ~pixels[:-1].any(axis=1)].sum() > pixels[:-1].sum() / 3:
        log.warning(
            "over a third of the compared pixels are mapped as class %s, which %s lacks; see --class and --background",
            listing(strangers), reference.path,
        )  # fmt: skip
    dropped = Counter({**reference.strays(), "pixels where classes overlap": counts.conflicts})
    return Comparison(
        matching.legend,
        pixels[:-1].astype(np.int64),
        sum(count for (true, said), count in counts.pixels.items() if said == UNKNOWN != true)
        + dropped.pop("pixels outside the scene", 0),
        dict(+dropped),
        pixels.sum(axis=0).astype(np.int64).tolist(),
        hectares.sum(axis=0).tolist() if pair.areas.known else None,
        hectares[:-1] if pair.areas.known else None,
        _stratified(counts, matching, pair) if settings.stratified else None,
        settings.matrix,
    ), matching


def compare(
    map: PathLike, reference: PathLike, output: PathLike | None = None, *, progress: Callback | None = None,
    **options: Any,
) -> Comparison:  # fmt: skip
    """Score a map against reference labels, on the map's grid. `output` is the matrix as CSV.

    `options` are the command's long options with `_` for `-`; `--class` is `classes`.
    """
    keywords = Keywords(options, CompareOptions, LabelOptions, MapOptions)
    settings = keywords[CompareOptions]
    table, errors, report = as_path(output), as_path(settings.errors), as_path(settings.report)
    with resources(keywords[MapOptions], progress) as held:
        file = held.stack.enter_context(RasterFile(Path(map)))
        if THRESHOLD_TAG in file.tags:
            raise GeneoError(f"{map}: is an answer plane; give the map that apply wrote with -o")
        mapped, areas = RasterLabels(file, file.grid, LabelOptions()), PixelAreas(file.grid)
        if settings.matrix == "hectares" and not areas.known:
            raise GeneoError(f"{map}: has no CRS, so its pixels have no known area; use --matrix counts")
        truth = open_labels(Path(reference), file.grid, keywords[LabelOptions], held.stack)
        # Clouds belong in the picture.
        scene = (
            open_scene(settings.scene, SceneOptions(settings.bands, qa="fill"), held.stack) if settings.scene else None
        )
        if scene:
            require_overlap(scene.bands[0].file, file.grid, "the map")
        job = held.job([table, errors, report], [*mapped.paths, *truth.paths, *(scene.paths if scene else ())])
        pair = MapPair(mapped, truth, areas, job, held.options.tile)
        result, matching = _score(pair, settings)
        if table:
            job.staging.write(table, csv_text(result.csv_rows()))
        if errors:
            pair.write_errors(errors, matching)
        if report:
            write_report(report, pair, matching, result, scene, bool(settings.bands))
        job.staging.commit()
    accuracy = (result.stratified.overall_accuracy.value or 0.0) if result.stratified else result.overall_accuracy
    if settings.min_accuracy is not None and accuracy < settings.min_accuracy:
        raise QualityError(
            f"{map}: overall accuracy {accuracy:.4f} is below --min-accuracy {settings.min_accuracy}", result
        )
    return result
