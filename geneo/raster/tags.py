"""The metadata tags in which geneo's rasters record their classes, their model and their bands."""

import json
import re
from collections.abc import Mapping, Sequence

import numpy as np

from geneo.bands import BandInfo
from geneo.errors import GeneoError
from geneo.legend.classes import Legend, MapClass, codes_of, whole_number
from geneo.raster.files import RasterFile
from geneo.spans import Span

CLASSES_TAG = "GENEO_CLASSES"  # a class map's legend, so that it survives without the sidecar
FEATURE_TAG = "GENEO_FEATURE"  # the label classes that a mask's 1 stands for
OTHER_TAG = "GENEO_OTHER"  # the name that a mask's class 0 has instead of "other", even under overlays
TRAINED_ON_TAG = "GENEO_TRAINED_ON"  # the fingerprints of the labels behind a map's model
MODEL_TAG = "GENEO_MODEL"  # the hash of the model behind a raster
ABOUT_TAG = "GENEO_ABOUT"  # a short description of that model
THRESHOLD_TAG = "GENEO_THRESHOLD"  # the value above which an answer plane means its feature
CALIBRATED_TAG = "GENEO_CALIBRATED"  # whether probabilities rest on held-out labels: yes, doubtful or no
PROBABILITY_TAG = "GENEO_PROBABILITY"  # a sentence on what those probabilities are
CAVEATS_TAG = "GENEO_CAVEATS"  # the warnings about a map that whoever uses its figures should see
DATES_TAG = "GENEO_DATES"  # the days that a raster shows, as in "2021-07-04" or "2020-09-01/2021-08-31"
PAINTED_TAG = "GENEO_PAINTED"  # marks labels that someone painted, which no other output may replace
CALENDAR_TAG = "GENEO_CALENDAR"  # the periods of a series, as in "every=month year-start=09-01"
CLEAR_TAG = "GENEO_CLEAR"  # each period's share that was seen and not filled in, as in "2021-09-01=0.85 2021-10-01=0"
FLAGS_TAG = "GENEO_FLAGS"  # marks the temporary file of a comparison in memory, whose 0 is never fill
# These are set on each band of a scene that geneo writes.
NAME_TAG = "GENEO_NAME"
ROLE_TAG = "GENEO_ROLE"
UNIT_TAG = "GENEO_UNIT"


def band_tags(info: BandInfo) -> dict[str, str]:
    tags = {NAME_TAG: info.name, ROLE_TAG: info.role, UNIT_TAG: info.unit}
    return {key: value for key, value in tags.items() if value}


def shared_tags(files: Sequence[RasterFile]) -> dict[str, str]:
    """What these files all record alike about the model behind them."""
    values = {key: {file.tags.get(key, "") for file in files} for key in (MODEL_TAG, ABOUT_TAG, THRESHOLD_TAG)}
    return {key: min(found) for key, found in values.items() if len(found) == 1 and all(found)}


def caveat_tags(caveats: Sequence[str]) -> dict[str, str]:
    """The tag that records these caveats, or no tag if there are none."""
    return {CAVEATS_TAG: json.dumps(list(dict.fromkeys(caveats)))} if caveats else {}


def tagged_caveats(file: RasterFile) -> tuple[str, ...]:
    """Read what `caveat_tags` wrote. Text that another program has altered is taken for one caveat."""
    text = file.tags.get(CAVEATS_TAG, "")
    try:
        caveats = json.loads(text)
    except ValueError:
        caveats = None
    if isinstance(caveats, list):
        return tuple(map(str, caveats))
    return (text,) if text else ()


def span_tags(span: Span | None) -> dict[str, str]:
    """The tag that records the days that a raster shows, or no tag if they are not known."""
    return {DATES_TAG: span.isoformat()} if span else {}


def tagged_span(file: RasterFile) -> Span | None:
    """Read what `span_tags` wrote. None if the tag is absent or damaged."""
    return Span.parse(file.tags.get(DATES_TAG, ""))


def clear_tag(shares: Mapping[str, float]) -> str:
    return " ".join(f"{period}={share:.4f}" for period, share in shares.items())


def tagged_clear_share(file: RasterFile, index: int) -> float:
    """The share of a band that was seen and not filled in. It is 1 unless the file is a saved series that says less."""
    _, _, period = (file.descriptions[index - 1] or "").rpartition("_")
    period = file.band_tags[index - 1].get("datetime", period).partition("T")[0]  # a cube's bands have it as their time
    found = re.search(rf"(?:^| ){re.escape(period)}=(0(?:\.\d+)?)(?: |$)", file.tags.get(CLEAR_TAG, ""))
    return float(found[1]) if found else 1.0


def legend_tag(legend: Legend) -> str:
    return json.dumps([[entry.code, entry.name] for entry in legend])


def parse_legend(text: str) -> Legend | None:
    """Read what `legend_tag` wrote. None if the text is empty or damaged."""
    try:
        return tuple(MapClass(int(code), name and str(name)) for code, name in json.loads(text))
    except (ValueError, TypeError):
        return None


def tagged_legend(file: RasterFile, tag: str) -> Legend | None:
    """Read the legend in one of a file's tags, or else of its first band's. None if the tag is absent or damaged.

    A band has such tags if xarray saved a map as NetCDF. They outlast arithmetic, so the band's values must fit them.
    """
    if tag in file.tags:
        return parse_legend(file.tags[tag])
    of_band = file.band_tags[0]
    classes = parse_legend(of_band.get(CLASSES_TAG, ""))
    if not classes or tag not in of_band or not np.isin(file.overview(1), codes_of(classes)).all():
        return None
    return parse_legend(of_band[tag])


def cf_legend(file: RasterFile) -> Legend:
    """Read the classes in the first band's CF attributes, flag_values and flag_meanings.

    With flag_masks they describe bits. Beside geneo's own tag they only repeat it, and may be as outdated.
    """
    tags = file.band_tags[0]
    if "flag_masks" in tags or CLASSES_TAG in tags:
        return ()
    numbers = [whole_number(text) for text in re.findall(r"[^\s,{}\[\]]+", tags.get("flag_values", ""))]
    codes = [number for number in numbers if number is not None]
    names = [word.replace("_", " ") for word in tags.get("flag_meanings", "").split()]
    if not len(numbers) == len(codes) == len(names):
        return ()
    if file.dtypes[0] == "uint8":  # classic NetCDF has only signed bytes, so it lists 130 as -126
        codes = [code + 256 if code < 0 else code for code in codes]
    return tuple(map(MapClass, codes, names))


def refuse_class_map(file: RasterFile) -> None:
    """Raise an error if a file that should be a mask is a map with several classes other than 0.

    As a mask, such a map would silently cover everything.
    """
    codes = set(codes_of(tagged_legend(file, CLASSES_TAG) or ()))
    if codes and CLASSES_TAG not in file.tags:  # a mask that xarray made of a map still has the map's legend
        codes = set(file.overview(1).tolist())
    if len(codes - {0}) > 1:
        raise GeneoError(f"{file.name}: is a map of several classes; give one feature's mask or answer")
