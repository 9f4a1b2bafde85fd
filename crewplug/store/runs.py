"""Adding runs to the store, and pruning them."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

import pyarrow as pa

from crewplug.model.explanations import EXPLANATIONS, PROGRESS, REMEDIES
from crewplug.model.planning.tables import DEPARTURES
from crewplug.model.result import Result, plan_as_solved
from crewplug.model.tables import BREACHES, SCHEDULE_LAYOUTS, Schedule
from crewplug.store.file import FORMAT, Database, reading, writing
from crewplug.store.workspace import numbered

LOCK_WAIT = 30
FINDINGS = (
    BREACHES,
    EXPLANATIONS,
    REMEDIES,
    PROGRESS,
)  # what only the run's own plugins and clock could give
_TABLES = (
    *(layout.name for layout in (*SCHEDULE_LAYOUTS, *FINDINGS)),
    "plan",
    "departures",
    "inputs",
    "plugins",
    "runs",
)
_LONGEST_RUN = timedelta(days=1)  # until then, a run with no end may still be going


class PluginVersion(NamedTuple):
    kind: str
    name: str
    distribution: str
    version: str


@dataclass(frozen=True)
class Store:
    path: Path
    lock_wait: float = LOCK_WAIT

    def make_ready(self) -> None:
        """Make or migrate the file now, or fail before any work is done."""
        with writing(self.path, self.lock_wait):
            pass

    def begin_run(
        self,
        schedule: Schedule,
        settings: str,
        inputs: Sequence[tuple[str, int, str]] = (),
        plugins: Sequence[PluginVersion] = (),
        name: str | None = None,
    ) -> int:
        with writing(self.path, self.lock_wait) as db:
            run_id: int = db.sql("SELECT coalesce(max(run_id), 0) + 1 FROM runs").fetchall()[0][0]
            run = {"started_utc": _utc_now(), "settings": settings, "name": name, "format": FORMAT}
            _insert(db, "runs", run_id, pa.Table.from_pylist([run]))
            for layout in SCHEDULE_LAYOUTS:
                if len(table := getattr(schedule, layout.name)):
                    _insert(db, layout.name, run_id, numbered(table))
            _insert_rows(db, "inputs", run_id, ("file", "bytes", "sha256"), inputs)
            _insert_rows(db, "plugins", run_id, PluginVersion._fields, plugins)
        return run_id

    def revise_run(self, run_id: int, settings: str, plugins: Sequence[PluginVersion]) -> None:
        with writing(self.path, self.lock_wait) as db:
            db.execute("UPDATE runs SET settings = ? WHERE run_id = ?", [settings, run_id])
            db.execute("DELETE FROM plugins WHERE run_id = ?", [run_id])
            _insert_rows(db, "plugins", run_id, PluginVersion._fields, plugins)

    def finish_run(self, run_id: int, result: Result, give_up: Callable[[], bool] = lambda: False) -> None:
        assert result.summary
        with writing(self.path, self.lock_wait, give_up) as db:
            # An earlier try may have failed only after it had committed.
            if db.execute("FROM runs WHERE run_id = ? AND summary IS NULL", [run_id]).fetchall():
                _insert(db, "plan", run_id, numbered(plan_as_solved(result)))
                if result.departures:
                    _insert(
                        db,
                        "departures",
                        run_id,
                        numbered(
                            result.departures.select([c.name for c in DEPARTURES.columns if c.required])
                        ),
                    )
                for layout in FINDINGS:
                    if table := getattr(result, layout.name):
                        _insert(
                            db, layout.name, run_id, numbered(table.select([c.name for c in layout.columns]))
                        )
                db.execute(
                    "UPDATE runs SET summary = ? WHERE run_id = ?", [result.summary.model_dump_json(), run_id]
                )

    def fail_run(self, run_id: int, error: str) -> None:
        with writing(self.path, self.lock_wait) as db:
            db.execute("UPDATE runs SET error = ? WHERE run_id = ?", [error, run_id])

    def prune(self, keep: int, older_than: timedelta, dry_run: bool) -> list[int]:
        """Delete the runs that are both outside the newest `keep` and older. Returns their numbers."""
        with reading(self.path, self.lock_wait) as db:
            doomed = _prunable(db, keep, older_than)
        if doomed and not dry_run:
            with writing(self.path, self.lock_wait) as db:
                for table in _TABLES:
                    db.execute(f"DELETE FROM {table} WHERE run_id IN (SELECT unnest(?))", [doomed])
        return doomed


def _prunable(db: Database, keep: int, older_than: timedelta) -> list[int]:
    """The newest run stays, so that no number is used twice, and so does the newest that has a plan."""
    query = """
        SELECT run_id FROM (FROM runs ORDER BY run_id DESC OFFSET greatest($keep, 1))
        WHERE started_utc <= $old
            AND (summary IS NOT NULL OR error IS NOT NULL OR started_utc <= $surely_ended)
            AND run_id IS DISTINCT FROM (SELECT max(run_id) FROM runs WHERE summary IS NOT NULL)
        ORDER BY run_id
    """
    values = {"keep": keep, "old": _utc_now() - older_than, "surely_ended": _utc_now() - _LONGEST_RUN}
    return [run_id for (run_id,) in db.execute(query, values).fetchall()]


def _utc_now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


def _insert_rows(
    db: Database, name: str, run_id: int, columns: Sequence[str], rows: Iterable[Sequence[Any]]
) -> None:
    if listed := [dict(zip(columns, row, strict=True)) for row in rows]:
        _insert(db, name, run_id, pa.Table.from_pylist(listed))


def _insert(db: Database, name: str, run_id: int, table: pa.Table) -> None:
    db.register("incoming", table)
    db.execute(f"INSERT INTO {name} BY NAME SELECT {run_id:d} AS run_id, * FROM incoming")
