"""The tags in which rasters record when they were taken, and the calendar of a series that geneo wrote."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime, timedelta

from geneo.errors import GeneoError
from geneo.periods import YearStart, parse_every
from geneo.raster.files import RasterFile
from geneo.raster.tags import CALENDAR_TAG

# In order of preference, and in lower case. TIFFTAG_DATETIME is left out, as it says when the file was written.
_DATE_TAGS = (
    "datetime",
    "acquisition_date",
    "date_acquired",
    "sensing_time",
    "product_start_time",
    "rangebeginningdate",
    "start_datetime",
    "time_coverage_start",
    "date",
    "time",
)
_END_TAGS = ("end_datetime", "time_coverage_end", "rangeendingdate")
_NETCDF_UNITS = re.compile(r"(?P<unit>(?:day|hour|minute|second)s) since (?P<day>\d+-\d+-\d+)(?:[ T](?P<hour>\d+))?")
_REAL_CALENDARS = ("standard", "gregorian", "proleptic_gregorian")
_NETCDF_DIMENSION = "NETCDF_DIM_"


def _date_tag(tags: Mapping[str, str], keys: Sequence[str] = _DATE_TAGS) -> str | None:
    by_lower_case = {key.lower(): value for key, value in tags.items()}
    return next((by_lower_case[key] for key in keys if key in by_lower_case), None)


def _netcdf_date(file: RasterFile, dimension: str, value: str) -> str | None:
    """The day that a band's coordinate stands for, if the dimension is one of time."""
    units = _NETCDF_UNITS.match(file.tags.get(f"{dimension}#units", ""))
    if units and file.tags.get(f"{dimension}#calendar", "standard").lower() in _REAL_CALENDARS:
        with suppress(ValueError, OverflowError):
            origin = datetime.strptime(units["day"], "%Y-%m-%d") + timedelta(hours=int(units["hour"] or 0))
            return str((origin + timedelta(**{units["unit"]: float(value)})).date())
    return None


def file_date_tag(file: RasterFile) -> str | None:
    return _date_tag(file.tags)


def end_date_tag(file: RasterFile) -> str | None:
    """The last date of a file that covers a span of time."""
    return _date_tag(file.tags, _END_TAGS)


def band_date_tag(file: RasterFile, index: int) -> str | None:
    tags = file.band_tags[index - 1]
    for key, value in tags.items():
        if key.startswith(_NETCDF_DIMENSION) and (
            day := _netcdf_date(file, key.removeprefix(_NETCDF_DIMENSION), value)
        ):
            return day
    return _date_tag(tags)


def tagged_periods(file: RasterFile) -> tuple[str, YearStart] | None:
    """The length of the periods that a file was written with, and their year's start. None if it has no such tag."""
    settings = dict(re.findall(r"([\w-]+)=(\S+)", file.tags.get(CALENDAR_TAG, "")))
    try:
        return parse_every(settings["every"]), YearStart.of(settings.get("year-start", str(YearStart())))
    except (KeyError, GeneoError):
        return None
