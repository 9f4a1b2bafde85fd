"""The cap on changed duties: counted in a plan, and as rows of an LP.

Row 0 counts the changes. A duty that rides is let off where the driver of its ride gives that task up, so it
has a row and a variable of its own: counted >= changed - the number of its rides that were given up.
"""

from collections import defaultdict

import numpy as np

from crewplug.engine.columns import Columns, Index, replace_duties
from crewplug.engine.kernels import NONE, Floats
from crewplug.engine.network.instance import Instance


class Changes:
    """Which of a plan's changed duties count towards the cap."""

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

    def closed(self, plan: Columns) -> list[tuple[int, int]]:
        """Each driver and task that it need not take back, since the task's riders would then count."""
        changed, _, lost = self._count(plan)
        if len(changed) <= (self._instance.room or 0):
            return []
        return [(int(self._driver[task]), task) for task in lost.tolist()]

    def undo_one_too_many(self, plan: Columns) -> tuple[int, Columns] | None:
        """Where too many duties are changed, restore the one whose change gains least."""
        unchanged, optional = self._instance.unchanged, self._count(plan)[1]
        if len(optional) <= (self._instance.room or 0):
            return None
        duty = int(optional[self._costs_of_undoing(plan)[optional].argmin()])
        return duty, replace_duties(plan, unchanged.take(np.flatnonzero(unchanged.duty == duty)))

    def _count(self, plan: Columns) -> tuple[Index, Index, Index]:
        """The changed duties that are not disrupted, those of them that count, and the others' lost rides."""
        is_changed = np.zeros(plan.size, np.bool_)
        is_changed[self._instance.unchanged.duty] = True
        is_changed &= ~self._instance.is_unchanged(plan)
        duties, tasks = plan.covering()
        is_kept = np.zeros(len(self._driver), np.bool_)
        is_kept[tasks[self._driver[tasks] == duties]] = True
        is_lost, changed = is_changed[self._rider] & ~is_kept[self._needed], np.flatnonzero(is_changed)
        return changed, np.setdiff1d(changed, self._rider[is_lost]), self._needed[is_lost]

    def _costs_of_undoing(self, plan: Columns) -> Floats:
        instance, covers = self._instance, self._instance.covers(plan)
        duties, tasks = plan.covering()
        is_new = self._driver[tasks] != duties
        is_given_up = self._driver != NONE
        is_given_up[tasks[~is_new]] = False
        dropping = np.where(covers == 1, instance.penalty, -instance.surplus)[tasks[is_new]]
        taking_back = np.where(covers == 0, -instance.penalty, instance.surplus)[is_given_up]
        owners = np.append(duties[is_new], self._driver[is_given_up])
        return np.bincount(owners, np.append(dropping, taking_back), plan.size) - plan.cost


class Cap:
    """`fixed` holds only unchanged duties."""

    def __init__(self, instance: Instance, fixed: Columns) -> None:
        self._row_of_change = np.full(len(instance.duties), NONE)
        self.rows_of_cover: dict[tuple[int, int], list[int]] = defaultdict(list)  # by duty and task
        self.upper = [instance.room or 0]
        if instance.room is None:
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
        own = [int(self._row_of_change[duty])] if is_changed and self._row_of_change[duty] != NONE else []
        return own + [row for step in steps for row in self.rows_of_cover.get((duty, step), ())]

    def price_of_change(self, duals: Floats) -> Floats:
        """By duty, given the duals of these rows."""
        return np.where(self._row_of_change == NONE, 0, duals[self._row_of_change])


def _needed_by_rides(instance: Instance, steps: list[int]) -> list[int]:
    needed = (task for step in steps if step < 0 for task in instance.needs.of_riding(~step))
    return [task for task in dict.fromkeys(needed) if instance.needs_driver[task]]
