"""`geneo cluster`."""

from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from geneo import limits
from geneo.arrays import Array
from geneo.errors import GeneoError, concerning, require_range
from geneo.labels.labels import UNKNOWN, Labels, count_codes, open_labels, require_few_classes
from geneo.legend import INVALID, Legend, MapClass, class_named
from geneo.mapping.mapper import Finish, Products, map_scene
from geneo.mapping.results import MapResult, counted
from geneo.mapping.samples import sample_pixels
from geneo.methods.clustering.kmeans import kmeans
from geneo.methods.clustering.naming import name_clusters, parse_names
from geneo.methods.clustering.program import ClusterProgram
from geneo.model.file import model_text
from geneo.model.model import BandStatistics, Model
from geneo.options import Keywords, LabelOptions, MapOptions, Named, PathLike, Paths, SceneOptions, as_pairs, as_path
from geneo.progress import Callback, tracked
from geneo.raster.engine import Job, plan_tiles
from geneo.raster.grid import Window
from geneo.raster.job import resources
from geneo.scene.masks import open_overlays
from geneo.scene.scene import Scene, SceneReader
from geneo.scene.stack import open_scene
from geneo.text.columns import align
from geneo.text.numbers import rounded
from geneo.views.pictures import write_preview

_SAMPLE, _SAMPLE_VALUES = 200_000, 6_000_000


@dataclass(frozen=True)
class ClusterOptions:
    clusters: int = 12
    iterations: int = 200
    standardize: bool = True
    sample: int | None = None
    seed: int = 0
    labels: PathLike | None = None
    names: Named | None = None
    overlay: Named | None = None
    model: PathLike | None = None
    preview: PathLike | None = None

    def __post_init__(self) -> None:
        require_range("clusters", self.clusters, 1, limits.CLASSES)
        require_range("iterations", self.iterations, 1)
        require_range("sample", self.sample, self.clusters)
        require_range("seed", self.seed, 0, 2**63 - 1)


@dataclass(frozen=True)
class ClusterResult(MapResult):
    """Per cluster: its centre in the planes' units, its pixels outside the overlays, and its class.

    `inertia` is over the `sampled` pixels, in standardised units unless that is turned off.
    """

    centres: list[list[float]]
    sizes: list[int]
    cluster_classes: list[MapClass]
    inertia: float
    sampled: int
    iterations: int
    converged: bool

    def to_dict(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in ClusterResult.__annotations__}
        return super().to_dict() | own | {"cluster_classes": [entry.code for entry in self.cluster_classes]}

    def __str__(self) -> str:
        ending = "converged after" if self.converged else "did not converge within"
        rows = [
            [number, entry, f"{size:,}", *(f"{value:.4g}" for value in centre[:12])]
            for number, (entry, size, centre) in enumerate(
                zip(self.cluster_classes, self.sizes, self.centres, strict=True), 1
            )
        ]
        heading = f"{ending} {self.iterations} iterations; inertia {self.inertia:.6g} on {self.sampled:,} pixels"
        return "\n".join([heading, align([["cluster", "class", "pixels", "centre"], *rows], 2), "", super().__str__()])


def _votes(program: ClusterProgram, scene: Scene, labels: Labels, job: Job) -> list[Counter[int]]:
    """Each cluster's labelled pixels, by class code."""
    reader = SceneReader(scene)

    def count(window: Window) -> list[tuple[int, int, int]]:
        codes, member = count_codes(labels.read(window).codes.reshape(-1), labels.path)
        if (codes == UNKNOWN).all():
            return []
        clusters = program.clusters(dict(enumerate(reader.read(window)))).reshape(-1)
        table = np.bincount(member * 256 + clusters, minlength=256 * len(codes)).reshape(-1, 256)[:, :INVALID]
        return [
            (cluster, int(codes[row]), int(table[row, cluster]))
            for row, cluster in np.argwhere(table)
            if codes[row] != UNKNOWN
        ]

    tiling = plan_tiles(scene.grid, [*reader.layers, *labels.layers], work_bytes=8 * len(scene.bands) + 32)
    windows, votes = list(filter(labels.touches, tiling)), [Counter[int]() for _ in program.centres]
    for found in tracked(job.workers.map(count, windows), "naming", len(windows), job.progress):
        for cluster, code, pixels in found:
            votes[cluster][code] += pixels
        require_few_classes(max(map(len, votes)), labels.path)
    if not any(votes):
        raise labels.missed("valid, uncovered pixels")
    if strays := [code for ballot in votes for code in ballot if not 0 <= code <= limits.CLASS_CODE]:
        raise GeneoError(
            f"{labels.path}: has the class {strays[0]}, which a map cannot hold; add --unlabelled {strays[0]}"
        )
    return votes


def _legend(classes: list[MapClass], overlays: list[str], reference: Legend) -> Legend:
    """An overlay takes the reference's class of its name, or else a code that the reference does not use."""
    legend = list(classes)
    for name in overlays:
        legend.append(class_named(name, [*legend, *reference]))
    return tuple(sorted(set(legend), key=lambda entry: entry.code))


def _fit(sample: Array, settings: ClusterOptions, job: Job) -> tuple[ClusterProgram, tuple[float, int, int, bool]]:
    mean, spread = sample.mean(axis=1, dtype=np.float64), sample.std(axis=1, dtype=np.float64)
    scale = np.array([rounded(value, 5) if settings.standardize and value > 1e-30 else 1.0 for value in spread])
    table = np.clip((sample - mean[:, None]) / scale[:, None], -1e17, 1e17).astype(np.float32)
    found = kmeans(table, settings.clusters, settings.iterations, np.random.default_rng(settings.seed), job.workers)
    centres = np.vectorize(rounded)(found.centres * scale + mean, 7)
    program = ClusterProgram(centres[np.lexsort(centres.T[::-1])], scale, np.arange(len(centres)), len(centres))
    return program, (found.inertia, table.shape[1], found.iterations, found.converged)


def cluster(planes: Paths, output: PathLike, *, progress: Callback | None = None, **options: Any) -> ClusterResult:
    """Map the k-means clusters of some rasters. `options` are the command's long options; `-k` is `clusters`."""
    keywords = Keywords(options, ClusterOptions, SceneOptions, LabelOptions, MapOptions)
    settings, target = keywords[ClusterOptions], Path(output)
    table, saved = parse_names(as_pairs(settings.names, "--names"), settings.clusters), as_path(settings.model)
    with resources(keywords[MapOptions], progress) as held:
        scene = open_scene(planes, keywords[SceneOptions], held.stack)
        overlays = open_overlays(settings.overlay, scene.grid, held.stack)
        labels = (
            open_labels(Path(settings.labels), scene.grid, keywords[LabelOptions], held.stack)
            if settings.labels
            else None
        )
        read = [*scene.paths, *(labels.paths if labels else ()), *(path for _, mask in overlays for path in mask.paths)]
        job = held.job([target, saved, as_path(settings.preview)], read)
        # Clusters are not spent on ground that an overlay will hide.
        uncovered = replace(scene, masks=(*scene.masks, *(mask for _, mask in overlays)))
        count = settings.sample or min(_SAMPLE, _SAMPLE_VALUES // len(scene.bands))
        sample = sample_pixels(uncovered, count, settings.seed, job)
        with concerning(scene.name):
            program, convergence = _fit(sample, settings, job)
        votes = _votes(program, uncovered, labels, job) if labels else []
        named = [code for code, entry in labels.known.items() if entry.name] if labels else []
        reference = labels.legend({code for ballot in votes for code in ballot}.union(named)) if labels else ()
        classes = name_clusters(settings.clusters, table, votes, reference)
        legend = _legend(classes, [name for name, _ in overlays], reference)
        program = replace(program, labels=np.array([legend.index(entry) for entry in classes]), classes=len(legend))
        statistics = {band: BandStatistics.of(values) for band, values in enumerate(sample)}
        model = Model(program, scene.infos, legend, (), statistics, *keywords[SceneOptions].remembered(scene.stacked))
        mapped = map_scene(
            model, scene, Products(target), job, held.options.tile, Finish(0, overlays, {}, program.clusters)
        )
        if saved:
            job.staging.write(saved, model_text(model))
        write_preview(job, as_path(settings.preview), target, mapped.legend)
        job.staging.commit()
    sizes = mapped.census[: settings.clusters].tolist()
    return ClusterResult(
        *counted(target, mapped.legend, mapped.counts), program.centres.tolist(), sizes, classes, *convergence
    )
