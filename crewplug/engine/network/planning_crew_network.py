"""The network of new crew duties: the rules and the cost terms, evaluated once into arrays.

As in Bach, Dollevoet and Huisman, section 5.1, there is one pricing subproblem for each base and day, for
duties that do or do not cross a border, by night or by day. Each then has one set of rules, so that pricing
never has to ask which rules a path is under.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import Flags, Records
from crewplug.engine.network.duties import BAND, LENGTH, list_bands
from crewplug.engine.network.planning_network import (
    ACCESS,
    FOREVER,
    NODE,
    PRICING_SUBPROBLEM,
    RULE_FIELDS,
    STAYS,
    UNSET,
    PlanningNetwork,
    build_arcs,
    build_network,
)
from crewplug.engine.network.task_costs import RIDE, CostProfiles
from crewplug.engine.network.task_network import BREAK_RULE, Places, price_places
from crewplug.model.rules.bases import Base, Bases, DutyClass
from crewplug.model.terms import PerDuty, PerSuccession, PerTask, Succession, Term, amount
from crewplug.model.times import DAY, to_seconds
from crewplug.model.work import Duty, Task


def crew_network(
    bases: Bases,
    terms: Sequence[Term],
    tasks: Sequence[Task],
    original: Index,
    may_join: Callable[[Index, Index], Flags],
) -> PlanningNetwork:
    """The network over `tasks`, which may hold copies of one task at several times.

    `original` gives the rank of each in `bases.problem`. `may_join` says of pairs of task numbers whether one
    plan can hold both.
    """
    problem, duty_classes = bases.problem, bases.duty_classes()
    rules = [bases.rules(duty_class) for duty_class in duty_classes]
    names = (name for task in tasks for name in (task.from_location, task.to_location))
    place = {name: number for number, name in enumerate(dict.fromkeys((*bases.by_id, *names)))}
    nodes = _nodes(bases, tasks, place, longest_duty=max(rule.max_duty for rule in rules))
    places = price_places(problem, terms, place)

    travel_times = {
        (origin, destination): int(places.travel[origin, destination])
        for origin, destination in np.argwhere(places.linked).tolist()
    }
    longest_wait = max(min(rule.max_wait, rule.max_duty) for rule in rules)
    arcs = build_arcs(nodes, travel_times, longest_wait)
    arcs = arcs.compress(may_join(nodes["task"][arcs["tail"]], nodes["task"][arcs["head"]]))
    _set_arc_costs(bases, terms, tasks, original, nodes, places, arcs)

    by_base = [_access(bases, base, place, places, nodes) for base in bases.by_id.values()]
    access = np.stack(by_base).astype(ACCESS)
    days = np.unique([task.start // DAY for task in tasks]).tolist()
    profiles = CostProfiles([term for term in terms if isinstance(term, PerTask)], tasks)
    subproblems, bands = _pricing_subproblems(bases, terms, product(duty_classes, days), access, profiles)
    task_costs = profiles.costs()
    if problem.rules.planning.max_crew == 1:  # no seat for a rider beside the driver
        task_costs[:, [not task.passenger_only for task in tasks], RIDE] = np.inf
    break_rules = [(to_seconds(rule.over), rule.count) for rule in problem.rules.breaks]
    return build_network(
        nodes,
        arcs.compress(arcs["cost"] < np.inf),
        access=access,
        pricing_subproblems=subproblems,
        bands=bands,
        break_rules=np.array(break_rules, BREAK_RULE),
        task_costs=task_costs,
    )


def _nodes(bases: Bases, tasks: Sequence[Task], place: dict[str, int], longest_duty: int) -> Records:
    """A node for each task, and a second where a duty from the end of the cycle could run on into it."""
    walk = {name: bases.station(name).walk if bases.problem.has_canteen(name) else UNSET for name in place}
    rows = []
    for number, task in enumerate(tasks):
        origin, destination = task.from_location, task.to_location
        where = place[origin], place[destination], walk[origin], walk[destination]
        rows.append((number, task.start, task.end, *where))
        if bases.cycle and task.start < longest_duty:
            rows.append((number, task.start + bases.cycle, task.end + bases.cycle, *where))
    nodes = np.array(rows, NODE)
    return nodes[np.lexsort((nodes["end"], nodes["start"]))].astype(NODE)


def _set_arc_costs(
    bases: Bases,
    terms: Sequence[Term],
    tasks: Sequence[Task],
    original: Index,
    nodes: Records,
    places: Places,
    arcs: Records,
) -> None:
    """Mark the arcs on which the crew stay on the vehicle. Charge the others, and all successions."""
    problem, tails, heads = bases.problem, nodes[arcs["tail"]], nodes[arcs["head"]]
    following = map(problem.next_on_vehicle, problem.tasks.values())
    next_on_vehicle = np.array([task.rank if task else UNSET for task in following], np.int64)
    stays = next_on_vehicle[original[tails["task"]]] == original[heads["task"]]
    arcs["kind"][stays] = STAYS
    arcs["cost"] = np.where(stays, 0, places.between_cost[tails["destination"], heads["origin"]])
    for term in terms:
        if isinstance(term, PerSuccession):
            pairs = zip(tails["task"].tolist(), heads["task"].tolist(), strict=True)
            arcs["cost"] += [amount(term, Succession(tasks[tail], tasks[head])) for tail, head in pairs]


def _access(bases: Bases, base: Base, place: dict[str, int], places: Places, nodes: Records) -> Records:
    access, home, walk = np.zeros(len(nodes), ACCESS), place[base.id], bases.station(base.id).walk
    out, back = (home, nodes["origin"]), (nodes["destination"], home)
    access["opening_cost"] = places.opening_cost[out]
    access["closing_cost"] = places.closing_cost[back]
    access["leaves"] = nodes["start"] - places.travel[out] - walk
    access["returns"] = nodes["end"] + places.travel[back] + walk
    is_abroad = np.array([bases.is_abroad(base, name) for name in place])
    access["is_abroad"] = is_abroad[nodes["origin"]] | is_abroad[nodes["destination"]]
    return access


def _pricing_subproblems(
    bases: Bases,
    terms: Sequence[Term],
    classes_and_days: Iterable[tuple[DutyClass, int]],
    access: Records,
    profiles: CostProfiles,
) -> tuple[Records, Records]:
    """The pricing subproblems, and the bands that they point to."""
    commodities = {base: number for number, base in enumerate(bases.by_id.values())}
    rows: list[tuple[Any, ...]] = []
    bands: list[Any] = []
    for duty_class, day in classes_and_days:
        windows, commodity = list(_time_windows(bases, duty_class, day)), commodities[duty_class.base]
        if not windows or (duty_class.crosses_border and not access["is_abroad"][commodity].any()):
            continue
        duty, rules = bases.template(duty_class, day), bases.rules(duty_class)._asdict()
        cost_per_second, own_bands = _costs_of_time(terms, duty)
        fixed_cost = sum(amount(term, duty) for term in terms if isinstance(term, PerDuty))
        costs = fixed_cost, cost_per_second, commodity, profiles.number(duty)
        band_range = len(bands), len(bands) + len(own_bands)
        bands += own_bands
        limits = [UNSET if rules[name] is None else rules[name] for name in RULE_FIELDS]
        if fixed_cost < np.inf:  # else a hard term forbids this class of duty
            rows += [(*costs, *band_range, *window, duty_class.crosses_border, *limits) for window in windows]
    return np.array(rows, PRICING_SUBPROBLEM), np.array(bands, BAND)


def _costs_of_time(terms: Sequence[Term], duty: Duty) -> tuple[float, list[Any]]:
    """The plain rate on a duty's length, and all other bands.

    Pricing charges the rate as `rate * end - rate * start`, so that the completion bounds can count it.
    """
    rate, others = 0.0, []
    for band in list_bands(terms, duty, has_started=False):
        fixed, per_second, measure, _, threshold = band
        if (fixed, measure, threshold) == (0, LENGTH, 0):
            rate += per_second
        else:
            others.append(band)
    return rate, others


class _DutyWindow(NamedTuple):
    """When a duty's first task starts and its last one ends. The fields are those of PRICING_SUBPROBLEM."""

    opens_from: int
    opens_before: int
    closes_after: int = -FOREVER
    closes_by: int = FOREVER


def _time_windows(bases: Bases, duty_class: DutyClass, day: int) -> Iterator[_DutyWindow]:
    """Disjoint windows that hold just the duties of this class whose first task is on that day."""
    time, midnight = day * DAY, (day + 1) * DAY
    while time < midnight:
        night = bases.night_after(duty_class.base, duty_class.crosses_border, time)
        dusk, dawn = night or (FOREVER, FOREVER)
        if time < dusk and not duty_class.is_night:
            yield _DutyWindow(time, min(dusk, midnight), closes_by=dusk)
        if night and duty_class.is_night:
            if time < dusk:  # it starts by day, and runs on into the night
                yield _DutyWindow(time, min(dusk, midnight), closes_after=dusk)
            if dusk < midnight:  # it starts in the night
                yield _DutyWindow(max(time, dusk), min(dawn, midnight))
        time = dawn
