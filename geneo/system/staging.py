"""Writes outputs so that they appear whole or not at all."""

import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from geneo.errors import GeneoError, UsageError, unwritable
from geneo.system.folders import temporary_folder
from geneo.system.replacing import Replacement, replace_all

AUX_XML = ".aux.xml"
# Files beside a raster that GDAL lets override it.
_SIDECARS = (AUX_XML, ".ovr", ".ovr.aux.xml", ".msk", ".msk.ovr")


def _identity(path: Path) -> object:
    """A value that is equal for all paths to one file, links included."""
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def refuse_clashes(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    """Refuse an output that is also an input or another output, under any name."""
    taken = {_identity(path): "an input" for path in inputs}
    for path in outputs:
        identity = _identity(path)
        if identity in taken:
            raise UsageError(f"{path}: is also {taken[identity]}; give the output another name")
        taken[identity] = "another output"


def names_of_output(path: Path) -> list[Path]:
    """An output's own name, and that of the file that this links to, if it is a link."""
    return sorted({Path(os.path.realpath(path.parent), path.name), Path(os.path.realpath(path))})


def _sidecars(path: Path) -> list[Path]:
    """The sidecar files that an output has now, beside any of its names."""
    candidates = (Path(f"{name}{suffix}") for name in names_of_output(path) for suffix in _SIDECARS)
    return sorted(filter(os.path.lexists, candidates))


def _refuse_inputs_among_sidecars(outputs: list[Path], inputs: list[Path]) -> None:
    for output in outputs:
        for sidecar in _sidecars(output):
            if _identity(sidecar) in map(_identity, inputs):
                raise UsageError(f"{output}: would remove the input {sidecar.name} as stale; give it another name")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn the system's errors into a message about `path`."""
    try:
        yield
    except OSError as error:
        raise unwritable(path, error) from None


class Staging:
    """The drafts of a job's outputs, which are written beside their targets and renamed by `commit`.

    Each draft has a folder of its own. That also keeps GDAL from deleting a product's metadata, which it takes for a
    sidecar file.
    """

    def __init__(self, cleanup: ExitStack, outputs: Iterable[Path], inputs: Iterable[Path] = ()) -> None:
        outputs = list(outputs)
        inputs = list(inputs)
        refuse_clashes(outputs, inputs)
        _refuse_inputs_among_sidecars(outputs, inputs)
        self._outputs = outputs
        self._drafts = {path: _new_draft(path, cleanup) for path in outputs}
        self._companions: dict[Path, dict[Path, Path | None]] = {path: {} for path in outputs}
        self._after_commit: list[Callable[[], None]] = []
        cleanup.enter_context(self._naming_outputs())

    def _with_outputs_named(self, text: str) -> str:
        """Replace the path of each temporary file in a message with that of the output that it serves."""
        for output in self._outputs:
            in_its_folder = re.escape(f"{self.draft(output).parent}{os.sep}") + r"[\w-]+(?:\.\w+)*"
            text = str(output).join(re.split(in_its_folder, text))
        return text

    @contextmanager
    def _naming_outputs(self) -> Iterator[None]:
        """Make errors name the outputs, since the temporary files are gone by the time that anyone reads them."""
        try:
            yield
        except GeneoError as error:
            error.args = (self._with_outputs_named(str(error)),)
            raise
        except OSError as error:
            served = self._with_outputs_named(str(error.filename))
            if served == str(error.filename):
                raise
            raise unwritable(Path(served), error) from None

    def draft(self, path: Path) -> Path:
        """The file to write the content of `path` to. A sidecar file goes beside it, with its usual suffix."""
        return self._drafts[path]

    def scratch(self, beside: Path) -> Path:
        """A temporary file that can be written like an output. It is its own draft, and is removed with the others."""
        path = self.draft(beside).with_name(f"scratch-{len(self._drafts)}")
        self._drafts[path] = path
        return path

    def write(self, path: Path, content: str | bytes, sidecar: str = "") -> None:
        if isinstance(content, str):
            content = content.encode()
        with writing(path):
            Path(f"{self.draft(path)}{sidecar}").write_bytes(content)

    def copy(self, source: Path, path: Path, sidecar: str = "") -> None:
        with writing(path):
            shutil.copyfile(f"{source}{sidecar}", f"{self.draft(path)}{sidecar}")

    def is_output(self, path: Path) -> bool:
        return _identity(path) in map(_identity, self._outputs)

    def accompany(self, path: Path, place: Path, content: bytes | None) -> None:
        """Write a small file at `place` in the same step as the output `path`. With no content, remove any there."""
        companions = self._companions[path]
        if content is None:
            companions[place] = None
            return
        suffix = f".companion{len(companions)}"
        self.write(path, content, suffix)
        companions[place] = Path(f"{self.draft(path)}{suffix}")

    def after_commit(self, action: Callable[[], None]) -> None:
        """Call `action` if the outputs are put in place, and only then."""
        self._after_commit.append(action)

    def commit(self) -> None:
        """Rename each written draft to its output, or leave all outputs and their sidecars as they were.

        The first output is renamed last, since Make watches it.
        """
        written = [path for path in reversed(self._outputs) if self.draft(path).exists()]
        for path in written:
            with writing(path):
                _flush(self.draft(path), path)
        replace_all(
            [step for path in written for step in _replacements(self.draft(path), path, self._companions[path])]
        )
        while self._after_commit:
            self._after_commit.pop(0)()


def write_whole(path: Path, content: str | bytes) -> None:
    """Write one file so that it appears whole or not at all."""
    with ExitStack() as cleanup:
        staging = Staging(cleanup, [path])
        staging.write(path, content)
        staging.commit()


def copy_whole(source: Path, path: Path) -> Path:
    """Copy one file so that it appears whole or not at all. Returns `path`."""
    with ExitStack() as cleanup:
        staging = Staging(cleanup, [path], [source])
        staging.copy(source, path)
        staging.commit()
    return path


def _new_draft(path: Path, cleanup: ExitStack) -> Path:
    folder = Path(os.path.realpath(path)).parent
    with writing(path):
        if not folder.is_dir():
            raise GeneoError(f"{path}: its folder does not exist; create {path.parent} first")
        if path.exists() and not path.is_file():
            raise UsageError(f"{path}: is a folder or a device; give the output a file name")
        return cleanup.enter_context(temporary_folder(folder)) / "draft"


def _flush(draft: Path, path: Path) -> None:
    with open(draft, "rb") as file:
        os.fsync(file.fileno())
    os.utime(draft)
    if path.exists():
        shutil.copymode(path, draft)


def _replacements(draft: Path, path: Path, companions: dict[Path, Path | None]) -> list[Replacement]:
    """The steps that put a draft in place: companions and sidecars, new or stale, first, and the file itself last."""
    target = Path(os.path.realpath(path))
    new_files = companions | dict.fromkeys(_sidecars(path))
    if os.path.exists(f"{draft}{AUX_XML}"):
        new_files[Path(f"{target}{AUX_XML}")] = Path(f"{draft}{AUX_XML}")
    new_files[target] = draft
    return [
        Replacement(path, place, new_file, draft.with_name(f"before-{number}"), os.path.lexists(place))
        for number, (place, new_file) in enumerate(new_files.items())
    ]
