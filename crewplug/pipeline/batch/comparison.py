"""A batch's results as tables."""

import csv
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any, NamedTuple

from crewplug.inputs.files.text import guarded_row
from crewplug.inputs.files.values import format_number
from crewplug.model.summary import Summary
from crewplug.pipeline.batch.manifest import BatchJob
from crewplug.pipeline.batch.reserves import Study

COMPARISON, RESERVES = "comparison.csv", "reserves.csv"
_FIGURES = (
    "stop_reason",
    "cost",
    "lower_bound",
    "uncovered",
    "changed_duties",
    "days_off",
    "standby_used",
    "absent_duties",
    "duties",
    "tasks",
    "solver",
    "seed",
    "seconds",
    "run_id",
    "uncovered_minutes",
    "stranded",
)


@dataclass
class Outcome:
    job: BatchJob
    summary: Summary | None = None
    error: str | None = None
    skipped: bool = False
    fails_on_uncovered: bool = False

    @property
    def status(self) -> str:
        return self.summary.status if self.summary else "failed" if self.error else "unfinished"

    @property
    def is_finding(self) -> bool:
        return bool(self.fails_on_uncovered and self.summary and self.summary.uncovered)


class Level(NamedTuple):
    """How one number of standbys fared, over the sampled days that have a plan."""

    standby: int
    days: int
    share_covered: float
    mean_uncovered: float
    most_uncovered: int
    mean_standby_used: float
    mean_cost: float


def reserve_levels(outcomes: Sequence[Outcome]) -> Iterator[tuple[Study, list[Level]]]:
    studies: dict[str, Study] = {}
    days: dict[tuple[str, int], list[Summary]] = defaultdict(list)
    for outcome in outcomes:
        if scenario := outcome.job.scenario:
            studies[scenario.study.name] = scenario.study
            days[scenario.study.name, scenario.standby] += [outcome.summary] if outcome.summary else []
    for name, study in studies.items():
        yield (
            study,
            [_level(study, number, days[name, number]) for number in study.standby if days[name, number]],
        )


def write_comparison(outcomes: Sequence[Outcome], folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    rows = [_row(outcome) for outcome in outcomes]
    terms = dict.fromkeys(key for row in rows for key in row if key.startswith("cost:"))
    _write(
        folder / COMPARISON, ["job", "status", "study", "standby", "day", *_FIGURES, "error", *terms], rows
    )
    studies = list(reserve_levels(outcomes))
    if studies:
        levels = [{"study": study.name} | level._asdict() for study, levels in studies for level in levels]
        _write(folder / RESERVES, ["study", *Level._fields], levels)


def _level(study: Study, standby: int, days: Sequence[Summary]) -> Level:
    return Level(
        standby=standby,
        days=len(days),
        share_covered=fmean(day.uncovered <= study.tolerated for day in days),
        mean_uncovered=fmean(day.uncovered for day in days),
        most_uncovered=max(day.uncovered for day in days),
        mean_standby_used=fmean(day.standby_used for day in days),
        mean_cost=fmean(day.cost for day in days),
    )


def _row(outcome: Outcome) -> dict[str, Any]:
    row: dict[str, Any] = {"job": outcome.job.name, "status": outcome.status, "error": outcome.error}
    if scenario := outcome.job.scenario:
        row |= {"study": scenario.study.name, "standby": scenario.standby, "day": scenario.sample}
    if summary := outcome.summary:
        row |= summary.model_dump(include=set(_FIGURES))
        row |= {f"cost:{name}": cost for name, cost in summary.cost_by_term.items()}
    return row


def _write(path: Path, header: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with partial.open("w", newline="", encoding="utf-8") as file:
            writer = csv.writer(file, lineterminator="\n")
            for cells in (header, *([row.get(name) for name in header] for row in rows)):
                writer.writerow(
                    format_number(round(v, 6)) if isinstance(v, float) else v for v in guarded_row(cells)
                )
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
