"""Reading and writing a cluster model's part of a model file."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.legend.notation import class_code
from geneo.methods.clustering.program import ClusterProgram
from geneo.methods.descriptions import Vocabulary
from geneo.methods.storage import declared_codes
from geneo.text.numbers import number
from geneo.text.sections import Section, numbered, scalar, sequence
from geneo.text.yaml_lines import inline

KEYS = ("scale", "centres")
LEAST_SCALE = 1e-30  # a band's scale must be above this, so that its reciprocal fits in float32


class _Centre(NamedTuple):
    code: int
    at: Array


def _parse_point(value: Any, bands: int) -> Array:
    """Read a list with one number for each band."""
    values = sequence(number)(value)
    if len(values) != bands:
        raise GeneoError(f"has {len(values)} numbers; give one for each of the {bands} bands, with decimal points")
    return np.array(values)


def _parse_centre(value: Any, bands: int) -> _Centre:
    section = Section(value, ("class", "at"))
    code = section.required("class", scalar(class_code))
    return _Centre(code, section.required("at", partial(_parse_point, bands=bands)))


def parse(section: Section, bands: int) -> tuple[ClusterProgram, list[int]]:
    centres = section.required("centres", numbered(partial(_parse_centre, bands=bands), class_code)).values()
    scale = section.optional("scale", partial(_parse_point, bands=bands))
    if scale is None:
        scale = np.ones(bands)
    declared = {class_code(str(code)) for code in declared_codes(section)}
    codes = sorted(declared | {centre.code for centre in centres})
    if not centres or max(len(centres), len(codes)) > limits.CLASSES:
        raise GeneoError(f"centres: the limits are 1 to {limits.CLASSES} centres and classes; keep within them")
    if not (scale > LEAST_SCALE).all():
        raise GeneoError("scale: must be above 0 for every band; correct it")
    program = ClusterProgram(
        centres=np.array([centre.at for centre in centres]),
        scale=scale,
        labels=np.array([codes.index(centre.code) for centre in centres]),
        class_count=len(codes),
    )
    return program, codes


def write(program: ClusterProgram, codes: Sequence[int]) -> list[str]:
    lines = [f"scale: {inline(program.scale)}", "centres:"]
    for centre_number, (centre, label) in enumerate(zip(program.centres, program.labels, strict=True), 1):
        entry = {"class": codes[label], "at": centre}
        lines.append(f"  {centre_number}: {inline(entry)}")
    return lines


def for_readers(program: ClusterProgram, vocabulary: Vocabulary) -> dict[str, list[str]]:
    """A cluster model's canonical lines need no replacing."""
    return {}
