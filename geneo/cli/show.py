"""`geneo show`."""

from typing import Any

import click

import geneo
from geneo.cli.console import run
from geneo.cli.options import printing_options
from geneo.cli.types import FILE


@click.command("show")
@click.argument("model", type=FILE, required=False)
@click.option("--dot", is_flag=True, help="Print the gene graph or the tree for Graphviz.")
@click.option("--operators", is_flag=True, help="List the genes that a chromosome can hold.")
@printing_options
def command(**options: Any) -> None:
    """Explain a model in words and formulas.

    \b
    Example:
      geneo show burn.txt
    """
    run(geneo.show, options)
