"""Walking through all of one duty's changed versions, depth first, with pauses."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Columns, Index, make_columns
from crewplug.engine.kernels import NONE, Floats, Ints, Records, inner, kernel, record
from crewplug.engine.master.prices import Prices, choose
from crewplug.engine.network.duties import Crews
from crewplug.engine.network.instance import Instance
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.network.task_network import Network
from crewplug.engine.pricing.completion_bounds import Outlook, look_back, new_outlook
from crewplug.engine.pricing.extension import ending_cost, endings_after, next_limit, reach
from crewplug.engine.pricing.labels import store
from crewplug.engine.pricing.pricer import plain_prices
from crewplug.model.rules.options import UNLIMITED

# `move` is the next task and role to try from this frame, as 2 * task + role. `tried` counts its successors.
_FRAME = record(
    cost="f8",
    start="i4",
    rested="i4",
    breaks="i4",
    piece="i4",
    deadline="i4",
    step="i4",
    move="i4",
    tried="i4",
)
_PROGRESS = record(depth="i4", found="i4", is_cut="?")
_CHUNK = 20_000
_MOVES_PER_CALL = 5_000_000


class Scope(NamedTuple):
    """`fan_out`: only that many of the earliest successors of a task are tried, besides the duty's own."""

    most_tasks: int
    both_roles: bool  # else a task is ridden only where it cannot be covered
    fan_out: int = UNLIMITED


class _Walk(NamedTuple):
    duties: Ints
    scope: Scope
    frames: Records
    progress: Records
    cost: Floats
    length: Index
    steps: Ints


class Walker:
    def __init__(self, instance: Instance, scope: Scope, prices: Prices | None = None) -> None:
        """`prices` may bar a task with an infinite prize or fare. They must be 0 otherwise."""
        nothing = np.zeros(len(instance.tasks))
        self._instance, self._scope, self._prices = (
            instance,
            scope,
            prices or plain_prices(instance, nothing, nothing),
        )
        self._outlook = new_outlook(instance.network, instance.crews, 1)
        self._buffers = (
            np.empty(_CHUNK),
            np.empty(_CHUNK, np.int64),
            np.empty((_CHUNK, scope.most_tasks), np.int32),
        )
        self.has_cut_short = False

    def walk(self, duty: int) -> Iterator[Columns]:
        """In chunks, between which the caller can stop. Terms on whole duties are not charged."""
        instance, most = self._instance, self._scope.most_tasks
        frames, progress = np.zeros(most + 2, _FRAME), np.zeros(1, _PROGRESS)
        frames[0]["move"] = NONE
        walk = _Walk(np.array([duty], np.int32), self._scope, frames, progress, *self._buffers)
        while progress[0]["depth"] >= 0:
            _walk_on(instance.network, instance.crews, self._prices, self._outlook, walk)
            found = progress[0]["found"]
            lengths, self.has_cut_short = (
                walk.length[:found],
                self.has_cut_short or bool(progress[0]["is_cut"]),
            )
            steps = walk.steps[:found][np.arange(most) < lengths[:, None]]
            yield make_columns(np.full(found, duty, np.int32), walk.cost[:found], lengths, steps)


@kernel
def _walk_on(network: Network, crews: Crews, prices: Prices, outlook: Outlook, walk: _Walk) -> None:
    duty, frames, progress = walk.duties[0], walk.frames, walk.progress[0]
    crew = crews.records[duty]
    bands = crews.bands[crew.first_band : crews.records[duty + 1].first_band]
    if frames[0].move == NONE:
        look_back(network, crews, prices, walk.duties, np.full(1, np.inf), outlook)
        frames[0].move = 2 * crew.first_task
    progress.found = 0
    for _ in range(_MOVES_PER_CALL):
        if progress.depth < 0 or progress.found == len(walk.cost):
            return
        frame = frames[progress.depth]
        last = max(frame.step, ~frame.step) if progress.depth else NONE
        index, role = frame.move // 2, frame.move % 2
        frame.move += 1
        if index >= next_limit(crews, duty, last):
            progress.depth -= 1
        elif outlook.through[index, 0] < np.inf:
            choice = choose(crews, prices, duty, index, role)
            state = reach(network, crew, bands, frame, last, index, role == RIDE)
            is_own = _is_own(crews, duty, index)
            if state.cost + choice.reduced_cost < np.inf and (is_own or frame.tried < walk.scope.fan_out):
                frame.tried += not is_own
                frame.move += role == DRIVE and not walk.scope.both_roles
                deeper = frames[progress.depth + 1]
                store(deeper, state)
                deeper.cost, deeper.step = state.cost + choice.cost, ~index if choice.rides else index
                deeper.move, deeper.tried = 2 * index + 2, 0
                _descend(network, crew, bands, walk, index)


@inner
def _is_own(crews: Crews, duty: int, task: int) -> bool:
    found = False
    for entry in range(crews.records[duty].first_own, crews.records[duty + 1].first_own):
        found |= crews.own[entry].task == task
    return found


@inner
def _descend(network: Network, crew: Any, bands: Records, walk: _Walk, index: int) -> None:
    """Step into the frame just written, and note the version that ends there."""
    progress = walk.progress[0]
    if progress.depth == walk.scope.most_tasks:
        progress.is_cut = True
        walk.frames[progress.depth].move = UNLIMITED
        return
    progress.depth += 1
    frame = walk.frames[progress.depth]
    endings = endings_after(network, crew, bands, index)
    cost = frame.cost + ending_cost(network, crew, bands, index, endings, frame)
    if cost < np.inf:
        walk.cost[progress.found], walk.length[progress.found] = cost, progress.depth
        for position in range(progress.depth):
            walk.steps[progress.found, position] = walk.frames[position + 1].step
        progress.found += 1
