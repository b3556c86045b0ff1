"""Finds the classes of a map or a reference, so that they can be matched with another's."""

import logging
from collections.abc import Collection, Sequence
from dataclasses import replace

from geneo.labels.codes import UNKNOWN, index_codes, require_few_classes
from geneo.labels.labels import Labels
from geneo.labels.rasters import RasterLabels
from geneo.legend.classes import OTHER, Legend, codes_of, index_by_code
from geneo.legend.crosswalk import ClassSet, match_classes
from geneo.raster.engine import Job
from geneo.raster.tags import CLASSES_TAG, FEATURE_TAG, OTHER_TAG, tagged_legend
from geneo.raster.tiling import plan_tiles
from geneo.raster.window import Window

log = logging.getLogger(__name__)


def class_set_of(labels: Labels, codes: set[int]) -> ClassSet:
    """Describe a map or a reference that has these codes, for matching its classes.

    A geneo map keeps all the classes of its legend, even those that this scene lacks.
    """
    if not isinstance(labels, RasterLabels):
        return ClassSet(str(labels.path), labels.legend(codes), has_codes=labels.has_codes)
    declared = codes_of(tagged_legend(labels.file, CLASSES_TAG) or ())
    feature = tagged_legend(labels.file, FEATURE_TAG) if codes <= {0, 1} else None
    other_name = labels.file.tags.get(OTHER_TAG, OTHER.title)
    return ClassSet(str(labels.path), labels.legend(codes.union(declared)), feature, other_name=other_name)


def read_class_set(labels: RasterLabels, job: Job) -> ClassSet:
    """Read a whole map to find its codes, and describe it for matching its classes."""

    def codes_of_tile(window: Window) -> list[int]:
        return index_codes(labels.read(window).codes, labels.path).codes

    codes: set[int] = set()
    for found in job.scan(codes_of_tile, plan_tiles(labels.grid, labels.rasters), "reading classes"):
        codes.update(set(found) - {UNKNOWN})
        require_few_classes(len(codes), labels.path)
    return class_set_of(labels, codes)


def zero_looks_like_nodata(mapped: Labels, codes: Collection[int]) -> bool:
    """Whether a map's 0 may mean nodata. Other tools write 0 for masked pixels without a tag that says so."""
    return mapped.zero_may_be_blank and 0 in codes and min(codes) == 0 and len(codes) > 2


def warn_of_untagged_zero(mapped: Labels, codes: Collection[int]) -> None:
    if zero_looks_like_nodata(mapped, codes):
        log.warning(
            "%s has no nodata value, so 0 is used as a class; if 0 means nodata, add --map-nodata 0", mapped.path
        )


def match_series(
    sides: Sequence[ClassSet], requested: Sequence[str], are_whole_maps: bool = True
) -> tuple[Legend, list[dict[int, int]]]:
    """Match the classes of several maps, and return one legend and, for each map, the index in it of each code.

    Each map is matched to the merged legend of the maps before it. `requested` are the values of --class. Whole maps
    should have a class in common, but small parts of them need not.
    """
    common = sides[0]
    code_indices = [index_by_code(common.legend)]
    for side in sides[1:]:
        matching = match_classes(side, common, requested)
        if are_whole_maps and set(matching.map_index.values()).isdisjoint(matching.reference_index.values()):
            log.warning("%s has no class in common with %s; give them the same codes or names", side.name, common.name)
        moved = [matching.reference_index[entry.code] for entry in common.legend]
        code_indices = [{code: moved[index] for code, index in earlier.items()} for earlier in code_indices]
        code_indices.append(matching.map_index)
        common = replace(common, legend=matching.legend, feature=matching.feature)
    return common.legend, code_indices
