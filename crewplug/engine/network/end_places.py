"""Finds out whether the usual dominance rule is safe under `may_end_elsewhere`. This is crewplug's own.

Under that rule, only a duty that cannot get home may end at another place. If that costs less than going
home, a label with less time left can end more cheaply than one with more. Exact pricing then needs a stricter
rule of dominance: see `pricing/labels.py`.
"""

import numpy as np

from crewplug.engine.network.duties import END, LENGTH, DutyTable
from crewplug.engine.network.task_network import Places
from crewplug.model.problem import Problem, limits_of


def may_gain_by_ending_elsewhere(problem: Problem, duty_table: DutyTable, places: Places) -> bool:
    """Return whether going home could cost any duty more than ending elsewhere does."""
    if not problem.rules.may_end_elsewhere:
        return False
    records, bands = duty_table.records[:-1], duty_table.bands
    home = records["home"]
    owner = np.repeat(np.arange(len(records)), np.diff(duty_table.records["first_band"]))
    transfer_cost = places.closing_cost.max(axis=0, initial=0, where=places.linked)[home]
    longest_travel = places.travel.max(axis=0, initial=0)[home]

    limit = np.where(bands["measure"] == END, records["latest_end"][owner], limits_of(problem).max_duty)
    seconds = np.minimum(longest_travel[owner], limit - bands["at"])
    grows_with_time = np.isin(bands["measure"], (END, LENGTH)) & (bands["sign"] > 0) & (seconds > 0)
    time_cost = np.where(grows_with_time, bands["fixed"] + bands["per_second"] * seconds, 0)
    skipping_cost = (
        records["skipped_break_cost"] * problem.rules.skippable_breaks * bool(problem.rules.breaks)
    )
    most_for_going_home = transfer_cost + np.bincount(owner, time_cost, len(records)) + skipping_cost
    return bool((most_for_going_home > records["other_end_cost"]).any())
