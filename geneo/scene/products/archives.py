"""Tar bundles. A plain one is read in place; a compressed one is unpacked once, since it cannot be seeked."""

import posixpath
import shutil
import tarfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from lzma import LZMAError
from pathlib import Path

from geneo import limits
from geneo.errors import GeneoError, unreadable
from geneo.system.folders import temporary_folder

SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.bz", ".tar.xz")


def open_archive(path: Path, wanted: Callable[[str], bool], stack: ExitStack) -> dict[str, str]:
    """Where each wanted member can be read, by its base name. Links and folder names are never followed."""
    try:
        file = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    except OSError as error:
        raise unreadable(path, error) from None
    try:
        with tarfile.open(fileobj=file) as archive:
            packed = archive.fileobj is not file
            members = _members(archive, path, packed, wanted, stack)
            # tarfile takes a cut between members for the end, and gzip checks its sum only at its own end.
            assert archive.fileobj is not None
            archive.fileobj.seek(archive.offset)
            if len(archive.fileobj.read(2**20)) < tarfile.BLOCKSIZE:
                raise EOFError("its end is missing")
            return members
    except (tarfile.TarError, EOFError, zlib.error, LZMAError, OSError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise GeneoError(f"{path}: could not be unpacked ({error.strerror}); set TMPDIR to a larger disk") from None
        raise GeneoError(f"{path}: is truncated or not a tar archive; download it again") from None


def _members(
    archive: tarfile.TarFile, path: Path, packed: bool, wanted: Callable[[str], bool], stack: ExitStack
) -> dict[str, str]:
    members: dict[str, str] = {}
    folder, total = None, 0
    for count, member in enumerate(archive, 1):
        total += member.size
        if total > limits.ARCHIVE_BYTES or count > limits.ARCHIVE_MEMBERS:
            raise GeneoError(
                f"{path}: is over the limit of {limits.ARCHIVE_BYTES >> 30} GB or {limits.ARCHIVE_MEMBERS:,} files "
                "for an archive; unpack it yourself and give the product's folder"
            )
        name = posixpath.basename(member.name.replace("\\", "/"))
        if not member.isreg() or not wanted(name):
            continue
        if name in members:
            raise GeneoError(f"{path}: holds two files named {name}; unpack it and give one product's folder")
        if not packed and not member.issparse() and name.lower().endswith((".tif", ".tiff")):
            members[name] = f"/vsisubfile/{member.offset_data}_{member.size},{path.resolve()}"
            continue
        folder = folder or stack.enter_context(temporary_folder())
        members[name] = str(folder / str(count))
        with archive.extractfile(member) as source, open(members[name], "wb") as target:  # type: ignore[union-attr]
            shutil.copyfileobj(source, target, 2**20)
    return members
