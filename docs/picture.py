"""Draws the README's picture: python docs/picture.py NC_FOLDER MODEL MAP PICTURE.png"""

import sys
from pathlib import Path

import numpy as np
import rasterio
from PIL import Image, ImageDraw, ImageFont

import geneo
from geneo.arrays import INVALID
from geneo.legend.classes import MapClass, mask_legend
from geneo.pictures import images

CROP = np.s_[45:395, 55:435]  # where every band is valid
FOREST = 5
GAP = 12
TITLE_HEIGHT = 32
LINE_HEIGHT = 21
INK = "#222222"


def read(path: Path) -> np.ndarray:
    with rasterio.open(path) as dataset:
        return dataset.read(1, masked=True).astype(float).filled(np.nan)[CROP]


def titled_panels(nc: Path, mapped: Path) -> dict[str, Image.Image]:
    planes = np.array([read(nc / f"lsat7_2000_{band}0.tif") for band in (5, 4, 3)])
    legend = mask_legend((MapClass(FOREST, "forest"),))
    return {
        "Landsat 7 over Raleigh, 2000": images.colour_image(planes, images.stretch_limits(planes)),
        "Forest, as geneo maps it": images.class_image(np.nan_to_num(read(mapped), nan=INVALID), legend),
        "Forest in the 1996 land-cover map": images.class_image(read(nc / "strata.tif") == FOREST, legend),
    }


def draw(nc: Path, model: Path, mapped: Path, picture: Path) -> None:
    panels = titled_panels(nc, mapped)
    width, height = next(iter(panels.values())).size
    table, *_ = geneo.show(model).text.split("\n\n")
    lines = table.splitlines()

    text_top = TITLE_HEIGHT + height + GAP
    page_size = (len(panels) * (width + GAP) + GAP, text_top + LINE_HEIGHT * len(lines) + GAP)
    page = Image.new("RGB", page_size, "white")
    pen = ImageDraw.Draw(page)
    for place, (title, panel) in enumerate(panels.items()):
        left = GAP + place * (width + GAP)
        pen.text((left, 8), title, INK, ImageFont.truetype("DejaVuSans.ttf", 15))
        page.paste(panel, (left, TITLE_HEIGHT), panel)
    for row, line in enumerate(lines):
        pen.text((GAP, text_top + LINE_HEIGHT * row), line, INK, ImageFont.truetype("DejaVuSansMono.ttf", 15))

    page.quantize(256, dither=Image.Dither.NONE).save(picture, optimize=True)


if __name__ == "__main__":
    draw(*map(Path, sys.argv[1:]))
