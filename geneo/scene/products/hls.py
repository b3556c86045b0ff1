"""Reads Harmonized Landsat and Sentinel-2 (HLS) granules, L30 and S30."""

import datetime
import re
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path

from geneo.bands import KELVIN, SURFACE, TOP_OF_ATMOSPHERE, BandInfo, band_key
from geneo.errors import GeneoError, listing, unreadable
from geneo.options.sources import Source
from geneo.scene.products.product import BandFileName, Product, ProductBand, ProductFormat, QualityBand, in_usual_order
from geneo.scene.quality import SCHEMES
from geneo.scene.sensors import MSI, OLI, padded_name

METRES = 30  # the pixel size
GRANULE = re.compile(r"HLS\.(?P<product>[LS])30\.T\w{5}\.(?P<day>\d{7})T\d{6}\.v\d\.\d", re.IGNORECASE)
_FILE = re.compile(rf"(?P<granule>{GRANULE.pattern})\.(?P<band>B\d\d|B8A|Fmask)(?:[._-][\w.-]*)?\.tiff?", re.IGNORECASE)
_FILLS = (-9999.0,)
_SCALE = 1e-4  # reflectance per stored unit
_DEGREES_PER_STEP = 0.01  # degrees Celsius per stored unit
_FREEZING = 273.15  # kelvin


def sensor_of(granule: re.Match[str]) -> Mapping[str, str]:
    """The roles by band number for a granule: OLI's for L30, and MSI's for S30."""
    return OLI if granule["product"].upper() == "L" else MSI


def _date_of(granule: re.Match[str]) -> str | None:
    try:
        return f"{datetime.datetime.strptime(granule['day'], '%Y%j'):%Y%m%d}"
    except ValueError:
        return None


def hls_band(key: str, role: str, file: str) -> ProductBand:
    """An HLS band with its fixed calibration, to kelvin if it is thermal and otherwise to reflectance."""
    name = padded_name(key)
    if role.startswith("thermal"):
        return ProductBand({METRES: file}, BandInfo(name, role, KELVIN), _DEGREES_PER_STEP, _FREEZING, _FILLS)
    unit = TOP_OF_ATMOSPHERE if role in ("cirrus", "vapour") else SURFACE
    return ProductBand({METRES: file}, BandInfo(name, role, unit), _SCALE, 0.0, _FILLS)


def _files_by_granule(path: Path) -> dict[str, list[Path]]:
    """Group the HLS files in a folder by granule, with the shortest names first.

    If the path ends in a granule's name, only that granule's files, which lie beside it, are listed.
    """
    folder = path if path.is_dir() else path.parent
    try:
        files = sorted(folder.iterdir(), key=lambda file: (len(file.name), file.name))
    except OSError as error:
        raise unreadable(path, error) from None
    granules: dict[str, list[Path]] = {}
    for file in files:
        match = _FILE.fullmatch(file.name)
        if match and (folder == path or match["granule"] == path.name):
            granules.setdefault(match["granule"], []).append(file)
    return granules


class Hls(ProductFormat):
    """An HLS granule, given as a folder of band files, or as their path without the band and the suffix."""

    band_files = "HLS band files"

    def claims(self, path: Source) -> bool:
        if not isinstance(path, Path):
            return False
        if path.is_dir():
            return bool(_files_by_granule(path))
        return bool(GRANULE.fullmatch(path.name))

    def open(self, path: Source, cleanup: ExitStack) -> Product:
        granules = _files_by_granule(Path(path))
        if len(granules) > 1:
            raise GeneoError(
                f"{path}: holds {len(granules)} granules ({listing(granules, 2)}); add one's name to the path, "
                "or give the folder to composite or apply --each, or train on it with --every"
            )
        bands: dict[str, ProductBand] = {}
        quality: list[QualityBand] = []
        date = None
        files = self.files(path)
        for match in filter(None, (_FILE.fullmatch(file.name) for file in files)):
            key = band_key(match["band"])
            date = _date_of(match)
            if role := sensor_of(match).get(key):
                bands.setdefault(key, hls_band(key, role, match.string))
            elif key == "fmask" and not quality:
                quality.append(QualityBand({METRES: match.string}, SCHEMES["fmask"]))
        if not bands:
            raise GeneoError(f"{path}: has no HLS band files, such as *.B04.tif; download them beside the Fmask file")
        locations = {file.name: str(file) for file in files}
        granule = next(iter(granules))
        return Product(path, in_usual_order(list(bands.values())), quality, date, locations, granule, granule)

    def files(self, path: Source) -> Sequence[Source]:
        return [file for files in _files_by_granule(Path(path)).values() for file in files]

    def scenes(self, path: Source) -> Sequence[Source]:
        granules = _files_by_granule(Path(path))
        if len(granules) < 2:
            return [path]
        return [Path(path) / name for name in sorted(granules)]

    def scene_name(self, path: Source) -> str | None:
        return Path(path).absolute().name

    def recognise_band_file(self, file_name: str) -> BandFileName | None:
        match = _FILE.fullmatch(file_name)
        return BandFileName(sensor_of(match).get(band_key(match["band"])), _date_of(match)) if match else None
