"""The tables that explain a plan."""

from crewplug.model.layout import Column, Layout, optional

EXPLANATIONS = Layout(
    "explanations",
    (
        Column("task_id", "text", "An uncovered task."),
        Column(
            "reason",
            "text",
            "Why it has no driver.",
            choices=("unreachable", "competes", "too_dear", "search", "unexamined"),
        ),
        Column("proven", "flag", "The reason is proven."),
        optional("competes_with", "list", "The tasks that would lose their driver to it."),
        Column("explanation", "text", "The reason in words."),
    ),
)
REMEDIES = Layout(
    "remedies",
    (
        Column("task_id", "text", "An uncovered task."),
        Column("rank", "number", "1 for its smallest remedy."),
        Column("remedy", "text", "What to grant, in words."),
        optional("grants", "list", "The same by rule, as max_overtime=12, qualification, breaks or standby."),
        Column("duty_id", "text", "The duty that then drives the task. No other duty changes."),
        Column("work", "text", "That duty's tasks, with rides in brackets."),
        Column("saving", "number", "By how much the plan's cost falls, if it does."),
    ),
)
CHANGED_DUTIES = Layout(
    "changed_duties",
    (
        Column("duty_id", "text", "A changed duty, in the order in which drivers must be told."),
        Column("tell_by", "time", "When the old duty and the new one part."),
        optional("gains", "list", "Tasks that it did not have in that role."),
        optional("loses", "list", "Tasks that it no longer has in that role."),
        optional("serves", "list", "The disruptions that its change serves, as an action and an id."),
        Column("explanation", "text", "The same in words."),
    ),
)
PROGRESS = Layout(
    "progress",
    (
        Column("seconds", "number", "From the start of the command."),
        optional("cost", "number", "The best plan's cost then."),
        optional("lower_bound", "number", "The solver's bound then."),
    ),
)
EXPLAINING_LAYOUTS = (EXPLANATIONS, REMEDIES, CHANGED_DUTIES, PROGRESS)

UNEXAMINED = {
    "reason": "unexamined",
    "proven": False,
    "explanation": "The run did not examine it; `crewplug explain` does.",
}
