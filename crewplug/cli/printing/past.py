"""What `runs`, `show` and `diff` print about past runs, as text and as JSON."""

import json
from collections.abc import Iterator
from typing import Any

from crewplug.cli.printing.columns import in_columns
from crewplug.cli.printing.report import describe_run
from crewplug.cli.printing.words import amount
from crewplug.pipeline.past import RestoredRun, dotted
from crewplug.store.history import PastRun, Run

RUN_HEADER = (
    "run",
    "started (UTC)",
    "status",
    "cost",
    "bound",
    "uncovered",
    "changed",
    "seconds",
    "input or name",
)
_MOST_LISTED = 20
_TOPICS = {
    "figures": "Figures",
    "settings": "Settings",
    "inputs": "Input files, by SHA-256",
    "plugins": "Plugins and libraries",
    "drivers": "Tasks with another driver",
    "departures": "Tasks that were planned for another time",
    "duties": "Duties with different work, with rides in brackets",
}


def run_as_row(run: Run) -> tuple[object, ...]:
    figures: tuple[object, ...] = (None,) * 5
    if summary := run.summary:
        bound = None if summary.lower_bound is None else amount(summary.lower_bound)
        figures = (
            amount(summary.cost),
            bound,
            summary.uncovered,
            summary.changed_duties,
            f"{summary.seconds:.1f}",
        )
    started = f"{run.started_utc:%Y-%m-%d %H:%M:%S}"
    return (run.run_id, started, run.status, *figures, run.name or json.loads(run.settings).get("input"))


def run_as_json(run: Run) -> dict[str, Any]:
    return {
        "run_id": run.run_id,
        "started_utc": run.started_utc.isoformat(timespec="seconds"),
        "name": run.name,
        "status": run.status,
        "error": run.error,
        "summary": run.summary and run.summary.model_dump(),
    }


def past_run_as_json(stored: PastRun) -> dict[str, Any]:
    return run_as_json(stored.run) | {
        "settings": json.loads(stored.run.settings),
        "inputs": [dict(zip(("file", "bytes", "sha256"), row, strict=True)) for row in stored.inputs],
        "plugins": [row._asdict() for row in stored.plugins],
    }


def describe_past_run(restored: RestoredRun) -> Iterator[str]:
    stored, run = restored.stored, restored.stored.run
    name = f" ({run.name})" if run.name else ""
    yield f"Run {run.run_id}{name}, started {run.started_utc:%Y-%m-%d %H:%M:%S} UTC: {run.status}."
    if run.error:
        yield run.error
    if run.summary:
        yield from describe_run(restored.result(), run.summary)
    sections: dict[str, list[Any]] = {
        "Input files": [(file, f"{size:,}", sha256) for file, size, sha256 in stored.inputs],
        "Plugins and libraries": stored.plugins,
        "Settings": [
            (key, json.dumps(value, ensure_ascii=False))
            for key, value in dotted(json.loads(run.settings)).items()
        ],
    }
    for title, rows in sections.items():
        if rows:
            yield from ("", title, in_columns(rows, indent="  "))


def describe_differences(found: dict[str, dict[str, tuple[Any, Any]]], one: int, other: int) -> Iterator[str]:
    """Compare two runs. `found` gives, by topic and then by key, the value in each of them."""
    is_same = not (found["drivers"] or found["departures"] or found["duties"])
    yield f"Runs {one} and {other} have {'the same plan' if is_same else 'different plans'}."
    for topic, title in _TOPICS.items():
        rows = [(key, *(_shown(value) for value in pair)) for key, pair in found[topic].items()]
        shown = rows[:_MOST_LISTED] if topic in ("drivers", "departures", "duties") else rows
        if rows:
            yield from (
                "",
                f"{title} ({len(rows):,})",
                in_columns(shown, ("", f"run {one}", f"run {other}"), "  "),
            )
        if len(rows) > len(shown):
            yield f"  and {len(rows) - len(shown):,} more, which --json lists"


def _shown(value: Any) -> Any:
    if isinstance(value, float):
        return amount(value)
    return "(no work)" if value == "" else value
