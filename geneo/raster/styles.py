"""Keeps the QGIS style beside an output in step with it, without losing a style that a user saved.

QGIS looks for the style of map.tif only in map.qml, which is also where it saves a user's default style, and where it
looks for the style of any other file that is called map.
"""

import functools
import itertools
import logging
import os
from contextlib import suppress
from pathlib import Path
from xml.etree import ElementTree

from geneo import limits
from geneo.errors import GeneoError
from geneo.legend.classes import Legend, MapClass, name_key
from geneo.legend.for_viewers import is_own_style, style_bytes
from geneo.legend.sidecars import STYLE_SUFFIX, qgis_classes
from geneo.options.output_formats import GEOTIFF
from geneo.raster.files import RASTER_SUFFIXES
from geneo.raster.gdal import GDAL_ERRORS, open_dataset
from geneo.raster.tags import CLASSES_TAG, parse_legend
from geneo.system.staging import Staging, names_of_output
from geneo.text.metadata import parse_xml, read_limited

log = logging.getLogger(__name__)


def _shares_its_style(raster: Path, staging: Staging) -> bool:
    """Whether another raster has the same name but for its suffix, so that QGIS would give both the same style."""
    suffixes = [spelling for suffix in (*RASTER_SUFFIXES, ".hdr") for spelling in (suffix, suffix.upper())]
    namesakes = [raster.with_suffix(suffix) for suffix in suffixes if suffix != raster.suffix]
    return any(map(staging.is_output, namesakes)) or any(
        namesake.exists() and not (raster.exists() and namesake.samefile(raster)) for namesake in namesakes
    )


def _legend_of(raster: Path) -> Legend:
    """The classes of the map that is about to be replaced. There are none unless it is one of geneo's."""
    with suppress(*GDAL_ERRORS), open_dataset(raster) as dataset:
        return parse_legend(dataset.tags().get(CLASSES_TAG, "")) or ()
    return ()


def _suits(style: ElementTree.Element, legend: Legend, old_legend: Legend) -> bool:
    """Whether a user's style is right for a raster that has `legend`, and replaces one that had `old_legend`.

    It is if the classes stay the same, or else if it draws every class and labels none as another.
    """
    old_names = {entry.code: entry.name for entry in old_legend}
    if old_names == {entry.code: entry.name for entry in legend}:
        return True
    labels = {entry.code: name_key(entry.title) for entry in qgis_classes(style)}

    def is_drawn_rightly(entry: MapClass) -> bool:
        if entry.code not in labels:
            return False
        return labels[entry.code] in (name_key(entry.title), str(entry.code)) or old_names.get(entry.code) == entry.name

    return bool(legend) and all(map(is_drawn_rightly, legend))


def _mislabels(style: ElementTree.Element, legend: Legend) -> bool:
    """Whether a style gives some code the name that another class has in `legend`."""
    code_of = {name_key(entry.name): entry.code for entry in legend if entry.name}
    return any(code_of.get(name_key(entry.title), entry.code) != entry.code for entry in qgis_classes(style))


def _is_outdated(content: bytes, raster: Path, legend: Legend) -> bool:
    """Whether a user's style would misdescribe the new raster. That of a vector layer has no effect on it.

    A style that waits for a map which does not exist yet is a template, and may call the classes what it likes.
    """
    try:
        style = parse_xml(content)
    except ElementTree.ParseError:
        return False
    if style.find(".//rasterrenderer") is None:
        return False
    return not _suits(style, legend, _legend_of(raster)) if raster.exists() else _mislabels(style, legend)


def _set_aside(staging: Staging, output: Path, style: Path, content: bytes) -> None:
    """Keep a user's style under the first unused name of map.old.qml, map.old2.qml and so on."""
    endings = itertools.chain([""], map(str, itertools.count(2)))
    names = (style.with_stem(f"{style.stem}.old{ending}") for ending in endings)
    aside = next(name for name in names if not os.path.lexists(name))
    staging.accompany(output, aside, content)
    message = "the QGIS style %s was made for other classes than %s has now, so it was renamed %s"
    staging.after_commit(functools.partial(log.warning, message, style.name, output, aside.name))


def _content_of(style: Path) -> bytes:
    """What a style holds. That is nothing if it cannot be read, which leaves it alone."""
    with suppress(OSError, GeneoError):
        if style.is_file():
            with open(style, "rb") as file:
                return read_limited(file, style, limits.SIDECAR_BYTES)
    return b""


def _stage_beside(staging: Staging, output: Path, raster: Path, legend: Legend) -> None:
    """Stage the style beside `raster`, which is one of the names of `output`."""
    style = raster.with_suffix(STYLE_SUFFIX)
    is_shared = _shares_its_style(raster, staging)
    content = _content_of(style)
    if os.path.lexists(style) and not is_own_style(content):
        if is_shared or not _is_outdated(content, raster, legend):
            if legend:
                message = "kept the QGIS style %s, which was saved or edited elsewhere; remove it to get geneo's"
                staging.after_commit(functools.partial(log.info, message, style.name))
            return
        _set_aside(staging, output, style, content)
    # A link may later lead to another map, so only the file itself gets a style, as it does an .aux.xml.
    gets_a_style = bool(legend) and not is_shared and not raster.is_symlink()
    staging.accompany(output, style, style_bytes(legend) if gets_a_style else None)


def stage_style(staging: Staging, output: Path, legend: Legend) -> None:
    """Give a class map its style when it is committed. A raster without a legend only loses the style of an old map."""
    if not staging.is_output(output):
        return
    for raster in names_of_output(output):
        if raster.suffix.lower() in GEOTIFF.suffixes:
            _stage_beside(staging, output, raster, legend)
