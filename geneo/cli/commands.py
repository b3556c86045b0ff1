"""Makes a click command from each job's declared arguments. The command calls one public function."""

import importlib
import inspect
import itertools
import os
import sys
from collections import defaultdict
from typing import Any

import click
from click.core import ParameterSource

import geneo
from geneo.cli.console import run, say
from geneo.cli.parameters import Flag, parameters_of
from geneo.exports import job_packages
from geneo.jobs.apply.options import ApplyArguments, ApplyEachArguments, ManyScenes, OneScene
from geneo.jobs.paint.options import PaintArguments
from geneo.options.declaration import HEADINGS, Options

_EACH = Flag(["--each"], is_flag=True, help="Map each SCENE separately. Join the files of one scene with commas.")
_BROWSER = click.Option(
    ["--browser/--no-browser"], default=True, help="Open the page in a browser, when run from a terminal. Default: on."
)
_SECOND_SCENES = ("--before", "--match")  # options that name a scene beside the command's own
_LONGEST_SUMMARY = 200  # characters; more than any command's summary has, so that none is cut off


class Command(click.Command):
    """A command whose help is in sections, and whose options for a scene take several files."""

    def _count_arguments(self, words: list[str]) -> int:
        """The number of these words that are neither an option nor its value."""
        options = [each for each in self.params if isinstance(each, click.Option) and not each.is_flag]
        takes_a_value = {flag for option in options for flag in option.opts}
        pairs = itertools.pairwise(["", *words])
        return sum(not word.startswith("-") and previous not in takes_a_value for previous, word in pairs)

    def _takes_further_files(self, before: list[str], flag: str, after: list[str]) -> bool:
        """Whether the words that follow an option's value belong to it too, as when a shell has spread a pattern.

        Those of a second scene do if the command has its model and its own scene without them.
        """
        if flag not in _SECOND_SCENES:
            return flag == "--scene"
        earlier = self._count_arguments(before)
        return earlier > 0 and earlier + self._count_arguments(after) > 1

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Rewrite `--scene a b` as `--scene a --scene b`, since click's options take a fixed number of values."""
        words: list[str] = []
        rest = list(args)
        while rest:
            word = rest.pop(0)
            flag, has_value, _ = word.partition("=")
            files = list(itertools.takewhile(lambda each: not each.startswith("-"), rest))
            if files and self._takes_further_files(words, flag, rest[len(files) :]):
                words += [word] * bool(has_value) + [part for file in files for part in (flag, file)]
                del rest[: len(files)]
            else:
                words.append(word)
        return super().parse_args(ctx, words)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        records = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                records[parameter.heading if isinstance(parameter, Flag) else HEADINGS[-1]].append(record)
        for heading in sorted(records, key=HEADINGS.index):
            with formatter.section(heading):
                formatter.write_dl(records[heading])


class Group(click.Group):
    """A group that lists its commands in the order in which they were added, each with its whole summary."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        summaries = [(name, command.get_short_help_str(_LONGEST_SUMMARY)) for name, command in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(summaries)


def _without_overruled_training(options: dict[str, Any]) -> dict[str, Any]:
    """Drop a run file's list of training scenes if the command line gives a scene, which takes precedence."""
    if "training" not in options:
        return options
    source_of = click.get_current_context().get_parameter_source
    if source_of("training") == ParameterSource.COMMANDLINE:
        raise click.UsageError("'training' is a key of the run file; give that with -c")
    if options["scene"] and source_of("scene") == ParameterSource.COMMANDLINE:
        return options | {"training": None}
    return options


def _call_function(name: str, arguments: type[Options], options: dict[str, Any]) -> None:
    """Call a public function with the options that were given, and print its result.

    A list of files that the function requires is passed even if it is empty, since the function explains that best.
    """
    required = {key for key, declared in arguments.declarations().items() if not declared.has_default}
    options = _without_overruled_training(options)
    given = {key: value for key, value in options.items() if value is not None and (value != () or key in required)}
    run(getattr(geneo, name), given)


def _drop_all_but(wanted: type[Options], options: dict[str, Any], why: str) -> None:
    """Remove the options of `apply` that are not in `wanted`, and refuse any of them that the user gave.

    `apply` takes different options with and without --each.
    """
    for name in ApplyArguments.declarations() | ApplyEachArguments.declarations():
        if name not in wanted.declarations() and options.pop(name, None):
            raise click.UsageError(f"--{name.replace('_', '-')} {why} --each.")


def _apply(each: bool, scene: tuple[str, ...], **options: Any) -> None:
    if each:
        _drop_all_but(ApplyEachArguments, options, "does not go with")
        if not options["out_dir"]:
            raise click.UsageError("Missing option '--out-dir'.")
        _call_function("apply_each", ApplyEachArguments, options | {"scenes": scene})
    else:
        _drop_all_but(ApplyArguments, options, "needs")
        if not options["output"]:
            raise click.UsageError("Missing option '-o' / '--output'.")
        _call_function("apply", ApplyArguments, options | {"scene": scene})


def _has_desktop() -> bool:
    """Whether a browser can open a window. Without a desktop, a text browser would take over the terminal."""
    return sys.platform == "darwin" or bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))


def _paint(browser: bool, **options: Any) -> None:
    stream = sys.stderr if options["json"] else sys.stdout

    def ready(address: str) -> None:
        say(address, stream)
        if browser and _has_desktop() and stream.isatty():
            click.launch(address)

    _call_function("paint", PaintArguments, options | {"ready": ready})


def _command(name: str, arguments: type[Options]) -> Command:
    """Build the click command for an arguments class, whose docstring becomes the command's help."""

    def call(**options: Any) -> None:
        _call_function(name.replace("-", "_"), arguments, options)

    # Click does not rewrap a paragraph that starts with a backspace.
    help_text = (inspect.getdoc(arguments) or "").replace("Example:", "\b\nExample:")
    if arguments is ApplyArguments:  # --each chooses between two functions
        parameters = [_EACH, *parameters_of(OneScene, ManyScenes, arguments)]
        return Command(name, callback=_apply, params=parameters, help=help_text)
    if arguments is PaintArguments:  # only the command line opens a browser
        return Command(name, callback=_paint, params=[*parameters_of(arguments), _BROWSER], help=help_text)
    return Command(name, callback=call, params=parameters_of(arguments), help=help_text)


def all_commands() -> list[click.Command]:
    """Build every command that a job lists in the COMMANDS of its options.py."""
    commands: list[click.Command] = []
    for package in job_packages():
        declared = importlib.import_module(f"{package}.options").COMMANDS
        commands += [_command(name, arguments) for name, arguments in declared.items()]
    return commands
