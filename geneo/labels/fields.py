"""Which attribute of a vector file holds the class, and the codes, names and colours that follow from it."""

import logging
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

from geneo import limits
from geneo.errors import GeneoError, listing, suggest
from geneo.legend import MapClass, name_key, whole_number
from geneo.options import LabelOptions, as_words

log = logging.getLogger(__name__)
_COLOUR = re.compile(r"#[0-9a-f]{6}", re.IGNORECASE)
_CLASS_LIKE = re.compile(r"class|label|code|cover|categor|type", re.IGNORECASE)
_ROW_ID = re.compile(r"(f|o|g|object|ogc_f|point_?|plot_?)?id", re.IGNORECASE)
_USUAL_CLASSES = 50  # a field with more values gives way to one with fewer
Fields = dict[str, list[str]]


@dataclass(frozen=True)
class Classing:
    """Each feature's code (None if it has none). `coded` is False if the codes were made up for names."""

    codes: list[int | None]
    known: dict[int, MapClass]
    coded: bool


def _keys(values: list[str]) -> list[str]:
    return [str(code) if (code := whole_number(value)) is not None else name_key(value) for value in values]


def _is_numeric(values: list[str]) -> bool:
    return all((code := whole_number(value)) is not None and abs(code) < 2**31 for value in values if value)


def _unfit(values: list[str]) -> str | None:
    """Why a field cannot hold classes."""
    distinct = set(_keys(values)) - {""}
    if not distinct:
        return "is empty"
    if len(distinct) > limits.CLASSES:
        return f"has over {limits.CLASSES} different values, the limit for classes"
    if not _is_numeric(values) and all(re.fullmatch(r"[-+\d.,e]+", value) for value in distinct):
        return "holds measurements, not whole numbers or names"
    return None


def _equivalent(first: list[str], second: list[str]) -> bool:
    """Whether one field has the names for the other's codes."""
    pairs = set(zip(_keys(first), _keys(second), strict=True))
    one_to_one = len(pairs) == len(dict(pairs)) == len({b for _, b in pairs})
    return one_to_one and _is_numeric(first) != _is_numeric(second) and all(bool(a) == bool(b) for a, b in pairs)


def _choose(fields: Fields, fitting: Fields, wanted: str | None) -> str | None:
    """The class field; None if the features are all of one kind."""
    if wanted is not None:
        name = next((name for name in fields if name_key(name) == name_key(wanted)), None)
        if name is None and name_key(wanted) != "none":
            raise GeneoError(f"has no field '{wanted}'; {suggest(wanted, [*fields, 'none'])}")
        if name and (reason := _unfit(fields[name])):
            raise GeneoError(f"the field '{name}' {reason}; name another with --field")
        return name
    names = list(fitting)
    if len(names) > 2 or (len(names) == 2 and not _equivalent(*fitting.values())):
        raise GeneoError(f"several fields could hold the class ({listing(names)}); name one with --field")
    return names[0] if names else None


def _plausible(fields: Fields, count: int, perimeter: bool) -> Fields:
    """The fields that look most like classes. `perimeter` says that all other ground has a class already."""
    fitting = {name: values for name, values in fields.items() if not _unfit(values)}

    def prefer(test: Callable[[str, set[str]], object]) -> Fields:
        return {name: values for name, values in fitting.items() if test(name, set(values))}

    if not prefer(lambda _, values: len(values) > 1):  # a fire's year or number is no class
        named = prefer(lambda name, _: _CLASS_LIKE.search(name))
        if len(named) != 1 and (len(fitting) > 1 or (perimeter and all(map(_is_numeric, fitting.values())))):
            return {}
        return named or fitting
    # A field in which no value repeats only numbers or names the rows, and one that never changes tells nothing.
    fitting = prefer(lambda name, values: len(values) > 1 or _CLASS_LIKE.search(name))
    telling = prefer(lambda name, values: len(values) < count or _CLASS_LIKE.search(name))
    fitting = telling or prefer(lambda name, _: not _ROW_ID.fullmatch(name)) or ({} if perimeter else fitting)
    return prefer(lambda _, values: len(values) <= _USUAL_CLASSES) or fitting


def assign_classes(fields: Fields, count: int, options: LabelOptions) -> Classing:
    """A numeric field gives codes and a text field names; where a file has both, side by side, both are used."""
    colour_field = next((values for values in fields.values() if all(map(_COLOUR.fullmatch, values))), None)
    others = {name: values for name, values in fields.items() if values is not colour_field}
    fitting = _plausible(others, count, options.background is not None)
    chosen = _choose(fields, fitting, options.field)
    if chosen is None:
        return Classing([1] * count, {1: MapClass(1)}, True)
    values = fields[chosen]
    twins = [other for other in fitting.values() if _equivalent(values, other)]
    twin = twins[0] if len(twins) == 1 else None
    numbers, names = (values, twin) if _is_numeric(values) else (twin, values)
    skipped = {"", *_keys(list(as_words(options.unlabelled)))}
    keys, twin_keys = _keys(values), _keys(twin or values)
    kept = [key not in skipped and other not in skipped for key, other in zip(keys, twin_keys, strict=True)]
    if numbers is None:
        free = (code for code in range(1, limits.CLASSES + 2) if code != whole_number(str(options.background)))
        made_up = dict(zip(sorted({key for key, keep in zip(keys, kept, strict=True) if keep}), free, strict=False))
        codes = [made_up.get(key) for key in keys]
    else:
        codes = [whole_number(value) if keep else None for value, keep in zip(numbers, kept, strict=True)]
    known = {}
    blank = [""] * count
    spellings = Counter(zip(codes, names or blank, colour_field or blank, strict=True))
    for (code, name, colour), _ in reversed(spellings.most_common()):
        if code is not None:
            known[code] = MapClass(code, name or None, colour.lower() or None)
    if options.field is None:
        log.info("classes come from the field '%s'", chosen)
    return Classing(codes, known, numbers is not None)
