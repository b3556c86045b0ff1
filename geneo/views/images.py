"""PNG pictures: a map with its legend, a false-colour scene and a fitness curve."""

import io
from collections.abc import Sequence

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from geneo.arrays import Array
from geneo.bands import FEW_BANDS, BandInfo
from geneo.legend import Legend, colours, rgb
from geneo.text.columns import printable

_INK, _RULE, _LINE = "#222222", "#dddddd", "#0072b2"
_LEGEND_ROWS = 40


def png(image: Image.Image) -> bytes:
    out = io.BytesIO()
    image.save(out, "PNG", compress_level=3)
    return out.getvalue()


def class_image(index: Array, legend: Legend) -> Image.Image:
    """Class indices in their colours; any other value is transparent."""
    palette = np.zeros((256, 4), np.uint8)
    palette[: len(legend)] = [(*rgb(colour), 255) for colour in colours(legend)]
    return Image.fromarray(palette[index.astype(np.uint8)])


def false_colour_bands(bands: Sequence[BandInfo]) -> list[int]:
    """Three bands to show as red, green and blue: by name if possible, from the last date."""
    places = {(info.role or info.name or "").lower(): number for number, info in enumerate(bands)}
    for names in (("swir2", "nir", "red"), ("b12", "b8", "b4"), ("nir", "red", "green"), ("red", "green", "blue")):
        if all(name in places for name in names):
            return [places[name] for name in names]
    count = len(bands)
    return [count - 1, count - 3, count - 4] if 5 <= count <= FEW_BANDS else [count * k // 8 for k in (7, 4, 1)]


def stretch_limits(planes: Array, clip: float = 2) -> Array:
    """Each plane's values at `clip` percent from either end."""
    valid = [plane[~np.isnan(plane)] for plane in planes]
    return np.array([np.percentile(values, [clip, 100 - clip]) if values.size else (0, 1) for values in valid])


def colour_image(planes: Array, limits: Array) -> Image.Image:
    """Three planes as red, green and blue; invalid pixels are transparent."""
    low, span = limits[:, :1, None], np.maximum(np.diff(limits), 1e-30)[:, :, None]
    channels = np.nan_to_num(np.clip((planes - low) / span, 0, 1)) * 255
    alpha = 255 * ~np.isnan(planes).any(axis=0, keepdims=True)
    return Image.fromarray(np.concatenate([channels, alpha]).astype(np.uint8).transpose(1, 2, 0))


def _font(size: int) -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    try:  # Pillow's own font has few accented letters
        return ImageFont.truetype("DejaVuSans.ttf", size)
    except OSError:
        return ImageFont.load_default(size)


def map_picture(index: Array, legend: Legend) -> Image.Image:
    """The map, enlarged if it is small, beside its legend."""
    image, font, zoom = class_image(index, legend), _font(15), max(1, 600 // max(index.shape))
    image = image.resize((image.width * zoom, image.height * zoom), Image.Resampling.NEAREST)
    labels = [printable(str(entry)).replace("\n", " ")[:40] for entry in legend[:_LEGEND_ROWS]]
    width = image.width + 60 + int(max(map(font.getlength, labels)))
    page = Image.new("RGB", (width, max(image.height, 24 * len(labels) + 16)), "white")
    page.paste(image, (0, 0), image)
    draw = ImageDraw.Draw(page)
    for row, (label, colour) in enumerate(zip(labels, colours(legend), strict=False)):
        left, top = image.width + 16, 12 + 24 * row
        draw.rectangle((left, top, left + 16, top + 16), colour, "#777777")
        draw.text((left + 26, top + 8), label, _INK, font, "lm")
    return page


def curve_picture(fitness: Sequence[float], step_name: str) -> Image.Image:
    """The best fitness at each step of a search."""
    page, font = Image.new("RGB", (1440, 880), "white"), _font(26)  # drawn at twice the size, which smooths the line
    draw, (left, top, right, bottom) = ImageDraw.Draw(page), (130, 90, 1390, 770)
    unit = next(step for step in (1, 2, 5, 10, 20, 50, 100, 200) if max(fitness) - min(fitness) <= 5 * step)
    low = int(min(fitness) // unit * unit)
    high, last = max(low + unit, int(-(-max(fitness) // unit) * unit)), max(1, len(fitness) - 1)

    def point(step: float, value: float) -> tuple[float, float]:
        return left + (right - left) * step / last, bottom - (bottom - top) * (value - low) / (high - low)

    for value in range(low, high + 1, unit):
        draw.line([point(0, value), point(last, value)], _RULE, 2)
        draw.text((left - 16, point(0, value)[1]), str(value), _INK, font, "rm")
    for step in range(0, len(fitness), 1 + last // 10):
        draw.text((point(step, low)[0], bottom + 16), str(step + 1), _INK, font, "mt")
    points = [point(step, value) for step, value in enumerate(fitness)]
    draw.line(points * (2 if len(points) == 1 else 1), _LINE, 5, "curve")
    draw.circle(points[-1], 8, _LINE)
    draw.text((left, 30), "Fitness on the search's labels, out of 1000", _INK, font)
    draw.text(((left + right) / 2, bottom + 60), step_name, _INK, font, "mt")
    return page.reduce(2)
