"""An addition that gives each task its own cost of being uncovered (van Dockum, section 7.2.4)."""

import re
from collections.abc import Iterator

from crewplug.api import CostModel, Fault, InputError, Options, PerUncovered, Problem, Term
from crewplug_plugins.costs.concessions import Weight

# A number with a decimal point or comma. One such as 1,000 is refused, since it could mean a thousand or one.
_COST = re.compile(r"\d{1,9}([.,](\d{1,2}|\d{4,}))?|0[.,]\d{3}|\d([.,]\d+)?[eE]\+?0?\d")


class Weights(Options):
    column: str = "cancellation_cost"
    """This column of `tasks` holds the cost of leaving each task uncovered. A blank cell means 0."""
    per_minute: Weight = 0
    """This is charged for each minute that an uncovered task lasts, on top of the cost in the column."""


def terms(problem: Problem, weights: Weights) -> Iterator[Term]:
    cells = {
        task.id: cell
        for task in problem.tasks.values()
        for header, cell in task.extra.items()
        if cell and _normalised(header) == _normalised(weights.column)
    }
    if not (cells or weights.per_minute):
        message = f"no task has a {weights.column!r}; fill that column of tasks, or set per_minute"
        raise InputError(Fault(message, "cost.cancellations"))
    if faults := [
        Fault(f"expected a cost such as 1500 or 12.5 for task {task_id}", "tasks", None, weights.column, cell)
        for task_id, cell in cells.items()
        if not _COST.fullmatch(cell)
    ]:
        raise InputError(*faults)
    stated = {task_id: float(cell.replace(",", ".")) for task_id, cell in cells.items()}
    yield PerUncovered(
        "cancellation",
        lambda task: stated.get(task.id, 0) + weights.per_minute * (task.end - task.start) / 60,
    )


def _normalised(header: str) -> str:
    return re.sub(r"[\W_]+", "", header).casefold()


MODEL = CostModel(
    "cancellations",
    "adds each uncovered task's own cost, from a column or by its length",
    api_version=1,
    terms=terms,
    options=Weights,
)
