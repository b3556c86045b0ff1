"""`geneo combine`."""

from dataclasses import dataclass
from typing import Any

from geneo.errors import UsageError, listing
from geneo.legend import name_key
from geneo.mapping.merging import merge, open_answers, thresholds_of
from geneo.mapping.results import MapResult
from geneo.methods.clustering.rules import MERGE_RULES
from geneo.notebooks.door import takes
from geneo.options.combine import CombineArguments
from geneo.options.values import as_pairs
from geneo.raster.engine import open_files, start_job
from geneo.system.folders import output_path
from geneo.text.columns import percent
from geneo.views.previews import write_map_preview


@dataclass(frozen=True)
class CombineResult(MapResult):
    """The shares of the valid pixels that several features claim, and that none does."""

    overlap_share: float
    unclaimed_share: float

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"overlap_share": self.overlap_share, "unclaimed_share": self.unclaimed_share}

    def __str__(self) -> str:
        shares = f"{percent(self.overlap_share)} of the valid pixels are claimed by more than one feature"
        return f"{super().__str__()}\n{shares}, and {percent(self.unclaimed_share)} by none"


@takes(CombineArguments)
def combine(arguments: CombineArguments) -> CombineResult:
    """Merge answers or masks, given as {name: file}, into one map."""
    features = as_pairs(arguments.features, "a feature")
    names = [name for name, _ in features]
    rule = MERGE_RULES[arguments.rule]
    are_distinct = len(set(map(name_key, names))) == len(names)
    if len(names) not in rule.feature_counts or not are_distinct:
        raise UsageError(
            f"--rule {arguments.rule} needs {rule.feature_counts_in_words} features with different names, "
            f"not [{listing(names)}]"
        )

    output = output_path(arguments.output, "map.tif")
    legend = rule.legend(names)
    with open_files() as cleanup:
        answers = open_answers([path for _, path in features], arguments.area, cleanup)
        thresholds = thresholds_of(answers, names, dict(as_pairs(arguments.threshold, "--threshold", "forest=0.5")))
        job = start_job(arguments, cleanup, [output, arguments.preview], answers.paths)
        merged = merge(answers, thresholds, rule, legend, output, job)
        if arguments.preview:
            write_map_preview(arguments.preview, output, legend, job)
        job.staging.commit()

    return CombineResult(
        map=output,
        legend=legend,
        counts=merged.counts.per_class,
        masked=merged.counts.masked,
        hectares=merged.counts.hectares,
        overlap_share=merged.overlap_share,
        unclaimed_share=merged.unclaimed_share,
    )
