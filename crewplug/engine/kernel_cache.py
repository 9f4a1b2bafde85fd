"""The cache that keeps compiled kernels on disk. It is crewplug's own, from no paper.

numba's own cache cannot be read from a folder that is not writable, stops the program when the disk is full,
and misses edits to a callee in another file.
"""

import hashlib
import os
import pickle
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

import numba
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

_PACKAGE = Path(__file__).parents[1]
# numba compiles the constants and types that a kernel reads into its machine code, wherever they are defined.
# The engine imports from these two folders alone, which import-linter enforces.
_READ_BY_KERNELS = ("engine", "model")


class KernelCache(NullCache):  # type: ignore[misc]
    """Reads from any of the folders, and writes to the first that lets it."""

    names: ClassVar[set[str]] = set()

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = f"{function.__module__.removeprefix('crewplug.engine.')}.{function.__name__}"
        self.names.add(self._name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Loading needs numba's allocator alone. Its compiler takes a fifth of a second to set up.
        rtsys.initialize(context)
        for folder in _folders():
            with suppress(Exception):  # a file that is missing or damaged is compiled again
                return CompileResult._rebuild(
                    context, *pickle.loads(self._file(folder, signature).read_bytes())
                )
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        data = dumps(result._reduce())
        for folder in _folders(create=True):
            partial = folder / f".{uuid.uuid4().hex}"
            try:
                partial.write_bytes(data)
                partial.replace(self._file(folder, signature))
                return
            except OSError:
                with suppress(OSError):
                    partial.unlink()

    def _file(self, folder: Path, signature: Any) -> Path:
        return folder / f"{self._name}-{_digest(str(signature).encode())}"


class CacheState(NamedTuple):
    kernels: int
    missing: int
    held_in: list[Path]
    writable: Path | None


def cache_state() -> CacheState:
    held = {folder: {path.name.partition("-")[0] for path in folder.glob("*-*")} for folder in _folders()}
    missing = KernelCache.names.difference(*held.values())
    writable = next((folder for folder in _folders(create=True) if os.access(folder, os.W_OK)), None)
    return CacheState(len(KernelCache.names), len(missing), [f for f in held if held[f]], writable)


def _folders(create: bool = False) -> Iterator[Path]:
    for base in _bases(create):
        folder = base / f"kernels-{_key()}"
        with suppress(OSError):
            if create:
                folder.mkdir(parents=True, exist_ok=True)
            if folder.is_dir():
                yield folder


def _bases(create: bool) -> Iterator[Path]:
    if numba.config.CACHE_DIR:
        yield Path(numba.config.CACHE_DIR)
        return
    yield Path(__file__).parent / "__pycache__"
    user_cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))  # noqa: PTH111 never raises
    # An account with no home folder is not given one.
    if user_cache.is_absolute() and os.path.isdir(user_cache.parent):  # noqa: PTH112
        yield user_cache / "crewplug"
    if private := _private_temporary_folder(create):
        yield private


def _private_temporary_folder(create: bool) -> Path | None:
    """Loading a kernel runs it, so a folder in a shared place must be one that no one else can write."""
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir(), f"crewplug-{os.getuid()}")
        if create:
            folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            return folder
    return None


@cache
def _key() -> str:
    """Covers all that goes into the machine code: source, compiler, its switches and the processor."""
    processor = cpu_target.target_context.codegen().magic_tuple()
    versions = (version("crewplug"), sys.implementation.cache_tag, numba.__version__, np.__version__)
    return _digest(repr((_source_digest(), versions, numba.config.BOUNDSCHECK, processor)).encode())


def _source_digest() -> str:
    """With the files' names, since a stored kernel finds the types of its arguments by their modules."""
    paths = sorted(path for folder in _READ_BY_KERNELS for path in (_PACKAGE / folder).rglob("*.py"))
    return _digest(
        b"".join(path.relative_to(_PACKAGE).as_posix().encode() + path.read_bytes() for path in paths)
    )


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]
