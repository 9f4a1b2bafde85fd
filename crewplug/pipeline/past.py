"""Private: past runs, brought back from the store to be exported, repeated or compared."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from crewplug.config.layers import flatten
from crewplug.config.loading import Config
from crewplug.config.saving import restored_config
from crewplug.inputs.files.opened import InputFile
from crewplug.model.causes import describe_repair
from crewplug.model.checker.new_plan import NewPlan, read_planning, review_planning
from crewplug.model.checker.plan import Plan, review_plan
from crewplug.model.clock import Clock
from crewplug.model.job import Progress, Solution
from crewplug.model.log import log
from crewplug.model.losses import with_losses
from crewplug.model.planning.outcome import describe_planning
from crewplug.model.problem import Problem
from crewplug.model.result import Result
from crewplug.model.rules.retiming import retimed
from crewplug.model.times import format_time
from crewplug.model.work import read_work, work_in_words
from crewplug.pipeline.run import run_job
from crewplug.pipeline.stages.explaining import unexplained
from crewplug.pipeline.stages.exporting import Export
from crewplug.pipeline.stages.reading import Reading, reading_of
from crewplug.pipeline.stages.recording import used_plugins, versions
from crewplug.store.history import PastRun, open_history

UNCOVERED, NOT_RUNNING = "(uncovered)", "(not running)"


@dataclass(frozen=True)
class RestoredRun:
    stored: PastRun
    config: Config

    @classmethod
    def load(
        cls, present: Config, run_id: int | None, flags: Mapping[str, Any], needs_plan: bool = True
    ) -> "RestoredRun":
        """With no `run_id`, the latest run that has a plan."""
        with open_history(present.settings.store) as history:
            stored = history.load(history.latest_with_plan() if run_id is None else run_id, needs_plan)
        return cls(stored, restored_config(stored.run.settings, f"run {stored.run.run_id}", present, flags))

    @property
    def adapter(self) -> str:
        summary = self.stored.run.summary
        return summary.adapter if summary else self.config.settings.adapter or ""

    @cached_property
    def reading(self) -> Reading:
        return reading_of(
            self.adapter, self.stored.schedule, self.config, [InputFile(*row) for row in self.stored.inputs]
        )

    @cached_property
    def problem(self) -> Problem:
        """With the plan's delays or freight trains."""
        if self.reading.problem.from_scratch:
            return self._new_plan.bases.problem
        summary = self.stored.run.summary
        return retimed(self.reading.problem, summary.delays if summary else {})

    @cached_property
    def plan(self) -> Plan:
        if self.reading.problem.from_scratch:
            return {duty_id: work for duty_id, (_, work) in self._new_plan.duties.items()}
        return read_work(self.stored.plan, self.problem.tasks)

    @cached_property
    def _new_plan(self) -> NewPlan:
        stored = self.stored
        solution = Solution(
            assignments=stored.plan,
            lower_bound=None,
            stop_reason="",
            bases=stored.bases,
            departures=stored.departures,
        )
        return read_planning(self.reading.problem, solution)

    def result(self) -> Result:
        """Costs and the breaches of hard terms come from the store, so no plugin of the run is needed."""
        problem, stored, summary = self.problem, self.stored, self.stored.run.summary
        if self.reading.problem.from_scratch:
            result = describe_planning(review_planning(self._new_plan, ()))
        else:
            review = review_plan(problem, (), self.plan)
            result = describe_repair(
                stored.schedule, problem, review, list(summary.delays) if summary else []
            )
        result = with_losses(replace(result, summary=summary), problem) if summary else result
        return unexplained(result) if stored.findings is None else replace(result, **stored.findings)

    def has_plan_of(self, result: Result) -> bool:
        if self.reading.problem.from_scratch:
            own = self.result()
            return (own.activities, own.departures) == (result.activities, result.departures)
        return read_work(result.schedule.assignments, self.problem.tasks) == self.plan

    def export(self) -> Result:
        export, result = Export(self.config), self.result()
        export.write(result)
        return result

    def repeat(self, clock: Clock, report: Callable[[Progress], None]) -> Result:
        present = {row[:2]: row for row in versions(self.config, used_plugins(self.config, self.adapter))}
        for was in self.stored.plugins:
            if (now := present.get(was[:2], was)) != was:
                log.warning(
                    f"{was.kind} {was.name!r} has changed since that run", was=was.version, now=now.version
                )
        return run_job(
            self.config, clock, report, lambda _: self.reading, f"repeat of {self.stored.run.run_id}"
        )


def differences(one: RestoredRun, other: RestoredRun) -> dict[str, dict[str, tuple[Any, Any]]]:
    """By topic, each item that differs, with its value in either run."""
    before, after = _facts(one), _facts(other)
    found = {}
    for topic in before:
        absent = NOT_RUNNING if topic == "drivers" else None
        keys = before[topic] | after[topic]
        pairs = {key: (before[topic].get(key, absent), after[topic].get(key, absent)) for key in keys}
        found[topic] = {key: (was, now) for key, (was, now) in pairs.items() if was != now}
    return found


def _facts(restored: RestoredRun) -> dict[str, dict[str, Any]]:
    stored, problem, plan = restored.stored, restored.problem, restored.plan
    assert stored.run.summary
    drivers = {task.id: duty_id for duty_id, work in plan.items() for task, role in work if role == "drive"}
    figures = stored.run.summary.model_dump(
        exclude={"run_id", "seconds", "default_rules", "adapter", "solver", "seed", "warnings"}
    )
    return {
        "figures": dotted(figures),
        "settings": dotted(json.loads(stored.run.settings)),
        "inputs": {file: sha256[:12] for file, _, sha256 in stored.inputs},
        "plugins": {f"{row.kind} {row.name}": f"{row.distribution} {row.version}" for row in stored.plugins},
        "drivers": {task_id: drivers.get(task_id, UNCOVERED) for task_id in problem.tasks},
        "departures": {
            task.id: format_time(task.start) for task in problem.tasks.values() if problem.from_scratch
        },
        "duties": {duty_id: work_in_words(plan.get(duty_id, ())) for duty_id in problem.duties or plan},
    }


def dotted(document: dict[str, Any]) -> dict[str, Any]:
    return {".".join(key): value for key, value in flatten(document, ()) if value is not None}
