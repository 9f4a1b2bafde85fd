"""Every benchmark of repair. Prints Markdown tables. Start it with `./dev bench CASES`.

CASES holds `targets.csv` and the cases that it lists, each named KIND-SIZE. Each measurement is kept as a
file, so the same command goes on where it stopped. Delete a file to measure it again.
"""

import json
import sys
from argparse import ArgumentParser
from collections.abc import Callable, Iterator
from fnmatch import fnmatch
from functools import partial
from pathlib import Path

from measuring import CREWPLUG, Figures, execute, run, script
from networks import Tables, chained, thinned, with_absences
from tables import report
from targets import Target, read_targets

Measurements = Iterator[tuple[str, Callable[[], Figures]]]

SEEDS = range(3)
KIND_IN_PAPER = {"tabu": "regional", "enumerate": "regional", "recovery": "metro", "lagrangian": "national"}
PROOF_TIME_FACTOR, OTHERS_TIME_FACTOR = 3, 5
CPSAT_SECONDS = 300
KINDS_FOR_CSPY = ("regional", "metro", "tram")  # the graphs of larger ones take minutes and gigabytes
GROWTH = {"0.1": partial(thinned, every=10), "1": dict, "10": partial(chained, copies=10)}
GROWTH_SECONDS = 300
ONE_ABSENT_DRAWS, ONE_ABSENT_LIMITS = range(5), (3, 60)
MANY_ABSENT = {"national": 50, "manhattan": 120}


def of_solvers(targets: dict[str, Target]) -> Measurements:
    for name, target in targets.items():
        for seed in SEEDS:
            yield f"solver/cg/{name}/{seed}", partial(run, target.path, target.seconds, "--seed", seed)
            if target.lp_bound == target.best_cost:
                limit = PROOF_TIME_FACTOR * target.seconds
                yield f"proof/{name}/{seed}", partial(run, target.path, limit, "--seed", seed)
        for solver in (solver for solver, kind in KIND_IN_PAPER.items() if kind == target.kind):
            limit = OTHERS_TIME_FACTOR * target.seconds
            yield f"solver/{solver}/{name}/0", partial(run, target.path, limit, "--solver", solver)


def of_other_disruptions(by_kind: dict[str, Path]) -> Measurements:
    def absences(kind: str, count: int, draw: int, limit: float) -> Figures:
        return run(by_kind[kind], limit, change=partial(with_absences, count=count, seed=draw))

    for draw in ONE_ABSENT_DRAWS if "national" in by_kind else ():
        for limit in ONE_ABSENT_LIMITS:
            yield f"one-absent/{draw}/{limit}", partial(absences, "national", 1, draw, limit)
    for kind in (kind for kind in MANY_ABSENT if kind in by_kind):
        for draw in range(2):
            yield (
                f"many-absent/{kind}-{MANY_ABSENT[kind]}/{draw}",
                partial(absences, kind, MANY_ABSENT[kind], draw, 60),
            )


def of_growth(case: Path) -> Measurements:
    def first_change_alone(tables: Tables, copies: int) -> Tables:
        grown = chained(tables, copies)
        return grown | {"changes": grown["changes"][:1]}

    solve = partial(run, case, GROWTH_SECONDS, "--gap", "1%")
    for size, change in GROWTH.items():
        yield f"growth/like/{size}", partial(solve, change=change)
    for copies in (1, 3, 10):
        yield f"growth/fixed/{copies}", partial(solve, change=partial(first_change_alone, copies=copies))


def measurements(targets: dict[str, Target], baselines: str) -> Measurements:
    by_kind: dict[str, Path] = {}
    for target in targets.values():
        by_kind.setdefault(target.kind, target.path)
    yield from of_solvers(targets)
    yield from of_other_disruptions(by_kind)
    if "regional" in by_kind:
        yield from of_growth(by_kind["regional"])
    for name, target in targets.items():
        yield f"threads/{name}", partial(script, sys.executable, "pricing_threads.py", target.path)
    for case in (by_kind[kind] for kind in KINDS_FOR_CSPY if kind in by_kind):
        yield f"cspy/{case.name}", partial(script, baselines, "pricing_cspy.py", case)
    for name, target in targets.items():
        yield f"cpsat/{name}", partial(script, baselines, "cpsat.py", target.path, CPSAT_SECONDS)


def main() -> None:
    parser = ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("cases", type=Path, metavar="CASES")
    parser.add_argument("only", nargs="*", metavar="PATTERN", help="measure only these, such as '*tram*'")
    parser.add_argument(
        "--results", type=Path, default=Path("out/benchmarks"), help="default: out/benchmarks"
    )
    parser.add_argument("--baselines", required=True, help="a Python with OR-Tools and cspy")
    arguments = parser.parse_args()
    if not (arguments.cases / "targets.csv").is_file():
        parser.error(f"{arguments.cases} holds no targets.csv")
    targets, results = read_targets(arguments.cases), {}
    execute(CREWPLUG, "warmup")
    for name, measure in measurements(targets, arguments.baselines):
        file = arguments.results / f"{name}.json"
        if not file.exists() and any(fnmatch(name, pattern) for pattern in arguments.only or ["*"]):
            print(name, file=sys.stderr, flush=True)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.with_suffix(".partial").write_text(json.dumps(measure()))
            file.with_suffix(".partial").rename(file)
        if file.exists():
            results[name] = json.loads(file.read_text())
    print(report(results, targets))


if __name__ == "__main__":
    main()
