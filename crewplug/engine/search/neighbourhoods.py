"""Choosing a group of duties that are likely to gain from being planned again together.

The relaxation's duals show where the plan loses against the bound, and its columns show who would trade
work with whom. A group starts at a loss and grows along those trades, since good repairs are chains.
"""

import numpy as np

from crewplug.engine.columns import Columns, Index
from crewplug.engine.kernels import Floats
from crewplug.engine.master.restricted_master import Master

_UNUSED_APPEAL = 0.1  # of a column with no share and no regret, against 1 for a whole share
_REGRET_SCALE = 0.2


class Groups:
    """The graph's nodes are the duties, then the tasks. A task stands for itself only while uncovered."""

    def __init__(self, root: Master, plan: Columns) -> None:
        instance = root.instance
        self._duties, tasks = len(instance.duties), len(instance.tasks)
        holder = self._duties + np.arange(tasks)
        holder[plan.steps[plan.steps >= 0]] = plan.owners()[plan.steps >= 0]
        self._loss = _losses(root, plan, holder)

        appeal = root.share + _UNUSED_APPEAL * np.exp(-root.regrets() / (_REGRET_SCALE * instance.unit))
        covering = root.columns.steps >= 0
        column, giver = root.columns.owners()[covering], holder[root.columns.steps[covering]]
        taker = root.columns.duty[column]
        # A run of tasks from one holder is one trade.
        trades = (taker != giver) & ((np.diff(giver, prepend=-1) != 0) | (np.diff(column, prepend=-1) != 0))
        one, other = np.append(taker[trades], giver[trades]), np.append(giver[trades], taker[trades])
        order = np.argsort(one, kind="stable")
        self._first = np.searchsorted(one[order], np.arange(self._duties + tasks + 1))
        self._partner, self._weight = other[order], np.tile(appeal[column[trades]], 2)[order]

    def draw(self, size: int, random: np.random.Generator) -> Index:
        pull = np.zeros(len(self._loss))
        outside = np.ones(len(pull), np.bool_)
        luck = random.exponential(size=len(pull))
        members = 0
        while members < min(size, self._duties):
            chance = pull * outside
            node = int(np.argmax((chance if chance.any() else self._loss * outside) / luck))
            outside[node] = False
            members += node < self._duties
            edges = slice(self._first[node], self._first[node + 1])
            np.add.at(pull, self._partner[edges], self._weight[edges])
        return np.flatnonzero(~outside[: self._duties])


def _losses(root: Master, plan: Columns, holder: Index) -> Floats:
    """The gap between plan and bound, shared out among the nodes. Every duty gets a little."""
    instance, prize = root.instance, root.prices().prize
    covers, covering = instance.covers(plan), plan.steps >= 0
    earned = np.bincount(plan.owners()[covering], prize[plan.steps[covering]], plan.size)
    loss = np.zeros(plan.size + len(prize))
    loss[: plan.size] = np.maximum(plan.cost - earned - root.reduced_costs()[1], 0) + instance.unit * 1e-3
    dual = root.duals.task
    by_task = np.where(
        covers == 0, instance.penalty - dual + instance.unit, (covers - 1) * (dual + instance.surplus)
    )
    np.add.at(loss, holder, by_task)
    return np.sqrt(loss)
