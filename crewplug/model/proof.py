"""What a bound proves of a plan."""

import math
from collections.abc import Mapping
from typing import Any

from crewplug.model.job import Solution

_RESOLUTION = 1e-6  # costs are given to six decimals
_MOST_SLACK = 5e-4


def slack(cost: float, finest: float = math.inf) -> float:
    """How far a bound may miss this cost through rounding alone, where no charge is smaller than `finest`.

    It does not grow with the cost beyond a float's last digits, or one large weight would hide all others.
    """
    return max(_RESOLUTION, min(1e-6 * cost, 1e-3 * finest, _MOST_SLACK)) + 4 * math.ulp(cost)


def verdict(solution: Solution, charges: Mapping[str, float], cancel_reason: str | None) -> dict[str, Any]:
    """The summary's figures on cost and proof."""
    cost, bound, reason = round(sum(charges.values()), 6), solution.lower_bound, solution.stop_reason
    finest = min((charge for charge in charges.values() if charge > 0), default=math.inf)
    optimal = bound is not None and bound >= cost - slack(cost, finest)
    if cancel_reason and not optimal:
        reason = cancel_reason
    elif reason == "optimal" and not optimal:  # the solver is done, but its bound proves less
        reason = "gap_closed"
    return {
        "status": "optimal" if optimal else "feasible",
        "stop_reason": reason,
        "cost": cost,
        "cost_by_term": {name: round(charge, 6) for name, charge in charges.items()},
        "lower_bound": at_most(bound, cost),
    }


def at_most(bound: float | None, cost: float) -> float | None:
    """To the same decimals as the cost."""
    return None if bound is None else min(round(bound, 6), cost)


def is_credible(bound: float, cost: float) -> bool:
    """Whether a plan of this cost leaves the bound standing."""
    return math.isfinite(bound) and bound <= cost + slack(cost)
