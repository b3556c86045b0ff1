"""The accuracy tasks. Paths are relative to a data folder; docs/benchmarks.md says where each file comes from."""

import json
import sys
from dataclasses import dataclass, replace
from pathlib import Path


@dataclass(frozen=True)
class LabelledScene:
    scene: list[Path]
    labels: Path

    def within(self, folder: Path) -> "LabelledScene":
        return LabelledScene([folder / file for file in self.scene], folder / self.labels)


@dataclass(frozen=True)
class Task:
    train: list[LabelledScene]
    test: list[LabelledScene]
    true_classes: list[int] | None = None  # None: map every class
    has_geometry: bool = True  # without it, a pixel's neighbours say nothing about it
    is_fire: bool = False  # the last two bands of each date give the burn ratio

    def within(self, folder: Path) -> "Task":
        train = [labelled.within(folder) for labelled in self.train]
        test = [labelled.within(folder) for labelled in self.test]
        return replace(self, train=train, test=test)

    def missing_files(self) -> list[Path]:
        files = [file for labelled in self.train + self.test for file in (*labelled.scene, labelled.labels)]
        return [file for file in files if not file.exists()]


def _one_scene(folder: str, files: list[str], true_classes: list[int] | None = None) -> Task:
    scene = [Path(folder, file) for file in files]
    train = LabelledScene(scene, Path(folder, "train.tif"))
    test = LabelledScene(scene, Path(folder, "test.tif"))
    return Task([train], [test], true_classes)


def _fires(*names: str) -> list[LabelledScene]:
    fires = []
    for name in names:
        dates = [Path(f"fires/{name}_pre.tif"), Path(f"fires/{name}_post.tif")]
        fires.append(LabelledScene(dates, Path(f"fires/{name}_mask.tif")))
    return fires


def _cities(*cities: tuple[str, int, int]) -> list[LabelledScene]:
    """Pairs of scenes with labelled change, from each city's name and its two dates."""
    pairs = []
    for name, *dates in cities:
        scene = [Path(f"wide/oscd/{name}_{date}.tif") for date in dates]
        pairs.append(LabelledScene(scene, Path(f"wide/oscd/{name}_change.tif")))
    return pairs


_GEWATA = [Path("wide/gewata/etm_2001.tif")]
_NC_BANDS = [f"lsat7_2000_{band}0.tif" for band in (1, 2, 3, 4, 5, 7)]
_STACK = ["scene.tif"]

TASKS = {
    "nc-forest": _one_scene("nc", _NC_BANDS, true_classes=[5]),
    "nc-developed": _one_scene("nc", _NC_BANDS, true_classes=[1]),
    "nc-cover": _one_scene("nc", _NC_BANDS),
    "fires": Task(_fires("1-7", "5", "DOVE"), _fires("10TH", "4-8", "LIDIA"), true_classes=[1], is_fire=True),
    "shadow": _one_scene("clouds", _STACK, true_classes=[0]),
    "sky": _one_scene("clouds", _STACK),
    "pines-corn": _one_scene("pines", _STACK, true_classes=[2, 3, 4]),
    "pines-cover": _one_scene("pines", _STACK),
    "statlog": replace(_one_scene("statlog", _STACK), has_geometry=False),
    "zion-cover": _one_scene("zion", _STACK),
    "gewata-polygons": _one_scene("wide/gewata", ["etm_2001.tif"]),
    "gewata-map": Task(
        [LabelledScene(_GEWATA, Path("wide/gewata/polygons.tif"))],
        [LabelledScene(_GEWATA, Path("wide/gewata/map_2011.tif"))],
    ),
    "brandenburg": _one_scene("wide/brandenburg", ["s2_20170216.tif"]),
    "nanjing": _one_scene("wide/nanjing", ["tm_20000503.tif", "tm_20020712.tif"], true_classes=[1]),
    "alphaearth": replace(_one_scene("wide/alphaearth", ["embedding_2024.tif"]), has_geometry=False),
    "oscd": Task(
        _cities(("aguasclaras", 20150916, 20171015), ("bercy", 20161130, 20170829), ("rennes", 20150821, 20170621)),
        _cities(("hongkong", 20160927, 20180323), ("nantes", 20150821, 20171014)),
        true_classes=[1],
    ),
}


def _two_dates(trained: list[str], labels: str, tested: str, reference: str) -> Task:
    train = LabelledScene([Path(file) for file in trained], Path(labels))
    return Task([train], [LabelledScene([Path(tested)], Path(reference))])


_NC_VISIBLE = [f"nc/{file}" for file in _NC_BANDS[:3]]
YEAR_TASKS = {
    "nc-1987": _two_dates(_NC_VISIBLE, "nc/train.tif", "nc/lsat5_1987_b123.tif", "nc/test.tif"),
    "nc-1987-moved": _two_dates(
        _NC_VISIBLE, "nc/train.tif", "labels/nc-1987-moved-scene.tif", "labels/nc-1987-moved.tif"
    ),
    "costarica": _two_dates(
        ["costarica/l5_2001.tif"], "labels/costarica-2001.tif", "costarica/l5_1986.tif", "labels/costarica-1986.tif"
    ),
    "taizhou": _two_dates(
        ["taizhou/l7_2000.tif"], "labels/taizhou-clusters.tif", "taizhou/l7_2003.tif", "labels/taizhou-stable.tif"
    ),
}


def _series(folder: str, file: str, has_geometry: bool = True) -> Task:
    return replace(_one_scene(f"series/{folder}", [file]), has_geometry=has_geometry)


def _prodes(tested_year: int) -> Task:
    task = _two_dates(
        ["series/prodes/series_2013.tif"],
        "series/prodes/train_2013.tif",
        f"series/prodes/series_{tested_year}.tif",
        f"series/prodes/test_{tested_year}.tif",
    )
    return replace(task, true_classes=[1], has_geometry=False)


SERIES_TASKS = {
    "matogrosso": _series("matogrosso", "season_2011.tif"),
    "mt-table": _series("mt-table", "scene.tif", has_geometry=False),
    "formosat": _series("formosat", "scene.tif", has_geometry=False),
    "tura": _series("tura", "ndvi.tif"),
    "prodes": _prodes(2013),
    "prodes-year-2015": _prodes(2015),
    "tura-year": _two_dates(
        ["series/tura/ndvi_2010.tif"], "series/tura/train.tif", "series/tura/ndvi_2012.tif", "series/tura/test.tif"
    ),
}


def present(tasks: dict[str, Task], folder: Path) -> dict[str, Task]:
    """The tasks whose files are all in `folder`. The others are skipped, with a message."""
    found = {}
    for name, task in tasks.items():
        if missing := task.within(folder).missing_files():
            print(f"skipping {name}: {missing[0]} is missing; see docs/benchmarks.md", file=sys.stderr)
        else:
            found[name] = task.within(folder)
    return found


def read_tasks(path: Path) -> dict[str, Task]:
    """Read tasks of your own from a JSON file.

    The file maps each name to {"class": true classes or null, "train": scenes, "test": scenes}, where a scene is
    {"scene": [files], "labels": file}.
    """

    def labelled_scenes(entries: list[dict]) -> list[LabelledScene]:
        return [LabelledScene(list(map(Path, entry["scene"])), Path(entry["labels"])) for entry in entries]

    tasks = {}
    for name, entry in json.loads(path.read_text()).items():
        tasks[name] = Task(labelled_scenes(entry["train"]), labelled_scenes(entry["test"]), entry["class"])
    return tasks
