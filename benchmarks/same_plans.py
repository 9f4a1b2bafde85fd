"""Record the plans and bounds of seeded runs that end by themselves, or compare them with a record.

    python benchmarks/same_plans.py record FILE [--only PATTERN] [CASE]...
    python benchmarks/same_plans.py compare FILE [--only PATTERN] [CASE]...

Record before a change that should alter no plan, and compare after it. Every solver runs on small seeded
days, on the example and on each CASE folder. The time limit is never reached, so it decides nothing.
Arithmetic differs between processors and library versions, so a record holds only where it was made.
"""

import argparse
import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
sys.path.insert(0, str(ROOT / "tests"))

from crewplug.api import Clock, InputError, Job, PluginError, Problem, Progress  # noqa: E402
from crewplug.testing._random_weeks import random_freight, random_timetable  # noqa: E402
from crewplug_plugins.solvers import crewplug_solvers  # noqa: E402
from support.backends import backend_named  # noqa: E402
from support.planning import random_pay  # noqa: E402
from support.random_problems import random_bans, random_problem, random_terms  # noqa: E402

Figures = dict[str, Any]

NO_LIMIT = 100_000
SOLVERS = {record.name: record for record in crewplug_solvers()}
REPAIR_SEEDS = [*range(40), 83, 152, 173, 301]  # the last four need branching
SHORT_SEARCHES = {
    "CREWPLUG_CG__PATIENCE": "0",
    "CREWPLUG_INTEGRATED__PATIENCE": "0",
    "CREWPLUG_TABU__MAX_FAILURES": "3",
    "CREWPLUG_LAGRANGIAN__PATIENCE": "1",
    "CREWPLUG_LAGRANGIAN__MAX_ITERATIONS": "15",
    "CREWPLUG_ENUMERATE__MAX_TASKS": "3",
}
SHORTCUTS = {"soft_dominance": True, "longest_wait": 60, "column_age": 3, "stall_rounds": 5}


def digest(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:16]


def solved(problem: Problem, terms: list[Any], solver: str, seed: int, **options: Any) -> Figures:
    """`path` covers each cost and bound on the way, so it shows a change that happens to end alike."""
    record, path = SOLVERS[solver], list[Progress]()
    backend, clock = backend_named("highs"), Clock(NO_LIMIT)
    job = Job(problem=problem, terms=terms, backend=backend, clock=clock, seed=seed, report=path.append)
    try:
        solution = record.solve(job, record.options(**options))
    except (InputError, PluginError):
        return {"refused": True}
    departures = solution.departures and solution.departures.to_pylist()
    return {
        "plan": digest([solution.assignments.to_pylist(), solution.delays, solution.bases, departures]),
        "bounds": [solution.lower_bound, solution.timetable_bound, solution.model_bound],
        "stop_reason": solution.stop_reason,
        "path": digest([(step.cost, step.lower_bound) for step in path if step.stage != "compiling"]),
    }


def seeded_day(solver: str, seed: int, **options: Any) -> Figures:
    problem = random_problem(seed, further_rules=seed % 4 > 0)
    bans = random_bans(seed, whole_duty=seed % 10 == 0) if seed % 5 == 0 else []
    return solved(problem, random_terms(seed, problem) + bans, solver, seed, **options)


def seeded_week(make: Callable[[int], Problem], solver: str, seed: int) -> Figures:
    return solved(make(seed), random_pay(seed), solver, seed, patience=1)


def command(case: Path, solver: str) -> Figures:
    with TemporaryDirectory() as folder:
        flags = ["--solver", solver, "--time-limit", str(NO_LIMIT), "--export", "tables"]
        run = [sys.executable, "-m", "crewplug", "run", case, *flags]
        ended = subprocess.run(run, cwd=folder, env=os.environ | SHORT_SEARCHES, capture_output=True)
        if ended.returncode == 2:
            return {"refused": True}
        if ended.returncode:
            raise SystemExit(ended.stderr.decode())
        summary = json.loads(Path(folder, "out", "summary.json").read_text())
        plan = digest([Path(folder, "out", f"{name}.csv").read_text() for name in ("assignments", "duties")])
        return {"plan": plan} | {name: summary[name] for name in ("cost", "lower_bound", "stop_reason")}


def freight_week(solver: str, *flags: str) -> Figures:
    with TemporaryDirectory() as folder:
        generator = [sys.executable, ROOT / "examples" / "freight_week.py", folder]
        subprocess.run([*generator, "--demands", "16", "--engines", "3", *flags], check=True)
        return command(Path(folder), solver)


def runs(cases: list[Path]) -> Iterator[tuple[str, Callable[[], Figures]]]:
    repairing = [name for name, record in SOLVERS.items() if record.repairs]
    for seed in REPAIR_SEEDS:
        for solver in repairing:
            options = {"cg": {"patience": 2}, "tabu": {"max_failures": 20}}.get(solver, {})
            yield f"repair/seed-{seed}/{solver}", partial(seeded_day, solver, seed, **options)
        yield f"repair/seed-{seed}/shortcuts", partial(seeded_day, "cg", seed, patience=1, **SHORTCUTS)
    for solver in repairing:
        yield f"repair/example/{solver}", partial(command, ROOT / "examples" / "harbour", solver)
    for seed in range(30):
        yield f"planning/seed-{seed}/timetable", partial(seeded_week, random_timetable, "cg", seed)
        yield f"planning/seed-{seed}/sequential", partial(seeded_week, random_freight, "cg", seed)
        parking = partial(random_freight, parking=seed % 2 == 1)
        yield f"planning/seed-{seed}/integrated", partial(seeded_week, parking, "integrated", seed)
    yield "planning/week/cg", partial(freight_week, "cg")
    yield "planning/week/integrated", partial(freight_week, "integrated", "--window", "2")
    for case in cases:
        for solver in repairing:
            yield f"case/{case.name}/{solver}", partial(command, case.resolve(), solver)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("action", choices=["record", "compare"])
    parser.add_argument("file", type=Path)
    parser.add_argument("cases", type=Path, nargs="*")
    parser.add_argument("--only", default="*", help="a pattern for the runs' names, such as 'repair/*/cg'")
    given = parser.parse_intermixed_args()
    recorded = json.loads(given.file.read_text()) if given.file.exists() else {}
    chosen = {name: run for name, run in runs(given.cases) if fnmatch(name, given.only)}
    if given.action == "record":
        recorded |= {name: run() for name, run in chosen.items()}
        given.file.write_text(json.dumps(recorded, indent=1))
        print(f"recorded {len(chosen)} runs")
        return
    found = {name: run() for name, run in chosen.items() if name in recorded}
    differing = [name for name in found if found[name] != recorded[name]]
    for name in differing:
        print(f"{name}\n  recorded {recorded[name]}\n  now      {found[name]}")
    print(f"{len(found) - len(differing)} of {len(found)} recorded runs are the same")
    raise SystemExit(bool(differing) or not found)


if __name__ == "__main__":
    main()
