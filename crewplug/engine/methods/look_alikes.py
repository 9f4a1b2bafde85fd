"""Pieces of work, and the duties that look like an original one (Huisman, section 5.1)."""

from itertools import pairwise

import numpy as np

from crewplug.engine.columns import Columns, columns_of
from crewplug.engine.master.prices import make_prices
from crewplug.engine.network.instance import Instance
from crewplug.engine.pricing.completion_bounds import new_outlook
from crewplug.engine.pricing.k_best import NODE, Wanted, list_versions, steps_to
from crewplug.model.problem import Problem
from crewplug.model.work import Duty, Step

_NODES_PER_VERSION = 20


def pieces_of(problem: Problem, duty: Duty) -> list[list[Step]]:
    """The duty's runs of tasks on one vehicle."""
    pieces = [[step] for step in duty.work[:1]]
    for before, step in pairwise(duty.work):
        if problem.next_on_vehicle(before.task) is not step.task:
            pieces.append([])
        pieces[-1].append(step)
    return pieces


def intact_steps(problem: Problem, duty: Duty) -> list[Step]:
    """Of the pieces that still connect at both ends. The others are to be replaced, or made longer."""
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
    def __init__(self, instance: Instance, most: int) -> None:
        self._instance, self._outlook = instance, new_outlook(instance.network, instance.crews, 1)
        self._nodes, self._ends = np.empty(most * _NODES_PER_VERSION + 200, NODE), np.empty(most, np.int32)
        # Where there are too many to list, those that take up loose work come first.
        self._prize = np.where(instance.covers(instance.unchanged) == 0, instance.unit, 0)

    def of(self, number: int) -> Columns:
        """The versions of a duty that keep what it drives of its intact pieces."""
        instance, duty = self._instance, self._instance.duties[number]
        kept = [step for step in instance.encode(tuple(intact_steps(instance.problem, duty))) if step >= 0]
        pairs, weight = ([number] * len(kept), kept), instance.breach_penalty
        prices = make_prices(len(instance.duties), self._prize, np.zeros(len(self._prize)), pairs, 0, weight)
        wanted = Wanted(
            np.array([number], np.int32),
            np.array([weight * (0.5 - len(kept))]),
            False,
            self._nodes,
            self._ends,
        )
        count, _ = list_versions(instance.network, instance.crews, prices, self._outlook, wanted)
        nodes = self._nodes
        return columns_of(
            (number, nodes["promise"][end] + nodes["duals"][end], steps_to(nodes, end))
            for end in self._ends[:count].tolist()
        )
