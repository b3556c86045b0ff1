"""The `geneo` command. This is the one place where exceptions become messages and exit statuses."""

import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Sequence
from typing import NoReturn

import click

from geneo.cli import apply, cluster, combine, compare, evolve_equation, evolve_feature, paint, show, train_tree
from geneo.cli.console import say
from geneo.errors import GeneoError
from geneo.system.memory import reuse_freed_memory
from geneo.text.columns import printable
from geneo.version import __version__

log = logging.getLogger(__name__)


class _InOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    cls=_InOrder,
    commands=[
        module.command
        for module in (evolve_feature, train_tree, evolve_equation, apply, cluster, combine, compare, show, paint)
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 120},
)
@click.version_option(__version__, prog_name="geneo")
def cli() -> None:
    """Turn a few labelled pixels into a short, readable program, and map whole scenes with it.

    \b
    Example:
      geneo evolve-feature pre.tif post.tif --labels train.tif --class burn -o burn.txt
      geneo apply burn.txt pre.tif post.tif -o burn.tif
    """


class _Terminated(BaseException):
    """Raised by SIGTERM and SIGHUP, so that temporary files are removed on the way out."""


def _terminate(number: int, _: object) -> NoReturn:
    signal.signal(number, signal.SIG_IGN)
    raise _Terminated(number)


def execute(arguments: Sequence[str]) -> int:
    """Run a command line and return its exit status."""
    try:
        with cli.make_context("geneo", list(arguments)) as context:
            cli.invoke(context)
        return 0
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.exceptions.NoArgsIsHelpError as error:
        say(error.format_message(), sys.stderr)
        return 2
    except click.UsageError as error:
        message, status = (
            f"{error.format_message()} See '{error.ctx.command_path if error.ctx else 'geneo'} --help'.",
            2,
        )
    except GeneoError as error:
        message, status = str(error), error.exit_status
    except KeyboardInterrupt:
        message, status = "interrupted; older outputs are as they were", 130
    except _Terminated as error:
        message, status = "terminated; older outputs are as they were", 128 + error.args[0]
    except BrokenPipeError:  # from --help
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 0
    except MemoryError:
        message, status = "out of memory; use fewer --threads, a smaller --tile or a smaller --sample", 1
    except OSError as error:
        message, status = f"{error.filename or 'a file'}: {error.strerror or error}; check the path and the disk", 1
    except Exception as error:
        log.debug("the fault was here:\n%s", _trace())
        message, status = f"internal fault ({error!r}); please report it, with the output of a run with -v", 1
    say(f"geneo: {printable(message)}", sys.stderr)
    return status


def _trace() -> str:
    import traceback

    return traceback.format_exc()


def main() -> NoReturn:
    # A closed standard stream's number would be given to the next file opened, and messages would land in it.
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        setattr(sys, ("stdin", "stdout", "stderr")[descriptor], open(descriptor, "w" if descriptor else "r"))  # noqa: SIM115
    os.close(descriptor)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) == signal.SIG_DFL:  # nohup ignores SIGHUP on purpose
            signal.signal(number, _terminate)
    reuse_freed_memory()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin on the cores that tiles need
    status = execute(sys.argv[1:])
    gc.freeze()  # spares the interpreter a last walk over every object
    sys.exit(status)
