"""Why each uncovered task has no driver, and how much of that is proven."""

from collections.abc import Iterable, Sequence
from typing import Any

from crewplug.explain.remedies import NearMiss, Remedies, Remedy, in_words
from crewplug.explain.ways import Way, Ways
from crewplug.model.checker.plan import review_duty
from crewplug.model.explanations import UNEXAMINED
from crewplug.model.problem import index_of
from crewplug.model.summary import Summary
from crewplug.model.terms import PerUncovered, amount
from crewplug.model.work import Duty, Step, Task, work_in_words

Row = dict[str, Any]
_MOST_NAMED = 3


def explain_uncovered(ways: Ways, summary: Summary, tasks: Sequence[Task]) -> tuple[list[Row], list[Row]]:
    """Rows of `explanations` and `remedies`. Every task gets its reason before any gets its remedies."""
    rows = {task: _reason(ways, summary, task) for task in tasks}
    finder, remedies = Remedies(ways), {task: list(rows[task].pop("direct", ())) for task in tasks}
    standbys = {task: finder.by_standby(task) for task in tasks if not ways.clock.expired}
    for task in tasks:
        misses = [] if ways.clock.expired else finder.near_misses(task)
        remedies[task] += finder.by_grants(misses) + standbys.get(task, [])
        if rows[task]["reason"] == "unreachable":
            rows[task]["explanation"] += _nearest(misses) or _in_the_way(ways, task)
    return [row | {"task_id": task.id} for task, row in rows.items()], [
        {
            "task_id": task.id,
            "rank": rank,
            "remedy": words,
            "duty_id": way.duty_id,
            "work": work_in_words(way.work),
        }
        | {
            "grants": [f"{rule}={minutes}" if minutes else rule for rule, minutes in grants.items()],
            "saving": max(0, round(-way.cost, 6)),
        }
        for task, found in remedies.items()
        for rank, (words, grants, way) in enumerate(found, 1)
    ]


def _reason(ways: Ways, summary: Summary, task: Task) -> Row:
    if ways.clock.expired:
        return dict(UNEXAMINED)
    answers = ways.asker.ask(task, ways.clock)
    if found := ways.best(answers.ways, _MOST_NAMED):
        if direct := [way for way in found if not way.uncovers]:
            return _could_be_covered(direct[0], summary)
        swaps = "; ".join(f"{way.duty_id} would give up {_ids(way.uncovers)}" for way in found)
        rivals = list(dict.fromkeys(other.id for way in found for other in way.uncovers))
        return _competes(ways, summary, task, f"No duty can add it to its work: {swaps}.") | {
            "competes_with": rivals
        }
    answers = answers if answers.ways else ways.asker.ask(task, ways.clock, is_alone=True)
    if answers.ways:
        duty_id, work = min(answers.ways, key=lambda way: len(ways.given_up(*way)))
        needed = (
            t
            for ridden, role in work
            if role == "ride"
            for t in index_of(ways.problem).needed_to_ride(ridden)
        )
        lacking = [*ways.given_up(duty_id, work), *(t for t in needed if t in ways.review.uncovered)]
        rivals = [other.id for other in lacking]
        need = (
            f"but the plan would then lack a driver for {', '.join(rivals)}"
            if rivals
            else "but other duties are pinned, or may not change"
        )
        return _competes(ways, summary, task, f"{duty_id} could reach it, {need}.") | {
            "competes_with": rivals
        }
    if not answers.is_complete:
        return dict(UNEXAMINED)
    return {
        "reason": "unreachable",
        "proven": not ways.problem.rules.max_delay,  # pricing tries no other times
        "explanation": "No duty can legally drive it, whatever other duties do.",
    }


def _could_be_covered(way: Way, summary: Summary) -> Row:
    direct = [Remedy(f"give it to {way.duty_id}", {}, way)]
    if way.cost < 0:
        words = f"The search ended before it found that {way.duty_id} can take it."
        return {"reason": "search", "proven": True, "explanation": words, "direct": direct}
    words = f"{way.duty_id} can take it, but that costs {way.cost:,.0f} more than leaving it."
    return {
        "reason": "too_dear",
        "proven": summary.status == "optimal",
        "explanation": words,
        "direct": direct,
    }


def _competes(ways: Ways, summary: Summary, task: Task, words: str) -> Row:
    """One duty alone cannot help. Only the bound speaks of longer chains of swaps."""
    penalty = sum(amount(term, task) for term in ways.terms if isinstance(term, PerUncovered))
    gap = None if summary.lower_bound is None else summary.cost - summary.lower_bound
    if summary.status == "optimal":
        return {
            "reason": "competes",
            "proven": True,
            "explanation": f"{words} No chain of swaps gives a cheaper plan.",
        }
    if gap is not None and gap < penalty:
        proof = f"No chain of swaps saves more than {gap:,.0f}, and this task costs {penalty:,.0f}."
        return {"reason": "competes", "proven": False, "explanation": f"{words} {proof}"}
    if summary.stop_reason in ("time_limit", "signal"):
        return {
            "reason": "search",
            "proven": False,
            "explanation": f"The search ran out of time, so a chain of swaps may cover it. {words}",
        }
    return {
        "reason": "competes",
        "proven": False,
        "explanation": f"{words} A chain of swaps is not ruled out.",
    }


def _nearest(misses: list[NearMiss]) -> str:
    needs = [
        f"{review.duty.id} needs {in_words(review, grants)} ({', '.join(grants)})"
        for review, grants in misses[:_MOST_NAMED]
    ]
    return f" Nearest: {'; '.join(needs)}." if needs else ""


def _in_the_way(ways: Ways, task: Task) -> str:
    """Where no small grant helps: what stops the duties nearest in place and time from driving it alone."""
    problem, names = ways.problem, ways.place_names

    def distance(duty: Duty) -> tuple[bool, int]:
        is_cut_off = problem.transfer(duty.start_location, task.from_location) is None
        return is_cut_off, max(0, duty.start - task.start, task.end - duty.end)

    def stopped(duty: Duty) -> str:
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
    return f" Driving it alone, {'; '.join(map(stopped, nearest))}." if nearest else " No driver is there."


def _ids(tasks: Iterable[Task]) -> str:
    return ", ".join(task.id for task in tasks)
