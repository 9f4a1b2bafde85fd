"""The tuning constants of the repair engine, in five classes with one default instance each.

None of them decides whether a plan is legal or a bound is true. They trade time against the quality of plans
and bounds. The options that users set are elsewhere, in `crewplug_plugins.solvers.options`.

Each field says what set its value. "By judgement" means that no measurement of other values is on record.
The defaults were measured only as a whole: see docs/developers/figures.md. `benchmarks/same_plans.py` shows
whether a change alters any plan.

Amounts of cost are given in *units*. A unit is `Instance.unit`, the typical cost of one small change, so the
same values serve weights of any scale. The *scale* of a dual is defined by `RestrictedMaster.dual_scales`.
"""

from typing import NamedTuple


class PricingParameters(NamedTuple):
    """The network, and the search in it for columns."""

    # The network.

    max_places_with_own_queues: int = 2
    """Places that the same transfers reach share a queue if there are more than this many. A shared queue
    adds a wait node to each task that it feeds, so it must save many arcs. By judgement."""

    # The labelling algorithm, and how threads share it.

    quick_beam_width: int = 4
    """Quick pricing keeps this many labels at each task and in each queue. By judgement."""
    columns_per_duty: int = 3
    """One call returns at most this many columns for a duty. By judgement."""
    max_labels: int = 1 << 20
    """A thread has memory for this many labels. The bound allows for any that do not fit. By judgement."""
    max_labels_under_strict_dominance: int = 20_000
    """Where only equal resources dominate (see `labels.py`), a duty gets this many labels before the usual
    rule takes over. The bound allows for the labels that are then dropped. By judgement."""
    max_batch_size: int = 16
    """The completion bounds of this many duties are computed at once. By judgement of what fits the cache."""
    batch_multiple: int = 8
    """A batch is rounded up to a multiple of this, so that its loops use whole vectors. By judgement."""
    max_completion_bounds: int = 1 << 23
    """Batches shrink until a thread holds at most this many bounds for wait nodes: 64 MB. By judgement."""
    duties_per_thread: int = 8
    """A call uses one more thread for each this many duties. By judgement."""
    tasks_per_call: int = 200_000
    """Quick pricing returns to Python, and so sees the clock, once its batches have passed over this many
    tasks. By judgement: it takes some hundredths of a second."""
    max_enumerated_per_chunk: int = 20_000
    """Depth-first enumeration returns to Python after this many columns. By judgement."""
    max_enumeration_steps: int = 5_000_000
    """It also returns after trying this many extensions. By judgement."""
    spare_listing_nodes: int = 200
    """The k-best search gets this many nodes beyond its allowance for each column. By judgement."""

    # Terms on whole duties. An evaluation is one call of those terms, which run in Python.

    whole_duty_columns_per_duty: int = 3
    """One call returns at most this many columns for a duty. By judgement."""
    whole_duty_quick_evaluations: int = 2
    """While searching, a duty may have this many new columns of the k-best list evaluated. By judgement."""
    whole_duty_proof_evaluations: int = 4000
    """For a bound, all duties together share this many evaluations. By judgement."""
    whole_duty_max_evaluations_per_duty: int = 500
    """No duty gets more of those than this. By judgement."""
    whole_duty_listed_per_evaluation: int = 4
    """This many columns are listed for each evaluation allowed, since known ones are free. By judgement."""
    whole_duty_nodes_per_column: int = 24
    """The k-best search gets memory for this many nodes for each column to be listed. By judgement."""
    whole_duty_max_cached: int = 200_000
    """The cache of evaluations is emptied when it reaches this size. By judgement."""


class MasterParameters(NamedTuple):
    """The restricted master, and the column generation that solves it."""

    # The objective.

    breach_penalty_factor: int = 10
    """The search's penalty for a broken rule, as a multiple of the largest single charge. By judgement."""
    units_per_uncovered_task: int = 10_000
    """If small changes are free, the unit is the largest penalty for a task divided by this. By judgement."""

    # The proximal dual update. Amounts are for a step size of 1, and grow with it.

    max_rise_in_units: float = 1 / 32
    """One update may raise a dual by this many units, plus the next field's amount. By judgement."""
    max_rise_of_scale: float = 0.1
    """One update may also raise a dual by this fraction of its scale. By judgement."""
    proximal_weight_in_units: float = 1 / 16
    """A row that is violated by 1 moves its dual by this many units, plus the next field's. By judgement."""
    proximal_weight_of_scale: float = 0.05
    """Such a row also moves its dual by this fraction of the dual's scale. By judgement."""
    shortlist_margin_in_units: float = 1 / 12
    """A column is tried if its reduced cost is within this of a column in use, at any step size.
    By judgement."""
    sweeps: int = 40
    """One update passes over the duties this many times. By judgement."""
    sweeps_per_centre: int = 5
    """The proximal centres move to the duals after this many sweeps. By judgement."""
    sweeps_per_shortlist: int = 10
    """The shortlists of columns are drawn up again after this many sweeps. By judgement."""
    max_cap_step_size: int = 4
    """The dual of the cap on changed duties never moves with a larger step size than this. By judgement."""
    cap_violation_for_full_step: int = 2
    """That dual takes its full step once the cap is missed by this many duties. By judgement."""
    min_duties_for_column_limit: int = 64
    """A master with fewer duties may hold as many columns as one with this many. By judgement."""
    column_limit_slack: float = 1.2
    """Columns are dropped only once they exceed their limit by this factor. By judgement."""

    # The loop of dual updates and pricing, and its control of the step size.

    max_root_rounds: int = 1000
    """One call of `Search.relax` takes at most this many rounds. By judgement."""
    max_step_size: int = 100
    """The step size stays between 1 and this. By judgement."""
    step_factor: float = 1.25
    """The step size is multiplied by this after a round that gains, and else divided by it. By judgement."""
    step_cut: float = 1.5
    """It is divided by this when the duals have run ahead of pricing. By judgement."""
    max_pricing_gap: float = 0.1
    """The duals have run ahead if pricing takes more than this fraction off the master's value.
    By judgement."""
    tolerance: float = 2e-4
    """A round is stable if the estimate's change and the pricing gap are within this fraction of the cost.
    By judgement."""
    stable_rounds: int = 4
    """Column generation has converged after this many stable rounds in a row. By judgement."""
    fraction_priced: float = 0.25
    """A round prices at most this fraction of the duties, so that they do not all chase the same tasks.
    By judgement."""
    min_priced: int = 64
    """A round may always price this many duties. By judgement."""
    max_pricing_interval: int = 6
    """A duty for which pricing keeps failing is due again after at most this many rounds. By judgement."""
    columns_kept_per_duty: int = 15
    """The master keeps this many columns for each duty, on average. By judgement."""


class SearchParameters(NamedTuple):
    """The search for a legal plan."""

    # Making the first plan, and restoring feasibility.

    first_plan_seconds: float = 0.15
    """The greedy first plan gets this long even if starting up has used the whole time limit. Being a moment
    late is better than leaving every disrupted duty empty. By judgement."""
    restoring_seconds: float = 0.3
    """Restoring feasibility gets this long even if the time limit has passed. By judgement."""
    max_lost_rides: int = 2
    """A duty that has lost the driver of a ride more often than this may ride no more. By judgement."""
    max_reversions: int = 5
    """Restoring fails once one duty was put back to its original work more often than this. By judgement."""
    lock_relaxation_time: float = 0.25
    """If the first plan breaks a lock, the first relaxation gets this fraction of the time. By judgement."""

    # The diving heuristic.

    dive_first_step_size: int = 1
    """A dive starts with the smallest dual step. Fixing columns uncovers many tasks at once, and large steps
    make every duty chase them. That was seen, with many absences, at the earlier value of 4."""
    dive_integral_value: float = 0.999
    """A primal value of at least this counts as 1. By judgement."""
    dive_always_fixed_value: float = 0.9
    """A candidate column with at least this primal value is fixed, whatever the quota. By judgement."""
    dive_fraction_fixed: float = 0.1
    """The quota: a step fixes this fraction of the fractional candidates. By judgement."""
    dive_min_noise_factor: float = 0.9
    """Candidates are ranked by primal value, times a random factor between this and 1. By judgement."""
    dive_min_rounds: int = 5
    """Reoptimising after a step takes at least this many rounds of column generation. By judgement."""
    dive_max_rounds: int = 40
    """It takes at most this many. By judgement."""
    dive_hurried_rounds: int = 4
    """Short of time, it takes this many, and only then do the steps grow. Fixing most candidates at once was
    seen to leave hundreds of tasks uncovered. The number itself is by judgement."""
    dive_max_cover_shortfall: float = 0.3
    """Reoptimising may end once less than this many tasks' worth of cover is missing. By judgement."""

    # Large neighbourhood search. The size of a neighbourhood is its number of duties.

    lns_first_size: int = 16
    """A pass starts with this size, or with half of the duties if that is less. By judgement."""
    lns_last_size_fraction: float = 1 / 3
    """A pass ends at this fraction of the duties. Beyond it, another pass was seen to gain more for its time,
    but no figures are on record."""
    lns_last_size_range: tuple[int, int] = (48, 200)
    """That last size is kept within this range. By judgement."""
    lns_growth_after_failure: float = 1.15
    """The size grows by this factor after a neighbourhood that was solved in vain. By judgement."""
    lns_growth_after_pruning: float = 1.05
    """It grows by this after one whose relaxation ruled out a gain, which is quick. By judgement."""
    lns_first_step_size: int = 4
    """The dual step size with which a neighbourhood's column generation starts. By judgement."""
    lns_max_rounds: int = 30
    """A neighbourhood gets at most this many rounds of column generation before its dive. By judgement."""
    lns_mip_columns: int = 400
    """A neighbourhood's MIP holds this many columns beside those of the plan. By judgement."""
    lns_mip_nodes: int = 50
    """The back end may search this many nodes of that MIP. By judgement."""
    lns_unused_column_weight: float = 0.1
    """In choosing related duties, a column weighs its primal value plus up to this much. By judgement."""
    lns_reduced_cost_decay_in_units: float = 0.2
    """That extra weight falls by a factor of e for each this much of reduced cost. By judgement."""
    lns_min_loss_in_units: float = 1e-3
    """Every duty counts as losing this much against the bound, so any can be drawn. By judgement."""


class MethodParameters(NamedTuple):
    """The methods beside `cg`. The settings that their papers give are options of the solvers."""

    # The long-term memory of tabu search. The paper has none.

    tabu_urgency_per_pick: float = 0.2
    """Each time that a task is picked, its weight rises by this fraction of its penalty. By judgement."""
    tabu_urgency_decay: float = 0.998
    """That extra weight is multiplied by this in every iteration. By judgement."""

    # Huisman's method.

    lagrangian_step_in_units: float = 0.05
    """A multiplier's first subgradient step is this many units, plus the next field's. By judgement."""
    lagrangian_step_of_scale: float = 0.02
    """That step also holds this fraction of the multiplier's scale. By judgement."""
    lagrangian_max_rise_in_units: float = 0.5
    """One optimisation may raise a multiplier by this many units, plus the next field's. By judgement."""
    lagrangian_max_rise_of_scale: float = 0.3
    """It may also raise it by this fraction of its scale. By judgement."""
    lagrangian_momentum: float = 0.9
    """The weight of the last direction in the next, since plain subgradients zigzag. By judgement."""
    lagrangian_min_subgradient: float = -2.0
    """A row's subgradient is cut off here, however many duties cover its task. By judgement."""
    lagrangian_iterations_before_halving: int = 15
    """The step is halved after this many iterations with no better value. By judgement."""
    lagrangian_iterations_per_call: int = 1000
    """The kernel returns to Python, and so sees the clock, after this many iterations. By judgement."""
    lagrangian_cap_step_size: int = 4
    """The step size for the dual of the cap on changed duties. By judgement."""
    lagrangian_generation_time: float = 0.5
    """Column generation gets at most this fraction of the time. By judgement."""
    lagrangian_nodes_per_look_alike: int = 20
    """The k-best search gets memory for this many nodes for each look-alike. By judgement."""
    lagrangian_pool_columns_per_duty: int = 5
    """One selection takes at most this many of a duty's look-alikes. By judgement."""
    lagrangian_min_pool_gain_in_units: float = 0.5
    """Selection from the pool ends once it could gain no more than this. By judgement."""
    lagrangian_duties_per_batch: int = 64
    """This many duties are priced before the new columns are counted. By judgement."""
    lagrangian_columns_kept_per_duty: int = 20
    """The master keeps this many columns for each duty, on average. By judgement."""
    lagrangian_fraction_fixed: float = 0.1
    """After each greedy cover, this fraction of its changed duties is fixed. By judgement."""
    lagrangian_min_noise_factor: float = 0.9
    """The greedy cover ranks duties by primal value, times a random factor between this and 1.
    By judgement."""
    lagrangian_rounds_after_fixing: int = 3
    """Multipliers and pricing alternate this often after each fixing. By judgement."""

    # Enumeration, live recovery and retiming.

    enumeration_columns_per_duty: int = 5
    """Pricing from the list of all duties returns this many columns for a duty. By judgement."""
    recovery_max_tasks: int = 40
    """One of recovery's first columns holds at most this many tasks. By judgement."""
    recovery_first_columns: int = 30
    """A driver joins the recovery with this many columns. By judgement."""
    recovery_min_extended_period: int = 30
    """A recovery period that is extended lasts at least this many minutes. By judgement."""
    recovery_growth_divisor: int = 2
    """If no further driver gains at the duals, as many join as have joined, divided by this. By judgement."""
    retiming_delays: int = 5
    """Retiming tries this many delays, evenly spaced up to `max_delay`. By judgement."""
    retiming_relaxation_time: float = 0.5
    """The relaxation gets this fraction of the time for each delay. By judgement."""


class ExplanationParameters(NamedTuple):
    """The reasons and remedies for uncovered tasks."""

    priority_factor: int = 100
    """Pricing for one task ranks its aims by rewards, each this many times the next. By judgement."""
    max_duties_named: int = 3
    """A reason names at most this many duties that could drive the task. By judgement."""
    max_remedies: int = 3
    """A task gets at most this many remedies that relax a rule. By judgement."""
    max_minutes: int = 120
    """A remedy widens a limit by at most this many minutes. By judgement."""
    first_minutes_without_break: int = 30
    """`max_without_break` is widened by this much before it is widened fully. By judgement."""
    cost_per_minute_over: int = 100
    """Pricing pays this for each minute beyond a true limit, so that it asks for few. By judgement."""
    minutes_for_other_grants: int = 60
    """In ranking remedies, a skipped break or a waived qualification counts as this long. By judgement."""


PRICING = PricingParameters()
MASTER = MasterParameters()
SEARCH = SearchParameters()
METHODS = MethodParameters()
EXPLANATION = ExplanationParameters()
