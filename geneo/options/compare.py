"""The options of `compare`."""

from geneo.errors import UsageError
from geneo.options import kinds
from geneo.options.declaration import option
from geneo.options.shared import AreaOption, ClassOption, JobOptions, LabelOptions, MapNodataOption
from geneo.options.values import Input, PathLike, Paths, Words


class CompareOptions(ClassOption):
    map: Input = option(kinds.FILE, "The map to score.", kw_only=False, on_command_line="argument", required=True)
    reference: Input = option(
        kinds.FILE, "Labels, or another map.", kw_only=False, on_command_line="argument", required=True
    )
    output: PathLike | None = option(
        kinds.NEW_CSV, "Write the matrix and its figures as CSV.", default=None, kw_only=False, flags=("-o", "--output")
    )
    matrix: str = option(
        kinds.TEXT, "The matrix's unit; percent is by row.", default="counts", choices=("counts", "percent", "hectares")
    )
    stratified: bool = option(
        kinds.FLAG, "The reference is a sample stratified by map class: estimate areas.", default=False
    )
    min_accuracy: float | None = option(
        kinds.SHARE, "Exit with status 3 below this accuracy, from 0 to 1.", default=None, least=0, most=1
    )
    errors: PathLike | None = option(kinds.NEW_GEOTIFF, "Write a raster that is 1 where the two differ.", default=None)
    report: PathLike | None = option(
        kinds.NEW_HTML, "Write a self-contained HTML page with maps and tables.", default=None
    )
    scene: Paths | None = option(kinds.SCENE, "The scene to picture in the report.", default=None)
    bands: Words | None = option(
        kinds.WORDS, "Its bands to picture. Default: a false-colour trio.", default=None, metavar="R,G,B"
    )
    model: PathLike | None = option(kinds.FILE, "The map's model, to explain in the report.", default=None)

    def check(self) -> None:
        super().check()
        if self.model and not self.report:
            raise UsageError("--model only adds to a report; give --report too")
        wants_picture = self.scene or self.bands
        if wants_picture and not (self.scene and self.report):
            raise UsageError("--scene and --bands only add a picture to a report; give --report and --scene together")


class CompareArguments(CompareOptions, AreaOption, MapNodataOption, LabelOptions, JobOptions):
    """All that `compare` takes."""
