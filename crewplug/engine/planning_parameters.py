"""The tuning parameters of planning from scratch.

They trade time for the quality of a plan. None of them can make a plan illegal or a bound false.

Each class says what set its values. "By judgement" means that no measurement is on record that compares the
value with others. The values have been measured only all together, by `benchmarks/planning`.

Several values are multiples of the *cost scale*, which is about what one duty costs. The crew's search takes
it from the mean cost of its first columns.
"""

from typing import NamedTuple

from crewplug.model.times import HOUR


class DiveSchedule(NamedTuple):
    """How quickly a dive moves."""

    fixing_rate: float
    """Each step fixes at least this fraction of the duties, or of the trips, that are still open."""
    rounds: int
    """The most rounds of column generation after each step."""
    tolerance: float
    """Those rounds end when the relative gap of the relaxation is this small."""


class PlanningPricingParameters(NamedTuple):
    """How hard pricing looks for paths. All were chosen by judgement."""

    first_label_limit: int = 8
    """The labels that a node keeps at first. Column generation raises this where it pays."""
    largest_label_limit: int = 512
    """The labels that a node keeps in the last try to prove that no path has a negative reduced cost."""
    deadline_buckets: int = 32
    """The deadlines for which each node has a completion bound. More prune better, but take longer."""
    most_overlap: float = 1.0
    """A further path is returned only if its nodes are, on average, in at most this many cheaper ones."""
    fewest_paths: int = 2
    """Each pricing subproblem may return this many paths, however few are wanted in all."""
    members_per_batch: int = 3000
    """The size of one call of the kernel, in nodes. The clock is read only between calls."""
    members_per_thread: int = 1500
    """A further thread is used for each so many nodes."""
    batches_per_thread: int = 4
    """With several threads, batches are cut smaller until each thread gets about this many."""


class PlanningMasterParameters(NamedTuple):
    """The master, and the column generation that solves it. All were chosen by judgement."""

    # The master's rows, and the coordinate descent that solves its LP.

    step_size: float = 0.03
    """How far a dual moves for each unit by which its row is violated, in cost scales."""
    damping: float = 0.5
    """The part of that step which is taken after each sweep. A whole step makes the duals oscillate."""
    sweeps: int = 24
    """The sweeps over the columns between two rounds of pricing."""
    sweeps_per_active_set: int = 8
    """One sweep in this many visits all columns, and picks those that the other sweeps visit."""
    active_reduced_cost: float = 0.5
    """An unused column is picked if its reduced cost is below this many step sizes."""
    largest_path_value: float = 1000.0
    """A path's primal value is cut off here, so that a descent cannot run away."""
    time_unit: int = 8 * HOUR
    """The unit of rows about time. In it, a duty's coefficient is about 1, as it is in other rows."""
    soft_row_margin: float = 0.1
    """How far inside a base's limit on time a dive aims, in time units."""

    # Column generation. An *open row* is one that still needs some column, such as the cover row of a task
    # with no driver yet.

    open_rows_per_path: int = 2
    """A round of pricing asks for one path for each so many open rows."""
    fewest_paths: int = 20
    """It asks for at least this many."""
    unused_paths_per_row: int = 4
    """The pool keeps this many paths of value 0 for each open row."""
    further_unused_paths: int = 100
    """It keeps this many besides."""
    pool_overflow: float = 1.5
    """The pool is pruned only when it holds this many times as many."""
    promising_reduced_cost: float = 0.02
    """An unused column is handed to an exact LP or MIP if its reduced cost is below this, in cost scales."""
    least_violation_price: float = 1e-3
    """What the objective charges for each unit of a row's violation beyond the dual, in cost scales."""
    recent_dual_weight: int = 5
    """The duals of round `k` have the weight `min(1, this / k)` in the averaged duals."""
    rounds_between_checks: int = 25
    """At the root, the label limit and convergence are checked after this many rounds."""
    wide_label_factor: int = 4
    """That check, and the bound, price with this many times the label limit."""
    wide_label_gain: float = 1.5
    """The label limit grows if the check finds a reduced cost that is this many times as negative."""
    label_limit_growth: int = 2
    """The factor by which it then grows."""
    rounds_to_average: int = 10
    """Once the root has converged, the duals are averaged afresh over this many rounds."""
    averaged_tolerance_factor: int = 2
    """The averaged duals may miss the root's tolerance by this factor."""
    bound_tries: int = 4
    """The bound prices at most this often, and scales the duals down in between."""


class PlanningSearchParameters(NamedTuple):
    """The search for a plan. All were chosen by judgement, but for the two that cite the paper."""

    # The greedy plan.

    greedy_most_bases: int = 3
    """The bases that are tried for a duty's first task."""
    greedy_most_successors: int = 3
    """The tasks that are tried after each task, beside the next on its vehicle."""
    greedy_most_backtracks: int = 12
    """The search for one duty ends after this many."""
    greedy_break_after: float = 0.6
    """A duty looks for a break after this fraction of its longest stretch, so that it can reach a canteen."""

    # The root relaxation, LNS and the penalties on soft rows.

    rounds_before_first_plan: int = 15
    """The most rounds of column generation before the first dive."""
    root_rounds: int = 500
    """The most rounds at the root after that."""
    root_tolerance: float = 3e-4
    """The relative gap at which the root counts as solved."""
    neighbourhood_sizes: tuple[int, ...] = (8, 12, 18, 27, 40)
    """How many duties a neighbourhood frees."""
    size_limit_per_duty: int = 2
    """A size is used only if it is less than this many times the relaxation's duties, plus the next field."""
    size_limit_offset: int = 8
    """See `size_limit_per_duty`. It leaves even the smallest plan one size."""
    neighbourhood_rounds: int = 30
    """The most rounds of column generation in a neighbourhood before its dive."""
    uncovered_weight: int = 10
    """A neighbourhood starts from an uncovered task as it would from a duty of this reduced cost, in cost
    scales."""
    distance_noise: int = 2 * HOUR
    """The most that chance adds to the distance between two duties."""
    distance_of_another_place: int = 12 * HOUR
    """What is added to the distance between two events that are not at one place."""
    pool_mip_nodes: int = 200
    """The node limit of the MIP over the pool of columns."""
    least_penalty: float = 1
    """The least penalty for each unit by which a soft row is violated, in cost scales."""
    largest_penalty: float = 1e4
    """The most that the LNS raises it to."""
    penalty_growth: float = 1.03
    """Each neighbourhood multiplies it by this while the current plan violates a row, and else divides it."""
    penalty_over_duals: int = 2
    """After the root, it is at least this many times the largest dual of a soft row."""

    # The dives.

    dive_first_plan: DiveSchedule = DiveSchedule(fixing_rate=0.3, rounds=3, tolerance=0.01)
    """The quick dive that gives the search its first plan."""
    dive_from_root: DiveSchedule = DiveSchedule(fixing_rate=0.02, rounds=15, tolerance=0.002)
    """The careful dive from the solved root."""
    dive_in_neighbourhood: DiveSchedule = DiveSchedule(fixing_rate=0.1, rounds=6, tolerance=0.003)
    """The dive in one neighbourhood of the LNS."""
    dive_nearly_whole: float = 0.9
    """Every path with at least this primal value is fixed at once."""
    dive_negligible: float = 0.01
    """A dive ends when the primal values of all paths add up to less than this."""
    dive_candidates_per_path: int = 3
    """To fix `n` paths that share no task, a step looks at this many times `n`."""
    dive_steps_at_unit_rate: int = 4
    """At the fixing rate `r`, a dive is taken to need this many steps over `r`. It hurries by that."""
    dive_steps_at_unit_rate_with_options: int = 8
    """The same while departures are open, which are fixed before the duties."""
    dive_largest_fixing_rate: float = 0.5
    """The fixing rate of a dive in the greatest hurry."""
    dive_timetable_mip_nodes: int = 30
    """The node limit of the MIP that leads a dive out of an impossible timetable."""

    # Branch-and-price.

    branching_nearly_chosen: float = 0.8
    """A departure option of this value gets a branch of its own (Bach et al., section 5.3). Dives fix it."""
    branching_accepted_rise: float = 1e-4
    """A first child is followed at once if its bound is higher by at most this fraction (section 5.4)."""
    branching_most_rows: int = 1100
    """Larger masters get no branching, since the back end's LPs would gain less for their time than LNS."""
    branching_nodes_per_pass: int = 50
    """About this many nodes are solved in each pass of the search."""
    branching_paths_per_round: int = 200
    """A round of pricing at a node asks for this many paths."""
    branching_most_constraints: int = 120
    """The LP only grows, so it is built afresh once it holds more branching constraints than this."""
    branching_artificial_costs: tuple[float, ...] = (10, 1e3, 1e5)
    """The costs of artificial variables, tried in turn. They multiply the cost scale plus the largest cost
    of an explicit variable."""
    branching_leaf_mip_nodes: int = 1000
    """The node limit of the MIP at a leaf whose features are whole but whose columns are not."""

    # The timetable and engine duties of freight.

    engine_rounds: int = 150
    """The most rounds of column generation."""
    engine_tolerance: float = 1e-4
    """The relative gap at which they end."""
    engine_cost_scale_divisor: int = 3
    """The cost scale is the mean cost of hauling a demand, divided by this."""
    engine_mip_nodes: int = 200
    """The node limit of each flow MIP, except the last resort that looks for any timetable at all."""


class PlanningTimeShares(NamedTuple):
    """The most that each stage takes of the time that is left when it starts. All were chosen by judgement.

    A stage within another takes its share of what is left of the outer stage's time.
    """

    engines: float = 0.3
    """The timetable and engine duties. The next three stages lie within it."""
    engine_relaxation: float = 0.3
    """Column generation over engine duties."""
    promising_engine_flow: float = 0.3
    """The flow MIP over the options that column generation found promising."""
    whole_engine_flow: float = 0.5
    """The flow MIP over all options."""
    greedy: float = 0.65
    """The greedy plan."""
    sequential: float = 0.1
    """In an integrated run, the crew's search on the engines' own timetable."""
    integrated: float = 0.92
    """The search over departures and crew together. The rest goes to the crew on the final timetable."""
    first_dive: float = 0.2
    """The first dive. This stage and the next four lie within each search."""
    root: float = 0.3
    """Column generation at the root."""
    root_dive: float = 0.5
    """The dive from the root."""
    branching: float = 0.25
    """Branch-and-price, in one pass."""
    pool_mip: float = 0.2
    """The MIP over the pool, in one pass."""
    reserve_per_greedy_second: float = 0.5
    """For each second that the greedy plan took, this many are kept back to check and write the plan."""


PRICING = PlanningPricingParameters()
MASTER = PlanningMasterParameters()
SEARCH = PlanningSearchParameters()
TIME_SHARES = PlanningTimeShares()
