"""Timetabling and engine scheduling (TESP, 1-6).

Column generation over engine duties gives a bound and the options worth having. The back end makes those
into whole duties, and goes on with all options unless the bound has proved that plan.
"""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from crewplug.engine.freight.engine_flow import Flow, Option, into_duties
from crewplug.engine.freight.engine_paths import relax_engines
from crewplug.engine.network.planning_network import FOREVER
from crewplug.engine.pricing.planning_pricer import Tools
from crewplug.model.checker.freight_timetable import Haul
from crewplug.model.clock import Clock
from crewplug.model.errors import Fault, InputError, PluginError
from crewplug.model.job import Progress
from crewplug.model.linear import LinearLimits, LinearModel, LinearSolution
from crewplug.model.planning.freight import Freight
from crewplug.model.proof import slack

_NODES = 200
_ALL_NODES = 10**9


def schedule_engines(freight: Freight, tools: Tools) -> list[Haul]:
    """Raises InputError where there is no legal timetable. Finding a first one may take all the time."""
    if not freight.demands:
        return []
    runs = sorted(
        (
            (demand, run)
            for demand in freight.demands.values()
            for run in freight.runs(demand.route, demand.start, demand.end)
        ),
        key=lambda pair: pair[1][0].start,
    )
    options = {
        (group, node): Option(demand, run, engine)
        for group, engine in enumerate(freight.engines.values())
        for node, (demand, run) in enumerate(runs)
        if engine.fleet and demand.suits(engine) and run[-1].end + engine.buffer <= (freight.cycle or FOREVER)
    }
    tools.job.report(Progress(stage="engines"))
    with tools.within(0.3):
        wanted, bound = relax_engines(freight, runs, options, tools)
    with tools.within(0.3):
        best = _timetable(Flow(freight, [options[key] for key in sorted(wanted)]), tools) if wanted else None
    flow = Flow(freight, list(options.values()))
    if not best or best.cost > bound + slack(best.cost):
        with tools.within(0.5):
            found = _timetable(flow, tools)
        best = min(filter(None, (best, found)), key=lambda timetable: timetable.cost, default=None)
    return into_duties(best.chosen if best else _any_timetable(flow, tools))


class _Timetable(NamedTuple):
    cost: float
    chosen: list[Option]


def _timetable(flow: Flow, tools: Tools) -> _Timetable | None:
    model = flow.model()
    values = _solve(model, tools, tools.clock, _NODES).values
    return None if values is None else _Timetable(float(model.cost @ values), flow.chosen(values))


def _any_timetable(flow: Flow, tools: Tools) -> list[Option]:
    solution = _solve(replace(flow.model(), cost=np.zeros(flow.size)), tools, tools.job.clock, _ALL_NODES)
    if solution.status == "infeasible":
        raise _failure(flow, tools)
    if solution.values is None:
        if not tools.job.clock.expired:
            raise PluginError("the LP/MIP back end gave up on the timetable before the time limit")
        raise PluginError(
            "found no legal timetable by the time limit, so nothing was written. "
            "Raise --time-limit, add engines, or widen the demands' windows"
        )
    return flow.chosen(solution.values)


def _solve(model: LinearModel, tools: Tools, clock: Clock, nodes: int) -> LinearSolution:
    return tools.job.backend(model, LinearLimits(clock=clock, nodes=nodes, seed=tools.job.seed))


def _failure(flow: Flow, tools: Tools) -> InputError:
    """Why there is no legal timetable, as far as there is time to tell."""
    clock = tools.job.clock
    if (values := _solve(flow.with_more_engines(), tools, clock, _NODES).values) is not None:
        extra = zip(flow.engines, np.round(values[flow.first_extra : flow.first_clash]).tolist(), strict=True)
        lacking = ", ".join(f"{count:g} more of type {engine.id}" for engine, count in extra if count)
        return InputError(Fault(f"too few to haul every demand; {lacking} would do", "engines"))
    sharing = _solve(flow.with_shared_slots(), tools, clock, _NODES)
    if (values := sharing.values) is not None:
        takers = defaultdict(list)
        for demand, run, _ in flow.chosen(values):
            for slot in run:
                takers[slot.id].append(demand.id)
        clashes = {tuple(demands): slot for slot, demands in reversed(takers.items()) if len(demands) > 1}
        return InputError(
            *(
                Fault(
                    f"too few in the demands' windows; at best, {' and '.join(demands)} share one",
                    "slots",
                    value=slot,
                )
                for demands, slot in clashes.items()
            )
        )
    if sharing.status != "infeasible":
        return InputError(Fault("no timetable hauls them all; a longer --time-limit may say why", "demands"))
    return InputError(
        Fault("engines of each type cannot end where they start, under these engine_types", "demands")
    )
