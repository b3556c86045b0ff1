"""Finds the distinct class codes in an array of labels, and each pixel's index among them."""

from typing import NamedTuple

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError
from geneo.legend.classes import is_map_code
from geneo.options.sources import Source

UNKNOWN = -(2**31)  # the code of a pixel without a label
USUAL_BLANKS = (255, 65535)  # what other tools write where they have no class
NOT_AMOUNTS = "geneo maps classes, not amounts such as percentages or heights, so bin those into a few ranges first"


class CodeIndex(NamedTuple):
    """An array's distinct codes in rising order, and for each pixel, flattened, the index of its code among them."""

    codes: list[int]
    code_index: Array


def require_few_classes(count: int, path: Source) -> None:
    if count > limits.CLASSES:
        raise GeneoError(f"{path}: has over {limits.CLASSES} different values, the limit for classes; {NOT_AMOUNTS}")


def _index_by_counting(codes: Array) -> CodeIndex:
    """Index an array that holds only UNKNOWN and codes from 0 to the limit. Unlike np.unique, this needs no sort."""
    slot = np.maximum(codes + 1, 0, dtype=np.intp)  # UNKNOWN gets 0
    is_used = np.bincount(slot) > 0
    index_of_slot = np.cumsum(is_used) - 1
    distinct = [UNKNOWN if used == 0 else used - 1 for used in np.flatnonzero(is_used).tolist()]
    return CodeIndex(distinct, index_of_slot.take(slot))


def index_codes(codes: Array, path: Source) -> CodeIndex:
    """Index the distinct codes of an array, and refuse too many. `path` names their file in that message."""
    codes = codes.reshape(-1)
    has_negative_code = ((codes < 0) & (codes != UNKNOWN)).any()
    if codes.max() <= limits.CLASS_CODE and not has_negative_code:
        index = _index_by_counting(codes)
    else:
        distinct, code_index = np.unique(codes, return_inverse=True)
        index = CodeIndex(distinct.tolist(), code_index)
    require_few_classes(len(index.codes) - index.codes.count(UNKNOWN), path)
    return index


def require_map_code(code: int) -> None:
    """Refuse a class of the labels whose code a map cannot hold. The caller names the file."""
    if not is_map_code(code):
        raise GeneoError(
            f"has the class {code}, and a map's codes are limited to 0 to {limits.CLASS_CODE:,}; "
            f"recode it, or add --unlabelled {code}"
        )
