"""The cases of a folder, with what its `targets.csv` knows of each."""

import tomllib
from pathlib import Path
from typing import NamedTuple

from networks import read_rows

_TOLERANCE = 0.01


class Target(NamedTuple):
    path: Path
    seconds: float
    best_cost: float
    near_cost: float  # within 1% of the best, counted without its uncovered tasks
    lp_bound: float | None

    @property
    def kind(self) -> str:
        return self.path.name.partition("-")[0]


def read_targets(cases: Path) -> dict[str, Target]:
    targets = {}
    for row in read_rows(cases / "targets.csv"):
        path, best = cases.resolve() / row["case"], float(row["best_cost"])
        penalty = tomllib.loads((path / "crewplug.toml").read_text())["cost"]["weights"]["uncovered"]
        near = best + _TOLERANCE * (best - penalty * int(row["uncovered"]))
        bound = float(row["lp_bound"]) if row["lp_bound"] else None
        targets[row["case"]] = Target(path, float(row["seconds"]), best, near, bound)
    return targets
