"""Private: a folder to work in, which one process holds at a time, and a killed one leaves to the next."""

import os
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

_LOCK = "lock"
_SECONDS_TO_WAIT = 30


@contextmanager
def exclusive_folder(path: Path, recover: Callable[[Path], None] = lambda path: None) -> Iterator[Path]:
    """Yield `path`, empty, and remove it afterwards. `recover` first sees what a killed process left."""
    with _acquire(path):
        try:
            recover(path)
            _empty(path)
            yield path
        finally:
            recover(path)
            _empty(path)
            with suppress(OSError):  # the next process may have moved in already
                (path / _LOCK).unlink()
                path.rmdir()


def flush(path: Path) -> None:
    """Put a file, or a folder's list of names, on the disk."""
    if sys.platform == "win32" and path.is_dir():
        return
    descriptor = os.open(path, os.O_RDWR if sys.platform == "win32" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    except OSError:
        if not path.is_dir():  # some file systems cannot flush a folder
            raise
    finally:
        os.close(descriptor)


def _acquire(path: Path) -> IO[bytes]:
    give_up = time.monotonic() + _SECONDS_TO_WAIT
    while time.monotonic() < give_up:
        with suppress(FileNotFoundError):  # the last holder is just removing the folder
            path.mkdir(parents=True, exist_ok=True)
            lock = (path / _LOCK).open("ab")
            if _try_lock(lock) and _is_still_at(lock, path / _LOCK):
                return lock
            lock.close()
        time.sleep(0.02)
    raise OSError(f"another process has been writing in {path} for {_SECONDS_TO_WAIT} s")


def _try_lock(file: IO[bytes]) -> bool:
    """True also where the system has no locks."""
    try:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (ImportError, OSError) as error:
        return not isinstance(error, BlockingIOError)
    return True


def _is_still_at(file: IO[bytes], path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _empty(path: Path) -> None:
    for child in path.iterdir():
        if child.is_dir():
            shutil.rmtree(child, ignore_errors=True)
        elif child.name != _LOCK:
            child.unlink()
