"""Landsat products as downloaded: which file is which band, in what unit, and what the QA bits mean."""

import logging
import math
import re
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from geneo.bands import KELVIN, ROLES, STORED, SURFACE, TOP_OF_ATMOSPHERE, BandInfo
from geneo.errors import GeneoError, listing, unreadable
from geneo.scene.products import archives
from geneo.scene.products.mtl import Metadata

log = logging.getLogger(__name__)

_TM = {1: "blue", 2: "green", 3: "red", 4: "nir", 5: "swir1", 7: "swir2", 6: "thermal", 8: "pan"}
_OLI = {
    2: "blue", 3: "green", 4: "red", 5: "nir", 6: "swir1", 7: "swir2",
    1: "coastal", 8: "pan", 9: "cirrus", 10: "thermal", 11: "thermal2",
}  # fmt: skip
# A flag is raised where all bits of its pattern are set.
_QA_BITS = {
    "qa_pixel": {"fill": 1, "dilated": 2, "cirrus": 4, "cloud": 8, "shadow": 16, "snow": 32, "water": 128},
    "pixel_qa": {"fill": 1, "water": 4, "shadow": 8, "snow": 16, "cloud": 32, "cirrus": 3 << 8},
    "bqa": {"fill": 1, "cloud": 16, "shadow": 3 << 7, "snow": 3 << 9, "cirrus": 3 << 11},
}
_TAIL = r"(?:[_.-][^/]*)?\.tiff?"
_BAND = re.compile(rf"(?P<id>.*?)(?:^|_)(?:(?P<kind>sr|st|toa|bt)_)?b(?:and)?(?P<number>\d\d?)(?P<tail>{_TAIL})")
_QA = re.compile(rf"(?P<id>.*?)(?:^|_)(?P<kind>qa_pixel|pixel_qa|bqa){_TAIL}")
_MTL = re.compile(r"(?P<id>.*?)(?:^|_)mtl\.(?P<kind>txt|json|xml)")
_COLLECTION_ID = re.compile(
    r"l(?P<sensor>[cotem])0(?P<craft>\d)_l\w{3}_\d{6}_(?P<date>\d{8})_\d{8}_(?P<collection>\d\d)"
)
_OLD_ID = re.compile(r"l(?P<sensor>[cotem]?)(?P<craft>[1-9])(\d{6}(?P<date>\d{7})[a-z]{3}\d\d|\d{6,7}_\d{11})")


@dataclass(frozen=True)
class ProductBand:
    """A band's file; its value is stored * scale + offset."""

    file: str
    info: BandInfo
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Product:
    """`bands` start with the default ones. `locations` say where GDAL finds each file."""

    bands: list[ProductBand]
    qa_file: str | None
    qa_bits: dict[str, int]
    date: str | None
    locations: dict[str, str]


def _identify(name: str) -> dict[str, str]:
    match = _COLLECTION_ID.search(name) or _OLD_ID.match(name)
    return {key: value for key, value in match.groupdict().items() if value} if match else {}


def _is_part(name: str) -> bool:
    return not name.startswith(".") and any(pattern.fullmatch(name.lower()) for pattern in (_BAND, _QA, _MTL))


def _role(match: re.Match[str], craft: int) -> tuple[int, str | None]:
    number = int(match["number"])
    if craft < 8 and number >= 10:  # before 2012, band 1 was B10 and the thermal bands B61 and B62
        number //= 10
    second = craft < 8 and (match["number"] == "62" or match["tail"].startswith("_vcid_2"))
    return number, "thermal2" if second else (_OLI if craft >= 8 else _TM).get(number)


def loose_band(name: str) -> tuple[str | None, str | None]:
    """The role and date of a file that still has its Landsat name."""
    match, identity = _BAND.fullmatch(name.lower()), _identify(name.lower())
    if not match or not identity or identity.get("sensor") == "m":
        return None, None
    return _role(match, int(identity["craft"]))[1], identity.get("date")


def is_product(path: Path) -> bool:
    name = path.name.lower()
    if path.is_dir():
        return not name.endswith(".zarr") and not (path / "hdr.adf").exists()  # rasters that are folders
    return name.endswith(archives.SUFFIXES) or bool(_MTL.fullmatch(name))


def _list_files(path: Path, stack: ExitStack) -> dict[str, str]:
    if not path.is_dir() and path.name.lower().endswith(archives.SUFFIXES):
        return archives.open_archive(path, _is_part, stack)
    try:
        path.stat()
        folder = path if path.is_dir() else path.parent
        return {file.name: str(file) for file in folder.iterdir() if _is_part(file.name)}
    except OSError as error:
        raise unreadable(path, error) from None


def product_files(path: Path) -> list[Path]:
    """The files on disk that a product is read from."""
    if path.is_file() and path.name.lower().endswith(archives.SUFFIXES):
        return [path]
    mtl = None if path.is_dir() else _MTL.fullmatch(path.name.lower())
    own = mtl["id"] if mtl and _identify(mtl["id"]) else ""
    files = (path if path.is_dir() else path.parent).iterdir()
    return sorted(file for file in files if _is_part(file.name) and file.name.lower().startswith(own))


def open_product(path: Path, stack: ExitStack) -> Product:
    """The product in a folder or an archive, or beside an MTL file."""
    files = _list_files(path, stack)
    # Shortest first: a user's <band>_copy.tif never hides the band, and MTL.txt comes before MTL.json.
    names = sorted(files, key=lambda name: (name != path.name, len(name), name))
    bands = {name: match for name in names if (match := _BAND.fullmatch(name.lower()))}
    ids = sorted({match["id"] for match in bands.values()})
    if (given := _MTL.fullmatch(path.name.lower())) and (given["id"] in ids or _identify(given["id"])):
        ids = [known for known in ids if known == given["id"] or not _identify(known)]
    ids = [known for known in ids if _identify(known)] or ids
    if len(ids) == 2 and ids[0].replace("l71", "l72", 1) == ids[1]:  # old ETM+ products have two prefixes
        ids = ids[:1]
    if not ids:
        raise GeneoError(
            f"{path}: has no Landsat band files such as *_B4.TIF; give one product, or the rasters themselves"
        )
    if len(ids) > 1:
        raise GeneoError(f"{path}: holds {len(ids)} products ({listing(map(str.upper, ids), 3)}); give one's MTL file")

    def companion(pattern: re.Pattern[str]) -> tuple[str | None, str]:
        matches = [(name, match) for name in names if (match := pattern.fullmatch(name.lower()))]
        own = [pair for pair in matches if pair[1]["id"] == ids[0]]
        found = own or [pair for pair in matches if not (_identify(pair[1]["id"]) and _identify(ids[0]))]
        return (found[0][0], found[0][1]["kind"]) if found else (None, "")

    mtl, _ = companion(_MTL)
    metadata = Metadata(f"{path} ({mtl})", files[mtl]) if mtl else Metadata()
    identity = _identify(ids[0]) | _identify((metadata.text("LANDSAT_PRODUCT_ID") or "").lower())
    own = {name: match for name, match in bands.items() if match["id"].replace("l72", "l71", 1) == ids[0]}
    qa_file, qa_kind = companion(_QA)
    if qa_kind == "bqa" and identity.get("collection") != "01":  # its bits meant other things before Collection 1
        qa_file = None
    date = (metadata.text("DATE_ACQUIRED") or "").replace("-", "") or identity.get("date")
    return Product(_bands(path, own, identity, metadata), qa_file, _QA_BITS.get(qa_kind, {}), date, files)


def _bands(
    path: Path, files: dict[str, re.Match[str]], identity: dict[str, str], metadata: Metadata
) -> list[ProductBand]:
    craft = (metadata.text("SPACECRAFT_ID") or identity.get("craft", ""))[-1:]
    if not craft.isdigit() or identity.get("sensor") == "m" or metadata.text("SENSOR_ID") == "MSS":
        raise GeneoError(
            f"{path}: neither an MTL file nor the names show a Landsat TM, ETM+ or OLI product; "
            "give the band files themselves, in order"
        )
    by_role: dict[str, ProductBand] = {}
    for name, match in sorted(files.items(), key=lambda item: item[1]["kind"] not in ("sr", "st")):
        number, role = _role(match, int(craft))
        if role and role not in by_role:
            unit, scale, offset = _calibration(match, number, identity, metadata)
            by_role[role] = ProductBand(name, BandInfo(f"B{number}", role, unit), scale, offset)
    if missing := [role for role in ROLES if role not in by_role]:
        log.warning("%s has no %s band, so its stack is shorter", path, " or ".join(missing))
    if any(band.info.unit == STORED for role, band in by_role.items() if role in ROLES):
        log.warning(
            "%s has no reflectance coefficients, so its values stay as stored, not converted to reflectance", path
        )
    return [by_role[role] for role in dict.fromkeys((*ROLES, *_OLI.values())) if role in by_role]


def _calibration(
    match: re.Match[str], number: int, identity: dict[str, str], metadata: Metadata
) -> tuple[str, float, float]:
    def coefficients(key: str, group: str) -> tuple[float, float] | None:
        scale, offset = (metadata.number(key.format(term), group) for term in ("MULT", "ADD"))
        return None if scale is None or offset is None else (scale, offset)

    level2 = (metadata.text("PROCESSING_LEVEL") or "").startswith("L2") or "_l2s" in match["id"]
    reflectance = f"REFLECTANCE_{{}}_BAND_{number}"
    if level2 and identity.get("collection", "02") == "02":  # the whole collection shares the fallbacks
        if match["kind"] == "st":
            return KELVIN, *(coefficients(f"TEMPERATURE_{{}}_BAND_ST_B{number}", "LEVEL2") or (0.00341802, 149.0))
        return SURFACE, *(coefficients(reflectance, "LEVEL2") or (2.75e-05, -0.2))
    level1, elevation = coefficients(reflectance, "RESCALING"), metadata.number("SUN_ELEVATION")
    if match["kind"] is None and level1 and elevation and elevation > 0:
        sun = math.sin(math.radians(elevation))
        return TOP_OF_ATMOSPHERE, level1[0] / sun, level1[1] / sun
    return STORED, 1.0, 0.0
