"""Some duties' cheapest versions at the same duals, by crewplug's kernel and by cspy. Prints JSON.

    python benchmarks/repair/pricing_cspy.py CASE

A break resets a resource, which cspy can only do in a Python callback. So it is also timed on the same graphs
with no callback, which leaves the rules on breaks out. Building its graphs is not timed. Both use one thread.
"""

import json
import sys
from itertools import combinations
from typing import Any

import networkx as nx
import numpy as np
from cspy import BiDirectional, REFCallback
from moves import Moves
from relaxed import milliseconds, relax

from crewplug.engine.kernels import Floats
from crewplug.engine.pricing.pricer import EXACT, Pricer, uniform_prices
from crewplug.model.times import MINUTE
from crewplug.model.work import Duty, Task, may_drive

ROUNDS, DUTIES, REPEATS = 40, 8, 5
ARCS, LENGTH, STRETCH, BREAKS_LACKING = range(4)  # resources, of which less is better


class Extension(REFCallback):
    """An arc holds what it adds to the length, and to the time without a break or else the new such time."""

    def __init__(self, moves: Moves, sink: int) -> None:
        super().__init__()
        self.moves, self.sink = moves, sink

    def REF_fwd(self, used: Any, tail: int, head: int, arc: Any, *_: Any) -> list[float]:  # noqa: N802
        breaks, most = arc[BREAKS_LACKING], self.moves.most_breaks
        lacking = max(0, (used[BREAKS_LACKING] if used[ARCS] else most) - breaks)
        length, stretch = used[LENGTH] + arc[LENGTH], arc[STRETCH] + (0 if breaks else used[STRETCH])
        if head == self.sink and any(
            length > r.over and most - lacking < r.count for r in self.moves.rules.breaks
        ):
            lacking = most + 1
        return [used[ARCS] + 1, length, stretch, lacking]


def graph_of(moves: Moves, duty: Duty, cover_dual: dict[Task, float]) -> nx.DiGraph:
    graph, tasks, own = nx.DiGraph(n_res=4), moves.window(duty), {task for task, _ in duty.work}
    cost = {
        t: moves.weights.new_task * (t not in own) - max(0, cover_dual[t] * may_drive(duty, t)) for t in tasks
    }

    def add(tail: Any, head: Any, weight: float, *resources: float) -> None:
        graph.add_edge(tail, head, weight=weight, res_cost=np.array([1, *resources], float))

    for task in tasks:
        end = task.end // MINUTE
        if opening := moves.opening(duty, task):
            add(
                "Source",
                task.rank,
                opening.cost + cost[task],
                end - opening.start,
                end - opening.stretch_start,
                opening.breaks,
            )
        if closing := moves.closing(duty, task):
            minutes = closing.end - end
            add(task.rank, "Sink", closing.cost, minutes, minutes * (not closing.is_break), closing.is_break)
    for task, other in combinations(tasks, 2):
        if way := moves.between(task, other):
            minutes, stretch = (other.end - task.end) / MINUTE, (other.end - other.start) / MINUTE
            add(
                task.rank,
                other.rank,
                way.cost + cost[other],
                minutes,
                stretch if way.is_break else minutes,
                way.is_break,
            )
    return graph


def by_cspy(moves: Moves, graph: nx.DiGraph, heeds_breaks: bool) -> tuple[float, float]:
    limits = [len(graph), moves.rules.max_duty, moves.rules.max_without_break, moves.most_breaks]
    extension = Extension(moves, -1) if heeds_breaks else None
    if not heeds_breaks:
        graph, limits = graph.copy(), limits[:STRETCH]
        graph.graph["n_res"] = STRETCH
        for *_, arc in graph.edges(data=True):
            arc["res_cost"] = arc["res_cost"][:STRETCH]
    search = BiDirectional(graph, limits, [0] * len(limits), direction="forward", REF_callback=extension)
    if extension:
        extension.sink = search._sink_id
    return milliseconds(search.run), search.total_cost


def compare(case: str) -> dict[str, float]:
    config, instance, rounds = relax(case, ROUNDS)
    moves, cover_dual = Moves(config, instance.problem), rounds[-1][0].cover_dual
    prices, pricer = (
        uniform_prices(instance, cover_dual, np.zeros(len(cover_dual))),
        Pricer(instance, threads=1),
    )

    def by_kernel(duties: Any) -> Floats:
        return pricer.price(duties, prices, np.full(len(duties), np.inf), EXACT).bound

    everyone = np.arange(len(instance.duties), dtype=np.int32)
    duties = np.random.default_rng(0).choice(
        everyone[np.isfinite(by_kernel(everyone))], DUTIES, replace=False
    )
    cover_duals = dict(zip(instance.tasks, cover_dual, strict=True))
    graphs = (graph_of(moves, instance.duties[number], cover_duals) for number in duties)  # each is large
    arcs, times, least, plain_times, _ = np.transpose(
        [(g.number_of_edges(), *by_cspy(moves, g, True), *by_cspy(moves, g, False)) for g in graphs]
    )
    if not np.allclose(least, by_kernel(duties), atol=1e-4):
        raise SystemExit(f"cspy finds {least}, but the kernel {by_kernel(duties)}")
    return {
        "arcs": np.mean(arcs),
        "kernel": min(milliseconds(by_kernel, duties) for _ in range(REPEATS)) / DUTIES,
        "cspy": np.mean(times),
        "cspy_without_breaks": np.mean(plain_times),
    }


if __name__ == "__main__":
    print(json.dumps(compare(sys.argv[1])))
