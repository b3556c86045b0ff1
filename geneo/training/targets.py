"""What a model is to map: every class of the labels, or one feature against the rest."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, listing
from geneo.legend import Legend, MapClass, codes_of, is_map_code, mask_legend, select_classes
from geneo.training.scanning import ON_NODATA, LabelCounts

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Targets:
    """Either the `classes` of a class map, or the label classes that are a mask's `feature`."""

    classes: Legend = ()
    feature: Legend = ()

    @property
    def legend(self) -> Legend:
        return self.classes or mask_legend(self.feature)

    def indices(self, codes: Array) -> Array:
        """The class index of each label code."""
        if self.feature:
            return np.isin(codes, codes_of(self.feature)).astype(np.uint8)
        return np.searchsorted(codes_of(self.classes), codes).astype(np.uint8)


def _require_true_and_false(feature: Legend, usable: Legend, hint: str) -> None:
    absent = [entry for entry in feature if entry not in usable]
    if len(absent) == len(feature):
        raise GeneoError(
            f"has no true pixels, of class {listing(feature)}{hint}; give --class one of {listing(usable)}"
        )
    if set(usable) <= set(feature):
        raise GeneoError(f"has no false pixels{hint}; label some other ground, or give it a class with --background 0")
    if absent:
        log.warning("--class names %s, which no usable pixel has", listing(absent))


def _require_mappable(usable: Legend, hint: str) -> None:
    if codes_of(usable) == [0]:
        raise GeneoError(f"has only class 0, and so no true pixels{hint}; label the feature with another code")
    if len(usable) == 1:
        raise GeneoError(
            f"has only class {usable[0]}, and so no false pixels{hint}; label a second class, or add --background 0"
        )
    for code in codes_of(usable):
        if not is_map_code(code):
            raise GeneoError(
                f"has the class {code}, and a map's codes are limited to 0 to {limits.CLASS_CODE:,}; "
                f"recode it, or add --unlabelled {code}"
            )


def choose_targets(
    labelled: Legend, known: Mapping[int, MapClass], words: Sequence[str], counts: LabelCounts
) -> Targets:
    """`labelled` are the classes that occur, `known` all that the files describe, and `words` those of --class."""
    usable = tuple(entry for entry in labelled if counts.usable[entry.code])
    unusable = [entry for entry in labelled if entry not in usable]
    hint = ""
    if unusable:
        hint = f" ({counts.dropped[ON_NODATA]:,} lie on nodata or masked ground; see --qa)"

    if not words and codes_of(usable) == [0, 1]:
        words = ["1"]
    if words:
        only_named = tuple(entry for entry in known.values() if entry.name and entry not in labelled)
        feature = select_classes(labelled + only_named, words)
        _require_true_and_false(feature, usable, hint)
        return Targets(feature=feature)

    _require_mappable(usable, hint)
    if unusable:
        log.warning("class %s has no usable pixel and cannot be mapped", listing(sorted(unusable, key=str)))
    return Targets(classes=usable)
