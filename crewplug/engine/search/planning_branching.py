"""What to branch on: the timetable, then the number of duties, then follow-ons (Bach et al., section 5.3)."""

from collections.abc import Iterable

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Floats
from crewplug.engine.master.planning_features import features_of
from crewplug.engine.master.planning_lp import Decision
from crewplug.engine.master.planning_subproblem import Part

NEARLY_CHOSEN = 0.8
WHOLE = 1e-6

Branches = tuple[Decision, Decision]  # the more promising one first


def branch(part: Part, columns: Columns, share: Floats) -> Branches | None:
    """None where every feature has a whole sum."""
    features, used = part.model.features, np.flatnonzero(share > WHOLE / 1000)
    count = features.arcs + len(part.network.arcs)
    first, found = features_of(columns.take(used), part.network, features, count)
    flow = np.bincount(found, np.repeat(share[used], np.diff(first)), count).astype(float)
    splits, groups = features.splits + part.splits, part.network.splits["group"][part.splits]
    return (
        _on_options(part, flow)
        or _on_one(flow, len(part.model.choice), features.steps)
        or _on_sums(flow, [splits])
        or _on_one(flow, features.arcs, count)
        or _on_sums(flow, (splits[groups == group] for group in np.unique(groups)))
        or _on_one(flow, features.steps, features.arcs)
    )


def halves(options: Index, share: Floats) -> tuple[Index, Index]:
    """One choice's options, cut in time where their shares balance best. The heavier half is first."""
    cut = 1 + int(np.abs(np.cumsum(share)[:-1] - share.sum() / 2).argmin())
    return (
        (options[:cut], options[cut:])
        if share[:cut].sum() >= share[cut:].sum()
        else (options[cut:], options[:cut])
    )


def _on_options(part: Part, flow: Floats) -> Branches | None:
    options, choice = part.options, part.model.choice
    unsettled = options[(flow[options] > WHOLE) & (flow[options] < 1 - WHOLE)]
    if not len(unsettled):
        return None
    best = unsettled[flow[unsettled].argmax()]
    if flow[best] >= NEARLY_CHOSEN:
        return _either_side(np.array([best]), flow[best])
    own = options[choice[options] == np.bincount(choice[unsettled]).argmax()]
    return _on_sums(flow, halves(own, flow[own])[:1])


def _on_one(flow: Floats, first: int, end: int) -> Branches | None:
    """The feature that is nearest to the next whole number."""
    fractions = (flow[first:end] + WHOLE) % 1
    if fractions.max(initial=0) <= 2 * WHOLE:
        return None
    best = first + int(fractions.argmax())
    return _either_side(np.array([best]), flow[best])


def _on_sums(flow: Floats, sets: Iterable[Index]) -> Branches | None:
    sums = ((features, float(flow[features].sum())) for features in sets)
    return next(
        (_either_side(features, total) for features, total in sums if abs(total - round(total)) > WHOLE), None
    )


def _either_side(features: Index, total: float) -> Branches:
    listed = tuple(features.tolist())
    return Decision(listed, np.ceil(total), np.inf), Decision(listed, -np.inf, np.floor(total))
