"""Whether a scene's bands are the ones that a model was trained on."""

import logging
from collections.abc import Sequence

from geneo.bands import OTHER_ROLES, ROLES, STORED, BandInfo
from geneo.errors import GeneoError, listing

log = logging.getLogger(__name__)


def _role(info: BandInfo) -> str | None:
    name = (info.name or "").lower()
    return info.role or (name if name in ROLES + OTHER_ROLES else None)


def _disagreement(expected: BandInfo, found: BandInfo) -> str | None:
    """A difference that a Landsat product proves, with its remedy."""
    wanted, given = _role(expected), _role(found)
    if (expected.role or found.role) and wanted and given and wanted != given:
        return f"is {given}, but was {wanted} in training; order the bands with --bands"
    if expected.unit and found.unit and expected.unit != found.unit:
        remedy = "give the product's folder or MTL file" if found.unit == STORED else "use the same kind of product"
        return f"is in {found.unit}, but was in {expected.unit} in training; {remedy}, or retrain"
    return None


def _doubt(expected: Sequence[BandInfo], found: Sequence[BandInfo], reads: Sequence[int]) -> str | None:
    """A difference that names or dates suggest, with its remedy."""
    trained = [(_role(info) or info.name or "").lower() for info in expected]
    for band in reads:
        was, now = expected[band], found[band]
        name = (_role(now) or now.name or "").lower()
        if name and name != trained[band] and name in trained:
            place = f"which was band {trained.index(name) + 1} in training"
            return f"band {band + 1} is named {now.role or now.name}, {place}; check the order, or set it with --bands"
        if was.date and now.date and was.date != now.date:
            return "the dates seem to be in another order than in training; check the order of the files"
    return None


def check_bands(
    expected: Sequence[BandInfo], found: Sequence[BandInfo], reads: Sequence[int], scene: str, force: bool = False
) -> str | None:
    """Refuse bands that are known to be wrong, and warn of and return a mere doubt. Only `reads` matter."""
    if len(found) != len(expected):
        names = [info.role or info.name for info in expected]
        raise GeneoError(
            f"{scene}: has {len(found)} band{'s' * (len(found) != 1)}, but the model needs {len(expected)}"
            f"{f' ({listing(names)})' if all(names) else ''}; give all of its files, or pick with --bands"
        )
    causes = [f"band {band + 1} {cause}" for band in reads if (cause := _disagreement(expected[band], found[band]))]
    if causes and not force:
        raise GeneoError(f"{scene}: {causes[0]}")
    if doubt := causes[0] if causes else _doubt(expected, found, reads):
        log.warning("%s: %s", scene, doubt)
    return None if force else doubt
