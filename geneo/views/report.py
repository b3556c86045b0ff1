"""The accuracy report: one HTML page that needs no other file. Every text from a user's file is escaped."""

import base64
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from PIL import Image

from geneo.legend import Legend, colours
from geneo.methods.accuracy.comparison import Comparison
from geneo.text.columns import percent
from geneo.version import __version__
from geneo.views.images import png

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2329; background: #fff; max-width: 1180px; margin: 2em auto;
  padding: 0 1.2em }
h1 { font-size: 1.45em; margin-bottom: .2em; overflow-wrap: anywhere } h2 { font-size: 1.1em; margin: 2em 0 .4em }
p, figcaption { color: #4a5560; margin: .3em 0 } .lead { font-size: 1.15em; color: inherit }
.panels { display: grid; grid-template-columns: repeat(auto-fit, minmax(380px, 1fr)); gap: 1em; max-width: 1000px }
figure { margin: 0 } img { width: 100%; image-rendering: pixelated; border: 1px solid #c8ced4;
  background: repeating-linear-gradient(45deg, #fff 0 5px, #f1f3f5 5px 10px) }
ul { list-style: none; padding: 0; display: flex; flex-wrap: wrap; gap: .2em 1.2em }
i { display: inline-block; width: .9em; height: .9em; margin-right: .4em; border: 1px solid #777; vertical-align: -.1em }
.scroll { overflow-x: auto } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .3em .8em; text-align: right; border-bottom: 1px solid #e3e7ea; white-space: nowrap }
th:first-child { text-align: left } tbody th { font-weight: normal } .agree { font-weight: 700 }
* { print-color-adjust: exact }
"""


class Panel(NamedTuple):
    caption: str
    image: Image.Image


def _figure(panel: Panel) -> str:
    data, caption = base64.b64encode(png(panel.image)).decode(), escape(panel.caption)
    return (
        f'<figure><figcaption>{caption}</figcaption><img alt="{caption}" src="data:image/png;base64,{data}"></figure>'
    )


def _key(legend: Legend) -> str:
    pairs = zip(legend, colours(legend), strict=True)
    return "".join(
        f'<li><i style="background:{escape(colour)}"></i>{escape(str(entry))}</li>' for entry, colour in pairs
    )


def _table(rows: Sequence[Sequence[str]], attributes: Sequence[Sequence[str]] = ()) -> str:
    head, body = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in rows[0]), []
    for i, (title, *cells) in enumerate(rows[1:]):
        row = "".join(
            f"<td{attributes[i][j] if attributes else ''}>{escape(cell)}</td>" for j, cell in enumerate(cells)
        )
        body.append(f'<tr><th scope="row">{escape(title)}</th>{row}</tr>')
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{"".join(body)}</tbody></table></div>'


def _heat(share: float | None, diagonal: bool) -> str:
    """One hue that only darkens, so it reads the same with any colour vision."""
    level = share or 0.0
    shade = ",".join(str(round(255 - level * (255 - dark))) for dark in (8, 69, 128))
    return ' class="agree"' * diagonal + f' style="background:rgb({shade});color:{"#fff" if level > 0.6 else "#111"}"'


def report_page(result: Comparison, title: str, panels: Sequence[Panel], error_legend: Legend) -> str:
    heat = [[_heat(share, i == j) for j, share in enumerate(row)] for i, row in enumerate(result.row_shares)]
    matrix = result.matrix_rows()
    matrix[0][1:] = [entry.title for entry in result.legend]
    lead, *rest = (f"{line[0].upper()}{escape(line[1:])}." for line in result.summary())
    body = [
        f'<h1>{escape(title)}</h1><p class="lead">{lead}</p><p>{" ".join(rest)}</p>',
        f"<h2>Maps</h2><ul>{_key(result.legend)}</ul>",
        f'<div class="panels">{"".join(map(_figure, panels))}</div><ul>{_key(error_legend)}</ul>',
        "<p>Hatched ground has no label or no data.</p>",
        "<h2>Confusion matrix</h2><p>Rows are the reference and columns the map. The shade is the share of the row.</p>",
        _table(matrix, heat),
        "<h2>Accuracy and mapped area by class</h2><p>From raw pixel counts.</p>",
        _table(result.class_rows()),
    ]
    if estimates := result.stratified:
        body += [
            "<h2>Stratified estimates, with 95% intervals</h2>",
            f"<p>Overall accuracy {estimates.overall_accuracy.as_percent()}; disagreement "
            f"{percent(estimates.quantity_disagreement)} of quantity, {percent(estimates.allocation_disagreement)} of allocation.</p>",
            _table(estimates.rows()),
        ]
    return "\n".join([
        '<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
        "<meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\">",
        f"<title>{escape(title)}</title><style>{_STYLE}</style></head><body>",
        *body,
        f"<p><br>Made by geneo {__version__}.</p></body></html>\n",
    ])  # fmt: skip
