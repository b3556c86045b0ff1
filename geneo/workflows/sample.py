"""`geneo sample`."""

import logging
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from geneo.arrays import Array
from geneo.errors import GeneoError, UsageError, listing
from geneo.labels.point_files import CHECKED_FIELD, DrawnPoints, require_writable
from geneo.labels.rasters import RasterLabels, open_map
from geneo.legend import Legend, codes_of, names_of
from geneo.mapping.scoring import has_doubtful_zero
from geneo.mapping.strata import Strata
from geneo.methods.accuracy import design
from geneo.notebooks.door import takes
from geneo.options.sample import STANDARD_ERROR, SampleArguments
from geneo.options.values import as_numbers
from geneo.raster.engine import open_files, start_job
from geneo.scene.area import open_area, within_area
from geneo.system.folders import output_path, shown_path
from geneo.system.staging import write_whole
from geneo.text.columns import align, percent
from geneo.text.display import Displayed

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class SampleResult(Displayed):
    """The map's `pixels` and the `counts` of points follow `legend`. `standard_error` is the expected one."""

    points: Path
    legend: Legend
    pixels: tuple[int, ...]
    counts: tuple[int, ...]
    standard_error: float
    _drawn: DrawnPoints = field(repr=False, compare=False)

    def __fspath__(self) -> str:
        return os.fspath(self.points)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the points as they were drawn, in the format that the name gives."""
        output = Path(path)
        require_writable(output, self._drawn.grid)
        write_whole(output, self._drawn.file_content(output))
        return output

    def to_dict(self) -> dict[str, Any]:
        return {
            "points": str(self.points),
            "n": sum(self.counts),
            "classes": codes_of(self.legend),
            "names": names_of(self.legend),
            "pixels": list(self.pixels),
            "counts": list(self.counts),
            "standard_error": self.standard_error,
        }

    def __str__(self) -> str:
        rows: list[list[object]] = [[shown_path(self.points), "share of the map", "points"]]
        for entry, pixels, count in zip(self.legend, self.pixels, self.counts, strict=True):
            rows.append([f"  {entry}", percent(pixels / sum(self.pixels)), f"{count:,}"])
        return (
            f"{align(rows)}\n{sum(self.counts):,} points, for a standard error of about {percent(self.standard_error)} "
            f"in overall accuracy\nfill in '{CHECKED_FIELD}' with each point's true class, by code or by name, "
            "and then run geneo compare with --stratified"
        )


def _sampled_codes(strata: Strata, mapped: RasterLabels) -> list[int]:
    codes = sorted(strata.sizes)
    if not codes:
        raise GeneoError(f"{mapped.path}: has no pixel with a class; check the map, --area and --map-nodata")
    if not has_doubtful_zero(mapped, codes):
        return codes
    log.warning(
        "%s has no nodata value, and its 0 was left out as masked ground; --map-nodata none makes it a class",
        mapped.path,
    )
    return codes[1:]


def _points_per_class(sizes: Array, arguments: SampleArguments) -> Array:
    if arguments.n is None:
        total = design.size_for(arguments.standard_error or STANDARD_ERROR, arguments.expected_accuracy)
        return design.allocate_on_top(total, sizes, arguments.per_class)
    needed = design.FEWEST_FOR_AN_INTERVAL * len(sizes)
    if arguments.n < needed:
        raise UsageError(f"-n {arguments.n} is too few for {len(sizes)} classes; give {needed} at the very least")
    if arguments.n > sizes.sum():
        log.warning("the map has only %d pixels with a class, so all of them are drawn", sizes.sum())
    return design.allocate(min(arguments.n, int(sizes.sum())), sizes, arguments.per_class)


@takes(SampleArguments)
def sample(arguments: SampleArguments) -> SampleResult:
    """Draw a random sample of a map's pixels, stratified by class, as points for someone to check."""
    output = output_path(arguments.output, "points.gpkg")
    with open_files() as cleanup:
        mapped = open_map(arguments.map, cleanup, as_numbers(arguments.map_nodata))
        if arguments.area:
            mapped = within_area(mapped, open_area(arguments.area, mapped.grid, mapped.path, cleanup))
        job = start_job(arguments, cleanup, [output], mapped.paths)
        require_writable(output, mapped.grid)

        strata = Strata(mapped, job)
        codes = _sampled_codes(strata, mapped)
        legend = mapped.legend(codes)
        sizes = np.array([strata.sizes[code] for code in codes])
        counts = _points_per_class(sizes, arguments)
        if few := np.flatnonzero(counts < np.minimum(sizes, arguments.per_class)).tolist():
            names = listing(legend[index] for index in few)
            log.info("under %d points give wide intervals for %s; raise -n", arguments.per_class, names)

        points = strata.draw(dict(zip(codes, counts.tolist(), strict=True)), np.random.default_rng(arguments.seed))
        classes = [legend[codes.index(code)] for code in points.codes.tolist()]
        drawn = DrawnPoints(mapped.grid, points.rows, points.columns, classes)
        job.staging.write(output, drawn.file_content(output))
        job.staging.commit()

    error = design.standard_error(counts, sizes, arguments.expected_accuracy)
    return SampleResult(output, legend, tuple(sizes.tolist()), tuple(counts.tolist()), error, drawn)
