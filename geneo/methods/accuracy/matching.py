"""Which class of a map stands for which class of its reference."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from geneo.errors import GeneoError, concerning, listing
from geneo.legend import Legend, MapClass, find_class, mask_legend, name_key, select_classes, whole_number

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Side:
    """A map or a reference. `feature` is set for a mask from geneo; `coded` is False if its codes are made up."""

    name: str
    legend: Legend
    feature: Legend | None = None
    coded: bool = True

    @property
    def binary(self) -> bool:
        return self.coded and {entry.code for entry in self.legend} <= {0, 1}


@dataclass(frozen=True)
class Matching:
    """Common classes, and the place among them of each code of either side."""

    legend: Legend
    map_index: dict[int, int]
    reference_index: dict[int, int]


def _by_name(mapped: Side, reference: Side) -> dict[int, MapClass]:
    """The common class of each map code: the reference's of that name where both have names, else of that code."""
    theirs = {entry.code: entry for entry in reference.legend}
    named = {name_key(entry.name): entry for entry in reference.legend if entry.name}
    shared = {
        entry.code: named[name_key(entry.name)]
        for entry in mapped.legend
        if entry.name and name_key(entry.name) in named
    }
    if not shared and not reference.coded:
        raise GeneoError(
            f"{reference.name}: names its classes ({listing(entry.title for entry in reference.legend)}), and "
            f"{mapped.name} has none of those names; use --field with a numeric field, or --class for a mask"
        )
    if not shared and named and any(entry.name for entry in mapped.legend):
        log.warning("%s and %s share no class name, so classes are matched by code", mapped.name, reference.name)
    if not named and any(entry.name for entry in mapped.legend):
        log.info("%s has no class names, so classes are matched by code: %s", reference.name, listing(mapped.legend))
    spare = itertools.count(max(entry.code for entry in mapped.legend + reference.legend) + 1)
    common = dict(shared)
    for entry in mapped.legend:
        other = theirs.get(entry.code)
        if entry.code in shared:
            continue
        if other and shared and (other in shared.values() or (entry.name and other.name) or not reference.coded):
            common[entry.code] = replace(entry, code=next(spare), name=entry.title)
        else:
            common[entry.code] = replace(other or entry, name=(other and other.name) or entry.name)
    colours = {entry.code: entry.colour for entry in mapped.legend}
    return {code: replace(entry, colour=colours[code] or entry.colour) for code, entry in common.items()}


def _same(first: MapClass, second: MapClass) -> bool:
    return name_key(first.name) == name_key(second.name) if first.name and second.name else first.code == second.code


def _one_feature(mapped: Side, reference: Side, words: Sequence[str]) -> Matching:
    is_mask = mapped.feature is not None or (mapped.binary and not any(entry.name for entry in mapped.legend))
    common = {} if is_mask else _by_name(mapped, reference)
    if not reference.coded:  # a number can only mean one of the map's codes
        own = mapped.feature if is_mask else mapped.legend
        words = [entry.title if (entry := find_class(own or (), word)) else word for word in words]
        if numbers := [word for word in words if whole_number(word) is not None]:
            raise GeneoError(
                f"{reference.name}: has names but no codes, so {numbers[0]} means nothing; give --class a name"
            )
    with concerning(reference.name):
        known = {entry.code: entry for entry in (*reference.legend, *common.values())}
        # A mask knows the names of its classes even where the reference has only their codes.
        known |= {c.code: c for c in mapped.feature or () if reference.coded and not known.get(c.code, c).name}
        chosen = select_classes(tuple(known.values()), words)
    true = {entry.code for entry in chosen}
    if (
        mapped.feature
        and not reference.binary
        and not any(_same(own, asked) for own in mapped.feature for asked in chosen)
    ):
        log.warning("%s was made to map class %s, not %s", mapped.name, listing(mapped.feature), listing(chosen))
    if true.isdisjoint(entry.code for entry in reference.legend):
        if true.isdisjoint(entry.code for entry in (*common.values(), *(mapped.feature or ()))) and not (
            is_mask and true == {1}
        ):
            raise GeneoError(
                f"{reference.name}: has no class {listing(chosen)}; give --class one of {listing(reference.legend)}"
            )
        log.warning(
            "%s has no pixel of class %s; it has %s", reference.name, listing(chosen), listing(reference.legend)
        )
    return Matching(
        mask_legend(chosen),
        {entry.code: int(entry.code == 1 if is_mask else common[entry.code].code in true) for entry in mapped.legend},
        {entry.code: int(entry.code in true) for entry in reference.legend},
    )


def match_classes(mapped: Side, reference: Side, words: Sequence[str]) -> Matching:
    """`words` are those of --class, which turns both sides into masks."""
    if reference.feature is not None and mapped.feature is None and not mapped.binary:
        turned = match_classes(reference, mapped, words)
        return Matching(turned.legend, turned.reference_index, turned.map_index)
    if reference.feature is not None and mapped.feature is not None:
        words = ()  # two masks are already true and false
    if not words and mapped.feature is not None and not reference.binary:
        named = any(entry.name for entry in reference.legend)
        words = [entry.title if named else str(entry.code) for entry in mapped.feature]
        if not words:
            raise GeneoError(f"{mapped.name}: is a mask; say with --class which of {listing(reference.legend)} it maps")
        log.info("%s is a mask of class %s, and is compared with that", mapped.name, listing(words))
    if words:
        return _one_feature(mapped, reference, words)
    if mapped.feature is not None:  # the names of a mask's 0 and 1 are not class names
        return Matching(mapped.legend, {0: 0, 1: 1}, {0: 0, 1: 1})
    common = _by_name(mapped, reference)
    merged = {entry.code: entry for entry in (*reference.legend, *common.values())}
    index = {code: place for place, code in enumerate(sorted(merged))}
    return Matching(
        tuple(merged[code] for code in index),
        {code: index[entry.code] for code, entry in common.items()},
        {entry.code: index[entry.code] for entry in reference.legend},
    )
