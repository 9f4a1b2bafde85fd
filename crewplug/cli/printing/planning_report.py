"""A plan from scratch in a planner's words."""

from collections.abc import Iterator

from crewplug.cli.printing.words import amount, count
from crewplug.model.summary import Planning, Summary


def describe_new_duties(planning: Planning) -> Iterator[str]:
    sorts = [
        f"{number:,} {what}"
        for number, what in ((planning.night_duties, "at night"), (planning.border_duties, "across a border"))
        if number
    ]
    yield f"Planned {count(planning.duties, 'duty', 'duties')}" + (
        f" ({', '.join(sorts)})." if sorts else "."
    )
    yield (
        "By base: "
        + ", ".join(f"{base} {number:,}" for base, number in planning.duties_by_base.items())
        + "."
    )
    if planning.demands:
        yield f"Hauled {count(planning.demands, 'demand')} with {count(planning.engines, 'engine')}."


def describe_freight_proof(summary: Summary, planning: Planning) -> Iterator[str]:
    for bound, where in (
        (planning.timetable_bound, "On this timetable"),
        (planning.model_bound, "With any departures in the reduced windows"),
    ):
        if bound is not None:
            yield f"{where}, no plan costs less than {amount(bound)}."
    if sequential := planning.sequential:
        bound = sequential.lower_bound
        yield (
            f"In sequence: {count(sequential.duties, 'duty', 'duties')}, cost {amount(sequential.cost)}"
            + ("." if bound is None else f", lower bound {amount(bound)}.")
        )
        share = (
            ""
            if planning.saving_share is None
            else f" Against the bound, that is {planning.saving_share:.1%} of the crew's cost."
        )
        saving = amount(sequential.cost - summary.cost)
        yield f"Moving {count(planning.moved_demands, 'demand')} saves {saving}.{share}"
