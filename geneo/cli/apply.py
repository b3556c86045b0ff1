"""`geneo apply`."""

from typing import Any

import click

import geneo
from geneo.cli.commands import Command, Flag
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.apply import ApplyArguments, ApplyEachArguments, ManyScenes, OneScene

_EACH = Flag(["--each"], is_flag=True, help="Every SCENE is a scene of its own; join a stack's files with commas.")


def _take_out_all_but(wanted: type[ApplyArguments | ApplyEachArguments], options: dict[str, Any], why: str) -> None:
    """Remove the options of the other way to apply a model, and refuse any that was given."""
    for name in ApplyArguments.declarations() | ApplyEachArguments.declarations():
        if name not in wanted.declarations() and options.pop(name, None):
            raise click.UsageError(f"--{name.replace('_', '-')} {why} --each.")


@click.command("apply", cls=Command, params=[_EACH, *parameters_of(OneScene, ManyScenes, ApplyArguments)])
def command(each: bool, scene: tuple[str, ...], **options: Any) -> None:
    """Map a scene, or many, with a model.

    \b
    Example:
      geneo apply burn.txt pre.tif post.tif -o burn.tif
      geneo apply burn.txt --each pre.tif,post.tif --out-dir maps
    """
    if each:
        _take_out_all_but(ApplyEachArguments, options, "does not go with")
        if not options["out_dir"]:
            raise click.UsageError("Missing option '--out-dir'.")
        run(geneo.apply_each, options | {"scenes": list(scene)})
    else:
        _take_out_all_but(ApplyArguments, options, "needs")
        if not options["output"]:
            raise click.UsageError("Missing option '-o' / '--output'.")
        run(geneo.apply, options | {"scene": list(scene)})
