"""The cost terms under which solvers are checked."""

from crewplug.model.terms import (
    After,
    Before,
    ByEnd,
    ByLength,
    ByStart,
    PerConnection,
    PerDuty,
    PerSuccession,
    PerTask,
    PerUncovered,
    Term,
    WholeDuty,
)
from crewplug.model.times import HOUR


def plain_terms() -> list[Term]:
    """Terms of the kinds that the default cost model uses. Every solver must honour them."""
    return [
        PerUncovered("uncovered", lambda task: 1000),
        PerDuty("changed", lambda duty: 100, on_day_off=True),
        PerTask("new", lambda held: 20 * held.is_new),
        PerConnection("connection", lambda way: 10 + 50 * way.is_transfer),
        ByStart("early", lambda duty: [Before(duty.start, per_minute=3)]),
        ByEnd("late", lambda duty: [After(duty.end, per_minute=3)]),
    ]


def further_terms() -> list[Term]:
    """Terms that a solver may refuse, with a PluginError that names the term."""
    return [
        ByLength("long_day", lambda duty: [After(2 * HOUR, fixed=40)]),
        PerTask("no_new_red_task", lambda held: held.is_new and held.task.line == "red", hard=True),
        ByEnd("no_overtime", lambda duty: [After(duty.end)], hard=True),
        WholeDuty("busy_day", lambda worked: 5 * len(worked.work) ** 2),
        PerSuccession("other_line", lambda pair: 30 * (pair.before.line != pair.after.line)),
    ]
