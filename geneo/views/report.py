"""The accuracy report."""

from collections.abc import Sequence

from geneo.mapping.crosstab import ERROR_LEGEND, MapPair
from geneo.methods.accuracy.comparison import Comparison
from geneo.methods.accuracy.matching import Matching
from geneo.methods.accuracy.stratified import Stratified
from geneo.scene.scene import Scene
from geneo.text.columns import percent
from geneo.views import html
from geneo.views.panels import Panel, class_panels, scene_panel

_DARKEST = (8, 69, 128)  # one hue that only darkens, so the matrix reads the same with any colour vision
_NEEDS_WHITE_TEXT = 0.6  # share of the row


def _shading(share: float | None, is_diagonal: bool) -> str:
    """The attributes of a cell of the matrix."""
    level = share or 0.0
    shade = ",".join(str(round(255 - level * (255 - dark))) for dark in _DARKEST)
    ink = "#fff" if level > _NEEDS_WHITE_TEXT else "#111"
    style = f' style="background:rgb({shade});color:{ink}"'
    return f' class="agree"{style}' if is_diagonal else style


def _maps(panels: Sequence[Panel], result: Comparison) -> list[str]:
    figures = "".join(html.figure(panel.caption, panel.image) for panel in panels)
    return [
        f"<h2>Maps</h2>{html.colour_key(result.legend)}",
        f'<div class="panels">{figures}</div>{html.colour_key(ERROR_LEGEND)}',
        "<p>Hatched ground has no label or no data.</p>",
    ]


def _tables(result: Comparison) -> list[str]:
    matrix = result.matrix_rows()
    matrix[0][1:] = [entry.title for entry in result.legend]
    shading = [
        [_shading(share, is_diagonal=row == column) for column, share in enumerate(shares)]
        for row, shares in enumerate(result.row_shares)
    ]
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
        f"<p>Overall accuracy {estimates.overall_accuracy.as_percent()}; disagreement "
        f"{percent(estimates.quantity_disagreement)} of quantity, "
        f"{percent(estimates.allocation_disagreement)} of allocation.</p>",
        html.table(estimates.rows()),
    ]


def accuracy_report(
    pair: MapPair, matching: Matching, result: Comparison, scene: Scene | None, bands_were_picked: bool
) -> str:
    """The whole page."""
    panels = class_panels(pair, matching, result)
    if scene:
        panels.insert(0, scene_panel(scene, pair, bands_were_picked))
    title = f"{pair.mapped.path.name} against {pair.reference.path.name}"
    body = [html.heading(title, result.summary()), *_maps(panels, result), *_tables(result)]
    if result.stratified:
        body += _estimates(result.stratified)
    return html.page(title, body)
