"""What `explain`, `suggest` and `check --run` print."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from crewplug.cli.printing.columns import in_columns
from crewplug.cli.printing.words import amount, count
from crewplug.model.result import Result
from crewplug.model.times import format_time
from crewplug.model.work import work_in_words

if TYPE_CHECKING:
    from crewplug.explain.ways import Way
    from crewplug.pipeline.questions import Edit


def describe_explanations(result: Result, name: str | None) -> list[str]:
    """Say why tasks have no driver and why duties changed. `name` picks one task or duty, and None all."""
    lines = [*_uncovered(result, name), *_changed(result, name)]
    if name is None:
        return lines or ["Every task has a driver, and no duty was changed."]
    holders = [
        f"{row['duty_id']} {row['role']}s it"
        for row in result.schedule.assignments.to_pylist()
        if row["task_id"] == name
    ]
    otherwise = "the run did not change it, or it is the duty of an absent driver"
    return lines or [f"{name}: {', '.join(holders) or otherwise}."]


def _uncovered(result: Result, name: str | None) -> Iterator[str]:
    remedies = result.remedies.to_pylist() if result.remedies else []
    for row in result.explanations.to_pylist() if result.explanations else ():
        if name in (None, row["task_id"]):
            proof = "proven" if row["proven"] else "not proven"
            yield f"Task {row['task_id']} has no driver ({row['reason']}, {proof})."
            yield f"  {row['explanation']}"
            if own := [remedy for remedy in remedies if remedy["task_id"] == row["task_id"]]:
                yield "  Any one of these would cover it (after the colon: all that this driver then works)."
                yield from (f"  {remedy['rank']:g}. {remedy['remedy']}: {remedy['work']}" for remedy in own)


def _changed(result: Result, name: str | None) -> Iterator[str]:
    for row in result.changed_duties.to_pylist() if result.changed_duties else ():
        if name in (None, row["duty_id"]):
            yield f"Duty {row['duty_id']} changes from {format_time(row['tell_by'])}. {row['explanation']}"
            yield from (f"  {verb} {', '.join(row[verb])}" for verb in ("gains", "loses") if row[verb])


def _signed(cost: float) -> str:
    return "+" * (cost > 0) + amount(cost)


def describe_ways(task_id: str, ways: list[Way]) -> str:
    """Tabulate the duties that could drive the task, each with the change in the plan's cost."""
    if not ways:
        return f"No other duty can legally drive {task_id}, unless further duties change too."
    rows = [
        (
            way.duty_id,
            _signed(way.cost),
            " ".join(task.id for task in way.uncovers) or None,
            work_in_words(way.work),
        )
        for way in ways
    ]
    return in_columns(rows, ("duty", "cost", "uncovers", "its work, with rides in brackets"))


def describe_edit(edit: Edit, run_id: int) -> Iterator[str]:
    """Compare a plan that a planner has edited with the run's own plan, term by term."""
    before, after = edit.run.charges, edit.edited.charges
    rows = [
        (name, amount(cost), amount(after[name]), _signed(after[name] - cost))
        for name, cost in before.items()
        if cost or after[name]
    ]
    total = (
        "total",
        amount(edit.run.cost),
        amount(edit.edited.cost),
        _signed(edit.edited.cost - edit.run.cost),
    )
    yield in_columns([*rows, total], ("term", f"run {run_id}", "edited", "difference"))
    violations = count(len(edit.edited.violations), "violation")
    uncovered = count(len(edit.edited.uncovered), "task")
    yield f"{violations}, and {uncovered} with no driver (run {run_id} has {len(edit.run.uncovered):,})."
