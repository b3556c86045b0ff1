"""A synthetic landscape with one lake, and this year's versions of it."""

from pathlib import Path

import numpy as np

from tests import synthetic
from tests.files import named, write

FOREST, FIELDS, TOWN, WATER = 1, 2, 3, 4
MUD = np.array([500, 900, 1100, 900, 100, 50], np.float32)[:, None, None]
ASH = np.array([0, -100, 100, -1900, 300, 900], np.float32)[:, None, None]
UPDATE = ("update", "2020.txt", "2021.tif", "--before", "2020.tif", "--before-map", "old.tif", "-o", "map.tif")


def last_year(side=150, lake=np.s_[20:44, 20:44]):
    """Write 2020.tif, its map old.tif and a tree, 2020.txt. Returns the cover."""
    cover = synthetic.landscape(side)
    cover[cover == WATER] = FIELDS
    cover[lake] = WATER
    write("2020.tif", synthetic.seen_in(2020, cover))
    write("old.tif", cover, nodata=255, tags=named(*synthetic.COVERS))
    Path("2020.txt").write_text(
        "geneo: 1\nkind: tree\nbands: 6\ntree: |\n"
        "  if D5 <= 700\n    class 4\n  else\n    if D3 <= 670\n      class 1\n    else\n"
        "      if D4 <= 2300\n        class 3\n      else\n        class 2\n"
        "classes: {1: forest, 2: fields, 3: town, 4: water}\n"
    )
    return cover


def this_year(cover, added=0):
    """Write 2021.tif, which is hazy. `added` changes the ground's spectra."""
    bands = synthetic.seen_in(2021, cover) + added
    write("2021.tif", (bands.T * synthetic.HAZE_GAINS + synthetic.HAZE_OFFSETS).T.astype(np.float32))
