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


def check_bands(
    expected: Sequence[BandInfo], found: Sequence[BandInfo], reads: Sequence[int], scene: str, force: bool = False
) -> None:
    """Refuse bands that are known to be wrong, and warn of those that seem to be. Only those in `reads` matter."""
    if len(found) != len(expected):
        names = [info.role or info.name for info in expected]
        raise GeneoError(
            f"{scene}: has {len(found)} band{'s' * (len(found) != 1)}, but the model needs {len(expected)}"
            f"{f' ({listing(names)})' if all(names) else ''}; give all of its files, or pick with --bands"
        )
    for band in reads:
        if cause := _disagreement(expected[band], found[band]):
            if not force:
                raise GeneoError(f"{scene}: band {band + 1} {cause}")
            log.warning("%s: band %d %s", scene, band + 1, cause)
            return
    trained = [(_role(info) or info.name or "").lower() for info in expected]
    for band in reads:
        was, now = expected[band], found[band]
        name = (_role(now) or now.name or "").lower()
        if name and name != trained[band] and name in trained:
            log.warning(
                "%s: band %d is named %s, which was band %d in training; check the band order, or set it with --bands",
                scene, band + 1, now.role or now.name, trained.index(name) + 1,
            )  # fmt: skip
            return
        if was.date and now.date and was.date != now.date:
            log.warning(
                "%s: the dates seem to be in another order than in training; check the order of the files", scene
            )
            return
