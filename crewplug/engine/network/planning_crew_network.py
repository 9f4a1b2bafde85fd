"""The network of new crew duties: what the rules and the cost terms come to, as arrays."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import Flags, Records
from crewplug.engine.network.duties import BAND, LENGTH, list_bands
from crewplug.engine.network.planning_network import (
    FOREVER,
    NODE,
    SPLIT,
    STAYS,
    TRIP,
    UNSET,
    Network,
    build_network,
    link,
)
from crewplug.engine.network.task_costs import RIDE, Profiles
from crewplug.engine.network.task_network import BREAK_RULE, Places, price_places
from crewplug.model.rules.bases import Base, Bases, Sort
from crewplug.model.terms import PerDuty, PerSuccession, PerTask, Succession, Term, amount
from crewplug.model.times import DAY, to_seconds
from crewplug.model.work import Task


def crew_network(
    bases: Bases,
    terms: Sequence[Term],
    tasks: Sequence[Task],
    original: Index,
    may_join: Callable[[Index, Index], Flags],
) -> Network:
    """`tasks` may be several copies of one `original`, which is a rank in the problem of `bases`."""
    problem = bases.problem
    names = (name for task in tasks for name in (task.from_location, task.to_location))
    place = {name: number for number, name in enumerate(dict.fromkeys((*bases.by_id, *names)))}
    sorts = [Sort(*facts) for facts in product(bases.by_id.values(), (False, True), (False, True))]
    rules = list(map(bases.rules, sorts))
    nodes, places = (
        _nodes(bases, tasks, place, max(rule.max_duty for rule in rules)),
        price_places(problem, terms, place),
    )
    ways = {
        (origin, destination): int(places.travel[origin, destination])
        for origin, destination in np.argwhere(places.linked).tolist()
    }
    arcs = link(nodes, ways, max(min(rule.max_wait, rule.max_duty) for rule in rules))
    arcs = arcs.compress(may_join(nodes["task"][arcs["tail"]], nodes["task"][arcs["head"]]))
    _price_arcs(bases, terms, tasks, original, nodes, places, arcs)
    trips = np.stack([_trips(bases, base, place, places, nodes) for base in bases.by_id.values()]).astype(
        TRIP
    )
    days = np.unique([task.start // DAY for task in tasks]).tolist()
    profiles = Profiles([term for term in terms if isinstance(term, PerTask)], tasks)
    splits, bands = _splits(bases, terms, product(sorts, days), trips, profiles)
    task_costs = profiles.costs()
    if problem.rules.planning.max_crew == 1:
        task_costs[:, [not task.passenger_only for task in tasks], RIDE] = np.inf
    return build_network(
        nodes,
        arcs.compress(arcs["cost"] < np.inf),
        trips=trips,
        splits=splits,
        bands=bands,
        break_rules=np.array(
            [(to_seconds(rule.over), rule.count) for rule in problem.rules.breaks], BREAK_RULE
        ),
        task_costs=task_costs,
    )


def _nodes(bases: Bases, tasks: Sequence[Task], place: dict[str, int], longest_duty: int) -> Records:
    walk = {name: bases.station(name).walk if bases.problem.has_canteen(name) else UNSET for name in place}
    nodes = np.array(
        [
            (number, task.start + shift, task.end + shift, *map(place.get, ends), *map(walk.get, ends))
            for number, task in enumerate(tasks)
            for ends in [(task.from_location, task.to_location)]
            for shift in ((0, bases.cycle) if bases.cycle and task.start < longest_duty else (0,))
        ],
        NODE,
    )
    return nodes[np.lexsort((nodes["end"], nodes["start"]))].astype(NODE)


def _price_arcs(
    bases: Bases,
    terms: Sequence[Term],
    tasks: Sequence[Task],
    original: Index,
    nodes: Records,
    places: Places,
    arcs: Records,
) -> None:
    problem, tails, heads = bases.problem, nodes[arcs["tail"]], nodes[arcs["head"]]
    following = map(problem.next_on_vehicle, problem.tasks.values())
    onward = np.array([task.rank if task else UNSET for task in following], np.int64)
    stays = onward[original[tails["task"]]] == original[heads["task"]]
    arcs["kind"][stays] = STAYS
    arcs["cost"] = np.where(stays, 0, places.between_cost[tails["destination"], heads["origin"]])
    for term in (term for term in terms if isinstance(term, PerSuccession)):
        pairs = zip(tails["task"].tolist(), heads["task"].tolist(), strict=True)
        arcs["cost"] += [amount(term, Succession(tasks[one], tasks[other])) for one, other in pairs]


def _trips(bases: Bases, base: Base, place: dict[str, int], places: Places, nodes: Records) -> Records:
    trips, home, walk = np.zeros(len(nodes), TRIP), place[base.id], bases.station(base.id).walk
    out, back = (home, nodes["origin"]), (nodes["destination"], home)
    trips["open_cost"], trips["leaves"] = places.opening_cost[out], nodes["start"] - places.travel[out] - walk
    trips["close_cost"], trips["returns"] = (
        places.closing_cost[back],
        nodes["end"] + places.travel[back] + walk,
    )
    is_abroad = np.array([bases.is_abroad(base, name) for name in place])
    trips["is_abroad"] = is_abroad[nodes["origin"]] | is_abroad[nodes["destination"]]
    return trips


def _splits(
    bases: Bases, terms: Sequence[Term], kinds: Iterator[tuple[Sort, int]], trips: Records, profiles: Profiles
) -> tuple[Records, Records]:
    """By base, day, border and night (Bach et al., section 5.1)."""
    groups, splits = {base: number for number, base in enumerate(bases.by_id.values())}, []
    bands: list[Any] = []
    for sort, day in kinds:
        spans, group = list(_spans(bases, sort, day)), groups[sort.base]
        if not spans or (sort.crosses_border and not trips["is_abroad"][group].any()):
            continue
        duty, rules, first, rate = bases.template(sort, day), bases.rules(sort)._asdict(), len(bands), 0.0
        for band in list_bands(terms, duty, has_started=False):
            fixed, per_second, measure, _, at = band
            # A plain rate is charged at a path's two ends, where the bound on its rest can see it.
            is_rate = (fixed, measure, at) == (0, LENGTH, 0)
            rate += per_second * is_rate
            bands += [] if is_rate else [band]
        cost = sum(amount(term, duty) for term in terms if isinstance(term, PerDuty))
        limits = [
            UNSET if rules[name] is None else rules[name] for name in SPLIT.names or () if name in rules
        ]
        head = cost, rate, group, profiles.number(duty), first, len(bands)
        splits += [(*head, *span, sort.crosses_border, *limits) for span in spans if cost < np.inf]
    return np.array(splits, SPLIT), np.array(bands, BAND)


def _spans(bases: Bases, sort: Sort, day: int) -> Iterator[tuple[int, int, int, int]]:
    """When the first task starts and the last one ends, in duties of this sort."""
    time, midnight = day * DAY, (day + 1) * DAY
    while time < midnight:
        dusk, dawn = bases.night_after(sort.base, sort.crosses_border, time) or (FOREVER, FOREVER)
        if time < dusk and not (sort.is_night and dusk == FOREVER):
            yield time, min(dusk, midnight), *((dusk, FOREVER) if sort.is_night else (-FOREVER, dusk))
        if sort.is_night and dusk < midnight:
            yield max(time, dusk), min(dawn, midnight), -FOREVER, FOREVER
        time = dawn
