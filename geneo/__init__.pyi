# The table of commands and public names. Type checkers read it as a stub. geneo/exports.py reads it too, for
# `import geneo` and for the command line, whose help lists the jobs in this order.
# isort: skip_file

from geneo.jobs.composite.composite import composite as composite, CompositeResult as CompositeResult
from geneo.jobs.train.trainers import (
    evolve_feature as evolve_feature,
    train_tree as train_tree,
    evolve_equation as evolve_equation,
)
from geneo.jobs.train.result import TrainingResult as TrainingResult
from geneo.jobs.apply.one_scene import apply as apply, ApplyResult as ApplyResult
from geneo.jobs.apply.batch import apply_each as apply_each, BatchResult as BatchResult
from geneo.jobs.years.update.update import update as update, UpdateResult as UpdateResult
from geneo.jobs.years.change.change import change as change, ChangeResult as ChangeResult
from geneo.jobs.landcover.cluster import cluster as cluster, ClusterResult as ClusterResult
from geneo.jobs.landcover.combine import combine as combine, CombineResult as CombineResult
from geneo.jobs.accuracy.sample import sample as sample, SampleResult as SampleResult
from geneo.jobs.accuracy.compare import compare as compare
from geneo.jobs.accuracy.comparison import Comparison as Comparison
from geneo.jobs.accuracy.zones.zones import zones as zones, ZonesResult as ZonesResult
from geneo.jobs.show.show import show as show
from geneo.jobs.show.explanation import Explanation as Explanation
from geneo.jobs.paint.paint import paint as paint, PaintResult as PaintResult

from geneo.errors import (
    GeneoError as GeneoError,
    Interrupted as Interrupted,
    QualityError as QualityError,
    UsageError as UsageError,
)
from geneo.mapping.results import MapResult as MapResult
from geneo.progress import Progress as Progress
from geneo.version import __version__ as __version__
