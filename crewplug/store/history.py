"""Reading past runs from the store. Nothing here changes the file."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import duckdb
import pyarrow as pa

from crewplug.model.errors import Fault, InputError
from crewplug.model.summary import Summary
from crewplug.model.tables import ASSIGNMENTS, SCHEDULE_LAYOUTS, Schedule
from crewplug.store.file import Database, reading
from crewplug.store.runs import FINDINGS, LOCK_WAIT, PluginVersion

_RUNS = "SELECT run_id, started_utc, name, settings, summary, error, format FROM runs"
_EXPLAIN = re.compile(
    r"(\s|--[^\r\n]*[\r\n]|/\*[^*]*\*/)*EXPLAIN\b\s*(ANALY[SZ]E\b|\(\s*(ANALY[SZ]E|FORMAT)\b[^)]*\))?",
    re.IGNORECASE,
)
# Without external access DuckDB would still let COPY write over an attached file, so no file may be opened.
_QUERY_SETTINGS = """
    SET TimeZone = 'UTC';  -- as the store's times are
    SET enable_external_access = false;
    SET disabled_filesystems = 'LocalFileSystem';
    SET lock_configuration = true
"""


@dataclass(frozen=True)
class Run:
    run_id: int
    started_utc: datetime
    name: str | None
    settings: str
    summary: Summary | None
    error: str | None
    format: int

    @property
    def status(self) -> str:
        """`unfinished`: it is still going, or was killed."""
        if self.error:
            return "failed"
        return self.summary.status if self.summary else "unfinished"


class PastRun(NamedTuple):
    """`findings` is None for a run from before the store kept them."""

    run: Run
    inputs: list[tuple[str, int, str]]
    plugins: list[PluginVersion]
    schedule: Schedule
    plan: pa.Table
    findings: dict[str, pa.Table] | None
    bases: dict[str, str]
    departures: pa.Table


class History:
    def __init__(self, db: Database, path: Path) -> None:
        self._db, self._path = db, path

    def runs(self, newest: int | None = None) -> list[Run]:
        rows = self._db.execute(f"{_RUNS} ORDER BY run_id DESC LIMIT ?", [newest]).fetchall()
        return [_as_run(*row) for row in reversed(rows)]

    def latest_with_plan(self, before: int | None = None) -> int:
        query = "SELECT max(run_id) FROM runs WHERE summary IS NOT NULL AND coalesce(run_id < ?, true)"
        run_id: int | None = self._db.execute(query, [before]).fetchall()[0][0]
        if run_id is None:
            earlier = f" before run {before}" if before else ""
            raise InputError(Fault(f"holds no run with a plan{earlier}", str(self._path)))
        return run_id

    def load(self, run_id: int, needs_plan: bool = False) -> PastRun:
        rows = self._db.execute(f"{_RUNS} WHERE run_id = ?", [run_id]).fetchall()
        if not rows:
            raise InputError(Fault(f"holds no run {run_id}; `crewplug runs` lists them", str(self._path)))
        run = _as_run(*rows[0])
        if needs_plan and not run.summary:
            raise InputError(Fault(f"holds no plan for run {run_id}, which is {run.status}", str(self._path)))

        def table(name: str) -> pa.Table:
            return pa.table(
                self._db.sql(
                    f"SELECT * EXCLUDE (run_id, seq) FROM {name} WHERE run_id = {run_id:d} ORDER BY seq"
                )
            )

        def listed(name: str) -> list[Any]:
            return self._db.sql(
                f"SELECT * EXCLUDE (run_id) FROM {name} WHERE run_id = {run_id:d} ORDER BY ALL"
            ).fetchall()

        plan = table("plan")
        return PastRun(
            run=run,
            inputs=listed("inputs"),
            plugins=[PluginVersion(*row) for row in listed("plugins")],
            schedule=Schedule(**{layout.name: table(layout.name) for layout in SCHEDULE_LAYOUTS}),
            plan=ASSIGNMENTS.conform(plan.drop_columns("base")),
            bases={row["duty_id"]: row["base"] for row in plan.to_pylist() if row["base"]},
            departures=table("departures"),
            findings={layout.name: layout.conform(table(layout.name)) for layout in FINDINGS}
            if run.format > 1
            else None,
        )

    def query(self, sql: str) -> pa.Table:
        """One statement that reads, with no way to files or to the network."""
        try:
            self._db.execute(_QUERY_SETTINGS)
            if not self._is_query(sql):
                raise InputError(
                    "expected one statement that reads, such as SELECT; the store is read-only here"
                )
            return pa.table(self._db.sql(sql))
        except duckdb.Error as error:
            raise InputError(str(error)) from None

    def _is_query(self, sql: str) -> bool:
        """Or the EXPLAIN of one."""
        if [statement.type for statement in self._db.extract_statements(sql)] == [
            duckdb.StatementType.SELECT
        ]:
            return True
        # The type says too little of the rest: a PIVOT counts as several statements, and EXPLAIN ANALYZE runs
        # whatever follows it. But only a query can stand in brackets after FROM.
        query = sql[explain.end() :] if (explain := _EXPLAIN.match(sql)) else sql
        query = re.sub(r";(\s|--.*$)*\Z", "", query, flags=re.MULTILINE)
        try:
            self._db.extract_statements(f"FROM ({query}\n)")
        except duckdb.ParserException:
            return False
        return True


@contextmanager
def open_history(path: Path, lock_wait: float = LOCK_WAIT) -> Iterator[History]:
    """Jobs wait while this is open, so take what is needed and leave."""
    with reading(path, lock_wait) as db:
        yield History(db, path)


def _as_run(
    run_id: int, started: datetime, name: str | None, settings: str, summary: str | None, *rest: Any
) -> Run:
    figures = None
    if summary:
        # A later release may add figures without a new store format.
        known = {key: value for key, value in json.loads(summary).items() if key in Summary.model_fields}
        figures = Summary.model_validate(known | {"run_id": run_id})
    return Run(run_id, started, name, settings, figures, *rest)
