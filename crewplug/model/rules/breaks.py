"""The break rule of a repair: what counts as a break, how soon one is due, and how many a duty needs.

Breaks are not planned as tasks. They are found in the gaps that a duty's tasks leave.

1. A gap before a task is a break if it lasts at least `min_break`, and the driver spends it at one place that
   has a canteen. The gap runs from the end of the last task, or of the sign-on, to the start of the next.
2. A gap that holds a transfer is a break only under `transfer_is_break`. It must still last `min_break`, the
   transfer included, but it needs no canteen. Under that setting, a closing transfer that itself takes
   `min_break` is a break too.
3. Breaks cut a duty into stretches. A stretch runs from the duty's start or a break's end to the next break
   or the duty's end, and may last at most `max_without_break`. All of its time counts: signing on and off,
   driving, riding, transfers, and gaps that are no break.
4. A duty that is longer than the `over` of an entry in `breaks` holds at least that entry's `count` of
   breaks. It may skip up to `skippable_breaks` of them, at a price. That does not relax point 3.

For example, a duty signs on at 06:00, works until 10:00, waits at a canteen until 10:40, and signs off at
14:00. With a `min_break` of 30 minutes it has one break, and stretches of 240 and 200 minutes.

Time on call is never part of a break: see `standby.py`. `Timeline`, in `checker/duty.py`, applies the
functions below as it walks through a duty. Duties that are planned from scratch have their own version of the
rule, with walking times and a meal, in `checker/new_duty.py`.
"""

from crewplug.model.problem import Problem, limits_of
from crewplug.model.rules.options import Rules
from crewplug.model.times import to_seconds


def is_break(problem: Problem, origin: str, destination: str, seconds: int) -> bool:
    """Whether a gap of this length is a break, if the driver begins and ends it at these places."""
    if seconds < limits_of(problem).min_break:
        return False
    if origin == destination:
        return problem.has_canteen(origin)
    return problem.rules.transfer_is_break


def closing_transfer_is_break(problem: Problem, seconds: int) -> bool:
    """Whether a closing transfer of this length is a break. A length of 0 means that there is no transfer."""
    return problem.rules.transfer_is_break and seconds > 0 and seconds >= limits_of(problem).min_break


def stretch_excess(problem: Problem, start: int, end: int) -> int:
    """The seconds by which a stretch is longer than `max_without_break`. It is legal at 0 or less."""
    return end - start - limits_of(problem).max_without_break


def breaks_needed(rules: Rules, length: int) -> int:
    """How many breaks a duty of this many seconds must hold. Of several entries, the largest count binds."""
    return max((rule.count for rule in rules.breaks if length > to_seconds(rule.over)), default=0)
