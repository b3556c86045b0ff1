"""A legend in the forms that viewers read beside a GeoTIFF, whose own palette has every possible code and no names.

GDAL's .aux.xml holds the names, and an attribute table from which recent versions of QGIS make a legend of just the
classes. Older versions, such as 3.22, do so only from a style (.qml).
"""

import re
import zlib
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from geneo.legend.classes import Legend
from geneo.legend.colours import colours, rgb
from geneo.legend.sidecars import Usage

_INTEGER, _TEXT = "0", "2"  # GDAL's numbers for the types of columns
_COLUMNS = (
    ("Value", _INTEGER, Usage.VALUE),
    ("Class", _TEXT, Usage.NAME),
    ("Red", _INTEGER, Usage.RED),
    ("Green", _INTEGER, Usage.GREEN),
    ("Blue", _INTEGER, Usage.BLUE),
)
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_QGIS_VERSION = "3.22.0"  # QGIS converts a style that states no version as if it were ancient


def _xml_text(root: Element) -> str:
    ElementTree.indent(root)
    return _NOT_IN_XML.sub(" ", ElementTree.tostring(root, "unicode")) + "\n"


def _category_names(legend: Legend) -> Element:
    titles = {entry.code: entry.title for entry in legend}
    names = Element("CategoryNames")
    for code in range(max(titles) + 1):
        SubElement(names, "Category").text = titles.get(code, "")
    return names


def _attribute_table(legend: Legend) -> Element:
    table = Element("GDALRasterAttributeTable", tableType="thematic")
    for index, column in enumerate(_COLUMNS):
        definition = SubElement(table, "FieldDefn", index=str(index))
        for tag, text in zip(("Name", "Type", "Usage"), column, strict=True):
            SubElement(definition, tag).text = text
    for index, (entry, colour) in enumerate(zip(legend, colours(legend), strict=True)):
        row = SubElement(table, "Row", index=str(index))
        for cell in (entry.code, entry.title, *rgb(colour)):
            SubElement(row, "F").text = str(cell)
    return table


def sidecar_text(legend: Legend, existing: str | None = None) -> str:
    """The .aux.xml of a class map. It keeps the `existing` text, such as a CRS that GeoTIFF cannot express."""
    root = ElementTree.fromstring(existing) if existing else Element("PAMDataset")
    band = root.find("PAMRasterBand")
    if band is None:
        band = SubElement(root, "PAMRasterBand", band="1")
    band.extend([_category_names(legend), _attribute_table(legend)])
    return _xml_text(root)


def _signature(body: bytes) -> bytes:
    checksum = zlib.crc32(body)
    return f"<!-- Written by geneo, which replaces it with its map unless it is edited. {checksum:08x} -->".encode()


def style_bytes(legend: Legend) -> bytes:
    """The QGIS style of a class map. Its first line has a checksum of the rest, which tells it from a user's style."""
    root = Element("qgis", version=_QGIS_VERSION, styleCategories="Symbology")
    renderer = SubElement(SubElement(root, "pipe"), "rasterrenderer", type="paletted", band="1", opacity="1")
    palette = SubElement(renderer, "colorPalette")
    for entry, colour in zip(legend, colours(legend), strict=True):
        SubElement(palette, "paletteEntry", value=str(entry.code), label=entry.title, color=colour, alpha="255")
    body = _xml_text(root).encode()
    return _signature(body) + b"\n" + body


def is_own_style(content: bytes) -> bool:
    """Whether a style is as `style_bytes` made it, apart from its line ends."""
    first_line, _, body = content.replace(b"\r\n", b"\n").partition(b"\n")
    return first_line == _signature(body)
