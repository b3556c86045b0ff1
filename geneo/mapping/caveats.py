"""Passes on the caveats that maps record, from the commands that read those maps to their own results."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Sequence

from geneo.errors import listing
from geneo.options.sources import as_source
from geneo.raster.files import RasterFile
from geneo.raster.tags import tagged_caveats
from geneo.scene.in_memory.renaming import in_message, short_name
from geneo.text.columns import printable

log = logging.getLogger(__name__)

_MOST_NAMES = 4  # of the maps that share one caveat


def short_names(files: Sequence[RasterFile]) -> list[str]:
    """What a caveat calls each map: its file's name, or its path if two of the maps have one name."""
    names = [short_name(as_source(file.name)) for file in files]
    return names if len(set(names)) == len(names) else [in_message(file.name) for file in files]


def pass_on_caveats(maps: Iterable[RasterFile]) -> tuple[str, ...]:
    """Warn of the caveats that these maps record, and return them, each after the names of the maps that have it.

    A caveat that one map took over from another of them is given once.
    """
    files = list(dict.fromkeys(maps))
    owners = defaultdict(list)
    for file, name in zip(files, short_names(files), strict=True):
        for caveat in tagged_caveats(file):
            owners[caveat].append(name)
    endings = tuple(f": {caveat}" for caveat in owners)
    own = [caveat for caveat in owners if not caveat.endswith(endings)]
    caveats = tuple(f"{listing(owners[caveat], _MOST_NAMES)}: {caveat}" for caveat in own)
    for caveat in caveats:
        log.warning("%s", caveat)
    return caveats


def caveat_lines(caveats: Sequence[str]) -> list[str]:
    """The lines that follow a result's figures, so that a log which holds the figures holds their caveats too."""
    return [f"caveat: {printable(caveat)}" for caveat in caveats]
