"""The loose forms that option values take in Python, and functions that normalise them."""

import glob
import os
import re
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any, Protocol, cast

from geneo.errors import UsageError
from geneo.options.sources import Source, as_source, is_gdal_name


class InMemory(Protocol):
    """An input held in memory: an array, an xarray object or a data frame.

    rasterio's datasets are accepted too, but have no type annotations to name here.
    """

    def __array__(self) -> Any: ...


PathLike = str | os.PathLike[str]
Input = PathLike | InMemory  # data in memory becomes a temporary file before an Options object holds it
Paths = Input | Iterable[Input]
Word = str | float  # a name or a number, as for a band or a class
Words = Word | Iterable[Word]
Dates = PathLike | date | Iterable[Any]  # days as texts or date objects, or a text file of them
Named = Mapping[Any, Any] | Iterable[str] | str  # {name: value}, or texts such as NAME=VALUE


def is_path(value: object) -> bool:
    return isinstance(value, str | os.PathLike)


def as_path(path: PathLike | None) -> Path | None:
    return None if path is None else Path(path)


def as_paths(paths: Paths | None) -> list[Source]:
    """Normalise one input path, several or None to a list of sources."""
    if paths is None:
        return []
    if isinstance(paths, str | os.PathLike):
        return [as_source(paths)]
    return [source_of(path) for path in cast(Iterable[Input], paths)]


def source_of(given: Input) -> Source:
    return as_source(cast(PathLike, given))


def split_at_commas(text: str) -> list[str]:
    """Split paths that are joined by commas, but keep the commas inside a URL or another GDAL name."""
    parts: list[str] = []
    for part in text.split(","):
        continues_a_name = parts and is_gdal_name(parts[-1]) and not (is_gdal_name(part) or os.path.exists(part))
        if continues_a_name:
            parts[-1] += f",{part}"
        else:
            parts.append(part)
    return parts


def scene_files(scene: Paths | None) -> tuple[Source, ...]:
    """The files of one scene, which may be given as a list, as paths joined by commas, or as a glob pattern."""
    paths = []
    for given in as_paths(scene):
        if os.path.exists(given):
            paths.append(given)
            continue
        for part in split_at_commas(str(given)):
            paths += as_paths(sorted(glob.glob(part)) or [part])
    return tuple(paths)


def as_numbers(numbers: float | Iterable[float] | None) -> tuple[float, ...]:
    if numbers is None:
        return ()
    return tuple(numbers) if isinstance(numbers, Iterable) else (numbers,)


def as_texts(words: Words | Dates | None) -> tuple[str, ...]:
    """Normalise one value or a list to trimmed strings, without the empty ones."""
    if words is None:
        return ()
    if isinstance(words, str) or not isinstance(words, Iterable):
        words = [words]
    texts = (str(word).strip() for word in words)
    return tuple(text for text in texts if text)


def as_words(words: Words | Dates | None) -> tuple[str, ...]:
    """Normalise one value or a list to trimmed strings, splitting each at its commas and semicolons."""
    return as_texts([part for text in as_texts(words) for part in re.split("[,;]", text)])


def _as_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return ",".join(map(str, value))
    return str(value)


def as_pairs(named: Named | None, what: str, example: str = "cloud=cloud.tif") -> list[tuple[str, str]]:
    """Normalise a mapping or NAME=VALUE strings to pairs of strings. `what` names the option in an error message."""
    if isinstance(named, Mapping):
        return [(str(name), _as_text(value)) for name, value in named.items()]
    pairs = []
    for text in as_texts(named):
        name, _, value = text.partition("=")
        if not name.strip() or not value.strip():
            raise UsageError(f"{what} needs a name, an = and a value, as in {example}, not '{name or value}'")
        pairs.append((name.strip(), value.strip()))
    return pairs


def names_a_file(text: PathLike) -> bool:
    """Whether a value that may be a formula or a path is a path: the file exists, or it has a file's suffix."""
    if not isinstance(text, str):
        return True
    return os.path.isfile(text) or bool(re.search(r"\.[a-zA-Z]{2,4}$", text))
