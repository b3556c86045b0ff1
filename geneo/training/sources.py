"""The training scenes with their labels, opened and checked against each other."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from geneo.errors import GeneoError, UsageError, suggest
from geneo.labels.labels import Labels, open_labels
from geneo.legend import MapClass, name_key
from geneo.mapping.band_checks import check_bands
from geneo.options import LabelOptions, PathLike, Paths, SceneOptions, Words
from geneo.scene.scene import Scene
from geneo.scene.stack import open_scene


@dataclass(frozen=True)
class TrainingInputs:
    """One scene with its labels, or several as `training`, whose entries may also set scene and label options."""

    scene: Paths | None = None
    labels: PathLike | None = None
    weights: PathLike | None = None
    training: Sequence[Mapping[str, Any]] | None = None
    classes: Words | None = None


@dataclass(frozen=True)
class Source:
    """`recode` turns this label file's codes into the training's, where they differ."""

    scene: Scene
    labels: Labels
    weights: Scene | None
    recode: dict[int, int] = field(default_factory=dict)

    @property
    def paths(self) -> list[Path]:
        return [*self.scene.paths, *self.labels.paths, *(self.weights.paths if self.weights else ())]


def _overridden(options: Any, entry: Mapping[str, Any]) -> Any:
    return replace(options, **{key: value for key, value in entry.items() if key in vars(options)})


def _open(entry: Mapping[str, Any], reading: SceneOptions, labelling: LabelOptions, stack: ExitStack) -> Source:
    keys = [
        "scene",
        "labels",
        "weights",
        *(f.name for group in (reading, labelling) for f in dataclasses.fields(group)),
    ]
    for key in entry:
        if key not in keys:
            raise UsageError(f"training: unknown key '{key}'; {suggest(key, keys)}")
    if entry.get("scene") and not entry.get("labels"):
        raise UsageError("no labels are given; name them with --labels, or with 'labels' in the run file")
    scene = open_scene(entry.get("scene") or (), _overridden(reading, entry), stack)
    labels = open_labels(Path(entry["labels"]), scene.grid, _overridden(labelling, entry), stack)
    if not entry.get("weights"):
        return Source(scene, labels, None)
    weights = open_scene(entry["weights"], SceneOptions(), stack)
    if len(weights.bands) > 1:
        raise GeneoError(f"{weights.name}: has {len(weights.bands)} bands; a weight plane needs one")
    return Source(scene, labels, replace(weights, grid=scene.grid))


def open_sources(
    inputs: TrainingInputs, reading: SceneOptions, labelling: LabelOptions, stack: ExitStack
) -> list[Source]:
    single = {"scene": inputs.scene, "labels": inputs.labels, "weights": inputs.weights}
    if inputs.training and any(single.values()):
        raise UsageError("'training' lists its own scenes, labels and weights; give either it or a scene with labels")
    sources = [_open(entry, reading, labelling, stack) for entry in inputs.training or [single]]
    first = sources[0].scene
    for source in sources[1:]:
        check_bands(first.infos, source.scene.infos, range(len(first.bands)), source.scene.name)
    return sources


def merge_legends(sources: Sequence[Source]) -> dict[int, MapClass]:
    """One set of classes for all label files. Fills in `recode`, so that one name has one code throughout."""
    known: dict[int, MapClass] = {}
    nameless = next((s.labels.path for s in sources if not any(c.name for c in s.labels.known.values())), None)
    for source in sorted(sources, key=lambda source: not source.labels.coded):
        named = {name_key(entry.name): code for code, entry in known.items() if entry.name}
        own = [entry for entry in source.labels.known.values() if entry.code != source.labels.background]
        if nameless and not source.labels.coded and len(own) > 1 and any(name_key(c.title) not in named for c in own):
            raise GeneoError(
                f"{source.labels.path}: has class names but no codes, and {nameless} has codes but no names, so they "
                "cannot be matched; add a numeric field with those codes"
            )
        for code, entry in sorted(source.labels.known.items()):
            shared = named.get(name_key(entry.name or ""), code)
            other = known.get(shared)
            if other and other.name and entry.name and name_key(other.name) != name_key(entry.name):
                if source.labels.coded:
                    raise GeneoError(
                        f"{source.labels.path}: class {code} is '{entry.name}' here but '{other.name}' in another "
                        "label file; give each class one code and one name"
                    )
                shared = next(
                    free for free in itertools.count(1) if free not in known and free not in source.labels.known
                )
            if shared != code:
                source.recode[code] = shared
            if shared not in known or not known[shared].name:
                known[shared] = replace(entry, code=shared)
    return known
