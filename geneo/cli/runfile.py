"""Run files. Their keys are a command's long options, and they feed click's defaults, so flags win."""

import glob
import os
from pathlib import Path
from typing import Any

import click

from geneo.cli import types
from geneo.cli.console import start_logging
from geneo.errors import GeneoError, UsageError, concerning, suggest
from geneo.options import names_a_file
from geneo.text.decode import read_text
from geneo.text.document import parse_document
from geneo.text.numbers import truth
from geneo.text.sections import sequence

_PER_SCENE = (
    "scene",
    "labels",
    "weights",
    "bands",
    "nodata",
    "mask",
    "qa",
    "alpha",
    "field",
    "layer",
    "labels-crs",
    "unlabelled",
    "background",
)


def _keys(command: click.Command) -> dict[str, click.Parameter]:
    keys: dict[str, click.Parameter] = {}
    for parameter in command.params:
        names = [name[2:] for name in parameter.opts if name.startswith("--")] or parameter.opts
        names = [*names, "k"] if "-k" in parameter.opts else names
        keys |= dict.fromkeys(names, parameter)
    return {key: parameter for key, parameter in keys.items() if key not in ("config", "help")}


def _path(text: str, folder: Path) -> str:
    if text.startswith("/vsi") or "://" in text:
        return text
    path = folder / os.path.expanduser(text)
    return str(folder / text.replace("\\", "/") if "\\" in text and not os.path.exists(path) else path)


def _texts(text: str, parameter: click.Parameter, folder: Path) -> list[str]:
    if parameter.type is types.NAMED_FILE:
        name, equals, path = text.partition("=")
        return [f"{name}={_path(path.strip(), folder)}" if equals else _path(text, folder)]
    if parameter.type is types.FILE_OR_TEXT:
        return [_path(text, folder) if names_a_file(_path(text, folder)) else text]
    if parameter.type not in (types.FILE, types.SCENE):
        return [text]
    path = _path(text, folder)
    if parameter.type is types.FILE or os.path.exists(path):
        return [path]
    return sorted(glob.glob(_path(text.replace("\\", "/"), Path(glob.escape(str(folder)))))) or [path]


def _value(value: Any, parameter: click.Parameter, folder: Path, ctx: click.Context) -> Any:
    if parameter.type is click.UNPROCESSED:  # a table, which the workflow checks
        return value
    items = []
    for item in value if isinstance(value, list) else [value]:
        named = isinstance(item, dict) and parameter.type in (types.NAMED_FILE, types.NAMED_TEXT)
        items += [f"{key.written}={','.join(sequence(str)(part))}" for key, part in item.items()] if named else [item]
    several = parameter.multiple or parameter.nargs == -1
    if not all(isinstance(item, str) for item in items) or (len(items) != 1 and not several):
        raise GeneoError(f"must be {'a value or a list of values' if several else 'a single value'}; correct it")
    if getattr(parameter, "is_flag", False):
        return truth(items[0])
    try:
        values = [parameter.type(text, None, ctx) for item in items for text in _texts(item.strip(), parameter, folder)]
    except click.BadParameter as error:
        raise GeneoError(error.message) from None
    return values if several else values[0]


def _settings(content: Any, keys: dict[str, click.Parameter], folder: Path, ctx: click.Context) -> dict[str, Any]:
    if not isinstance(content, dict):
        raise GeneoError("each entry must look like {scene: [a.tif, b.tif], labels: c.tif}")
    settings = {}
    for key, value in content.items():
        if key not in keys:
            raise GeneoError(f"unknown key '{key}'; {suggest(key, keys)}")
        with concerning(key):
            if key == "training" and value != "":
                allowed = {name: keys[name] for name in _PER_SCENE}
                value = [
                    _settings(entry, allowed, folder, ctx) for entry in (value if isinstance(value, list) else [value])
                ]
            if value not in ("", []):
                settings[str(keys[key].name)] = _value(value, keys[key], folder, ctx)
    return settings


def load_run_file(ctx: click.Context, path: str) -> None:
    start_logging(quiet=True)
    keys, text = _keys(ctx.command), read_text(Path(path))
    content = parse_document(text, Path(path), keys)
    try:
        ctx.default_map = _settings(content, keys, Path(path).parent, ctx)
    except GeneoError as error:
        raise UsageError(f"{path}: {error}") from None
    ctx.meta["run file"] = Path(path)
