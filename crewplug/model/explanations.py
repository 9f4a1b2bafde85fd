"""The tables that explain a plan: why tasks are uncovered, what would cover them, and why duties changed."""

from crewplug.model.layout import Column, Layout, optional

EXPLANATIONS = Layout(
    "explanations",
    (
        Column("task_id", "text", "The id of a task that has no driver."),
        Column(
            "reason",
            "text",
            "Why the task has no driver. `unreachable`: no duty can legally drive it. `competes`: a duty "
            "would have to give up other tasks for it. `too_dear`: covering it costs more than leaving it. "
            "`search`: the search ended too soon. `unexamined`: the run did not look for the reason.",
            choices=("unreachable", "competes", "too_dear", "search", "unexamined"),
        ),
        Column(
            "proven",
            "flag",
            "If true, the reason is proven. Otherwise it is the likeliest one that was found.",
        ),
        optional("competes_with", "list", "These tasks would lose their driver if this task were covered."),
        Column("explanation", "text", "The reason in a sentence or two for a planner."),
    ),
)
REMEDIES = Layout(
    "remedies",
    (
        Column("task_id", "text", "The id of a task that has no driver."),
        Column(
            "rank", "number", "The remedy's place among those for this task. The smallest one has rank 1."
        ),
        Column("remedy", "text", "What a planner would have to allow so that the task gets a driver."),
        optional(
            "grants",
            "list",
            "The remedy in a form for programs. An item is a rule with the further minutes that it must "
            "allow, such as max_overtime=12, or one of qualification, breaks and standby.",
        ),
        Column("duty_id", "text", "With the remedy, this duty drives the task. No other duty changes."),
        Column("work", "text", "The tasks that the duty would then hold, with rides in brackets."),
        Column(
            "saving", "number", "The plan's cost would fall by this much. It is 0 if the cost would not fall."
        ),
    ),
)
CHANGED_DUTIES = Layout(
    "changed_duties",
    (
        Column(
            "duty_id",
            "text",
            "The id of a changed duty. The rows are in the order in which the drivers must be told.",
        ),
        Column(
            "tell_by",
            "time",
            "The driver must be told by this time, at which the new duty first differs from the old. It is "
            "never before `now`.",
        ),
        optional(
            "gains", "list", "The duty now holds these tasks, and did not hold them in the same role before."
        ),
        optional(
            "loses", "list", "The duty held these tasks before, and no longer holds them in the same role."
        ),
        optional(
            "serves",
            "list",
            "The duty was changed because of these disruptions. Each is an action and an id, such as "
            "`absent 104`.",
        ),
        Column("explanation", "text", "Why the duty was changed, in a sentence for a planner."),
    ),
)
PROGRESS = Layout(
    "progress",
    (
        Column("seconds", "number", "This many seconds had passed since the command started."),
        optional("cost", "number", "The cost of the best plan that had been found by then."),
        optional("lower_bound", "number", "The solver's lower bound on the cost at that time."),
    ),
)
EXPLAINING_LAYOUTS = (EXPLANATIONS, REMEDIES, CHANGED_DUTIES, PROGRESS)

# The cells of `explanations` for an uncovered task that the run did not examine.
UNEXAMINED = {
    "reason": "unexamined",
    "proven": False,
    "explanation": "The run did not look for the reason. Use `crewplug explain` to find it.",
}
