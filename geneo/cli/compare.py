"""`geneo compare`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.parameters import parameters_of
from geneo.options.compare import CompareArguments


class _Compare(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click's options take a fixed number of values, so `--scene a b` becomes `--scene a --scene b`."""
        words: list[str] = []
        for word in args:
            follows_a_scene = len(words) >= 2 and words[-2] == "--scene"
            if follows_a_scene and not word.startswith("-"):
                words.append("--scene")
            words.append(word)
        return super().parse_args(ctx, words)


@click.command("compare", cls=_Compare, params=parameters_of(CompareArguments))
def command(**options: Any) -> None:
    """Score a map against reference labels, or against another map.

    \b
    Example:
      geneo compare burn.tif test.tif --class burn -o matrix.csv
    """
    run(geneo.compare, options)
