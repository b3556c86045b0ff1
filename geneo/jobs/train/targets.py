"""Deciding what a model is to map: every class of the labels, or one feature against the rest.

When there are several label files, their classes are first merged into one legend.
"""

import itertools
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError, listing
from geneo.jobs.train.scanning import ON_NODATA, LabelCounts
from geneo.labels.codes import require_map_code
from geneo.labels.labels import Labels
from geneo.legend.classes import (
    OTHER,
    Legend,
    MapClass,
    codes_of,
    mask_legend,
    name_key,
    select_classes,
)
from geneo.legend.masks import other_class
from geneo.legend.misspellings import nearly_equal_names
from geneo.options.values import Named

log = logging.getLogger(__name__)


@dataclass
class SharedLegend:
    """The classes of all the label files, with one code for each class.

    `known` holds the classes by shared code. `recodings` turns each label file's codes into the shared ones, where they
    differ.
    """

    known: dict[int, MapClass] = field(default_factory=dict)
    recodings: dict[Labels, dict[int, int]] = field(default_factory=dict)

    @property
    def code_by_name(self) -> dict[str, int]:
        return {name_key(entry.name): code for code, entry in self.known.items() if entry.name}

    def _code_for(self, entry: MapClass, labels: Labels, code_by_name: dict[str, int]) -> int:
        """The shared code for a class of one label file. Classes of the same name get the same code."""
        if entry.name is None:
            return entry.code
        code = code_by_name.get(name_key(entry.name), entry.code)
        holder = self.known.get(code)
        if holder is None or holder.name is None or name_key(holder.name) == name_key(entry.name):
            return code
        if labels.has_codes:
            raise GeneoError(
                f"{labels.path}: class {entry.code} is '{entry.name}' here but '{holder.name}' in another "
                "label file; give each class one code and one name"
            )
        return next(free for free in itertools.count(1) if free not in self.known and free not in labels.known)

    def add(self, labels: Labels) -> None:
        """Add the classes of one label file, and record how its codes translate to the shared ones."""
        code_by_name = self.code_by_name
        self.recodings[labels] = {}
        for earlier_name, new_name in nearly_equal_names(itertools.product(self.known.values(), labels.known.values())):
            log.warning(
                "%s has the class '%s' and another label file '%s'; if they are one, spell them alike",
                labels.path,
                new_name,
                earlier_name,
            )
        for entry in labels.legend(labels.known):
            code = self._code_for(entry, labels, code_by_name)
            if code != entry.code:
                self.recodings[labels][entry.code] = code
            if code not in self.known or not self.known[code].name:
                self.known[code] = replace(entry, code=code)


def _has_unmatched_names(labels: Labels, shared: SharedLegend) -> bool:
    """Whether a label file names several classes without codes, and at least one name is not in `shared` yet."""
    classes = [entry for entry in labels.known.values() if entry.code != labels.background]
    if labels.has_codes or len(classes) < 2:
        return False
    return any(name_key(entry.title) not in shared.code_by_name for entry in classes)


def merge_legends(label_files: Sequence[Labels]) -> SharedLegend:
    """Merge the classes of the label files into one legend, matching them by name, or by code if they have none."""
    nameless = [labels for labels in label_files if not labels.named_codes]
    shared = SharedLegend()
    # Files that have codes come first, so that they keep them. Codes that geneo made up for names can be changed.
    for labels in sorted(label_files, key=lambda labels: not labels.has_codes):
        if nameless and _has_unmatched_names(labels, shared):
            raise GeneoError(
                f"{labels.path}: has class names but no codes, and {nameless[0].path} has codes but no names, so they "
                "cannot be matched; add a numeric field with those codes"
            )
        shared.add(labels)
    return shared


@dataclass(frozen=True)
class Targets:
    """The classes that a model is to map.

    For a class map they are `classes`. For a mask, `feature` holds the label classes that count as true, and all others
    count as false, and make up the class `other`. Only one of `classes` and `feature` is set.
    """

    classes: Legend = ()
    feature: Legend = ()
    other: MapClass = OTHER

    @property
    def legend(self) -> Legend:
        return self.classes or mask_legend(self.feature, self.other)

    def indices(self, codes: Array) -> Array:
        """The index in `legend` of each label code."""
        if self.feature:
            return np.isin(codes, codes_of(self.feature)).astype(np.uint8)
        return np.searchsorted(codes_of(self.classes), codes).astype(np.uint8)


def _require_true_and_false(feature: Legend, usable: Legend, hint: str) -> None:
    """Refuse a mask's feature unless there are usable pixels both in it and outside it."""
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
    """Refuse the labels of a class map if they have only one class, or a code that a map cannot hold."""
    if codes_of(usable) == [0]:
        raise GeneoError(f"has only class 0, and so no true pixels{hint}; label the feature with another code")
    if len(usable) == 1:
        raise GeneoError(
            f"has only class {usable[0]}, and so no false pixels{hint}; label a second class, or add --background 0"
        )
    for code in codes_of(usable):
        require_map_code(code)


def choose_targets(
    labelled: Legend,
    known: Mapping[int, MapClass],
    requested: Sequence[str],
    counts: LabelCounts,
    class_names: Named | None,
) -> Targets:
    """Decide between a mask and a class map, and check that the labels are enough to train it.

    `labelled` are the classes that occur in the labels, and `known` are all that the label files describe. `requested`
    are the names or codes given with --class. They make the model a mask, as do labels of just 0 and 1.
    """
    usable = tuple(entry for entry in labelled if counts.usable[entry.code])
    unusable = [entry for entry in labelled if entry not in usable]
    hint = ""
    if unusable:
        hint = f" ({counts.dropped[ON_NODATA]:,} lie on nodata or masked ground; see --qa)"

    if not requested and codes_of(usable) == [0, 1]:
        requested = ["1"]
    if requested:
        only_named = tuple(entry for entry in known.values() if entry.name and entry not in labelled)
        feature = select_classes(labelled + only_named, requested)
        _require_true_and_false(feature, usable, hint)
        false_classes = tuple(entry for entry in labelled if entry not in feature)
        return Targets(feature=feature, other=other_class(feature, false_classes, class_names))

    _require_mappable(usable, hint)
    if unusable:
        log.warning("class %s has no usable pixel and cannot be mapped", listing(sorted(unusable, key=str)))
    return Targets(classes=usable)
