"""Applying the changes. The logic is in `changes.sql`."""

from dataclasses import replace

import duckdb
import pyarrow as pa

from crewplug.model.extras import extra_duties
from crewplug.model.problem import Problem, is_from_scratch
from crewplug.model.rules import Rules
from crewplug.model.tables import DUTIES, Schedule
from crewplug.model.times import NEVER
from crewplug.store.workspace import workspace


def problem_of(schedule: Schedule, rules: Rules, now: int | None = None) -> Problem:
    """For a schedule that has been checked before."""
    with workspace(schedule) as db:
        return apply_changes(db, schedule, rules, now)


def apply_changes(
    db: duckdb.DuckDBPyConnection, schedule: Schedule, rules: Rules, now: int | None
) -> Problem:
    def fetch(relation: str) -> pa.Table:
        return pa.table(db.sql(f"SELECT * EXCLUDE (seq) FROM {relation} ORDER BY seq"))

    moment = NEVER if now is None else now
    current = replace(
        schedule,
        tasks=fetch("current_tasks"),
        duties=fetch(f"current_duties({moment:d})"),
        assignments=fetch(f"current_assignments({moment:d})"),
        changes=None,
    )
    if is_from_scratch(schedule, rules):
        return Problem(replace(current, duties=None, assignments=None, planned_activities=None), rules, now)
    disrupted = {duty_id for (duty_id,) in db.sql("FROM disrupted_duties").fetchall()}
    # A base is still there when all its drivers are absent.
    extras = DUTIES.table(extra_duties(replace(current, duties=schedule.duties), rules))
    problem = Problem(
        replace(current, duties=pa.concat_tables([current.duties, extras])), rules, now, disrupted
    )
    problem._invented = set(extras["duty_id"].to_pylist())
    problem.from_scratch = False  # even if every driver is absent
    return problem
