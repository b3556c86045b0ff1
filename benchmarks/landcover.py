"""Three ways to a land-cover map of the North Carolina scene: python benchmarks/landcover.py NC_FOLDER"""

import logging
import statistics
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import scenes

import geneo

COVERS = (5, 3, 1)  # forest, herbaceous and developed stand for the paper's forest, grass and bare ground


def maps(nc: Path, work: Path, seed: int) -> dict[str, Path]:
    scene = scenes.band_files(nc)
    train = nc / "train.tif"
    found = {}

    answers = [work / f"{code}.tif" for code in COVERS]
    for code, answer in zip(COVERS, answers, strict=True):
        geneo.evolve_feature(scene, train, work / "one.txt", classes=code, answer=answer, seed=seed)
    found["three features, then `cluster`"] = geneo.cluster(answers, work / "clusters.tif", labels=train, seed=seed).map

    feature = geneo.evolve_feature(scene, train, work / "feature.txt", seed=seed).model
    tree = geneo.train_tree(scene, train, work / "tree.txt", seed=seed).model
    both = geneo.train_tree(scene, train, work / "both.txt", features=feature, seed=seed).model
    for title, model, smooth in (
        ("`evolve-feature`, all classes", feature, 0),
        ("`train-tree --features` with that model", both, 0),
        ("`train-tree`", tree, 0),
        ("`train-tree`, then `apply --smooth 2`", tree, 2),
    ):
        found[title] = geneo.apply(model, scene, work / f"{model.stem}{smooth}.tif", smooth=smooth).map
    return found


if __name__ == "__main__":
    logging.getLogger("geneo").setLevel(logging.ERROR)
    folder = Path(sys.argv[1])
    scores = defaultdict(list)
    with tempfile.TemporaryDirectory() as temporary:
        for number in (1, 2, 3):
            for way, path in maps(folder, Path(temporary), number).items():
                scores[way].append(100 * geneo.compare(path, folder / "test.tif").overall_accuracy)
    print("| Way | Accuracy, median of seeds 1 to 3 |\n|---|---|")
    print("\n".join(f"| {way} | {statistics.median(values):.1f} |" for way, values in scores.items()))
