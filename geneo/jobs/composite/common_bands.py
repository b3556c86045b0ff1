"""Checks that scenes have the same bands in the same units, so that they can be composited."""

from collections.abc import Sequence

import numpy as np

from geneo.bands import BandInfo, band_key
from geneo.errors import GeneoError, listing
from geneo.mapping.checks.band_names import likely_role
from geneo.raster.lattice import Lattice
from geneo.scene.scene import Scene, SceneReader
from geneo.system.threads import Workers
from geneo.text.columns import amount

# A scene's typical value is measured on this many square cells, with this side in pixels.
_CELLS = 9
_CELL_SIDE = 64
# Typical values that differ by more than this factor are in different units. Cloud brightens a scene by less.
_UNIT_FACTOR = 30


def _described(scene: Scene) -> str:
    words = [info.word for info in scene.infos]
    count = amount(len(words), "bands")
    return f"{count} ({listing(words)})" if all(words) else count


def _are_alike(first: BandInfo, second: BandInfo) -> bool:
    """Whether two bands may be the same, by role or else by name. A band without a real name matches any other."""
    roles = (likely_role(first), likely_role(second))
    if all(roles):
        return roles[0] == roles[1]
    if not first.name or not second.name or first.is_only_counted or second.is_only_counted:
        return True
    return band_key(first.name) == band_key(second.name)


def have_like_bands(scene: Scene, other: Scene) -> bool:
    return len(scene.bands) == len(other.bands) and all(map(_are_alike, scene.infos, other.infos))


def _require_same_bands(scene: Scene, other: Scene) -> None:
    if not have_like_bands(scene, other):
        remedy = "pick matching ones with --bands, or name them with --band-names"
        if len(scene.bands) == len(other.bands) == 1:
            remedy = f"if they are band files of one scene, join them with commas; or {remedy}"
        raise GeneoError(f"{scene.name}: has {_described(scene)}, but {other.name} has {_described(other)}; {remedy}")
    for info, other_info in zip(scene.infos, other.infos, strict=True):
        if info.unit and other_info.unit and info.unit != other_info.unit:
            raise GeneoError(
                f"{scene.name}: its {info.word} is in {info.unit}, but that of {other.name} is in {other_info.unit}; "
                "give products of one level"
            )


def _typical_value(scene: Scene, workers: Workers) -> float:
    """The median magnitude of the first band in a sample of the scene, or 0 if the sample has no valid pixel."""
    lattice = Lattice.over(scene.grid.window, _CELLS, _CELL_SIDE)
    image = lattice.read(SceneReader(scene, [0]).for_lattice(lattice), workers)
    values = np.abs(image[~np.isnan(image)])
    return float(np.median(values)) if len(values) else 0.0


def _require_similar_values(scenes: Sequence[Scene], workers: Workers) -> None:
    """Refuse scenes whose values differ so much that their units must differ.

    This is the only check possible for files that do not state their units.
    """
    typical = {scene.name: value for scene in scenes if (value := _typical_value(scene, workers))}
    if typical and max(typical.values()) > _UNIT_FACTOR * min(typical.values()):
        low, *_, high = sorted(typical, key=typical.__getitem__)
        raise GeneoError(
            f"{high}: its values are about {typical[high]:.3g}, but those of {low} about {typical[low]:.3g}, "
            "so their units differ; convert one, or give it a scale tag"
        )


def _shared(infos: Sequence[BandInfo]) -> BandInfo:
    """What the scenes agree on about one band.

    Sensors give one role different band numbers, so a name is kept only if no scene has another.
    """
    names = [info.name for info in infos if info.name]
    name = names[0] if len(set(map(band_key, names))) == 1 else None
    role = next((info.role for info in infos if info.role), None)
    units = {info.unit for info in infos}
    return BandInfo(name, role, units.pop() if len(units) == 1 else None)


def common_bands(scenes: Sequence[Scene], workers: Workers) -> list[BandInfo]:
    """Describe the composite's bands by what the scenes have in common. Refuse scenes whose bands or units differ."""
    scene_by_infos = {scene.infos: scene for scene in reversed(scenes)}
    distinct = list(reversed(scene_by_infos.values()))
    for index, scene in enumerate(distinct):
        for other in distinct[:index]:
            _require_same_bands(scene, other)
    if len(scenes) > 1 and not all(scene.infos[0].unit for scene in scenes):
        _require_similar_values(scenes, workers)
    return [_shared(infos) for infos in zip(*scene_by_infos, strict=True)]
