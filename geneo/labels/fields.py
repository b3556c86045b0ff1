"""Which attribute of a vector file holds the class, and the codes, names and colours that follow from it."""

import itertools
import logging
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from geneo import limits
from geneo.errors import GeneoError, listing, suggest
from geneo.labels.shapes import ShapeTable
from geneo.legend import MapClass, name_key, whole_number
from geneo.options.shared import LabelOptions
from geneo.options.values import as_words

log = logging.getLogger(__name__)
_COLOUR = re.compile(r"#[0-9a-f]{6}", re.IGNORECASE)
_CLASS_LIKE_NAME = re.compile(r"class|label|code|cover|categor|type", re.IGNORECASE)
_ROW_ID_NAME = re.compile(r"(f|o|g|object|ogc_f|point_?|plot_?)?id", re.IGNORECASE)
_ANY_NUMBER = re.compile(r"[-+\d.,e]+")
_USUAL_CLASSES = 50  # a field with more values gives way to one with fewer
_NO_FIELD = "none"


@dataclass(frozen=True)
class ShapeClasses:
    """Each shape's code (None if it has none). `has_codes` is False if the codes were made up for names."""

    codes: list[int | None]
    known: dict[int, MapClass]
    has_codes: bool


def _value_key(value: str) -> str:
    """The form in which two spellings of one code or name are equal."""
    code = whole_number(value)
    return name_key(value) if code is None else str(code)


def _is_code(value: str) -> bool:
    code = whole_number(value)
    return code is not None and abs(code) < 2**31


@dataclass(frozen=True, eq=False)
class _Field:
    name: str
    values: list[str]

    @cached_property
    def keys(self) -> list[str]:
        return [_value_key(value) for value in self.values]

    @cached_property
    def distinct(self) -> int:
        return len(set(self.values))

    @cached_property
    def holds_codes(self) -> bool:
        return all(_is_code(value) for value in self.values if value)

    @property
    def holds_colours(self) -> bool:
        return all(map(_COLOUR.fullmatch, self.values))

    @property
    def sounds_like_a_class(self) -> bool:
        return bool(_CLASS_LIKE_NAME.search(self.name))

    @property
    def flaw(self) -> str | None:
        """Why it cannot hold classes."""
        keys = set(self.keys) - {""}
        if not keys:
            return "is empty"
        if len(keys) > limits.CLASSES:
            return f"has over {limits.CLASSES} different values, the limit for classes"
        if not self.holds_codes and all(map(_ANY_NUMBER.fullmatch, keys)):
            return "holds measurements, not whole numbers or names"
        return None

    def is_twin_of(self, other: "_Field") -> bool:
        """Whether one has the names for the other's codes."""
        if self.holds_codes == other.holds_codes:
            return False
        pairs = set(zip(self.keys, other.keys, strict=True))
        is_one_to_one = len(pairs) == len(set(self.keys)) == len(set(other.keys))
        return is_one_to_one and all(bool(own) == bool(theirs) for own, theirs in pairs)


def _likely_constant_fields(fields: list[_Field], has_background: bool) -> list[_Field]:
    """Where all shapes are alike, a field may still name their class. But a fire's year or number is no class."""
    class_like = [field for field in fields if field.sounds_like_a_class]
    if len(class_like) == 1:
        return class_like
    if len(fields) == 1 and not (has_background and fields[0].holds_codes):
        return fields
    return []


def _likely_fields(fields: list[_Field], has_background: bool) -> list[_Field]:
    """Those that look most like classes. With a background, the shapes may well be perimeters of one feature."""
    fields = [field for field in fields if field.flaw is None]
    if all(field.distinct == 1 for field in fields):
        return _likely_constant_fields(fields, has_background)

    # A field that never changes tells nothing, and one in which no value repeats only numbers or names the rows.
    varying = [field for field in fields if field.distinct > 1 or field.sounds_like_a_class]
    likely = [field for field in varying if field.distinct < len(field.values) or field.sounds_like_a_class]
    if not likely:
        likely = [field for field in varying if not _ROW_ID_NAME.fullmatch(field.name)]
    if not likely and not has_background:
        likely = varying
    return [field for field in likely if field.distinct <= _USUAL_CLASSES] or likely


def _named_field(fields: Sequence[_Field], wanted: str) -> _Field | None:
    for field in fields:
        if name_key(field.name) == name_key(wanted):
            if field.flaw:
                raise GeneoError(f"the field '{field.name}' {field.flaw}; name another with --field")
            return field
    if name_key(wanted) == _NO_FIELD:
        return None
    names = [field.name for field in fields]
    raise GeneoError(f"has no field '{wanted}'; {suggest(wanted, [*names, _NO_FIELD])}")


def _only_field(likely: Sequence[_Field]) -> _Field | None:
    if not likely:
        return None
    first, *others = likely
    if len(others) > 1 or (others and not first.is_twin_of(others[0])):
        names = listing(field.name for field in likely)
        raise GeneoError(f"several fields could hold the class ({names}); name one with --field")
    return first


def _made_up_codes(keys: Sequence[str | None], options: LabelOptions) -> list[int | None]:
    """From 1 in the names' order, passing over the background's code."""
    background = whole_number(str(options.background))
    free_codes = (code for code in itertools.count(1) if code != background)
    code_of = dict(zip(sorted({key for key in keys if key is not None}), free_codes, strict=False))
    return [None if key is None else code_of[key] for key in keys]


def _described(codes: Sequence[int | None], names: _Field | None, colours: _Field | None) -> dict[int, MapClass]:
    """Each class in its commonest spelling and colour."""
    blank = [""] * len(codes)
    spellings = Counter(zip(codes, names.values if names else blank, colours.values if colours else blank, strict=True))
    known = {}
    for (code, name, colour), _ in reversed(spellings.most_common()):
        if code is not None:
            known[code] = MapClass(code, name or None, colour.lower() or None)
    return known


def _classes_from(chosen: _Field, twin: _Field | None, colours: _Field | None, options: LabelOptions) -> ShapeClasses:
    code_field, name_field = (chosen, twin) if chosen.holds_codes else (twin, chosen)
    unknown = {"", *map(_value_key, as_words(options.unlabelled))}
    has_class = [unknown.isdisjoint(pair) for pair in zip(chosen.keys, (twin or chosen).keys, strict=True)]
    keys = [key if kept else None for key, kept in zip((code_field or chosen).keys, has_class, strict=True)]
    if code_field is None:
        codes = _made_up_codes(keys, options)
    else:
        codes = [None if key is None else int(key) for key in keys]
    return ShapeClasses(codes, _described(codes, name_field, colours), has_codes=code_field is not None)


def assign_classes(shapes: ShapeTable, options: LabelOptions) -> ShapeClasses:
    """A numeric field gives codes and a text field names; where a file has both, side by side, both are used."""
    fields = [_Field(name, values) for name, values in shapes.fields.items()]
    colours = next((field for field in fields if field.holds_colours), None)
    likely = _likely_fields([field for field in fields if field is not colours], options.background is not None)
    chosen = _only_field(likely) if options.field is None else _named_field(fields, options.field)
    if chosen is None:
        return ShapeClasses([1] * len(shapes), {1: MapClass(1)}, has_codes=True)
    if options.field is None:
        log.info("classes come from the field '%s'", chosen.name)
    twins = [field for field in likely if chosen.is_twin_of(field)]
    return _classes_from(chosen, twins[0] if len(twins) == 1 else None, colours, options)
