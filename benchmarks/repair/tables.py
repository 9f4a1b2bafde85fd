"""The measurements as Markdown. A cell of several runs shows their range."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence

from measuring import Figures
from targets import Target

Results = dict[str, Figures]
Row = dict[str, str]

_OUTCOME = {
    "Seconds": "seconds",
    "Uncovered": "uncovered",
    "Cost": "cost",
    "Bound": "lower_bound",
    "MB": "megabytes",
}
_NEAR_BOUND = 0.99
_NONE = "\N{EN DASH}"


def report(results: Results, targets: dict[str, Target]) -> str:
    tables = {
        "Solvers": _solvers(results, targets),
        "Proofs": _outcomes(results, "proof", "Case", "Seed"),
        "CP-SAT": _cpsat(results, targets),
        "One absent driver": _outcomes(results, "one-absent", "Draw", "Limit"),
        "Many absent drivers": _outcomes(results, "many-absent", "Case", "Draw"),
        "Growth": _growth(results),
        "Pricing, in ms a pass": _threads(results),
        "Pricing, in ms a duty": _cspy(results),
    }
    return "\n\n".join(
        f"## {title}\n\n{text}" for title, rows in tables.items() if (text := _markdown(list(rows)))
    )


def _solvers(results: Results, targets: dict[str, Target]) -> Iterator[Row]:
    groups = defaultdict(list)
    for (solver, case, _), found in _under(results, "solver"):
        groups[solver, case].append(found)
    for (solver, case), runs in sorted(groups.items(), key=lambda item: item[0][0]):
        target = targets[case]
        yield {
            "Solver": f"`{solver}`",
            "Case": case,
            "Limit": f"{runs[0]['limit']:g}",
            "First plan": _span([_when(run, lambda step: step["cost"] is not None) for run in runs], 1),
            "Within 1%": _span([_near_best(run, target) for run in runs], 1),
            "Bound at 99%": _span([_near_bound(run, target) for run in runs], 1),
            **_outcome(runs),
            "Ended by": ", ".join(sorted({f"`{run['stop_reason']}`" for run in runs})),
        }


def _cpsat(results: Results, targets: dict[str, Target]) -> Iterator[Row]:
    for (case,), found in _under(results, "cpsat"):
        target, ours = targets[case], [run for _, run in _under(results, f"solver/cg/{case}")]
        yield {
            "Case": case,
            "Variables": f"{found['variables']:,}",
            "Within 1%": _span(
                [next((at for at, cost in found["progress"] if cost <= target.near_cost), None)]
            ),
            "Uncovered": _span([found["uncovered"]]),
            "Cost": _span([found["cost"]]),
            "MB": _span([found["megabytes"]]),
            "`cg`, worst seed": _span([max((run["cost"] for run in ours), default=None)]),
        }


def _outcomes(results: Results, group: str, *keys: str) -> Iterator[Row]:
    for names, found in _under(results, group):
        yield dict(zip(keys, names, strict=True)) | _outcome([found])


def _growth(results: Results) -> Iterator[Row]:
    for (disruption, size), found in _under(results, "growth"):
        solving = found["solved"] - found["steps"][0]["seconds"]
        yield {
            "Disruption": disruption,
            "Size": size,
            "Duties": f"{found['duties']:,}",
            "Tasks": f"{found['tasks']:,}",
            "Searching": _span([max(0, solving)], 1),
            **_outcome([found]),
        }


def _threads(results: Results) -> Iterator[Row]:
    for (case,), found in _under(results, "threads"):
        one, two = found["one"], found["two"]
        yield {
            "Case": case,
            "One thread": f"{one:.2f}",
            "Two": f"{two:.2f}",
            "Times as fast": f"{one / two:.2f}",
            "Side by side": f"{2 * one / found['side_by_side']:.2f}",
        }


def _cspy(results: Results) -> Iterator[Row]:
    for (case,), found in _under(results, "cspy"):
        yield {
            "Case": case,
            "Arcs": _span([found["arcs"]]),
            "Kernel": _span([found["kernel"]], 3),
            "`cspy`": _span([found["cspy"]]),
            "`cspy`, no break rules": _span([found["cspy_without_breaks"]], 1),
        }


def _outcome(runs: list[Figures]) -> Row:
    return {
        title: _span([run[key] for run in runs], int(key == "seconds")) for title, key in _OUTCOME.items()
    }


def _near_best(run: Figures, target: Target) -> float | None:
    return _when(run, lambda step: step["cost"] is not None and step["cost"] <= target.near_cost)


def _near_bound(run: Figures, target: Target) -> float | None:
    if not (wanted := target.lp_bound):
        return None
    return _when(run, lambda step: (step["lower_bound"] or 0) >= _NEAR_BOUND * wanted)


def _when(run: Figures, holds: Callable[[Figures], bool]) -> float | None:
    return next((step["seconds"] for step in run["steps"] if holds(step)), None)


def _under(results: Results, group: str) -> Iterator[tuple[list[str], Figures]]:
    for name, found in results.items():
        if name.startswith(f"{group}/"):
            yield name.removeprefix(f"{group}/").split("/"), found


def _span(values: Sequence[float | None], digits: int = 0) -> str:
    if not (known := [value for value in values if value is not None]):
        return _NONE
    ends = " to ".join(dict.fromkeys(f"{end:,.{digits}f}" for end in (min(known), max(known))))
    return ends if len(known) == len(values) else f"{ends} ({len(known)} of {len(values)})"


def _markdown(rows: list[Row]) -> str:
    if not rows:
        return ""
    rule = "|".join("--:" if cell[0].isdigit() or cell == _NONE else "---" for cell in rows[0].values())
    head, *body = (f"| {' | '.join(cells)} |" for cells in (rows[0], *(row.values() for row in rows)))
    return "\n".join((head, f"|{rule}|", *body))
