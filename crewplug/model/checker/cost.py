"""The definition of what a changed duty costs."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

from crewplug.model.checker.duty import Timeline
from crewplug.model.terms import (
    Assignment,
    ByEnd,
    ByLength,
    ByStart,
    Concession,
    PerConcession,
    PerConnection,
    PerDuty,
    PerSuccession,
    PerTask,
    Succession,
    Term,
    WholeDuty,
    WorkedDuty,
    amount,
    bands,
    group_of,
)
from crewplug.model.work import Duty, Work


def charge_day_off(terms: Sequence[Term], duty: Duty) -> dict[str, float]:
    """The cost of a changed duty that has no work left, by the name of each term."""
    charges: dict[str, float] = defaultdict(float)
    for term in terms:
        if isinstance(term, PerDuty) and term.on_day_off:
            charges[term.name] += amount(term, duty)
    return charges


def charge(terms: Sequence[Term], timeline: Timeline, work: Work) -> dict[str, float]:
    """The cost of a changed duty that has been walked to its end, by the name of each term."""
    charges: dict[str, float] = defaultdict(float)
    for term in terms:
        if not term.hard:
            charges[term.name] += _charge_term(term, timeline, work)
    return charges


def _charge_term(term: Term, timeline: Timeline, work: Work) -> float:
    duty, start, end = timeline.duty, timeline.start, timeline.end
    match term:
        case PerDuty():
            return amount(term, duty)
        case PerTask():
            original, group = {step.task for step in duty.work}, group_of(term, duty)
            return sum(
                amount(term, Assignment(task, role, task not in original, group)) for task, role in work
            )
        case PerConnection():
            return sum(amount(term, connection) for connection in timeline.connections)
        case PerSuccession():
            return sum(amount(term, Succession(one.task, other.task)) for one, other in pairwise(work))
        case ByStart():
            return sum(band.at(start) for band in bands(term, duty))
        case ByEnd():
            return sum(band.at(end) for band in bands(term, duty))
        case ByLength():
            return sum(band.at(end - start) for band in bands(term, duty))
        case PerConcession():
            return sum(amount(term, Concession(kind, duty)) for kind in timeline.concessions)
        case WholeDuty():
            return amount(term, WorkedDuty(duty, work, start, end, timeline.position.breaks))
    return 0  # `PerUncovered` is charged on the plan, and not on a duty
