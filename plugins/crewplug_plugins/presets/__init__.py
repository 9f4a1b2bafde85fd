"""The built-in presets. Each is a config that sets the rules, the cost model and the solver of one paper.

A rule for which the paper gives no figure is left to the user.
"""

from collections.abc import Iterator
from typing import Any

from crewplug.api import Preset, hookimpl

_ABSENCES: dict[str, Any] = {
    "solver": "tabu",
    "cost": {"models": ["overtime-bands"]},
    "rules": {"min_break": 60, "breaks": [{"over": 300, "count": 1}], "min_rest": 660},
}
_TRACK_WORKS: dict[str, Any] = {
    "solver": "lagrangian",
    "cost": {"models": ["track-works"]},
    "rules": {
        "min_connection": 15,
        "min_break": 30,
        "max_early_start": 30,
        "max_overtime": 30,
        "extra_duties": 1,
    },
}
_LIVE_RECOVERY: dict[str, Any] = {
    "solver": "recovery",
    "rules": {"recovery_period": 180, "fixed_start": True},
}
_TRAM: dict[str, Any] = {
    "solver": "cg",
    "cost": {"models": ["tram"]},
    "rules": {
        "sign_on": 0,
        "sign_off": 0,
        "min_connection": 10,
        "min_break": 15,
        "max_without_break": 255,
        "breaks": [{"over": 360, "count": 2}],
        "max_early_start": 0,
        "max_overtime": 60,
        "fixed_start": True,
        "transfer_is_break": True,
    },
    "cg": {"soft_dominance": True, "longest_wait": 120, "stall_rounds": 40, "stall_gain": 50},
}


@hookimpl
def crewplug_presets() -> Iterator[Preset]:
    for name, summary, settings in (
        ("absences", "absent drivers the day before, after Yu et al.", _ABSENCES),
        ("track-works", "a timetable changed by track works, after Huisman", _TRACK_WORKS),
        ("live-recovery", "back on plan within three hours, after Rezanova and Ryan", _LIVE_RECOVERY),
        ("tram", "disrupted trams, after van Dockum", _TRAM),
    ):
        yield Preset(name, summary, api_version=1, settings=settings)
