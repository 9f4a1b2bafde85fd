"""Checking an exporter."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from crewplug.inputs.files.source import Source
from crewplug.model.checker.plan import review_plan
from crewplug.model.job import Solution
from crewplug.model.result import Result, describe, repaired
from crewplug.model.summary import summarise
from crewplug.model.tables import Schedule
from crewplug.pipeline.stages.reading import checked_schedule
from crewplug.plugin.records import Adapter, Exporter
from crewplug.testing._common import GivenOptions, checking, files_in, require
from crewplug.testing._samples import showcase
from crewplug.testing._terms import plain_terms

_HOSTS_FILES = {"crewplug.toml", "summary.json"}
_READ_BACK = {
    "tasks": ("task_id", "from_location", "to_location", "start", "end"),
    "duties": ("duty_id", "kind", "start_location", "end_location", "start", "end"),
    "assignments": ("duty_id", "task_id", "role"),
}


def check_exporter(
    exporter: Exporter | str, options: GivenOptions = None, *, adapter: Adapter | str | None = None
) -> dict[str, bytes]:
    """It writes a result, with a summary and without, and only into its folder. `adapter` must read it back.

    Returns the files of the result with a summary, by name, so that a test can go on to their contents.
    """
    with checking(Exporter, exporter, options) as (record, chosen):
        for result in (replace(_result(), summary=None), _result()):
            with TemporaryDirectory() as scratch, chdir(scratch):
                (folder := Path(scratch, "out")).mkdir()
                record.write(result, folder, chosen)
                files = files_in(folder)
                require(len(files_in(Path(scratch))) == len(files), "wrote outside its folder")
                require(files, "wrote no file")
                require(
                    not files.keys() & _HOSTS_FILES,
                    f"wrote one of crewplug's own files: {', '.join(sorted(_HOSTS_FILES))}",
                )
                if adapter:
                    with checking(Adapter, adapter) as (reader, defaults):
                        back = checked_schedule(
                            reader, chosen if type(chosen) is reader.options else defaults, Source(folder)
                        )
                    for name in _READ_BACK:
                        differing = _rows(result.schedule, name) ^ _rows(back, name)
                        require(not differing, f"its {name} do not read back: {sorted(differing)[:2]}")
        return files


def _result() -> Result:
    problem, plan = showcase()
    review, schedule = review_plan(problem, plain_terms(), plan), problem.schedule
    solution = Solution(assignments=schedule.assignments, lower_bound=None, stop_reason="time_limit")
    facts: dict[str, Any] = {
        "default_rules": [],
        "adapter": "tables",
        "solver": "cg",
        "seed": 0,
        "seconds": 1.0,
    }
    summary = summarise(schedule, problem, review, solution, cancel_reason=None, **facts)
    return replace(describe(problem, review), schedule=repaired(problem, review), summary=summary)


def _rows(schedule: Schedule, name: str) -> set[tuple[Any, ...]]:
    return {tuple(row.values()) for row in getattr(schedule, name).select(_READ_BACK[name]).to_pylist()}
