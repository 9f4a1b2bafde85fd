"""The cap on changed duties, as rows of an LP.

Row 0 counts the changes. A duty that rides is let off where the driver of its ride gives that task up, so it
has a row and a variable of its own: counted >= changed - the number of its rides that were given up.
"""

from collections import defaultdict

import numpy as np

from crewplug.engine._columns import Columns
from crewplug.engine._compiled import NONE, Floats
from crewplug.engine._instance import Instance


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
            rides = [~step for step in work[duty] if step < 0 and instance.needs_driver[~step]]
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
