"""Enumerates a duty's changed columns depth first, with no dominance.

With a limit on the number of tasks, this is the list of all duties of Yu et al. (2025, section 4.2). With a
limit on each task's successors, it is the limited subsequence strategy of Rezanova and Ryan. The kernel keeps
its stack in an array, so it can return to Python after each chunk of columns and go on later.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, make_columns
from crewplug.engine.kernels import NONE, Floats, Ints, Records, inner, kernel, record
from crewplug.engine.master.prices import Prices, choose_role
from crewplug.engine.network.duties import DutyTable
from crewplug.engine.network.instance import Instance
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.network.task_network import Network
from crewplug.engine.parameters import PRICING
from crewplug.engine.pricing.completion_bounds import (
    CompletionBounds,
    compute_completion_bounds,
    new_completion_bounds,
)
from crewplug.engine.pricing.extension import ending_cost, endings_after, extend_to_task, next_task_limit
from crewplug.engine.pricing.labels import store_state
from crewplug.engine.pricing.pricer import uniform_prices
from crewplug.model.rules.options import UNLIMITED

# A partial duty on the stack. Frame 0 is the duty's start.
_FRAME = record(
    cost="f8",  # so far
    start="i4",  # when the duty starts
    stretch_start="i4",  # when the present stretch without a break began
    breaks="i4",  # how many breaks it has had
    piece_start="i4",  # when the present piece of work began
    deadline="i4",  # when the duty must end
    step="i4",  # its last step
    move="i4",  # the next extension to try, as 2 * task + role
    tried="i4",  # how many extensions it has had to tasks that are not the duty's own
)
_PROGRESS = record(
    depth="i4",  # the frame on top of the stack, or -1 when all is done
    found="i4",  # how many columns this call has written
    is_cut="?",  # a partial duty could have gone on beyond `max_tasks`
)
_MOVES_PER_CALL = PRICING.max_enumeration_steps


class EnumerationLimits(NamedTuple):
    """Which columns to enumerate."""

    max_tasks: int  # in one column
    both_roles: bool  # try each task both driven and ridden; else it is ridden only if it cannot be covered
    # try only this many of a task's earliest successors, beside the duty's own
    max_successors: int = UNLIMITED


class _Enumeration(NamedTuple):
    """The state of one duty's enumeration, which lasts from one call of the kernel to the next."""

    duties: Ints  # holds the one duty's number
    limits: EnumerationLimits  # which columns to enumerate
    frames: Records  # the stack, of _FRAME
    progress: Records  # one record of _PROGRESS
    cost: Floats  # by column of this chunk
    length: Index  # by column: its number of steps
    steps: Ints  # by column and position


class ColumnEnumerator:
    """Enumerates the columns of any duty of one instance."""

    def __init__(self, instance: Instance, limits: EnumerationLimits, prices: Prices | None = None) -> None:
        """`prices` must be 0, except where they bar a task or a ride."""
        nothing = np.zeros(len(instance.tasks))
        self._instance, self._limits = instance, limits
        self._prices = prices or uniform_prices(instance, nothing, nothing)
        self._completion = new_completion_bounds(instance.network, instance.duty_table, 1)
        size = PRICING.max_enumerated_per_chunk
        self._buffers = np.empty(size), np.empty(size, np.int64), np.empty((size, limits.max_tasks), np.int32)
        self.is_incomplete = False
        """Some column was left out because it has more than `max_tasks` tasks."""

    def chunks(self, duty: int) -> Iterator[Columns]:
        """Yield the duty's columns, some at a time. Their costs lack the terms on whole duties."""
        instance, max_tasks = self._instance, self._limits.max_tasks
        frames, progress = np.zeros(max_tasks + 2, _FRAME), np.zeros(1, _PROGRESS)
        frames[0]["move"] = NONE
        enumeration = _Enumeration(np.array([duty], np.int32), self._limits, frames, progress, *self._buffers)
        while progress[0]["depth"] >= 0:
            _enumerate_chunk(
                instance.network, instance.duty_table, self._prices, self._completion, enumeration
            )
            found = progress[0]["found"]
            lengths = enumeration.length[:found]
            self.is_incomplete |= bool(progress[0]["is_cut"])
            steps = enumeration.steps[:found][np.arange(max_tasks) < lengths[:, None]]
            yield make_columns(np.full(found, duty, np.int32), enumeration.cost[:found], lengths, steps)


@kernel
def _enumerate_chunk(
    network: Network,
    duty_table: DutyTable,
    prices: Prices,
    completion: CompletionBounds,
    enumeration: _Enumeration,
) -> None:
    """Go on until the buffers are full, the moves for one call are spent, or the stack is empty."""
    duty, frames, progress = enumeration.duties[0], enumeration.frames, enumeration.progress[0]
    duty_record = duty_table.records[duty]
    bands = duty_table.bands[duty_record.first_band : duty_table.records[duty + 1].first_band]
    if frames[0].move == NONE:
        compute_completion_bounds(
            network, duty_table, prices, enumeration.duties, np.full(1, np.inf), completion
        )
        frames[0].move = 2 * duty_record.first_task
    progress.found = 0
    for _ in range(_MOVES_PER_CALL):
        if progress.depth < 0 or progress.found == len(enumeration.cost):
            return
        frame = frames[progress.depth]
        last = max(frame.step, ~frame.step) if progress.depth else NONE
        index, role = frame.move // 2, frame.move % 2
        frame.move += 1
        if index >= next_task_limit(duty_table, duty, last):
            progress.depth -= 1
        elif completion.from_task[index, 0] < np.inf:
            choice = choose_role(duty_table, prices, duty, index, role)
            state = extend_to_task(network, duty_record, bands, frame, last, index, role == RIDE)
            is_own = _is_own(duty_table, duty, index)
            may_try = is_own or frame.tried < enumeration.limits.max_successors
            if may_try and state.cost + choice.reduced_cost < np.inf:
                frame.tried += not is_own
                frame.move += role == DRIVE and not enumeration.limits.both_roles  # skip the ride
                deeper = frames[progress.depth + 1]
                store_state(deeper, state)
                deeper.cost, deeper.step = state.cost + choice.cost, ~index if choice.rides else index
                deeper.move, deeper.tried = 2 * index + 2, 0
                _descend(network, duty_record, bands, enumeration, index)


@inner
def _is_own(duty_table: DutyTable, duty: int, task: int) -> bool:
    found = False
    for entry in range(duty_table.records[duty].first_own, duty_table.records[duty + 1].first_own):
        found |= duty_table.own_tasks[entry].task == task
    return found


@inner
def _descend(
    network: Network, duty_record: Any, bands: Records, enumeration: _Enumeration, index: int
) -> None:
    """Push the frame that was just written, and note the column that ends with its task, if that is legal."""
    progress = enumeration.progress[0]
    if progress.depth == enumeration.limits.max_tasks:
        progress.is_cut = True
        enumeration.frames[progress.depth].move = UNLIMITED
        return
    progress.depth += 1
    frame = enumeration.frames[progress.depth]
    endings = endings_after(network, duty_record, bands, index)
    cost = frame.cost + ending_cost(network, duty_record, bands, index, endings, frame)
    if cost < np.inf:
        enumeration.cost[progress.found], enumeration.length[progress.found] = cost, progress.depth
        for position in range(progress.depth):
            enumeration.steps[progress.found, position] = enumeration.frames[position + 1].step
        progress.found += 1
