"""YAML for run files and model files. Every scalar stays text until its key says what it is."""

import logging
import re
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, TypeVar

import yaml

from geneo import limits
from geneo.errors import GeneoError, concerning, excerpt, suggest
from geneo.text.decode import integer, number

log = logging.getLogger(__name__)
T = TypeVar("T")
_KEY_LINE = re.compile(r"\s*[\w\"'-][\w\"' -]*:(\s|$)")


def normal_key(key: str) -> str:
    """The form in which two spellings of one key are equal."""
    return re.sub(r"[\s_-]+", "-", key.strip().lower()).lstrip("-") if re.search(r"[^\d\s-]", key) else key.strip()


class Key(str):
    """A normal key that remembers how it was `written`, for tables whose keys are names."""

    written: str

    def __new__(cls, written: str) -> "Key":
        key = super().__new__(cls, normal_key(written))
        key.written = written
        return key


class _Builder:
    """Turns parser events into dicts, lists and strings. No tag is ever acted on."""

    def __init__(self, events: Iterator[yaml.Event]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.aliases = self.values = 0

    def value(self, event: Any, depth: int = 0) -> Any:
        line = f"line {event.start_mark.line + 1}"
        before = self.values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise GeneoError(
                    f"{line}: '*{event.anchor}' refers to nothing; put a value that starts with * in quotes"
                )
            self.aliases += 1
            result, size = self.anchors[event.anchor]
            self.count(size, depth)
            return result
        self.count(1, depth)
        if event.tag and not re.fullmatch(r"!|tag:yaml.org,2002:(str|int|float|bool|seq|map)", event.tag):
            raise GeneoError(
                f"{line}: the tag '{excerpt(event.tag)}' is not allowed; the file may hold plain data only"
            )
        if isinstance(event, yaml.ScalarEvent):
            result = "" if not event.style and event.value in ("~", "null", "Null", "NULL") else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            result = [self.value(item, depth + 1) for item in self.members()]
        else:
            result = self.mapping(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = result, self.values - before
        return result

    def count(self, values: int, depth: int) -> None:
        self.values += values
        for seen, most, what in (
            (self.aliases, limits.YAML_ALIASES, "YAML aliases"),
            (self.values, limits.YAML_VALUES, "values, with its aliases expanded"),
            (depth, limits.YAML_DEPTH, "levels of nesting"),
        ):
            if seen > most:
                raise GeneoError(f"is over the limit of {most:,} {what}; write it more plainly")

    def members(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def mapping(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self.members():
            key, line = self.value(event, depth), event.start_mark.line + 1
            if not isinstance(key, str):
                raise GeneoError(f"line {line}: a key must be a plain word; write 'key: value'")
            if normal_key(key) in result:
                raise GeneoError(f"line {line}: duplicate key '{excerpt(key)}'; keep just one")
            result[Key(key)] = self.value(next(self.events), depth)
        inherited = result.pop("<<", {})
        if not isinstance(inherited, dict):
            raise GeneoError("'<<' must name one mapping; write the keys out")
        return inherited | result


def _tidy(text: str, path: Path, keys: Collection[str]) -> str:
    """Undo what editors do to YAML: tabs, curly quotes, and a title above the first key."""
    text = re.sub(r"(?m)([:\[,-] *)[\u201c\u2018]([^\n\"]*?)[\u201d\u2019](?= *([,\]}#]|$))", r'\1"\2"', text)
    lines = [line.expandtabs(2) for line in text.split("\n")]
    first = next((row for row, line in enumerate(lines) if _KEY_LINE.match(line)), 0)
    for row, line in enumerate(lines[:first]):
        word = re.match(r"\s*(\w[\w-]*)", line)
        setting = word and normal_key(word[1]) in keys and (len(line.split()) <= 2 or re.search("[:=]", line))
        if word and not setting:
            log.warning("%s: line %d is not a setting and was skipped; start a title with #", path, row + 1)
            lines[row] = ""
    return "\n".join(lines)


def parse_document(text: str, path: Path, keys: Collection[str] = ()) -> dict[str, Any]:
    """The file's mapping, with normal keys. `keys` tell a mistyped setting from a title."""
    with concerning(path):
        try:
            events = yaml.parse(_tidy(text, path, keys), getattr(yaml, "CBaseLoader", yaml.BaseLoader))
            builder = _Builder(events)
            documents = [builder.value(next(events)) for event in events if isinstance(event, yaml.DocumentStartEvent)]
        except yaml.YAMLError as error:
            mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None) or "bad character"
            remedy = "write 'key: value' lines, indent with spaces, and put text with : [ # or \\ in single quotes"
            raise GeneoError(f"{f'line {mark.line + 1}: ' if mark else ''}{problem}; {remedy}") from None
        documents = [document for document in documents if document != ""] or [{}]
        if len(documents) > 1 or not isinstance(documents[0], dict):
            raise GeneoError("is not one set of 'key: value' lines; check that it is the right file")
    return documents[0]


class Section:
    """A mapping from a document, read key by key so that errors name their key."""

    def __init__(self, content: Any, keys: Collection[str] | None = None) -> None:
        if not isinstance(content, dict):
            raise GeneoError("must hold 'key: value' entries; see the docs for an example")
        self.content: dict[str, Any] = {key: value for key, value in content.items() if value != ""}
        for key in content:
            if keys is not None and key not in keys:
                raise GeneoError(f"unknown key '{excerpt(key)}'; {suggest(key, keys)}")

    def optional(self, key: str, convert: Callable[[Any], T]) -> T | None:
        if key not in self.content:
            return None
        with concerning(key):
            return convert(self.content[key])

    def required(self, key: str, convert: Callable[[Any], T]) -> T:
        value = self.optional(key, convert)
        if value is None:
            raise GeneoError(f"has no '{key}'; add that line")
        return value


def scalar(convert: Callable[[str], T]) -> Callable[[Any], T]:
    """A converter for Section that takes one value."""

    def checked(value: Any) -> T:
        if not isinstance(value, str):
            raise GeneoError("must be a single value; remove the brackets, or put it in quotes")
        return convert(value.strip())

    return checked


def sequence(convert: Callable[[str], T]) -> Callable[[Any], tuple[T, ...]]:
    """A converter for Section that takes a list, or one value."""
    return lambda value: tuple(map(scalar(convert), value if isinstance(value, list) else [value]))


def choice(*choices: str) -> Callable[[Any], str]:
    """A converter for Section that takes one of some words, in any letter case."""

    def checked(word: str) -> str:
        if word.lower() not in choices:
            raise GeneoError(f"cannot be '{excerpt(word)}'; {suggest(word, choices)}")
        return word.lower()

    return scalar(checked)


def quote(text: str) -> str:
    """`text` as a YAML scalar that any reader takes for text."""
    plain = re.fullmatch(r"[^\W\d][\w ./-]*", text) and yaml.safe_load(text) == text
    return (
        text if plain else yaml.safe_dump(text, default_style='"', allow_unicode=text.isprintable(), width=1e9).strip()
    )


def block(key: str, lines: list[str]) -> list[str]:
    """A key with a multi-line text."""
    return [f"{key}: |", *(f"  {line}" for line in lines)]


def class_code(text: str) -> int:
    if not 0 <= integer(text) <= limits.CLASS_CODE:
        raise GeneoError(f"{text} is beyond the limits for a class code; use 0 to {limits.CLASS_CODE:,}")
    return integer(text)


def by_code(value: Any, convert: Callable[[Any], T], code: Callable[[str], int] = class_code) -> dict[int, T]:
    """A mapping whose keys are numbers, in their order."""
    entries = {}
    for key, item in Section(value).content.items():
        with concerning(excerpt(key)):
            if code(key) in entries:
                raise GeneoError("is a duplicate key; keep just one")
            entries[code(key)] = convert(item)
    return dict(sorted(entries.items()))


def by_class(section: Section, key: str, convert: Callable[[str], T]) -> tuple[list[int] | None, list[T], float | None]:
    """Class codes, formulas and threshold, from either one formula and a threshold or a formula per class."""
    if not isinstance(section.content.get(key), dict):
        return None, [section.required(key, scalar(convert))], section.required("threshold", scalar(number))
    formulas = section.required(key, lambda value: by_code(value, scalar(convert)))
    if not 2 <= len(formulas) <= limits.CLASSES:
        raise GeneoError(f"{key}: lists {len(formulas)} classes; the limits are 2 to {limits.CLASSES}")
    if "threshold" in section.content:
        raise GeneoError(f"threshold: has no use when there is one {key} per class and the highest wins; remove it")
    return list(formulas), list(formulas.values()), None


def normalised_bands(section: Section, bands: int) -> int:
    """Over how many bands a model normalises each spectrum: all of them, or 0 if it does not."""
    return bands if section.optional("normalize", choice("pixel", "none")) == "pixel" else 0
