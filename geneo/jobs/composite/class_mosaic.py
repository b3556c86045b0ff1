"""Joins class maps on one grid into one map, tile by tile: by the commonest class, or by the first."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from geneo.arrays import INVALID, Array
from geneo.errors import GeneoError
from geneo.jobs.composite.class_maps import Legends, mixed_error
from geneo.jobs.composite.compositor import Coverage, Frame, count_spec, tally_counts
from geneo.jobs.composite.joined_legend import join_legends
from geneo.jobs.composite.options import CompositeArguments
from geneo.jobs.composite.passes import Part, by_pass
from geneo.kernels.classes import tally
from geneo.labels.codes import USUAL_BLANKS, require_few_classes
from geneo.legend.classes import Legend, MapClass, codes_of, index_by_code, is_map_code
from geneo.legend.crosswalk import ClassSet
from geneo.mapping.caveats import pass_on_caveats
from geneo.mapping.results import MapResult, Tallier, Tally
from geneo.options.sources import as_source
from geneo.raster.engine import Job, TileResult
from geneo.raster.grid import Grid
from geneo.raster.tags import (
    CLASSES_TAG,
    FEATURE_TAG,
    MODEL_TAG,
    TRAINED_ON_TAG,
    caveat_tags,
    shared_tags,
    span_tags,
    tagged_legend,
)
from geneo.raster.window import Window
from geneo.raster.writer import RasterSpec, class_map
from geneo.scene.scene import Scene, SceneReader

log = logging.getLogger(__name__)

_SCANNING_TILE = 1024  # pixels along a side
_WORK_BYTES = 24  # per pixel, beside each look's class


class _Map:
    """One class map on a grid."""

    def __init__(self, part: Part, looks: Scene, legends: Legends, grid: Grid) -> None:
        [band] = filter(None, part.bands)
        self.file = band.file
        self.known = legends.get(band.file, {})
        self.has_nodata = any(value is not None for value in band.nodata) or band.file.has_mask
        fills = tuple(fill for fill in looks.fills if fill.has(band))
        scene = replace(looks, bands=(band,), series=None, fills=fills)
        self.reader = SceneReader(scene.on(grid)).without_cache()
        self.footprint = self.reader.rasters[0].footprint.clip(grid.window)

    def values(self, window: Window) -> list[float]:
        """The different values in a window, or too many of them for a map."""
        plane = self.reader.read(window).reshape(-1)
        bits = plane.view(np.uint32)  # neighbours mostly have the same, even as NaN, and need not be sorted
        values = np.unique(np.append(plane[1:][bits[1:] != bits[:-1]], plane[0]))
        return [float(value) for value in values[~np.isnan(values)][: INVALID + 1]]

    def class_set(self, codes: set[int]) -> ClassSet:
        """Describe the map for joining. A geneo map keeps all the classes of its legend, even those that it lacks."""
        declared = codes_of(tagged_legend(self.file, CLASSES_TAG) or ())
        legend = tuple(self.known.get(code, MapClass(code)) for code in sorted(codes.union(declared)))
        return ClassSet(self.file.name, legend, tagged_legend(self.file, FEATURE_TAG) if codes <= {0, 1} else None)


def _find_values(maps: Sequence[_Map], job: Job) -> list[set[float]]:
    """Read the maps to find their values. One that has too many for a map is not read to its end."""
    tiles = [(each, tile) for each in maps for tile in each.footprint.split(_SCANNING_TILE, _SCANNING_TILE)]
    found: dict[_Map, set[float]] = {each: set() for each in maps}

    def values_of(task: tuple[_Map, Window]) -> list[float]:
        each, tile = task
        return each.values(tile) if len(found[each]) <= INVALID else []

    for (each, _), values in zip(tiles, job.workers.map(values_of, tiles), strict=True):
        found[each].update(values)
    return list(found.values())


def _require_known_codes(maps: Sequence[_Map], values: Sequence[set[float]]) -> None:
    """Refuse a band without a legend, unless all of its values are classes of the other maps."""
    known: set[float] = set()
    for each, its_values in zip(maps, values, strict=True):
        if each.known:
            known.update(its_values, (code for code, entry in each.known.items() if entry.name))
    for each, its_values in zip(maps, values, strict=True):
        if not its_values <= known:
            with_legend = next(other for other in maps if other.known)
            raise mixed_error(with_legend.file.name, each.file.name, ", or give --rule mode if it holds classes too")


def _as_codes(values: set[float], name: str) -> set[int]:
    for value in sorted(values):
        if not value.is_integer() or not is_map_code(int(value)):
            raise GeneoError(
                f"{name}: holds {value:.9g}, which is no class code; give maps of whole numbers from 0, "
                "and name a value that means no class with --nodata"
            )
    require_few_classes(len(values), as_source(name))
    return set(map(int, values))


def _warn_of_blanks(maps: Sequence[_Map], class_sets: Sequence[ClassSet]) -> None:
    """Warn once of a class that may be untagged nodata, since it would cover the other maps' classes."""
    for each, class_set in zip(maps, class_sets, strict=True):
        if each.has_nodata or len(class_set.legend) <= 2:
            continue
        for entry in class_set.legend:
            if entry.code in (0, *USUAL_BLANKS) and not entry.name:
                log.warning(
                    "%s has no nodata value, so %d is joined as a class; "
                    "--nodata %d says that it means no class, and --nodata none that it is one",
                    *(each.file.name, entry.code, entry.code),
                )
                return


def _warn_of_unlike_clusters(maps: Sequence[_Map]) -> None:
    by_model = {
        each.file.tags.get(MODEL_TAG): each.file.name
        for each in maps
        if any(entry.name == f"cluster {code}" for code, entry in each.known.items())
    }
    if len(by_model) > 1:
        first, second, *_ = by_model.values()
        log.warning(
            "%s and %s have the clusters of different models, whose numbers mean different things; "
            "map all scenes with one model, or name the clusters",
            *(first, second),
        )


def _warn_of_unlike_colours(maps: Sequence[_Map], class_sets: Sequence[ClassSet]) -> None:
    """Warn once if colours are all that other tools' maps say of a code, and they disagree."""
    first_of: dict[int, tuple[str, str]] = {}
    for each, class_set in zip(maps, class_sets, strict=True):
        for entry in () if CLASSES_TAG in each.file.tags else class_set.legend:
            if entry.name or not entry.colour:
                continue
            colour, owner = first_of.setdefault(entry.code, (entry.colour, class_set.name))
            if colour != entry.colour:
                log.warning(
                    "class %d has no name, and another colour in %s than in %s, so their legends may differ; "
                    "if their codes mean the same, add --force",
                    *(entry.code, class_set.name, owner),
                )
                return


def commonest(looks: Array) -> Array:
    """The commonest class index of each pixel over the looks, or in a tie that of the first look among the tied."""
    best = np.full(looks.shape[1:], INVALID, np.uint8)
    most_votes = np.zeros(best.shape, np.uint16)
    votes = np.zeros(looks.shape, np.uint16)
    for index in np.flatnonzero(tally(looks)[:INVALID]).astype(np.uint8):
        is_member = looks == index
        np.copyto(votes, is_member.sum(axis=0, dtype=np.uint16), where=is_member)
    for look, its_votes in zip(looks, votes, strict=True):
        np.copyto(best, look, where=its_votes > most_votes)
        np.maximum(most_votes, its_votes, out=most_votes)
    return best


class ClassMosaic:
    """Computes and writes the mosaic of class maps. `looks` is the scene of all `parts`, on the frame's grid.

    A class gets the same code in any study area. Maps with one legend keep their codes, so only the area is read.
    Otherwise the codes depend on which classes each map has, so those are found on `whole`, the grid of all the maps.
    """

    def __init__(
        self,
        parts: Sequence[Part],
        looks: Scene,
        whole: Grid,
        legends: Legends,
        arguments: CompositeArguments,
        job: Job,
    ) -> None:
        self.rule = "first" if arguments.rule == "first" else "mode"
        self._looks = looks
        self._job = job
        self._maps = [_Map(part, looks, legends, looks.grid) for part in parts]
        have_one_legend = all(each.known == self._maps[0].known for each in self._maps)
        scanned = self._maps if have_one_legend else [_Map(part, looks, legends, whole) for part in parts]
        values = _find_values(scanned, job)
        if legends and arguments.rule != "mode":
            _require_known_codes(self._maps, values)
        class_sets = [
            each.class_set(_as_codes(its_values, each.file.name))
            for each, its_values in zip(self._maps, values, strict=True)
        ]
        if arguments.nodata is None:
            _warn_of_blanks(self._maps, class_sets)
        if not arguments.force:
            _warn_of_unlike_clusters(self._maps)
            _warn_of_unlike_colours(self._maps, class_sets)

        self._caveats = pass_on_caveats(each.file for each in self._maps if each.footprint.area)

        if have_one_legend:
            all_codes = {code for class_set in class_sets for code in codes_of(class_set.legend)}
            class_sets = [each.class_set(all_codes) for each in self._maps]
        joined = join_legends(class_sets, arguments.force)
        self.legend: Legend = joined.legend
        self._tables = dict(zip(self._maps, map(self._index_table, joined.codes), strict=True))
        self._passes = [[self._maps[index] for index in indices] for indices in by_pass(parts)]

    def _index_table(self, codes: dict[int, int]) -> Array:
        """The class index for each code of one map. Its last entry is for nodata."""
        index_of = index_by_code(self.legend)
        table = np.full(max(codes, default=0) + 2, INVALID, np.uint8)
        table[list(codes)] = [index_of[code] for code in codes.values()]
        return table

    def _first(self, maps: Sequence[_Map], window: Window) -> Array:
        """The class index of each pixel in the first of these maps that has one."""
        out = np.full(window.shape, INVALID, np.uint8)
        for each in maps:
            part = window.clip(each.footprint)
            if part.area and (gaps := out[part.within(window)] == INVALID).any():
                codes = np.fmax(each.reader.read(part)[0], -1).astype(np.int32)
                np.copyto(out[part.within(window)], self._tables[each].take(codes), where=gaps)
        return out

    def _tile(self, window: Window, counts_all: bool) -> tuple[Array, Array]:
        """Each pixel's class index, and its number of looks. Without `counts_all`, that may stop at 1."""
        if self.rule == "first" and not counts_all:
            classes = self._first(self._maps, window)
            return classes, (classes != INVALID).astype(np.uint16)
        passes = [maps for maps in self._passes if any(each.footprint.overlaps(window) for each in maps)]
        looks = np.array([self._first(maps, window) for maps in passes or [[]]])
        count = (looks != INVALID).sum(axis=0, dtype=np.uint16)
        if self.rule == "first":
            return self._first(self._maps, window), count
        return (commonest(looks) if len(looks) > 1 else looks[0]), count

    def _spec(self) -> RasterSpec:
        """The mosaic is a mask if a map is one and no class was added. It remembers all labels that were trained on."""
        files = [each.file for each in self._maps]
        tags = shared_tags(files) | span_tags(self._looks.span) | caveat_tags(self._caveats)
        features = [file.tags[FEATURE_TAG] for file in files if FEATURE_TAG in file.tags]
        if features and codes_of(self.legend) == [0, 1]:
            tags[FEATURE_TAG] = features[0]
        if trained_on := sorted({word for file in files for word in file.tags.get(TRAINED_ON_TAG, "").split()}):
            tags[TRAINED_ON_TAG] = " ".join(trained_on)
        return replace(class_map(self.legend, tags), descriptions=(self._looks.infos[0].word,))

    def write(self, frame: Frame, output: Path, count_path: Path | None) -> tuple[Coverage, MapResult]:
        """Write the map, and the counts of looks if they are wanted, to the job's temporary files."""
        specs = {output: self._spec()}
        if count_path:
            specs[count_path] = count_spec(["clear looks"], frame.outside)
        tallier = Tallier(replace(self._looks, outside=frame.outside))

        def compute(window: Window) -> TileResult[tuple[Coverage, Tally]]:
            classes, count = self._tile(window, counts_all=count_path is not None)
            outside = frame.outside_of(window)
            hidden = outside | frame.masked(window)
            classes[hidden] = INVALID
            count[hidden] = 0
            findings = tally_counts(count, count == 0, outside), tallier.of_tile(window, classes, outside)
            return TileResult(dict(zip(specs, (classes, count), strict=False)), findings)

        rasters = [raster for each in self._maps for raster in each.reader.rasters]
        tiling = frame.tiling(rasters, _WORK_BYTES + 4 * len(self._passes), band_count=1, tile=self._job.tile)
        coverages = []
        total = Tally.empty()
        for coverage, of_tile in self._job.stream(tiling, compute, specs, "compositing", ahead=1):
            coverages.append(coverage)
            total.add(of_tile)
        counts = tallier.counts(total, self.legend)
        classes = MapResult(
            output,
            self.legend,
            counts.per_class,
            counts.masked,
            hectares=counts.hectares,
            uncovered=counts.uncovered,
            caveats=self._caveats,
        )
        return Coverage.sum(coverages, frame.outside), classes
