"""The part of a model file that says what its map of the training scene rested on."""

from collections.abc import Mapping
from typing import Any

from geneo.methods.evidence import Evidence
from geneo.text.columns import indented, wrap_list
from geneo.text.numbers import integer, number
from geneo.text.sections import Section, numbered, scalar
from geneo.text.yaml_lines import inline

_LOSS_DECIMALS = 4
_CLUE_DECIMALS = 2
_WIDTH = 100  # leaves room for the key


def _rounded(values: Mapping[Any, float], decimals: int) -> dict[Any, float]:
    return {key: round(value, decimals) for key, value in values.items()}


def _lines(key: str, entries: Mapping[Any, Any]) -> list[str]:
    pieces = wrap_list([f"{name}: {inline(value)}" for name, value in entries.items()], _WIDTH)
    return (f"{key}: {{" + "\n  ".join(pieces) + "}").split("\n") if pieces else []


def evidence_lines(evidence: Evidence) -> list[str]:
    bands = {band + 1: loss for band, loss in evidence.band_losses.items()}
    clues = {index + 1: _rounded(found, _CLUE_DECIMALS) for index, found in evidence.clues.items()}
    lines = [
        *_lines("plane-losses", _rounded(evidence.plane_losses, _LOSS_DECIMALS)),
        *_lines("band-losses", _rounded(bands, _LOSS_DECIMALS)),
        *_lines("clues", clues),
    ]
    return ["evidence:", *indented(lines)] if lines else []


def _by_plane(value: Any) -> dict[str, float]:
    section = Section(value)
    return {name.upper(): section.required(name, scalar(number)) for name in section.content}


def parse_evidence(value: Any) -> Evidence:
    """Bands, and classes in the order of the legend, count from 1."""
    section = Section(value, ("plane-losses", "band-losses", "clues"))
    bands = section.optional("band-losses", numbered(scalar(number), integer)) or {}
    clues = section.optional("clues", numbered(_by_plane, integer)) or {}
    return Evidence(
        plane_losses=section.optional("plane-losses", _by_plane) or {},
        band_losses={band - 1: loss for band, loss in bands.items()},
        clues={place - 1: found for place, found in clues.items()},
    )
