"""Checks an exporter on the result of a small sample repair."""

from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from crewplug.inputs.files.opened import OpenInput
from crewplug.model.checker.plan import review_plan
from crewplug.model.job import Solution
from crewplug.model.result import Result, describe, repaired
from crewplug.model.rules.options import Options
from crewplug.model.summary import summarise
from crewplug.model.tables import Schedule
from crewplug.pipeline.stages.reading import checked_schedule
from crewplug.plugin.records import Adapter, Exporter
from crewplug.testing._common import GivenOptions, checking, files_in, require
from crewplug.testing._samples import showcase
from crewplug.testing._terms import plain_terms

_CREWPLUGS_FILES = {"crewplug.toml", "summary.json"}
_COMPARED_COLUMNS = {
    "tasks": ("task_id", "from_location", "to_location", "start", "end"),
    "duties": ("duty_id", "kind", "start_location", "end_location", "start", "end"),
    "assignments": ("duty_id", "task_id", "role"),
}


def check_exporter(
    exporter: Exporter | str, options: GivenOptions = None, *, adapter: Adapter | str | None = None
) -> dict[str, bytes]:
    """Check that an exporter writes a sample result, with a summary and without, into its own folder alone.

    If an `adapter` is given, it must read the same tasks, duties and assignments back from those files.
    Returns the files that were written with the summary, by name, so that a test can check their contents.
    """
    with checking(Exporter, exporter, options) as (record, chosen):
        for result in (replace(_sample_result(), summary=None), _sample_result()):
            with TemporaryDirectory() as scratch, chdir(scratch):
                (folder := Path(scratch, "out")).mkdir()
                record.write(result, folder, chosen)
                files = files_in(folder)
                require(len(files_in(Path(scratch))) == len(files), "wrote outside its folder")
                require(files, "wrote no file")
                require(
                    not files.keys() & _CREWPLUGS_FILES,
                    f"wrote one of crewplug's own files: {', '.join(sorted(_CREWPLUGS_FILES))}",
                )
                if adapter:
                    _require_read_back(result.schedule, folder, adapter, chosen)
        return files


def _require_read_back(written: Schedule, folder: Path, adapter: Adapter | str, given: Options) -> None:
    """`given` are the exporter's options. The adapter gets them too if it has the same class of options."""
    with checking(Adapter, adapter) as (reader, defaults):
        options = given if type(given) is reader.options else defaults
        read = checked_schedule(reader, options, OpenInput(folder))
    for name in _COMPARED_COLUMNS:
        differing = _rows(written, name) ^ _rows(read, name)
        require(not differing, f"its {name} do not read back; rows on one side only: {sorted(differing)[:2]}")


def _sample_result() -> Result:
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
    return {
        tuple(row.values()) for row in getattr(schedule, name).select(_COMPARED_COLUMNS[name]).to_pylist()
    }
