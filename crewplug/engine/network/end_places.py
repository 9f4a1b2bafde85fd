"""Whether a driver can gain by having too little time left to get home."""

import numpy as np

from crewplug.engine.network.duties import END, LENGTH, Crews
from crewplug.engine.network.task_network import Places
from crewplug.model.problem import Problem, limits_of


def may_gain_by_ending_elsewhere(problem: Problem, crews: Crews, places: Places) -> bool:
    """Only a duty that cannot get home may end elsewhere. If that can be cheaper, fresher is not better."""
    if not problem.rules.may_end_elsewhere:
        return False
    records, bands = crews.records[:-1], crews.bands
    home, owner = records["home"], np.repeat(np.arange(len(records)), np.diff(crews.records["first_band"]))
    fare = places.closing_cost.max(axis=0, initial=0, where=places.linked)[home]
    longest_way = places.travel.max(axis=0, initial=0)[home]

    limit = np.where(bands["measure"] == END, records["latest_end"][owner], limits_of(problem).max_duty)
    seconds = np.minimum(longest_way[owner], limit - bands["at"])
    rises = np.isin(bands["measure"], (END, LENGTH)) & (bands["sign"] > 0) & (seconds > 0)
    rise = np.where(rises, bands["fixed"] + bands["per_second"] * seconds, 0)
    skipping = records["skip_cost"] * problem.rules.skippable_breaks * bool(problem.rules.breaks)
    return bool((fare + np.bincount(owner, rise, len(records)) + skipping > records["away_cost"]).any())
