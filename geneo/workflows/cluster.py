"""`geneo cluster`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from geneo.labels.opening import open_labels
from geneo.legend import MapClass, codes_of
from geneo.mapping.mapper import PostProcessing, map_scene
from geneo.mapping.outputs import OutputRasters
from geneo.mapping.results import MapResult
from geneo.methods.clustering.description import short_figures
from geneo.methods.clustering.naming import parse_names
from geneo.model.file import model_text
from geneo.notebooks.door import takes
from geneo.options.cluster import ClusterArguments
from geneo.options.values import as_pairs
from geneo.raster.engine import open_files, start_job
from geneo.scene.masks import open_overlays, overlay_paths
from geneo.scene.qa_bands import warn_of_qa_bands
from geneo.scene.stack import open_scene
from geneo.system.folders import output_path
from geneo.text.columns import align
from geneo.training.clusters import train_clusters
from geneo.views.previews import write_map_preview

_PRINTED_PLANES = 12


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
        return super().to_dict() | {
            "centres": self.centres,
            "sizes": self.sizes,
            "cluster_classes": codes_of(self.cluster_classes),
            "inertia": self.inertia,
            "sampled": self.sampled,
            "iterations": self.iterations,
            "converged": self.converged,
        }

    def __str__(self) -> str:
        ending = "converged after" if self.converged else "did not converge within"
        heading = f"{ending} {self.iterations} iterations; inertia {self.inertia:.6g} on {self.sampled:,} pixels"
        rows: list[list[object]] = [["cluster", "class", "pixels", "centre"]]
        for index, entry in enumerate(self.cluster_classes):
            centre = short_figures(self.centres[index][:_PRINTED_PLANES])
            rows.append([index + 1, entry, f"{self.sizes[index]:,}", *centre])
        return "\n".join([heading, align(rows, left=2), "", super().__str__()])


@takes(ClusterArguments)
def cluster(arguments: ClusterArguments) -> ClusterResult:
    """Map the k-means clusters of some rasters."""
    output = output_path(arguments.output, "map.tif")
    names = parse_names(as_pairs(arguments.names, "--names", "forest=1,4"), arguments.clusters)
    with open_files() as cleanup:
        scene = open_scene(arguments.planes, arguments, cleanup)
        warn_of_qa_bands(scene, "trained on")
        overlays = open_overlays(arguments, scene.grid, cleanup)
        inputs = [*scene.paths, *overlay_paths(overlays)]
        labels = None
        if arguments.labels:
            labels = open_labels(arguments.labels, scene.grid, arguments, cleanup)
            inputs += labels.paths
        job = start_job(arguments, cleanup, [output, arguments.model, arguments.preview], inputs)

        clusters = train_clusters(scene, overlays, labels, names, arguments, job)
        post = PostProcessing(min_patch=arguments.min_patch, overlays=overlays, count_also=clusters.program.clusters)
        mapped = map_scene(clusters.model, scene, OutputRasters(output), job, post)
        if arguments.model:
            job.staging.write(Path(arguments.model), model_text(clusters.model))
        if arguments.preview:
            write_map_preview(arguments.preview, output, mapped.legend, job)
        job.staging.commit()

    return ClusterResult(
        map=output,
        legend=mapped.legend,
        counts=mapped.counts.per_class,
        masked=mapped.counts.masked,
        hectares=mapped.counts.hectares,
        centres=clusters.program.centres.tolist(),
        sizes=mapped.other_tally[: arguments.clusters].tolist(),
        cluster_classes=clusters.classes,
        inertia=clusters.clustering.inertia,
        sampled=clusters.sampled,
        iterations=clusters.clustering.iterations,
        converged=clusters.clustering.converged,
    )
