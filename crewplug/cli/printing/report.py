"""What `run` prints about its result, in a planner's words."""

from collections.abc import Iterator
from typing import Any

from crewplug.cli.printing.planning_report import describe_freight_proof, describe_new_duties
from crewplug.cli.printing.words import amount, count, listed
from crewplug.model.result import Result
from crewplug.model.summary import Summary
from crewplug.model.times import format_time

_WHY_IT_STOPPED = {
    "time_limit": "The time limit ended the search.",
    "gap": "That is within the gap that was asked for.",
    "gap_closed": "The search ended because it had nothing left to try.",
    "no_improvement": "The search ended because it had stopped finding better plans.",
    "signal": "The search was interrupted.",
    "cancelled": "The search was cancelled.",
    "backend_stopped": "The optimisation library (the back end) gave up before the time limit.",
}


def describe_size(result: Result) -> str:
    schedule = result.schedule
    return f"{count(len(schedule.duties), 'duty', 'duties')} and {count(len(schedule.tasks), 'task')}"


def describe_breach(breach: dict[str, Any]) -> str:
    amount = f", by {breach['minutes']:g} min" if breach["minutes"] else ""
    return f"{breach['duty_id']} {breach['message']} ({breach['rule']}{amount})"


def describe_run(result: Result, summary: Summary) -> Iterator[str]:
    planning = summary.planning
    absent = f", with {count(summary.absent_duties, 'driver')} absent" if summary.absent_duties else ""
    if planning:
        yield f"Planning from scratch for {count(summary.tasks, 'task')}."
    else:
        yield f"Read {count(summary.duties, 'duty', 'duties')} and {count(summary.tasks, 'task')}{absent}."
    yield ""
    yield from _describe_losses(result, summary)
    if summary.uncovered and not planning:
        yield "`crewplug explain` says why, and what would cover these tasks."
    yield from describe_new_duties(planning) if planning else _describe_counts(summary)
    yield from _describe_breaches(result, summary)
    yield ""
    yield f"Cost {amount(summary.cost)}"
    charged = {name: amount(cost) for name, cost in summary.cost_by_term.items() if cost}
    width = max((len(name + cost) for name, cost in charged.items()), default=0) + 2
    yield from (f"  {name}{cost:>{width - len(name)}}" for name, cost in charged.items())
    if planning and planning.demands:
        yield from describe_freight_proof(summary, planning)
        yield from filter(None, [_WHY_IT_STOPPED.get(summary.stop_reason)])
    else:
        yield _describe_proof(summary)
    if summary.default_rules:
        yield f"Default rules were used for {', '.join(summary.default_rules)}."


def _describe_losses(result: Result, summary: Summary) -> Iterator[str]:
    if not summary.uncovered:
        yield "Every task has a driver."
        return
    yield f"No driver for {count(summary.uncovered, 'task')}:"
    yield from listed(map(_describe_task, result.uncovered.to_pylist()))
    yield f"That is {amount(summary.uncovered_minutes or 0)} minutes of service."
    if result.stranded:
        yield f"A driver but no vehicle for {count(len(result.stranded), 'more task')} (stranded):"
        yield from listed(
            f"{_describe_task(task)}: vehicle {task['vehicle']} stays at {task['vehicle_at']}, "
            f"as {task['uncovered_task']} has no driver"
            for task in result.stranded.to_pylist()
        )


def _describe_counts(summary: Summary) -> Iterator[str]:
    yield (
        f"Changed duties: {summary.changed_duties:,} "
        f"(standbys called in: {summary.standby_used:,}, days off: {summary.days_off:,})."
    )
    if counts := summary.duty_counts:
        yield (
            f"Duties with the same tasks as before: {counts['unmodified']:,} "
            f"({counts['retimed']:,} at new times). "
            f"With different tasks: {counts['modified']:,} ({counts['empty']:,} with none left)."
        )
        for kind in ("amplitude", "extra"):
            if counts[kind]:
                yield f"Duties of the kind `{kind}` called in: {counts[kind]:,}."
    if (rate := summary.assignment_rate) is not None:
        yield f"Assignment rate: {rate:.1%} (how far the repair cut the number of tasks with no driver)."
    if summary.delays:
        yield f"The plan delays {count(len(summary.delays), 'task')}, so that a driver can be there:"
        yield from listed(f"{task}  {seconds / 60:g} min late" for task, seconds in summary.delays.items())


def _describe_breaches(result: Result, summary: Summary) -> Iterator[str]:
    if forced := summary.breaches["forced"]:
        yield f"{count(forced, 'driver')} cannot finish the day without breaking a rule:"
        yield from listed(describe_breach(b) for b in result.breaches.to_pylist() if b["excuse"] == "forced")
    if past := summary.breaches["past"]:
        yield f"Work already begun breaks a rule in {count(past, 'duty', 'duties')}; see the breaches table."
    if unchanged := summary.breaches["unchanged"]:
        duties = count(unchanged, "unchanged duty", "unchanged duties")
        yield f"The schedule already broke a rule in {duties}; see the breaches table."


def _describe_proof(summary: Summary) -> str:
    if summary.status == "optimal":
        return "This is proven to be the cheapest legal plan."
    proof = "The run has not proven whether a cheaper legal plan exists."
    if summary.lower_bound is not None:
        bound, gap = amount(summary.lower_bound), 1 - summary.lower_bound / summary.cost
        proof = f"No legal plan costs less than {bound}, so at most {max(gap, 0.001):.1%} could be saved."
    return f"{proof} {_WHY_IT_STOPPED.get(summary.stop_reason, '')}".rstrip()


def _describe_task(task: dict[str, Any]) -> str:
    times = f"{format_time(task['start'])}-{format_time(task['end'])}"
    return f"{task['task_id']}  {times}  {task['from_location']} to {task['to_location']}"
