"""What `batch` prints: a table of the jobs, and the answer of each study of reserves."""

from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

from crewplug.cli.printing.columns import in_columns
from crewplug.cli.printing.words import amount, count, listed
from crewplug.pipeline.batch.comparison import COMPARISON, Outcome, reserve_levels

_JOB_HEADER = ("job", "status", "cost", "bound", "uncovered", "changed", "standbys used", "seconds")
_LEVEL_HEADER = (
    "standbys",
    "days",
    "days covered",
    "mean uncovered",
    "most uncovered",
    "mean used",
    "mean cost",
)


def describe_batch(outcomes: Sequence[Outcome], folder: Path) -> Iterator[str]:
    if ordinary_jobs := [outcome for outcome in outcomes if not outcome.job.scenario]:
        yield from (in_columns(map(_job_row, ordinary_jobs), _JOB_HEADER), "")
    for study, levels in reserve_levels(outcomes):
        rows = [
            (
                level.standby,
                level.days,
                f"{level.share_covered:.0%}",
                f"{level.mean_uncovered:.1f}",
                level.most_uncovered,
                f"{level.mean_standby_used:.1f}",
                f"{level.mean_cost:,.0f}",
            )
            for level in levels
        ]
        yield from (f"Study {study.name}", in_columns(rows, _LEVEL_HEADER, "  "))
        goal = f"cover at least {study.service_level:.0%} of the {count(study.samples, 'sampled day')}"
        enough = [level.standby for level in levels if level.share_covered >= study.service_level]
        if sum(level.days for level in levels) < study.samples * len(study.standby):
            yield "Some sampled days have no plan, so the study has no answer yet."
        elif enough:
            yield f"Of the numbers tried, {min(enough)} is the fewest standbys that {goal}."
        else:
            yield f"None of the numbers tried is enough to {goal}."
        yield ""
    if failed := [outcome for outcome in outcomes if outcome.error]:
        yield "Failed:"
        yield from listed(f"{outcome.job.name}: {outcome.error}" for outcome in failed)
    tally = ", ".join(f"{number:,} {word}" for word, number in Counter(map(_how_it_ended, outcomes)).items())
    yield f"{count(len(outcomes), 'job')}: {tally}. The comparison is in {folder / COMPARISON}."


def _how_it_ended(outcome: Outcome) -> str:
    if outcome.skipped:
        return "skipped as finished"
    return "solved" if outcome.summary else outcome.status


def _job_row(outcome: Outcome) -> tuple[object, ...]:
    if not (summary := outcome.summary):
        return (outcome.job.name, outcome.status, *[None] * (len(_JOB_HEADER) - 2))
    bound = None if summary.lower_bound is None else amount(summary.lower_bound)
    figures = (amount(summary.cost), bound, summary.uncovered, summary.changed_duties, summary.standby_used)
    return (outcome.job.name, outcome.status, *figures, f"{summary.seconds:.1f}")
