"""Options that several commands share. Their defaults live in the workflows' settings."""

from collections.abc import Callable
from typing import Any

import click
from click import option
from click.core import ParameterSource

from geneo.cli.types import FILE, INTEGER, NAMED_FILE, NUMBER, SCENE, SHARE, one_of
from geneo.options import DEFAULT_QA

Decorator = Callable[[Any], Any]


def together(*decorators: Decorator) -> Decorator:
    def decorate(function: Any) -> Any:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def _load_run_file(ctx: click.Context, _: click.Parameter, path: str | None) -> None:
    if path is not None:
        from geneo.cli.runfile import load_run_file

        load_run_file(ctx, path)


def file_option(*names: str, help: str, **settings: Any) -> Decorator:
    return option(*names, type=FILE, metavar="FILE", help=help, **settings)


def count_option(*names: str, help: str, metavar: str = "N") -> Decorator:
    return option(*names, type=INTEGER, metavar=metavar, help=help)


scene_argument = click.argument("scene", nargs=-1, type=SCENE)
class_option = option(
    "--class",
    "classes",
    multiple=True,
    metavar="C,...",
    help="The true classes, by code or name. Default: every class.",
)
overlay_option = option(
    "--overlay",
    multiple=True,
    type=NAMED_FILE,
    metavar="NAME=MASK",
    help="Lay a mask on top as a class; later ones win.",
)
preview_option = file_option("--preview", help="Also write a PNG picture of the map.")
seed_option = count_option("--seed", help="The same inputs and seed give the same result. Default: 0.")
printing_options = together(
    file_option(
        "-c", "--config", is_eager=True, expose_value=False, callback=_load_run_file,
        help="A YAML run file whose keys are these options. The command line wins.",
    ),
    option("--json", is_flag=True, help="Print the result as one JSON object."),
    option("-q", "--quiet", is_flag=True, help="Print only warnings and errors on stderr."),
    option("-v", "--verbose", is_flag=True, help="Print more on stderr."),
)  # fmt: skip
common_options = together(count_option("--threads", help="Default: the cores this process may use."), printing_options)
raster_options = together(
    count_option(
        "--tile", metavar="PIXELS", help="The side of a tile. It never changes the result. Default: automatic."
    ),
    option("--cog", is_flag=True, help="Write Cloud Optimized GeoTIFFs, with overviews."),
)
scene_options = together(
    option("--bands", multiple=True, metavar="LIST", help="Pick and order bands: 1,2,4 or 1-6 or red,nir."),
    option("--nodata", type=NUMBER, metavar="VALUE", help="The scene's nodata value, in place of its tags."),
    file_option("--mask", multiple=True, help="Leave out a raster's non-zero pixels, or a vector file's shapes."),
    option(
        "--qa", multiple=True, metavar="FLAGS",
        help=f"Landsat QA flags to mask, or none. Default: {','.join(DEFAULT_QA)}. Also: snow, water.",
    ),
    option("--alpha", type=one_of("auto", "mask", "data"), help="What a band tagged as alpha is. Default: auto."),
)  # fmt: skip
label_options = together(
    option("--field", metavar="NAME", help="The attribute or column that holds the class; none: all are class 1."),
    option("--layer", metavar="NAME", help="The layer, in a vector file that has several."),
    option("--labels-crs", metavar="CRS", help="The CRS of vector or CSV labels, such as EPSG:32617."),
    option("--unlabelled", multiple=True, metavar="V", help="A label value that means unknown."),
    option("--background", metavar="C", help="The class of all unlabelled ground."),
)
training_options = together(
    scene_argument,
    file_option("--labels", help="A raster of class codes, a vector file, or a CSV file of points."),
    class_option,
    file_option("-o", "--output", required=True, help="The model file to write."),
    file_option("--map", help="Also map the training scene."),
    file_option("--answer", help="Also write the training scene's answer planes."),
    file_option("--preview", help="Also write a PNG picture of the fitness curve."),
    option("--preset", type=one_of("default", "paper"), help="paper: the published method and settings."),
    seed_option,
    option("--fitness", type=one_of("plain", "balanced"), help="balanced: all classes weigh the same. Default: plain."),
    file_option("--weights", help="A raster of weights for the labelled pixels."),
    option(
        "--holdout", type=SHARE, metavar="SHARE", help="Labels kept from the search, for an honest score. Default: 0.2."
    ),
    option("--sample", type=SHARE, metavar="N|SHARE", help="How many labelled pixels to train on. Default: automatic."),
    option(
        "--target",
        "--target-score",
        "target",
        type=NUMBER,
        metavar="FITNESS",
        help="Stop at this fitness, out of 1000.",
    ),
    option("--time-limit", type=NUMBER, metavar="SECONDS", help="Stop the search after this long."),
    option("--training", type=click.UNPROCESSED, hidden=True),
)
input_options = together(scene_options, label_options, raster_options, common_options)


def training_keywords(options: dict[str, Any]) -> dict[str, Any]:
    """A scene on the command line wins over a run file's list of training scenes."""
    source = click.get_current_context().get_parameter_source
    if source("training") == ParameterSource.COMMANDLINE:
        raise click.UsageError("'training' is a key of the run file; give that with -c")
    typed = options["scene"] and source("scene") == ParameterSource.COMMANDLINE
    return options | {"training": None} if typed else options
