"""Class names and colours in raster files: geneo's own tag, GDAL's .aux.xml and colour tables."""

import json
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from geneo.errors import GeneoError
from geneo.legend import Legend, MapClass, hex_colour, whole_number
from geneo.raster.files import RasterFile
from geneo.system.staging import AUX_XML
from geneo.text.decode import read_text

CLASSES_TAG = "GENEO_CLASSES"  # a class map's legend, so that it survives without the sidecar
FEATURE_TAG = "GENEO_FEATURE"  # the label classes that a mask's 1 stands for
TRAINED_ON_TAG = "GENEO_TRAINED_ON"  # the fingerprints of the labels behind a map's model
THRESHOLD_TAG = "GENEO_THRESHOLD"  # the value above which an answer plane means its feature

# GDAL's numbers for the usage of an attribute table's column.
_NAME_USAGE = "2"
_VALUE_USAGE = "5"


def legend_tag(legend: Legend) -> str:
    return json.dumps([[entry.code, entry.name] for entry in legend])


def tagged_legend(file: RasterFile, tag: str) -> Legend | None:
    """None if the tag is absent or damaged."""
    try:
        return tuple(MapClass(int(code), name and str(name)) for code, name in json.loads(file.tags[tag]))
    except (KeyError, ValueError, TypeError):
        return None


def refuse_class_map(file: RasterFile) -> None:
    """Where a mask is wanted, a map with several classes other than 0 would silently cover everything."""
    legend = tagged_legend(file, CLASSES_TAG) or ()
    if sum(entry.code != 0 for entry in legend) > 1:
        raise GeneoError(f"{file.name}: is a map of several classes; give one feature's mask or answer")


def sidecar_text(legend: Legend) -> str:
    """The .aux.xml from which QGIS and GDAL take class names."""
    titles = {entry.code: entry.title for entry in legend}
    root = ElementTree.Element("PAMDataset")
    band = ElementTree.SubElement(root, "PAMRasterBand", band="1")
    names = ElementTree.SubElement(band, "CategoryNames")
    for code in range(max(titles) + 1):
        ElementTree.SubElement(names, "Category").text = titles.get(code, "")
    ElementTree.indent(root)
    return ElementTree.tostring(root, "unicode") + "\n"


def _attribute_table_names(table: ElementTree.Element) -> Iterator[tuple[int, str]]:
    usages = [column.findtext("Usage") for column in table.iterfind("FieldDefn")]
    for row_number, row in enumerate(table.iterfind("Row")):
        cells = {usage: cell.text or "" for usage, cell in zip(usages, row, strict=False)}
        code = whole_number(cells.get(_VALUE_USAGE, str(row_number)))
        if code is not None:
            yield code, cells.get(_NAME_USAGE, "")


def _sidecar_names(file: RasterFile) -> dict[int, str]:
    """A VRT is its own sidecar. One that is absent or damaged gives no names."""
    is_vrt = file.name.lower().endswith(".vrt")
    try:
        root = ElementTree.fromstring(read_text(Path(file.name if is_vrt else file.name + AUX_XML)))
    except (GeneoError, ElementTree.ParseError):
        return {}
    pairs = [(code, category.text or "") for code, category in enumerate(root.iterfind(".//CategoryNames/Category"))]
    for table in root.iterfind(".//GDALRasterAttributeTable"):
        pairs += _attribute_table_names(table)
    return {code: name.strip() for code, name in pairs if name.strip() not in ("", str(code))}


def _table_colours(file: RasterFile) -> dict[int, str]:
    with file.handle() as dataset, suppress(ValueError):  # which means that it has no colour table
        return {code: hex_colour(parts) for code, parts in dataset.colormap(1).items()}
    return {}


def read_legend(file: RasterFile) -> dict[int, MapClass]:
    """What the file says about its codes. It may list codes that no pixel has, and omit others."""
    names = {entry.code: entry.name for entry in tagged_legend(file, CLASSES_TAG) or ()}
    names.update(_sidecar_names(file))
    colours = _table_colours(file)
    return {code: MapClass(code, names.get(code), colours.get(code)) for code in names.keys() | colours.keys()}
