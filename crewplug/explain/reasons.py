"""Gives each uncovered task a reason in a planner's words, and says whether that reason is proven.

- `too_dear`: one duty could take the task and give up nothing, but that costs more than leaving it.
- `competes`: every duty that could take it would leave other work uncovered.
- `unreachable`: no duty can legally drive it, whatever the others do.
- `search`: the search ended before it found a plan that may cover it.
"""

from collections.abc import Iterable, Sequence
from typing import Any

from crewplug.engine.parameters import EXPLANATION
from crewplug.explain.remedies import NearMiss, Remedies, Remedy, in_words
from crewplug.explain.ways import Way, Ways
from crewplug.model.checker.plan import review_duty
from crewplug.model.explanations import UNEXAMINED
from crewplug.model.problem import index_of
from crewplug.model.summary import Summary
from crewplug.model.terms import PerUncovered, amount
from crewplug.model.work import Duty, Step, Task, Work, work_in_words

Row = dict[str, Any]


def explain_uncovered(ways: Ways, summary: Summary, tasks: Sequence[Task]) -> tuple[list[Row], list[Row]]:
    """Return the rows of the tables `explanations` and `remedies` for these tasks.

    Time may run out, so every task gets its reason before any gets its remedies.
    """
    rows = {task: _reason(ways, summary, task) for task in tasks}
    finder, remedies = Remedies(ways), {task: list(rows[task].pop("direct", ())) for task in tasks}
    standbys = {task: finder.by_standby(task) for task in tasks if not ways.clock.expired}
    for task in tasks:
        misses = [] if ways.clock.expired else finder.near_misses(task)
        remedies[task] += finder.by_grants(misses) + standbys.get(task, [])
        if rows[task]["reason"] == "unreachable":
            rows[task]["explanation"] += _closest_duties(misses) or _obstacles(ways, task)
    reason_rows = [row | {"task_id": task.id} for task, row in rows.items()]
    remedy_rows = [
        _remedy_row(task, rank, remedy) for task in tasks for rank, remedy in enumerate(remedies[task], 1)
    ]
    return reason_rows, remedy_rows


def _remedy_row(task: Task, rank: int, remedy: Remedy) -> Row:
    return {
        "task_id": task.id,
        "rank": rank,
        "remedy": remedy.words,
        "duty_id": remedy.way.duty_id,
        "work": work_in_words(remedy.way.work),
        "grants": [f"{rule}={minutes}" if minutes else rule for rule, minutes in remedy.grants.items()],
        "saving": max(0, round(-remedy.way.cost, 6)),
    }


def _reason(ways: Ways, summary: Summary, task: Task) -> Row:
    """Return the task's row of `explanations`. Its key "direct" may hold a remedy that needs no grant."""
    if ways.clock.expired:
        return dict(UNEXAMINED)
    candidates = ways.pricer.price(task, ways.clock)
    if found := ways.best(candidates.proposals, EXPLANATION.max_duties_named):
        if direct := [way for way in found if not way.uncovers]:
            return _could_be_covered(direct[0], summary)
        swaps = "; ".join(f"{way.duty_id} would give up {_ids(way.uncovers)}" for way in found)
        rivals = list(dict.fromkeys(other.id for way in found for other in way.uncovers))
        words = f"No duty can take it without leaving other work uncovered: {swaps}."
        return _competes(ways, summary, task, words) | {"competes_with": rivals}
    if not candidates.proposals:
        candidates = ways.pricer.price(task, ways.clock, ignore_others=True)
    if candidates.proposals:
        duty_id, work = min(candidates.proposals, key=lambda proposal: len(ways.given_up(*proposal)))
        rivals = [other.id for other in _lacking_drivers(ways, duty_id, work)]
        if rivals:
            catch = f"the plan would then lack a driver for {', '.join(rivals)}"
        else:
            catch = "other duties would have to change too, and they are pinned or may not change"
        words = f"{duty_id} could drive it, but {catch}."
        return _competes(ways, summary, task, words) | {"competes_with": rivals}
    if not candidates.is_complete:
        return dict(UNEXAMINED)
    return {
        "reason": "unreachable",
        "proven": not ways.problem.rules.max_delay,  # pricing tries no other times
        "explanation": "No duty can legally drive it, whatever other duties do.",
    }


def _lacking_drivers(ways: Ways, duty_id: str, work: Work) -> list[Task]:
    """Return the tasks that the duty gives up for this work, and the uncovered ones that its rides need."""
    index = index_of(ways.problem)
    needed = (other for task, role in work if role == "ride" for other in index.needed_to_ride(task))
    return [*ways.given_up(duty_id, work), *(task for task in needed if task in ways.review.uncovered)]


def _could_be_covered(way: Way, summary: Summary) -> Row:
    """Explain a task that one duty could take without giving anything up."""
    direct = [Remedy(f"give it to {way.duty_id}", {}, way)]
    if way.cost < 0:
        words = f"The search ended before it found that {way.duty_id} can take it."
        return {"reason": "search", "proven": True, "explanation": words, "direct": direct}
    words = f"{way.duty_id} can take it, but that costs {way.cost:,.0f} more than leaving it uncovered."
    return {
        "reason": "too_dear",
        "proven": summary.status == "optimal",
        "explanation": words,
        "direct": direct,
    }


def _competes(ways: Ways, summary: Summary, task: Task, words: str) -> Row:
    """Explain a task that no one duty can add. Only the bound says what changing several duties could do."""
    penalty = sum(amount(term, task) for term in ways.terms if isinstance(term, PerUncovered))
    gap = None if summary.lower_bound is None else summary.cost - summary.lower_bound
    reason, is_proven = "competes", summary.status == "optimal"
    if is_proven:
        words += " It is proven that moving work between several duties gives no cheaper plan."
    elif gap is not None and gap < penalty:
        words += (
            f" Moving work between several duties could save at most {gap:,.0f}, which is less than the"
            f" {penalty:,.0f} that this uncovered task costs."
        )
    elif summary.stop_reason in ("time_limit", "signal", "cancelled"):
        reason = "search"
        words = f"The search was cut short, so moving work between several duties may still cover it. {words}"
    else:
        words += " Moving work between several duties might cover it, but the search found no cheaper plan."
    return {"reason": reason, "proven": is_proven, "explanation": words}


def _closest_duties(misses: list[NearMiss]) -> str:
    needs = [
        f"{review.duty.id} needs {in_words(review, grants)} ({', '.join(grants)})"
        for review, grants in misses[: EXPLANATION.max_duties_named]
    ]
    return f" These duties come closest: {'; '.join(needs)}." if needs else ""


def _obstacles(ways: Ways, task: Task) -> str:
    """Say which rules stop the two nearest duties, for a task that no small grant would cover."""
    problem, names = ways.problem, ways.place_names

    def distance(duty: Duty) -> tuple[bool, int]:
        is_cut_off = problem.transfer(duty.start_location, task.from_location) is None
        return is_cut_off, max(0, duty.start - task.start, task.end - duty.end)

    def broken_rules(duty: Duty) -> str:
        review = review_duty(problem, ways.terms, duty, (*problem.past(duty.work), Step(task, "drive")))
        broken = [breach for breach in review.breaches if not breach.excuse]
        timed = [
            f"{breach.message} ({breach.rule}, by {breach.minutes:g} min)"
            for breach in broken
            if breach.minutes
        ]
        others = [
            f"{' '.join(names.get(word, word) for word in breach.message.split())} ({breach.rule})"
            for breach in broken
        ]
        return f"{duty.id} {' and '.join((timed or others)[:2])}"

    nearest = sorted((duty for duty in problem.duties.values() if not duty.absent), key=distance)[:2]
    if not nearest:
        return " Every driver is absent, or the day has no duties."
    return f" Even with this as its only further task, {'; '.join(map(broken_rules, nearest))}."


def _ids(tasks: Iterable[Task]) -> str:
    return ", ".join(task.id for task in tasks)
