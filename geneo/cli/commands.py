"""What all commands share: help in sections, and options that take several files."""

from collections import defaultdict

import click

from geneo.options.declaration import HEADINGS

_LONGEST_SUMMARY = 200  # more than any has, so that none is cut off


class Flag(click.Option):
    heading = HEADINGS[0]


class Command(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Click's options take a fixed number of values, so `--scene a b` becomes `--scene a --scene b`."""
        words: list[str] = []
        for word in args:
            follows_a_scene = len(words) >= 2 and words[-2] == "--scene"
            if follows_a_scene and not word.startswith("-"):
                words.append("--scene")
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
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        summaries = [(name, command.get_short_help_str(_LONGEST_SUMMARY)) for name, command in self.commands.items()]
        with formatter.section("Commands"):
            formatter.write_dl(summaries)
