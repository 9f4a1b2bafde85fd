"""The choice of what to branch on in planning.

The rules for departure options and the follow-on rule are those of Bach, Dollevoet and Huisman, section 5.3.
The others are crewplug's own. Every rule branches on a sum of features, so pricing needs no change.
"""

from collections.abc import Iterable

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_features import features_of
from crewplug.engine.master.planning_lp import FeatureConstraint
from crewplug.engine.master.planning_subproblem import PlanningSubproblem
from crewplug.engine.planning_parameters import SEARCH

INTEGRALITY_TOLERANCE = 1e-6

Branches = tuple[FeatureConstraint, FeatureConstraint]  # rounding up, which is tried first, and rounding down


def choose_branches(subproblem: PlanningSubproblem, columns: Columns, primal: Floats) -> Branches | None:
    """Branch on the first kind of thing that is fractional. None if every feature's flow is whole.

    A feature's *flow* is the sum of the primal values of the columns that have it.
    """
    master, network = subproblem.master, subproblem.network
    features, used = master.features, np.flatnonzero(primal > INTEGRALITY_TOLERANCE / 1000)
    count = features.arcs + len(network.arcs)
    first, listed = features_of(columns.take(used), network, features, count)
    flow = np.bincount(listed, np.repeat(primal[used], np.diff(first)), count).astype(float)
    duties = features.pricing_subproblems + subproblem.pricing_subproblems
    base_of = network.pricing_subproblems["commodity"][subproblem.pricing_subproblems]
    return (
        _on_options(subproblem, flow)
        or _on_one_feature(flow, master.option_count, features.variable_count)  # an uncovered task
        or _on_a_sum(flow, [duties])  # the number of duties
        or _on_one_feature(flow, features.arcs, count)  # a follow-on
        or _on_a_sum(flow, (duties[base_of == base] for base in np.unique(base_of)))  # a base's duties
        or _on_one_feature(flow, features.steps, features.arcs)  # any other feature
    )


def _on_options(subproblem: PlanningSubproblem, flow: Floats) -> Branches | None:
    """On an option that is nearly chosen, or else on half of the trip with the most fractional options."""
    options, trip_of = subproblem.free_options, subproblem.master.trip_of_option
    is_fractional = (flow[options] > INTEGRALITY_TOLERANCE) & (flow[options] < 1 - INTEGRALITY_TOLERANCE)
    fractional = options[is_fractional]
    if not len(fractional):
        return None
    largest = fractional[flow[fractional].argmax()]
    if flow[largest] >= SEARCH.branching_nearly_chosen:
        return _up_and_down(np.array([largest]), flow[largest])
    of_trip = options[trip_of[options] == np.bincount(trip_of[fractional]).argmax()]
    return _on_a_sum(flow, [_heavier_half(of_trip, flow[of_trip])])


def _heavier_half(options: Index, flow: Floats) -> Index:
    """Cut one trip's options in time, where their flow is best balanced."""
    cut = 1 + int(np.abs(np.cumsum(flow)[:-1] - flow.sum() / 2).argmin())
    return options[:cut] if flow[:cut].sum() >= flow[cut:].sum() else options[cut:]


def _on_one_feature(flow: Floats, first: int, end: int) -> Branches | None:
    """On the feature in this range whose flow has the largest fractional part."""
    fractions = (flow[first:end] + INTEGRALITY_TOLERANCE) % 1
    if fractions.max(initial=0) <= 2 * INTEGRALITY_TOLERANCE:
        return None
    feature = first + int(fractions.argmax())
    return _up_and_down(np.array([feature]), flow[feature])


def _on_a_sum(flow: Floats, sets: Iterable[Index]) -> Branches | None:
    """On the first of these sets of features whose total flow is fractional."""
    for features in sets:
        total = float(flow[features].sum())
        if abs(total - round(total)) > INTEGRALITY_TOLERANCE:
            return _up_and_down(features, total)
    return None


def _up_and_down(features: Index, total: float) -> Branches:
    listed = tuple(features.tolist())
    up = FeatureConstraint(listed, lower=np.ceil(total), upper=np.inf)
    down = FeatureConstraint(listed, lower=-np.inf, upper=np.floor(total))
    return up, down
