"""A union agreement, as hard terms: no plan may break them, at any price."""

from collections.abc import Iterator

from crewplug.api import (
    After,
    Assignment,
    ByEnd,
    CostModel,
    Duty,
    PerDuty,
    PerTask,
    Problem,
    Term,
    Time,
    hookimpl,
)
from vendor_costs.night_premium import HOUR, Night


class Agreement(Night):
    protected: tuple[str, ...] = ()
    """Duties that may not be given other work."""
    latest_overtime: Time = 23 * HOUR
    """No overtime is worked after this."""


def terms(problem: Problem, options: Agreement) -> Iterator[Term]:
    def works_days(duty: Duty) -> bool:
        return not duty.standby and not any(options.seconds_of(task) for task, _ in duty.work)

    def drives_at_night(assignment: Assignment) -> bool:
        # `group` holds what `works_days` said of the duty.
        return assignment.group and assignment.role == "drive" and options.seconds_of(assignment.task) > 0

    yield PerDuty("protected_duty", lambda duty: duty.id in options.protected, hard=True)
    yield PerTask("no_new_night_driving", drives_at_night, group_by=works_days, hard=True)
    yield ByEnd("no_late_overtime", lambda duty: [After(max(duty.end, options.latest_overtime))], hard=True)


MODEL = CostModel(
    "union-agreement", "rules on nights and overtime", api_version=1, terms=terms, options=Agreement
)


@hookimpl
def crewplug_cost_models() -> Iterator[CostModel]:
    yield MODEL
