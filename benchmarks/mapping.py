"""Speed and memory of mapping whole scenes: python benchmarks/mapping.py NC_FOLDER WORK_FOLDER [PART...]

The parts are speed, orfeo, memory and start. WORK_FOLDER keeps the scenes, which take about 4 GB.
"""

import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyogrio
import rasterio
import scenes
import shapely
from processes import GENEO, PAPER_MODEL, Cost, run

HERE = Path(__file__).parent


class Bench:
    def __init__(self, nc: Path, work: Path) -> None:
        self.nc, self.work, self.map = nc, work, work / "map.tif"
        self.bands, self.cover = scenes.valid_part(nc)
        self.scene = scenes.mirrored(work / "scene.tif", self.bands, 7000, 7800, **scenes.TILED)
        self.models = {"the paper's chromosome": PAPER_MODEL}
        for title, command, *options in (
            ("an equation for nc-forest", "evolve-equation", "--class", 5),
            ("a tree for nc-cover", "train-tree"),
            ("the default nc-cover model", "evolve-feature"),
        ):
            self.models[title] = work / f"{command}.txt"
            run(
                *GENEO,
                command,
                *scenes.band_files(nc),
                "--labels",
                nc / "train.tif",
                *options,
                "-o",
                self.models[title],
            )
        self.default = self.models["the default nc-cover model"]
        for model in self.models.values():  # warms the compile cache
            run(*GENEO, "apply", model, *scenes.band_files(nc), "-o", self.map)

    def apply(self, model: Path, scene: Path, *options: object, repeat: int = 1) -> Cost:
        return run(*GENEO, "apply", model, scene, "-o", self.map, *options, repeat=repeat)

    def speed(self) -> None:
        floor = run(sys.executable, HERE / "floor.py", self.scene, self.work / "floor.tif", repeat=5)
        print(f"| the floor | {floor} | |")
        for title, model in self.models.items():
            cost = self.apply(model, self.scene, "--threads", 2, repeat=5)
            print(f"| apply {title} | {cost} | {cost.seconds / floor.seconds:.2f} times the floor |", flush=True)
        one = self.apply(self.default, self.scene, "--threads", 1, repeat=3)
        print(f"| the same on one thread | {one} | two are {one.seconds / cost.seconds:.2f} times as fast |")

    def orfeo(self) -> None:
        if not shutil.which("otbcli_ImageClassifier"):
            print("| Orfeo ToolBox is not installed (Debian: otb-bin) | | | |")
            return
        points, tree = self.work / "points.shp", self.work / "orfeo-tree.txt"
        stack = scenes.mirrored(self.work / "nc-valid.tif", self.bands, *self.bands.shape[1:])
        rows, columns = np.indices(self.cover.shape[1:])[:, ::4, ::4].reshape(2, -1)
        shapes = shapely.to_wkb(shapely.points(*rasterio.transform.xy(scenes.GRID["transform"], rows, columns)))
        classes = self.cover[0, rows, columns].astype(np.int32)
        pyogrio.raw.write(points, shapes, [classes], ["id"], crs=scenes.GRID["crs"], geometry_type="Point")
        training = ("-io.il", stack, "-io.vd", points, "-sample.vfn", "id", "-sample.bm", 0)
        run("otbcli_TrainImagesClassifier", *training, "-classifier", "dt", "-io.out", tree)
        output = f"{self.work / 'orfeo.tif'}?&gdal:co:TILED=YES&gdal:co:COMPRESS=DEFLATE&gdal:co:ZLEVEL=1"
        theirs = run("otbcli_ImageClassifier", "-in", self.scene, "-model", tree, "-out", output, "uint8")
        ratio = theirs.seconds / self.apply(self.default, self.scene, repeat=3).seconds
        print(f"| Orfeo's ImageClassifier, one tree | {theirs} | the default model is {ratio:.1f} times as fast |")

    def memory(self) -> None:
        work, before = self.work, {}
        for height, width in ((7000, 7800), (22136, 24666)):
            scene = scenes.mirrored(
                work / f"scene{'' if width == 7800 else width}.tif", self.bands, height, width, **scenes.TILED
            )
            cover = scenes.mirrored(work / f"cover{width}.tif", self.cover, height, width, **scenes.TILED)
            costs = {
                "cluster": run(*GENEO, "cluster", scene, "--labels", cover, "-o", self.map),
                "apply the default model": self.apply(self.default, scene),
                "compare": run(*GENEO, "compare", cover, cover),
            }
            for title, cost in costs.items():
                growth = f"{cost.seconds / before[title].seconds:.1f} times as long" if before else ""
                print(f"| {title}, {height} x {width} | {cost} | {growth} |", flush=True)
            before = costs
        print(f"| apply it with --answer | {self.apply(self.default, self.scene, '--answer', work / 'answer.tif')} | |")
        striped = scenes.mirrored(work / "striped.tif", self.bands.astype(np.float32), 7000, 7800)
        print(f"| apply it to striped float32 | {self.apply(self.default, striped)} | |")
        cube = [self.bands[band % 6] * np.uint16(1 + band // 6) for band in range(200)]
        model = work / "cube.txt"
        model.write_text("geneo: 1\nkind: equation\nbands: 200\nnormalize: pixel\nequation: b40 - b3\nthreshold: 0\n")
        for layout, options in (("tiled", scenes.TILED), ("striped", {})):
            scene = scenes.mirrored(work / f"cube-{layout}.tif", cube, 1500, 2000, zlevel=1, **options)
            print(f"| apply to all of a {layout} 1500 x 2000 x 200 cube | {self.apply(model, scene)} | |", flush=True)
            print(f"| cluster that cube | {run(*GENEO, 'cluster', scene, '-o', self.map)} | |", flush=True)

    def start(self) -> None:
        print(f"| geneo --help | {run(*GENEO, '--help', repeat=5)} | |")
        labels = (*scenes.band_files(self.nc), "--labels", self.nc / "train.tif", "-o", self.work / "first.txt")
        for title, command in (
            ("apply", ("apply", self.default, *scenes.band_files(self.nc), "-o", self.map)),
            ("evolve-feature", ("evolve-feature", *labels, "--class", 5, "--map", self.map)),
            ("evolve-feature --preset paper", ("evolve-feature", *labels, "--class", 5, "--preset", "paper")),
        ):
            with tempfile.TemporaryDirectory() as cache:
                cold, warm = (run(*GENEO, *command, NUMBA_CACHE_DIR=cache) for _ in range(2))
            print(f"| the first {title} ever | {cold} | {cold.seconds - warm.seconds:.1f} s of it is compiling |")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    Path(sys.argv[2]).mkdir(parents=True, exist_ok=True)
    bench = Bench(Path(sys.argv[1]), Path(sys.argv[2]))
    print("| Job | Time | Peak memory | Ratio |\n|---|---|---|---|")
    for part in sys.argv[3:] or ("speed", "orfeo", "memory", "start"):
        getattr(bench, part)()
