"""One set of classes for several label files, in which one name has one code throughout."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from geneo.errors import GeneoError
from geneo.labels.labels import Labels
from geneo.legend import MapClass, name_key, near_namesakes

log = logging.getLogger(__name__)


@dataclass
class SharedLegend:
    """`recodings` turn each label file's codes into the shared ones, where they differ."""

    known: dict[int, MapClass] = field(default_factory=dict)
    recodings: dict[Labels, dict[int, int]] = field(default_factory=dict)

    @property
    def code_by_name(self) -> dict[str, int]:
        return {name_key(entry.name): code for code, entry in self.known.items() if entry.name}

    def _code_for(self, entry: MapClass, labels: Labels, code_by_name: dict[str, int]) -> int:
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
        code_by_name = self.code_by_name
        self.recodings[labels] = {}
        for earlier, own in near_namesakes(itertools.product(self.known.values(), labels.known.values())):
            log.warning(
                "%s has the class '%s' and another label file '%s'; if they are one, spell them alike",
                labels.path,
                own,
                earlier,
            )
        for entry in labels.legend(labels.known):
            code = self._code_for(entry, labels, code_by_name)
            if code != entry.code:
                self.recodings[labels][entry.code] = code
            if code not in self.known or not self.known[code].name:
                self.known[code] = replace(entry, code=code)


def _has_unmatched_names(labels: Labels, shared: SharedLegend) -> bool:
    """Whether it has several classes, with names alone, and some that no other file has given a code."""
    own = [entry for entry in labels.known.values() if entry.code != labels.background]
    if labels.has_codes or len(own) < 2:
        return False
    return any(name_key(entry.title) not in shared.code_by_name for entry in own)


def merge_legends(label_files: Sequence[Labels]) -> SharedLegend:
    nameless = [labels for labels in label_files if not labels.named_codes]
    shared = SharedLegend()
    # Real codes come first, so that made-up ones give way to them.
    for labels in sorted(label_files, key=lambda labels: not labels.has_codes):
        if nameless and _has_unmatched_names(labels, shared):
            raise GeneoError(
                f"{labels.path}: has class names but no codes, and {nameless[0].path} has codes but no names, so they "
                "cannot be matched; add a numeric field with those codes"
            )
        shared.add(labels)
    return shared
