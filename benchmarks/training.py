"""Training speed against peers: python benchmarks/training.py NC_FOLDER WORK_FOLDER [PART...]

The parts are genie, polygons, tree, initialisation and kmeans.
"""

import json
import logging
import statistics
import sys
import time
import timeit
from pathlib import Path

import numpy as np
import peers
import scenes
from processes import GENEO, run
from scipy.ndimage import grey_opening

import geneo


def plain_scoring(bands: np.ndarray, true: np.ndarray) -> float:
    """The fitness of the paper's chromosome, in plain NumPy and SciPy."""
    opened = -grey_opening(bands[0], footprint=[[0, 1, 0], [1, 1, 1], [0, 1, 0]])
    s3 = 0.11 * opened + 0.89 * bands[5]
    planes = np.stack([opened + s3 - bands[4], bands[3] * (bands[3] + 0.34 * 255), s3]).reshape(3, -1)
    yes, no = planes[:, true], planes[:, ~true]
    answer = np.linalg.solve(np.cov(yes) * yes.shape[1] + np.cov(no) * no.shape[1], yes.mean(1) - no.mean(1)) @ planes
    missed = np.cumsum(np.where(true[np.argsort(answer)], 1, -1))
    return 1000 * (true.sum() - missed.min()) / true.size


class Bench:
    def __init__(self, nc: Path, work: Path) -> None:
        self.nc, self.work, self.model = nc, work, work / "model.txt"
        self.bands, self.cover = scenes.valid_part(nc)

    def _pair(self, bands: np.ndarray, height: int, width: int) -> tuple[Path, Path]:
        scene = scenes.mirrored(self.work / f"scene{width}x{len(bands)}.tif", bands, height, width, **scenes.TILED)
        return scene, scenes.mirrored(self.work / f"cover{width}.tif", self.cover, height, width, **scenes.TILED)

    def genie(self) -> None:
        scene, cover = self._pair(self.bands, 1000, 1000)
        bands, true = peers.read([scene]).astype(float), peers.read([cover]).ravel() == 5
        plain = 1282 * statistics.median(timeit.repeat(lambda: plain_scoring(bands, true), number=1, repeat=9))
        command = (
            *GENEO,
            "evolve-feature",
            scene,
            "--labels",
            cover,
            "--class",
            5,
            "--preset",
            "paper",
            "--holdout",
            0,
        )
        run(*command, "--generations", 1, "-o", self.model)
        times = sorted((run(*command, "--seed", seed, "-o", self.model).seconds, seed) for seed in (1, 2, 3))
        seconds, seed = times[1]
        print(f"| 1,282 scorings in NumPy and SciPy, 1000 x 1000 x 6 | {plain:.0f} s | |")
        print(f"| evolve-feature --preset paper on it | {seconds:.1f} s | {plain / seconds:.1f} times as fast |")
        one = run(*command, "--seed", seed, "--threads", 1, "-o", self.model).seconds
        print(f"| the same on one thread | {one:.1f} s | two are {one / seconds:.2f} times as fast |")

    def polygons(self) -> None:
        features = []
        for code in (1, 3, 5):
            for row, column in np.argwhere(self.cover[0] == code)[:: (self.cover == code).sum() // 4][:4].tolist():
                corners = [(column + dx, row + dy) for dx, dy in ((0, 0), (12, 0), (12, 12), (0, 12), (0, 0))]
                ring = [(500000 + 30 * x, 4000000 - 30 * y) for x, y in corners]
                geometry = {"type": "Polygon", "coordinates": [ring]}
                features.append({"type": "Feature", "properties": {"class": code}, "geometry": geometry})
        labels = self.work / "polygons.geojson"
        labels.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
        costs = []
        for height, width in ((400, 400), (7000, 7800)):
            command = ("evolve-feature", self._pair(self.bands, height, width)[0], "--labels", labels, "-o", self.model)
            costs.append(run(*GENEO, *command, "--labels-crs", scenes.GRID["crs"], repeat=3))
        print(f"| 12 polygons on 400 x 400 | {costs[0].seconds:.2f} s | {costs[0].megabytes:.0f} MB |")
        ratios = (
            f"{costs[1].seconds / costs[0].seconds:.2f} times the time, {costs[1].megabytes / costs[0].megabytes:.2f}"
        )
        print(f"| the same on 7000 x 7800 | {costs[1].seconds:.2f} s | {ratios} times the memory |")

    def tree(self) -> None:
        from sklearn.tree import DecisionTreeClassifier

        # The second date is the first, shifted by a pixel; noise keeps mirrored pixels from being exact copies.
        both = np.concatenate([self.bands, np.roll(self.bands, 1, axis=2)])
        both = np.pad(both, ((0, 0), (0, 500 - both.shape[1]), (0, 680 - both.shape[2])), "symmetric")
        noisy = both * np.uint16(16) + np.random.default_rng(0).integers(0, 16, both.shape, np.uint16)
        scene, cover = self._pair(noisy, 500, 680)
        x, y = peers.read([scene]).reshape(12, -1).T, peers.read([cover]).ravel()
        cart = timeit.timeit(lambda: DecisionTreeClassifier(min_samples_split=300).fit(x, y), number=1)
        print(f"| CART on 340,000 pixels of 12 bands, no split below 300 | {cart:.2f} s | |")
        for preset in ("default", "paper"):
            command = (*GENEO, "train-tree", scene, "--labels", cover, "--min-samples", 300, "--preset", preset)
            seconds = run(*command, "-o", self.model, repeat=3).seconds
            print(
                f"| train-tree, {preset} preset, whole process | {seconds:.2f} s | {seconds / cart:.2f} times as long |"
            )

    def initialisation(self) -> None:
        scene = scenes.band_files(self.nc)
        geneo.train_tree(scene, self.nc / "train.tif", self.model, preset="paper", sample=500)
        for init in ("bayes", "random"):
            rows = []
            for seed in range(1, 6):
                start = time.perf_counter()
                tree = geneo.train_tree(
                    scene, self.nc / "train.tif", self.model, preset="paper", init=init, seed=seed, holdout=0
                )
                seconds = time.perf_counter() - start
                mapped = geneo.apply(self.model, scene, self.work / "map.tif").map
                rows.append((seconds, 100 * geneo.compare(mapped, self.nc / "test.tif").overall_accuracy, tree.size))
            seconds, accuracy, leaves = np.median(rows, axis=0)
            print(
                f"| BTGA+, --init {init}, median of 5 seeds | {seconds:.2f} s | {accuracy:.1f}%, {leaves:.0f} leaves |"
            )

    def kmeans(self) -> None:
        from sklearn.cluster import KMeans

        from geneo.methods.clustering.kmeans import kmeans
        from geneo.system.threads import Workers

        table = self.bands.reshape(6, -1).astype(np.float32)
        table = (table - table.mean(axis=1, keepdims=True)) / table.std(axis=1, keepdims=True)
        rows, pixels = [], np.ascontiguousarray(table.T)
        with Workers(None) as workers:
            for seed in range(8):
                start = time.perf_counter()
                theirs = KMeans(12, max_iter=200, random_state=seed).fit(pixels).inertia_
                middle = time.perf_counter()
                ours = kmeans(table, 12, 200, np.random.default_rng(seed), workers).inertia
                rows.append((middle - start, time.perf_counter() - middle, ours / theirs))
        theirs, ours, _ = np.median(rows[1:], axis=0)
        inertia = f"{min(row[2] for row in rows):.3f} to {max(row[2] for row in rows):.3f} times the inertia"
        print(f"| scikit-learn's KMeans, {len(pixels):,} pixels of 6 bands, median of 7 seeds | {theirs:.3f} s | |")
        print(f"| geneo's k-means | {ours:.3f} s | {ours / theirs:.2f} times as long, {inertia} |")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    logging.getLogger("geneo").setLevel(logging.ERROR)
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    bench = Bench(Path(sys.argv[1]), Path(sys.argv[2]))
    print("| Job | Time | Result |\n|---|---|---|")
    for part in sys.argv[3:] or ("genie", "polygons", "tree", "initialisation", "kmeans"):
        getattr(bench, part)()
        sys.stdout.flush()
