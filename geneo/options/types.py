"""The value types of options. Each one checks and converts the value that a Python caller gave."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from numbers import Integral, Real
from typing import Any

from geneo.options import output_formats
from geneo.options.sources import Source, as_source
from geneo.options.values import PathLike, as_numbers, as_pairs, as_paths, as_texts, is_path, names_a_file, scene_files

Accept = Callable[[Any], Any]
ConvertFile = Callable[[Source], PathLike]


@dataclass(frozen=True, eq=False)
class ValueType:
    """A type of value that an option can take, such as a whole number or a list of paths.

    `accept` returns the value to use, or raises TypeError. `wanted` completes "give ..." in the error message.
    """

    wanted: str
    accept: Accept
    written: output_formats.OutputFormat | None = None  # the file's format, if the value names an output
    map_files: Callable[[Any, ConvertFile], Any] | None = None  # for inputs: converts each file that a value names


def _that_is(test: Callable[[Any], bool]) -> Accept:
    def accept(value: Any) -> Any:
        if not test(value):
            raise TypeError
        return value

    return accept


def _list_of(accept_item: Accept) -> Accept:
    def accept(value: Any) -> Any:
        if isinstance(value, str | bytes) or not isinstance(value, Iterable):
            raise TypeError
        items = [accept_item(item) for item in value]  # a generator can be read only once
        return tuple(items) if isinstance(value, tuple) else items

    return accept


def _one_or_more(accept_item: Accept) -> Accept:
    def accept(value: Any) -> Any:
        try:
            return accept_item(value)
        except TypeError:
            return _list_of(accept_item)(value)

    return accept


def _named(accept_value: Accept) -> Accept:
    """An `accept` function for a mapping from names to values, or for NAME=VALUE strings."""

    def accept(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: accept_value(item) for name, item in value.items()}
        return _one_or_more(_text)(value)

    return accept


def _integer(value: Any) -> int:
    if isinstance(value, Real) and float(value).is_integer():
        return int(value)  # type: ignore[call-overload, no-any-return, unused-ignore]
    return operator.index(value)


def _number(value: Any) -> Any:
    if isinstance(value, Real):
        return value
    if isinstance(value, Sequence):  # float() would accept a string
        raise TypeError
    return float(value)


def _flag(value: Any) -> bool:
    if _number(value) not in (0, 1):
        raise TypeError
    return bool(value)


def _numbers(value: Any) -> Any:
    """Accept one number, or flatten nested lists: the command line gives a list for each use of the flag."""
    if isinstance(value, str) and value.lower() == "none":
        return math.nan
    try:
        return _number(value)
    except TypeError:
        return tuple(number for item in _list_of(_numbers)(value) for number in as_numbers(item))


def _date(value: Any) -> Any:
    """Accept a text, a path, a year, or a day of any date library. Only a path is not turned into a text."""
    if is_path(value):
        return value
    value = value.values if getattr(value, "dims", None) == () else value  # one element of an xarray coordinate
    if value is None or isinstance(value, Integral):
        return str(value)
    if not isinstance(value, date) and type(value).__name__ != "datetime64":
        raise TypeError
    return str(value)[: len("2021-06-08")]


def _map_file(value: Any, convert: ConvertFile) -> PathLike:
    return convert(as_source(value))


def _map_file_or_text(value: Any, convert: ConvertFile) -> PathLike:
    return _map_file(value, convert) if names_a_file(value) else value


def _map_dates(value: Any, convert: ConvertFile) -> list[PathLike]:
    return [_map_file_or_text(text, convert) for text in as_texts(value)]


def _map_files(value: Any, convert: ConvertFile) -> list[PathLike]:
    return [convert(file) for file in as_paths(value)]


def _map_scene(value: Any, convert: ConvertFile) -> list[PathLike]:
    return [convert(file) for file in scene_files(value)]


def _map_scenes(value: Any, convert: ConvertFile) -> list[list[PathLike]]:
    return [_map_scene(scene, convert) for scene in value]


def _map_named_files(value: Any, convert: ConvertFile) -> list[str]:
    return [f"{name}={_map_file(file, convert)}" for name, file in as_pairs(value, "a named file")]


_text = _that_is(lambda value: isinstance(value, str))
_word = _that_is(lambda value: isinstance(value, str | Real))
_path = _that_is(is_path)
_paths = _one_or_more(_path)
_mapping = _that_is(lambda value: isinstance(value, Mapping))

FLAG = ValueType("True or False", _flag)
INTEGER = ValueType("a whole number", _integer)
NUMBER = ValueType("a number", _number)
NUMBERS = ValueType("a number, or a list of numbers", _numbers)
SHARE = ValueType("a number", _number)  # the command line also takes a percentage
TEXT = ValueType("a text", _text)
WORD = ValueType("a name or a number", _word)
WORDS = ValueType("a name or a number, or a list of those", _one_or_more(_word))
FILE = ValueType("a path, an array, a dataset or a data frame", _path, map_files=_map_file)
NEW_GEOTIFF = ValueType("a path", _path, output_formats.GEOTIFF)
NEW_PNG = ValueType("a path", _path, output_formats.PNG)
NEW_CSV = ValueType("a path", _path, output_formats.CSV)
NEW_TABLE = ValueType("a path", _path, output_formats.TABLE)
NEW_HTML = ValueType("a path", _path, output_formats.HTML)
NEW_MODEL = ValueType("a path", _path, output_formats.MODEL)
OUTPUTS = (NEW_GEOTIFF, NEW_PNG, NEW_CSV, NEW_TABLE, NEW_HTML, NEW_MODEL)
FILE_OR_TEXT = ValueType("a text or a path", _path, map_files=_map_file_or_text)
DATES = ValueType("a list of dates, or a file of them", _one_or_more(_date), map_files=_map_dates)
FILES = ValueType("a path, or a list of paths", _paths, map_files=_map_files)
SCENE = ValueType("a path, or a list of paths", _paths, map_files=_map_scene)  # a run file may give a pattern
SCENES = ValueType("a list of scenes", _list_of(_paths), map_files=_map_scenes)
NAMED_FILES = ValueType(
    "a mapping from names to paths, or texts such as NAME=FILE", _named(_path), map_files=_map_named_files
)
NAMED_TEXTS = ValueType("a mapping, or texts such as NAME=VALUE", _named(_one_or_more(_word)))
MAPPINGS = ValueType("a list of mappings", _list_of(_mapping))
FUNCTION = ValueType("a function", _that_is(callable))
CRS = ValueType(
    "a CRS such as 'EPSG:32617'",
    _that_is(lambda value: isinstance(value, str | Real | Mapping) or hasattr(value, "to_wkt")),
)
CLUSTER_ADDRESS = ValueType(
    "an address such as 'tcp://127.0.0.1:8786'",
    _that_is(lambda value: isinstance(value, str) or hasattr(value, "scheduler_address")),
)
