"""What every command sets up and tears down."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from geneo.options import MapOptions
from geneo.progress import Callback
from geneo.raster.engine import Job
from geneo.raster.files import gdal_environment
from geneo.system.staging import Staging
from geneo.system.threads import Workers


@dataclass(frozen=True)
class Resources:
    """`stack` closes a command's files when it ends."""

    stack: ExitStack
    options: MapOptions
    progress: Callback | None

    def job(self, outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> Job:
        """Call this once the inputs are open: threads then stop before their files close."""
        staging = Staging(self.stack, filter(None, outputs), filter(None, inputs))
        return Job(staging, self.stack.enter_context(Workers(self.options.threads)), self.progress, self.options.cog)


@contextmanager
def resources(options: MapOptions, progress: Callback | None) -> Iterator[Resources]:
    with gdal_environment(), ExitStack() as stack:
        yield Resources(stack, options, progress)
