"""Opening the store file: its lock, its birth and its format.

DuckDB allows one writing process or many readers, so the file is open only for the moment of each use.
"""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from time import monotonic, sleep

import duckdb

from crewplug.model.errors import Fault, InputError
from crewplug.model.log import log
from crewplug.store.locking import exclusive_folder
from crewplug.store.workspace import connect, sql_file

FORMAT = 3
_DUCKDB_STORAGE = "v1.0.0"  # the oldest, so that users' older DuckDB clients open the file
_DISK_ERRORS = (duckdb.IOException, duckdb.TransactionException, duckdb.FatalException)
_IS_FULL = re.compile("No space left|File too large|quota exceeded")
_IS_LOCKED = re.compile("set lock|already open|used by another process|file handle conflict")
_THREAD_LOCKS: dict[Path, threading.RLock] = {}

Database = duckdb.DuckDBPyConnection


@contextmanager
def writing(path: Path, lock_wait: float, give_up: Callable[[], bool] = lambda: False) -> Iterator[Database]:
    """One transaction, in the current format. The file is made if need be."""
    try:
        with _turn_in_this_process(path, lock_wait), connect() as db:
            if not path.exists():
                _create(db, path)
            _attach(db, path, "", lock_wait, give_up)
            if (version := _format_of(db, path)) < FORMAT:
                _migrate(db, version)
                log.info("migrated the store", store=str(path), was=version, now=FORMAT)
            db.execute("BEGIN")
            yield db
            db.execute("COMMIT")
    except _DISK_ERRORS as error:
        raise OSError(f"cannot write to the store {path}: {_first_line(error)}") from error


@contextmanager
def reading(path: Path, lock_wait: float) -> Iterator[Database]:
    """The store in the current format. The file is never changed: an older one is migrated in memory."""
    if not path.is_file():
        raise InputError(Fault("not found; expected a store, which the first run makes", str(path)))
    with _turn_in_this_process(path, lock_wait), connect() as db:
        _attach(db, path, ", READ_ONLY", lock_wait, lambda: False)
        if (version := _format_of(db, path)) < FORMAT:
            db.execute("COPY FROM DATABASE store TO memory; USE memory; DETACH store")
            _migrate(db, version)
        yield db


@contextmanager
def _turn_in_this_process(path: Path, lock_wait: float) -> Iterator[None]:
    """DuckDB's lock on the file keeps other processes out, but not other threads."""
    lock = _THREAD_LOCKS.setdefault(path.resolve(), threading.RLock())
    if not lock.acquire(timeout=lock_wait):
        raise OSError(f"the store {path} is locked by another thread; waited {lock_wait:.0f} s")
    try:
        yield
    finally:
        lock.release()


def _create(db: Database, path: Path) -> None:
    """In another folder first, since DuckDB cannot open a file whose making was cut short."""
    target = path.resolve()
    try:
        with exclusive_folder(target.with_name(f".{target.name}.partial")) as folder:
            if not target.exists():  # another job may have been quicker
                storage = f"STORAGE_VERSION '{_DUCKDB_STORAGE}'"
                db.execute(f"ATTACH {_literal(folder / 'new')} AS store ({storage}); USE store")
                _migrate(db, 0)
                db.execute("CHECKPOINT store; USE memory; DETACH store")
                # The log of a deleted store would be replayed into this one.
                target.with_name(f"{target.name}.wal").unlink(missing_ok=True)
                (folder / "new").rename(target)
    except (duckdb.Error, OSError) as error:
        raise _refusal(path, error) from None


def _attach(db: Database, path: Path, mode: str, lock_wait: float, give_up: Callable[[], bool]) -> None:
    began, has_told = monotonic(), False
    while True:
        try:
            db.execute(f"ATTACH {_literal(path)} AS store (TYPE duckdb{mode}); USE store")
            return
        except duckdb.Error as error:
            if not _IS_LOCKED.search(str(error)):
                raise _refusal(path, error) from None
            if (waited := monotonic() - began) >= lock_wait or give_up():
                raise OSError(
                    f"the store {path} is locked by {_holder(error)}; waited {waited:.0f} s"
                ) from None
            if waited > 2 and not has_told:
                log.warning(f"waiting for the store {path}, which is locked by {_holder(error)}")
                has_told = True
        sleep(0.05)


def _holder(error: duckdb.Error) -> str:
    if "file handle conflict" in str(error):
        return "another connection of this program"
    found = re.search(r"(?:held|open) in\s+(.*?) \(PID (\d+)\)", str(error))
    if not found:
        return "a process that cannot be seen from here"
    program, process = found.groups()
    with suppress(OSError, KeyError):
        folder = Path("/proc", process)
        command = " ".join(
            (folder / "cmdline").read_bytes().decode(errors="replace").replace("\0", " ").split()
        )
        program = f"{command[:200]}, run by {folder.owner()}"
    return f"PID {process} ({program})"


def _format_of(db: Database, path: Path) -> int:
    tables = {name for (name,) in db.sql("SHOW TABLES").fetchall()}
    if not tables:
        return 0
    if "crewplug_format" not in tables:
        raise InputError(Fault("is another program's database; expected a crewplug store", str(path)))
    version: int = db.sql("SELECT max(version) FROM crewplug_format").fetchall()[0][0]
    if version > FORMAT:
        message = (
            f"has store format {version}, from a newer crewplug; this one knows up to {FORMAT}. "
            "Upgrade crewplug, or choose another --store"
        )
        raise InputError(Fault(message, str(path)))
    return version


def _migrate(db: Database, version: int) -> None:
    """Each step is a transaction, so a store is always wholly in one format."""
    for number in range(version + 1, FORMAT + 1):
        db.execute(f"BEGIN; {sql_file(f'format_{number}.sql')}; COMMIT")


def _refusal(path: Path, error: Exception) -> Exception:
    if _IS_FULL.search(str(error)):
        return OSError(f"cannot write to the store {path}: {_first_line(error)}")
    message = f"cannot be opened as the store; choose another with --store ({_first_line(error)})"
    return InputError(Fault(message, str(path)))


def _literal(path: Path) -> str:
    return "'" + str(path.resolve()).replace("'", "''") + "'"


def _first_line(error: Exception) -> str:
    return str(error).partition("\n")[0]
