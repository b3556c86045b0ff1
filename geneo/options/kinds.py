"""The kinds of value that an option can take, each with its check of what a Python caller gave."""

import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from geneo.options import formats
from geneo.options.values import as_numbers, is_path

Accept = Callable[[Any], Any]


@dataclass(frozen=True, eq=False)
class Kind:
    """`accept` returns the value to use, or raises TypeError. `wanted` completes 'give ...' in the message."""

    wanted: str
    accept: Accept
    written: formats.OutputFormat | None = None  # for the name of an output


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
    if isinstance(value, Sequence):  # float would read a text
        raise TypeError
    return float(value)


def _flag(value: Any) -> bool:
    if _number(value) not in (0, 1):
        raise TypeError
    return bool(value)


def _numbers(value: Any) -> Any:
    """The command line gives a list for each time that the flag is there."""
    try:
        return _number(value)
    except TypeError:
        return tuple(number for item in _list_of(_numbers)(value) for number in as_numbers(item))


_text = _that_is(lambda value: isinstance(value, str))
_word = _that_is(lambda value: isinstance(value, str | Real))
_path = _that_is(is_path)
_paths = _one_or_more(_path)
_mapping = _that_is(lambda value: isinstance(value, Mapping))

FLAG = Kind("True or False", _flag)
INTEGER = Kind("a whole number", _integer)
NUMBER = Kind("a number", _number)
NUMBERS = Kind("a number, or a list of numbers", _numbers)
SHARE = Kind("a number", _number)  # which the command line also takes as a percentage
TEXT = Kind("a text", _text)
WORD = Kind("a name or a number", _word)
WORDS = Kind("a name or a number, or a list of those", _one_or_more(_word))
FILE = Kind("a path, an array, a dataset or a data frame", _path)
NEW_GEOTIFF = Kind("a path", _path, formats.GEOTIFF)
NEW_PNG = Kind("a path", _path, formats.PNG)
NEW_CSV = Kind("a path", _path, formats.CSV)
NEW_HTML = Kind("a path", _path, formats.HTML)
NEW_MODEL = Kind("a path", _path, formats.MODEL)
OUTPUTS = (NEW_GEOTIFF, NEW_PNG, NEW_CSV, NEW_HTML, NEW_MODEL)
FILE_OR_TEXT = Kind("a text or a path", _path)
FILES = Kind("a path, or a list of paths", _paths)
SCENE = Kind("a path, or a list of paths", _paths)  # which a run file may also give as a pattern
SCENES = Kind("a list of scenes", _list_of(_paths))
NAMED_FILES = Kind("a mapping from names to paths, or texts such as NAME=FILE", _named(_path))
NAMED_TEXTS = Kind("a mapping, or texts such as NAME=VALUE", _named(_one_or_more(_word)))
MAPPINGS = Kind("a list of mappings", _list_of(_mapping))
FUNCTION = Kind("a function", _that_is(callable))
CRS = Kind(
    "a CRS such as 'EPSG:32617'",
    _that_is(lambda value: isinstance(value, str | Real | Mapping) or hasattr(value, "to_wkt")),
)
CLUSTER_ADDRESS = Kind(
    "an address such as 'tcp://127.0.0.1:8786'",
    _that_is(lambda value: isinstance(value, str) or hasattr(value, "scheduler_address")),
)
