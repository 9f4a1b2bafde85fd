"""The relaxation of TESP (1-6), by column generation over engine duties."""

from collections.abc import Sequence

import numpy as np

from crewplug.engine.columns import columns_of
from crewplug.engine.freight.engine_flow import Option
from crewplug.engine.kernels import NONE, Floats
from crewplug.engine.master.planning_features import Features
from crewplug.engine.master.planning_rows import RowBuilder
from crewplug.engine.master.planning_subproblem import NOTHING, Model
from crewplug.engine.network.departure_options import sharing_a_slot
from crewplug.engine.network.duties import BAND
from crewplug.engine.network.planning_network import (
    FOREVER,
    NODE,
    SPLIT,
    TRIP,
    UNSET,
    Network,
    build_network,
    link,
)
from crewplug.engine.network.task_costs import DRIVE
from crewplug.engine.network.task_network import BREAK_RULE
from crewplug.engine.pricing.planning_pricer import Tools
from crewplug.engine.search.planning_column_generation import Relaxation, Start
from crewplug.model.planning.freight import Demand, Freight, Run
from crewplug.model.rules.options import UNLIMITED

_ROUNDS, _TOLERANCE = 150, 1e-4


def relax_engines(
    freight: Freight, runs: Sequence[tuple[Demand, Run]], options: dict[tuple[int, int], Option], tools: Tools
) -> tuple[set[tuple[int, int]], float]:
    """The options in the promising columns, and the bound."""
    if not (part := _model(freight, runs, options).whole()):
        return set(), 0
    hauls_each = len(freight.demands) / min(
        len(freight.demands), sum(engine.fleet for engine in freight.engines.values())
    )
    scale = (
        float(np.mean([option.cost + option.engine.cost / hauls_each for option in options.values()])) / 3
        or 1
    )
    duals, row_of = (
        np.zeros(len(part.model.rows)),
        {demand: row for row, demand in enumerate(freight.demands.values())},
    )
    duals[: len(row_of)] = np.inf
    for option in options.values():
        row = row_of[option.demand]
        duals[row] = min(duals[row], option.cost + option.engine.cost / hauls_each)
    relaxation = Relaxation(part, tools, Start(columns_of([]), np.zeros(0), duals, scale))
    relaxation.run(_ROUNDS, _TOLERANCE)
    columns = relaxation.promising()
    return set(
        zip(columns.duty[columns.owners()].tolist(), columns.steps.tolist(), strict=True)
    ), relaxation.bound(np.inf)


def _model(
    freight: Freight, runs: Sequence[tuple[Demand, Run]], options: dict[tuple[int, int], Option]
) -> Model:
    costs = np.full((len(freight.engines), len(runs), 2), np.inf)
    for (group, node), option in options.items():
        costs[group, node, DRIVE] = option.cost
    network, rows = _network(freight, [run for _, run in runs], costs), RowBuilder()
    features, nodes = Features.of(0, network), np.arange(len(runs))
    hauled, number = (
        features.step(nodes, DRIVE),
        {demand: row for row, demand in enumerate(freight.demands.values())},
    )
    rows.put(rows.add(len(number), 1, 1)[[number[demand] for demand, _ in runs]], hauled)
    rows.add_sets((hauled[list(users)] for users in sharing_a_slot([run for _, run in runs])), -np.inf, 1)
    origins, destinations = network.nodes["origin"], network.nodes["destination"]
    for group, engine in enumerate(freight.engines.values()):
        balance = rows.add(1 + max(origins.max(), destinations.max()), 0, 0)
        rows.put(balance[origins], features.opens + group * features.nodes + nodes)
        rows.put(balance[destinations], features.closes + group * features.nodes + nodes, -1)
        rows.put(rows.add(1, upper=engine.fleet), features.splits + group)
    fleet = sum(engine.fleet for engine in freight.engines.values())
    return Model(network, features, *rows.build(), np.zeros(0), NOTHING, np.full(len(runs), NONE), fleet)


def _network(freight: Freight, runs: Sequence[Run], costs: Floats) -> Network:
    """An engine duty is a crew duty that may start and end anywhere, and has its buffer as its only rule."""
    names = dict.fromkeys(name for run in runs for name in (run[0].from_location, run[-1].to_location))
    place = {name: number for number, name in enumerate(names)}
    nodes = np.array(
        [
            (
                n,
                run[0].start,
                run[-1].end,
                place[run[0].from_location],
                place[run[-1].to_location],
                UNSET,
                UNSET,
            )
            for n, run in enumerate(runs)
        ],
        NODE,
    )
    trips, splits = np.zeros((len(freight.engines), len(runs)), TRIP), np.zeros(len(freight.engines), SPLIT)
    # When a duty starts does not matter, so each node needs one label.
    trips["leaves"], trips["returns"] = nodes["start"].min(), nodes["end"]
    splits["group"] = splits["profile"] = np.arange(len(splits))
    splits["cost"], splits["min_connection"] = np.array(
        [(engine.cost, engine.buffer) for engine in freight.engines.values()]
    ).T
    splits["opens_from"], splits["closes_after"], splits["meal"] = -FOREVER, -FOREVER, UNSET
    for name in ("opens_before", "closes_by", "max_without_break", "max_duty", "max_wait", "max_driving"):
        splits[name] = UNLIMITED
    arcs = link(nodes, {(number, number): 0 for number in place.values()}, UNLIMITED)
    return build_network(
        nodes,
        arcs,
        trips=trips,
        splits=splits,
        bands=np.zeros(0, BAND),
        break_rules=np.zeros(0, BREAK_RULE),
        task_costs=costs,
    )
