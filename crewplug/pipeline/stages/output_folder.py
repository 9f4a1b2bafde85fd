"""An output folder that appears whole or not at all, and spares the user's own files."""

import ctypes
import errno
import os
import shutil
import sys
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryFile

from crewplug.inputs.files.own_files import MANIFEST, SUMMARY
from crewplug.model.errors import Fault, InputError
from crewplug.store.locking import exclusive_folder, flush

_ASIDE = "previous"


class OutputFolder:
    """Checks the folder when it is made, so that a bad `--out` fails before the solving."""

    def __init__(self, path: Path, certain_names: Collection[str], store: Path | None = None) -> None:
        self._shown, self._path = str(path), path.resolve()
        self._store = store.resolve() if store else None
        try:
            existing = next(folder for folder in (self._path, *self._path.parents) if folder.exists())
            TemporaryFile(dir=existing).close()
        except OSError as error:
            if error.errno in (errno.ENOSPC, errno.EDQUOT):
                raise OSError(f"cannot write the output to {path}: {error.strerror}") from error
            message = f"expected a folder that can be written for the output ({error.strerror})"
            raise InputError(Fault(message, self._shown)) from None
        self._refuse_clashes(certain_names)

    @contextmanager
    def replace(self, applied: Collection[Path] = ()) -> Iterator[Path]:
        """Yield an empty folder, which becomes the output if the block ends well.

        `applied` are files of changes that the new output has absorbed. Any that lie in it are renamed, so
        that the next run does not apply them again.
        """
        whole = self.can_swap()
        try:
            with exclusive_folder(self._workbench(whole), self._recover) as bench:
                (staging := bench / "new").mkdir()
                yield staging
                written = _files_in(staging)
                self._refuse_clashes(written)
                (staging / MANIFEST).write_text("".join(f"{name}\n" for name in written), encoding="utf-8")
                for path in (*staging.rglob("*"), staging):
                    flush(path)
                spent = [path.resolve() for path in applied if path.resolve().parent == self._path]
                if whole:
                    self._swap(staging, spent)
                else:
                    self._move_files(staging, written, spent)
                flush(bench.parent)
        except OSError as error:
            raise OSError(f"cannot write the output to {self._shown}: {error.strerror or error}") from error

    def _workbench(self, whole: bool) -> Path:
        return (self._path.parent if whole else self._path) / f".{self._path.name}.partial"

    def _recover(self, bench: Path) -> None:
        """Undo a swap by renames that was killed half-way."""
        if (bench / _ASIDE).exists() and not self._path.exists():
            (bench / _ASIDE).rename(self._path)

    def can_swap(self) -> bool:
        """Not a folder that something holds on to: a mount, the current folder, or the store's."""
        held = (Path.cwd().resolve(), self._store)
        if not self._path.exists():
            return True
        in_use = self._path.is_mount() or any(path and path.is_relative_to(self._path) for path in held)
        return not in_use and os.access(self._path.parent, os.W_OK)

    def _swap(self, staging: Path, spent: Collection[Path]) -> None:
        if not self._path.exists():
            staging.rename(self._path)
            return
        ours = {self._path / name for name in (*self._ours(), MANIFEST)} - set(spent)
        shutil.copytree(
            self._path,
            staging,
            symlinks=True,
            ignore=lambda folder, names: [name for name in names if _is_all_ours(Path(folder, name), ours)],
            copy_function=_link_or_copy,
            dirs_exist_ok=True,
        )
        for path in spent:
            _retire(staging / path.name)
        _exchange(staging, self._path)

    def _move_files(self, staging: Path, written: Collection[str], spent: Collection[Path]) -> None:
        # The summary goes first and comes last, so a folder that has one is whole.
        for name in sorted(self._ours().difference(set(written) - {SUMMARY}), key=SUMMARY.__ne__):
            (self._path / name).unlink(missing_ok=True)
        for path in spent:
            _retire(path)
        # The manifest comes first, so that a run which is killed here does not lock out the next one.
        for name in (MANIFEST, *sorted(written, key=SUMMARY.__eq__)):
            (self._path / name).parent.mkdir(parents=True, exist_ok=True)
            (staging / name).replace(self._path / name)

    def _ours(self) -> set[str]:
        manifest = self._path / MANIFEST
        names = manifest.read_text(encoding="utf-8").splitlines() if manifest.is_file() else []
        return {name for name in names if not Path(name).is_absolute() and ".." not in Path(name).parts}

    def _refuse_clashes(self, names: Collection[str]) -> None:
        if clashes := sorted(
            name for name in set(names) - self._ours() if os.path.lexists(self._path / name)
        ):
            message = f"holds {', '.join(clashes)}, which crewplug did not write; choose another --out"
            raise InputError(Fault(message, self._shown))


def is_whole(folder: Path) -> bool:
    """Whether all the files of the last output are still there."""
    return all(
        (folder / name).is_file() for name in (folder / MANIFEST).read_text(encoding="utf-8").splitlines()
    )


def _files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _is_all_ours(path: Path, ours: Collection[Path]) -> bool:
    if path.is_dir() and not path.is_symlink():
        return any(path.iterdir()) and all(_is_all_ours(child, ours) for child in path.iterdir())
    return path in ours


def _link_or_copy(source: str, target: str) -> None:
    # A link keeps a log that is being written in the folder alive.
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def _retire(path: Path) -> None:
    number = 1
    while (target := path.with_name(f"{path.name}.applied-{number}")).exists():
        number += 1
    path.rename(target)


def _exchange(one: Path, other: Path) -> None:
    """Swap two folders: in one step on Linux, and else by renames."""
    at_current_folder, exchange = -100, 2
    swap = getattr(ctypes.CDLL(None), "renameat2", None) if sys.platform == "linux" else None
    if swap and swap(at_current_folder, bytes(one), at_current_folder, bytes(other), exchange) == 0:
        return
    aside = other.rename(one.with_name(_ASIDE))
    try:
        one.rename(other)
    except OSError:
        aside.rename(other)
        raise
    aside.rename(one)
