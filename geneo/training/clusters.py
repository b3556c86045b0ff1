"""Finds a scene's clusters, and gives them classes."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError, concerning
from geneo.labels.codes import UNKNOWN, index_codes, require_few_classes
from geneo.labels.labels import Labels
from geneo.legend import INDEX_COUNT, INVALID, Legend, MapClass, class_named, is_map_code
from geneo.mapping.samples import sample_pixels
from geneo.methods.clustering.kmeans import Clustering, kmeans
from geneo.methods.clustering.naming import name_clusters
from geneo.methods.clustering.program import ClusterProgram
from geneo.methods.clustering.storage import LEAST_SCALE
from geneo.methods.learning.linear import all_rounded
from geneo.model.model import BandStatistics, Model
from geneo.options.cluster import SAMPLE_PIXELS, SAMPLE_PLANES, ClusterArguments
from geneo.raster.engine import Job
from geneo.raster.tiling import plan_tiles
from geneo.raster.window import Window
from geneo.scene.masks import Overlay
from geneo.scene.scene import Scene, SceneReader
from geneo.system.memory import release_freed_memory
from geneo.training.remembering import with_ground, with_reading

_SCALE_DIGITS = 5
_CENTRE_DIGITS = 7  # all that float32 holds
_MOST_DEVIATIONS = 1e17  # so that squared distances stay finite in float32
# What a pixel takes while its vote is counted: its values twice, and its code and cluster.
_BYTES_PER_BAND = 8
_VOTE_BYTES = 32


@dataclass(frozen=True)
class NamedClusters:
    model: Model
    program: ClusterProgram
    classes: list[MapClass]  # per cluster
    clustering: Clustering  # in the units that it was fitted in
    sampled: int


def _fit_centres(sample: Array, arguments: ClusterArguments, job: Job) -> tuple[ClusterProgram, Clustering]:
    """Each cluster is a class of its own so far."""
    mean = sample.mean(axis=1, dtype=np.float64)
    scale = np.ones(len(sample))
    if arguments.standardize:
        spread = np.array([values.std(dtype=np.float64) for values in sample])
        scale = np.where(spread > LEAST_SCALE, all_rounded(spread, _SCALE_DIGITS), 1.0)
    table = np.empty_like(sample)
    for plane, values in enumerate(sample):  # one at a time, since a cube's would be large in float64
        table[plane] = np.clip((values - mean[plane]) / scale[plane], -_MOST_DEVIATIONS, _MOST_DEVIATIONS)

    rng = np.random.default_rng(arguments.seed)
    clustering = kmeans(table, arguments.clusters, arguments.iterations, rng, job.workers)
    centres = all_rounded(clustering.centres * scale + mean, _CENTRE_DIGITS)
    by_first_plane = np.lexsort(centres.T[::-1])
    program = ClusterProgram(centres[by_first_plane], scale, np.arange(len(centres)), len(centres))
    return program, clustering


def _count_votes(program: ClusterProgram, scene: Scene, labels: Labels, job: Job) -> list[Counter[int]]:
    """Each cluster's labelled pixels, by class code."""
    reader = SceneReader(scene)

    def votes_in(window: Window) -> dict[int, Array]:
        """By class code, the pixels of each cluster."""
        codes, place = index_codes(labels.read(window).codes, labels.path)
        if codes == [UNKNOWN]:
            return {}
        clusters = program.clusters(dict(enumerate(reader.read(window)))).reshape(-1)
        table = np.bincount(place * INDEX_COUNT + clusters, minlength=len(codes) * INDEX_COUNT)
        rows = table.reshape(len(codes), INDEX_COUNT)[:, :INVALID]
        return {code: row for code, row in zip(codes, rows, strict=True) if code != UNKNOWN}

    work_bytes = _BYTES_PER_BAND * len(scene.bands) + _VOTE_BYTES
    tiling = plan_tiles(scene.grid, [*reader.rasters, *labels.rasters], work_bytes=work_bytes)
    votes: list[Counter[int]] = [Counter() for _ in program.centres]
    for tile_votes in job.scan(votes_in, list(filter(labels.touches, tiling)), "naming"):
        for code, pixels in tile_votes.items():
            for cluster in np.flatnonzero(pixels):
                votes[cluster][code] += int(pixels[cluster])
        require_few_classes(max(map(len, votes)), labels.path)
    return votes


def _reference_legend(labels: Labels, votes: Sequence[Counter[int]]) -> Legend:
    """The classes that got votes, and those that the labels name."""
    voted = [code for own_votes in votes for code in own_votes]
    if not voted:
        raise labels.missed("valid, uncovered pixels")
    for code in voted:
        if not is_map_code(code):
            raise GeneoError(f"{labels.path}: has the class {code}, which a map cannot hold; add --unlabelled {code}")
    return labels.legend({*voted, *labels.named_codes})


def _map_legend(classes: Sequence[MapClass], overlays: Sequence[Overlay], reference: Legend) -> Legend:
    """An overlay takes the reference's class of its name, or else a code that the reference does not use."""
    legend = list(classes)
    for overlay in overlays:
        legend.append(class_named(overlay.name, [*legend, *reference]))
    return tuple(sorted(set(legend), key=lambda entry: entry.code))


def train_clusters(
    scene: Scene,
    overlays: Sequence[Overlay],
    labels: Labels | None,
    names: Mapping[int, str],
    arguments: ClusterArguments,
    job: Job,
) -> NamedClusters:
    """`names` are those given by hand, by cluster number."""
    # Clusters are not spent on ground that an overlay will hide.
    uncovered = replace(scene, masks=scene.masks + tuple(overlay.mask for overlay in overlays))
    affordable = SAMPLE_PIXELS * SAMPLE_PLANES // len(scene.bands)
    sample = sample_pixels(uncovered, arguments.sample or min(SAMPLE_PIXELS, affordable), arguments.seed, job)
    release_freed_memory()
    with concerning(scene.name):
        program, clustering = _fit_centres(sample, arguments, job)

    votes: list[Counter[int]] = []
    reference: Legend = ()
    if labels:
        votes = _count_votes(program, uncovered, labels, job)
        reference = _reference_legend(labels, votes)
    classes = name_clusters(arguments.clusters, names, votes, reference)
    legend = _map_legend(classes, overlays, reference)
    program = replace(program, labels=np.array([legend.index(entry) for entry in classes]), class_count=len(legend))

    model = Model(
        program=program,
        bands=scene.infos,
        classes=legend,
        statistics={band: BandStatistics.of(values) for band, values in enumerate(sample)},
    )
    model = with_ground(with_reading(model, (arguments, scene)), [scene], examples=None, workers=job.workers)
    return NamedClusters(model, program, classes, clustering, sampled=sample.shape[1])
