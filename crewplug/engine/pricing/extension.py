"""The rules of a duty as resource extension functions: into its first task, on to another, and to its end.

These are the feasibility checks of van Dockum (2018, section 5.3.3), with crewplug's further rules. They are
the compiled twin of `model/checker/duty.py`, with which they share no code. A move that breaks a rule costs
infinity.

The labelling algorithm calls all of these but `extend_to_task`. For speed, its moves from one task to another
are built into the network: see `network/task_network.py` and `network/direct_arcs.py`.

The break rule, which `model/rules/breaks.py` states, has three parts here:

- `is_break` says which gaps are breaks. A break adds one to a label's `breaks`, and moves its `stretch_start`
  to the start of the next task. For the labelling algorithm, this test is built into the network: see
  `gives_break` in `network/task_network.py`.
- `is_within_limits` refuses a task that ends more than `max_without_break` after `stretch_start`.
- `_skipped_breaks` checks the last stretch at sign-off, and counts the breaks that a duty of that length
  lacks.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Records, inner
from crewplug.engine.network.duties import BREAK, END, LENGTH, START, DutyTable
from crewplug.engine.network.task_network import Network
from crewplug.engine.pricing.labels import LabelState, advance_state, make_state
from crewplug.model.rules.options import UNLIMITED


@inner
def is_break(network: Network, allows_break: bool, seconds: int) -> bool:
    """Return whether a gap is a break: it lasts at least `min_break`, and a break is allowed in it.

    A gap at one place allows a break if the place has a canteen. A gap that holds a transfer allows one only
    under `transfer_is_break`, whatever the places.
    """
    return allows_break and seconds >= network.limits.min_break


@inner
def band_cost(bands: Records, measure: int, seconds: int) -> float:
    """Return what the bands on this measure charge for a start, end or length of `seconds`."""
    cost = 0.0
    for index in range(len(bands)):
        band = bands[index]
        beyond = band.sign * (seconds - band.at)
        if band.measure == measure and beyond > 0:
            cost += band.fixed + band.per_second * beyond
    return cost


@inner
def extend_from_start(
    network: Network, duty_record: Any, bands: Records, index: int, rides: bool
) -> LabelState:
    """Return the state in which a duty reaches the task `index` as its first from `now` on.

    The cost holds the sunk cost, the connection and the bands on the start, but not the task itself.
    """
    task, places, limits = network.tasks[index], network.places, network.limits
    travel, needs_transfer = places.travel[duty_record.place, task.origin], task.origin != duty_record.place
    sign_on = limits.sign_on_ride if rides or needs_transfer else limits.sign_on
    start = duty_record.start
    stretch_start = duty_record.stretch_start
    breaks = duty_record.breaks
    piece_start = task.start
    free = duty_record.free if duty_record.has_begun else start + sign_on
    if not duty_record.start_is_fixed:
        free = task.start - travel
        start = stretch_start = free - sign_on
    connection_costs = places.between_cost if duty_record.has_begun else places.opening_cost
    cost = connection_costs[duty_record.place, task.origin]
    if needs_transfer:
        ready, allows_break = max(free, network.now) + travel, network.transfer_is_break
    else:
        ready, allows_break = free, places.canteen[duty_record.place]
        if index == duty_record.next_on_vehicle:
            cost = 0.0
            piece_start = duty_record.piece_start if task.start - free < limits.min_connection else task.start
        elif duty_record.has_begun:
            ready += limits.min_ride_connection if rides else limits.min_connection
    if is_break(network, allows_break, task.start - free):
        stretch_start, breaks = task.start, breaks + 1
    cost = duty_record.sunk_cost + cost + band_cost(bands, START, start)
    cost = np.inf if task.start < ready or start < duty_record.start else cost
    return make_state(cost, start, stretch_start, breaks, piece_start, _deadline(network, duty_record, start))


@inner
def _deadline(network: Network, duty_record: Any, start: int) -> int:
    """Return when a duty with this start must end, under all limits on its end and its length."""
    deadline: int = min(duty_record.latest_end, start + network.limits.max_duty)
    for index in range(len(network.duty_limits)):
        limit = network.duty_limits[index]
        if limit.starts_after < start < limit.starts_before:
            deadline = min(deadline, max(start + limit.length, limit.ends_after))
    return deadline


@inner
def extend_to_task(
    network: Network, duty_record: Any, bands: Records, so_far: Any, last: int, index: int, rides: bool
) -> LabelState:
    """Return the state in which a partial duty reaches the task `index` from the task `last`.

    `last` is NONE at the duty's start. The k-best and depth-first searches use this. The labelling algorithm
    makes the same moves along the network's arcs.
    """
    task, places, limits = network.tasks[index], network.places, network.limits
    if last == NONE:
        state = extend_from_start(network, duty_record, bands, index, rides)
    else:
        before = network.tasks[last]
        here, gap, stays = before.destination, task.start - before.end, index == before.next_on_vehicle
        cost = 0.0 if stays else places.between_cost[here, task.origin]
        allows_break = places.canteen[here]
        min_gap = 0 if stays else limits.min_ride_connection if rides else limits.min_connection
        if task.origin != here:
            min_gap, allows_break = places.travel[here, task.origin], network.transfer_is_break
        takes_break, keeps_piece = is_break(network, allows_break, gap), stays and gap < limits.min_connection
        cost = cost if gap >= min_gap else np.inf
        state = advance_state(so_far, cost, task.start, takes_break, keeps_piece)
    cost = state.cost if is_within_limits(network, duty_record, bands, state, index) else np.inf
    return make_state(cost, state.start, state.stretch_start, state.breaks, state.piece_start, state.deadline)


@inner
def is_within_limits(
    network: Network, duty_record: Any, bands: Records, state: LabelState, index: int
) -> bool:
    """Return whether a duty that reaches the task `index` in this state may work until the task ends.

    It must not pass `max_without_break`, `max_piece` or its deadline. If it keeps its planned breaks, it must
    have had each one that was due before the task ends.
    """
    end, limits, breaks_due = network.tasks[index].end, network.limits, 0
    if duty_record.keeps_planned_breaks:
        breaks_due = duty_record.breaks
        for band in range(len(bands)):
            breaks_due += bands[band].measure == BREAK and bands[band].at < end
    keeps_break_rules = end - state.stretch_start <= limits.max_without_break and state.breaks >= breaks_due
    ends_in_time = end + limits.sign_off <= state.deadline
    return bool(keeps_break_rules and end - state.piece_start <= limits.max_piece and ends_in_time)


@inner
def next_task_limit(duty_table: DutyTable, duty: int, after: int) -> int:
    """Return the first task that cannot directly follow the task `after`, nor can any later one.

    That is the end of the duty's window, or the task just after the next one that it must hold.
    """
    duty_record = duty_table.records[duty]
    limit: int = duty_record.end_task
    if duty_record.last_required > after:
        for entry in range(duty_record.first_own, duty_table.records[duty + 1].first_own):
            if duty_table.own_tasks[entry].required and duty_table.own_tasks[entry].task > after:
                limit = min(limit, duty_table.own_tasks[entry].task + 1)
    return limit


class Endings(NamedTuple):
    """The two ways to end a duty after a task, with the costs that are the same for every label.

    A cost is infinite if the duty cannot end in that way.
    """

    home: float  # the cost of the closing transfer, and of the bands on the end
    travel: int  # the seconds of the transfer home, or UNLIMITED if none is in time
    elsewhere: float  # the cost of ending where the task does, for a duty that cannot get home


@inner
def endings_after(network: Network, duty_record: Any, bands: Records, index: int) -> Endings:
    task, places = network.tasks[index], network.places
    travel = np.int64(places.travel[task.destination, duty_record.home])
    ready = task.end + network.limits.sign_off
    home = elsewhere = np.inf
    if index >= duty_record.last_required:
        end = ready + travel
        if places.linked[task.destination, duty_record.home] and end <= duty_record.latest_end:
            home = places.closing_cost[task.destination, duty_record.home] + band_cost(bands, END, end)
        else:
            travel = np.int64(UNLIMITED)
        if network.may_end_elsewhere and travel > 0:
            elsewhere = duty_record.other_end_cost + band_cost(bands, END, ready)
    return Endings(home, travel, elsewhere)  # type: ignore[arg-type]


@inner
def ending_cost(
    network: Network, duty_record: Any, bands: Records, index: int, endings: Endings, label: Any
) -> float:
    """Return what a label pays to end its duty after the task `index`, or infinity if it cannot.

    It goes home if the rules let it. Only otherwise may it end elsewhere.
    """
    cost, end = endings.home, network.tasks[index].end + endings.travel + network.limits.sign_off
    takes_break = is_break(network, network.transfer_is_break and endings.travel > 0, endings.travel)
    skipped = _skipped_breaks(network, label, end, takes_break)
    if skipped > network.skippable_breaks and endings.elsewhere < np.inf:
        cost, end = endings.elsewhere, end - endings.travel
        skipped = _skipped_breaks(network, label, end, False)
    if skipped > network.skippable_breaks:
        return np.inf
    length_cost = band_cost(bands, LENGTH, end - label.start)
    total: float = cost + length_cost + skipped * duty_record.skipped_break_cost
    return total


@inner
def _skipped_breaks(network: Network, label: Any, end: int, takes_break: bool) -> int:
    """Return how many of the required breaks a label lacks if its duty ends at `end`.

    `takes_break` says that its closing transfer is a break. The result is UNLIMITED if the duty ends after
    its deadline, or if its last stretch without a break is too long.
    """
    works_too_long = not takes_break and end - label.stretch_start > network.limits.max_without_break
    if end > label.deadline or works_too_long:
        return UNLIMITED
    skipped = 0
    for rule in range(len(network.break_rules)):
        if end - label.start > network.break_rules[rule].over:
            skipped = max(skipped, network.break_rules[rule].count - label.breaks - takes_break)
    return skipped
