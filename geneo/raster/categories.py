"""Class names and colours in raster files: geneo's own tag, GDAL's .aux.xml and colour tables."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from geneo.errors import GeneoError
from geneo.legend import Legend, MapClass, hex_colour, whole_number
from geneo.raster.files import RasterFile
from geneo.text.decode import read_text

CLASSES_TAG = "GENEO_CLASSES"  # a class map's legend, so that it survives without the sidecar
FEATURE_TAG = "GENEO_FEATURE"  # the label classes that a mask's 1 stands for
THRESHOLD_TAG = "GENEO_THRESHOLD"  # the value above which an answer plane means its feature


def legend_tag(legend: Legend) -> str:
    return json.dumps([[entry.code, entry.name] for entry in legend])


def tagged_legend(file: RasterFile, tag: str) -> Legend | None:
    try:
        return tuple(MapClass(int(code), name and str(name)) for code, name in json.loads(file.tags[tag]))
    except (KeyError, ValueError, TypeError):
        return None


def refuse_class_map(file: RasterFile) -> None:
    """Where a mask is wanted, a map with several classes other than 0 would silently cover everything."""
    if len([entry for entry in tagged_legend(file, CLASSES_TAG) or () if entry.code]) > 1:
        raise GeneoError(f"{file.name}: is a map of several classes; give one feature's mask or answer")


def sidecar_text(legend: Legend) -> str:
    """The .aux.xml from which QGIS and GDAL take class names."""
    titles = {entry.code: entry.title for entry in legend}
    root = ElementTree.Element("PAMDataset")
    names = ElementTree.SubElement(ElementTree.SubElement(root, "PAMRasterBand", band="1"), "CategoryNames")
    for code in range(max(titles) + 1):
        ElementTree.SubElement(names, "Category").text = titles.get(code, "")
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode") + "\n"


def _sidecar_names(path: Path) -> Iterator[tuple[int | None, str]]:
    root = ElementTree.fromstring(read_text(path))
    for code, category in enumerate(root.iterfind(".//CategoryNames/Category")):
        yield code, category.text or ""
    for table in root.iterfind(".//GDALRasterAttributeTable"):
        usages = [field.findtext("Usage") for field in table.iterfind("FieldDefn")]
        if "2" in usages:  # GDAL's number for the name column; 5 is the value column
            for index, row in enumerate(table.iterfind("Row")):
                cells = dict(zip(usages, (cell.text or "" for cell in row), strict=False))
                yield whole_number(cells.get("5", str(index))), cells.get("2", "")


def read_legend(file: RasterFile) -> dict[int, MapClass]:
    """What the file says about its codes. It may list codes that no pixel has, and omit others."""
    names = {entry.code: entry.name for entry in tagged_legend(file, CLASSES_TAG) or ()}
    described = file.name if file.name.lower().endswith(".vrt") else f"{file.name}.aux.xml"
    with suppress(GeneoError, ElementTree.ParseError):
        for code, name in _sidecar_names(Path(described)):
            if code is not None and name.strip() not in ("", str(code)):
                names[code] = name.strip()
    colours: dict[int, str] = {}
    with file.handle() as dataset, suppress(ValueError):
        colours = {code: hex_colour(parts) for code, parts in dataset.colormap(1).items()}
    return {code: MapClass(code, names.get(code), colours.get(code)) for code in names.keys() | colours.keys()}
