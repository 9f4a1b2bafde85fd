"""The rule `max_changed_duties`: counted in a plan, and written as rows of an LP. It is crewplug's own.

A changed duty counts towards the cap, with one exception. Suppose that a duty was to ride a task, and that
the task's original driver no longer drives it. That duty may then change without counting.
`model/rules/changed_duty_cap.py` defines this for the checker.
"""

from collections import defaultdict

import numpy as np

from crewplug.engine.columns import Columns, Index, replace_duties
from crewplug.engine.kernels import NONE, Floats
from crewplug.engine.network.instance import Instance


class ChangeCounter:
    """Counts a plan's changed duties against the cap."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        work = [instance.encode(duty.work) for duty in instance.duties]
        self._driver = np.full(len(instance.tasks), NONE)
        for duty, steps in enumerate(work):
            self._driver[[step for step in steps if step >= 0]] = duty
        pairs = [
            (duty, task)
            for duty in instance.riders.tolist()
            for task in _needed_by_rides(instance, work[duty])
        ]
        self._rider, self._needed = np.array(pairs, np.int64).reshape(-1, 2).T

    def tasks_left_to_others(self, plan: Columns) -> list[tuple[int, int]]:
        """Return the tasks that their original drivers need not take back, each as (driver, task).

        Taking one back would make its riders count towards a cap that has no room for them.
        """
        changed, _, lost = self._count(plan)
        if len(changed) <= (self._instance.max_optional_changes or 0):
            return []
        return [(int(self._driver[task]), task) for task in lost.tolist()]

    def revert_one_over_cap(self, plan: Columns) -> tuple[int, Columns] | None:
        """Put one duty back to its original work if too many are changed, and else return None.

        It is the duty whose change gains least. Return its number and the new plan.
        """
        unchanged, optional = self._instance.unchanged, self._count(plan)[1]
        if len(optional) <= (self._instance.max_optional_changes or 0):
            return None
        duty = int(optional[self._costs_of_reverting(plan)[optional].argmin()])
        return duty, replace_duties(plan, unchanged.take(np.flatnonzero(unchanged.duty == duty)))

    def _count(self, plan: Columns) -> tuple[Index, Index, Index]:
        """Return the changed duties that are not disrupted, and those of them that count towards the cap.

        The third result holds the tasks that the others were to ride, and whose original drivers gave them
        up.
        """
        is_changed = np.zeros(plan.size, np.bool_)
        is_changed[self._instance.unchanged.duty] = True
        is_changed &= ~self._instance.is_unchanged(plan)
        duties, tasks = plan.covering()
        is_kept = np.zeros(len(self._driver), np.bool_)
        is_kept[tasks[self._driver[tasks] == duties]] = True
        is_lost, changed = is_changed[self._rider] & ~is_kept[self._needed], np.flatnonzero(is_changed)
        return changed, np.setdiff1d(changed, self._rider[is_lost]), self._needed[is_lost]

    def _costs_of_reverting(self, plan: Columns) -> Floats:
        """Estimate how much the plan's cost would rise if each duty went back to its original work."""
        instance, covers = self._instance, self._instance.covers(plan)
        duties, tasks = plan.covering()
        is_new = self._driver[tasks] != duties
        is_given_up = self._driver != NONE
        is_given_up[tasks[~is_new]] = False
        dropping = np.where(covers == 1, instance.penalty, -instance.surplus_cost)[tasks[is_new]]
        taking_back = np.where(covers == 0, -instance.penalty, instance.surplus_cost)[is_given_up]
        owners = np.append(duties[is_new], self._driver[is_given_up])
        return np.bincount(owners, np.append(dropping, taking_back), plan.size) - plan.cost


class CapRows:
    """The cap as rows of an LP in which the `fixed` duties, all unchanged, are left out.

    Row 0 counts the changes. A duty that may lose a ride has a row of its own, and a variable `counted` that
    stands for it in row 0:

        changed + (its rides that keep their original driver) - counted <= the number of those rides

    `upper` holds the right-hand sides. `rows_of_cover` gives, by duty and task, the rows in which covering
    counts as keeping a ride's original driver.
    """

    def __init__(self, instance: Instance, fixed: Columns) -> None:
        self._row_of_change = np.full(len(instance.duties), NONE)
        self.rows_of_cover: dict[tuple[int, int], list[int]] = defaultdict(list)  # by duty and task
        self.upper = [instance.max_optional_changes or 0]
        if instance.max_optional_changes is None:
            return
        work = [instance.encode(duty.work) for duty in instance.duties]
        driver = {task: duty for duty, steps in enumerate(work) for task in steps if task >= 0}
        for duty in np.setdiff1d(instance.unchanged.duty, fixed.duty).tolist():
            rides = _needed_by_rides(instance, work[duty])
            if not all(task in driver for task in rides):
                continue
            at_risk = [(driver[task], task) for task in rides if driver[task] not in fixed.duty]
            self._row_of_change[duty] = len(self.upper) if at_risk else 0
            for pair in at_risk:
                self.rows_of_cover[pair].append(len(self.upper))
            self.upper += [len(at_risk)] if at_risk else []

    def rows(self, duty: int, steps: list[int], is_changed: bool) -> list[int]:
        """Return the rows in which a column has an entry."""
        own = [int(self._row_of_change[duty])] if is_changed and self._row_of_change[duty] != NONE else []
        return own + [row for step in steps for row in self.rows_of_cover.get((duty, step), ())]

    def dual_of_change(self, duals: Floats) -> Floats:
        """Return, by duty, the dual that every changed column meets, given the duals of these rows."""
        return np.where(self._row_of_change == NONE, 0, duals[self._row_of_change])


def _needed_by_rides(instance: Instance, steps: list[int]) -> list[int]:
    """Return the tasks that need a driver for the rides among these steps."""
    needed = (task for step in steps if step < 0 for task in instance.ride_needs.of_riding(~step))
    return [task for task in dict.fromkeys(needed) if instance.needs_driver[task]]
