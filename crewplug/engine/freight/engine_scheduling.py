"""The cheapest timetable and engine duties: the TESP of Bach, Dollevoet and Huisman, section 4.1.

The paper refers elsewhere for its method, and this one is crewplug's own:

1. Column generation over engine duties gives a lower bound, and the options that look promising.
2. The flow MIP over those options gives a timetable.
3. Unless the bound proves that timetable, the flow MIP is solved over all options.
4. If neither found one, the MIP looks for any legal timetable, for as long as the run has time.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from crewplug.engine.freight.engine_flow import EngineFlow, HaulOption, decompose_into_duties
from crewplug.engine.freight.engine_paths import relax_engine_duties
from crewplug.engine.master.planning_lp import solve_mip
from crewplug.engine.network.planning_network import FOREVER
from crewplug.engine.planning_parameters import SEARCH, TIME_SHARES
from crewplug.engine.search.planning_context import PlanningContext
from crewplug.model.checker.freight_timetable import Haul
from crewplug.model.errors import Fault, InputError, PluginError
from crewplug.model.job import Job, Progress
from crewplug.model.planning.freight import Freight
from crewplug.model.proof import slack

_NO_NODE_LIMIT = 10**9


class _Timetable(NamedTuple):
    cost: float
    options: list[HaulOption]


def schedule_engines(freight: Freight, context: PlanningContext) -> list[Haul]:
    """One haul for each demand. Raises InputError, with the cause, where there is no legal timetable."""
    if not freight.demands:
        return []
    runs = [
        (demand, run)
        for demand in freight.demands.values()
        for run in freight.runs(demand.route, demand.start, demand.end)
    ]
    runs.sort(key=lambda pair: pair[1][0].start)
    options = {
        (commodity, node): HaulOption(demand, run, engine)
        for commodity, engine in enumerate(freight.engines.values())
        for node, (demand, run) in enumerate(runs)
        if engine.fleet and demand.suits(engine) and run[-1].end + engine.buffer <= (freight.cycle or FOREVER)
    }
    context.job.report(Progress(stage="engines"))
    with context.time_share(TIME_SHARES.engine_relaxation):
        promising, bound = relax_engine_duties(freight, runs, options, context)
    best = None
    if promising:
        with context.time_share(TIME_SHARES.promising_engine_flow):
            best = _cheapest(EngineFlow(freight, [options[key] for key in sorted(promising)]), context)
    flow = EngineFlow(freight, list(options.values()))
    if not best or best.cost > bound + slack(best.cost):
        with context.time_share(TIME_SHARES.whole_engine_flow):
            found = _cheapest(flow, context)
        if found and (not best or found.cost < best.cost):
            best = found
    return decompose_into_duties(best.options if best else _any_timetable(flow, context.job))


def _cheapest(flow: EngineFlow, context: PlanningContext) -> _Timetable | None:
    model = flow.cheapest_timetable()
    values = solve_mip(model, context.job, context.clock, SEARCH.engine_mip_nodes).values
    return None if values is None else _Timetable(float(model.cost @ values), flow.chosen_options(values))


def _any_timetable(flow: EngineFlow, job: Job) -> list[HaulOption]:
    solution = solve_mip(flow.any_timetable(), job, job.clock, _NO_NODE_LIMIT)
    if solution.status == "infeasible":
        raise InputError(*_why_infeasible(flow, job))
    if solution.values is None:
        if not job.clock.expired:
            raise PluginError("the LP/MIP back end gave up on the timetable before the time limit")
        raise PluginError(
            "found no legal timetable by the time limit, so nothing was written. "
            "Raise --time-limit, add engines, or widen the demands' windows"
        )
    return flow.chosen_options(solution.values)


def _why_infeasible(flow: EngineFlow, job: Job) -> list[Fault]:
    """Relax the fleet, and then the slots too. The first relaxation that has a timetable names the cause."""
    solution = solve_mip(flow.fewest_extra_engines(), job, job.clock, SEARCH.engine_mip_nodes)
    if solution.values is not None:
        extra = flow.extra_engines(solution.values)
        lacking = ", ".join(f"{count:g} more of type {engine.id}" for engine, count in extra.items())
        return [Fault(f"too few to haul every demand; {lacking} would do", "engines")]
    solution = solve_mip(flow.fewest_shared_slots(), job, job.clock, SEARCH.engine_mip_nodes)
    if solution.values is not None:
        return list(_shared_slots(flow.chosen_options(solution.values)))
    if solution.status != "infeasible":
        return [Fault("no timetable hauls them all; a longer --time-limit may say why", "demands")]
    return [Fault("engines of each type cannot end where they start, under these engine_types", "demands")]


def _shared_slots(options: Sequence[HaulOption]) -> Iterator[Fault]:
    """One fault for each set of demands that share slots, which names the first of those slots."""
    takers = defaultdict(list)
    for demand, run, _ in options:
        for slot in run:
            takers[slot.id].append(demand.id)
    clashes = {tuple(demands): slot for slot, demands in reversed(takers.items()) if len(demands) > 1}
    for demands, slot_id in clashes.items():
        message = f"too few in the demands' windows; at best, {' and '.join(demands)} share one"
        yield Fault(message, "slots", value=slot_id)
