"""Chooses neighbourhoods for LNS: sets of duties that are likely to gain from being planned again together.

The relaxation's duals show where the plan loses against the bound, and its columns show which duties would
trade work. A neighbourhood starts at a loss and grows along those trades, since a good repair is often a
chain of them. This method is crewplug's own.
"""

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Floats
from crewplug.engine.master.restricted_master import RestrictedMaster
from crewplug.engine.parameters import SEARCH


class NeighbourhoodSampler:
    """Draws neighbourhoods of one plan from a weighted graph of trades.

    The graph's nodes are the duties, and then the tasks. The *holder* of a task is the duty that covers it in
    the plan, or the task's own node if it is uncovered. Each column of the relaxation links its duty to the
    holders of its tasks.
    """

    def __init__(self, root: RestrictedMaster, plan: Columns) -> None:
        instance = root.instance
        self._duties, tasks = len(instance.duties), len(instance.tasks)
        holder = self._duties + np.arange(tasks)
        holder[plan.steps[plan.steps >= 0]] = plan.owners()[plan.steps >= 0]
        self._loss = _losses(root, plan, holder)

        decay = SEARCH.lns_reduced_cost_decay_in_units * instance.unit
        column_weight = root.primal + SEARCH.lns_unused_column_weight * np.exp(
            -root.reduced_cost_gaps() / decay
        )
        covering = root.columns.steps >= 0
        column, giver = root.columns.owners()[covering], holder[root.columns.steps[covering]]
        taker = root.columns.duty[column]
        # A run of tasks from one holder is one trade.
        trades = (taker != giver) & ((np.diff(giver, prepend=-1) != 0) | (np.diff(column, prepend=-1) != 0))
        one, other = np.append(taker[trades], giver[trades]), np.append(giver[trades], taker[trades])
        order = np.argsort(one, kind="stable")
        self._first = np.searchsorted(one[order], np.arange(self._duties + tasks + 1))
        self._partner, self._weight = other[order], np.tile(column_weight[column[trades]], 2)[order]

    def draw(self, size: int, random: np.random.Generator) -> Index:
        """Return `size` duties. Each node is drawn by its links to those so far, or else by its loss."""
        attachment = np.zeros(len(self._loss))
        outside = np.ones(len(attachment), np.bool_)
        # Dividing by exponential variates makes the argmax a draw in proportion to the weights.
        variates = random.exponential(size=len(attachment))
        members = 0
        while members < min(size, self._duties):
            chance = attachment * outside
            node = int(np.argmax((chance if chance.any() else self._loss * outside) / variates))
            outside[node] = False
            members += node < self._duties
            edges = slice(self._first[node], self._first[node + 1])
            np.add.at(attachment, self._partner[edges], self._weight[edges])
        return np.flatnonzero(~outside[: self._duties])


def _losses(root: RestrictedMaster, plan: Columns, holder: Index) -> Floats:
    """Return each node's weight: the square root of its part of the gap between plan and bound."""
    instance, cover_dual = root.instance, root.prices().cover_dual
    covers, covering = instance.covers(plan), plan.steps >= 0
    earned = np.bincount(plan.owners()[covering], cover_dual[plan.steps[covering]], plan.size)
    loss = np.zeros(plan.size + len(cover_dual))
    loss[: plan.size] = (
        np.maximum(plan.cost - earned - root.reduced_costs()[1], 0)
        + instance.unit * SEARCH.lns_min_loss_in_units
    )
    dual = root.duals.cover
    by_task = np.where(
        covers == 0, instance.penalty - dual + instance.unit, (covers - 1) * (dual + instance.surplus_cost)
    )
    np.add.at(loss, holder, by_task)
    return np.sqrt(loss)
