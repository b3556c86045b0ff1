"""Matches the classes of a map with those of its reference, by name where possible and otherwise by code."""

import itertools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

from geneo.errors import GeneoError, concerning, listing
from geneo.legend.classes import (
    OTHER,
    Legend,
    MapClass,
    as_other,
    codes_of,
    find_class,
    index_by_code,
    mask_legend,
    name_key,
    names_of,
    next_code,
    select_classes,
    whole_number,
)
from geneo.legend.misspellings import nearly_equal_names

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class ClassSet:
    """The classes of one of the two things being compared: the map or its reference.

    `has_codes` is False if the file has only class names, so that geneo made the codes up. `feature` is None unless the
    file is a mask from geneo. It then holds the classes that the mask's 1 stands for, and is empty if they are unknown.
    `other_name` is what the class 0 of a mask is called, by which it is still known once overlays have added classes.
    """

    name: str
    legend: Legend
    feature: Legend | None = None
    has_codes: bool = True
    other_name: str = OTHER.title

    @property
    def other(self) -> MapClass | None:
        """The class 0 of a mask from geneo, with or without overlays. It stands for whatever is not the feature."""
        for entry in self.legend:
            if entry.code == 0 and (self.is_geneo_mask or entry.name == self.other_name):
                return entry
        return None

    @property
    def is_geneo_mask(self) -> bool:
        return self.feature is not None

    @property
    def is_binary(self) -> bool:
        return self.has_codes and set(codes_of(self.legend)) <= {0, 1}

    @property
    def has_names(self) -> bool:
        return any(names_of(self.legend))

    @property
    def is_mask(self) -> bool:
        return self.is_geneo_mask or (self.is_binary and not self.has_names)


@dataclass(frozen=True)
class Matching:
    """The common legend of a map and its reference, and the index in it of each code of either.

    If both were reduced to masks, `feature` holds the classes that their 1 stands for.
    """

    legend: Legend
    map_index: dict[int, int]
    reference_index: dict[int, int]
    feature: Legend | None = None


def _namesakes(mapped: ClassSet, reference: ClassSet) -> dict[int, MapClass]:
    """The reference's class of the same name, for each code of the map that has one.

    The classes 0 of two masks count as namesakes, whatever they are called.
    """
    by_name = {name_key(entry.name): entry for entry in reference.legend if entry.name}
    namesakes = {
        entry.code: by_name[name_key(entry.name)]
        for entry in mapped.legend
        if entry.name and name_key(entry.name) in by_name
    }
    if namesakes and mapped.other and reference.other and reference.other not in namesakes.values():
        namesakes.setdefault(0, reference.other)
    return namesakes


def _explain_matching_by_code(mapped: ClassSet, reference: ClassSet) -> None:
    """Tell the user that classes are matched by code, or raise an error if the reference has no codes."""
    if not reference.has_codes:
        raise GeneoError(
            f"{reference.name}: names its classes ({listing(entry.title for entry in reference.legend)}), and "
            f"{mapped.name} has none of those names; leave out a stray word with --unlabelled, "
            "use --field with a numeric field, or --class for a mask"
        )
    if mapped.has_names and reference.has_names:
        log.warning("%s and %s share no class name, so classes are matched by code", mapped.name, reference.name)
    elif mapped.has_names:
        log.info("%s has no class names, so classes are matched by code: %s", reference.name, listing(mapped.legend))


def _warn_of_near_misses(mapped: ClassSet, reference: ClassSet, namesakes: dict[int, MapClass]) -> None:
    """Warn of pairs of classes that were not matched by name, but may be the same class.

    Either their names nearly match, or they share a code while every pair that was matched by name shares its code too.
    """
    only_in_map = [entry for entry in mapped.legend if entry.name and entry.code not in namesakes]
    only_in_reference = [entry for entry in reference.legend if entry.name and entry not in namesakes.values()]
    pairs = list(itertools.product(only_in_map, only_in_reference))
    suspects = list(nearly_equal_names(pairs))
    if namesakes and reference.has_codes and all(code == entry.code for code, entry in namesakes.items()):
        suspects += [(first.title, second.title) for first, second in pairs if first.code == second.code]
    for first, second in dict.fromkeys(suspects):
        log.warning(
            "%s has the class '%s' and %s has '%s', which are not matched by name; if they are one, spell them alike",
            mapped.name,
            first,
            reference.name,
            second,
        )


def _common_classes(mapped: ClassSet, reference: ClassSet) -> dict[int, MapClass]:
    """The class in the common legend for each code of the map.

    It is the reference's class of the same name if there is one, and otherwise its class of the same code.
    """
    namesakes = _namesakes(mapped, reference)
    _warn_of_near_misses(mapped, reference, namesakes)
    if not namesakes:
        _explain_matching_by_code(mapped, reference)
    by_code = {entry.code: entry for entry in reference.legend}
    spare_codes = itertools.count(next_code(mapped.legend + reference.legend))

    def shares_only_its_code(map_class: MapClass, reference_class: MapClass) -> bool:
        """Whether two classes with one code are different. If others match by name, the code may be a coincidence."""
        if not namesakes:
            return False
        return (
            reference_class in namesakes.values()
            or bool(map_class.name and reference_class.name)
            or not reference.has_codes
        )

    def counterpart(map_class: MapClass) -> MapClass:
        if map_class.code in namesakes:
            return namesakes[map_class.code]
        reference_class = by_code.get(map_class.code)
        if reference_class is None:
            return map_class
        if shares_only_its_code(map_class, reference_class):
            return replace(map_class, code=next(spare_codes), name=map_class.title)
        return replace(reference_class, name=reference_class.name or map_class.name)

    common = {}
    for map_class in mapped.legend:
        entry = counterpart(map_class)
        common[map_class.code] = replace(entry, colour=map_class.colour or entry.colour)
    return common


def _is_same_class(first: MapClass, second: MapClass) -> bool:
    if first.name and second.name:
        return name_key(first.name) == name_key(second.name)
    return first.code == second.code


def _are_same_classes(first: Legend, second: Legend) -> bool:
    return len(first) == len(second) and all(any(_is_same_class(entry, other) for other in second) for entry in first)


def _as_names(words: Sequence[str], mapped: ClassSet, reference: ClassSet) -> list[str]:
    """Turn the values of --class into names, for a reference that has no codes.

    A number can then only be the code of one of the map's classes.
    """
    map_classes = (mapped.feature or ()) if mapped.is_mask else mapped.legend
    names = []
    for word in words:
        entry = find_class(map_classes, word)
        name = entry.title if entry else word
        if whole_number(name) is not None:
            raise GeneoError(f"{reference.name}: has names but no codes, so {name} means nothing; give --class a name")
        names.append(name)
    return names


def _true_classes(words: Sequence[str], mapped: ClassSet, reference: ClassSet, common: dict[int, MapClass]) -> Legend:
    """The classes that --class names, looked up in both the reference and the map."""
    known = {entry.code: entry for entry in (*reference.legend, *common.values())}
    if not reference.has_codes:
        words = _as_names(words, mapped, reference)
    else:
        # A mask knows the names of its classes even where the reference has only their codes.
        for entry in mapped.feature or ():
            if not known.get(entry.code, entry).name:
                known[entry.code] = entry
    with concerning(reference.name):
        return select_classes(tuple(known.values()), words)


def _check_true_classes(chosen: Legend, mapped: ClassSet, reference: ClassSet, common: dict[int, MapClass]) -> None:
    """Warn if the chosen classes are not those that a mask maps, or if the reference lacks them.

    A class that the map does not know either is an error.
    """
    feature = mapped.feature or ()
    is_what_it_maps = any(_is_same_class(map_class, asked) for map_class in feature for asked in chosen)
    if feature and not is_what_it_maps and not reference.is_binary:
        log.warning("%s was made to map class %s, not %s", mapped.name, listing(feature), listing(chosen))

    codes = set(codes_of(chosen))
    if not codes.isdisjoint(codes_of(reference.legend)):
        return
    map_knows_them = not codes.isdisjoint(codes_of([*common.values(), *feature]))
    means_the_masks_own_1 = mapped.is_mask and codes == {1}
    if not map_knows_them and not means_the_masks_own_1:
        raise GeneoError(
            f"{reference.name}: has no class {listing(chosen)}; give --class one of {listing(reference.legend)}"
        )
    log.warning("%s has no pixel of class %s; it has %s", reference.name, listing(chosen), listing(reference.legend))


def _shared_other(mapped: ClassSet, reference: ClassSet) -> MapClass:
    """The class 0 of two masks: the first that was given a name or a colour."""
    others = [as_other(each.other) for each in (mapped, reference) if each.is_geneo_mask and each.other]
    return next((other for other in others if other != OTHER), OTHER)


def _match_as_masks(mapped: ClassSet, reference: ClassSet, words: Sequence[str]) -> Matching:
    """Reduce the map and the reference to masks, whose 1 stands for the classes that `words` name."""
    common = {} if mapped.is_mask else _common_classes(mapped, reference)
    chosen = _true_classes(words, mapped, reference, common)
    _check_true_classes(chosen, mapped, reference, common)

    true_codes = codes_of(chosen)
    if mapped.is_mask:
        map_index = {code: int(code == 1) for code in codes_of(mapped.legend)}
    else:
        map_index = {code: int(entry.code in true_codes) for code, entry in common.items()}
    reference_index = {code: int(code in true_codes) for code in codes_of(reference.legend)}
    return Matching(mask_legend(chosen, _shared_other(mapped, reference)), map_index, reference_index, chosen)


def _match_all_classes(mapped: ClassSet, reference: ClassSet) -> Matching:
    common = _common_classes(mapped, reference)
    by_code = {entry.code: entry for entry in (*reference.legend, *common.values())}
    legend = tuple(by_code[code] for code in sorted(by_code))
    index = index_by_code(legend)
    return Matching(
        legend,
        map_index={code: index[entry.code] for code, entry in common.items()},
        reference_index={code: index[code] for code in codes_of(reference.legend)},
    )


def _trained_class_words(mask: ClassSet, reference: ClassSet) -> list[str]:
    """The values of --class that would select the classes that the mask was trained on."""
    if not mask.feature:
        raise GeneoError(f"{mask.name}: is a mask; say with --class which of {listing(reference.legend)} it maps")
    words = [entry.title if reference.has_names else str(entry.code) for entry in mask.feature]
    log.info(
        "%s is a mask of class %s, so the reference is read as that class against all others", mask.name, listing(words)
    )
    return words


def match_classes(mapped: ClassSet, reference: ClassSet, words: Sequence[str]) -> Matching:
    """Match the classes of a map with those of its reference.

    `words` are the values of --class. If there are any, both legends are reduced to masks of those classes.
    """
    if reference.is_geneo_mask and not mapped.is_geneo_mask and not mapped.is_binary:
        swapped = match_classes(reference, mapped, words)
        return replace(swapped, map_index=swapped.reference_index, reference_index=swapped.map_index)

    are_both_masks = reference.is_geneo_mask and mapped.is_geneo_mask  # then --class has nothing to select
    if mapped.feature and reference.feature and not _are_same_classes(mapped.feature, reference.feature):
        log.warning(
            "%s is a mask of class %s, and %s of class %s; check that they mean the same",
            mapped.name,
            listing(mapped.feature),
            reference.name,
            listing(reference.feature),
        )
    if words and not are_both_masks:
        return _match_as_masks(mapped, reference, words)
    if not mapped.is_geneo_mask:
        return _match_all_classes(mapped, reference)
    if not reference.is_binary:
        return _match_as_masks(mapped, reference, _trained_class_words(mapped, reference))
    # The names of a mask's 0 and 1 are not class names, so they are not matched.
    legend = (_shared_other(mapped, reference), *mapped.legend[1:])
    return Matching(legend, map_index={0: 0, 1: 1}, reference_index={0: 0, 1: 1}, feature=mapped.feature)
