"""The store file: each run's tables, changes and plan.

DuckDB allows one writing process, so the file is open only for the moment of each write.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from time import monotonic, sleep

import duckdb
import pyarrow as pa

from crewplug.model.errors import Fault, InputError
from crewplug.model.tables import SCHEDULE_LAYOUTS, Schedule
from crewplug.store.workspace import connect, numbered, sql_file

FORMAT = 1
_DUCKDB_STORAGE = "v1.0.0"  # the oldest, so that users' older DuckDB clients open the file


@dataclass(frozen=True)
class Store:
    path: Path
    lock_wait: float = 30

    def begin_run(self, schedule: Schedule, settings: str) -> int:
        with self._transaction() as db:
            run_id: int = db.sql("SELECT coalesce(max(run_id), 0) + 1 FROM runs").fetchall()[0][0]
            started = datetime.now(UTC).replace(tzinfo=None)
            db.execute("INSERT INTO runs VALUES (?, ?, ?, NULL)", [run_id, started, settings])
            for layout in SCHEDULE_LAYOUTS:
                _insert(db, layout.name, run_id, getattr(schedule, layout.name))
        return run_id

    def finish_run(self, run_id: int, assignments: pa.Table, summary: str) -> None:
        with self._transaction() as db:
            _insert(db, "plan", run_id, assignments.select(["duty_id", "task_id", "role"]))
            db.execute("UPDATE runs SET summary = ? WHERE run_id = ?", [summary, run_id])

    @contextmanager
    def _transaction(self) -> Iterator[duckdb.DuckDBPyConnection]:
        with connect() as db:
            self._attach(db)
            db.execute("USE store; BEGIN")
            self._require_format(db)
            try:
                yield db
                db.execute("COMMIT")
            except (duckdb.IOException, duckdb.TransactionException, duckdb.InvalidInputException) as error:
                raise OSError(f"cannot write to the store {self.path}: {error}") from error

    def _attach(self, db: duckdb.DuckDBPyConnection) -> None:
        literal = str(self.path.resolve()).replace("'", "''")
        give_up = monotonic() + self.lock_wait
        while True:
            try:
                self.path.parent.mkdir(parents=True, exist_ok=True)
                storage = "" if self.path.exists() else f", STORAGE_VERSION '{_DUCKDB_STORAGE}'"
                db.execute(f"ATTACH '{literal}' AS store (TYPE duckdb{storage})")
                return
            except (duckdb.Error, OSError) as error:
                if "set lock" not in str(error) or monotonic() > give_up:
                    message = f"cannot be opened as the store; choose another with --store ({error})"
                    raise InputError(Fault(message, str(self.path))) from None
            sleep(0.05)

    def _require_format(self, db: duckdb.DuckDBPyConnection) -> None:
        tables = {name for (name,) in db.sql("SHOW TABLES").fetchall()}
        if not tables:
            db.execute(sql_file("format_1.sql"))
            return
        if "crewplug_format" not in tables:
            raise InputError(
                Fault("is another program's database; expected a crewplug store", str(self.path))
            )
        version = db.sql("SELECT max(version) FROM crewplug_format").fetchall()[0][0]
        if version != FORMAT:
            message = (
                f"has store format {version}; expected {FORMAT}. Upgrade crewplug, or choose another store"
            )
            raise InputError(Fault(message, str(self.path)))


def _insert(db: duckdb.DuckDBPyConnection, name: str, run_id: int, table: pa.Table) -> None:
    db.register("incoming", numbered(table))
    db.execute(f"INSERT INTO {name} BY NAME SELECT {run_id:d} AS run_id, * FROM incoming")
