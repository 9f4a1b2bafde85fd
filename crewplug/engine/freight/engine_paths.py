"""The LP relaxation of TESP, by column generation over engine duties.

The master is (1) to (6) of Bach, Dollevoet and Huisman, section 4.1. The paper refers elsewhere for its
pricing. Here an engine duty is priced as a crew duty that may start and end anywhere, and whose only rule is
its buffer. A node is one run of a demand, and each type of engine is a commodity with one pricing subproblem.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from crewplug.engine.columns import columns_of
from crewplug.engine.freight.engine_flow import HaulOption
from crewplug.engine.kernels import NONE, Floats
from crewplug.engine.master.planning_features import FeatureIndex
from crewplug.engine.master.planning_master import PlanningMaster
from crewplug.engine.master.planning_rows import RowBuilder
from crewplug.engine.master.planning_subproblem import root_subproblem
from crewplug.engine.network.departure_options import slot_cliques
from crewplug.engine.network.duties import BAND
from crewplug.engine.network.planning_network import (
    ACCESS,
    FOREVER,
    NODE,
    PRICING_SUBPROBLEM,
    UNSET,
    PlanningNetwork,
    build_arcs,
    build_network,
)
from crewplug.engine.network.task_costs import DRIVE
from crewplug.engine.network.task_network import BREAK_RULE
from crewplug.engine.planning_parameters import SEARCH
from crewplug.engine.search.planning_column_generation import PlanningRelaxation, RelaxationStart
from crewplug.engine.search.planning_context import PlanningContext
from crewplug.model.planning.freight import Demand, Freight, Run
from crewplug.model.rules.options import UNLIMITED

OptionKey = tuple[int, int]  # the numbers of a type of engine and of a run


def relax_engine_duties(
    freight: Freight,
    runs: Sequence[tuple[Demand, Run]],
    options: Mapping[OptionKey, HaulOption],
    context: PlanningContext,
) -> tuple[set[OptionKey], float]:
    """The options that promising engine duties use, and a lower bound. `runs` is in order of departure."""
    master = _master(freight, runs, options)
    if not (root := root_subproblem(master)):
        return set(), 0
    relaxation = PlanningRelaxation(root, context, _warm_start(freight, options, len(master.rows)))
    relaxation.generate_columns(SEARCH.engine_rounds, SEARCH.engine_tolerance)
    duties = relaxation.promising_columns()
    used = zip(duties.duty[duties.owners()].tolist(), duties.steps.tolist(), strict=True)
    return set(used), relaxation.lower_bound(np.inf)


def _warm_start(freight: Freight, options: Mapping[OptionKey, HaulOption], row_count: int) -> RelaxationStart:
    """Each demand's dual starts at the cost of its cheapest option, with an even part of an engine's cost."""
    demands_per_engine = len(freight.demands) / min(len(freight.demands), _fleet(freight))
    costs = [option.cost + option.engine.cost / demands_per_engine for option in options.values()]
    duals, row_of = np.zeros(row_count), _demand_rows(freight)
    duals[: len(row_of)] = np.inf
    for option, cost in zip(options.values(), costs, strict=True):
        duals[row_of[option.demand]] = min(duals[row_of[option.demand]], cost)
    cost_scale = float(np.mean(costs)) / SEARCH.engine_cost_scale_divisor or 1
    return RelaxationStart(columns_of([]), np.zeros(0), duals, cost_scale)


def _fleet(freight: Freight) -> int:
    return sum(engine.fleet for engine in freight.engines.values())


def _demand_rows(freight: Freight) -> dict[Demand, int]:
    return {demand: row for row, demand in enumerate(freight.demands.values())}


def _master(
    freight: Freight, runs: Sequence[tuple[Demand, Run]], options: Mapping[OptionKey, HaulOption]
) -> PlanningMaster:
    costs = np.full((len(freight.engines), len(runs), 2), np.inf)  # an engine never rides
    for (commodity, node), option in options.items():
        costs[commodity, node, DRIVE] = option.cost
    slots = [run for _, run in runs]
    network, rows, row_of = _network(freight, slots, costs), RowBuilder(), _demand_rows(freight)
    features, nodes = FeatureIndex.of(0, network), np.arange(len(runs))
    hauls = features.step(nodes, DRIVE)
    rows.add(len(row_of), 1, 1)  # (2): each demand is hauled once
    rows.put([row_of[demand] for demand, _ in runs], hauls)
    rows.add_sums((hauls[list(clique)] for clique in slot_cliques(slots)), -np.inf, 1)  # (4)
    origins, destinations = network.nodes["origin"], network.nodes["destination"]
    for commodity, engine in enumerate(freight.engines.values()):
        balance = rows.add(1 + max(origins.max(), destinations.max()), 0, 0)  # (3), by station
        rows.put(balance[origins], features.opening(commodity, nodes))
        rows.put(balance[destinations], features.closing(commodity, nodes), -1)
        rows.put(rows.add(1, upper=engine.fleet), features.pricing_subproblems + commodity)  # (5)
    return PlanningMaster(
        network,
        features,
        *rows.build(),
        variable_costs=np.zeros(0),
        trip_of_option=np.zeros(0, np.int64),
        trip_of_task=np.full(len(runs), NONE),
        most_paths=_fleet(freight),
    )


def _network(freight: Freight, runs: Sequence[Run], task_costs: Floats) -> PlanningNetwork:
    names = dict.fromkeys(name for run in runs for name in (run[0].from_location, run[-1].to_location))
    place = {name: number for number, name in enumerate(names)}
    nodes = np.zeros(len(runs), NODE)
    nodes["task"] = np.arange(len(runs))
    nodes["start"], nodes["end"] = [run[0].start for run in runs], [run[-1].end for run in runs]
    nodes["origin"] = [place[run[0].from_location] for run in runs]
    nodes["destination"] = [place[run[-1].to_location] for run in runs]
    nodes["origin_walk"] = nodes["destination_walk"] = UNSET

    engines = list(freight.engines.values())
    access = np.zeros((len(engines), len(runs)), ACCESS)
    # All duties start at one time, so that the cheapest label on a node dominates every other.
    access["leaves"], access["returns"] = nodes["start"].min(), nodes["end"]
    pricing = np.zeros(len(engines), PRICING_SUBPROBLEM)
    pricing["commodity"] = pricing["profile"] = np.arange(len(engines))
    pricing["fixed_cost"] = [engine.cost for engine in engines]
    pricing["min_connection"] = [engine.buffer for engine in engines]
    pricing["opens_from"], pricing["closes_after"], pricing["meal"] = -FOREVER, -FOREVER, UNSET
    for name in ("opens_before", "closes_by", "max_without_break", "max_duty", "max_wait", "max_driving"):
        pricing[name] = UNLIMITED
    staying_in_place = {(number, number): 0 for number in place.values()}
    return build_network(
        nodes,
        build_arcs(nodes, staying_in_place, UNLIMITED),
        access=access,
        pricing_subproblems=pricing,
        bands=np.zeros(0, BAND),
        break_rules=np.zeros(0, BREAK_RULE),
        task_costs=task_costs,
    )
