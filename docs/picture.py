"""Draws the README's picture: python docs/picture.py NC_FOLDER MODEL MAP PICTURE.png"""

import sys
from pathlib import Path

import numpy as np
import rasterio
from PIL import Image, ImageDraw, ImageFont

from geneo.legend import MapClass, mask_legend
from geneo.views import images

folder, model, mapped, picture = map(Path, sys.argv[1:])
CROP, GAP = np.s_[45:395, 55:435], 12


def read(path: Path) -> np.ndarray:
    with rasterio.open(path) as dataset:
        return dataset.read(1, masked=True).astype(float).filled(np.nan)[CROP]


planes = np.array([read(folder / f"lsat7_2000_{band}0.tif") for band in (5, 4, 3)])
legend = mask_legend((MapClass(5, "forest", "#117733"),))
panels = {
    "Landsat 7 over Raleigh, 2000": images.colour_image(planes, images.stretch_limits(planes)),
    "Forest, as geneo maps it": images.class_image(np.nan_to_num(read(mapped), nan=255), legend),
    "Forest in the 1996 land-cover map": images.class_image(read(folder / "strata.tif") == 5, legend),
}
height, width = planes.shape[1:]
lines = model.read_text().split("\nspreads")[0].splitlines()
page = Image.new("RGB", (3 * width + 4 * GAP, height + 40 + 21 * (len(lines) + 1)), "white")
draw = ImageDraw.Draw(page)
for place, (title, image) in enumerate(panels.items()):
    draw.text((GAP + place * (width + GAP), 8), title, "#222222", ImageFont.truetype("DejaVuSans.ttf", 15))
    page.paste(image, (GAP + place * (width + GAP), 32), image)
for row, line in enumerate(lines):
    draw.text((GAP, height + 46 + 21 * row), line, "#222222", ImageFont.truetype("DejaVuSansMono.ttf", 15))
page.quantize(256, dither=Image.Dither.NONE).save(picture, optimize=True)
