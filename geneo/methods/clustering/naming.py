"""From cluster numbers to classes: by a table, by the majority of a reference, or each as its own."""

import logging
from collections import Counter
from collections.abc import Mapping, Sequence

from geneo.errors import UsageError, listing
from geneo.legend import Legend, MapClass, class_named, whole_number
from geneo.options import as_words

log = logging.getLogger(__name__)


def parse_names(pairs: Sequence[tuple[str, str]], count: int) -> dict[int, str]:
    """The class of each cluster (from 1), from pairs such as ('forest', '1,4') or ('1', 'forest')."""
    names: dict[int, str] = {}
    for key, value in pairs:
        numbered = all(whole_number(word) is not None for word in as_words(key))
        clusters, name = (key, value) if numbered else (value, key)
        for word in as_words(clusters):
            number = whole_number(word)
            if number is None or not 1 <= number <= count:
                raise UsageError(f"names: there is no cluster '{word}'; write NAME=1,2 with numbers from 1 to {count}")
            if number in names:
                raise UsageError(f"names: cluster {number} is named twice; keep one name")
            names[number] = name.strip()
    return names


def name_clusters(
    count: int, table: Mapping[int, str], votes: Sequence[Counter[int]], reference: Legend
) -> list[MapClass]:
    """Each cluster's class. `votes` count each cluster's pixels by code of the reference; the table wins over them."""
    if not table and not reference:
        return [MapClass(number, f"cluster {number}") for number in range(1, count + 1)]
    known, by_code = list(reference), {entry.code: entry for entry in reference}
    found: dict[int, MapClass] = {}
    for number, name in sorted(table.items(), key=lambda item: whole_number(item[1]) is None):
        known.append(found.setdefault(number, class_named(name, known)))
    for number, ballot in enumerate(votes, 1):
        if ballot:
            found.setdefault(number, by_code[min(ballot, key=lambda code: (-ballot[code], code))])
    if nameless := [number for number in range(1, count + 1) if number not in found]:
        log.warning("no label or name for cluster %s, so it stays a class of its own; see --names", listing(nameless))
    for number in nameless:
        known.append(found.setdefault(number, class_named(f"cluster {number}", known)))
    return [found[number] for number in range(1, count + 1)]
