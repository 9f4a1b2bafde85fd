"""Completion bounds for new duties: from each node, a lower bound on the reduced cost of the rest of a path.

A label is dropped once its reduced cost plus its completion bound is no longer negative. That is a standard
way to speed up labelling, and is not from Bach et al. The bounds come from one backward pass of dynamic
programming over a relaxation, which ignores breaks, driving time, borders and all costs by length but the
plain rate. It keeps two things:

- The deadline by which the duty must end. Deadlines are rounded up into *buckets*, with a bound for each.
- The meal. A second table bounds the paths whose meal is still to come.

Each legal completion is a path of the relaxation that costs no more there, so the bounds are valid.
"""

from typing import Any, NamedTuple

import numpy as np

from crewplug.engine.kernels import NONE, Floats, Ints, Records, inner, record
from crewplug.engine.master.planning_features import FeatureIndex
from crewplug.engine.network.duties import END
from crewplug.engine.network.planning_network import UNSET, PlanningNetwork, may_close, may_follow
from crewplug.engine.network.task_costs import DRIVE, RIDE
from crewplug.engine.pricing.extension import band_cost

MEMBER = record(
    # Set with the completion bounds:
    drive="f8",  # the reduced cost of driving this node
    ride="f8",  # and of riding it
    closing_cost="f8",  # of going home from it and signing off; infinite if no path may close here
    # Set by labelling:
    best_reduced_cost="f8",  # of the best path that closes here, or 0 if none is negative
    best_cost="f8",  # the cost of that path
    best_label="i4",  # its last label
    label_count="i4",  # the labels on this node
    uses="i4",  # how many of the paths returned so far visit it
    # Set with the completion bounds:
    first_bucket="i4",  # the bucket of the node's own end, counted from time 0
)


class PlanningWorkspace(NamedTuple):
    """The arrays in which one pricing subproblem is solved. Its members are numbered from 0, as `at`."""

    nodes: Ints  # the node of each member
    member_of: Ints  # the member of each node, or NONE
    members: Records  # MEMBER
    bounds: Floats  # by member and bucket: the completion bound, which leaves out the member's own step
    bounds_with_meal: Floats  # the same, for completions that hold a meal
    bucket_seconds: int
    labels: Records  # LABEL: `label_limit` places for each member in turn, then two to work in
    label_limit: int


@inner
def compute_completion_bounds(
    network: PlanningNetwork, features: FeatureIndex, duals: Floats, pricing: Any, work: PlanningWorkspace
) -> None:
    """Fill in the bounds, and the members' own reduced costs. `duals` is by feature."""
    bands = network.bands[pricing.first_band : pricing.end_band]
    for at in range(len(work.nodes) - 1, -1, -1):
        index, member = work.nodes[at], work.members[at]
        node, access = network.nodes[index], network.access[pricing.commodity, index]
        costs = network.task_costs[pricing.profile, node.task]
        visit_dual = duals[features.visits + pricing.commodity * features.task_count + node.task]
        member.drive = costs[DRIVE] - visit_dual - duals[features.steps + 2 * node.task + DRIVE]
        member.ride = costs[RIDE] - visit_dual - duals[features.steps + 2 * node.task + RIDE]
        member.first_bucket = _divided_up(node.end, work.bucket_seconds)

        # The path closes here,
        end = access.returns + pricing.sign_off
        member.closing_cost = np.inf
        if may_close(pricing, node, access):
            member.closing_cost = (
                access.closing_cost + band_cost(bands, END, end) + pricing.cost_per_second * end
            )
        closing_dual = duals[features.closings + pricing.commodity * features.node_count + index]
        closing, first_in_time = member.closing_cost - closing_dual, bucket_of(work, at, end)
        for bucket in range(work.bounds.shape[1]):
            work.bounds[at, bucket] = closing if bucket >= first_in_time else np.inf

        # or it goes on along an arc.
        for number in range(network.first_arc[index], network.first_arc[index + 1]):
            arc = network.arcs[number]
            head = work.member_of[arc.head]
            if head != NONE and may_follow(pricing, arc, network.nodes[arc.head].start - node.end):
                following = work.members[head]
                cost = arc.cost - duals[features.arcs + number] + min(following.drive, following.ride)
                shift = following.first_bucket - member.first_bucket
                _lower_through(work.bounds[at], work.bounds[head], shift, cost)
                if pricing.meal != UNSET:
                    _lower_through(work.bounds_with_meal[at], work.bounds_with_meal[head], shift, cost)
                    _lower_by_meal_on_arc(pricing, work, arc, node, network.nodes[arc.head], at, cost)


@inner
def completion_bound(pricing: Any, work: PlanningWorkspace, at: int, node: Any, label: Any) -> float:
    """The bound for this label: it ends as early as its meals so far demand, or it takes a further meal."""
    deadline = label.start + pricing.max_duty
    bound: float = np.inf
    if node.end <= label.meal_deadline:
        bound = work.bounds[at, bucket_of(work, at, label.meal_deadline)]
    if label.meal_deadline < deadline and node.end <= label.start + pricing.max_before_meal:
        bound = min(bound, work.bounds_with_meal[at, bucket_of(work, at, deadline)])
    return bound


@inner
def bucket_of(work: PlanningWorkspace, at: int, deadline: int) -> int:
    """Where this deadline lies among the member's bounds."""
    return int(_divided_up(deadline, work.bucket_seconds) - work.members[at].first_bucket)


@inner
def _divided_up(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


@inner
def _lower_through(bounds: Floats, head_bounds: Floats, shift: int, cost: float) -> None:
    """Lower a node's bounds to those through an arc, whose head's buckets begin `shift` buckets later."""
    shifted = bounds[shift:]
    for bucket in range(len(shifted)):
        through = cost + head_bounds[bucket]
        shifted[bucket] = through if through < shifted[bucket] else shifted[bucket]


@inner
def _lower_by_meal_on_arc(
    pricing: Any, work: PlanningWorkspace, arc: Any, tail: Any, head: Any, at: int, cost: float
) -> None:
    """Lower `bounds_with_meal` to the paths that have their meal in this arc's gap.

    Any gap that is long enough and has a canteen at either end will do, which is more than the rules allow.
    """
    gap, walk = head.start - tail.end, max(tail.destination_walk, head.origin_walk)
    if walk == UNSET or gap < max(pricing.meal_gap, arc.travel + pricing.meal):
        return
    latest_meal_end = head.start
    if pricing.meal_offset != UNSET:
        latest_meal_end = tail.end + walk + arc.travel + pricing.meal_offset + pricing.meal
    # A duty with an earlier deadline started more than `max_before_meal` before this gap.
    earliest_deadline = tail.end - pricing.max_before_meal + pricing.max_duty
    following, bounds = work.member_of[arc.head], work.bounds_with_meal
    shift = work.members[following].first_bucket - work.members[at].first_bucket
    last_after_meal = max(0, bucket_of(work, following, latest_meal_end + pricing.max_after_meal))
    for bucket in range(max(shift, bucket_of(work, at, earliest_deadline)), bounds.shape[1]):
        through = cost + work.bounds[following, min(bucket - shift, last_after_meal)]
        bounds[at, bucket] = min(bounds[at, bucket], through)
