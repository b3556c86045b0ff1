"""The field of a sample in which someone has entered each point's true class, by the map's names or codes."""

import itertools
from collections.abc import Sequence

from geneo.legend import Legend, MapClass, find_class, name_key, next_code, whole_number


def _class_meant(word: str, map_classes: Legend) -> MapClass | None:
    entry = find_class(map_classes, word)
    code = whole_number(word)
    if entry is None and code is not None:
        return MapClass(code)
    return entry


def in_the_maps_terms(words: Sequence[str], map_classes: Legend) -> dict[str, MapClass] | None:
    """The class for each word. Any other name gets a new code. None unless some word is one of the map's names."""
    map_names = {name_key(entry.name) for entry in map_classes if entry.name}
    if map_names.isdisjoint(map(name_key, words)):
        return None
    distinct = sorted(set(words) - {""})
    meant = {word: entry for word in distinct if (entry := _class_meant(word, map_classes))}
    free_codes = itertools.count(next_code([*map_classes, *meant.values()]))
    others: dict[str, MapClass] = {}
    for word in distinct:
        if word not in meant:
            if name_key(word) not in others:
                others[name_key(word)] = MapClass(next(free_codes), word)
            meant[word] = others[name_key(word)]
    return meant
