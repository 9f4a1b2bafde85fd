"""The "look-alike" duties of Huisman (2005, section 5.1): columns that keep the intact pieces of a duty.

The paper enumerates all of them. Here the k-best search lists a limited number.
"""

from itertools import pairwise

import numpy as np

from crewplug.engine.columns import Columns, columns_of
from crewplug.engine.master.prices import make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.parameters import METHODS
from crewplug.engine.pricing.completion_bounds import new_completion_bounds
from crewplug.engine.pricing.k_best import ListingRequest, list_best_columns, new_nodes, steps_to
from crewplug.model.problem import Problem
from crewplug.model.work import Duty, Step


def pieces_of(problem: Problem, duty: Duty) -> list[list[Step]]:
    """Return the duty's pieces of work, which are its runs of tasks on one vehicle."""
    pieces = [[step] for step in duty.work[:1]]
    for before, step in pairwise(duty.work):
        if problem.next_on_vehicle(before.task) is not step.task:
            pieces.append([])
        pieces[-1].append(step)
    return pieces


def intact_steps(problem: Problem, duty: Duty) -> list[Step]:
    """Return the steps of the pieces that still connect at both ends. The others may be replaced."""
    pieces = pieces_of(problem, duty)
    ends = [
        (duty.start_location, duty.start),
        *((piece[-1].task.to_location, piece[-1].task.end) for piece in pieces),
    ]
    starts = [
        *((piece[0].task.from_location, piece[0].task.start) for piece in pieces),
        (duty.end_location, duty.end),
    ]
    holds = [place == there and free <= due for (place, free), (there, due) in zip(ends, starts, strict=True)]
    return [
        step for piece, sides in zip(pieces, pairwise(holds), strict=True) if all(sides) for step in piece
    ]


class LookAlikes:
    """Lists up to `most` look-alikes for any duty of one instance."""

    def __init__(self, instance: Instance, most: int) -> None:
        self._instance = instance
        self._completion = new_completion_bounds(instance.network, instance.duty_table, 1)
        self._nodes, self._ends = new_nodes(most, METHODS.lagrangian_nodes_per_look_alike)
        # Where there are too many to list, those that cover tasks with no driver come first.
        self._cover_dual = np.where(instance.covers(instance.unchanged) == 0, instance.unit, 0)

    def of(self, number: int) -> Columns:
        """Return the columns of a duty that keep what it drives of its intact pieces."""
        instance, duty = self._instance, self._instance.duties[number]
        kept = [step for step in instance.encode(tuple(intact_steps(instance.problem, duty))) if step >= 0]
        pairs, weight = ([number] * len(kept), kept), instance.breach_penalty
        prices = make_prices(
            len(instance.duties), self._cover_dual, np.zeros(len(self._cover_dual)), pairs, 0, weight
        )
        # Each kept task earns `weight`, so only a column that has them all gets below this cutoff.
        cutoff = weight * (0.5 - len(kept))
        request = ListingRequest(
            np.array([number], np.int32), np.array([cutoff]), False, self._nodes, self._ends
        )
        count, _ = list_best_columns(instance.network, instance.duty_table, prices, self._completion, request)
        nodes = self._nodes
        return columns_of(
            (number, nodes["bound"][end] + nodes["dual_sum"][end], steps_to(nodes, end))
            for end in self._ends[:count].tolist()
        )
