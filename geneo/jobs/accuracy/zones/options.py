"""The options of `zones`."""

from typing import Any

from geneo.errors import UsageError
from geneo.options import types
from geneo.options.declaration import Options, option
from geneo.options.shared import ClassOption, MapNodataOption, WorkOptions
from geneo.options.values import Input, PathLike, Paths, as_paths


class ZonesOptions(Options):
    maps: Paths = option(
        types.SCENE, "One map, or a map for each year.", kw_only=False, on_command_line="argument", metavar="MAP..."
    )
    zones: Input = option(
        types.FILE,
        "A vector file of polygons. FILE#LAYER names a layer.",
        kw_only=False,
        on_command_line="argument",
        required=True,
    )
    output: PathLike | None = option(
        types.NEW_TABLE,
        "Write the table as a .csv file, or with the shapes as a .gpkg file.",
        default=None,
        kw_only=False,
        flags=("-o", "--output"),
        metavar="TABLE",
    )
    field: str | None = option(
        types.TEXT,
        "The attribute that names the zones. Features with the same value are one zone. "
        "Default: each feature is a zone.",
        default=None,
        metavar="NAME",
    )
    zones_crs: Any = option(
        types.CRS,
        "The CRS of the zones, such as EPSG:32617, if their file's is wrong or missing.",
        default=None,
        flags=("--zones-crs", "--labels-crs"),  # messages about any vector file name the second
    )


class ZonesArguments(ZonesOptions, ClassOption, MapNodataOption, WorkOptions):
    """Measure the hectares of each class in each polygon, such as a district or a field.

    ZONES is a vector file, and FILE#LAYER names a layer. A pixel counts in every zone that holds its centre.

    Example:
      geneo zones last-year.tif perimeter.geojson -o hectares.csv
    """

    def check(self) -> None:
        super().check()
        if not as_paths(self.maps):
            raise UsageError("zones needs a map and a file of polygons; give the maps first, and the zones last")


COMMANDS = {"zones": ZonesArguments}
