"""Copies a raster that geneo wrote, with the files from which viewers take its legend."""

from contextlib import ExitStack
from pathlib import Path

from geneo.labels.raster_legends import read_legend
from geneo.legend.classes import codes_of
from geneo.raster.files import RasterFile
from geneo.raster.gdal import gdal_environment
from geneo.raster.styles import stage_style
from geneo.raster.tags import CLASSES_TAG, tagged_legend
from geneo.system.staging import AUX_XML, Staging


def copy_raster(source: Path, path: Path) -> Path:
    """Copy a raster so that it appears whole or not at all. Returns `path`."""
    with gdal_environment(), ExitStack() as cleanup:
        staging = Staging(cleanup, [path], [source])
        staging.copy(source, path)
        if Path(f"{source}{AUX_XML}").exists():
            staging.copy(source, path, AUX_XML)
        with RasterFile(source, alpha="data") as file:
            known = read_legend(file)
            codes = codes_of(tagged_legend(file, CLASSES_TAG) or ())
        stage_style(staging, path, tuple(known[code] for code in codes if code in known))
        staging.commit()
    return path
