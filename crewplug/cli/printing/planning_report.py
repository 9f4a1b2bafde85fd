"""The lines that `run` prints only when it has planned duties from scratch."""

from collections.abc import Iterator

from crewplug.cli.printing.words import amount, count
from crewplug.model.summary import Planning, Summary


def describe_new_duties(planning: Planning) -> Iterator[str]:
    kinds = [
        f"{number:,} {what}"
        for number, what in ((planning.night_duties, "at night"), (planning.border_duties, "across a border"))
        if number
    ]
    yield f"Planned {count(planning.duties, 'duty', 'duties')}" + (
        f" ({', '.join(kinds)})." if kinds else "."
    )
    yield (
        "By base: "
        + ", ".join(f"{base} {number:,}" for base, number in planning.duties_by_base.items())
        + "."
    )
    if planning.demands:
        yield f"Hauled {count(planning.demands, 'demand')} with {count(planning.engines, 'engine')}."


def describe_freight_proof(summary: Summary, planning: Planning) -> Iterator[str]:
    """Give the lower bounds of a freight plan, and what it gains over planning the crew last."""
    for bound, where in (
        (planning.timetable_bound, "On this timetable"),
        (planning.model_bound, "Among the departure times that the search could choose"),
    ):
        if bound is not None:
            yield f"{where}, no plan costs less than {amount(bound)}."
    if sequential := planning.sequential:
        bound = sequential.lower_bound
        yield (
            f"With the timetable fixed before the crew is planned: "
            f"{count(sequential.duties, 'duty', 'duties')}, cost {amount(sequential.cost)}"
            + ("." if bound is None else f", lower bound {amount(bound)}.")
        )
        saving = amount(sequential.cost - summary.cost)
        line = f"Moving {count(planning.moved_demands, 'demand')} saves {saving}."
        if (share := planning.saving_share) is not None:
            line += f" Measured from that lower bound, the saving is {share:.1%} of the crew's cost."
        yield line
