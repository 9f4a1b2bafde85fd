"""A cost for driving away from the line that a driver knows best."""

from collections import Counter
from collections.abc import Iterator

from pydantic import Field

from crewplug.api import Assignment, CostModel, Duty, Options, PerTask, Problem, Term, hookimpl


class HomeLine(Options):
    per_task: float = Field(default=40, ge=0, le=1e6)
    """For each new task that is driven on another line."""
    column: str = "home_line"
    """A further column of `duties` that names the line. Where it is blank, the most driven line counts."""


def terms(problem: Problem, options: HomeLine) -> Iterator[Term]:
    def home_line(duty: Duty) -> str | None:
        driven = Counter(task.line for task, role in duty.work if role == "drive" and task.line)
        return duty.extra.get(options.column) or max(driven, key=driven.__getitem__, default=None)

    def away(assignment: Assignment) -> float:
        is_away = bool(assignment.group and assignment.task.line) and assignment.task.line != assignment.group
        return options.per_task if is_away and assignment.is_new and assignment.role == "drive" else 0

    # Duties with one home line share their costs, so `away` is called for each line and not for each duty.
    yield PerTask("off_home_line", away, group_by=home_line)


MODEL = CostModel(
    "home-line", "a cost for leaving the home line", api_version=1, terms=terms, options=HomeLine
)


@hookimpl
def crewplug_cost_models() -> Iterator[CostModel]:
    yield MODEL
