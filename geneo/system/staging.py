"""Outputs that appear whole or not at all, and temporary folders that do not outlive their run."""

import hashlib
import os
import shutil
import socket
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from geneo.errors import GeneoError, UsageError
from geneo.system.locks import exclusive

_PREFIX = ".geneo-tmp-"
_SIDECARS = (".aux.xml", ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr")
_DAY = 86400


def sweep(parent: Path) -> str:
    """Remove the temporary folders that dead runs left in `parent`. Returns this host's prefix for new ones."""
    prefix = f"{_PREFIX}{hashlib.sha256(socket.gethostname().encode()).hexdigest()[:6]}-"
    for folder in parent.glob(_PREFIX + "*"):
        with suppress(OSError), exclusive(folder, wait=False) as unowned:
            # Shared storage may not show another host's lock.
            if unowned and (folder.name.startswith(prefix) or time.time() - folder.stat().st_mtime > _DAY):
                shutil.rmtree(folder)
    return prefix


@contextmanager
def temporary_folder(parent: Path | None = None) -> Iterator[Path]:
    """A private folder, locked while in use so that `sweep` can tell it from one left by kill -9."""
    parent = parent or Path(tempfile.gettempdir())
    prefix = sweep(parent)
    while True:
        folder = Path(tempfile.mkdtemp(prefix=prefix, dir=parent))
        with ExitStack() as stack:
            stack.callback(shutil.rmtree, folder, ignore_errors=True)
            with suppress(FileNotFoundError):
                stack.enter_context(exclusive(folder))
            if folder.exists():  # another run can sweep it in the instant before it is locked
                yield folder
                return


def unwritable(path: Path, cause: str | OSError) -> GeneoError:
    """The message for an output that could not be written."""
    cause = cause if isinstance(cause, str) else cause.strerror or str(cause)
    return GeneoError(f"{path}: could not be written ({cause}); check the disk's free space and the permissions")


def refuse_clashes(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse an output that is also an input or another output, under any name."""

    def identity(path: Path) -> object:
        try:
            status = path.stat()
        except OSError:
            return os.path.realpath(path)
        return status.st_dev, status.st_ino

    taken = dict.fromkeys(map(identity, inputs), "an input")
    for path in outputs:
        if identity(path) in taken:
            raise UsageError(f"{path}: is also {taken[identity(path)]}; give the output another name")
        taken[identity(path)] = "another output"


class Staging:
    """Drafts of a job's outputs. They are written beside their targets and renamed by `commit`.

    A folder of their own also keeps GDAL from deleting a Landsat MTL that it takes for a sidecar.
    """

    def __init__(self, stack: ExitStack, outputs: Iterable[Path | None], inputs: Iterable[Path | None]) -> None:
        paths = [path for path in outputs if path is not None]
        refuse_clashes(paths, filter(None, inputs))
        self._drafts: dict[Path, Path] = {}
        for path in paths:
            target = Path(os.path.realpath(path))
            try:
                if not target.parent.is_dir():
                    raise GeneoError(f"{path}: its folder does not exist; create {path.parent} first")
                if path.exists() and not path.is_file():
                    raise UsageError(f"{path}: is a folder or a device; give the output a file name")
                self._drafts[path] = stack.enter_context(temporary_folder(target.parent)) / "draft"
            except OSError as error:
                raise unwritable(path, error) from None

    def draft(self, path: Path) -> Path:
        """Where to write the content of `path`. A sidecar goes beside it, under the same suffix as usual."""
        return self._drafts[path]

    def write(self, path: Path, content: str | bytes, sidecar: str = "") -> None:
        try:
            Path(f"{self.draft(path)}{sidecar}").write_bytes(content.encode() if isinstance(content, str) else content)
        except OSError as error:
            raise unwritable(path, error) from None

    def commit(self) -> None:
        """Put every draft that was written in its place. The first output goes last, as Make watches it."""
        drafts = [(path, draft) for path, draft in self._drafts.items() if draft.exists()]
        for step in (_flush, _replace):
            for path, draft in reversed(drafts):
                try:
                    step(draft, path)
                except OSError as error:
                    raise unwritable(path, error) from None


def _flush(draft: Path, path: Path) -> None:
    with open(draft, "rb") as file:
        os.fsync(file.fileno())
    os.utime(draft)
    if path.exists():
        shutil.copymode(path, draft)


def _replace(draft: Path, path: Path) -> None:
    target = os.path.realpath(path)
    for stale in {f"{name}{suffix}" for name in (path, target) for suffix in _SIDECARS}:
        if os.path.lexists(stale):  # it would override the new file
            os.unlink(stale)
    os.replace(draft, target)
    if os.path.exists(f"{draft}.aux.xml"):
        os.replace(f"{draft}.aux.xml", f"{target}.aux.xml")
