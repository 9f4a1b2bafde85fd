"""The labelling algorithm that finds a pricing subproblem's paths of negative reduced cost.

It solves the shortest path problem with resource constraints of Bach, Dollevoet and Huisman, section 5.2, by
extending labels forwards in order of time. A label is dropped if another dominates it (`planning_labels`), or
if its completion bound shows that it cannot become negative (`planning_completion_bounds`).

Each node keeps at most `label_limit` labels. Where that is too few, the label with the highest lower bound is
*evicted*. The least lower bound of any evicted label is reported, so a pass that is cut down in this way
still proves a bound on the reduced cost of every path.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.columns import Index
from crewplug.engine.kernels import EPSILON, NONE, Floats, Ints, inner, kernel
from crewplug.engine.master.planning_features import FeatureIndex
from crewplug.engine.network.planning_network import TRANSFERS, UNSET, PlanningNetwork, may_follow, may_open
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.planning_parameters import PRICING
from crewplug.engine.pricing.planning_completion_bounds import (
    MEMBER,
    PlanningWorkspace,
    completion_bound,
    compute_completion_bounds,
)
from crewplug.engine.pricing.planning_labels import LABEL, cost_of_ending, dominates, open_label, take_pause
from crewplug.model.rules.options import UNLIMITED

# The last two places of `labels`: a label that has reached a node, and the same once it has a role there.
_ARRIVING, _CANDIDATE = -1, -2


class PathBuffers(NamedTuple):
    """What `price_subproblems` writes, with one row for each pricing subproblem."""

    cost: Floats  # of each path, in order of reduced cost
    length: Ints  # the number of its steps, or 0 where there is no path
    steps: Ints
    least_reduced_cost: Floats  # of any path that was found, or 0 if none is negative
    evicted_bound: Floats  # the least lower bound of any evicted label, or 0 if none was evicted


@kernel
def price_subproblems(
    network: PlanningNetwork,
    features: FeatureIndex,
    duals: Floats,
    numbers: Index,
    label_limit: int,
    found: PathBuffers,
) -> None:
    """Solve the pricing subproblems of these numbers. `duals` is by feature."""
    member_of = np.full(len(network.nodes), NONE, np.int32)
    for row, number in enumerate(numbers):
        pricing = network.pricing_subproblems[number]
        nodes = network.members[network.first_member[number] : network.first_member[number + 1]]
        buckets = PRICING.deadline_buckets if pricing.max_duty < UNLIMITED else 2
        work = PlanningWorkspace(
            nodes=nodes,
            member_of=member_of,
            members=np.zeros(len(nodes), MEMBER),
            bounds=np.empty((len(nodes), buckets)),
            bounds_with_meal=np.full((0 if pricing.meal == UNSET else len(nodes), buckets), np.inf),
            bucket_seconds=pricing.max_duty // (buckets - 1) + 1,  # so that they span a whole duty
            labels=np.empty(len(nodes) * label_limit + 2, LABEL),
            label_limit=label_limit,
        )
        for at, node in enumerate(nodes):
            member_of[node] = at
        compute_completion_bounds(network, features, duals, pricing, work)
        own_dual = duals[features.pricing_subproblems + number]
        found.evicted_bound[row] = _extend_labels(network, features, duals, pricing, own_dual, work)
        found.least_reduced_cost[row] = _collect_paths(work, found, row)
        for node in nodes:
            member_of[node] = NONE


@inner
def _extend_labels(
    network: PlanningNetwork,
    features: FeatureIndex,
    duals: Floats,
    pricing: Any,
    own_dual: float,
    work: PlanningWorkspace,
) -> float:
    """At each member in turn: open a duty, close each label, and extend each along every arc.

    Like the functions below it, this returns the least lower bound of the labels that it evicted, or 0.
    """
    bands, labels = network.bands[pricing.first_band : pricing.end_band], work.labels
    arriving, evicted, most_breaks = labels[_ARRIVING], 0.0, 0
    for rule in range(len(network.break_rules)):
        most_breaks = max(most_breaks, network.break_rules[rule].count)
    for at, index in enumerate(work.nodes):
        node, access = network.nodes[index], network.access[pricing.commodity, index]
        offset = pricing.commodity * features.node_count + index
        if may_open(pricing, node, access):
            open_label(pricing, bands, access, own_dual + duals[features.openings + offset], arriving)
            evicted = min(evicted, _arrive(network, pricing, work, at))
        first, count = at * work.label_limit, work.members[at].label_count
        if count == 0:
            continue
        _close_labels(network, pricing, work, at, duals[features.closings + offset])
        for number in range(network.first_arc[index], network.first_arc[index + 1]):
            arc = network.arcs[number]
            head, following = work.member_of[arc.head], network.nodes[arc.head]
            if head == NONE or not may_follow(pricing, arc, following.start - node.end):
                continue
            # A driver who transfers pauses either after it or before it: the paper's two parallel arcs.
            pause_places = 2 if arc.kind == TRANSFERS and pricing.transfer_is_break != 0 else 1
            for label in range(first, first + count):
                for place in range(pause_places):
                    labels[_ARRIVING] = labels[label]
                    arriving.reduced_cost += arc.cost - duals[features.arcs + number]
                    arriving.cost += arc.cost
                    arriving.parent = label
                    take_pause(pricing, arc, node, following, place == 1, most_breaks, arriving)
                    evicted = min(evicted, _arrive(network, pricing, work, head))
    return evicted


@inner
def _close_labels(
    network: PlanningNetwork, pricing: Any, work: PlanningWorkspace, at: int, dual: float
) -> None:
    """Note on the member the best path that has it as its last node."""
    bands, member = network.bands[pricing.first_band : pricing.end_band], work.members[at]
    end = network.access[pricing.commodity, work.nodes[at]].returns + pricing.sign_off
    for index in range(at * work.label_limit, at * work.label_limit + member.label_count):
        label = work.labels[index]
        cost = cost_of_ending(pricing, network.break_rules, bands, label, end) + member.closing_cost
        reduced_cost = label.reduced_cost + cost - dual
        if reduced_cost < member.best_reduced_cost:
            member.best_reduced_cost = reduced_cost
            member.best_cost, member.best_label = label.cost + cost, index


@inner
def _arrive(network: PlanningNetwork, pricing: Any, work: PlanningWorkspace, at: int) -> float:
    """Let the arriving label drive the member's task, and ride it. Keep each that may yet become negative."""
    arriving, candidate = work.labels[_ARRIVING], work.labels[_CANDIDATE]
    member, index = work.members[at], work.nodes[at]
    node, evicted = network.nodes[index], 0.0
    if node.end > arriving.break_deadline:
        return evicted
    without_step = arriving.reduced_cost + completion_bound(pricing, work, at, node, arriving)
    if without_step + min(member.drive, member.ride) >= -EPSILON:
        return evicted
    time_left = arriving.start + pricing.max_duty - node.end
    for role in (DRIVE, RIDE):
        of_step = member.drive if role == DRIVE else member.ride
        driving_left = min(arriving.driving_left - (node.end - node.start) * (role == DRIVE), time_left)
        if without_step + of_step < -EPSILON and driving_left >= 0:
            work.labels[_CANDIDATE] = arriving
            candidate.reduced_cost = arriving.reduced_cost + of_step
            candidate.lower_bound = without_step + of_step
            candidate.cost += network.task_costs[pricing.profile, node.task, role]
            candidate.driving_left = driving_left
            candidate.step = index if role == DRIVE else ~index
            candidate.was_abroad |= network.access[pricing.commodity, index].is_abroad
            evicted = min(evicted, _keep_if_undominated(work, at))
    return evicted


@inner
def _keep_if_undominated(work: PlanningWorkspace, at: int) -> float:
    """Add the candidate to the member's labels, and remove those that it dominates."""
    labels, member, first = work.labels, work.members[at], at * work.label_limit
    candidate, place, worst = labels[_CANDIDATE], first, first
    while place < first + member.label_count:
        if dominates(labels[place], candidate):
            return 0.0
        if dominates(candidate, labels[place]):
            member.label_count -= 1
            labels[place] = labels[first + member.label_count]
        else:
            worst = place if labels[place].lower_bound > labels[worst].lower_bound else worst
            place += 1
    if member.label_count < work.label_limit:
        labels[place] = candidate
        member.label_count += 1
        return 0.0
    evicted: float = max(candidate.lower_bound, labels[worst].lower_bound)
    if candidate.lower_bound < evicted:
        labels[worst] = candidate
    return evicted


@inner
def _collect_paths(work: PlanningWorkspace, found: PathBuffers, row: int) -> float:
    """Write out the best path to each last node, cheapest first. Returns the least reduced cost, or 0.

    A path that overlaps too much with those before it is skipped, so that the master gets varied columns.
    """
    members, labels, least, count = work.members, work.labels, 0.0, 0
    while count < found.cost.shape[1]:
        best = 0
        for at in range(len(members)):
            best = at if members[at].best_reduced_cost < members[best].best_reduced_cost else best
        last = members[best]
        if last.best_reduced_cost >= -EPSILON:
            break
        least = min(least, last.best_reduced_cost)
        last.best_reduced_cost = 0.0  # so that it is not picked again
        label, length, overlap = last.best_label, 0, 0
        while label != NONE:
            length += 1
            overlap += members[label // work.label_limit].uses
            label = labels[label].parent
        if overlap <= PRICING.most_overlap * length:
            found.cost[row, count], found.length[row, count] = last.best_cost, length
            label = last.best_label
            for position in range(length - 1, -1, -1):
                found.steps[row, count, position] = labels[label].step
                members[label // work.label_limit].uses += 1
                label = labels[label].parent
            count += 1
    return least
