"""Reads class names and colours in sidecar files: GDAL's .aux.xml, ArcGIS's attribute tables and QGIS's styles."""

import itertools
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element

from geneo import limits
from geneo.legend.classes import MapClass, whole_number
from geneo.legend.colours import hex_colour

STYLE_SUFFIX = ".qml"
_VALUE_TITLE = re.compile(r"(pixel_?|grid_?|class_?)?(value|code)|class|dn", re.IGNORECASE)
_NAME_TITLE = re.compile(r"class|name|label|cover|categor|descr|legend|lulc|type", re.IGNORECASE)
_COLOUR = re.compile(r"#[0-9a-f]{6}", re.IGNORECASE)
_FULL = 255  # the greatest value of a colour channel


class Usage:
    """GDAL's numbers for what a column of an attribute table holds."""

    NAME, MIN, MAX, VALUE, RED, GREEN, BLUE = "2345678"


class Column(NamedTuple):
    """A column of a raster attribute table. `usage` is GDAL's number for what the column holds, if it has one."""

    title: str
    cells: Sequence[str]
    usage: str = ""

    @property
    def holds_codes(self) -> bool:
        return all(whole_number(cell) is not None for cell in self.cells)

    @property
    def holds_names(self) -> bool:
        return any(re.search(r"[^\W\d]", cell) and _as_number(cell) is None for cell in self.cells)


def _as_number(text: str) -> float | None:
    try:
        value = float(text)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _used_as(usage: str, columns: Sequence[Column]) -> Column | None:
    return next((column for column in columns if column.usage == usage), None)


def _name_column(columns: Sequence[Column]) -> Column | None:
    """The column that is most likely to hold the class names, or None if no column holds names."""
    texts = [column for column in columns if column.holds_names and not _COLOUR.match(column.cells[0])]
    likely = [column for column in texts if _NAME_TITLE.search(column.title)]
    return _used_as(Usage.NAME, columns) or next(iter(likely or texts), None)


def _codes_between(low: float | None, high: float | None) -> range:
    if low is None or high is None or high - low > limits.CLASS_CODE:
        return range(0)
    return range(math.ceil(low), math.floor(high) + 1)


def _codes_by_row(columns: Sequence[Column], binning: Mapping[str, str]) -> list[range]:
    """The class codes that each row of an attribute table stands for.

    A row gives one value or a range of values, or is one of the equal bins that `binning` describes. Failing those, its
    code is its row number.
    """
    row_count = len(columns[0].cells)
    first = _as_number(binning.get("Row0Min", ""))
    size = _as_number(binning.get("BinSize", ""))
    titled = [column for column in columns if _VALUE_TITLE.fullmatch(column.title) and column.holds_codes]
    titled.sort(key=lambda column: column.title.lower() != "value")
    value = _used_as(Usage.VALUE, columns) or next(iter(titled), None)
    low = _used_as(Usage.MIN, columns) or value
    high = _used_as(Usage.MAX, columns) or low
    if low and high:
        return [_codes_between(_as_number(a), _as_number(b)) for a, b in zip(low.cells, high.cells, strict=True)]
    if first is None or size is None or size > limits.CLASS_CODE:
        first, size = 0, 1
    starts = [math.ceil(first + row * size) for row in range(row_count + 1)]
    return [range(start, end) for start, end in itertools.pairwise(starts)]


def _colours_by_row(columns: Sequence[Column]) -> list[str | None]:
    """The colour of each row of an attribute table. Channels run from 0 to 255, or from 0 to 1 as in ERDAS files."""
    by_title = {column.title.lower(): column for column in columns}
    channels = []
    for usage, title in ((Usage.RED, "red"), (Usage.GREEN, "green"), (Usage.BLUE, "blue")):
        column = _used_as(usage, columns) or by_title.get(title)
        if column is None:
            return [None] * len(columns[0].cells)
        channels.append([_as_number(cell) or 0.0 for cell in column.cells])
    scale = _FULL if max(map(max, channels)) <= 1 else 1
    return [
        hex_colour([min(max(round(part * scale), 0), _FULL) for part in row]) for row in zip(*channels, strict=True)
    ]


def table_classes(columns: Sequence[Column], binning: Mapping[str, str]) -> Iterator[MapClass]:
    """Yield the classes in an attribute table. A code that is in the ranges of two rows goes to the first."""
    if not columns or not columns[0].cells:
        return
    names = _name_column(columns)
    if names is None:
        return
    rows = zip(_codes_by_row(columns, binning), names.cells, _colours_by_row(columns), strict=True)
    seen = set()
    for codes, name, colour in rows:
        for code in codes:
            if code not in seen:
                seen.add(code)
                yield MapClass(code, name, colour)


def _attribute_columns(table: Element) -> list[Column]:
    rows = [[cell.text or "" for cell in row] for row in table.iterfind("Row")]
    columns = []
    for index, definition in enumerate(table.iterfind("FieldDefn")):
        cells = [row[index] if index < len(row) else "" for row in rows]
        columns.append(Column(definition.findtext("Name", ""), cells, definition.findtext("Usage", "").strip()))
    return columns


def gdal_classes(root: Element) -> Iterator[MapClass]:
    """Yield the classes in the category names and attribute tables of an .aux.xml or a VRT."""
    for code, category in enumerate(root.iterfind(".//CategoryNames/Category")):
        yield MapClass(code, category.text)
    for table in root.iterfind(".//GDALRasterAttributeTable"):
        yield from table_classes(_attribute_columns(table), table.attrib)


def qgis_classes(root: Element) -> Iterator[MapClass]:
    """Yield the classes in a QGIS style that has unique values, or a colour ramp of exact values."""
    for entry in (*root.iterfind(".//paletteEntry"), *root.iterfind(".//colorrampshader[@colorRampType='EXACT']/item")):
        code = whole_number(entry.get("value", ""))
        colour = _COLOUR.fullmatch(entry.get("color", ""))
        if code is not None:
            yield MapClass(code, entry.get("label"), colour[0].lower() if colour else None)
