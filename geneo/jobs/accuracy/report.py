"""The HTML report of `compare`: the scene, the reference, the map and their differences, and the accuracy tables."""

import re
from collections.abc import Mapping, Sequence
from functools import partial
from html import escape

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from PIL import Image

from geneo.arrays import INVALID, Array
from geneo.jobs.accuracy.comparison import Comparison
from geneo.jobs.accuracy.crosstab import ERROR_LEGEND, MapPair, error_indices
from geneo.jobs.accuracy.stratified import Stratified
from geneo.labels.labels import NO_CLASS
from geneo.legend.classes import Legend
from geneo.legend.crosswalk import Matching
from geneo.pictures import html
from geneo.pictures.images import class_image
from geneo.pictures.overviews import overview
from geneo.pictures.scene_panel import Panel, scene_panel
from geneo.raster.grid import Grid
from geneo.raster.tags import ABOUT_TAG, MODEL_TAG
from geneo.raster.window import Window
from geneo.scene.in_memory.renaming import short_name
from geneo.scene.scene import Scene
from geneo.text.columns import percent

_SPARSE_SHARE = 0.1  # labels that cover less than this share of the map are enlarged, to be visible
_DOTS_ACROSS = 70  # this many enlarged points would fit side by side across a picture
_OUTLINE = (20, 20, 20, 255)
_FADED = 70  # the opacity of the map behind sparse labels, out of 255

# The matrix is shaded from white to this colour. With a single hue, it reads the same with any colour vision.
_DARKEST = (8, 69, 128)
_NEEDS_WHITE_TEXT = 0.6  # a cell with more than this share of its row is too dark for black text
_TOTAL = ' class="total"'
_HASH_LETTERS = 12  # how much of the model's hash is shown


def _grown(index: Array, radius: int) -> Array:
    """Grow the labels by `radius` pixels into the unlabelled pixels around them."""
    grown = np.pad(index, radius, constant_values=NO_CLASS)
    for axis in (0, 1):
        grown = sliding_window_view(grown, 2 * radius + 1, axis).max(axis=-1)
    return np.where(index == NO_CLASS, grown, index)


def _marked(index: Array, legend: Legend, backdrop: Image.Image) -> Image.Image:
    """Draw points and small polygons, enlarged and outlined, on a faded copy of the map."""
    marks = _grown(index, radius=max(1, round(max(index.shape) / _DOTS_ACROSS / 2)))
    picture = np.array(backdrop.convert("LA").convert("RGBA"))
    picture[..., 3] = np.minimum(picture[..., 3], _FADED)
    picture[_grown(marks, radius=1) != NO_CLASS] = _OUTLINE
    is_marked = marks != NO_CLASS
    picture[is_marked] = np.array(class_image(marks, legend))[is_marked]
    return Image.fromarray(picture)


def _class_panels(pair: MapPair, matching: Matching, result: Comparison) -> list[Panel]:
    """Draw three pictures: the reference, the map, and the pixels where they differ."""
    grid = pair.mapped.grid
    workers = pair.job.workers
    read_map = partial(pair.mapped.indices, index_of=matching.map_index)

    def read_reference_and_errors(window: Window) -> Array:
        reference = pair.reference.indices(window, matching.reference_index)
        errors = error_indices(read_map(window), reference).astype(np.int16)
        errors[errors == INVALID] = NO_CLASS
        return np.array([reference, errors])

    is_sparse = result.pixels < _SPARSE_SHARE * grid.window.area
    reference, errors = overview(read_reference_and_errors, grid, pair.rasters, workers, is_sparse)
    mapped = class_image(overview(read_map, grid, pair.rasters, workers), result.legend)
    draw = partial(_marked, backdrop=mapped) if is_sparse else class_image
    note = ", enlarged" if is_sparse else ""
    return [
        Panel(f"Reference: {short_name(pair.reference.path)}{note}", draw(reference, result.legend)),
        Panel(f"Map: {short_name(pair.mapped.path)}", mapped),
        Panel(f"Misclassified pixels{note}", draw(errors, ERROR_LEGEND)),
    ]


def _shading(share: float | None, is_diagonal: bool) -> str:
    """The HTML attributes that shade a cell of the confusion matrix by its share of the row."""
    level = share or 0.0
    shade = ",".join(str(round(255 - level * (255 - dark))) for dark in _DARKEST)
    ink = "#fff" if level > _NEEDS_WHITE_TEXT else "#111"
    style = f' style="background:rgb({shade});color:{ink}"'
    return f' class="agree"{style}' if is_diagonal else style


def _crs_words(grid: Grid) -> str:
    if not grid.crs:
        return "none"
    name = re.search(r'"([^"]*)"', grid.crs.to_wkt())
    words = [name[1] if name and name[1] not in ("unnamed", "unknown") else "", ":".join(grid.crs.to_authority() or ())]
    return ", ".join(filter(None, words)) or grid.crs.to_proj4()


def _maps(panels: Sequence[Panel], result: Comparison, grid: Grid) -> list[str]:
    scale = html.scale_bar(grid)
    figures = "".join(html.figure(panel.caption, panel.image, scale) for panel in panels)
    return [
        f"<h2>Maps</h2>{html.colour_key(result.legend)}",
        f'<div class="panels">{figures}</div>{html.colour_key(ERROR_LEGEND)}',
        f"<p>{grid.width:,} x {grid.height:,} pixels. CRS: {escape(_crs_words(grid))}. "
        "Hatched areas have no label or no data.</p>",
    ]


def _model(tags: Mapping[str, str], explanation: str | None) -> list[str]:
    """The report's section on the model: what the map's tags say, and the explanation if --model was given."""
    parts = []
    if MODEL_TAG in tags:
        about = f"{tags[ABOUT_TAG]}; " if ABOUT_TAG in tags else ""
        parts.append(f"<p>The map's model: {escape(about)}hash {escape(tags[MODEL_TAG][:_HASH_LETTERS])}.</p>")
    if explanation:
        parts.append(f"<pre>{escape(explanation)}</pre>")
    return ["<h2>Model</h2>", *parts] if parts else []


def _tables(result: Comparison) -> list[str]:
    matrix = result.matrix_rows()
    matrix[0][1:] = [entry.title for entry in result.legend]
    by_row, by_column = result.totals()
    for row, total in zip(matrix, ["total", *by_row], strict=True):
        row.append(total)
    matrix.append(["total", *by_column])
    shading = [
        [*(_shading(share, is_diagonal=row == column) for column, share in enumerate(shares)), _TOTAL]
        for row, shares in enumerate(result.row_shares)
    ]
    shading.append([_TOTAL] * len(by_column))
    return [
        "<h2>Confusion matrix</h2>"
        "<p>Rows are the reference and columns the map. The shade is the share of the row.</p>",
        html.table(matrix, shading),
        "<h2>Accuracy and mapped area by class</h2><p>From raw pixel counts.</p>",
        html.table(result.class_rows()),
    ]


def _estimates(estimates: Stratified) -> list[str]:
    return [
        "<h2>Stratified estimates, with 95% intervals</h2>",
        f"<p>For {escape(estimates.scope)}: overall accuracy {estimates.overall_accuracy.as_percent()}; disagreement "
        f"{percent(estimates.quantity_disagreement)} of quantity, "
        f"{percent(estimates.allocation_disagreement)} of allocation.</p>",
        html.table(estimates.rows()),
    ]


def _summary(result: Comparison) -> list[str]:
    """The report's opening lines. A stratified estimate comes first, since it is the figure to publish."""
    raw, *rest = result.summary()
    if not result.stratified:
        return [raw, *rest]
    estimate = f"estimated overall accuracy {result.stratified.overall_accuracy.as_percent()}"
    return [estimate, f"in the sample's raw counts, {raw}", *rest]


def accuracy_report(
    pair: MapPair,
    matching: Matching,
    result: Comparison,
    scene: Scene | None,
    bands_were_picked: bool,
    explanation: str | None,
    warnings: Sequence[str],
) -> str:
    """Build the report as one HTML page.

    `explanation` is the text that explains the map's model. The run's `warnings` are repeated on the page, for readers
    who see nothing else.
    """
    grid = pair.mapped.grid
    panels = _class_panels(pair, matching, result)
    if scene:
        panels.insert(0, scene_panel(scene, grid, pair.job.workers, bands_were_picked))
    title = f"{short_name(pair.mapped.path)} against {short_name(pair.reference.path)}"
    body = [html.heading(title, _summary(result))]
    body += html.warnings(warnings)
    if result.stratified:
        body += _estimates(result.stratified)
    body += _maps(panels, result, grid)
    body += _tables(result)
    body += _model(pair.mapped.file.tags, explanation)
    return html.page(title, body)
