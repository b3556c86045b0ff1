"""Parts of a self-contained HTML page. All text from a user's files is escaped."""

import base64
import math
from collections.abc import Callable, Sequence
from html import escape
from importlib.resources import files

from PIL import Image

from geneo.legend.classes import Legend, MapClass
from geneo.legend.colours import colours
from geneo.pictures.images import png
from geneo.raster.areas import width_in_metres
from geneo.raster.grid import Grid
from geneo.version import __version__

_BAR_SHARE = 0.3  # the longest scale bar, as a share of the picture's width
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def heading(title: str, summary: Sequence[str], opening: str = "") -> str:
    """The page's title and summary, with the HTML of `opening` between them.

    Each summary line becomes a sentence, and the first is set apart as the lead.
    """
    lead, *rest = (f"{escape(line[0].upper() + line[1:])}." for line in summary)
    return f'<h1>{escape(title)}</h1>{opening}<p class="lead">{lead}</p><p>{" ".join(rest)}</p>'


def warnings(sentences: Sequence[str], word: str = "Warning") -> list[str]:
    """A paragraph that stands out for each sentence."""
    return [f'<p class="warning">{word}: {escape(sentence)}.</p>' for sentence in sentences]


def scale_bar(grid: Grid) -> str:
    """A scale bar for a picture of the whole grid, or an empty string if the grid's width in metres is unknown."""
    metres = width_in_metres(grid)
    if not metres:
        return ""
    power = 10 ** math.floor(math.log10(_BAR_SHARE * metres))
    length = max(step * power for step in (1, 2, 5) if step * power <= _BAR_SHARE * metres)
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    return f'<div class="scale" style="width:{100 * length / metres:.1f}%">{label}</div>'


def figure(caption: str, image: Image.Image, scale: str = "") -> str:
    data = base64.b64encode(png(image)).decode()
    picture = f'<img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
    return f"<figure><figcaption>{escape(caption)}</figcaption>{picture}{scale}</figure>"


def colour_key(legend: Legend, label: Callable[[MapClass], str] = str) -> str:
    items = [
        f'<li><i style="background:{escape(colour)}"></i>{escape(label(entry))}</li>'
        for entry, colour in zip(legend, colours(legend), strict=True)
    ]
    return f"<ul>{''.join(items)}</ul>"


def table(rows: Sequence[Sequence[str]], cell_attributes: Sequence[Sequence[str]] | None = None) -> str:
    """An HTML table whose first row and first column are headings. `cell_attributes` apply to the other cells."""
    header, *body = rows
    head = "".join(f'<th scope="col">{escape(cell)}</th>' for cell in header)
    lines = []
    for row, (title, *cells) in enumerate(body):
        line = f'<th scope="row">{escape(title)}</th>'
        for column, cell in enumerate(cells):
            attributes = cell_attributes[row][column] if cell_attributes else ""
            line += f"<td{attributes}>{escape(cell)}</td>"
        lines.append(f"<tr>{line}</tr>")
    return f'<div class="scroll"><table><thead><tr>{head}</tr></thead><tbody>{"".join(lines)}</tbody></table></div>'


def page(title: str, body: Sequence[str]) -> str:
    style = files(__package__).joinpath("report.css").read_text("utf-8")
    lines = [
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        f"<title>{escape(title)}</title><style>\n{style}</style></head><body>",
        *body,
        f"<p><br>Made by geneo {__version__}.</p></body></html>",
    ]
    return "\n".join(lines) + "\n"
