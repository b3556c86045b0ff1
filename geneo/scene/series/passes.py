"""Sorts a scene's timed bands into passes, each with its parts and its layers."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from geneo.bands import band_key
from geneo.scene.inputs import SceneInput
from geneo.scene.sensors import roles_of, roles_on
from geneo.scene.series.dating import Time, TimedBand, by_input
from geneo.scene.series.naming import is_quantity

Part = dict[str, TimedBand]  # the bands of one tile or one processing of a pass, by their layers' keys
_SAME_GROUND = 0.8  # the share of their ground that two files of one part have in common


@dataclass(frozen=True)
class Pass:
    """What one platform saw at one time. Its newest processing comes first."""

    time: Time
    parts: list[Part]


def _by_pass(bands: Iterable[TimedBand]) -> dict[tuple[Time, str], list[TimedBand]]:
    """Group bands by time and platform, in order of time. A band that names no platform has its day's only one."""
    timed = [(band.time, band) for band in bands if band.time is not None]
    platforms: dict[Time, set[str]] = defaultdict(set)
    for time, band in timed:
        platforms[time] |= {band.platform} - {""}
    groups = defaultdict(list)
    for time, band in timed:
        groups[time, min(platforms[time]) if len(platforms[time]) == 1 else band.platform].append(band)
    return dict(sorted(groups.items()))


def _names_of(bands: Iterable[TimedBand]) -> frozenset[str]:
    return frozenset(band.layer.name for band in bands if band.raster and band.layer.name)


def _roles_among(names: frozenset[str], others: Iterable[frozenset[str]], platform: str) -> dict[str, str | None]:
    """The role of each name in one pass. A pass that lacks some bands takes the roles of one that has them all."""

    def roles_in(names: frozenset[str]) -> dict[str, str | None]:
        return dict(zip(names, roles_on(platform, list(names)) or roles_of(list(names)), strict=True))

    own = roles_in(names)
    fullest = roles_in(
        max((other for other in others if other >= names), key=lambda other: (len(other), sorted(other)))
    )
    is_another_sensor = any(role == "red" != fullest[name] for name, role in own.items())
    roles = own if is_another_sensor else fullest
    if "nir" in roles.values() and "nir" in roles:  # beside nir08, a catalogue's nir is the broad band
        roles["nir"] = "nir_broad"
    return roles


def give_roles(bands: Sequence[TimedBand]) -> None:
    """Give roles to the layers of rasters, by the names that their pass has in all its files together."""
    contexts = []
    for (_, platform), of_pass in _by_pass(bands).items():
        groups = list(by_input(of_pass).values())
        names = [_names_of(group) for group in groups]
        for group, own in zip(groups, names, strict=True):
            contexts.append((group, own.union(*filter(own.isdisjoint, names)), platform))
    distinct = {(names, platform) for _, names, platform in contexts}
    every_set = {names for names, _ in distinct}
    roles = {(names, platform): _roles_among(names, every_set, platform) for names, platform in distinct}
    for group, names_together, platform in contexts:
        for band in group:
            role = band.layer.role or roles[names_together, platform].get(band.layer.name or "")
            band.layer = replace(band.layer, role=role)


def _is_unnamed(band: TimedBand) -> bool:
    return not band.layer.role and not band.layer.name


def named_key(band: TimedBand) -> str:
    """The key that a named layer has on every sensor: its role, or else its name in any spelling."""
    return band.layer.role or band_key(band.layer.name or "")


def _unnamed_widths(groups: Iterable[list[TimedBand]]) -> dict[SceneInput, int]:
    """The number of unnamed layers in each input. A cube that holds one day twice has twice as many bands that day."""
    widths: dict[SceneInput, int] = defaultdict(int)
    for group in groups:
        for item, count in Counter(band.band.owner for band in group if _is_unnamed(band)).items():
            widths[item] = math.gcd(widths[item], count)
    return widths


def _shared_keys(groups: Iterable[list[TimedBand]]) -> set[str]:
    """The keys that cannot tell the layers of some pass apart, as b4 cannot for B4_mean and B4_max."""
    shared = set()
    for group in groups:
        names = defaultdict(set)
        for band in group:
            if band.layer.name and not is_quantity(band.layer.name):
                names[named_key(band)].add(band.layer.name.lower())
        shared |= {key for key, its_names in names.items() if len(its_names) > 1}
    return shared


def _pieces(bands: Sequence[TimedBand], unnamed_width: int, shared_keys: set[str]) -> list[Part]:
    """Split the bands that one input has of one pass wherever a layer comes again."""
    pieces: dict[int, Part] = defaultdict(dict)
    seen: Counter[str] = Counter()
    unnamed = 0
    for band in bands:
        if _is_unnamed(band):
            key = f"band {unnamed % unnamed_width + 1} of {unnamed_width}"
            unnamed += 1
        else:
            key = (band.layer.name or "").lower() if named_key(band) in shared_keys else named_key(band)
        pieces[seen[key]][key] = band
        seen[key] += 1
    return list(pieces.values())


def _cover_the_same_ground(first: Part, second: Part) -> bool:
    """Whether two pieces are rasters of one tile. A product is always a part by itself."""
    one, other = (next(iter(piece.values())).raster for piece in (first, second))
    if one is None or other is None:
        return False
    grid = one.file.grid
    if grid == other.file.grid:
        return True
    extent = other.file.grid.extent_on(grid)
    return extent is not None and extent.clip(grid.window).area >= _SAME_GROUND * min(extent.area, grid.window.area)


def _parts(pieces: list[Part]) -> list[Part]:
    """Join the pieces that hold different layers of the same ground, with the newest first."""

    def age(piece: Part) -> tuple[str, str]:
        band = next(iter(piece.values()))
        return band.version, str(band.band.owner.path)

    parts: list[Part] = []
    for piece in sorted(pieces, key=age, reverse=True):
        part = next(
            (each for each in parts if each.keys().isdisjoint(piece) and _cover_the_same_ground(each, piece)), {}
        )
        if not part:
            parts.append(part)
        part.update(piece)
    return parts


def passes_of(bands: Sequence[TimedBand]) -> list[Pass]:
    """The passes that these bands belong to, in order of time. The order of the inputs makes no difference."""
    groups = _by_pass(bands)
    widths = _unnamed_widths(groups.values())
    shared_keys = _shared_keys(groups.values())
    passes = []
    for (time, _), group in groups.items():
        inputs = by_input(group).items()
        pieces = [piece for item, its_bands in inputs for piece in _pieces(its_bands, widths[item], shared_keys)]
        passes.append(Pass(time, _parts(pieces)))
    return passes
