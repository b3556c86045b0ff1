"""Reads the names and colours of a raster's classes, from the raster itself or from a sidecar file."""

import functools
import logging
import re
import tempfile
import unicodedata
import zipfile
from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

import rasterio.shutil
from rasterio.io import MemoryFile

from geneo import limits
from geneo.errors import GeneoError
from geneo.legend.classes import Legend, MapClass, whole_number
from geneo.legend.colours import hex_colour
from geneo.legend.for_viewers import is_own_style
from geneo.legend.sidecars import STYLE_SUFFIX, Column, gdal_classes, qgis_classes, table_classes
from geneo.raster.files import RasterFile
from geneo.raster.gdal import GDAL_ERRORS
from geneo.raster.tags import CLASSES_TAG, cf_legend, tagged_legend
from geneo.system.staging import AUX_XML
from geneo.text.decode import read_text
from geneo.text.metadata import parse_xml, read_limited, require_size

log = logging.getLogger(__name__)

_Classes = dict[int, MapClass]
_Reader = Callable[[ElementTree.Element], Iterable[MapClass]]
_IN_A_ZIP = re.compile(r"(?:/vsizip/|zip://)(?P<archive>.+?\.zip)!?/(?P<member>.*[^/.])", re.IGNORECASE)


def _with_names(classes: Iterable[MapClass]) -> _Classes:
    """The classes that have a name other than their code, by code, with spaces and Unicode normalised."""
    named = {}
    for entry in classes:
        name = unicodedata.normalize("NFC", " ".join((entry.name or "").split()))
        if name and whole_number(name) != entry.code:
            named[entry.code] = MapClass(entry.code, name, entry.colour)
    return named


def _of_xml(path: Path, classes_of: _Reader) -> _Classes:
    """Read the named classes in an XML sidecar. A missing or damaged file gives none.

    Nor does a style that geneo wrote. Its map has the names in its tags, so a raster without them is another one.
    """
    if not path.is_file():
        return {}
    require_size(path, path.stat().st_size, limits.SIDECAR_BYTES)
    try:
        text = read_text(path, limits.SIDECAR_BYTES)
        return {} if is_own_style(text.encode()) else _with_names(classes_of(parse_xml(text)))
    except (GeneoError, ElementTree.ParseError):
        log.warning("%s is damaged, so any class names in it are not used; repair or remove it", path)
        return {}


def _as_gdal_reads_them(file: RasterFile, classes_of: _Reader) -> _Classes:
    """Read the category names or attribute table that GDAL finds for a raster of any format.

    rasterio has no call for either, but a VRT copy of the raster holds them.
    """
    with file.handle() as dataset, MemoryFile(ext=".vrt") as copy, suppress(*GDAL_ERRORS, ElementTree.ParseError):
        rasterio.shutil.copy(dataset, copy.name, driver="VRT")
        data = copy.read()
        try:
            text = data.decode()
        except UnicodeError:
            text = data.decode("cp1252", errors="replace")
        return _with_names(classes_of(ElementTree.fromstring(text)))
    return {}


def _of_value_table(path: Path) -> _Classes:
    """Read the named classes in an ArcGIS value attribute table (.vat.dbf)."""
    if not path.is_file():
        return {}
    require_size(path, path.stat().st_size, limits.SIDECAR_BYTES)
    from geneo.labels.shape_files import read_fields  # its libraries are slow to import

    return _with_names(table_classes([Column(*field) for field in read_fields(path).items()], binning={}))


def _table_names(path: Path) -> tuple[Path, ...]:
    return Path(f"{path}.vat.dbf"), path.with_suffix(".vat.dbf")


def _style_names(path: Path) -> tuple[Path, ...]:
    return path.with_suffix(STYLE_SUFFIX), Path(f"{path}{STYLE_SUFFIX}")


def _of_files_beside(path: Path) -> _Classes:
    """Read the named classes in a raster's value attribute table, or else in its QGIS style."""
    named: _Classes = {}
    for table in _table_names(path):
        named = named or _of_value_table(table)
    for style in _style_names(path):
        named = named or _of_xml(style, qgis_classes)
    return named


def _of_files_in_zip(archive: str, member: Path) -> _Classes:
    with zipfile.ZipFile(archive) as contents, tempfile.TemporaryDirectory() as folder:
        for sidecar in (*_table_names(member), *_style_names(member)):
            with suppress(KeyError), contents.open(sidecar.as_posix()) as packed:
                content = read_limited(packed, f"{archive} ({sidecar.name})", limits.SIDECAR_BYTES)
                Path(folder, sidecar.name).write_bytes(content)
        return _of_files_beside(Path(folder, member.name))


def _edits_last(root: ElementTree.Element, tagged: Legend) -> list[MapClass]:
    """The classes in GDAL's XML, with those that differ from the `tagged` ones last, so that they win.

    geneo writes each name as a category and in the attribute table, and a user may have changed it in either.
    """
    unedited = {(entry.code, entry.name) for entry in tagged}
    return sorted(gdal_classes(root), key=lambda entry: (entry.code, entry.name) not in unedited)


def _named_classes(file: RasterFile) -> _Classes:
    """The classes that a raster or its sidecars name.

    A value attribute table or a QGIS style may have outlived an earlier raster of that name, so those come last.
    """
    named = _with_names(tagged_legend(file, CLASSES_TAG) or ())
    classes_of = functools.partial(_edits_last, tagged=tuple(named.values()))
    named |= _of_xml(Path(file.name + AUX_XML), classes_of) or _as_gdal_reads_them(file, classes_of)
    if named:
        return named
    zipped = _IN_A_ZIP.fullmatch(file.name)
    if zipped and zipfile.is_zipfile(zipped["archive"]):
        return _of_files_in_zip(zipped["archive"], Path(zipped["member"]))
    return _of_files_beside(Path(file.name)) if Path(file.name).is_file() else {}


def _table_colours(file: RasterFile) -> dict[int, str]:
    with file.handle() as dataset, suppress(ValueError):  # which means that it has no colour table
        return {code: hex_colour(parts) for code, parts in dataset.colormap(1).items()}
    return {}


def read_legend(file: RasterFile) -> _Classes:
    """Read a raster's classes, by code. They may include codes that no pixel has, and omit others."""
    colours = _table_colours(file)
    known = {code: MapClass(code, None, colour) for code, colour in colours.items()}
    named = _named_classes(file) or _with_names(cf_legend(file))
    for code, entry in named.items():
        known[code] = MapClass(code, entry.name, colours.get(code, entry.colour))
    return known
